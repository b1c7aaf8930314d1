"""A verb with its options, as `jaxdiff.batch` runs it: settle what is shared, then run panels."""

import abc
import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Generic, TypeVar

import pandas as pd

from jaxdiff.data.ids import id_hashes
from jaxdiff.data.panel import Panel
from jaxdiff.data.seasons import SeasonPool, pool_seasons
from jaxdiff.engine import cache, runtime
from jaxdiff.errors import InputError
from jaxdiff.forecasters.base import Setting
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.series import Preparation
from jaxdiff.options.verbs import PriorOptions
from jaxdiff.verbs.backtest.priors import BacktestPriors
from jaxdiff.verbs.learn import MOST_PRODUCTS, learn_prior, usable_history

Options = TypeVar("Options", bound=PriorOptions)
NamedTable = tuple[str, pd.DataFrame]
Chunk = TypeVar("Chunk")

OLDER = 8
"""The periods that a series of the input needs, to be learnt from."""
ENOUGH = 10
"""The number of those at which learning from the input becomes the default."""
LEARNERS = ("auto", "analogues", "peak")
"""These learn from the input unless told otherwise."""
_VERBS: dict[str, type["Job[Any]"]] = {}


@dataclass(frozen=True)
class Job(abc.ABC, Generic[Options]):
    """`options.prior` only says where the prior is from: "weak", "self", "history" or "given"."""

    options: Options
    preparation: Preparation
    schedule: BacktestPriors | None = None
    history: Panel | None = None
    notes: tuple[str, ...] = ()

    verb: ClassVar[str]
    options_type: ClassVar[type]

    def __init_subclass__(cls) -> None:
        _VERBS[cls.verb] = cls

    @property
    @abc.abstractmethod
    def models(self) -> tuple[str, ...]:
        """What a prior must serve."""

    @abc.abstractmethod
    def pieces(self, panel: Panel, progress: Callable[[float], None]) -> Iterator[NamedTable]: ...

    @property
    def rows_per_value(self) -> float:
        return 1.0

    @property
    def horizon(self) -> int:
        return getattr(self.options, "h", 24)

    @property
    def learns_from_input(self) -> bool:
        source = self.options.prior
        return source == "self" or (source is None and any(m in LEARNERS for m in self.models))

    @property
    def sample_size(self) -> int:
        pools = 10 * MOST_PRODUCTS if self.preparation.season_length else 0
        return max(pools, 2 * MOST_PRODUCTS * self.learns_from_input)

    @property
    def sample_per_group(self) -> int:
        return 0

    @property
    def setting(self) -> Setting:
        return Setting(self.options, None if self.schedule is None else self.schedule.priors[0])

    def learn_shared(self, sample: Panel, on_cpu: bool = False) -> "Job[Options]":
        preparation, notes = self.preparation, []
        if m := preparation.season_length:
            preparation = replace(preparation, seasons=pool_seasons(sample, m))
            notes.append(f"Seasons of {m} periods were taken out; young series use pooled ones.")
        for what, freq in self._frequencies():
            if freq is not None and sample.calendar.freq not in (None, freq):
                raise InputError(
                    f"The {what} has the frequency {freq}, and the sales {sample.calendar.freq}: "
                    "aggregate one of them, or learn from other products."
                )
            if freq != sample.calendar.freq:
                notes.append(f"The {what} and the sales are taken to have periods of one length.")
        with runtime.running_on("cpu" if on_cpu else self.options.device, self.options.precision):
            schedule, note = self._schedule(sample)
        notes += [note] if note else []
        if self.history is not None:
            notes += [f"Warning, in history: {text}" for text in self.history.warnings]
        return replace(
            self, preparation=preparation, schedule=schedule, history=None, notes=tuple(notes)
        )

    def save_shared(self, learnt: "Job[Options]") -> None:
        if self.options.save_prior is None:
            return
        schedule = learnt.schedule
        if schedule is None or len(schedule.priors) > 1 or schedule.priors[0].is_weak:
            raise InputError("save_prior needs one learnt prior: give history, or use learn.")
        schedule.priors[0].save(self.options.save_prior)

    def start_worker(self) -> None:
        cache.ensure_cache()

    def _frequencies(self) -> Iterator[tuple[str, str | None]]:
        if self.history is not None:
            yield "history", self.history.calendar.freq
        elif self.schedule is not None and not self.schedule.priors[0].is_weak:
            yield "prior", self.schedule.priors[0].freq

    def _schedule(self, sample: Panel) -> tuple[BacktestPriors | None, str]:
        if self.history is not None:
            history = usable_history(self.history, self.preparation)
            prior = learn_prior(history, self.models, self.options, self.horizon)
            return BacktestPriors(
                (prior,)
            ), f"A prior was learnt from {prior.products} earlier products."
        if not self.learns_from_input:
            return self.schedule or self.default_schedule(), ""
        prior = self.learn_if_enough(sample)
        if not prior.is_weak:
            return BacktestPriors(
                (prior,)
            ), f"A prior was learnt from {prior.products} of the input's series."
        too_few = f"The input has too few series of {OLDER} periods or more to learn from"
        if self.options.prior == "self" or "analogues" in self.models:
            raise InputError(f"{too_few}: give history, or a saved prior.")
        return BacktestPriors((prior,)), f"{too_few}, so the weak prior was used."

    def default_schedule(self) -> BacktestPriors | None:
        return BacktestPriors((Prior(),))

    def learn_if_enough(self, panel: Panel) -> Prior:
        """The weak prior, where there is too little to learn from."""
        enough = 3 if self.options.prior or "analogues" in self.models else ENOUGH
        if (panel.lengths >= OLDER).sum() < enough:
            return Prior()
        older = usable_history(panel, self.preparation, OLDER)
        if len(older) < enough:
            return Prior()
        return learn_prior(older, self.models, self.options, self.horizon)

    def run(self, panel: Panel, progress: Callable[[float], None]) -> Iterator[NamedTable]:
        pieces = self.pieces(panel, progress)
        while True:
            # The settings are left between pieces, so that they never reach the caller's code.
            with runtime.running_on(self.options.device, self.options.precision):
                piece = next(pieces, None)
            if piece is None:
                return
            yield piece

    def to_json(self) -> dict[str, Any]:
        options = {}
        for field in fields(self.options):
            value = getattr(self.options, field.name)
            # Where a side table goes decides nothing; whether it is wanted does.
            wanted = (value is not None or None) if field.metadata["table"] else value
            options[field.name] = list(wanted) if isinstance(wanted, tuple) else wanted
        preparation = self.preparation
        return {
            "verb": self.verb,
            "options": options | {"save_prior": None},
            "takeoff": preparation.takeoff,
            "season_length": preparation.season_length,
            "seasons": None if preparation.seasons is None else preparation.seasons.to_json(),
            "prior": None if self.schedule is None else self.schedule.to_json(),
            "history": None if self.history is None else _digest(self.history),
            "notes": list(self.notes),
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Job[Any]":
        """A settled job."""
        verb = _VERBS[saved["verb"]]
        options = verb.options_type(**saved["options"])
        seasons = saved["seasons"] and SeasonPool.from_json(saved["seasons"])
        preparation = Preparation(options.zeros, saved["takeoff"], saved["season_length"], seasons)
        schedule = saved["prior"] and BacktestPriors.from_json(saved["prior"])
        return verb(options, preparation, schedule, None, tuple(saved["notes"]))


def in_chunks(
    work: Callable[[slice], Chunk], parts: Iterator[slice], progress: Callable[[float], None]
) -> Iterator[Chunk]:
    """`work` on each part, on all cores, in order."""
    slices = list(parts)
    for part, result in zip(slices, runtime.parallel(work, slices), strict=True):
        progress(part.stop / max(slices[-1].stop, 1))
        yield result


def _digest(history: Panel) -> str:
    digest = hashlib.sha256(history.attributes.to_csv().encode())
    for array in (id_hashes(history.ids), history.values, history.offsets, history.launch):
        digest.update(array.tobytes())
    return digest.hexdigest()
