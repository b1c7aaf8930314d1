"""A job with no model, and sales for it, so that the machinery around jobs is tested quickly."""

import os
import signal
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from jaxdiff.batch import run
from jaxdiff.data.ragged import owners
from jaxdiff.data.usage import Usage
from jaxdiff.options import DataOptions, RunOptions


@dataclass(frozen=True)
class Toy:
    """Forecasts each series' total, times something learnt from the sample in its order."""

    h: int = 2
    learnt: float | None = None
    fatal: str | None = None
    """A file. The process that manages to delete it kills itself."""
    verb = "toy"
    sample_size = 7
    sample_per_group = 0
    attributes = ("group",)
    rows_per_value = 1.0
    usage = Usage()

    @property
    def notes(self):
        return [f"Learnt {self.learnt:.6f}."]

    def to_json(self):
        return {"h": self.h, "seed": 3, "prior": {"learnt": self.learnt}, "fatal": self.fatal}

    @classmethod
    def from_json(cls, saved):
        return cls(saved["h"], saved["prior"]["learnt"], saved["fatal"])

    def learn_shared(self, sample, on_cpu=False):
        return replace(self, learnt=float(totals(sample) @ np.arange(1, len(sample) + 1)))

    def save_shared(self, learnt):
        pass

    def check_size(self, series, returned):
        pass

    def finish_sums(self, sums):
        return sums

    def remarks(self, summary):
        return [], []

    def start_worker(self):
        pass

    def run(self, panel, progress):
        for half in np.array_split(np.arange(len(panel)), 2):
            part = panel.take(half)
            total = totals(part)
            series = np.repeat(np.arange(len(part)), self.h)
            ahead = part.origin[series] + np.tile(np.arange(1, self.h + 1), len(part))
            main = {"unique_id": part.ids.take(series), "ds": part.calendar.to_ds(ahead)}
            yield "main", pd.DataFrame(main | {"toy": total[series] * self.learnt})
            self.perhaps_die()
            status = np.select(
                [part.lengths == 0, part.lengths < 3], ["pre_launch", "too_short"], "ok"
            )
            fits = pd.DataFrame(
                {
                    "unique_id": part.ids,
                    "status": pd.Categorical(status),
                    "flags": np.select([total > 90, total > 60], ["big,huge", "big"], ""),
                    "t_star": total,
                    "launch": part.calendar.to_ds(part.launch),
                }
            )
            yield "fits", fits
            yield "status", fits
            progress((half[-1] + 1) / len(panel) if len(half) else 1)

    def perhaps_die(self):
        try:
            Path(self.fatal or "/no/such/file").unlink()
        except FileNotFoundError:
            return
        os.kill(os.getpid(), signal.SIGKILL)


def totals(panel):
    return np.bincount(owners(panel.offsets), np.nan_to_num(panel.values), len(panel))


def sales(count=60, seed=0):
    """Weekly sales of all ages up to one last date, shuffled."""
    rng = np.random.default_rng(seed)
    lengths = rng.integers(1, 20, count)
    back = np.concatenate([np.arange(length) for length in lengths])
    frame = pd.DataFrame(
        {
            "unique_id": np.repeat([f"sku{i}" for i in range(count)], lengths),
            "ds": np.datetime64("2024-06-03", "us") - back * np.timedelta64(7, "D"),
            "y": rng.integers(1, 12, len(back)).astype(float),
        }
    )
    return frame.sample(frac=1, random_state=seed).reset_index(drop=True)


def toy_run(source, output=None, job=None, data=None, sides=None, progress=None, **options):
    options = RunOptions(output=output, progress=progress, **{"partition_rows": 150} | options)
    data = DataOptions(**data or {})
    return run(job or Toy(), source, data, options, side_tables=sides)


def interrupt(source, output, **options):
    def press_ctrl_c(done, total):
        if done > total * 0.6:
            raise KeyboardInterrupt

    with suppress(KeyboardInterrupt):
        toy_run(source, output, progress=press_ctrl_c, **options)
        raise AssertionError("The run was not interrupted.")


def assert_same_rows(table, expected):
    def plain(frame):
        keys = [name for name in ("unique_id", "cutoff", "ds") if name in frame]
        texts = [name for name in frame if frame[name].dtype.kind in "OU"]
        frame = frame.astype(dict.fromkeys(texts, str))
        return frame.sort_values(keys).reset_index(drop=True)

    pd.testing.assert_frame_equal(plain(table), plain(expected), rtol=1e-6)


def listing(folder):
    return sorted(path.name for path in folder.iterdir())
