"""Compile a pointwise function into a loop along one row of cells.

Every row kernel is `void kernel(table, cells, repeats)`. The table holds the address of each
component of each argument, then of each result; `repeats` runs the kernel on that many such
groups. Which array an address points into, shifted or permuted how, is the caller's business, so
one kernel serves all directions.
"""

import hashlib
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hydro.kernels.cache import cached
from hydro.kernels.fingerprint import fingerprint
from hydro.kernels.lowering import LANES, LANES_TYPE, VECTOR, broadcast, state_type

ROW, UNIFORM, TOTAL = "row", "uniform", "total"
"""A component has a value for each cell, one for all, or is a running total with one per lane."""


class Layout(NamedTuple):
    """The kind of each argument (a state is a tuple of kinds; None is absent) and result."""

    arguments: tuple[str | tuple[str, ...] | None, ...]
    results: tuple[str, ...]

    @property
    def inputs(self) -> int:
        """The number of addresses that the arguments take up."""
        return sum(1 if isinstance(kind, str) else len(kind or ()) for kind in self.arguments)


def _invariant_load(builder: Any, pointer: Any) -> Any:
    """Load what no store of this kernel can change, so that LLVM may take it out of the loop."""
    value = builder.load(pointer)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _pointer(builder: Any, table: Any, slot: int, kind: str, cell: Any) -> Any:
    address = _invariant_load(builder, builder.gep(table, [cell.type(slot)]))
    pointer = builder.inttoptr(address, ir.DoubleType().as_pointer())
    if kind == UNIFORM:
        return pointer
    if kind == ROW:
        pointer = builder.gep(pointer, [cell])
    return builder.bitcast(pointer, VECTOR.as_pointer())


def _reader(layout: Layout) -> Any:
    """An intrinsic that loads the tuple of arguments at one place in the row."""
    kinds = [
        types.none
        if kind is None
        else LANES_TYPE
        if isinstance(kind, str)
        else state_type(len(kind))
        for kind in layout.arguments
    ]

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        table, cell = values
        slots = iter(range(layout.inputs))

        def load(kind: str | tuple[str, ...] | None) -> Any:
            if kind is None:
                return context.get_dummy_value()
            if not isinstance(kind, str):
                return cgutils.pack_array(builder, [load(part) for part in kind])
            pointer = _pointer(builder, table, next(slots), kind, cell)
            if kind == UNIFORM:
                return broadcast(builder, _invariant_load(builder, pointer))
            return builder.load(pointer, align=8)

        return context.make_tuple(builder, call.return_type, list(map(load, layout.arguments)))

    return intrinsic(lambda context, table, cell: (types.Tuple(kinds)(table, types.int64), emit))


def _flatten(builder: Any, kind: Any, value: Any) -> list[Any]:
    """The numbers in a result, which may be a tuple of numbers and states."""
    if kind == LANES_TYPE:
        return [value]
    pairs = zip(kind, cgutils.unpack_tuple(builder, value), strict=True)
    return [part for pair in pairs for part in _flatten(builder, *pair)]


def _writer(layout: Layout) -> Any:
    """An intrinsic that stores the results. Lanes past the row's end do not count in a total."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        table, cell, cells, result = values
        parts = _flatten(builder, call.args[3], result)
        lane = ir.VectorType(cell.type, LANES)(list(range(LANES)))
        inside = builder.icmp_signed("<", lane, broadcast(builder, builder.sub(cells, cell)))
        for slot, (kind, part) in enumerate(zip(layout.results, parts, strict=True), layout.inputs):
            pointer = _pointer(builder, table, slot, kind, cell)
            if kind == TOTAL:
                part = builder.select(inside, part, builder.load(pointer, align=8))
            builder.store(part, pointer, align=8)
        return context.get_dummy_value()

    def typing(context: Any, table: Any, cell: Any, cells: Any, result: Any) -> Any:
        return types.none(table, types.int64, types.int64, result), emit

    return intrinsic(typing)


@intrinsic
def advanced(context: Any, table: Any, slots: Any) -> Any:
    """The pointer `table + slots`."""
    return table(table, types.int64), lambda _, builder, __, args: builder.gep(args[0], [args[1]])


# `row_kernel` gives each copy of `_row_loop` its own values of these. They cannot be a closure:
# Numba would hash them into its cache key, which then differs from process to process.
_function: Any = None
_read: Any = None
_write: Any = None
_slots = 0


def _row_loop(table: Any, cells: int, repeats: int) -> None:
    for _ in range(repeats):
        for cell in range(0, cells, LANES):
            _write(table, cell, cells, _function(*_read(table, cell)))
        table = advanced(table, _slots)


def row_kernel(function: Callable[..., Any], layout: Layout) -> Any:
    """The C function that applies `function` along a row, compiled or from the cache."""
    name = f"{fingerprint(function)} {layout}"

    def build(keep: bool) -> Any:
        scope = globals() | {
            "_function": function,
            "_read": _reader(layout),
            "_write": _writer(layout),
            "_slots": layout.inputs + len(layout.results),
        }
        loop = FunctionType(_row_loop.__code__, scope)
        # Kernels cached by different processes meet in one symbol table, so names must differ.
        loop.__qualname__ = f"{function.__name__}_{hashlib.sha256(name.encode()).hexdigest()[:12]}"
        prototype = types.void(types.CPointer(types.int64), types.int64, types.int64)
        return numba.cfunc(prototype, cache=keep, error_model="numpy")(loop)

    return cached(name, build)
