"""Failures of storage: those that pass are tried again, and the rest name their file."""

import errno
import logging
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import pyarrow as pa

from jaxdiff.errors import InputError

T = TypeVar("T")

RETRY_SECONDS = (1.0, 4.0, 15.0)
"""The wait before each further attempt."""
_TRANSIENT_CODES = {
    errno.EAGAIN,
    errno.EBUSY,
    errno.ECONNABORTED,
    errno.ECONNRESET,
    errno.EHOSTUNREACH,
    errno.EIO,
    errno.ENETDOWN,
    errno.ENETRESET,
    errno.ENETUNREACH,
    errno.ESTALE,
    errno.ETIMEDOUT,
}
# pyarrow's object stores give their errors as text, with no number.
_TRANSIENT_TEXT = re.compile(
    r"AWS Error (NETWORK_CONNECTION|REQUEST_TIMEOUT|SLOW_DOWN|THROTTLING|SERVICE_UNAVAILABLE"
    r"|INTERNAL_FAILURE)|google::cloud::Status\((UNAVAILABLE|DEADLINE_EXCEEDED)"
)
_GIVEN_UP = "It was tried several times."
"""Marks an error, so that a caller who also retries does not begin again."""
_log = logging.getLogger("jaxdiff")


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Turn a failure to read into an `InputError` that names the file."""
    try:
        yield
    except (OSError, EOFError, pa.ArrowException) as error:
        if isinstance(error, MemoryError):
            raise
        cause = " ".join(str(error).split())[:200].rstrip(".")
        raise InputError(f"Cannot read {name} ({cause}): check it, or save it again.") from error


def retrying(task: Callable[[], T]) -> T:
    """The result of a task that is safe to repeat, tried again after a transient I/O error."""
    for seconds in RETRY_SECONDS:
        try:
            return task()
        except (OSError, InputError) as error:
            if (cause := transient_cause(error)) is None:
                raise
            _log.warning("Storage failed (%s); trying again in %g s", cause, seconds)
        time.sleep(seconds)
    try:
        return task()
    except (OSError, InputError) as error:
        error.add_note(_GIVEN_UP)
        raise


def transient_cause(error: BaseException | None) -> OSError | None:
    """The I/O error behind `error`, if it is of a kind that often passes."""
    while error is not None and _GIVEN_UP not in getattr(error, "__notes__", ()):
        if isinstance(error, OSError) and (
            error.errno in _TRANSIENT_CODES or _TRANSIENT_TEXT.search(str(error))
        ):
            return error
        error = error.__cause__
    return None
