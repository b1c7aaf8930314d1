"""The sizes that jaxdiff works within. A larger request is refused before any work."""

MAX_PERIODS = 20_000
"""The length of one series, gaps included: over 50 years of days."""

MAX_SPAN_YEARS = 300
"""From the first date of the input to its last."""

MAX_HORIZON = 5_000
MAX_DRAWS = 1_000_000
MAX_PATHS = 100_000
MAX_PATH_ROWS_PER_SERIES = 10_000_000
MAX_PATH_ROWS_RETURNED = 100_000_000
"""Of a table of paths that is held in memory."""
MAX_PATH_ROWS = 100_000_000_000
"""Of one that is written."""
MAX_SEED = 2**63 - 1

MAX_CHARTS = 1_000
"""In one report."""

MIN_PERIODS_FOR_PEAK = 5
"""The published rule judges no shorter series."""

MAX_FILLED = 200_000_000
"""Periods that have no row, filled in for the series held in memory at one time."""

MAX_LABELS = 50
"""Of one driver. Each becomes a column of its own."""

MAX_GENERATIONS = 128
"""In a chain that is fitted as a whole."""

MAX_CURVE_DRIVERS = 8
"""In one curve, with each label as one. Compiling takes much longer with each."""

MAX_SEASON_LENGTH = 1_000

MAX_PARTITIONS = 20_000
"""Not a refusal: beyond this many, partitions grow instead."""
