"""The networks of priors in layout 1. They are no longer trained, and forecast as they did."""
