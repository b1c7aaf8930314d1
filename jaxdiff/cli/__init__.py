"""The command line. Nothing heavy is imported until a command runs, so that `--help` is fast."""

import contextlib
import gc
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from types import FrameType
from typing import NoReturn

from jaxdiff.cli.messages import say, show_warning
from jaxdiff.errors import InputError

REFUSED, INTERRUPTED, PIPE_CLOSED = 2, 130, 141


def main() -> int:
    """The program: `run` on the process's arguments, with quiet exits."""
    signal.signal(signal.SIGINT, _interrupt)
    # Importing and tracing make millions of lasting objects, which collections would only rescan.
    gc.set_threshold(200_000, 20, 20)
    # This process has only the built-in curves, so their traces can be kept.
    os.environ.setdefault("JAXDIFF_TRACES", "1")
    sys.unraisablehook = _unraisable
    if hasattr(sys.stdout, "reconfigure"):
        # CSV on standard output is UTF-8 like any other, and no id is too exotic for a terminal.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    try:
        code = run(sys.argv[1:])
        sys.stdout.flush()
    except KeyboardInterrupt:
        code = INTERRUPTED
    except BrokenPipeError:
        code = PIPE_CLOSED
    except Exception:
        # An extension module turns a Ctrl-C during its import into some other error.
        if signal.getsignal(signal.SIGINT) != signal.SIG_DFL:
            raise
        code = INTERRUPTED
    if code in (INTERRUPTED, PIPE_CLOSED):
        _leave(code)
    gc.freeze()  # The same goes for the collections at exit.
    return code


def run(arguments: Sequence[str]) -> int:
    """Run one command in this process, and return its exit code."""
    import typer

    from jaxdiff.cli.app import build
    from jaxdiff.cli.parameters import suggest_flag

    arguments = list(arguments) or ["--help"]
    command = next((word for word in arguments if not word.startswith("-")), None)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
            program = build(command)
            with program.make_context("jaxdiff", arguments) as context:
                program.invoke(context)
    except typer.Exit as stop:
        return stop.exit_code
    except typer.TyperException as error:
        unknown = getattr(error, "option_name", "") if hasattr(error, "possibilities") else ""
        if meant := suggest_flag(command, unknown):
            error.possibilities = [meant]  # type: ignore[attr-defined]
        where = getattr(getattr(error, "ctx", None), "command_path", "jaxdiff")
        say(f"jaxdiff: {error.format_message().rstrip('.')} (see {where} --help)")
    except InputError as error:
        say(f"jaxdiff: {error}")
    except BrokenPipeError:
        raise
    except OSError as error:
        say(f"jaxdiff: {error}; put that right, and run the same again.")
    except MemoryError:
        say("jaxdiff: Out of memory: give -o FILE, and a smaller --partition-rows.")
    else:
        return 0
    return REFUSED


def _interrupt(number: int, frame: FrameType | None) -> NoReturn:
    """The first Ctrl-C unwinds, so that drafts are removed. A second ends the process at once."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    raise KeyboardInterrupt


def _unraisable(fault: "sys.UnraisableHookArgs") -> None:
    """Python would print, and then ignore, a Ctrl-C that lands in JAX's garbage collection hook."""
    if fault.exc_type is KeyboardInterrupt:
        _leave(INTERRUPTED)
    sys.__unraisablehook__(fault)


def _leave(code: int) -> NoReturn:
    """Without waiting for threads that are compiling, or flushing into a closed pipe."""
    with contextlib.suppress(OSError):
        if sys.stderr.isatty():
            sys.stderr.write("\x1b[?25h")  # The progress bar hides the cursor.
        sys.stderr.flush()
    os._exit(code)
