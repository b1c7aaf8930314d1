"""The command line. Nothing heavy is imported until a command runs, so that `--help` is fast."""

import atexit
import contextlib
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from jaxdiff.cli import signals
from jaxdiff.cli.messages import say, show_warning
from jaxdiff.errors import InputError

REFUSED, PIPE_CLOSED = 2, 141
_ENVIRONMENT = {
    # Idle threads of OpenBLAS would spin for a tenth of a second, on cores that could compile.
    "OPENBLAS_THREAD_TIMEOUT": "16",
    # A traceback for each operation makes a kernel slower to lower, and its trace to load.
    "JAX_TRACEBACK_IN_LOCATIONS_LIMIT": "0",
}
"""Defaults for this process, which change no result."""


def program() -> NoReturn:
    """`main`, in a process that is not worth taking apart object by object when it has ended."""
    codes: list[int] = []

    def leave() -> None:
        if codes:
            for stream in (sys.stdout, sys.stderr):
                with contextlib.suppress(AttributeError, OSError, ValueError):
                    stream.flush()
            os._exit(codes[0])

    # It runs after the exit functions of all that the command imports.
    atexit.register(leave)
    codes.append(main())
    sys.exit(codes[0])


def main() -> int:
    """`run` on the process's arguments, with quiet exits."""
    signals.install()
    _collect_seldom()
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    if hasattr(sys.stdout, "reconfigure"):
        # CSV on standard output is UTF-8 like any other, and no id is too exotic for a terminal.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    try:
        code = run(sys.argv[1:])
        sys.stdout.flush()
    except KeyboardInterrupt:
        signals.leave(signals.exit_code())
    except BrokenPipeError:
        signals.leave(PIPE_CLOSED)
    except Exception:
        # An extension module turns a Ctrl-C during its import into some other error.
        if not signals.was_signalled():
            raise
    if signals.was_signalled():
        signals.leave(signals.exit_code())
    gc.freeze()  # Collections at exit would only scan what is about to go.
    return code


def _collect_seldom() -> None:
    """Importing and tracing make millions of lasting objects, which collections would only rescan.

    The first collection waits until the imports are over.
    """
    gc.set_threshold(1_000_000, 20, 20)
    gc.callbacks.append(lambda phase, details: gc.set_threshold(200_000, 20, 20))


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
            app = build(command)
            with app.make_context("jaxdiff", arguments) as context:
                app.invoke(context)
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
