"""The mathematics of one series, as pure JAX functions of scalars."""
