"""From a batch of series to their chains, as each was known at the series' origin."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float, Int

from jaxdiff.data.chains import Succession
from jaxdiff.data.ids import show_ids
from jaxdiff.data.panel import Panel
from jaxdiff.data.ragged import offsets_of, ranges
from jaxdiff.errors import InputError
from jaxdiff.forecasters.base import Columns, FitContext
from jaxdiff.forecasters.curve.fixed import stated_parameters
from jaxdiff.forecasters.preparation import prepare
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.limits import MAX_GENERATIONS
from jaxdiff.models.norton_bass import MAX_Q, P_BOUNDS
from jaxdiff.options.verbs import method_options

PARAMETERS = ("p", "q", "m")
_RANGES = {"p": P_BOUNDS, "q": (0.0, MAX_Q), "m": (0.0, 1e300)}
_FEWEST_GENERATIONS, _FEWEST_PERIODS = 4, 256

ByGeneration = Float[np.ndarray, "generation chain"]


@dataclass(frozen=True, eq=False)
class Chains:
    """Chains of about one size, padded to it. Period 1 is each one's earliest."""

    y: Float[np.ndarray, "period row chain"]
    """In `unit`s, with NaN where nothing was seen. Generation g is row g + 1."""
    unit: Float[np.ndarray, " chain"]
    """The highest level."""
    tau: ByGeneration
    """The periods before a generation's first. Infinite for padding."""
    n: ByGeneration
    highest: ByGeneration
    last_seen: ByGeneration
    """The last period with a value, or 0."""
    stated: dict[str, ByGeneration]
    """The fixed parameters, with NaN where one is free. The markets are in `unit`s."""
    first: Int[np.ndarray, " chain"]
    """The position in the panel of the first generation."""

    @property
    def periods(self) -> Int[np.ndarray, " chain"]:
        return self.last_seen.max(0).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Places:
    """Where some of a batch's series stand in `Chains`."""

    series: Int[np.ndarray, " series"]
    """Their positions in the batch, ascending."""
    chain: Int[np.ndarray, " series"]
    generation: Int[np.ndarray, " series"]


