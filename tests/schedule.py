"""Which tests share a worker, and in what order they start."""

from xdist.scheduler import LoadFileScheduling

TOGETHER = (
    ("tests/released/", "tests/verbs/"),
    ("tests/network/", "tests/engine/test_optimised.py", "tests/test_docs.py"),
)
"""These use the same kernels or the same prior, which a second worker would make again."""
LAST = ("tests/data/", "tests/storage/", "tests/reading/")
"""Many short files, with which the workers end at about the same time."""


def turn(test):
    """The longest runs of tests start first."""
    for place, folders in enumerate(TOGETHER):
        if test.startswith(folders):
            return place
    return len(TOGETHER) + test.startswith(LAST)


class Scheduling(LoadFileScheduling):
    """A worker takes a whole file, or all the folders that go together."""

    def _split_scope(self, nodeid):
        shared = (folders[0] for folders in TOGETHER if nodeid.startswith(folders))
        return next(shared, super()._split_scope(nodeid))
