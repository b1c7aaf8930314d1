"""The verbs: turn a `Panel` into problems for the engine, and its answers into tables."""
