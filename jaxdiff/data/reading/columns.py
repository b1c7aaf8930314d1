"""Which column is which, by the options and by the names that columns usually have."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from jaxdiff.data.columns import PeriodColumn, columns_in_use, driver_column
from jaxdiff.data.reading.cells import listed, shown
from jaxdiff.data.reading.column_names import (
    counts_units,
    folded,
    is_loose_id,
    is_year_name,
    may_be_money,
    names_a_product,
    rank,
    rival_ids,
    usual,
)
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

NOUNS = {"id": "series ids", "time": "times", "target": "sales"}
_DATE = re.compile(r"(?i)(?:ship|deliver|invoic|order|post|book|pa[iy]).*(?:date|_at$)")


@dataclass(frozen=True)
class Columns:
    """The names of a long table's columns; None where it has no such column."""

    id: str | None
    time: str
    target: str
    per_period: dict[PeriodColumn, str] = field(default_factory=dict)
    """The name of each per-period column that the options ask for."""
    warnings: tuple[str, ...] = field(default=(), compare=False)
    """Where other columns' names put a choice in doubt."""

    @property
    def names(self) -> list[str]:
        """The id if there is one, the time, the sales, and then the rest."""
        return [*filter(None, [self.id]), self.time, self.target, *self.per_period.values()]


class AbsentDriver(InputError):
    """The input lacks the column of a driver."""

    def __init__(self, message: str, driver: str = "") -> None:
        super().__init__(message)
        self.driver = driver


def called(names: Sequence[str], wanted: str) -> list[str]:
    """The column of this name, or else those that have it in another case."""
    exact = [name for name in names if name == wanted]
    return exact or [name for name in names if folded(name) == folded(wanted) != ""]


def named(names: Sequence[str], role: str, options: ReadOptions) -> list[str]:
    """The columns that the role's option names, in any case; none if it is not given."""
    if role == "drivers":
        parts = list(options.drivers or ())
    elif (wanted := getattr(options, f"{role}_col")) is None:
        return []
    else:
        whole = called(names, wanted) or role not in ("id", "time")
        parts = [wanted] if whole else wanted.split(",")
    for part in parts:
        if not called(names, part) and role == "drivers":
            raise AbsentDriver(
                f"There is no column {shown(part)} among {listed(names, 12)}: add it, or leave it "
                "out of drivers, here and in any prior.",
                part,
            )
        if not called(names, part):
            raise InputError(
                f"There is no column {shown(part)}: give {role}_col one of {listed(names, 12)}."
            )
        if len(called(names, part)) > 1:
            raise InputError(f"Several columns are called {shown(part)}: rename all but one.")
    return [called(names, part)[0] for part in parts]


def only(candidates: Sequence[str], role: str) -> str | None:
    """The one candidate, or None; several are an error."""
    if len(candidates) > 1:
        raise InputError(
            f"Any of the columns {listed(candidates)} may hold the {NOUNS[role]}: "
            f"name one with {role}_col."
        )
    return candidates[0] if candidates else None


def at_most_one(candidates: Sequence[str], role: str) -> list[str]:
    """`candidates`, unless there are several."""
    only(candidates, role)
    return list(candidates)


def guess_warning(role: str, chosen: str, others: Sequence[str]) -> str:
    """The warning for a column that was chosen where `others` would have done too."""
    return (
        f"Took the {NOUNS[role]} from {shown(chosen)}, though they may be in {listed(others)}: "
        f"name the right column with {role}_col."
    )


def _doubts(roles: dict[str, list[str]], others: list[str], options: ReadOptions) -> Iterator[str]:
    (time,), (target,) = roles["time"], roles["target"]
    rivals = {
        "id": others if roles["id"] and not names_a_product(roles["id"][0]) else [],
        "time": [name for name in others if rank(time, "time") and _DATE.search(name)],
        "target": [name for name in others if may_be_money(target) and counts_units(name)],
    }
    if rivals["id"]:
        named_like_ids = rival_ids(roles["id"][0], others)
        rivals["id"] = named_like_ids or (others if options.duplicates == "sum" else [])
    for role, names in rivals.items():
        if names and not getattr(options, f"{role}_col"):
            yield guess_warning(role, roles[role][0], names)


def missing(role: str, names: Sequence[str]) -> InputError:
    """The error for a role that no column fills."""
    standard = {"id": "unique_id", "time": "ds", "target": "y"}[role]
    return InputError(
        f"There is no column {standard!r} or other column of {NOUNS[role]} among "
        f"{listed(names, 12)}: add one, or name it with {role}_col."
    )


def stated(names: Sequence[str], options: ReadOptions) -> dict[str, list[str]]:
    """The columns that the options name, by role."""
    known = [*NOUNS, *(column.name for column in columns_in_use(options)), "drivers"]
    roles = {role: named(names, role, options) for role in known}
    taken = [name for each in roles.values() for name in each]
    if twice := [name for name in taken if taken.count(name) > 1]:
        raise InputError(f"The column {shown(twice[0])} is named for two roles: give it one.")
    return roles


def per_period(roles: dict[str, list[str]], options: ReadOptions) -> dict[PeriodColumn, str]:
    """The names of the per-period columns, among the roles that `stated` gives."""
    declared = {column: roles[column.name][0] for column in columns_in_use(options)}
    drivers = [driver_column(driver, "empty") for driver in options.drivers or ()]
    return declared | dict(zip(drivers, roles["drivers"], strict=True))


def find_columns(names: Iterable[str] | pa.Schema, options: ReadOptions) -> Columns:
    """The columns of a long table, where their names alone settle which is which.

    Otherwise raises `InputError`, although `read_long`, which sees the cells, may yet read it.
    """
    names = list(names.names if isinstance(names, pa.Schema) else names)
    roles = stated(names, options)
    if options.in_order:
        raise InputError("Rows that are only in order have no column of times.")
    for role in NOUNS:
        free = [name for name in names if not any(name in each for each in roles.values())]
        roles[role] = roles[role] or usual(free, role)
    time, target = only(roles["time"], "time"), only(roles["target"], "target")
    if time is None or target is None:
        raise missing("target" if time else "time", names)
    others = [name for name in names if not any(name in each for each in roles.values())]
    if others and not options.id_col and all(map(is_loose_id, roles["id"])):
        raise missing("id", names)
    if not options.time_col and rank(time, "time") not in (0, 1):
        only([time, *filter(is_year_name, others)], "time")
    ids, warnings = only(roles["id"], "id"), tuple(_doubts(roles, others, options))
    return Columns(ids, time, target, per_period(roles, options), warnings)
