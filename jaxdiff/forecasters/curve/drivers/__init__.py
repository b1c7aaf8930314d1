"""Drivers in a curve: their values, their betas, and the estimate that follows their plan."""
