"""The vector forms of exp, log and their kin."""

import os
import subprocess
import sys
from decimal import Context, Decimal

import numpy as np
import pytest
from support import ROOT, in_kernel

from hydro.kernels import elementary

RANDOM = np.random.default_rng(16)
COUNT = 20_000
DECADES = 10.0 ** RANDOM.uniform(-300, 300, COUNT)
NEAR_ONE = 1 + RANDOM.uniform(-0.5, 1, COUNT) * 10.0 ** RANDOM.integers(-12, 1, COUNT)
SIGNED = RANDOM.uniform(-7, 7, COUNT) * 10.0 ** RANDOM.integers(-12, 3, COUNT)
SPECIAL = np.array([0, -0.0, 1, -1, 2, 0.5, -3, 5e-324, 1e-310, 1e308, 709, -740, -800, 1e6])
SPECIAL = np.concatenate([SPECIAL, [np.inf, -np.inf, np.nan]])
ARGUMENTS = {
    **dict.fromkeys(["exp", "expm1", "tanh"], SIGNED),
    **dict.fromkeys(["sin", "cos"], np.concatenate([SIGNED, 100 * SIGNED])),
    **dict.fromkeys(["log", "log2", "log10"], np.concatenate([DECADES, NEAR_ONE])),
    "log1p": np.concatenate([DECADES, NEAR_ONE - 1]),
}


def ulps(found, exact):
    return float(np.max(abs(found - exact) / np.spacing(abs(exact.astype(float)))))


@pytest.mark.parametrize("name", ARGUMENTS)
def test_errors_are_a_few_units_in_the_last_place(name):
    x, reference = ARGUMENTS[name], getattr(np, name)
    (found,) = in_kernel(getattr(elementary, name), np.concatenate([SPECIAL, x]))
    assert ulps(found[len(SPECIAL) :], reference(x.astype(np.longdouble))) <= 3
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(found[: len(SPECIAL)], reference(SPECIAL), 1e-15)


def test_powers_keep_that_error_however_large_the_result():
    x = np.concatenate([DECADES[:1000], NEAR_ONE[:1000]])
    y = RANDOM.uniform(-1, 1, len(x)) * np.minimum(300 / abs(np.log10(x)), 1000 * x[::-1] ** 0.02)
    exact = [float(Context(40).power(Decimal(a), Decimal(b))) for a, b in zip(x, y, strict=True)]
    assert ulps(in_kernel(elementary.power, x, y)[0], np.array(exact)) <= 3
    x, y = (one.ravel() for one in np.meshgrid(SPECIAL, SPECIAL))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(in_kernel(elementary.power, x, y)[0], x**y, 1e-15)


def test_decades_are_whole_numbers():
    whole = np.arange(-22.0, 23)
    assert list(in_kernel(elementary.log10, np.array([float(f"1e{n:.0f}") for n in whole]))[0]) == [
        *whole
    ]


DIGEST = """
import hashlib, numpy as np
from support import in_kernel
from hydro.kernels import elementary as e, machine_code
x = np.linspace(1e-3, 40, 10_001)
every = lambda x: (e.exp(x), e.expm1(-x), e.log(x), e.log10(x), e.power(x, x), e.sin(x), e.tanh(x))
print(machine_code.LANES, hashlib.sha256(in_kernel(every, x).tobytes()).hexdigest())
"""


def test_the_width_of_a_vector_changes_no_bit():
    found = {}
    for lanes in (2, 4, 8):
        program = f"import hydro.kernels.machine_code as m; m.LANES = {lanes}{DIGEST}"
        environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")}
        used, found[lanes] = subprocess.check_output(
            [sys.executable, "-c", program], env=environment
        ).split()
        assert int(used) == lanes
    assert found[2] == found[4] == found[8]
