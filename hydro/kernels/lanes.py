"""The vocabulary of pointwise functions.

A pointwise function is written as if for one cell. In a kernel each number is `Lanes`, the values
of several neighbouring cells in one SIMD register, and a `State` is a fixed group of them with
componentwise arithmetic. Called from Python the same function works on NumPy arrays, with a
state's components along the first axis.

Lanes never influence each other, so results do not depend on where a row or tile begins.
Choose with `where`, not `if`; `if any_lane(mask)` may only skip work that no lane needs.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numba.extending import overload, register_jitable

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
State: TypeAlias = Any

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "forceinline": True}


def pointwise(function: Function) -> Function:
    """Make a function callable from kernels, where it is always inlined."""
    return register_jitable(**_OPTIONS)(function)


def by_width(variants: dict[int, Callable[..., Any]]) -> Callable[..., Any]:
    """One name for several pointwise functions, chosen by the length of the first argument."""

    def generic(*arguments: Any) -> Any:
        return variants[len(arguments[0])](*arguments)

    @overload(generic, jit_options=_OPTIONS, strict=False)
    def _choose(*arguments: Any) -> Any:
        return variants[len(arguments[0])]

    return generic


def where(mask: Mask, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where the mask holds, `otherwise` in the rest."""
    return np.where(mask, chosen, otherwise)


def minimum(first: Any, second: Any) -> Any:
    """The smaller value; the second if either is NaN."""
    return np.where(first < second, first, second)


def maximum(first: Any, second: Any) -> Any:
    """The larger value; the second if either is NaN."""
    return np.where(first > second, first, second)


def sqrt(value: Lanes) -> Lanes:
    """The square root."""
    return np.sqrt(value)


def exp(value: Lanes) -> Lanes:
    """The exponential. It is evaluated lane by lane, so it is slow."""
    return np.exp(value)


def log(value: Lanes) -> Lanes:
    """The natural logarithm. It is evaluated lane by lane, so it is slow."""
    return np.log(value)


def any_lane(mask: Mask) -> bool:
    """Whether the mask holds in at least one lane."""
    return bool(np.any(mask))


def join(*components: Any) -> State:
    """Group numbers into a state."""
    return np.stack(np.broadcast_arrays(*components)).astype(float, copy=False)
