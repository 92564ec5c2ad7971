"""Compile pointwise functions into a loop along one row of cells.

Every row kernel is `void kernel(table, cells, repeats)`. The table holds the address of each
input, then of each output; `repeats` runs the kernel on that many such groups. Which array an
address points into, shifted or permuted how, is the caller's business, so one kernel serves all
directions.

A kernel with `streams` works on a whole plane of short rows in one loop. Its group in the table
goes on with the number of rows, and then for each stream the values from one row to the next.
"""

from functools import cache
from itertools import zip_longest
from typing import NamedTuple

from hydro.kernels.machine_code import LANES, address_of
from hydro.kernels.tracing import Body

ROW, UNIFORM, TOTAL = "row", "uniform", "total"
"""An operand has a value for each cell, one for all, or is a running total with one per lane."""

_REGISTER = f"<{LANES} x double>"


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
    lanes: int = LANES
    """Those of the bodies, which fill one or several registers."""
    streams: tuple[int | None, ...] = ()
    """For each input and output: its stream, or None if it is the same in all rows."""


def _splat(name: str, scalar: str, kind: str, lanes: int) -> list[str]:
    vector = f"<{lanes} x {kind}>"
    return [
        f"{name}.first = insertelement {vector} undef, {kind} {scalar}, i32 0",
        f"{name} = shufflevector {vector} {name}.first, {vector} undef, "
        f"<{lanes} x i32> zeroinitializer",
    ]


def _shuffle(first: str, second: str, lanes: int, chosen: range) -> str:
    indices = ", ".join(f"i32 {lane}" for lane in chosen)
    vector = f"<{lanes} x double>"
    return f"shufflevector {vector} {first}, {vector} {second}, <{len(chosen)} x i32> <{indices}>"


def _load(name: str, slot: int, offsets: list[str]) -> list[str]:
    """One register at each offset, joined."""
    lines, parts, lanes = [], [f"{name}.{n}" for n in range(len(offsets))], LANES
    for n, offset in enumerate(offsets):
        lines += [
            f"%place{slot}.{n} = getelementptr double, double* %start{slot}, i64 {offset}",
            f"%vector{slot}.{n} = bitcast double* %place{slot}.{n} to {_REGISTER}*",
            f"{parts[n]} = load {_REGISTER}, {_REGISTER}* %vector{slot}.{n}, align 8",
        ]
    while parts[1:]:
        pairs = zip(parts[::2], parts[1::2], strict=True)
        lines += [f"{a}. = {_shuffle(a, b, lanes, range(2 * lanes))}" for a, b in pairs]
        parts, lanes = [f"{one}." for one in parts[::2]], 2 * lanes
    return [*lines, f"{name} = bitcast <{lanes} x double> {parts[0]} to <{lanes} x double>"]


