import pytest

from jaxdiff.data.storage import faults


@pytest.fixture
def source(tmp_path):
    """A folder of three Parquet files with small row groups, over which every series is spread."""
    # Not at the top, where it would come before the hook that checks annotations.
    from tests.batch.toy import sales

    folder, frame = tmp_path / "sales", sales()
    folder.mkdir()
    for number in range(3):
        frame.iloc[number::3].to_parquet(folder / f"{number}.parquet", row_group_size=50)
    return folder


@pytest.fixture(autouse=True)
def retries_do_not_wait(monkeypatch):
    monkeypatch.setattr(faults, "RETRY_SECONDS", (0, 0, 0))
