import jax
import pytest

import jaxdiff
from jaxdiff.engine import kernels
from tests.lowering import assert_kernels_lower_for_cuda
from tests.samples import noisy_panel


def test_the_default_kernels_lower_for_cuda_without_a_host_callback():
    """Those of all other tests are checked when the run ends: see conftest.py."""
    sales = noisy_panel(4)
    jaxdiff.forecast(sales, prior="weak")
    jaxdiff.peak(sales, draws=10, prior="weak")
    assert assert_kernels_lower_for_cuda() == len(kernels.KERNELS) > 5


def test_a_host_callback_would_be_caught(monkeypatch):
    def chatty(x):
        return jax.pure_callback(abs, x, x)

    shapes = (jax.ShapeDtypeStruct((), "float32"),)
    monkeypatch.setitem(kernels.KERNELS, "chatty", kernels.Kernel(chatty, shapes, None, None, 0))
    with pytest.raises((AssertionError, ValueError), match=r"chatty|lowering platform cuda"):
        assert_kernels_lower_for_cuda()
