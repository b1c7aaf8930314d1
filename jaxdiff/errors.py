"""What jaxdiff raises and warns of."""


class InputError(ValueError):
    """A fault in the call or the file. The message is one line: the cause, then the remedy."""


class InputWarning(UserWarning):
    """The input was read, but perhaps not as its author meant."""
