"""Compile pointwise functions into a loop along one row of cells.

Every row kernel is `void kernel(table, cells, repeats)`. The table holds the address of each
input, then of each output; `repeats` runs the kernel on that many such groups. Which array an
address points into, shifted or permuted how, is the caller's business, so one kernel serves all
directions.
"""

from functools import cache
from typing import NamedTuple

from hydro.kernels.machine_code import LANES, address_of
from hydro.kernels.tracing import Body

ROW, UNIFORM, TOTAL = "row", "uniform", "total"
"""An operand has a value for each cell, one for all, or is a running total with one per lane."""

_VECTOR, _INDICES = f"<{LANES} x double>", f"<{LANES} x i64>"


class RowKernel(NamedTuple):
    """Values are numbered: first the inputs, then the results of each call in turn."""

    inputs: tuple[str, ...]
    """The kind of each."""
    calls: tuple[tuple[Body, tuple[int, ...]], ...]
    """Each function, with its arguments."""
    outputs: tuple[tuple[str, int], ...]
    """The kind of each, and its value."""
    exact: bool = False
    """Whether what lies past the row's end stays as it is. In a total it always does."""


def _splat(name: str, scalar: str, kind: str) -> list[str]:
    vector = f"<{LANES} x {kind}>"
    return [
        f"{name}.first = insertelement {vector} undef, {kind} {scalar}, i32 0",
        f"{name} = shufflevector {vector} {name}.first, {vector} undef, "
        f"<{LANES} x i32> zeroinitializer",
    ]


def _source(kernel: RowKernel) -> str:
    """All loads come before all stores, so a kernel may work in place."""
    kinds = [*kernel.inputs, *(kind for kind, _ in kernel.outputs)]
    before, inside = [], []
    for slot, kind in enumerate(kinds):
        before += [
            f"%entry{slot} = getelementptr i64, i64* %group, i64 {slot}",
            f"%address{slot} = load i64, i64* %entry{slot}",
            f"%start{slot} = inttoptr i64 %address{slot} to double*",
        ]
        if kind == UNIFORM:
            before += [f"%number{slot} = load double, double* %start{slot}"]
            before += _splat(f"%value{slot}", f"%number{slot}", "double")
            continue
        offset = "%cell" if kind == ROW else "0"
        name = f"%value{slot}" if slot < len(kernel.inputs) else f"%old{slot}"
        inside += [
            f"%place{slot} = getelementptr double, double* %start{slot}, i64 {offset}",
            f"%vector{slot} = bitcast double* %place{slot} to {_VECTOR}*",
            f"{name} = load {_VECTOR}, {_VECTOR}* %vector{slot}, align 8",
        ]
    count = len(kernel.inputs)
    for number, (body, arguments) in enumerate(kernel.calls):
        results = f"[{body.results} x {_VECTOR}]"
        listed = ", ".join(f"{_VECTOR} %value{n}" for n in arguments)
        inside += [f'%call{number} = call {results} @"{body.name}"({listed}) alwaysinline']
        for n in range(body.results):
            inside += [f"%value{count + n} = extractvalue {results} %call{number}, {n}"]
        count += body.results
    lanes = ", ".join(f"i64 {lane}" for lane in range(LANES))
    inside += ["%left = sub i64 %cells, %cell", *_splat("%lefts", "%left", "i64")]
    inside += [f"%within = icmp slt {_INDICES} <{lanes}>, %lefts"]
    for slot, (kind, value) in enumerate(kernel.outputs, len(kernel.inputs)):
        mask = f"<{LANES} x i1> %within" if kind == TOTAL or kernel.exact else "i1 true"
        inside += [
            f"%new{slot} = select {mask}, {_VECTOR} %value{value}, {_VECTOR} %old{slot}",
            f"store {_VECTOR} %new{slot}, {_VECTOR}* %vector{slot}, align 8",
        ]
    return "\n".join(
        [
            *sorted({line for body, _ in kernel.calls for line in body.definitions}),
            "define void @kernel(i64* %table, i64 %cells, i64 %repeats) nounwind {",
            "entry: br label %row",
            "row: %done = phi i64 [0, %entry], [%rows, %end]",
            f"%first = mul i64 %done, {len(kinds)}",
            "%group = getelementptr i64, i64* %table, i64 %first",
            *before,
            "br label %loop",
            "loop: %cell = phi i64 [0, %row], [%next, %loop]",
            *inside,
            f"%next = add nsw i64 %cell, {LANES}",
            "%more = icmp slt i64 %next, %cells",
            "br i1 %more, label %loop, label %end",
            "end: %rows = add i64 %done, 1",
            "%again = icmp slt i64 %rows, %repeats",
            "br i1 %again, label %row, label %exit",
            "exit: ret void }",
        ]
    )


@cache
def row_kernel(kernel: RowKernel) -> int:
    """The address of its machine code, compiled or from the cache."""
    return address_of(_source(kernel))
