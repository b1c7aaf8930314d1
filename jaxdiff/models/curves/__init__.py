"""The life-cycle curves."""
