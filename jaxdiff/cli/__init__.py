"""The command line. Nothing heavy is imported until a command runs, so that `--help` is fast."""

import gc
import sys
import warnings
from collections.abc import Sequence

from jaxdiff.cli import signals
from jaxdiff.cli.messages import say, show_warning
from jaxdiff.errors import InputError

REFUSED, PIPE_CLOSED = 2, 141


def main() -> int:
    """The program: `run` on the process's arguments, with quiet exits."""
    signals.install()
    # Importing and tracing make millions of lasting objects, which collections would only rescan.
    gc.set_threshold(200_000, 20, 20)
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
