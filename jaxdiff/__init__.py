"""Forecast how new products will sell, when they will peak, and how far to trust that."""

from jaxdiff.errors import InputError, InputWarning
from jaxdiff.version import __version__

__all__ = ["InputError", "InputWarning", "__version__"]
