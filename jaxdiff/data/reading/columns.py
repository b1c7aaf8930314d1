"""Which column is which, by the options and by the names that columns usually have."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from jaxdiff.data.columns import PeriodColumn, columns_in_use
from jaxdiff.data.reading.cells import listed, shown
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

# Each role has ranks of names. The best rank present wins, and a tie within it is an error.
USUAL = {
    "id": (
        "uniqueid",
        "sku skuid skucode productid productcode productnumber itemid itemcode itemno itemnumber "
        "seriesid partnumber partno articlenumber artikelnummer stockcode asin ean upc gtin",
        "product productname item itemname series seriesname article artikel material produkt "
        "produit producto produto prodotto",
        "id name entity variable",
    ),
    "time": (
        "ds",
        "date datum fecha datetime timestamp orderdate salesdate saledate invoicedate postingdate "
        "transactiondate weekending weekstarting weekstart weekend yearmonth yearweek "
        "observationdate",
        "period time timeperiod periode periodo t age",
        "day tag",
        "week weeknumber weekno fiscalweek woche kw semaine semana",
        "month fiscalmonth monat mois mes mese",
        "quarter qtr fiscalquarter quartal trimestre",
        "year yr fiscalyear fy jahr annee ano anno",
    ),
    "target": (
        "y",
        "sales units unitssold unitsales salesunits quantity qty quantitysold qtysold demand "
        "sold shipments adoptions adopters menge absatz ventes ventas vendas quantite cantidad",
        "value values obsvalue volume count orders",
    ),
}
_RANKS = {
    role: {name: rank for rank, names in enumerate(ranks) for name in names.split()}
    for role, ranks in USUAL.items()
}
NOUNS = {"id": "series ids", "time": "times", "target": "sales"}


@dataclass(frozen=True)
class Columns:
    """The names of a long table's columns; None where it has no such column."""

    id: str | None
    time: str
    target: str
    per_period: dict[PeriodColumn, str] = field(default_factory=dict)
    """The name of each per-period column that the options ask for."""

    @property
    def names(self) -> list[str]:
        """The id if there is one, the time, the sales, and then the rest."""
        return [*filter(None, [self.id]), self.time, self.target, *self.per_period.values()]


def _folded(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def rank(name: str, role: str) -> int | None:
    """How usual `name` is for the role, 0 being best. A unit in brackets is ignored."""
    return _RANKS[role].get(_folded(re.sub(r"\s[(\[].*[)\]]\W*$", "", name)))


def is_year_name(name: str) -> bool:
    """Whether a column of this name holds years."""
    return rank(name, "time") == len(USUAL["time"]) - 1


def named(names: Sequence[str], role: str, options: ReadOptions) -> list[str]:
    """The columns that the role's option names, in any case; none if it is not given."""
    wanted = getattr(options, f"{role}_col")
    if wanted is None:
        return []

    def find(one: str) -> list[str]:
        exact = [name for name in names if name == one]
        return exact or [name for name in names if _folded(name) == _folded(one) != ""]

    parts = [wanted] if find(wanted) or role not in ("id", "time") else wanted.split(",")
    for part in parts:
        if not find(part):
            raise InputError(
                f"There is no column {shown(part)}: give {role}_col one of {listed(names, 12)}."
            )
        if len(find(part)) > 1:
            raise InputError(f"Several columns are called {shown(part)}: rename all but one.")
    return [find(part)[0] for part in parts]


def usual(names: Sequence[str], role: str) -> list[str]:
    """Those of `names` that share the most usual name for the role."""
    ranks = [rank(name, role) for name in names]
    best = min((each for each in ranks if each is not None), default=-1)
    return [name for name, each in zip(names, ranks, strict=True) if each == best]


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


def missing(role: str, names: Sequence[str]) -> InputError:
    """The error for a role that no column fills."""
    standard = {"id": "unique_id", "time": "ds", "target": "y"}[role]
    return InputError(
        f"There is no column {standard!r} or other column of {NOUNS[role]} among "
        f"{listed(names, 12)}: add one, or name it with {role}_col."
    )


def stated(names: Sequence[str], options: ReadOptions) -> dict[str, list[str]]:
    """The columns that the options name, by role."""
    roles = [*NOUNS, *(column.name for column in columns_in_use(options))]
    found = {role: named(names, role, options) for role in roles}
    taken = [name for each in found.values() for name in each]
    if twice := [name for name in taken if taken.count(name) > 1]:
        raise InputError(f"The column {shown(twice[0])} is named for two roles: give it one.")
    return found


def per_period(roles: dict[str, list[str]], options: ReadOptions) -> dict[PeriodColumn, str]:
    """The names of the per-period columns, among the roles that `stated` gives."""
    return {column: roles[column.name][0] for column in columns_in_use(options)}


def find_columns(names: Iterable[str] | pa.Schema, options: ReadOptions) -> Columns:
    """The columns of a long table, where their names alone settle which is which.

    Otherwise raises `InputError`, although `read_long`, which sees the cells, may yet read it.
    """
    names = list(names.names if isinstance(names, pa.Schema) else names)
    found = stated(names, options)
    for role in _RANKS:
        free = [name for name in names if not any(name in each for each in found.values())]
        found[role] = found[role] or usual(free, role)
    time, target = only(found["time"], "time"), only(found["target"], "target")
    if time is None or target is None:
        raise missing("target" if time else "time", names)
    others = [name for name in names if not any(name in each for each in found.values())]
    if not found["id"] and others:
        raise missing("id", names)
    if not options.time_col and rank(time, "time") not in (0, 1):
        only([time, *filter(is_year_name, others)], "time")
    return Columns(only(found["id"], "id"), time, target, per_period(found, options))
