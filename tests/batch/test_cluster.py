"""The same partitions on a real Dask cluster."""

import sys

import pandas as pd
import pytest

from jaxdiff import InputError
from tests.batch.toy import Toy, listing, sales, toy_run


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize("held", [False, True])
def test_a_scheduler_gives_the_local_table(held, client, source, tmp_path):
    source = sales() if held else source
    data = {"products": pd.DataFrame({"unique_id": ["new"], "launch": ["2024-09-02"]})}
    local = toy_run(source, tmp_path / "local", data=data)
    remote = toy_run(source, tmp_path / "remote", data=data, scheduler=client.scheduler.address)
    assert pd.read_parquet(tmp_path / "remote").equals(pd.read_parquet(tmp_path / "local"))
    assert (remote.statuses, remote.notes) == (local.statuses, local.notes)


def test_a_fault_on_a_worker_comes_back_as_itself(client, tmp_path):
    pd.concat([sales()] * 2).to_parquet(tmp_path / "twice.parquet")
    with pytest.raises(InputError, match="duplicate rows"):
        toy_run(tmp_path / "twice.parquet", tmp_path / "out.csv", client=client)


def test_a_worker_killed_in_mid_partition(client, source, tmp_path):
    toy_run(source, tmp_path / "local.parquet")
    (tmp_path / "fatal").touch()
    toy_run(source, tmp_path / "remote.parquet", Toy(fatal=str(tmp_path / "fatal")), client=client)
    assert listing(tmp_path) == ["local.parquet", "remote.parquet", "sales"]
    tables = [pd.read_parquet(tmp_path / f"{name}.parquet") for name in ("local", "remote")]
    pd.testing.assert_frame_equal(*tables)


def test_without_dask_the_extra_is_named(source, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\.\[cluster\]"):
        toy_run(source, tmp_path / "out.csv", client=object())
    assert listing(tmp_path) == ["sales"]
