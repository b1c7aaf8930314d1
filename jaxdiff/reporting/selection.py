"""Which model is shown, where `forecast` was asked for several."""

from dataclasses import dataclass, field

from jaxdiff.data.reading.cells import listed
from jaxdiff.errors import InputError
from jaxdiff.reporting.chart import PALETTE
from jaxdiff.reporting.sources import Source
from jaxdiff.reporting.words import shortened

_MOST_NAMED = 12
_BY_MODEL = ("forecast", "fits", "running_totals")


@dataclass(frozen=True)
class Selection:
    """The model that is shown, and what becomes of the others."""

    model: str | None = None
    medians_only: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    unlabelled_fits: bool = False
    """The fits do not say which model they were requested for."""

    @property
    def has_others(self) -> bool:
        return bool(self.medians_only or self.left_out)

    def notice(self) -> str:
        """For the reader of the page. It is empty where there is one model."""
        if not self.has_others:
            return ""
        sentences = [f"This page shows the model {_named([str(self.model)])}."]
        if self.medians_only:
            sentences.append(f"Of {_named(self.medians_only)}, only the median is drawn.")
        if self.left_out:
            sentences.append(f"Not shown: {_named(self.left_out)}.")
        if self.unlabelled_fits:
            sentences.append(
                "The fits do not say which model was asked for, so statuses and what is still to "
                "sell may be another model's."
            )
        return " ".join([*sentences, "To see another, make the report with the option model."])


def select_model(sources: dict[str, Source], model: str | None) -> Selection:
    """Set the forecast and the fits to `model`, or else to the first model that both hold."""
    held = {name: sources[name].models() for name in _BY_MODEL if name in sources}
    held = {name: models for name, models in held.items() if models}
    if not held:
        if model is not None:
            raise InputError(
                f"model is {model!r}, but no table has models to choose from: leave it out, "
                "or give forecast, or the fits of a forecast with several models."
            )
        return Selection()
    every = list(dict.fromkeys(name for models in held.values() for name in models))
    shared = [name for name in every if all(name in models for models in held.values())]
    if not shared:
        each = "; ".join(f"{name} has {listed(models)}" for name, models in held.items())
        raise InputError(f"The tables share no model ({each}): give the tables of one run.")
    model = shared[0] if model is None else model
    if lacking := [name for name, models in held.items() if model not in models]:
        raise InputError(
            f"{lacking[0]} has no model {model!r}: use one of {listed(shared, _MOST_NAMED)}."
        )
    for name in held:
        sources[name].select(model)
    drawn = sources["forecast"].models()[: len(PALETTE)] if "forecast" in held else [model]
    left_out = [name for name in every if name not in drawn]
    return Selection(model, drawn[1:], left_out, "fits" in sources and "fits" not in held)


def _named(models: list[str]) -> str:
    return listed(models, _MOST_NAMED, lambda name: shortened(name, 40))
