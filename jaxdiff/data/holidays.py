"""A country's public holidays, from the `holidays` package, which is slow to import."""

from functools import lru_cache

import numpy as np

from jaxdiff.errors import InputError

YEARS = range(1950, 2101)
"""Dates outside these have no holidays."""
_NAMING_YEARS = range(2010, 2031)


def check_country(code: str) -> None:
    _holidays_in(code, _NAMING_YEARS[0])


def holiday_names(code: str) -> tuple[str, ...]:
    """The holidays that recur. The list depends on no dates, so it is the same for all sales."""
    names = [name for year in _NAMING_YEARS for name in {n for n, _ in _holidays_in(code, year)}]
    return tuple(sorted(name for name in set(names) if names.count(name) > 2))


def holiday_days(code: str, names: tuple[str, ...], first: int, last: int) -> list[np.ndarray]:
    """For each name, its days since 1970 in order, over these years."""
    days: dict[str, list[int]] = {name: [] for name in names}
    for year in range(max(first, YEARS[0]), min(last, YEARS[-1]) + 1):
        for name, day in _holidays_in(code, year):
            days.get(name, []).append(day)
    return [np.array(sorted(each), np.int64) for each in days.values()]


@lru_cache(maxsize=1024)
def _holidays_in(code: str, year: int) -> tuple[tuple[str, int], ...]:
    import holidays

    country, _, region = code.upper().partition("-")
    supported = holidays.list_supported_countries()
    if country not in supported:
        raise InputError(
            f"holidays={code!r} is no country that the holidays package knows; use a country's "
            'two-letter code, such as "US", or add a region, as in "DE-BY".'
        )
    if region and region not in supported[country]:
        known = ", ".join(supported[country]) or "none"
        raise InputError(
            f"holidays={code!r} names no region of {country}; use {country!r} alone, or with one "
            f"of its regions ({known})."
        )
    # Without a language the names would follow the machine's locale.
    found = holidays.country_holidays(country, region or None, year, language="en_US")
    return tuple(
        (name, int(np.datetime64(day, "D").astype(np.int64)))
        for day in found
        for name in found.get_list(day)
    )
