"""Elementary functions on whole vectors, good to a few units in the last place.

They use only +, −, ×, ÷ and the bits of numbers, so they give the same bits on every processor and
width of vector. The few lanes that are out of their range, or not finite, go to the C library.
Arguments are reduced as in Cody and Waite (1980), and the rest is a Taylor series. Arrays are left
to NumPy.
"""

import decimal
import functools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from hydro.kernels.lanes import Lanes, bits_of, floor, from_bits, from_library, minimum, where
from hydro.kernels.tracing import Value

_ROUNDER = 1.5 * 2**52
"""Adding this leaves the nearest whole number in the last bits."""
_ONE, _ROOT_HALF, _TWO_52 = (int(bits_of(value)) for value in (1.0, 0.5**0.5, 2.0**52))


def _pieces(exact: Fraction, count: int, bits: int) -> list[float]:
    """Numbers that add up to a constant. All but the last are so short that multiples are exact."""
    pieces = []
    for _ in range(count - 1):
        fraction, exponent = math.frexp(float(exact))
        pieces.append(math.ldexp(math.trunc(fraction * 2**bits), exponent - bits))
        exact -= Fraction(pieces[-1])
    return [*pieces, float(exact)]


_LN2 = _pieces(Fraction(decimal.Context(40).ln(2)), 2, 32)
_HALF_PI = _pieces(Fraction("1.57079632679489661923132169163975144209858469968755"), 3, 33)


def _in_kernels(on_arrays: Callable[..., Lanes]) -> Callable[..., Callable[..., Lanes]]:
    def decorate(function: Callable[..., Lanes]) -> Callable[..., Lanes]:
        @functools.wraps(function)
        def choose(*operands: Lanes) -> Lanes:
            traced = [one for one in operands if isinstance(one, Value)]
            return (
                function(*map(traced[0].trace.lift, operands)) if traced else on_arrays(*operands)
            )

        return choose

    return decorate


def _unless(usual: Lanes, name: str, found: Lanes, *operands: Lanes) -> Lanes:
    return where(~usual, lambda: from_library(name, getattr(np, name, np.power))(*operands), found)


def polynomial(x: Lanes, coefficients: Sequence[Lanes]) -> Lanes:
    """Σ cₙxⁿ by Estrin's scheme, whose terms do not wait for each other as Horner's do."""
    if len(coefficients) == 1:
        return coefficients[0]
    pairs = [a + b * x for a, b in zip(coefficients[::2], coefficients[1::2], strict=False)]
    return polynomial(x * x, [*pairs, *coefficients[2 * len(pairs) :]])


def _leading(x: Lanes) -> Lanes:
    """The first 26 bits, so that the product of two is exact."""
    return from_bits(bits_of(x) & -(1 << 27))


def _exponential(x: Lanes, tail: Lanes | None = None) -> tuple[Lanes, Lanes]:
    """2ᵏ and eʳ − 1, where x + tail = k ln 2 + r."""
    rounded = (x if tail is None else x + tail) * (1 / math.log(2)) + (_ROUNDER + 1023)
    k = rounded - (_ROUNDER + 1023)
    r = (x - k * _LN2[0]) - (k * _LN2[1] if tail is None else k * _LN2[1] - tail)
    series = polynomial(r, [1 / math.factorial(n) for n in range(2, 14)])
    return from_bits(bits_of(rounded) << 52), r + (r * r) * series


