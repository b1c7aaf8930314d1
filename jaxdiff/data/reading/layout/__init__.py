"""Which column is which, and the long table that follows."""
