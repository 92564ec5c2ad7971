import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hydro.formulas.parser import Parser

CONSTANTS = {"pi": math.pi, "lambda": 2.0, "G": 3.0, "g": 5.0}


def parse(*arguments):
    return Parser(*arguments).formula


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2^3^2", 512),
        ("-2^2 + 2*3^2", 14),
        ("1d-3 + 1E3 + .5 + 0100", 1100.501),
        ("−5\u00a0/ 2", -2.5),
        ("lambda * G - g", 1),
        ("SIN(Pi/2)", 1),
        ("(1 < 2 <= 2) + (1 < 3 < 2) - (2 > 1)", 0),
        ("where(1 > 2 or not 0 and 1, min(4, 2, 3), max(1, 7))", 2),
        ("mod(-1, 3) + 7 % 4", 5),
        ("erf(0) + atan2(1, 0)", math.pi / 2),
        ("e^2 + math.e", math.exp(2) + math.e),
        ("sech(1) * cosh(1) + coth(2) * tanh(2) + sec(0) + csc(pi/2) + cot(pi/4)", 5),
        ("heaviside(-2) + 2*heaviside(3) + 4*heaviside(0) + 8*heaviside(0, 1)", 12),
        ("np.sin(numpy.pi / 2) + np.maximum(2, 1) + np.clip(7, 0, 4) + np.power(2, 3)", 15),
        ("(1 if G > g else 2 if 0 else 3) * 2", 6),
        ("1_000 + 1_000.250_000e1", 11002.5),
        ("fmod(-1, 3)", -1),
    ],
)
def test_values(text, value):
    assert parse(text, CONSTANTS)() == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sine(1)", "Did you mean 'sin'"),
        ("lamda", "Did you mean 'lambda'"),
        ("pi.real", "'.' cannot stand"),
        ("__import__('os')", "cannot stand"),
        ("open(1)", "unknown function"),
        ("[1][0]", "cannot stand"),
        ("2 pi", "Write every operator"),
        ("2(3)", "operator is missing"),
        ("1,4", "decimal point"),
        ("where(1, 2)", "takes 3"),
        ("(1", "do not pair"),
        ("1 if 2", "yes if test else no"),
        ("1 > 0 ? 1 : 2", "write where"),
        ("np.random.rand()", "noise"),
        ("np.load(1)", "unknown function"),
        ("E^2", "unknown name"),
        ("1.4_8", "three digits"),
        ("np.max(1, 0)", "over an array"),
        ("noise()", "only stand in a field"),
        ("1+" * 6000 + "1", "at most 10000"),
        ("-" * 3000 + "1", "200"),
        ("(" * 3000 + "1" + ")" * 3000, "200"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, words):
    with pytest.raises(ValueError, match=words):
        parse(text, CONSTANTS)


def test_noise_depends_on_place_seed_and_field_only():
    x = np.linspace(0, 1, 20_000)

    def noise(text="noise()", salt="a", x=x):
        return parse(text, {}, ["x"], salt)({"x": x})

    assert np.array_equal(noise()[700:], noise(x=x[700:]))
    assert abs(noise()).max() <= 1 and noise().var() == pytest.approx(1 / 3, rel=0.02)
    for other in (
        noise(salt="b"),
        noise("noise(1)"),
        np.roll(noise(), 1),
        noise("0*noise() + noise()"),
    ):
        assert abs(np.corrcoef(noise(), other)[0, 1]) < 0.03


ARITHMETIC = st.recursive(
    st.floats(0.1, 10).map(repr),
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*"), inner),
        st.builds("({}) / 3".format, inner),
        st.builds("-abs({}) ** 2".format, inner),
        st.builds("max({}, {})".format, inner, inner),
    ),
    max_leaves=12,
)


@given(ARITHMETIC)
def test_arithmetic_agrees_with_python(text):
    assert parse(text.replace("**", "^"), {})() == pytest.approx(eval(text), rel=1e-9, abs=1e-6)


PIECES = [
    *"x()+-*/^<>=,.%[]_:' 019e",
    "**",
    "and",
    "not",
    "where(",
    "sin(",
    "noise(",
    "1e999",
    " if ",
    " else ",
    "np.",
    "//",
]


@settings(max_examples=1500)
@given(st.one_of(st.text(), st.lists(st.sampled_from(PIECES), max_size=12).map("".join)))
def test_any_text_gives_numbers_or_a_value_error(text):
    try:
        formula = parse(text, CONSTANTS, ["x"])
    except ValueError:
        return
    assert formula({"x": np.linspace(-1, 1, 3)}).dtype == np.float64
