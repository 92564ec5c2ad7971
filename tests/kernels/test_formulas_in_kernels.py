"""A compiled formula has the value that NumPy gives it, and its numbers are no part of its code."""

import numpy as np
import pytest
from support import box, in_kernel, long

import hydro
from hydro.formulas.functions import FUNCTIONS
from hydro.formulas.lowering import Lowered
from hydro.formulas.parser import Parser
from hydro.kernels.rows import row_kernel

X, Y = np.random.default_rng(16).uniform(-3, 3, (2, 500)).round(2)
X[:5], Y[:5] = [0, 1, -1, 2, np.nan], [0, 1, 0, -1, 1]
CURVE = "".join(f"where(x < {n / 8 - 2}, {n} * abs(y)^{0.3 * n - 5:.1f}, " for n in range(40))


def assert_as_numpy(text):
    formula = Parser(text, {"k": 1.5}, ["x", "y", "t"]).formula
    lowered = Lowered(formula)
    lowered.set_time(0.25)
    (found,) = in_kernel(lambda law, x, y: law(x=x, y=y), lowered.law, X, Y)
    expected = formula({"x": X, "y": Y, "t": 0.25})
    np.testing.assert_allclose(found, expected, 2e-14, 1e-15, err_msg=text)


@pytest.mark.parametrize("form", ["{}", long("where(x < y, {}, 7)")])
def test_every_function(form):
    for name, function in FUNCTIONS.items():
        arguments = ["x", "y", "k"][: max(function.least, min(function.most, 3))]
        assert_as_numpy(form.format(f"{name}({', '.join(arguments)})"))


@pytest.mark.parametrize(
    "text",
    [
        "x^2 * abs(y)^-0.75 + 1e3 * abs(x)^3.5",
        "x^k",
        "y^-3 * x^0.5",
        "(x < y <= 2) + (not x or y > 1 and x != 2) - (x == y)",
        "exp(-t * k) * x % y",
        "noise() + noise(3)",
        "where(x > 0, where(y > 0, log(x * y), sqrt(x)), exp(y))",
        pytest.param(f"{CURVE}x{')' * 40}", id="a curve of forty pieces"),
    ],
)
def test_whole_formulas(text):
    assert_as_numpy(text)


@pytest.mark.parametrize("method", ["eulerian", "lagrangian"])
def test_other_parameters_compile_nothing(method):
    physics = {"conductivity": "a * temperature^n", "cooling": "3e-2 * a * density^n * (1 + t)"}
    setup = box([8], {"density": 1, "pressure": "2 + x"}, 0.01, "wall", physics=physics)
    if method == "eulerian":
        setup["mesh"]["x"]["boundary"] = {"state": {"density": 1, "pressure": "2 + a * sin(n*t)"}}
    counts, results = [], set()
    for a, n, gamma in [(1e-3, 2, 1.4), (2e-3, 0.7, 1.6), (5e-4, 1, 2)]:
        changes = {"parameters": {"a": a, "n": n}, "physics.gamma": gamma, "scheme.method": method}
        results.add(hydro.run(setup, changes)["pressure"].sum())
        counts.append(row_kernel.cache_info().misses)
    assert len(results) == 3 and counts[0] == counts[-1]
