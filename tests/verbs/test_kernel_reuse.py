"""A second call, like a second partition, finds all its kernels compiled."""

import pytest

from jaxdiff.engine import kernels
from jaxdiff.models.curves.bass import Bass
from jaxdiff.models.curves.tigo import Tigo
from jaxdiff.models.curves.tigo_ets import TigoEts
from tests.released import cases


@pytest.mark.parametrize(
    "name", ["forecast", "prior-peak", *(f"prior-forecast-{model}" for model in cases.MODELS)]
)
def test_a_second_call_makes_no_kernel(name, tmp_path):
    case = cases.cases("numbered")[name]
    cases.run(case, tmp_path)
    known = set(kernels.KERNELS)
    cases.run(case, tmp_path)
    assert set(kernels.KERNELS) == known


def test_only_built_in_curves_of_one_class_share_kernels():
    class Own(Bass):
        """It might hold anything."""

    own = Own()
    assert len({Bass(), Bass(), Tigo(), TigoEts(), own, own, Own()}) == 5
