"""Teach Numba the vocabulary of `lanes`: each operation becomes one LLVM vector instruction.

Writing the vectors out, where one could hope for the auto-vectoriser, makes SIMD certain however
many arrays a kernel touches. No instruction carries a fastmath flag.
"""

import operator
from collections import namedtuple
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from hydro.kernels import lanes

CPU_FEATURES: str = (
    binding.get_host_cpu_features().flatten()
    if config.CPU_FEATURES is None
    else config.CPU_FEATURES
)
LANES = 8 if "+avx512f" in CPU_FEATURES else 4
VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class LanesType(types.Type):
    """Numba's type for a vector of float64."""


class MaskType(types.Type):
    """Numba's type for a vector of booleans."""


LANES_TYPE = LanesType("Lanes")
MASK_TYPE = MaskType("Mask")


@register_model(LanesType)
@register_model(MaskType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        vector = VECTOR if kind == LANES_TYPE else ir.VectorType(ir.IntType(1), LANES)
        super().__init__(manager, kind, vector)


@cache
def state_type(width: int) -> Any:
    """A state is a named tuple: it unpacks like a tuple, but leaves `+` free for arithmetic."""
    names = [f"component{index}" for index in range(width)]
    return types.NamedUniTuple(LANES_TYPE, width, namedtuple(f"State{width}", names))


def _is_state(kind: Any) -> bool:
    return isinstance(kind, types.NamedUniTuple) and kind.dtype == LANES_TYPE


def _is_number(kind: Any) -> bool:
    return kind == LANES_TYPE or isinstance(kind, types.Float | types.Integer)


def broadcast(builder: Any, scalar: Any) -> Any:
    """Emit a vector that holds one scalar in every lane."""
    vector = ir.VectorType(scalar.type, LANES)
    first = builder.insert_element(vector(ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _component(context: Any, builder: Any, kind: Any, value: Any, index: int) -> Any:
    if _is_state(kind):
        return builder.extract_value(value, index)
    if kind in (LANES_TYPE, MASK_TYPE):
        return value
    return broadcast(builder, context.cast(builder, value, kind, types.float64))


def _define(function: Any, result: Callable[[Sequence[Any]], Any]) -> None:
    """Give a function a typing rule: `result` maps argument types to a type, or to None."""

    class Template(AbstractTemplate):
        def generic(self, kinds: Sequence[Any], keywords: Any) -> Any:
            kind = result(kinds)
            return None if kind is None else signature(kind, *kinds)

    infer_global(function)(Template)


def _componentwise(
    function: Any, result: Callable[[Sequence[Any]], Any], emit: Callable[..., Any], arity: int
) -> None:
    def lower(context: Any, builder: Any, call: Any, values: Sequence[Any]) -> Any:
        def component(index: int) -> Any:
            pairs = zip(call.args, values, strict=True)
            return emit(builder, *(_component(context, builder, *pair, index) for pair in pairs))

        if _is_state(call.return_type):
            return cgutils.pack_array(builder, [component(n) for n in range(len(call.return_type))])
        return component(0)

    _define(function, lambda kinds: result(kinds) if len(kinds) == arity else None)
    ours = (LanesType, MaskType, types.NamedUniTuple)
    patterns: dict[int, list[Any]] = {
        1: [(kind,) for kind in ours],
        2: [(kind, other) for kind in ours for other in (*ours, types.Number)]
        + [(types.Number, kind) for kind in ours],
        3: [(MaskType, types.Any, types.Any)],
    }
    for pattern in patterns[arity]:
        lower_builtin(function, *pattern)(lower)


def _arithmetic(kinds: Sequence[Any]) -> Any:
    states = {kind for kind in kinds if _is_state(kind)}
    if len(states) > 1 or not all(_is_number(kind) or _is_state(kind) for kind in kinds):
        return None
    if states:
        return states.pop()
    return LANES_TYPE if LANES_TYPE in kinds else None


def _comparison(kinds: Sequence[Any]) -> Any:
    return MASK_TYPE if _arithmetic(kinds) == LANES_TYPE else None


def _logic(kinds: Sequence[Any]) -> Any:
    return MASK_TYPE if all(kind == MASK_TYPE for kind in kinds) else None


def _choice(kinds: Sequence[Any]) -> Any:
    return _arithmetic([LANES_TYPE, *kinds[1:]]) if kinds[0] == MASK_TYPE else None


def _intrinsic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        prototype = ir.FunctionType(VECTOR, [VECTOR])
        full_name = f"llvm.{name}.v{LANES}f64"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, prototype, full_name), [value]
        )

    return emit


def _compare(symbol: str) -> Callable[..., Any]:
    return lambda builder, first, second: builder.fcmp_ordered(symbol, first, second)


def _pick(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _any_lane(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(LANES)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


_Builder = ir.IRBuilder
for _rule in (
    (operator.add, _arithmetic, _Builder.fadd, 2),
    (operator.iadd, _arithmetic, _Builder.fadd, 2),
    (operator.sub, _arithmetic, _Builder.fsub, 2),
    (operator.isub, _arithmetic, _Builder.fsub, 2),
    (operator.mul, _arithmetic, _Builder.fmul, 2),
    (operator.truediv, _arithmetic, _Builder.fdiv, 2),
    (operator.neg, _arithmetic, _Builder.fneg, 1),
    (abs, _arithmetic, _intrinsic("fabs"), 1),
    (lanes.sqrt, _arithmetic, _intrinsic("sqrt"), 1),
    (lanes.exp, _arithmetic, _intrinsic("exp"), 1),
    (lanes.log, _arithmetic, _intrinsic("log"), 1),
    (lanes.minimum, _arithmetic, _pick("<"), 2),
    (lanes.maximum, _arithmetic, _pick(">"), 2),
    (operator.lt, _comparison, _compare("<"), 2),
    (operator.le, _comparison, _compare("<="), 2),
    (operator.gt, _comparison, _compare(">"), 2),
    (operator.ge, _comparison, _compare(">="), 2),
    (operator.eq, _comparison, _compare("=="), 2),
    (operator.and_, _logic, _Builder.and_, 2),
    (operator.or_, _logic, _Builder.or_, 2),
    (operator.invert, _logic, _Builder.not_, 1),
    (lanes.where, _choice, _Builder.select, 3),
    (lanes.any_lane, lambda kinds: types.boolean if _logic(kinds) else None, _any_lane, 1),
):
    _componentwise(*_rule)

_define(lanes.join, lambda kinds: state_type(len(kinds)) if all(map(_is_number, kinds)) else None)


@lower_builtin(lanes.join, types.VarArg(types.Any))
def _join(context: Any, builder: Any, call: Any, values: Sequence[Any]) -> Any:
    pairs = zip(call.args, values, strict=True)
    return cgutils.pack_array(builder, [_component(context, builder, *pair, 0) for pair in pairs])
