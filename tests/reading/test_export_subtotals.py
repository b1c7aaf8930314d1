"""Subtotals in pivot tables, and products that only look like them."""

import numpy as np
import pandas as pd
import pytest

from tests.reading.exports import (
    FAN,
    HEAD,
    MONTHS,
    MOP,
    PAN,
    expected,
    long,
)

BOTH, ALL = "74;71;73;44", "82;86;134;139"
PIVOTS = {
    "tabular": f"Room;Item;{HEAD}\nHall;Fan;{FAN}\n;Mop;{MOP}\nHall Total;;{BOTH}\n"
    f"Cellar;Pan;{PAN}\nCellar Total;;{PAN}\nGrand Total;;{ALL}",
    "German": f"Raum;Ware;{HEAD}\nFlur;Fan;{FAN}\n;Mop;{MOP}\nFlur Ergebnis;;{BOTH}\n"
    f"Keller;Pan;{PAN}\nKeller Ergebnis;;{PAN}\nGesamtergebnis;;{ALL}",
    "total in the inner column": f"Room;Item;{HEAD}\nHall;Fan;{FAN}\n;Mop;{MOP}\n;Total;{BOTH}\n"
    f"Cellar;Pan;{PAN}\n;Total;{PAN}",
    "named in the inner column": f"Room;Item;{HEAD}\nHall;Fan;{FAN}\n;Mop;{MOP}\n"
    f";Hall Total;{BOTH}\nCellar;Pan;{PAN}\n;Cellar Total;{PAN}",
    "outline": f"Room;Item;{HEAD}\nHall;;{BOTH}\n;Fan;{FAN}\n;Mop;{MOP}\nCellar;;{PAN}\n;Pan;{PAN}",
    "compact": f"Goods;{HEAD}\nCellar;{PAN}\nPan;{PAN}\nHall;{BOTH}\nFan;{FAN}\nMop;{MOP}",
    "sums below": f"Goods;{HEAD}\nFan;{FAN}\nMop;{MOP}\nHall;{BOTH}\nPan;{PAN}\nCellar;{PAN}",
    "nested": f"Goods;{HEAD}\nHouse;{ALL}\nHall;{BOTH}\nFan;{FAN}\nMop;{MOP}\nPan;{PAN}",
    "sum of all": f"Goods;{HEAD}\nFan;{FAN}\nMop;{MOP}\nPan;{PAN}\nEverything;{ALL}",
    "unnamed sum": f"Goods;{HEAD}\nFan;{FAN}\nMop;{MOP}\nPan;{PAN}\n;{ALL}",
}


@pytest.mark.parametrize("text", PIVOTS.values(), ids=PIVOTS)
def test_subtotals_are_not_counted_twice(read, text):
    result = read(text)
    assert result.series == expected(MONTHS)
    assert "Left out" in result.told


@pytest.mark.parametrize("form", ["tabular", "outline", "total in the inner column"])
def test_a_pivot_s_groups_can_be_part_of_the_id(read, form):
    names = ["Hall / Fan", "Hall / Mop", "Cellar / Pan"]
    assert read(PIVOTS[form], id_col="Room,Item").series == expected(MONTHS, names)


def test_a_sum_in_another_layout_or_rounded_is_named(read):
    sums = dict(zip(MONTHS, BOTH.split(";"), strict=True))
    text = long("SKU;Date;Qty", MONTHS).replace(
        "Fan", "".join(f"Hall;{month};{y}\n" for month, y in sums.items()) + "Fan", 1
    )
    assert "'Hall' as a series" in read(text).warnings[0]
    rounded = PIVOTS["nested"].replace("House;" + ALL, "").replace("74;", "74.1;")
    assert "'Hall' as a series" in read(rounded).warnings[0]


def by_rows(values):
    months = pd.period_range("2022-01", periods=len(values[0]), freq="M").astype(str)
    names = pd.Index([f"P{i}" for i in range(len(values))], name="SKU")
    return pd.DataFrame(values, names, months).reset_index()


SMALL = {
    f"{rows} of mean {mean}": np.random.default_rng(rows).poisson(mean, (rows, 4))
    for rows, mean in ((2000, 1), (2000, 3), (20_000, 5))
} | {"three": np.array([[1, 2, 3, 0, 0, 0], [1, 0, 1, 0, 0, 0], [0, 2, 2, 0, 0, 0]])}


@pytest.mark.parametrize("pack", [1, 100])
@pytest.mark.parametrize("values", SMALL.values(), ids=SMALL)
def test_sums_by_chance_are_products(read, values, pack):
    frame = by_rows(values * pack)
    for result in (read(frame), read(frame.to_csv(index=False))):
        assert (len(result.series), result.warnings) == (len(values), [])


def test_sums_by_chance_within_true_groups_are_products(read):
    groups = SMALL["2000 of mean 3"].reshape(50, 40, 4)
    values = np.concatenate([groups.sum(axis=1, keepdims=True), groups], axis=1).reshape(-1, 4)
    result = read(by_rows(values).to_csv(index=False))
    assert list(result.series) == [f"P{i}" for i in range(len(values)) if i % 41]


def test_a_lone_sum_in_a_large_table_is_kept_and_named(read):
    values = np.random.default_rng(0).integers(100, 900, (30, 6))
    values[7] = values[8] + values[9]
    result = read(by_rows(values).to_csv(index=False))
    assert len(result.series) == 30 and "'P7' as a series" in result.warnings[0]


def test_multiples_of_one_curve_and_twins_are_products(read):
    rows = [f"P{k};{k * 3};{k * 8};{k * 5};{k}" for k in (1, 2, 3, 3, 6)]
    text = "\n".join([f"Goods;{HEAD}", *(f"{i}{row}" for i, row in enumerate(rows))])
    result = read(text)
    assert (len(result.series), result.warnings) == (5, [])
