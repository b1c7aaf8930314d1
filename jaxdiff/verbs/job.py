"""A verb with its options, as `jaxdiff.batch` runs it: learn what is shared, then run panels."""

import abc
import functools
import hashlib
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, fields, replace
from typing import ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd

from jaxdiff.data.earlier import with_earlier_ended
from jaxdiff.data.ids import id_hashes, id_text
from jaxdiff.data.overrides.table import Overrides
from jaxdiff.data.panel import Panel
from jaxdiff.data.relatives import RELATIVES
from jaxdiff.data.sampling import sample_positions
from jaxdiff.data.seasons import SeasonPool, pool_seasons
from jaxdiff.data.usage import Usage
from jaxdiff.engine import cache, runtime
from jaxdiff.engine.layouts import CAPACITIES
from jaxdiff.engine.rehearsal import rehearse
from jaxdiff.errors import InputError
from jaxdiff.forecasters import registry
from jaxdiff.forecasters.attributes import gains as attribute_gains
from jaxdiff.forecasters.base import FitContext
from jaxdiff.forecasters.curve.posterior.fitted import VALUES_PER_SERIES
from jaxdiff.forecasters.effects import gains as effect_gains
from jaxdiff.forecasters.network.stored import stop_notes
from jaxdiff.forecasters.preparation import Preparation, prepare
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.options.types import Json
from jaxdiff.options.verbs import (
    LEARNT_HORIZON,
    BetaOptions,
    MethodOptions,
    ModelOptions,
    OverrideOptions,
    PriorOptions,
    method_options,
)
from jaxdiff.verbs.chunks import Progress
from jaxdiff.verbs.learn import (
    MAX_PRODUCTS,
    PRODUCTS_PER_GROUP,
    History,
    learn_prior,
    outlier_notes,
)
from jaxdiff.verbs.overrides import apply_overrides, remarks_on
from jaxdiff.verbs.prior_notes import idle_notes, pretrained_notes
from jaxdiff.verbs.tables import Fits, NamedTable

OptionsT = TypeVar("OptionsT", bound=PriorOptions)

MIN_PERIODS_TO_LEARN = 8
"""The periods that a series of the input needs, to be learnt from."""
MIN_SERIES_TO_LEARN = 10
"""The number of those at which learning from the input becomes the default."""
MIN_SERIES_IF_ASKED = 3
SAMPLE_SIZE, SAMPLE_PER_GROUP = 2 * MAX_PRODUCTS, 2 * PRODUCTS_PER_GROUP
"""Twice what is learnt from, since some of a sample will be too young."""
_SEASON_SAMPLE = 20_000
_LATER_OPTIONS = MethodOptions, BetaOptions, OverrideOptions


def learning_sample(panel: Panel, learners: Sequence[str]) -> Panel:
    """What a prior is learnt from. A run in partitions gathers the same series.

    The planned drivers are left out, so that two plans are judged by one prior.
    """
    sample = panel.take(sample_positions(panel, SAMPLE_SIZE, _per_group(learners)))
    return replace(sample, drivers=sample.drivers.seen_by(sample.origin))


def _per_group(learners: Sequence[str]) -> int:
    return SAMPLE_PER_GROUP * any(one.by_group for one in registry.with_dependencies(learners))


def usage_without_auto(
    models: Sequence[str], options: ModelOptions, preparation: Preparation, h: int | None = None
) -> Usage:
    """Other models read no more than the drivers, or some relatives."""
    fitted = registry.fit_drivers(models)
    unused = [name for name in preparation.knowledge() if name != "drivers" or not fitted]
    read = registry.attributes_read_by(models, options)
    relatives = tuple(name for name in RELATIVES if name in read)
    usage = Usage.without_effect(models, unused)
    return replace(usage, h=h, relatives=relatives, fits_drivers=fitted)


