"""Kernels compiled as users get them. In most other tests a CPU's tiles are left unoptimised."""

import pandas as pd
import pytest

import jaxdiff
from tests.released import cases, frames, stored
from tests.samples import noisy_panel

pytestmark = pytest.mark.optimised


@pytest.mark.parametrize("name", ["fit-bass", "peak", "forecast-tigo-ets", "prior-forecast-auto"])
def test_the_released_values_hold(name, tmp_path):
    case = cases.with_released_default(cases.cases("numbered")[name])
    tables, _ = cases.run(case, tmp_path)
    released = stored.expected("values")[f"{name}/numbered"]["main"]
    frames.assert_keeps_values(tables["main"], released, cases.tolerance(case))


@pytest.mark.parametrize("model", ["bass", "tigo-ets"])
def test_a_fit_does_not_depend_on_its_place_in_a_vector(model):
    sales = noisy_panel(150)
    whole = jaxdiff.fit(sales, model=model).set_index("unique_id")
    for chosen in (whole.index[1::3], whole.index[-1:]):
        part = jaxdiff.fit(sales[sales.unique_id.isin(chosen)], model=model).set_index("unique_id")
        pd.testing.assert_frame_equal(part, whole.loc[chosen], rtol=1e-12)
