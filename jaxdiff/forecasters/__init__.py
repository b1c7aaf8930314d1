"""Each model as learn, fit and predict, over many series."""
