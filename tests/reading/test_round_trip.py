"""A table that is written in any layout and format, in any parts, reads back equal."""

import gzip

import numpy as np
import pandas as pd
import pytest

import jaxdiff

NAMES = [
    "Fan",
    "007",
    "NA",
    "Crème, brûlée",
    'The "Pro"',
    "扇風機",
    "a;b",
    "Total War",
    "1e3",
    "x/y",
]
LABELS = {
    "Y": ["%Y", "FY%Y", "%Y год"],
    "Q": ["%YQ%q", "Q%q %Y", "%Y년 %q분기"],
    "M": ["%Y-%m", "%b %Y", "%Y年%m月", "%Y-%m-01"],
    "W-SUN": ["%Y-%m-%d", "W/E %d %b %Y"],
    "D": ["%Y-%m-%d", "%d %B %Y", "%Y%m%d"],
}
LAYOUTS = ["long", "columns", "rows"]
FORMATS = ["csv", "csv.gz", "xlsx", "parquet", "arrow", "frame"]


def made_up(random):
    """A few series of different extents, some of whose values are missing."""
    freq = str(random.choice(list(LABELS)))
    periods = pd.period_range(f"{random.integers(1995, 2020)}-03-14", periods=12, freq=freq)
    pieces = []
    for name in random.choice(NAMES, random.integers(2, 6), replace=False):
        start, end = random.integers(0, 4), random.integers(8, 13)
        values = random.integers(1, 5000, end - start) / random.choice([1, 4])
        values[1:-1][random.random(end - start - 2) < 0.1] = np.nan
        pieces.append(pd.DataFrame({"unique_id": name, "ds": periods[start:end], "y": values}))
    return pd.concat(pieces, ignore_index=True), freq


def laid_out(sales, layout, labels, random):
    if layout == "long":
        table = sales.assign(ds=sales["ds"].dt.strftime(labels)).sample(frac=1, random_state=random)
        usual = [("unique_id", "ds", "y"), ("SKU", "Date", "Qty"), ("Item", "Period", "Units")]
        return table.set_axis(usual[random.integers(3)], axis=1).iloc[:, random.permutation(3)]
    wide = sales.pivot(index="ds", columns="unique_id", values="y")
    wide.index = wide.index.strftime(labels)
    wide = wide.rename_axis("Period") if layout == "columns" else wide.T.rename_axis("SKU")
    return wide.rename_axis(columns=None).reset_index()


def written(table, form, folder, random):
    if form == "frame":
        return table
    separator, decimal = [(",", "."), (";", ","), ("\t", ".")][random.integers(3)]
    count = 1 if form == "xlsx" else random.integers(1, 5)
    cuts = np.sort(random.integers(1, len(table), count - 1))
    for number, rows in enumerate(np.split(np.arange(len(table)), cuts)):
        part, path = table.iloc[rows], folder / f"part-{number}.{form}"
        if form == "xlsx":
            part.to_excel(path, index=False, startrow=random.integers(3))
        elif form == "parquet":
            part.to_parquet(path, index=[None, False][random.integers(2)], row_group_size=7)
        elif form == "arrow":
            part.reset_index(drop=True).to_feather(path)
        else:
            text = part.to_csv(index=False, sep=separator, decimal=decimal).encode()
            path.write_bytes(gzip.compress(text) if form == "csv.gz" else text)
    return path if count == 1 else [folder, folder / "part-*"][random.integers(2)]


@pytest.mark.filterwarnings("ignore::jaxdiff.InputWarning")
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_reads_back_equal(layout, form, seed, tmp_path):
    random = np.random.default_rng([seed, LAYOUTS.index(layout), FORMATS.index(form)])
    sales, freq = made_up(random)
    table = laid_out(sales, layout, str(random.choice(LABELS[freq])), random)
    clean = jaxdiff.read(written(table, form, tmp_path, random))
    periods = pd.PeriodIndex(clean["ds"].astype(str), freq=freq)
    read_back = clean.assign(ds=periods).sort_values(["unique_id", "ds"], ignore_index=True)
    expected = sales.sort_values(["unique_id", "ds"], ignore_index=True)
    pd.testing.assert_frame_equal(read_back, expected, check_dtype=False)
