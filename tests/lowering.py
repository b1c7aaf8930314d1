"""Lowering for CUDA needs no GPU. It shows that a kernel lowers, and nothing about its speed."""

import re

import jax

from jaxdiff.engine import kernels, runtime

_CALLBACK = re.compile(r"custom_call @\w*callback|stablehlo\.(send|recv|infeed|outfeed)")
_checked = set()


def assert_kernels_lower_for_cuda():
    """Checks each kernel that this process has compiled, and returns how many there are."""
    with runtime.running_on():
        for key in kernels.KERNELS.keys() - _checked:
            kernel = kernels.KERNELS[key]
            exported = jax.export.export(jax.jit(kernel.function), platforms=["cuda"])
            assert not _CALLBACK.search(exported(*kernel.shapes).mlir_module()), key
            _checked.add(key)
    return len(_checked)
