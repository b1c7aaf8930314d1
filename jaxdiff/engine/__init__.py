"""Solve many small problems at once. This layer names no model."""
