"""The same partitions on a real Dask cluster."""

import sys
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd
import pytest

import jaxdiff
from jaxdiff import InputError
from tests.batch.plans import DRIVERS, Planned, portfolio
from tests.batch.toy import Toy, assert_same_rows, interrupt, listing, sales, toy_run


@contextmanager
def cluster_of(n_workers, **options):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=n_workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            **options,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(scope="module")
def client(cache):
    with cluster_of(2, env={"JAXDIFF_CACHE": str(cache)}) as client:
        yield client


@pytest.mark.parametrize("held", [False, True])
def test_a_scheduler_gives_the_local_table(held, client, source, tmp_path):
    source = sales() if held else source
    data = {"products": pd.DataFrame({"unique_id": ["new"], "launch": ["2024-09-02"]})}
    local = toy_run(source, tmp_path / "local", data=data)
    remote = toy_run(source, tmp_path / "remote", data=data, scheduler=client.scheduler.address)
    assert pd.read_parquet(tmp_path / "remote").equals(pd.read_parquet(tmp_path / "local"))
    assert (remote.statuses, remote.notes) == (local.statuses, local.notes)


def test_workers_get_the_drivers_and_the_relatives(client, tmp_path):
    sold, products, future = portfolio()
    sold.to_parquet(tmp_path / "sales.parquet", row_group_size=50)
    data = {"products": products, "future": future, "drivers": DRIVERS}
    toy_run(tmp_path / "sales.parquet", tmp_path / "out", Planned(), data, client=client)
    assert_same_rows(pd.read_parquet(tmp_path / "out"), toy_run(sold, job=Planned(), data=data))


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


def test_a_cluster_with_no_workers_says_so_and_gives_up(source, tmp_path, caplog):
    out = tmp_path / "out.parquet"
    interrupt(source, out)
    with cluster_of(0) as client, pytest.raises(InputError, match=r"no workers for 0\.1 s"):
        toy_run(source, out, client=client, worker_timeout=0.1)
    assert "no workers; waiting up to 0.1 s" in caplog.text
    assert toy_run(source, out).resumed > 0
    with pytest.raises(InputError, match="worker_timeout is for a cluster"):
        toy_run(source, out, worker_timeout=5)


def test_ctrl_c_cancels_the_tasks_and_the_run_is_resumed(client, source, tmp_path):
    interrupt(source, tmp_path / "out", client=client)
    assert toy_run(source, tmp_path / "out", client=client).resumed > 0
    toy_run(source, tmp_path / "local")
    assert pd.read_parquet(tmp_path / "out").equals(pd.read_parquet(tmp_path / "local"))


def test_the_caller_learns_on_its_cpu(client, source, tmp_path, monkeypatch):
    monkeypatch.setattr(Toy, "learn_shared", lambda job, _, on_cpu: replace(job, learnt=on_cpu))
    assert toy_run(source, tmp_path / "remote", client=client).notes == ["Learnt 1.000000."]
    assert toy_run(source, tmp_path / "local").notes == ["Learnt 0.000000."]


def test_workers_keep_what_they_compile(client, cache, tmp_path):
    jaxdiff.forecast(sales(), model="naive", h=2, output=tmp_path / "out", client=client)
    assert any(cache.iterdir())


def test_workers_sums_are_added_up(client, source, tmp_path):
    call = {"model": "naive", "h": 2, "sum_by": "all", "mean": True}
    out = tmp_path / "out.parquet"
    summary = jaxdiff.forecast(source, output=out, client=client, partition_rows=150, **call)
    assert summary.partitions > 2
    pd.testing.assert_frame_equal(pd.read_parquet(out), jaxdiff.forecast(sales(), **call))


def test_overrides_and_since_give_the_local_tables(client, tmp_path):
    frame = jaxdiff.simulate(12, length=10, start="2024-01-07")
    stated = pd.DataFrame(
        [
            {"unique_id": "all", "ds": "2024-03-24", "value": 70},
            {"unique_id": "absent", "factor": 2},
        ]
    )
    options = {"model": "naive", "h": 2, "since": tmp_path / "then.parquet"}
    jaxdiff.forecast(frame, model="naive", h=2, output=options["since"])
    options |= {"overrides": stated, "partition_rows": 50}
    here = jaxdiff.forecast(frame, output=tmp_path / "here.parquet", **options)
    there = jaxdiff.forecast(frame, output=tmp_path / "there.parquet", client=client, **options)
    assert (there.overrides, there.since, there.warnings) == ({"1": 12}, here.since, here.warnings)
    tables = (pd.read_parquet(tmp_path / f"{name}.parquet") for name in ("here", "there"))
    pd.testing.assert_frame_equal(*tables)
