"""A job learns from the same series, in the same order, however the input is partitioned."""

import numpy as np
import pandas as pd
import pytest

from jaxdiff.data.ids import id_hashes
from tests.batch.toy import Toy, sales, toy_run


@pytest.mark.parametrize(("size", "per_group"), [(7, 2), (0, 3), (7, 0), (0, 0), (99, 1)])
@pytest.mark.parametrize("kind", ["str", "category"])
def test_the_sample_is_the_smallest_hashes_overall_and_of_each_group(
    size, per_group, kind, source, tmp_path, monkeypatch
):
    """Series of under four periods come last."""
    ids = [*(f"sku{i}" for i in range(60)), "new0", "new1"]
    groups = [None if i % 10 == 0 else f"g{i % 9}" for i in range(60)] + ["g1", "unsold"]
    products = pd.DataFrame({"unique_id": ids, "group": pd.array(groups, kind)})
    ranked = products.iloc[np.argsort(id_hashes(ids))].reset_index(drop=True)
    short = ~ranked.unique_id.map(sales().groupby("unique_id").size()).ge(4)
    queue = pd.concat([ranked[~short], ranked[short]])
    first = (np.arange(len(queue)) < size) | (queue.groupby("group").cumcount() < per_group)
    wanted = first.sort_index()
    samples, learn = [], Toy.learn_shared
    monkeypatch.setattr(Toy, "sample_size", size)
    monkeypatch.setattr(Toy, "sample_per_group", per_group)
    monkeypatch.setattr(
        Toy, "learn_shared", lambda job, sample, **_: samples.append(sample) or learn(job, sample)
    )

    data = {"products": products}
    toy_run(sales(), data=data)
    toy_run(sales(), tmp_path / "held.parquet", data=data, partition_rows=200)
    toy_run(source, tmp_path / "streamed.parquet", data=data)

    assert [list(sample.ids) for sample in samples] == [list(ranked.unique_id[wanted])] * 3
    for sample in samples[1:]:
        np.testing.assert_array_equal(sample.values, samples[0].values)
        assert list(sample.attributes.group.dropna()) == list(ranked.group[wanted].dropna())
