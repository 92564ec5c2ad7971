"""The step's kernels do their arithmetic on whole vectors, as LLVM's output shows."""

import json
import os
import subprocess
import sys

import pytest
from llvmlite import binding
from support import long

# A kernel from the cache has no LLVM output to read, so this runs with an empty cache.
COUNT = r"""
import json, re
import hydro
from hydro.kernels import cache

for name, choice in (("implosion", "ppm"), ("orszag_tang", "muscl")):
    hydro.Simulation(name, {"mesh.x.cells": 16, "scheme.reconstruction": choice}).step()
counts = {}
for name, kernel in cache._loaded.items():
    if "Layout" in name:
        types = re.findall(r"= f(?:add|sub|mul|div) (<\d+|double)", kernel.inspect_llvm())
        counts[name] = [len(types) - types.count("double"), types.count("double")]
print(json.dumps(counts))
"""
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"}


@pytest.mark.parametrize("processor", [{}, long(AVX2)], ids=["native", "avx2"])
def test_the_kernels_of_a_step_are_vectorised(processor, tmp_path):
    if processor and not binding.get_host_cpu_features().get("avx2"):
        pytest.skip("this processor has no AVX2")
    environment = os.environ | processor | {"HYDRO_CACHE": str(tmp_path / "cache")}
    output = subprocess.check_output([sys.executable, "-c", COUNT], env=environment)
    counts = json.loads(output)
    assert max(vector for vector, _ in counts.values()) > 200  # HLLD is among them
    # What is the same for all cells, such as gamma - 1, is rightly worked out once as a scalar.
    assert not {name: n for name, n in counts.items() if n[1] > 4 + n[0] / 10}
