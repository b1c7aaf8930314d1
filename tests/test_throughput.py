import json

import pytest

from jaxdiff import InputError
from jaxdiff.cli.bench import measure


def test_each_case_gets_its_rates_and_its_quality():
    found = measure(models=["bass"], lengths=[12, 20], batches=[50], precisions=["float64"])
    assert json.loads(json.dumps(found, allow_nan=False)) == found
    assert {"processor", "cores", "jax"} <= found["machine"].keys()
    assert [row["length"] for row in found["rows"]] == [12, 20]
    for row in found["rows"]:
        assert min(row["fits_per_s"], row["refits_per_s"], row["origins_per_s"]) > 0
        assert row["as_good_as_scipy"] == 1


def test_a_model_that_is_no_curve_is_refused():
    with pytest.raises(InputError, match="not 'auto'"):
        measure(models=["auto"])
