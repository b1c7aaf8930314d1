"""Ctrl-C, SIGTERM and a closed terminal end the process soon, whatever it is doing."""

import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from types import FrameType
from typing import NoReturn

UNWIND_SECONDS = 1.5
"""How long the main thread gets to unwind. Inside a compilation or a sort it hears nothing."""
_TIDY_SECONDS = 1.0
_SIGNALLED = 128
"""A shell's exit code for a signal is this plus its number."""
_ENDING = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]
_received: list[int] = []


def install() -> None:
    """Each of these signals raises `KeyboardInterrupt`, so that drafts are removed."""
    for number in _ENDING:
        # nohup has asked that SIGHUP be ignored.
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)
    sys.unraisablehook = _unraisable
    listener, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.detach())
    threading.Thread(target=_watch, args=(listener,), name="jaxdiff-signals", daemon=True).start()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_uninstall)


def was_signalled() -> bool:
    return bool(_received)


def exit_code() -> int:
    """130 after Ctrl-C, and 143 after SIGTERM."""
    return _SIGNALLED + (_received[0] if _received else signal.SIGINT)


def leave(code: int) -> NoReturn:
    """Without waiting for threads that are compiling, or flushing into a closed pipe."""
    # No output is held unless this module was imported, and importing it takes a second.
    workspace = sys.modules.get("jaxdiff.batch.output.workspace")
    if abandon := getattr(workspace, "abandon_claims", None):
        tidying = threading.Thread(target=abandon, daemon=True)
        tidying.start()
        tidying.join(_TIDY_SECONDS)
    with suppress(OSError):
        if os.isatty(2):
            os.write(2, b"\x1b[?25h")  # The progress bar hides the cursor.
    os._exit(code)


def _uninstall() -> None:
    """A signal to a forked child must not end its parent."""
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _interrupt(number: int, frame: FrameType | None) -> None:
    """A second Ctrl-C ends the process at once. Supervisors often send SIGTERM twice."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    _received.append(number)
    if len(_received) == 1:
        raise KeyboardInterrupt


def _watch(listener: socket.socket) -> None:
    while (number := listener.recv(1)[0]) not in _ENDING:
        pass
    time.sleep(UNWIND_SECONDS)
    leave(_SIGNALLED + number)


def _unraisable(fault: "sys.UnraisableHookArgs") -> None:
    """Python would print, and then ignore, a Ctrl-C that lands in JAX's garbage collection hook."""
    if fault.exc_type is KeyboardInterrupt:
        leave(exit_code())
    sys.__unraisablehook__(fault)
