"""A large input, sorted into stored partitions of whole series."""
