"""What a run did, for people and for programs."""

import json
import sys
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field

import numpy as np
import pandas as pd

from jaxdiff.data.ids import id_text
from jaxdiff.data.write import OutputPath, replacing
from jaxdiff.errors import InputError
from jaxdiff.options.types import Json
from jaxdiff.version import __version__

FORMAT = 1
SOUND = ("ok", "inactive", "pre_launch")
"""The statuses that are no failure."""
_EXAMPLES = 3
_CHANGES_SHOWN = 10

Counts = dict[str, Json]
"""For each name, its `count` and a few `ids`."""


@dataclass
class Digest:
    """Counts of a job's pieces. Those of partitions add up."""

    series: int = 0
    rows: int = 0
    statuses: Counts = field(default_factory=dict)
    flags: Counts = field(default_factory=dict)
    overrides: dict[str, int] = field(default_factory=dict, kw_only=True)
    """For each row of `overrides` that matches a product, by number: the periods it changed."""

    def see(self, name: str, piece: pd.DataFrame) -> None:
        if name == "main":
            self.rows += len(piece)
        if name == "overrides":
            self._add_overrides(zip(map(str, piece["row"]), piece["periods"].tolist(), strict=True))
        if name != "status":
            return
        self.series += len(piece)
        for column, counts in (("status", self.statuses), ("flags", self.flags)):
            codes, labels = pd.factorize(piece[column])
            for code, label in enumerate(labels):
                if not label:
                    continue
                rows = np.flatnonzero(codes == code)
                ids = id_text(piece["unique_id"].iloc[rows[:_EXAMPLES]]).to_pylist()
                for word in label.split(","):
                    _count(counts, word.strip(), len(rows), ids)

    def add(self, other: "Digest") -> None:
        self.series += other.series
        self.rows += other.rows
        for counts, more in ((self.statuses, other.statuses), (self.flags, other.flags)):
            for word, entry in more.items():
                _count(counts, word, entry["count"], entry["ids"])
        self._add_overrides(other.overrides.items())

    def _add_overrides(self, periods: Iterable[tuple[str, int]]) -> None:
        for row, count in periods:
            self.overrides[row] = self.overrides.get(row, 0) + count


@dataclass
class Summary(Digest):
    """What one run did. `series` were worked on, and `rows` are in the main table."""

    verb: str = ""
    settled: Json = field(default_factory=dict)
    """`freq`, `by_age`, `as_of` and `gaps`, as given or inferred for the input."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    outputs: dict[str, str] = field(default_factory=dict)
    partitions: int = 1
    resumed: int = 0
    """How many partitions an earlier, interrupted run had finished."""
    seconds: float = 0.0
    since: Json | None = None
    """How many series `moved`, are `new` and are `gone`, and the first `changes`.

    Since a forecast it also has the `total` before and after, and how the `latest` sales fell.
    """

    @property
    def failed(self) -> int:
        """How many series have a status other than ok, inactive and pre_launch."""
        return sum(entry["count"] for name, entry in self.statuses.items() if name not in SOUND)

    def to_json(self) -> Json:
        return {"format": FORMAT, "version": __version__, "failed": self.failed} | asdict(self)

    @classmethod
    def from_json(cls, saved: Json) -> "Summary":
        """Also takes a table's `attrs["summary"]`."""
        return cls(**{name: saved[name] for name in cls.__dataclass_fields__ if name in saved})

    def lines(self) -> list[str]:
        """Plain text, with no control characters whatever the ids hold."""
        lines = self.headlines()
        for kind, counts in (("Status", self.statuses), ("Flag", self.flags)):
            for name, entry in sorted(counts.items(), key=lambda item: -item[1]["count"]):
                ids = ", ".join(entry["ids"] + ["..."] * (entry["count"] > len(entry["ids"])))
                lines.append(f"{kind} {name}: {entry['count']:,}" + f" ({ids})" * (name != "ok"))
        lines += self._since_lines() + self.notes + [f"Warning: {text}" for text in self.warnings]
        lines += [f"Wrote {path}" for path in self.outputs.values() if path != "-"]
        return ["".join(c if c.isprintable() else repr(c)[1:-1] for c in line) for line in lines]

    def headlines(self) -> list[str]:
        took = f"{self.verb}: {self.series:,} series, {self.rows:,} rows, {self.seconds:.1f} s"
        if self.partitions > 1:
            took += f", in {self.partitions:,} partitions"
        if self.resumed:
            took += f" ({self.resumed:,} from an interrupted run)"
        lines = [took]
        if self.settled:
            freq, as_of = self.settled["freq"], self.settled["as_of"]
            when = "each series by its own age" if as_of is None else f"as of {as_of}"
            lines.append(f"Periods: {freq or 'numbered'}, {when}")
        return lines

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def _since_lines(self) -> list[str]:
        if self.since is None:
            return []
        moved, new, gone = (self.since[name] for name in ("moved", "new", "gone"))
        lines = [f"Since {self.since['path']}: {moved:,} moved, {new:,} new, {gone:,} gone"]
        if total := self.since.get("total"):
            lines.append(f"  All, over the periods that both cover: {_from_to(total)}")
        lines += _first_of(
            [f"  {x['unique_id']}: {x['what']} {_from_to(x)}" for x in self.since["changes"]]
        )
        if (latest := self.since.get("latest")) and latest["compared"]:
            lines.append(
                f"In {latest['ds'] or 'their last period'}, {latest['outside']:,} of "
                f"{latest['compared']:,} sold outside their {latest['level']:g}% interval"
            )
            lines += _first_of(
                [
                    f"  {x['unique_id']}: sold {_shown(x['y'])}, "
                    f"not {_shown(x['lo'])} to {_shown(x['hi'])}"
                    for x in latest["products"]
                ]
            )
        return lines


def _from_to(change: Json) -> str:
    return f"{_shown(change['before'])} -> {_shown(change['after'])}"


def _shown(value: str | float | None) -> str:
    if value is None or isinstance(value, str):
        return value or "none"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _first_of(lines: list[str]) -> list[str]:
    return lines[:_CHANGES_SHOWN] + ["  ..."] * (len(lines) > _CHANGES_SHOWN)


def check_printed_summary(path: OutputPath | None, tables: Iterable[object]) -> None:
    """Refuse a summary on standard output if any of the places of `tables` is that too."""
    if str(path) == "-" and "-" in map(str, tables):
        raise InputError(
            "The summary and a table would both go to standard output: give one of them a file."
        )


def write_summary(summary: Summary, path: OutputPath) -> None:
    """As JSON, to a file or to standard output for "-"."""
    text = json.dumps(summary.to_json(), indent=2) + "\n"
    if str(path) == "-":
        sys.stdout.write(text)
        return
    with replacing(path) as draft:
        draft.write_text(text, "utf-8")


def _count(counts: Counts, name: str, count: int, ids: list[str]) -> None:
    entry = counts.setdefault(name, {"count": 0, "ids": []})
    entry["count"] += count
    entry["ids"] = (entry["ids"] + ids)[:_EXAMPLES]
