"""Every option once, with its default, its meaning and its check.

Only the standard library is imported here, so that `--help` is fast.
"""

from jaxdiff.options.data import DataOptions
from jaxdiff.options.run import RunOptions

__all__ = ["DataOptions", "RunOptions"]
