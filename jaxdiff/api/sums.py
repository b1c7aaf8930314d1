"""`sum_by` held against the table of products, before any sales are read."""

from dataclasses import replace
from typing import TypeVar

from jaxdiff.data.products import read_products
from jaxdiff.options import DataOptions
from jaxdiff.options.verbs import ALL, PathOptions, SumOptions
from jaxdiff.verbs.families import checked_columns, count_families
from jaxdiff.verbs.sample import check_rows

OptionsT = TypeVar("OptionsT", bound=SumOptions)


def with_sums_checked(options: OptionsT, data: DataOptions, returned: bool) -> OptionsT:
    """`returned` is whether the table will be held in memory."""
    if not options.sum_by:
        return options
    products = None if options.sum_by == (ALL,) else read_products(data)
    sum_by = checked_columns(options.sum_by, products)
    count = count_families(sum_by, products)
    if isinstance(options, PathOptions):
        check_rows(count, options, returned)
    return replace(options, sum_by=sum_by)
