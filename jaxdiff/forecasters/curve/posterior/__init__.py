"""The posterior of a curve under a prior: its draws, and the forecasts that they give."""
