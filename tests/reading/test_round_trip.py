"""A table that is written in any layout and format, in any parts, reads back equal."""

import gzip
import warnings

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
    "Y": dict.fromkeys(["%Y", "FY%Y", "%Y год"], "year"),
    "Q": dict.fromkeys(["%YQ%q", "Q%q %Y", "%Y년 %q분기"], "period"),
    "M": dict.fromkeys(["%Y-%m", "%b %Y", "%Y年%m月"], "period") | {"%Y-%m-01": "first day"},
    "W-SUN": dict.fromkeys(["%Y-%m-%d", "W/E %d %b %Y"], "last day"),
    "D": dict.fromkeys(["%Y-%m-%d", "%d %B %Y", "%Y%m%d"], "first day"),
}
"""For each frequency, the ways to write a period and what each is read as."""
TIMES = {
    "year": lambda periods: periods.dt.year.astype("int64"),
    "period": lambda periods: periods,
    "first day": lambda periods: periods.dt.start_time.dt.as_unit("us"),
    "last day": lambda periods: periods.dt.end_time.dt.normalize().dt.as_unit("us"),
}
PARTS = {"M": ("Month", "%b"), "Q": ("Quarter", "Q%q")}
FORMATS = ["csv", "csv.gz", "xlsx", "parquet", "arrow", "frame"]


def made_up(random, freq, count, mean, ragged=True):
    """Series of different extents, some of whose values are missing if they are `ragged`."""
    periods = pd.period_range(f"{random.integers(1995, 2020)}-03-14", periods=14, freq=freq)
    names = [*random.permutation(NAMES), *(f"Toy {i}x" for i in range(count))][:count]
    pieces = []
    for name in names:
        start, end = random.integers(0, 4) * ragged, random.integers(11, 15)
        values = random.poisson(mean * random.uniform(0.3, 2, end - start)) / random.choice([1, 4])
        values[1:-1][random.random(end - start - 2) < 0.1 * ragged] = np.nan
        pieces.append(pd.DataFrame({"unique_id": name, "ds": periods[start:end], "y": values}))
    return pd.concat(pieces, ignore_index=True)


def with_labels(layout, random, count, mean):
    freq = str(random.choice(list(LABELS)))
    labels = str(random.choice(list(LABELS[freq])))
    sales = made_up(random, freq, count, mean)
    expected = sales.assign(ds=TIMES[LABELS[freq][labels]](sales["ds"]))
    if layout == "long":
        table = sales.assign(ds=sales["ds"].dt.strftime(labels)).sample(frac=1, random_state=random)
        usual = [("unique_id", "ds", "y"), ("SKU", "Date", "Qty"), ("Item", "Period", "Units")]
        table = table.set_axis(usual[random.integers(3)], axis=1)
        return table.iloc[:, random.permutation(3)], expected
    wide = sales.pivot(index="ds", columns="unique_id", values="y")
    wide.index = wide.index.strftime(labels)
    wide = wide.rename_axis("Period") if layout == "columns" else wide.T.rename_axis("SKU")
    return wide.rename_axis(columns=None).reset_index(), expected


def with_years(layout, random, count, mean):
    freq = str(random.choice(list(PARTS)))
    (part, labels), sales = PARTS[freq], made_up(random, freq, count, mean)
    times = {"Year": sales["ds"].dt.year, part: sales["ds"].dt.strftime(labels)}
    table = pd.DataFrame({"SKU": sales["unique_id"]} | times | {"Qty": sales["y"]})
    if layout == "year and part":
        return table, sales
    parts = pd.period_range("2000-01", "2000-12", freq=freq).strftime(labels)
    wide = table.pivot(index=["SKU", "Year"], columns=part, values="Qty").reindex(columns=parts)
    return wide.rename_axis(columns=None).reset_index(), sales.dropna()


def without_times(layout, random, count, mean):
    sales = made_up(random, "D", count, mean, ragged=False)
    sales["ds"] = sales.groupby("unique_id").cumcount() + 1
    if layout == "ids in order":
        return sales[["unique_id", "y"]], sales
    # With no times to go by, only words mark the first row as names.
    sales["unique_id"] = "Our " + sales["unique_id"].replace("Total War", "War")
    wide = sales.pivot(index="ds", columns="unique_id", values="y")
    return wide.rename_axis(columns=None).reset_index(drop=True), sales


LAYOUTS = (
    dict.fromkeys(["long", "columns", "rows"], with_labels)
    | dict.fromkeys(["year and part", "parts across"], with_years)
    | dict.fromkeys(["ids in order", "columns in order"], without_times)
)
SIZES = [(2, 2000), (5, 2000), (3, 3), (12, 40), (40, 1), (150, 2)]
"""The number of series, and their mean sales."""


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


@pytest.mark.parametrize(("count", "mean"), SIZES)
@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_reads_back_equal(layout, form, count, mean, tmp_path):
    random = np.random.default_rng([count, list(LAYOUTS).index(layout), FORMATS.index(form)])
    table, expected = LAYOUTS[layout](layout, random, count, mean)
    source = written(table, form, tmp_path, random)
    # Small counts may pass for period numbers.
    in_order = layout == "ids in order" or (layout == "columns in order" and mean < 10)
    with warnings.catch_warnings():
        warnings.simplefilter("error", jaxdiff.InputWarning)
        warnings.filterwarnings("ignore", "Read 'Total War' as a series", jaxdiff.InputWarning)
        clean = jaxdiff.read(source, in_order=in_order)
    if layout == "parts across":
        clean = clean.dropna()
    read_back, expected = (
        frame.astype({"unique_id": object}).sort_values(["unique_id", "ds"], ignore_index=True)
        for frame in (clean, expected)
    )
    pd.testing.assert_frame_equal(read_back, expected, check_exact=True)