def chains_of(series: SeriesBatch, context: FitContext) -> Iterator[tuple[Chains, Places]]:
    """The other generations are read from the panel, so a batch may hold any part of a chain.

    A series that was not known to be coming, or that has only rows of zeros, is in no chain.
    """
    panel, earliest = series.panel, series.origin.min(initial=0)
    span = int(series.origin.max(initial=0) - earliest + 1)
    succession = Succession(panel.ids, panel.relative("predecessor"))
    keys = succession.first_generations(series.index) * span + series.origin - earliest
    keys, chain_of = np.unique(keys, return_inverse=True)
    chain, index = succession.members(keys // span)
    _check(panel, chain, index)
    cutoffs = np.minimum(
        keys[chain] % span + earliest - panel.launch[index] + 1, panel.lengths[index]
    )
    newest = np.full(len(keys), -1)
    np.maximum.at(newest, chain[cutoffs > 0], np.flatnonzero(cutoffs > 0))
    # A launch that is not stated is known ahead only today, and only after the newest on sale.
    is_next = np.isinf(series.foresight) & (np.arange(len(chain)) > newest[chain])
    announced = panel.launch_stated[index] | is_next
    known = (cutoffs > 0) | (announced & (cutoffs > -series.foresight))
    members = prepare(panel, context.preparation, index[known], cutoffs[known])
    chain, members = chain[known][~members.never_sold], members.take(~members.never_sold)
    if not len(members):
        return

    sizes = np.bincount(chain, minlength=len(keys))
    generation = np.arange(len(chain)) - offsets_of(sizes)[chain]
    start = np.full(len(keys), members.launch.max())
    np.minimum.at(start, chain, members.launch)
    held, wanted = chain * len(panel) + members.index, chain_of * len(panel) + series.index
    order = np.argsort(held)
    member = order[np.minimum(np.searchsorted(held[order], wanted), len(held) - 1)]

    widths = _size_classes(sizes, _FEWEST_GENERATIONS)
    lengths = _size_classes(keys % span + earliest - start + 1, _FEWEST_PERIODS)
    classes = np.where(sizes > 0, lengths * widths.max() * 2 + widths, 0)
    for size in np.unique(classes[classes > 0]):
        chosen = classes == size
        number, at = np.cumsum(chosen) - 1, np.flatnonzero(chosen[chain])
        shape = int(widths[chosen][0]), int(chosen.sum())
        cells, tau = (generation[at], number[chain[at]]), members.launch[at] - start[chain[at]]
        mine = np.flatnonzero(chosen[chain_of] & (held[member] == wanted))
        yield (
            _padded(members.take(at), context, shape, cells, tau),
            Places(mine, number[chain_of[mine]], generation[member[mine]]),
        )


def _check(panel: Panel, chain: np.ndarray, index: np.ndarray) -> None:
    """Of chains that stand end to end."""
    if panel.by_age and len(later := index[1:][np.diff(chain) == 0]):
        raise InputError(
            f"The series are by age, so it is not known when {show_ids(panel.ids[later[:1]])} "
            "began to replace its predecessor: give the generations one calendar, and if their ds "
            "is one already, set by_age to false."
        )
    if len(long := np.flatnonzero(np.bincount(chain) > MAX_GENERATIONS)):
        raise InputError(
            f"The chain of {show_ids(panel.ids[index[chain == long[0]]])} has over "
            f"{MAX_GENERATIONS} generations: leave the oldest out."
        )


def _size_classes(sizes: np.ndarray, least: int) -> np.ndarray:
    return 2 ** np.ceil(np.log2(np.maximum(sizes, least))).astype(np.int64)


def _padded(
    members: SeriesBatch,
    context: FitContext,
    shape: tuple[int, int],
    cells: tuple[np.ndarray, np.ndarray],
    tau: np.ndarray,
) -> Chains:
    """`cells` are each member's generation and chain."""

    def spread(values: np.ndarray, otherwise: float) -> np.ndarray:
        table = np.full(shape, otherwise)
        table[cells] = values
        return table

    data, (generations, count) = members.data, shape
    highest = spread(members.stats.max_sales, 0.0)
    unit = np.where(highest.any(0), highest.max(0), 1)
    periods = int((tau + data.length)[data.length > 0].max(initial=1))
    y = np.full((count, generations + 1, periods), np.nan)
    rows = cells[1] * (generations + 1) + cells[0] + 1
    y.ravel()[ranges(rows * periods + tau, data.length)] = data.values[
        ranges(data.start, data.length)
    ]
    y /= unit[:, None, None]
    n = spread(members.stats.present, 0.0)
    last_seen = np.where(n > 0, periods - np.isnan(y[:, 1:, ::-1]).argmin(-1).T, 0.0)
    stated = {name: spread(x, np.nan) for name, x in _stated(members, context, cells[1]).items()}
    stated["m"] /= unit
    first = members.index[cells[0] == 0]
    return Chains(y.T, unit, spread(tau, np.inf), n, highest / unit, last_seen, stated, first)


def _stated(members: SeriesBatch, context: FitContext, chain: np.ndarray) -> Columns:
    """By member. What a chain shares may be stated for any of its generations."""
    stated = {name: np.full(len(members), np.nan) for name in PARAMETERS}
    for name, values in stated_parameters(PARAMETERS, members, context.options).items():
        least, most = _RANGES[name]
        if (bad := (values < least) | (values > most)).any():
            allowed = "of 0 or more" if name == "m" else f"from {least:g} to {most:g}"
            raise InputError(
                f"{name} is fixed at {values[bad][0]:g} for {show_ids(members.ids[bad], 1)}: "
                f"use a number {allowed}."
            )
        if name == "p" or (name == "q" and not method_options(context.options).q_per_generation):
            shared = np.full(chain.max() + 1, np.nan)
            np.fmax.at(shared, chain, values)
            if len(differing := chain[values < shared[chain]]):
                otherwise = ", or set q_per_generation" if name == "q" else ""
                raise InputError(
                    f"The chain of {show_ids(members.ids[chain == differing[0]])} has one {name}, "
                    f"but several are stated: keep one{otherwise}."
                )
            values = shared[chain]
        stated[name] = values
    return stated
