"""Lowering for CUDA needs no GPU. It shows that a kernel lowers, and nothing about its speed."""

import hashlib
import os
import re
from pathlib import Path

import jax

from jaxdiff.engine import kernels, runtime

_CALLBACK = re.compile(r"custom_call @\w*callback|stablehlo\.(send|recv|infeed|outfeed)")
_checked = set()
CLAIMS = "JAXDIFF_TEST_CLAIMS"


def _claim(key):
    """False if another worker of this run checks the same kernel."""
    if (folder := os.environ.get(CLAIMS)) is None:
        return True
    name = hashlib.sha256(re.sub(r" at 0x\w+", "", repr(key)).encode()).hexdigest()
    try:
        Path(folder, name).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def assert_kernels_lower_for_cuda():
    """Checks each kernel that this process has compiled, and returns how many there are."""
    with runtime.running_on():
        for key in kernels.KERNELS.keys() - _checked:
            _checked.add(key)
            if not _claim(key):
                continue
            kernel = kernels.KERNELS[key]
            exported = jax.export.export(jax.jit(kernel.function), platforms=["cuda"])
            assert not _CALLBACK.search(exported(*kernel.shapes).mlir_module()), key
    return len(_checked & kernels.KERNELS.keys())