def _logarithm(x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """k, f and c, where x = 2ᵏ(1 + f) and ln(1 + f) = 2 artanh(f/(2 + f)) = f − f²/2 + c."""
    bits = bits_of(x) + (_ONE - _ROOT_HALF)
    k = from_bits((bits >> 52) | _TWO_52) - (2.0**52 + 1023)
    f = from_bits((bits & ((1 << 52) - 1)) + _ROOT_HALF) - 1
    s = f / (2 + f)
    series = (s * s) * polynomial(s * s, [2 / (2 * n + 1) for n in range(1, 12)])
    return k, f, s * (0.5 * f * f + series)


def _long_logarithm(x: Lanes) -> tuple[Lanes, Lanes]:
    """ln x as 26 bits and the rest."""
    k, f, rest = _logarithm(x)
    short = _leading(f)
    whole, square = k * _LN2[0], 0.5 * short * short
    rest = (rest - 0.5 * (f - short) * (f + short)) + k * _LN2[1]
    high = _leading((whole + f) + (rest - square))
    return high, (((whole - high) + f) - square) + rest


def _is_normal(x: Lanes) -> Lanes:
    return (x >= 2.0**-1022) & (x < math.inf)


def moderate_exp(x: Lanes) -> Lanes:
    """eˣ in a kernel, for |x| < 700."""
    scale, excess = _exponential(x)
    return scale + scale * excess


def normal_log(x: Lanes) -> Lanes:
    """ln x in a kernel, for a positive, normal number."""
    k, f, rest = _logarithm(x)
    return k * _LN2[0] + (f - (0.5 * f * f - (rest + k * _LN2[1])))


@_in_kernels(np.exp)
def exp(x: Lanes) -> Lanes:
    """eˣ."""
    found = where(x < -746, 0.0, moderate_exp(x))
    return _unless((abs(x) < 650) | (x < -746), "exp", found, x)


@_in_kernels(np.expm1)
def expm1(x: Lanes) -> Lanes:
    """eˣ − 1."""
    scale, excess = _exponential(x)
    return _unless(x < 650, "expm1", where(x < -40, -1.0, (scale - 1) + scale * excess), x)


@_in_kernels(np.log)
def log(x: Lanes) -> Lanes:
    """ln x."""
    return _unless(_is_normal(x), "log", normal_log(x), x)


@_in_kernels(np.log1p)
def log1p(x: Lanes) -> Lanes:
    """ln(1 + x), with what the sum has lost put back."""
    total = 1 + x
    return log(total) + where(_is_normal(total), (x - (total - 1)) / total, 0.0)


def _log_to_base(base: int) -> Callable[[Lanes], Lanes]:
    """With long products, so that a power of the base gives a whole number."""
    name, (first, second) = f"log{base}", _pieces(1 / Fraction(decimal.Context(40).ln(base)), 2, 26)

    @_in_kernels(getattr(np, name))
    def logarithm(x: Lanes) -> Lanes:
        high, low = _long_logarithm(x)
        return _unless(_is_normal(x), name, high * first + (low * first + (high + low) * second), x)

    return logarithm


log2, log10 = _log_to_base(2), _log_to_base(10)


@_in_kernels(np.power)
def power(x: Lanes, y: Lanes) -> Lanes:
    """xʸ = exp(y ln x), with the product kept to more than float64's length."""
    (high, low), short = _long_logarithm(x), _leading(y)
    product = short * high
    scale, excess = _exponential(product, (y - short) * high + y * low)
    usual = _is_normal(x) & (abs(product) < 650) & (abs(y) < 100)
    return _unless(usual, "pow", scale + scale * excess, x, y)


@_in_kernels(np.tanh)
def tanh(x: Lanes) -> Lanes:
    """(e²ˣ − 1)/(e²ˣ + 1)."""
    excess = expm1(2 * minimum(20.0, abs(x)))
    return where(x == 0, x, where(x < 0, -excess, excess) / (excess + 2))


def _sine(x: Lanes, quarters: int) -> Lanes:
    """sin(x + quarters π/2)."""
    k = (x * (2 / math.pi) + _ROUNDER) - _ROUNDER
    r = ((x - k * _HALF_PI[0]) - k * _HALF_PI[1]) - k * _HALF_PI[2]
    terms = [(-1) ** (n // 2) / math.factorial(n) for n in range(2, 18)]
    cosine, sine = (1 + (r * r) * polynomial(r * r, terms[n::2]) for n in (0, 1))
    turn = (k + quarters) - 4 * floor(0.25 * (k + quarters))
    found = where((turn == 0) | (turn == 2), r * sine, cosine)
    return _unless(abs(x) < 1e5, ("sin", "cos")[quarters], where(turn < 2, found, -found), x)


sin = _in_kernels(np.sin)(lambda x: _sine(x, 0))
cos = _in_kernels(np.cos)(lambda x: _sine(x, 1))
