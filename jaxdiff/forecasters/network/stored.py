"""Where a prior keeps the networks, and in which layout."""

import contextlib
from collections.abc import Iterator

from jaxdiff.errors import InputError
from jaxdiff.forecasters.prior import Prior

NETWORKS, PEAK, EFFECTS = "networks", "peak", "effects"
"""Parts of a prior."""
LAYOUT = 3
"""Saved weights mean nothing to other features or another network: raise this with either."""


def layout_of(prior: Prior | None) -> int | None:
    """None for a prior without networks."""
    if prior is None or NETWORKS not in prior.parts:
        return None
    with reading():
        if (layout := prior.parts[NETWORKS]["layout"]) not in range(1, LAYOUT + 1):
            raise ValueError("another version of jaxdiff wrote it")
    return int(layout)


def uses_pretrained(prior: Prior | None) -> bool:
    """Whether the networks that ship in the package make `auto`'s forecasts."""
    return prior is not None and prior.pretrained and NETWORKS not in prior.parts


def has_networks(prior: Prior | None) -> bool:
    """Its own in a later layout than the first, or the pretrained ones."""
    return uses_pretrained(prior) or layout_of(prior) not in (None, 1)


def has_pretrained_peak(prior: Prior | None) -> bool:
    """Whether they give the calibrated peak, as they also do where a history showed too few."""
    if prior is None or not prior.pretrained:
        return False
    with reading():
        return uses_pretrained(prior) or not prior.parts[NETWORKS]["calibration"]["last_age"]


def knows_stops(prior: Prior) -> bool:
    """Whether the networks' history could show a product stopping unannounced."""
    return bool(prior.parts.get(NETWORKS, {}).get("stops", True))


def stop_notes(prior: Prior) -> list[str]:
    """For a table with what remains to be sold."""
    if layout_of(prior) is None or knows_stops(prior):
        return []
    return [
        "The earlier products are by age, so none is known to have stopped, and what remains to be "
        "sold may be far too high. If a history's rows end with its products' lives, learn from it "
        "with whole_lives."
    ]


@contextlib.contextmanager
def reading() -> Iterator[None]:
    """Turns what a damaged part raises into advice."""
    try:
        yield
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise damaged(error) from error


def damaged(error: Exception) -> InputError:
    fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
    return InputError(f"The prior's calibration cannot be used ({fault}): learn the prior again.")
