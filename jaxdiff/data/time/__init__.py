"""Dates and period numbers: their types, their frequency and their calendar."""
