"""Plots and the HTML page, from result tables.

`sources` and `sales` read the tables, and `portfolio` reduces them to a row per product. `figures`
and `scores` describe charts, which `svg` draws for the page and `plots` draws with matplotlib.
`page` puts the page together.

Importing this package sets `jaxdiff.report`, which is also a verb. So calling it calls the verb.
"""

import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any


class _CallablePackage(ModuleType):
    @property
    def __wrapped__(self) -> Callable[..., Any]:
        """The verb. Under this name `inspect.signature` finds its arguments."""
        from jaxdiff.showing import report

        return report

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.__wrapped__(*arguments, **options)


sys.modules[__name__].__class__ = _CallablePackage
