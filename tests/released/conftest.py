import pytest

pytest.register_assert_rewrite("tests.released.frames", "tests.released.processes")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
