"""Whether overrides helped: the errors of the forecasts that they changed, with and without."""

import numpy as np

from jaxdiff.data.overrides.table import UNTOUCHED
from jaxdiff.data.reading.cells import counted
from jaxdiff.verbs.score.partitions import Partition


class OverrideErrors:
    """Sums over partitions, for each model that has an untouched twin."""

    def __init__(self, models: list[str]) -> None:
        self._sums = {model: np.zeros(5) for model in models if model + UNTOUCHED in models}

    def add(self, part: Partition) -> None:
        for model, sums in self._sums.items():
            unknown = np.full(len(part.y), np.nan)
            ours, theirs = (
                part.models[name].quantiles.get(0.5, unknown) for name in (model, model + UNTOUCHED)
            )
            changed = np.isfinite(ours + theirs + part.y) & (ours != theirs)
            series = np.unique(part.series[changed], return_inverse=True)[1]
            after, before = (np.bincount(series, abs(x - part.y)[changed]) for x in (ours, theirs))
            sums += changed.sum(), len(after), (after < before).sum(), before.sum(), after.sum()

    def notes(self) -> list[str]:
        return [_conclusion(model, *sums.tolist()) for model, sums in self._sums.items()]


def _conclusion(
    model: str, forecasts: float, products: float, better: float, before: float, after: float
) -> str:
    if not forecasts:
        return f"The overrides changed none of the forecasts of {model} that are scored."
    outcome = "helped" if after < before else "did harm" if after > before else "made no difference"
    return (
        f"The overrides {outcome}. They changed {counted(int(forecasts), 'forecast')} of {model}, "
        f"whose absolute errors add up to {after:,.6g} with them and {before:,.6g} without. "
        f"They improved {better:,.0f} of {counted(int(products), 'product')}."
    )
