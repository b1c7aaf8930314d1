"""The options of the verbs that answer with one small table. Standard library only."""

# ruff: noqa: RUF009

import os
from dataclasses import dataclass, field
from typing import Any

from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_HORIZON
from jaxdiff.verb_options import as_tuple, whole_number

SCORE_KEYS = ("step", "band", "age", "unique_id", "cutoff", "ds")


def _option(text: str, default: Any = None, **more: Any) -> Any:
    return field(default=default, metadata={"help": text, **more})


@dataclass(frozen=True, kw_only=True)
class OutputOptions:
    """Where the table goes."""

    output: str | os.PathLike[str] | None = _option(
        "Where the table goes: a .parquet or .csv file, or - for standard output."
    )
    overwrite: bool = _option("Replace a Parquet file that jaxdiff did not write.", False)

    def __post_init__(self) -> None:
        if self.output is not None and not isinstance(self.output, str | os.PathLike):
            raise InputError(f"output is a {type(self.output).__name__}: give a path.")


@dataclass(frozen=True, kw_only=True)
class ScoreOptions:
    by: tuple[str, ...] = _option(f"Score separately by any of {', '.join(SCORE_KEYS)}.", ())
    bands: tuple[int, ...] = _option(
        "The last step of each band of steps. Later steps form one more band.", (12, 24)
    )
    baseline: str | None = _option("Compare with this model only, and not with every other.")
    sales: Any = _option("The sales that were backtested, for exact ages and steps.")

    def __post_init__(self) -> None:
        for key in as_tuple(self.by):
            if key not in SCORE_KEYS:
                raise InputError(f"by is {key!r}: use any of {', '.join(SCORE_KEYS)}.")
        ends = {whole_number("bands", end, 1, MAX_HORIZON) for end in as_tuple(self.bands)}
        object.__setattr__(self, "by", as_tuple(self.by))
        object.__setattr__(self, "bands", tuple(sorted(ends)))
