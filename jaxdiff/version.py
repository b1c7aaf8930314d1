import time

__version__ = "0.1.0"
IMPORTED_NS = time.time_ns()
"""A source file that has changed since may not be the code that this process runs."""
