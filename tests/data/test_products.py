"""The table of products, as people keep it."""

import pandas as pd

from jaxdiff.data.products import unused_columns


def test_columns_that_nothing_uses_are_named():
    products = pd.DataFrame(columns=["unique_id", "launch", "end", "group", "volum", "Colour"])
    (warning,) = unused_columns(products, ["group", "volume"])
    assert "columns 'volum', 'Colour' of products" in warning
    assert unused_columns(products, products.columns) == []
