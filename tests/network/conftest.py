import numpy as np
import pandas as pd
import pytest

import jaxdiff


def _frame(series):
    ids = np.repeat(np.arange(len(series)), [len(y) for y in series])
    ages = np.concatenate([np.arange(len(y)) + 1 for y in series])
    return pd.DataFrame({"unique_id": ids, "ds": ages, "y": np.concatenate(series)})


def _lives(count, seed):
    """[series, period] sales that rise, and fall to almost nothing within 48 periods."""
    rng, ages = np.random.default_rng(seed), np.arange(1, 49)
    peak = rng.uniform(8, 16, (count, 1))
    logs = rng.uniform(5, 8, (count, 1)) + 4 * (np.log(ages / peak) + 1 - ages / peak)
    logs += rng.normal(0, 0.2, logs.shape) + rng.normal(0, 0.06, logs.shape).cumsum(1)
    return np.exp(logs)


@pytest.fixture(scope="session")
def frame():
    return _frame


@pytest.fixture(scope="session")
def products():
    return _lives


@pytest.fixture(scope="session")
def prior():
    return jaxdiff.learn(_frame(_lives(40, 0)), h=12)


@pytest.fixture(scope="session")
def unseen():
    """New products, the age at which each is cut, and their sales until then."""
    whole, ages = _lives(600, 1), np.arange(600) % 30 + 1
    return whole, ages, _frame([y[:n] for y, n in zip(whole, ages, strict=True)])
