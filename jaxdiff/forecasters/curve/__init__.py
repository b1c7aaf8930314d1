"""Any curve as a forecaster: its fit, its priors and its bootstrap."""
