"""Sum a panel to longer periods. One that straddles two of them is shared out by its days."""

from dataclasses import replace

import numpy as np

from jaxdiff.data.columns import EXCLUDE, GAP, combined
from jaxdiff.data.drivers import Drivers
from jaxdiff.data.faults import without_residues
from jaxdiff.data.panel import Panel
from jaxdiff.data.ragged import offsets_of, owners, ranges
from jaxdiff.data.time.calendar import Calendar
from jaxdiff.data.time.frequency import freq_label
from jaxdiff.data.time.stamps import DAY, TimeType
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions

_TARGETS = {
    "week": ("day", 7),
    "month": ("month", 1),
    "quarter": ("month", 3),
    "year": ("month", 12),
}
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_MONDAY = 4
_RULES = {
    "drop": "a period seen only in part is left out",
    "keep": "a period seen only in part keeps its sum",
    "scale": "a period seen only in part is scaled up",
}


def aggregate(panel: Panel, options: DataOptions) -> Panel:
    """The panel on the calendar of `options.aggregate`, under the rule `options.partial`.

    Nothing was sold before launch, so a first period is whole however late in it launch came.
    """
    coarse = coarse_calendar(panel.calendar, options)
    if coarse is panel.calendar:
        return panel

    def split(ordinals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return _split(ordinals, panel, coarse)

    launch, _ = split(panel.launch)
    origin, to_come = _last_period(panel, coarse, options.partial)
    launch = np.where((panel.lengths > 0) | panel.launch_stated, launch, origin + 1)
    lengths = np.where(panel.lengths > 0, np.maximum(origin - launch + 1, 0), 0)
    # Under keep and scale a begun period counts, but not for a product yet to launch in it.
    launch = np.where((lengths == 0) & (launch <= origin), origin + 1, launch)
    offsets = offsets_of(lengths)

    owner = np.repeat(np.arange(len(panel)), panel.lengths)
    period, share = split(panel.ordinals)
    spills = np.flatnonzero(share < 1)
    source = np.append(np.arange(len(period)), spills)
    period, share = np.append(period, period[spills] + 1), np.append(share, 1 - share[spills])
    inside = period <= origin[owner[source]]
    source, period, share = source[inside], period[inside], share[inside]
    places = (offsets[:-1] - launch)[owner[source]] + period

    def total(weights: np.ndarray) -> np.ndarray:
        return np.bincount(places, weights, offsets[-1]).astype(float)

    seen = ~np.isnan(panel.values[source])
    sums = total(np.where(seen, panel.values[source], 0) * share)
    size = _sizes(panel.calendar, panel.ordinals)[source] * share
    known, unknown = total(size * seen), total(size * ~seen)
    unknown[offsets[1:][lengths > 0] - 1] += to_come[lengths > 0]
    if options.partial == "scale":
        sums *= 1 + unknown / np.where(known > 0, known, 1)
    masked = (known == 0) | ((unknown > 0) & (options.partial == "drop"))
    columns = panel.columns.without(GAP).take(source).aggregated(places, offsets[-1], share, size)
    if (excluded := columns.get(EXCLUDE)) is not None:
        excluded = excluded & masked if options.partial == "scale" else excluded
        columns = columns.replacing(EXCLUDE, excluded)
        masked |= excluded

    end = panel.attributes["end"].to_numpy(float, copy=True)
    stated = ~np.isnan(end)
    period, share = split(end[stated].astype(np.int64))
    end[stated] = period + (share < 1)
    return replace(
        panel,
        values=without_residues(np.where(masked, np.nan, sums), offsets),
        offsets=offsets,
        launch=launch,
        origin=origin,
        calendar=coarse,
        first_ordinal=int(split(np.array([panel.first_ordinal]))[0][0]),
        columns=columns,
        attributes=panel.attributes.assign(end=end),
        drivers=_averaged(panel, coarse),
    )


def _averaged(panel: Panel, coarse: Calendar) -> Drivers:
    """Each driver's mean over the days of a long period on which it is known."""
    drivers, lengths = panel.drivers, panel.drivers.lengths
    if not drivers.names:
        return drivers
    start, _ = _split(drivers.start, panel, coarse)
    last, share = _split(drivers.start + lengths - 1, panel, coarse)
    offsets = offsets_of(np.where(lengths > 0, last + (share < 1) - start + 1, 0))
    ordinals = ranges(drivers.start, lengths)
    period, share = _split(ordinals, panel, coarse)
    places, sizes = (
        (offsets[:-1] - start)[owners(drivers.offsets)] + period,
        _sizes(panel.calendar, ordinals),
    )
    spills = np.flatnonzero(share < 1)
    source, places = (
        np.append(np.arange(len(period)), spills),
        np.append(places, places[spills] + 1),
    )
    days = np.append(share, 1 - share[spills]) * sizes[source]
    values = np.empty((offsets[-1], len(drivers.names)))
    for at, column in enumerate(drivers.values.T):
        values[:, at] = combined("mean", column[source], places, offsets[-1], 1.0, days)
    return Drivers(drivers.names, values, offsets, start)


def aggregate_note(fine: Calendar, options: DataOptions) -> list[str]:
    if coarse_calendar(fine, options) is fine:
        return []
    note = f"Sales were summed by {options.aggregate}; {_RULES[options.partial]} (partial)."
    if fine.unit == "day" and fine.step > 1:
        mark = "end" if fine.lead else "start"
        note += f" Each date was taken as the {mark} of its {fine.step} days (dates_mark)."
    return [note]


def coarse_calendar(fine: Calendar, options: DataOptions) -> Calendar:
    """The aggregated calendar, whose periods are labelled by their first day."""
    if options.aggregate is None:
        return fine
    unit, step = _TARGETS[options.aggregate]
    phase = _MONDAY if unit == "day" else (options.fiscal_start - 1) % step
    coarse = Calendar(fine.type, unit, step, phase, freq_label(unit, step))
    if fine.periods_per_year is None:
        raise InputError("aggregate needs to know how long a period of ds is; give freq.")
    ratio = fine.periods_per_year / (coarse.periods_per_year or 1)
    if ratio < 1:
        raise InputError(
            f"The sales' periods ({fine.freq}) are longer than a {options.aggregate}; "
            "choose a longer aggregate."
        )
    if fine.freq == coarse.freq and options.fiscal_start == 1:
        return fine
    if not fine.dated:
        if ratio % 1 or options.fiscal_start != 1:
            raise InputError(
                f"Numbered {fine.freq} periods cannot be shared out by {options.aggregate} "
                "or put in fiscal years; give ds as dates."
            )
        return Calendar(fine.type, freq=coarse.freq)
    if fine.type.kind == "period":
        name = {"W": "W-SUN", "M": "M"}.get(str(coarse.freq))
        name = name or f"{coarse.freq}-{_MONTHS[options.fiscal_start - 2]}"
        return replace(coarse, type=TimeType("period", name))
    return coarse


def _ratio(panel: Panel, coarse: Calendar) -> int:
    return round((panel.calendar.periods_per_year or 1) / (coarse.periods_per_year or 1))


def _split(ordinals: np.ndarray, panel: Panel, coarse: Calendar) -> tuple[np.ndarray, np.ndarray]:
    """The long period in which each short one starts, and the share of it that lies there."""
    if not coarse.dated or not len(ordinals):
        base = min(panel.first_ordinal, 1)
        return (ordinals - base) // _ratio(panel, coarse) + 1, np.ones(len(ordinals))
    low = ordinals.min()
    start, end = panel.calendar.extent(np.arange(low, ordinals.max() + 1))
    period = coarse.ordinals_of(coarse.type.from_wall(start // DAY * DAY))
    share = np.minimum((coarse.extent(period)[1] - start) / (end - start), 1)
    return period[ordinals - low], share[ordinals - low]


def _sizes(fine: Calendar, ordinals: np.ndarray) -> np.ndarray:
    """The length of each short period, in the unit of `_last_period`'s remainder."""
    if fine.unit != "month":
        return np.ones(len(ordinals))
    start, end = fine.extent(ordinals)
    return (end - start) / DAY


def _last_period(panel: Panel, coarse: Calendar, partial: str) -> tuple[np.ndarray, np.ndarray]:
    """Each series' new origin, and how much of that period is still to come."""
    fine = panel.calendar
    coming, _ = _split(panel.origin + 1, panel, coarse)
    if partial == "drop":
        return coming - 1, np.zeros(len(panel))
    period, share = _split(panel.origin, panel, coarse)
    origin = period + (share < 1)
    if not fine.dated:
        ratio, base = _ratio(panel, coarse), min(panel.first_ordinal, 1)
        return origin, (base - 1 - panel.origin) % ratio * 1.0
    start, end = fine.extent(panel.origin + 1)
    close = coarse.extent(origin)[1]
    if fine.unit == "business":
        left = np.busday_count((start // DAY).view("M8[D]"), (close // DAY).view("M8[D]"))
        return origin, np.maximum(left, 0) / fine.step
    return origin, np.maximum(close - start, 0) / (DAY if fine.unit == "month" else end - start)
