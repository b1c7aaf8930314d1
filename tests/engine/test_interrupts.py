"""An error or a Ctrl-C in the caller stops the other threads. The timeouts only end a hang."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import CancelledError, Future

import numpy as np
import pytest

from jaxdiff.engine import runtime, tiles
from jaxdiff.engine.tiles import Slices, map_lanes

PATIENCE = 120


def double(x):
    return 2 * x


class Stalled:
    """Work that waits to be released, then runs a kernel, and records how that went."""

    def __init__(self):
        self.begun, self.release, self.outcome = threading.Event(), threading.Event(), Future()

    def __call__(self):
        self.begun.set()
        self.release.wait(PATIENCE)
        try:
            self.outcome.set_result(map_lanes(double, np.ones(3)))
        except CancelledError as error:
            self.outcome.set_exception(error)

    def assert_stops_at_its_kernel(self):
        assert not self.outcome.done()
        self.release.set()
        assert isinstance(self.outcome.exception(PATIENCE), CancelledError)


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(runtime, "cores", lambda: 2)
    with runtime.running_on("cpu"):
        map_lanes(double, np.ones(3))
        yield


@pytest.mark.parametrize("error", [KeyboardInterrupt, ValueError])
def test_work_aside_is_not_waited_for_after_an_error(error):
    stalled = Stalled()
    with pytest.raises(error), runtime.aside(stalled):
        stalled.begun.wait(PATIENCE)
        raise error
    stalled.assert_stops_at_its_kernel()


@pytest.mark.parametrize("where", ["caller", "worker"])
def test_workers_stop_after_an_error_and_serve_the_next_call(where):
    stalled = Stalled()

    def first():
        stalled.begun.wait(PATIENCE)
        if where == "worker":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        for _ in runtime.parallel(lambda work: work(), [first, stalled]):
            raise KeyboardInterrupt
    stalled.assert_stops_at_its_kernel()
    again = runtime.parallel(lambda x: map_lanes(double, np.full(1, x))[0], [1.0, 2.0, 3.0])
    assert list(again) == [2, 4, 6]


def test_long_series_take_more_calls_and_not_longer_ones():
    data = Slices(np.zeros(5000), np.zeros(4000, int), np.full(4000, 5000))
    sizes = [len(data.take(members)) for members, _ in tiles._tiles(4000, data, passes=20)]
    assert sum(sizes) == 4000
    assert max(sizes) * 5000 * 20 <= tiles.MAX_STEPS


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_ends_a_process_whose_compilation_never_returns():
    code = """
import atexit, os, signal, threading, jax, numpy as np
atexit.register(print, 'tidied up')
from jaxdiff.engine import runtime, tiles

def compile_for_ever(*_):
    # As in native code, this thread handles no signal.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    os.kill(os.getpid(), signal.SIGINT)
    threading.Event().wait()

def trace_for_ever():
    while True:
        jax.jit(lambda x: x + 1).lower(1.0)

signal.signal(signal.SIGINT, signal.default_int_handler)
jax.stages.Lowered.compile = compile_for_ever
with runtime.running_on("cpu"), runtime.aside(trace_for_ever):
    tiles.map_lanes(abs, np.ones(3))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=PATIENCE)
    assert done.returncode == -signal.SIGINT, done.stderr
    assert done.stdout.strip() == b"tidied up"
