"""Run a pipeline between the coarse and the fine blocks of a pool, on any number of small boxes.

Cells are gathered from box after box into a few rows, one kernel works on those, and its results
are scattered. So a corner of one cell costs no more than a cell of a long row.

A stored field is that of the coarse cell, unless it is `on_fine`. Then its offset counts from that
cell's first child.
"""

from dataclasses import replace

import numpy as np

from hydro.kernels.addresses import call_row, numbers_at, take_next
from hydro.kernels.cache import compiled, compiling
from hydro.kernels.pipeline import Field, Pipeline, Stored, Uniform
from hydro.kernels.rows import row_kernel
from hydro.kernels.tasks import one_task
from hydro.kernels.threads import Team
from hydro.mesh.block import BlockArray, aligned_zeros

# Columns of a table of moves: the two blocks' slots, each with its first cell; and the box's size.
FIRST, SECOND, SIZE = 0, 4, 8
_CHUNK = 32
"""The cells that are gathered at once."""
_MOVES_PER_TURN = 16
_WORTH_THREADS = 200


def on_fine(one: Field, offset: np.ndarray | tuple[int, ...]) -> Field:
    """A stored field in the fine block, so many cells from a coarse cell's first child."""
    assert isinstance(one.source, Stored)
    return Field(replace(one.source, is_fine=True), tuple(map(int, np.add(one.offset, offset))))


def moves(*columns: np.ndarray) -> np.ndarray:
    """A table, from the first slots and cells, the second slots and cells, and the sizes."""
    found = np.empty((len(columns[0]), SIZE + 3), np.int64)
    found[:, FIRST], found[:, FIRST + 1 : SECOND] = columns[:2]
    found[:, SECOND], found[:, SECOND + 1 : SIZE], found[:, SIZE:] = columns[2:]
    return found


def _transfer(
    thread: int,
    kernel: int,
    inputs: int,
    operands: np.ndarray,
    streams: np.ndarray,
    tables: np.ndarray,
    places: np.ndarray,
    counter: np.ndarray,
    boxes: np.ndarray,
) -> float:
    """An operand has its number in the kernel's table, its stream, and its offset. A stream has its
    columns of the moves, its address, its pitches, and its steps from one coarse cell to the next.
    """
    table, place = tables[thread], places[thread]
    move = stop = i = j = k = 0
    while move < len(boxes):
        count = 0
        while count < _CHUNK:
            if move == stop:
                move = take_next(counter) * _MOVES_PER_TURN
                stop = min(move + _MOVES_PER_TURN, len(boxes))
                if move >= len(boxes):
                    break
            box = boxes[move]
            taken = min(_CHUNK - count, box[SIZE] - i)
            for n in range(len(streams)):
                stream = streams[n]
                start = stream[1] + i * stream[6] + j * stream[7] + k * stream[8]
                for column in range(4):
                    start += box[stream[0] + column] * stream[2 + column]
                for cell in range(taken):
                    place[n, count + cell] = start + cell * stream[6]
            count, i = count + taken, i + taken
            if i == box[SIZE]:
                i, j = 0, j + 1
            if j == box[SIZE + 1]:
                j, k = 0, k + 1
            if k == box[SIZE + 2]:
                k, move = 0, move + 1
        if not count:
            break
        for n in range(inputs):
            row, cells = numbers_at(table[operands[n, 0]]), place[operands[n, 1]]
            offset = operands[n, 2]
            for cell in range(np.uint64(count)):
                row[cell] = numbers_at(cells[cell] + offset)[0]
        call_row(kernel, table.ctypes.data, count, 1)
        for n in range(inputs, len(operands)):
            row, cells = numbers_at(table[operands[n, 0]]), place[operands[n, 1]]
            offset = operands[n, 2]
            for cell in range(np.uint64(count)):
                numbers_at(cells[cell] + offset)[0] = row[cell]
    return 0.0


_SIGNATURE = (
    "f8(i8, i8, i8, i8[:, ::1], i8[:, ::1], i8[:, ::1], i8[:, :, ::1], i8[::1], i8[:, ::1])"
)


class Transfer:
    """A pipeline, compiled. Its steps may not read each other's results in other cells.

    The rows of its pool lie along x. `run` may put other arrays in the place of the first few.
    """

    @compiling()
    def __init__(
        self,
        pipeline: Pipeline,
        ghosts: tuple[int, ...],
        ratios: np.ndarray,
        team: Team,
        arrays: dict[str, BlockArray],
    ) -> None:
        task, self._arrays, self._ghosts = one_task(pipeline), dict(arrays), ghosts
        assert task.kernel
        fields = self._fields = task.inputs + task.outputs
        self._rows = aligned_zeros((team.size, len(fields), _CHUNK))
        starts = self._rows.ctypes.data + 8 * _CHUNK * np.arange(self._rows[..., 0].size)
        tables = starts.reshape(team.size, -1)
        streams: dict[tuple[str, bool], int] = {}
        operands = []
        for n, one in enumerate(fields):
            if isinstance(source := one.source, Uniform):
                tables[:, n] = source.values.ctypes.data + 8 * source.index
            elif isinstance(source, Stored):
                array, cell = arrays[source.name], np.add(one.offset, ghosts)
                offset = cell @ array.pitches + source.component * array.component_pitch
                stream = streams.setdefault((source.name, source.is_fine), len(streams))
                operands.append((n, stream, offset))
        rows = []
        for name, is_fine in streams:
            pitches = arrays[name].pitches
            head = SECOND if is_fine else FIRST, 0, arrays[name].slot_pitch
            rows.append([*head, *pitches, *(pitches * ratios**is_fine)])
        self._names, self._streams = [name for name, _ in streams], np.array(rows, np.int64)
        self._counter = np.zeros(1, np.int64)
        fixed = (
            *(row_kernel(task.kernel), len(operands) - len(task.outputs)),
            *(np.array(operands, np.int64), self._streams, tables),
            *(np.zeros((team.size, len(rows), _CHUNK), np.int64), self._counter),
        )
        loop = compiled(_transfer, _SIGNATURE)
        self._alone, self._together = Team(1).task(loop, *fixed), team.task(loop, *fixed)

    def run(self, boxes: np.ndarray, *arrays: BlockArray) -> None:
        """For each of some `moves`, in which the coarse block comes first. None may be empty."""
        if len(boxes):
            given = self._arrays | dict(zip(self._arrays, arrays, strict=False))
            self._streams[:, 1] = [given[name].address for name in self._names]
            self._counter[0] = 0
            (self._alone if len(boxes) < _WORTH_THREADS else self._together)(boxes)
