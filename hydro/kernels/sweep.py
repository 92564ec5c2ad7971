"""Run a pipeline over a block, tile by tile and row by row.

One small compiled loop serves every pipeline: it keeps a table with the address of each operand,
calls each row kernel on its part of the table, and moves all addresses on by a row.
"""

import math
from collections.abc import Callable

import numpy as np

from hydro.kernels import sharing
from hydro.kernels.addresses import advance_all, call_row, take_next
from hydro.kernels.cache import compiled, compiling
from hydro.kernels.machine_code import LANES
from hydro.kernels.pipeline import Field, Pipeline, Scratch, Stored, Total, Uniform
from hydro.kernels.prefetch import prefetch, with_prefetches
from hydro.kernels.rows import row_kernel
from hydro.kernels.schedule import Schedule
from hydro.kernels.sharing import OPERAND, share_rows
from hydro.kernels.tasks import Task, tasks_of
from hydro.kernels.threads import Call, Team
from hydro.mesh.block import Block, BlockArray, Box, aligned_zeros, padded

# Columns of the table of tasks. One with no kernel is a prefetch. `_SHARED` takes two, for a range
# of the table of shared values, and the last two take one for each axis.
_KERNEL, _FIRST, _STOP, _REPEATS, _ROW, _PLANE, _CLOSED, _LINES, _SHARED = range(9)
_LOW, _HIGH = 10, 13
# Rows of the table of operands, in bytes. An address starts at base + start + pitches · origin.
_BASE, _START, _X, _Y, _Z, _TILE, _SLOT, _THREAD, _STEP, _JUMP, _END, _RING = range(12)
# The cells of a tile, by axis, and whether it ends at the block's upper side.
_ORIGIN, _SIZE, _LAST = 0, 3, 6

_SMALL_PLANE = 48**2
"""The cells in a plane of a pool's block up to which a kernel takes all its rows at once. On short
rows, a third of the time would go into the calls."""

_WORTH_THREADS = 8192
"""The cells of a pool from which they pay."""


def _sweep_tiles(
    thread: int,
    work: np.ndarray,
    tasks: np.ndarray,
    operands: np.ndarray,
    bases: np.ndarray,
    tiles: np.ndarray,
    frame: np.ndarray,
    shared: np.ndarray,
    slots: np.ndarray,
    faces: np.ndarray,
    totals: np.ndarray,
    queue: np.ndarray,
) -> float:
    """Take tiles from the queue, whose first entry counts those taken, until none is left.

    Returns the largest value of the last total in them.
    """
    peak = 0.0
    table, ends, row, plane = work[thread, 0], work[thread, 1], work[thread, 2], work[thread, 3]
    stop_x, stop_y, stop_z = work[thread, 4], work[thread, 5], work[thread, 6]
    steps, rings, jumps = operands[_STEP], operands[_RING], operands[_JUMP]
    first_row, plane_rows, extra_planes, longest_lag = frame[0], frame[1], frame[2], frame[3]
    by_planes = frame[6]
    while True:
        taken = take_next(queue) + 1
        if taken >= len(queue):
            return peak
        index = queue[taken]
        tile, slot, sides = tiles[index % len(tiles)], slots[index], faces[index]
        for n in range(totals.shape[1]):
            totals[index, n] = 0.0
        x, y, z = tile[_ORIGIN], tile[_ORIGIN + 1], tile[_ORIGIN + 2]
        for n in range(len(steps)):
            base = bases[np.uint64(operands[_BASE, n])] + thread * operands[_THREAD, n]
            place = x * operands[_X, n] + y * operands[_Y, n] + z * operands[_Z, n]
            place += slot * operands[_SLOT, n]
            table[n] = base + operands[_START, n] + index * operands[_TILE, n] + place
            ends[n] = base + operands[_END, n]
        for n in range(len(tasks)):
            row[n], plane[n] = tasks[n, _ROW], tasks[n, _PLANE]
            for axis in range(3):
                upper_face = (tasks[n, _CLOSED] == axis) * tile[_LAST + axis]
                work[thread, 4 + axis, n] = tile[_SIZE + axis] + tasks[n, _HIGH + axis] + upper_face

        for _ in range(plane_rows * (tile[_SIZE + 2] + extra_planes) + longest_lag):
            for task in range(np.uint64(len(tasks))):
                if (
                    tasks[task, _LOW + 1] <= row[task] < stop_y[task]
                    and tasks[task, _LOW + 2] <= plane[task] < stop_z[task]
                ):
                    first, cells = tasks[task, _FIRST], stop_x[task] - tasks[task, _LOW]
                    kernel = tasks[task, _KERNEL]
                    if kernel:
                        call_row(
                            kernel, table.ctypes.data + 8 * first, cells, tasks[task, _REPEATS]
                        )
                    else:
                        for line in range(tasks[task, _LINES]):
                            prefetch(table[first] + line * operands[_Y, first], cells)
                    if sides:
                        for n in range(tasks[task, _SHARED], tasks[task, _SHARED + 1]):
                            where = tasks[task, _LOW], row[task], plane[task], stop_x[task]
                            address, size = table[shared[n, OPERAND]], tile[_SIZE:]
                            rows = tasks[task, _LINES], frame[5]
                            share_rows(shared[n], address, bases, slot, sides, size, where, rows)
                row[task] += 1
                if row[task] == first_row + plane_rows or by_planes:
                    row[task] -= plane_rows
                    plane[task] += 1
                    for operand in range(tasks[task, _FIRST], tasks[task, _STOP]):
                        table[operand] += jumps[operand]
            advance_all(table, steps, ends, rings)
        for n in range(max(totals.shape[1] - frame[4], 0), totals.shape[1]):
            peak = max(peak, totals[index, n])


