"""The made-up lives, the variants of real ones, and the script that trains on both."""

import json
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from jaxdiff.data.ragged import offsets_of
from jaxdiff.forecasters.network.history import TrainingSeries
from jaxdiff.forecasters.network.pretrained import shipped
from jaxdiff.forecasters.network.pretrained.corpus import variants
from jaxdiff.forecasters.network.pretrained.draws import autoregression
from jaxdiff.forecasters.network.pretrained.generator import made_up_lives

SCRIPT = Path(__file__).parents[2] / "scripts" / "pretrain.py"


def rows(lives):
    return np.split(lives.values, lives.offsets[1:-1])


def test_the_autoregression_is_scipys_filter():
    noise, memory = np.random.default_rng(0).normal(size=(3, 77)), np.array([-0.3, 0.0, 0.95])
    expected = [
        lfilter([np.sqrt(1 - a * a)], [1, -a], x) for a, x in zip(memory, noise, strict=True)
    ]
    np.testing.assert_allclose(autoregression(noise, memory[:, None]), expected, atol=1e-12)


def test_made_up_lives_are_seeded_and_run_from_a_sale_to_a_sale():
    first, again, other = (made_up_lives(300, np.random.default_rng(seed)) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.values, again.values)
    assert not np.array_equal(first.length, other.length)
    assert all(y[0] > 0 and y[-1] > 0 and len(y) >= 3 for y in rows(first))
    assert np.isfinite(first.sales).all()
    assert first.sales.min() == 0


def test_made_up_lives_are_of_every_kind():
    lives = [np.nan_to_num(y) for y in rows(made_up_lives(3000, np.random.default_rng(0)))]
    kinds = {
        "short": lambda y: len(y) < 20,
        "long": lambda y: len(y) > 1000,
        "launch spike": lambda y: y.argmax() < 3 and len(y) > 20,
        "late peak": lambda y: y.argmax() > 0.6 * len(y),
        "steep": lambda y: y.max() > 1000 * y[:3].max(),
        "plateau": lambda y: len(y) > 20 and np.median(y) > 0.5 * y.max(),
        "abrupt end": lambda y: y[-1] > 0.5 * y.max(),
        "slow counts": lambda y: (y % 1 == 0).all() and y.mean() < 2,
        "large with zeros": lambda y: y.mean() > 50 and (y == 0).mean() > 0.1,
        "fractions": lambda y: (y % 1 > 0).any(),
    }
    shares = {name: np.mean([holds(y) for y in lives]) for name, holds in kinds.items()}
    assert {name: share for name, share in shares.items() if not 0.005 < share < 0.7} == {}


def test_a_variant_sums_its_own_series_periods():
    real = [np.arange(1.0, 61), 1000 * np.arange(1.0, 10), np.array([7e9, 7e9])]
    series = TrainingSeries(np.concatenate(real), offsets_of(np.array([60, 9, 2])), np.arange(3))
    allowed = {
        tuple(y[first : first + (len(y) - first) // span * span].reshape(-1, span).sum(1))
        for y in real[:2]
        for first in range(len(y) - 7)
        for span in (1, 2)
    }
    made = rows(variants(series, 400, np.random.default_rng(0)))
    plain = [y for y in made if tuple(y) in allowed]
    assert 0.5 < len(plain) / len(made) < 0.7, "the rest have noise added"
    assert {np.diff(y)[0] for y in plain} == {1, 4, 1000}


def run_script(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [str(SCRIPT), *map(str, arguments)])
    monkeypatch.setattr("logging.Logger.setLevel", lambda *_: None)
    monkeypatch.setattr("logging.basicConfig", lambda **_: None)
    runpy.run_path(str(SCRIPT), run_name="__main__")


def test_the_script_names_missing_data(tmp_path, monkeypatch):
    with pytest.raises(SystemExit, match="flu_waves"):
        run_script(monkeypatch, tmp_path, "--output", tmp_path / "networks.json")


def test_the_script_trains_the_same_from_the_same_seed(tmp_path, monkeypatch, frame, products):
    for name in ("corpus/github_topics", "corpus/flu_waves", "panels/names", "panels/mobile"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        frame(products(5, 0)).to_parquet(tmp_path / f"{name}.parquet")
    brief = "--rounds 1 --parts 2 --examples-per-part 200 --steps-per-round 50 --batch 16"
    for name in ("first", "again"):
        run_script(monkeypatch, tmp_path, "--output", tmp_path / name, *brief.split())
    assert (tmp_path / "first").read_bytes() == (tmp_path / "again").read_bytes()
    assert json.loads((tmp_path / "first").read_text())["made_with"]["rounds"] == 1
    # The output layer starts at 0.
    assert abs(shipped.read(tmp_path / "first").ensemble.members["w_out"]).max() > 0.01
