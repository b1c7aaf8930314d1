"""What jaxdiff raises and warns of."""

import inspect
import warnings


class InputError(ValueError):
    """A fault in the call or the file. The message is one line: the cause, then the remedy."""


class InputWarning(UserWarning):
    """The input was read, but perhaps not as its author meant."""


def warn(text: str) -> None:
    """An `InputWarning` that points at the user's own line, however deep it is raised."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("jaxdiff."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, InputWarning, stacklevel=level)
