"""Seeded properties of the whole formula language: units, definitions and tables together."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import box, in_kernel, long

import hydro
from hydro.config.setup import load_setup
from hydro.formulas.lowering import Lowered

PIECES = [
    *"x()+-*/^<,. 012eTGKc",
    *("1e999", "1e-3", "0.5", "where(", "sqrt(", "exp(", "min(", "noise(", " if ", " else "),
    *("pc", "km/s", "cm^-3", " g", "m_p", "k_B", " uG", "Msun", "\u00b5m", " erg", "^-", "^(1/0)"),
    *("density", "temperature", "t", "size", "one", "two", "f(", "ff(", "gust", "gust_x"),
]
TEXT = st.one_of(st.text(max_size=9), st.lists(st.sampled_from(PIECES), max_size=7).map("".join))
TABLE = {"file": "f.dat", "input": 1, "output": 2, "log10": ["input", "output"]}
VALUES = dict(
    zip(
        ("density", "temperature", "x"),
        np.random.default_rng(5).lognormal(0, 1, (3, 99)),
        strict=True,
    )
)


@pytest.fixture
def setup():
    knots = np.linspace(-3, 3, 23)
    np.savetxt("f.dat", np.c_[knots, np.sin(knots)])
    np.savetxt("ff.dat", [(a, b, 2 + np.sin(a * b)) for a in (0, 1, 3, 9) for b in (0.5, 1, 4)])
    found = box([8], {"density": 1, "pressure": 1}, 1, units="cgs", parameters={"size": "2 cm"})
    return found | {
        "physics": {"mean_molecular_weight": 1},
        "definitions": {"one": "x / size", "two": "1 + one^2 + density / (1 g/cm^3)"},
        "tables": {"f": dict(TABLE), "ff": {"file": "ff.dat", "input": [1, 2], "output": 3}},
        "random_fields": {"gust": {"wavenumbers": [1, 2], "slope": -2}},
    }


@pytest.mark.parametrize(
    "key",
    [
        *("physics.cooling", "initial.velocity_x", "time.end", "definitions.one"),
        *("parameters.size", "tables.f.input_unit", "physics.sources.energy"),
    ],
)
@pytest.mark.parametrize("count", [60, long(1500)])
def test_any_text_gives_a_value_or_a_setup_error(setup, key, count):
    @settings(max_examples=count)
    @given(TEXT)
    def check(text):
        with contextlib.suppress(hydro.SetupError):
            found = load_setup(setup, {"physics.heating": "two * f(1)", key: text})
            assert 0 < found.time.end < np.inf
            for law in (*found.laws, found.initial.get("velocity_x") or found.physics.heating):
                assert law(VALUES | {"t": 0.5}).dtype == np.float64

    check()


def grown(*forms):
    """Formulas that are positive, so that no sum cancels."""
    leaves = ["temperature / K", "density * cc / g", "two", "one", "2.5", "(3 km) / (2e5 cm)"]
    return st.recursive(
        st.sampled_from(leaves),
        lambda inner: st.builds(str.format, st.sampled_from(forms), inner, inner),
        max_leaves=8,
    )


PRODUCTS = ("({}) * ({})", "({}) / ({})", "({})^0.7", "({})^-1.5", "sqrt({})", "f({})")
OTHERS = ("{} + {}", "ff({}, {})", "where(one < 0.5, {}, {})", "tanh({})", "max({}, {} + t / s)")


@pytest.mark.parametrize("count", [12, long(250)])
def test_the_compiled_value_is_numpys(setup, count):
    @settings(max_examples=count)
    @given(grown(*PRODUCTS, *OTHERS))
    def check(text):
        formula = load_setup(setup, {"physics.cooling": text}).physics.cooling
        lowered = Lowered(formula)
        lowered.set_time(0.5)
        (found,) = in_kernel(
            lambda law, *values: law(**dict(zip(VALUES, values, strict=True))) + 0 * values[0],
            lowered.law,
            *VALUES.values(),
        )
        np.testing.assert_allclose(found, formula(VALUES | {"t": 0.5}), 1e-12, err_msg=text)

    check()


@pytest.mark.parametrize("count", [8, long(120)])
def test_a_products_power_is_its_derivative(setup, count):
    @settings(max_examples=count)
    @given(grown(*PRODUCTS))
    def check(text):
        formula = load_setup(
            setup, {"physics.cooling": f"temperature / K * {text}"}
        ).physics.cooling
        lowered = Lowered(formula)
        value, power = in_kernel(
            lambda law, *values: (
                law.with_power(("temperature",), **dict(zip(VALUES, values, strict=True)))
                + 0 * values[0]
            ),
            lowered.law,
            *VALUES.values(),
        )
        warmer = formula(VALUES | {"temperature": VALUES["temperature"] * (1 + 1e-7)})
        np.testing.assert_allclose(value, formula(VALUES), 1e-12, err_msg=text)
        np.testing.assert_allclose(power, 1e7 * np.log(warmer / value), 1e-5, 1e-5, err_msg=text)

    check()
