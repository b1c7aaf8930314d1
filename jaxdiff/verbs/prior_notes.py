"""What a run's summary says of the things that its prior cannot do."""

from collections.abc import Sequence

from jaxdiff.data.panel import Panel
from jaxdiff.data.reading.cells import listed
from jaxdiff.data.relatives import RELATIVES
from jaxdiff.forecasters import registry
from jaxdiff.forecasters.network.stored import PEAK, has_pretrained_peak, uses_pretrained
from jaxdiff.forecasters.preparation import Preparation
from jaxdiff.forecasters.prior import Prior


def pretrained_notes(prior: Prior | None, learners: Sequence[str], asked: bool) -> list[str]:
    """Where it was asked for and cannot serve, and where it serves though a prior was learnt."""
    others = [name for name in learners if not registry.trains([name])]
    if asked and others:
        serves = "The pretrained networks serve auto and the calibrated peak"
        return [f"{serves}, so {listed(others)} had the weak prior."]
    if prior is None or prior.is_weak or not registry.trains(learners):
        return []
    if PEAK in learners and has_pretrained_peak(prior):
        return ["The earlier products show too few peaks, so the pretrained networks give it."]
    if uses_pretrained(prior):
        return ["The earlier products are too few, so the pretrained networks were used."]
    return []


def idle_notes(prior: Prior, preparation: Preparation, sample: Panel) -> list[str]:
    """On what was stated and can have no effect."""
    notes = []
    relatives = list(sample.attributes.columns.intersection(RELATIVES))
    if relatives and uses_pretrained(prior):
        notes.append(
            f"The pretrained networks use {listed(relatives)} only among products that have sold, "
            "in these sales. For a launch, give a history of three products or more."
        )
        relatives = []
    if (stated := [*preparation.attributes, *relatives]) and not prior.product_ids:
        notes.append(
            f"Warning: the forecasts make no use of {listed(stated)}, which takes a prior that has "
            "learnt from earlier products: give history."
        )
    if preparation.holidays and not sample.calendar.dated:
        notes.append("Warning: holidays has no effect on numbered periods: give dates.")
    return notes