_SIGNATURE = (
    "f8(i8, i8[:, :, ::1], i8[:, ::1], i8[:, ::1], i8[::1], i8[:, ::1], i8[::1], i8[:, ::1],"
    " i8[::1], i8[::1], f8[:, ::1], i8[::1])"
)


class Sweep:
    """A pipeline, compiled and ready to run on one block or a pool of them.

    `arrays` holds the stored fields by name. `run` may put others of the same shape in the place
    of the first few. With a `box`, which may lie in the ghosts, no cell outside it is written.
    In a pool, `chosen` may give the only tiles that it is for.
    """

    @compiling()
    def __init__(
        self,
        pipeline: Pipeline,
        block: Block,
        team: Team,
        arrays: dict[str, BlockArray],
        box: Box | None = None,
        chosen: Callable[[], np.ndarray] | None = None,
    ) -> None:
        self._block, self._arrays, self._chosen = block, arrays, chosen
        self.names, self._lanes, self._slots = pipeline.totals, pipeline.lanes, block.slots
        tiles = block.tiles if box is None else block.as_one_tile(box)
        widest, tallest, _ = tiles[:, _SIZE:_LAST].max(axis=0)
        by_row = [name for name, array in arrays.items() if array.memory.shape[-1] == 1]
        by_planes = bool(block.slots) and box is None and 1 < tallest <= _SMALL_PLANE // widest
        self._plan = plan = Schedule(
            tasks_of(pipeline.reordered(block.order, by_row), box is not None), tallest, by_planes
        )
        # Kernels read and write whole vectors, so they run over the end of a row.
        width = int(widest + plan.high[0] - plan.low[0])
        self._row_bytes = 8 * (-(-width // LANES) * LANES if by_planes else padded(width + LANES))
        self._tick_bytes = 8 * padded(self._row_bytes // 8 * (plan.height if by_planes else 1))
        self._scratch = aligned_zeros((team.size, max(plan.rows, 1) * self._tick_bytes // 8))
        self.peak = 0.0
        """The largest value of the last total in the last run."""

        tasks, shared = [], list[list[int]]()
        operands: list[np.ndarray] = []
        for task in with_prefetches(plan) if block.dimensions > 1 + by_planes else plan.tasks:
            kernel, first, lines = task.kernel, len(operands), 1
            plane, row = divmod(-task.lag, plan.plane)
            place = (
                task.low[0],
                task.low[1] if by_planes else row + plan.low[1],
                plane + plan.low[2],
            )
            groups: list[list[Field | int]] = [[*ins, *outs] for ins, outs in task.groups]
            if by_planes:
                lines = tallest + task.last[1] - task.low[1]
            if kernel and by_planes:
                streams, pitches = self._streams(task)
                kernel = kernel._replace(streams=streams)
                groups = [[*g, lines, *more] for g, more in zip(groups, pitches, strict=True)]
            fields = [one for group in groups for one in group]
            operands += [self._operand(task, place, one) for one in fields]
            span = [len(shared), 0]
            for axis, values in pipeline.shared.items():
                for n, one in enumerate(values):
                    if one in task.outputs:
                        shared.append(self._shared(first + fields.index(one), axis, n))
            span[1] = len(shared)
            closed = -1 if task.closed is None else task.closed
            head = [row_kernel(kernel) if kernel else 0, first, len(operands), len(groups)]
            tasks.append([*head, *place[1:], closed, lines, *span, *task.low, *task.high])

        bases = np.zeros(2 + len(arrays), np.int64)
        self._bases = bases.data  # quicker to write to than the array itself
        columns = aligned_zeros((_RING + 1, padded(len(operands)))).view(np.int64)
        columns[:, : len(operands)] = np.transpose(operands)
        longest_lag = max(task.lag for task in plan.tasks)
        frame = plan.low[1], plan.plane, plan.high[2] - plan.low[2], longest_lag, pipeline.lanes
        fixed = (
            compiled(_sweep_tiles, _SIGNATURE),
            aligned_zeros((team.size, 7, columns.shape[1])).view(np.int64),
            np.array(tasks, np.int64),
            columns,
            bases,
            tiles,
            np.array([*frame, self._row_bytes, by_planes], np.int64),
            np.array(shared, np.int64).reshape(-1, sharing.COLUMNS),
        )
        self._together, self._alone = team.task(*fixed), Team(1).task(*fixed)
        self._tile_count = len(tiles)
        self._few = _WORTH_THREADS // math.prod(block.cells) if block.slots else 0
        self._bind()

    def _bind(self) -> None:
        """To the tiles and arrays as they are now. A rank with no block has one row of totals."""
        slots = faces = np.zeros(self._tile_count, np.int64)
        if self._slots:
            slots, faces, self._version = self._slots.active, self._slots.faces, self._slots.version
        totals = aligned_zeros((max(len(slots), 1), len(self.names) * self._lanes))
        self._by_total = totals.reshape(len(totals), len(self.names), self._lanes)
        for index, array in enumerate(self._arrays.values(), 1):
            self._bases[index] = array.address
        self._bases[-1] = totals.ctypes.data
        self._queue = np.append(0, self._chosen() if self._chosen else np.arange(len(slots)))
        self._bound = slots, faces, totals

    def _base(self, name: str) -> int:
        return 1 + list(self._arrays).index(name)

    def _shared(self, operand: int, axis: int, component: int) -> list[int]:
        """One row of the table of shared values."""
        names = sharing.face_arrays(axis)
        array = self._arrays[names[0]]
        pitches = [pitch * (n != axis) for n, pitch in enumerate(array.pitches)]
        start = np.dot(self._block.ghosts, pitches) + component * array.component_pitch
        sizes = start, array.slot_pitch, array.pitches[axis], *pitches
        return [operand, axis, *map(self._base, names), *sizes]

    def _row_pitch(self, one: Field) -> int:
        if isinstance(one.source, Stored):
            return self._arrays[one.source.name].pitches[1] // 8
        return self._row_bytes // 8 * isinstance(one.source, Scratch)

    def _streams(self, task: Task) -> tuple[tuple[int | None, ...], list[list[int]]]:
        """See `RowKernel.streams`. Also their pitches in each group."""
        groups = (map(self._row_pitch, ins + outs) for ins, outs in task.groups)
        pitches = list(zip(*groups, strict=True))
        kinds = list(dict.fromkeys(filter(any, pitches)))
        streams = tuple(kinds.index(one) if any(one) else None for one in pitches)
        return streams, [[one[n] for one in kinds] for n in range(len(task.groups))]

    def _operand(self, task: Task, place: tuple[int, ...], one: Field | int) -> np.ndarray:
        """One column of the table of operands, for a task that starts at this cell of a tile."""
        column = np.zeros(_RING + 1, np.int64)
        if not isinstance(one, Field):
            column[_START] = one
        elif isinstance(source := one.source, Scratch):
            ring = self._plan.rings[source]
            start = self._scratch.ctypes.data + ring.first_row * self._tick_bytes
            slot = -self._plan.age(task, one) % ring.depth
            cell, row, _ = np.add(place, one.offset) - ring.producer.low
            within = 8 * cell + self._plan.by_planes * row * self._row_bytes
            column[_START] = start + slot * self._tick_bytes + within
            column[_THREAD], column[_STEP] = self._scratch.strides[0], self._tick_bytes
            column[_RING] = ring.depth * self._tick_bytes
            column[_END] = start + column[_RING]
        elif isinstance(source, Stored):
            array = self._arrays[source.name]
            pitches = np.array(array.pitches)
            cell = np.add(place, one.offset) + np.take(self._block.ghosts, self._block.order)
            column[_BASE], column[_SLOT] = self._base(source.name), array.slot_pitch
            column[_START] = cell @ pitches + source.component * array.component_pitch
            column[_X : _Z + 1] = pitches
            column[_STEP], column[_JUMP] = pitches[1], pitches[2] - self._plan.plane * pitches[1]
        elif isinstance(source, Uniform):
            column[_START] = source.values.ctypes.data + 8 * source.index
        elif isinstance(source, Total):
            column[_BASE], column[_START] = 1 + len(self._arrays), 8 * self._lanes * source.index
            column[_TILE] = 8 * self._lanes * len(self.names)
        return column

    def as_call(self) -> Call:
        """All of a block on one thread. The caller sets the bases, and the queue's first entry."""
        return Call.of(self._alone, *self._bound, self._queue)

    def run(self, *arrays: BlockArray, tiles: np.ndarray | None = None) -> np.ndarray:
        """Sweep these tiles, or all. Returns the totals, indexed [tile, total, lane]."""
        if self._slots and self._slots.version != self._version:
            self._bind()
        for index, array in enumerate(arrays, 1):
            self._bases[index] = array.address
        queue = self._queue if tiles is None else np.append(0, tiles).astype(np.int64)
        queue[0] = 0
        self.peak = (self._together if len(queue) > self._few else self._alone)(*self._bound, queue)
        return self._by_total