def _store(name: str, slot: int, lanes: int) -> list[str]:
    """The first register goes last, since at a row's end the others repeat its place."""
    lines = []
    for n in reversed(range(lanes // LANES)):
        lines += [
            f"{name}.{n} = {_shuffle(name, 'undef', lanes, range(n * LANES, (n + 1) * LANES))}",
            f"store {_REGISTER} {name}.{n}, {_REGISTER}* %vector{slot}.{n}, align 8",
        ]
    return lines


def _entry(name: str, slot: int) -> list[str]:
    return [
        f"%entry{slot} = getelementptr i64, i64* %group, i64 {slot}",
        f"{name} = load i64, i64* %entry{slot}",
    ]


def _along_a_row(lanes: int) -> tuple[list[str], list[str], list[str]]:
    """What a loop has before it, at its head, and at its end."""
    head = ["%cell = phi i64 [0, %row], [%next, %loop]"]
    return [], head, [f"%next = add nsw i64 %cell, {lanes}", "%more = icmp slt i64 %next, %cells"]


def _over_a_plane(lanes: int, first: int, streams: int) -> tuple[list[str], list[str], list[str]]:
    """The same for rows whose number is in this entry of the table. With no inner loop, there is no
    branch to mispredict and no address to work out for each row.
    """
    before = _entry("%lines", first)
    head = [
        "%cell = phi i64 [0, %row], [%next, %loop]",
        "%line = phi i64 [0, %row], [%line.next, %loop]",
    ]
    end = [
        f"%ahead = add nsw i64 %cell, {lanes}",
        "%turns = icmp sge i64 %ahead, %cells",
        "%next = select i1 %turns, i64 0, i64 %ahead",
        "%turned = zext i1 %turns to i64",
        "%line.next = add i64 %line, %turned",
        "%more = icmp slt i64 %line.next, %lines",
    ]
    for n in range(streams):
        before += _entry(f"%pitch{n}", first + 1 + n)
        head += [f"%stream{n} = phi i64 [0, %row], [%stream{n}.next, %loop]"]
        end += [
            f"%step{n} = select i1 %turns, i64 %pitch{n}, i64 0",
            f"%stream{n}.next = add i64 %stream{n}, %step{n}",
        ]
    return before, head, end


def _source(kernel: RowKernel) -> str:
    """Each load comes as late as it can, but before all stores, so a kernel may work in place."""
    kinds, lanes = [*kernel.inputs, *(kind for kind, _ in kernel.outputs)], kernel.lanes
    vector, indices, starts = f"<{lanes} x double>", f"<{lanes} x i64>", range(0, lanes, LANES)
    streams, entries = len({*kernel.streams} - {None}), len(kinds)
    before, inside, end = _along_a_row(lanes)
    if kernel.streams:
        before, inside, end = _over_a_plane(lanes, len(kinds), streams)
        entries += 1 + streams
    inside += ["%left = sub i64 %cells, %cell"]
    for start in starts[1:]:  # no register may lie wholly beyond the row
        inside += [
            f"%fits{start} = icmp sgt i64 %left, {start}",
            f"%further{start} = add i64 %cell, {start}",
            f"%cell{start} = select i1 %fits{start}, i64 %further{start}, i64 %cell",
        ]
    loads, cells = {}, [f"%cell{start or ''}" for start in starts]
    inside += [f"{one}.{n} = add i64 {one}, %stream{n}" for one in cells for n in range(streams)]
    for slot, (kind, stream) in enumerate(zip_longest(kinds, kernel.streams)):
        before += _entry(f"%address{slot}", slot)
        before += [f"%start{slot} = inttoptr i64 %address{slot} to double*"]
        if kind == UNIFORM:
            index = 0 if stream is None else f"%stream{stream}"
            lines = [
                f"%place{slot} = getelementptr double, double* %start{slot}, i64 {index}",
                f"%number{slot} = load double, double* %place{slot}",
                *_splat(f"%value{slot}", f"%number{slot}", "double", lanes),
            ]
            before += lines * (stream is None)
            loads[slot] = lines * (stream is not None)
        else:
            name = f"%value{slot}" if slot < len(kernel.inputs) else f"%old{slot}"
            offsets = cells if stream is None else [f"{one}.{stream}" for one in cells]
            loads[slot] = _load(name, slot, offsets if kind == ROW else list(map(str, starts)))
    count = len(kernel.inputs)
    for number, (body, arguments) in enumerate(kernel.calls):
        inside += [line for n in arguments if n < len(kernel.inputs) for line in loads.pop(n, ())]
        results = f"[{body.results} x {vector}]"
        listed = ", ".join(f"{vector} %value{n}" for n in arguments)
        inside += [f'%call{number} = call {results} @"{body.name}"({listed}) alwaysinline']
        for n in range(body.results):
            inside += [f"%value{count + n} = extractvalue {results} %call{number}, {n}"]
        count += body.results
    inside += [line for lines in loads.values() for line in lines]
    numbers = ", ".join(f"i64 {lane}" for lane in range(lanes))
    inside += _splat("%lefts", "%left", "i64", lanes)
    inside += [f"%within = icmp slt {indices} <{numbers}>, %lefts"]
    for slot, (kind, value) in enumerate(kernel.outputs, len(kernel.inputs)):
        mask = f"<{lanes} x i1> %within" if kind == TOTAL or kernel.exact else "i1 true"
        inside += [f"%new{slot} = select {mask}, {vector} %value{value}, {vector} %old{slot}"]
        inside += _store(f"%new{slot}", slot, lanes)
    return "\n".join(
        [
            *sorted({line for body, _ in kernel.calls for line in body.definitions}),
            "define void @kernel(i64* %table, i64 %cells, i64 %repeats) nounwind {",
            "entry: br label %row",
            "row: %done = phi i64 [0, %entry], [%rows, %end]",
            f"%first = mul i64 %done, {entries}",
            "%group = getelementptr i64, i64* %table, i64 %first",
            *before,
            "br label %loop",
            "loop:",
            *inside,
            *end,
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