@dataclass(frozen=True)
class Job(abc.ABC, Generic[OptionsT]):
    """`options.prior` only names the prior's source: one of `PRIOR_NAMES`, "history" or "given"."""

    options: OptionsT
    preparation: Preparation
    prior: Prior | None = None
    """Given or learnt. None until it is learnt, and where no model is to have one."""
    history: Panel | None = None
    notes: tuple[str, ...] = ()
    overrides: Overrides | None = field(default=None, kw_only=True)
    """The option of that name, once it is read."""
    family: str | None = field(default=None, kw_only=True)
    """A column of `products` that a report will use."""
    is_learnt: bool = field(default=False, kw_only=True)
    """It holds what another job learnt from the same input, and learns nothing more."""
    learns_in_full: bool = field(default=False, kw_only=True)
    """Its prior must serve more than its own options show, such as another job's fit table."""

    verb: ClassVar[str]
    options_type: ClassVar[type]
    looks_ahead: ClassVar[bool] = True
    """Whether it has a use for the drivers' values after the last sales."""

    @property
    @abc.abstractmethod
    def models(self) -> tuple[str, ...]:
        """The models that the call names."""

    @abc.abstractmethod
    def tables(self, panel: Panel, progress: Progress) -> Iterator[NamedTable]:
        """The verb's tables, each in as many pieces as suits it."""

    @property
    def learners(self) -> tuple[str, ...]:
        """What the prior serves. Unless one is asked for, that is only what learns by default."""
        return tuple(m for m in self.models if self.options.prior or registry.learns_by_default(m))

    @property
    def default_prior(self) -> Prior | None:
        return Prior()

    def context(self, model: str) -> FitContext:
        prior = self.prior if model in self.learners else self.default_prior
        return FitContext(self.options, prior, self.options.pool, preparation=self.preparation)

    @property
    def attributes(self) -> set[str]:
        """The columns of `products` that the job has a use for."""
        read = registry.attributes_read_by(self.models, self.options, self.preparation.drivers)
        families = () if self.overrides is None else self.overrides.keys.columns
        return read | {*self.preparation.attributes, *families, *filter(None, [self.family])}

    @property
    def uses_drivers(self) -> bool:
        return registry.use_drivers((*self.models, *self.learners))

    @property
    def usage(self) -> Usage:
        """Before `learn_shared`, which gives up the history."""
        h = getattr(self.options, "h", None) if self.looks_ahead else None
        if not self.uses_drivers:
            return usage_without_auto(self.models, self.options, self.preparation, h)
        if self.history is not None:
            history = learning_sample(self.history, self.learners)
            return Usage(True, h, id_text(history.ids).to_pylist(), history.drivers.names)
        prior = self.prior or Prior()
        return Usage(True, h, prior.product_ids, prior.driver_names)

    @property
    def gives_remainder(self) -> bool:
        """Whether a table has all that a product will still sell."""
        return bool(getattr(self.options, "fits", None))

    @property
    def forecasts_only(self) -> bool:
        """Whether it may leave out of its prior all that no forecast uses."""
        return not (self._describes_fits or self.options.save_prior or self.learns_in_full)

    @property
    def _describes_fits(self) -> bool:
        return self.gives_remainder or bool(getattr(self.options, "model_tables", None))

    @property
    def rows_per_value(self) -> float:
        return 1.0

    @property
    def work_per_value(self) -> float:
        """About how many times a value is fitted or forecast from."""
        return self.rows_per_value

    @property
    def fit_cost(self) -> int:
        """What a series' fits take in memory beside its sales, for `chunks`."""
        sampled = method_options(self.options).method == "posterior"
        return sampled * len(self.models) * VALUES_PER_SERIES

    @property
    def learns_from_input(self) -> bool:
        return self.options.prior in ("self", None) and bool(self.learners)

    @property
    def sample_size(self) -> int:
        for_seasons = _SEASON_SAMPLE if self.preparation.season_length else 0
        return max(for_seasons, SAMPLE_SIZE * self.learns_from_input)

    @property
    def sample_per_group(self) -> int:
        return _per_group(self.learners) * self.learns_from_input

    def learn_shared(self, sample: Panel, on_cpu: bool = False) -> Self:
        if self.overrides is not None:
            # Dates that do not suit the calendar are refused before the long work.
            self.overrides.ordinals(sample.calendar)
        if self.is_learnt:
            return self
        preparation, notes = self.preparation, []
        if m := preparation.season_length:
            pool = pool_seasons(sample, m)
            preparation = replace(preparation, seasons=pool)
            notes.append(pool.note(sample.origin))
        notes += self._compare_frequencies(sample.calendar.freq)
        stated = registry.parameters_of(self.learners).intersection(sample.attributes)
        job = replace(self, learns_in_full=True) if stated or self.options.fixed else self
        device = "cpu" if on_cpu else self.options.device
        periods = len((sample if self.history is None else self.history).values)
        with runtime.running_on(device, self.options.precision, periods):
            job = job._with_prior(sample)
        notes += job.notes
        notes += pretrained_notes(job.prior, self.learners, self.options.prior == "pretrained")
        if job.prior is not None and self.uses_drivers:
            notes += effect_gains.gain_notes(job.prior.parts.get("effects"))
            notes += attribute_gains.gain_notes(job.prior.parts.get("attributes"))
            notes += idle_notes(job.prior, preparation, sample)
            notes += stop_notes(job.prior) if self.gives_remainder else []
        if self.learns_from_input:
            notes += outlier_notes(sample)
        if self.history is not None:
            warnings = *outlier_notes(self.history), *self.history.warnings
            notes += [f"Warning, in history: {text}" for text in warnings]
        return replace(job, preparation=preparation, history=None, notes=tuple(notes))

    def save_shared(self, learnt: Self) -> None:
        if self.options.save_prior is None:
            return
        if learnt.prior is None or learnt.prior.is_weak:
            raise InputError("save_prior needs one learnt prior: give history, or use learn.")
        learnt.prior.save(self.options.save_prior)

    def check_size(self, series: int, returned: bool) -> None:
        """Most verbs take any number."""
        return

    def finish_sums(self, sums: pd.DataFrame) -> pd.DataFrame:
        raise TypeError(f"{self.verb} makes no sums.")

    def remarks(self, summary: Json) -> tuple[list[str], list[str]]:
        return ([], []) if self.overrides is None else remarks_on(self.overrides, summary)

    def overridden(self, series: SeriesBatch, fits: Fits, h: int) -> tuple[Fits, list[NamedTable]]:
        """The fits with any overrides, and the table that counts what those change in h steps."""
        if self.overrides is None:
            return fits, []
        changed, counts = apply_overrides(self.overrides, series, fits, h)
        return changed, [counts]

    def start_worker(self) -> None:
        cache.ensure_cache()

    def run(self, panel: Panel, progress: Progress) -> Iterator[NamedTable]:
        panel = self.current(panel)
        # Longer series have kernels of their own.
        if panel.lengths.max(initial=0) <= CAPACITIES[0]:
            with self.running(panel):
                nobody = functools.partial(prepare, panel, self.preparation, np.zeros(0, int))
                rehearse((self.verb, self.models), lambda: self.rehearse(nobody()))
        return self.with_jax_settings(self.tables(panel, progress), panel)

    def rehearse(self, nobody: SeriesBatch) -> None:
        """Call the kernels that it is sure to need, on a batch of no series."""
        for model in self.models:
            registry.METHODS[model].rehearse(nobody, self.context(model))

    def current(self, panel: Panel) -> Panel:
        """With an end for the earlier products that have no rows in it."""
        return with_earlier_ended(panel, (self.prior or Prior()).product_ids)

    def running(self, panel: Panel) -> AbstractContextManager[None]:
        periods = np.inf if panel.is_partition else len(panel.values) * self.work_per_value
        return runtime.running_on(self.options.device, self.options.precision, periods)

    def with_jax_settings(self, tables: Iterator[NamedTable], panel: Panel) -> Iterator[NamedTable]:
        """JAX's settings are left between pieces, so that they never reach the caller's code."""
        while True:
            with self.running(panel):
                piece = next(tables, None)
            if piece is None:
                return
            yield piece

    def _compare_frequencies(self, freq: str | None) -> list[str]:
        if self.history is not None:
            what, learnt_on = "history", self.history.calendar.freq
        elif self.prior is not None and not self.prior.is_weak:
            what, learnt_on = "prior", self.prior.freq
        else:
            return []
        if learnt_on == freq:
            return []
        if None not in (learnt_on, freq):
            raise InputError(
                f"The {what} has the frequency {learnt_on}, and the sales {freq}: "
                "aggregate one of them, or learn from other products."
            )
        return [f"The {what} and the sales are taken to have periods of one length."]

    def _with_prior(self, sample: Panel) -> Self:
        """With a note on where it is from."""
        if self.history is not None:
            history = learning_sample(self.history, self.learners)
            prior = self._learn(History.of(history, self.preparation, self.options.whole_lives))
            note = f"A prior was learnt from {prior.products} earlier products."
        elif not self.learns_from_input:
            return replace(self, prior=self.prior or Prior(pretrained=self.options.prior != "weak"))
        elif not (prior := self._learn_if_enough(sample)).is_weak:
            note = f"A prior was learnt from {prior.products} of the input's series."
        else:
            too_few = (
                f"The input has too few series of {MIN_PERIODS_TO_LEARN} periods or more "
                "to learn from"
            )
            if self._must_learn:
                raise InputError(f"{too_few}: give history, or a saved prior.")
            note = f"{too_few}, so the pretrained prior was used."
        return replace(self, prior=prior, notes=(note,))

    @property
    def _must_learn(self) -> bool:
        return self.options.prior is not None or any(map(registry.needs_history, self.models))

    def _learn_if_enough(self, panel: Panel) -> Prior:
        """The pretrained prior, where there is too little to learn from."""
        panel = learning_sample(panel, self.learners)
        enough = MIN_SERIES_IF_ASKED if self._must_learn else MIN_SERIES_TO_LEARN
        if (panel.lengths >= MIN_PERIODS_TO_LEARN).sum() >= enough:
            history = History.of(panel, self.preparation)
            if (history.series.stats.n_log >= MIN_PERIODS_TO_LEARN).sum() >= enough:
                return self._learn(history)
        return Prior(pretrained=True)

    def _learn(self, history: History) -> Prior:
        h = getattr(self.options, "h", LEARNT_HORIZON)
        context = FitContext(
            self.options, None, self.options.pool, h, forecasts_only=self.forecasts_only
        )
        return learn_prior(history, self.learners, context)

    def to_json(self) -> Json:
        options = {}
        later = [one for group in _LATER_OPTIONS for one in fields(group)]
        for one in fields(self.options):
            value = getattr(self.options, one.name)
            if one in later and value == one.default:
                # So work that was stored before such an option existed can still be resumed.
                continue
            # Where a side table goes decides nothing; whether it is wanted does.
            wanted = (value is not None or None) if one.metadata["table"] else value
            options[one.name] = list(wanted) if isinstance(wanted, tuple) else wanted
        if isinstance(model := options.get("model"), list) and len(model) == 1:
            options["model"] = model[0]
        preparation = self.preparation
        overrides = {} if self.overrides is None else {"overrides": self.overrides.to_json()}
        # Work that was begun without `save_prior` holds too little of a prior to save.
        saves = self.prior is None and self.options.save_prior and not self._describes_fits
        return (
            overrides
            | ({"whole_prior": True} if saves and registry.trains(self.models) else {})
            | {
                "verb": self.verb,
                "options": options | {"save_prior": None},
                "takeoff": preparation.takeoff,
                "season_length": preparation.season_length,
                "seasons": None if preparation.seasons is None else preparation.seasons.to_json(),
                "prior": None if self.prior is None else self.prior.to_json(),
                "history": None if self.history is None else _digest(self.history),
                "notes": list(self.notes),
            }
            | preparation.knowledge()
        )

    @classmethod
    def from_json(cls, saved: Json) -> Self:
        """A job that has learnt what is shared."""
        options = cls.options_type(**saved["options"])
        seasons = saved["seasons"] and SeasonPool.from_json(saved["seasons"])
        preparation = Preparation(options.zeros, saved["takeoff"], saved["season_length"], seasons)
        preparation = preparation.with_knowledge(saved)
        overrides = Overrides.from_json(saved["overrides"]) if "overrides" in saved else None
        job = cls(options, preparation, notes=tuple(saved["notes"]), overrides=overrides)
        return job._with_stored(saved["prior"])

    def _with_stored(self, prior: Json | None) -> Self:
        return replace(self, prior=None if prior is None else Prior.from_json(prior))


def _digest(history: Panel) -> str:
    digest = hashlib.sha256(history.attributes.to_csv().encode())
    for array in (id_hashes(history.ids), history.values, history.offsets, history.launch):
        digest.update(array.tobytes())
    if (drivers := history.drivers).names:
        digest.update(repr(drivers.names).encode())
        for array in (drivers.values, drivers.offsets, drivers.start):
            digest.update(array.tobytes())
    return digest.hexdigest()
