import pytest

from tests.batch.toy import sales


@pytest.fixture
def source(tmp_path):
    """A folder of three Parquet files with small row groups, over which every series is spread."""
    folder, frame = tmp_path / "sales", sales()
    folder.mkdir()
    for number in range(3):
        frame.iloc[number::3].to_parquet(folder / f"{number}.parquet", row_group_size=50)
    return folder
