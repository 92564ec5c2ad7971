"""The operators and functions of formulas, each for arrays and for kernels. True is 1, false 0."""

import functools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hydro.kernels import elementary
from hydro.kernels.lanes import Lanes, bits_of, floor, from_bits, from_library, sqrt, where


class Function(NamedTuple):
    """A row of the table. Its function is pointwise."""

    function: Callable[..., Lanes]
    least: int = 1
    most: int = 1
    """How many arguments it takes."""
    is_costly: bool = True
    """Whether a kernel should skip it in a branch that no lane takes."""
    with_power: Callable[..., tuple[Lanes, Lanes]] | None = None
    """If it is nearly a power of its last argument: its value, and that power."""


def _cheap(function: Callable[..., Lanes], least: int = 1, most: int = 0) -> Function:
    return Function(function, least, most or least, False)


def _special(name: str) -> Callable[..., Lanes]:
    def on_arrays(value: Any) -> Any:
        import scipy.special  # slow to import, and seldom needed

        return getattr(scipy.special, name)(value)

    return from_library(name, on_arrays)


def _reciprocal(function: Callable[..., Lanes]) -> Callable[..., Lanes]:
    return lambda value: 1 / function(value)


def _folded(function: Callable[..., Lanes]) -> Callable[..., Lanes]:
    return lambda *values: functools.reduce(function, values)


def _truth(mask: Any) -> Lanes:
    return where(mask, 1.0, 0.0)


def _least(first: Lanes, second: Lanes) -> Lanes:
    return where((first < second) | (first != first), first, second)


def _most(first: Lanes, second: Lanes) -> Lanes:
    return where((first > second) | (first != first), first, second)


def _step(value: Lanes, below: Lanes, at_zero: Lanes) -> Lanes:
    return where(value > 0, 1.0, where(value < 0, below, where(value == 0, at_zero, value)))


_fmod = from_library("fmod", np.fmod)


def _mod(value: Lanes, divisor: Lanes) -> Lanes:
    """The remainder with the divisor's sign."""
    rest = _fmod(value, divisor)
    opposed = ((rest < 0) & (divisor > 0)) | ((rest > 0) & (divisor < 0))
    return where(opposed, rest + divisor, where(rest == 0, where(divisor < 0, -0.0, 0.0), rest))


def noise(*keys: Lanes) -> Lanes:
    """Numbers uniform in [−1, 1) that are a hash of their keys, so no order of calls matters.

    The mixing function is that of SplitMix64 (Steele, Lea and Flood 2014).
    """
    word = np.uint64
    bits: Any = word(0)
    for key in keys:
        bits = bits + bits_of(key + 0.0) + word(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            bits = (bits ^ (bits >> word(shift))) * word(factor)
    # The top bit gives the whole part, and the next 52 the fraction of a number from 1 to 2.
    fraction = from_bits(((bits << word(1)) >> word(12)) | bits_of(1.0))
    return fraction - from_bits(bits_of(2.0) - ((bits >> word(63)) << word(52)))


_SLOW = {name: from_library(name, getattr(np, name)) for name in ("tan", "sinh", "cosh", "cbrt")}
_ONE_ARGUMENT: dict[str, Callable[..., Lanes]] = {
    **{name: getattr(elementary, name) for name in ("exp", "log", "log2", "log10", "sin", "cos")},
    **{name: getattr(elementary, name) for name in ("tanh", "expm1", "log1p")},
    **_SLOW,
    **{
        prefix + name: from_library(f"a{name}", getattr(np, f"arc{name}"))
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
        for prefix in ("a", "arc")
    },
    **{name: _special(name) for name in ("erf", "erfc", "j0", "j1")},
    "sec": _reciprocal(elementary.cos),
    "csc": _reciprocal(elementary.sin),
    "cot": _reciprocal(_SLOW["tan"]),
    "sech": _reciprocal(_SLOW["cosh"]),
    "csch": _reciprocal(_SLOW["sinh"]),
    "coth": _reciprocal(elementary.tanh),
    "ln": elementary.log,
    "sqrt": sqrt,
}

FUNCTIONS: dict[str, Function] = {
    **dict.fromkeys(["abs", "fabs"], _cheap(abs)),
    "sign": _cheap(lambda value: _step(value, -1.0, 0.0)),
    "floor": _cheap(floor),
    "ceil": _cheap(lambda value: -floor(-value)),
    "square": _cheap(lambda value: value * value),
    **{name: Function(function) for name, function in _ONE_ARGUMENT.items()},
    "where": _cheap(lambda test, yes, no: where(test != 0, yes, no), 3),
    "min": _cheap(_folded(_least), 2, 99),
    "max": _cheap(_folded(_most), 2, 99),
    "hypot": Function(_folded(from_library("hypot", np.hypot)), 2, 3),
    **dict.fromkeys(["atan2", "arctan2"], Function(from_library("atan2", np.arctan2), 2, 2)),
    "mod": Function(_mod, 2, 2),
    "fmod": Function(_fmod, 2, 2),
    **dict.fromkeys(["pow", "power"], Function(elementary.power, 2, 2)),
    "clip": _cheap(lambda value, low, high: _least(_most(value, low), high), 3),
    "heaviside": _cheap(lambda value, at_zero=0.5: _step(value, 0.0, at_zero), 1, 2),
    "noise": Function(noise, 0, 1),
}
"""Those that a formula may name. `noise` is also given its stream and every variable."""

COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}

_OPERATORS: dict[str, Function] = {
    "+": _cheap(operator.add),
    "-": _cheap(operator.sub),
    "*": _cheap(operator.mul),
    "/": _cheap(operator.truediv),
    "negative": _cheap(operator.neg),
    "not": _cheap(lambda value: _truth(value == 0)),
    "and": _cheap(lambda *values: _truth(_folded(operator.and_)(*(v != 0 for v in values)))),
    "or": _cheap(lambda *values: _truth(_folded(operator.or_)(*(v != 0 for v in values)))),
}


def function_named(name: str) -> Function:
    """A function, an operator, or a chain of comparisons as in `< <=` for a < b <= c."""

    def chain(*operands: Lanes) -> Lanes:
        links = (COMPARISONS[test](*operands[n : n + 2]) for n, test in enumerate(name.split()))
        return _truth(functools.reduce(operator.and_, links))

    return FUNCTIONS.get(name) or _OPERATORS.get(name) or _cheap(chain)
