"""Files and frames, as people have them, to the clean long table.

A source becomes a frame (`datasets`, `frames`) or a grid of cells (`files`), in which `table`
finds the table. `layout` decides which column is which, and `reshape` makes the long table with
the parsers of `numbers` and `times`. `sales` runs these steps.
"""

from jaxdiff.data.reading.columns import Columns, find_columns
from jaxdiff.data.reading.datasets import open_dataset
from jaxdiff.data.reading.sales import read_long
from jaxdiff.data.reading.side import parse_times, read_table

__all__ = ["Columns", "find_columns", "open_dataset", "parse_times", "read_long", "read_table"]
