"""Scalar JAX helpers that know nothing of sales."""
