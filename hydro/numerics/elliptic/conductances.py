"""Solve Σ G (x − x') = b on equal cells, where each face has a conductance G of its own.

Conjugate gradients take one V-cycle in each step. A coarse cell joins its fine ones, and a coarse
face has the sum of their conductances over the ratio of the widths (Braess 1995). So jumps of G by
any factor, and faces that are shut, stay where they are on every level.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from hydro.kernels.cache import compiled
from hydro.kernels.threads import Team
from hydro.mesh.block import aligned_zeros, padded
from hydro.numerics.elliptic import conductance_loops as loops
from hydro.numerics.elliptic.conductance_loops import ADDRESS, CELLS, JOINED, PITCH, ROWS

MOST_CYCLES = 300
_WORTH_THREADS = 30_000


def _levels(cells: list[int], widths: list[float]) -> np.ndarray:
    """Only narrow cells are joined: across wide ones a point smoother leaves the error rough."""
    rows, start = [], 0
    while True:
        least = min((w for w, n in zip(widths, cells, strict=True) if n > 1), default=0)
        joined = [1 + (n > 1 and w < 1.5 * least) for w, n in zip(widths, cells, strict=True)]
        rows.append([8 * start, 0, *cells, *joined])
        if not least:
            return np.array(rows)
        start += padded(math.prod(cells))
        cells = [-(-n // count) for n, count in zip(cells, joined, strict=True)]
        widths = [w * count for w, count in zip(widths, joined, strict=True)]


class Conductances:
    """For one rank. Arrays are indexed [z, y, x], and lists of axes run from x. Threads change no
    bit.
    """

    def __init__(
        self, cells: list[int], widths: list[float], periodic: list[bool], team: Team
    ) -> None:
        self._levels, self._periodic = _levels(cells, widths), periodic
        # A loop reads one number beyond each end of a line.
        self._data = aligned_zeros((1 + ROWS, padded(self._levels[-1, ADDRESS] // 8 + 2)))[1:]
        self._levels[:, ADDRESS] += self._data.ctypes.data
        self._levels[:, PITCH] = self._data.strides[0]
        self._cells = [row[: math.prod(cells)].reshape(cells[::-1]) for row in self._data]
        self._sums = np.zeros(cells[1] * cells[2])
        loop = compiled(loops.run, "f8(i8, i8, i8[:, ::1], f8[::1], i8[:, ::1], f8)")
        self._tasks = [
            one.task(loop, one.size, self._levels, self._sums) for one in (Team(1), team)
        ]
        self._sizes = self._levels[:, CELLS:JOINED].prod(axis=1) * (team.size > 1)
        numbers, last = range(len(self._levels)), len(self._levels) - 1
        self._factor = self._program(
            [(job, n) for n in numbers for job in (loops.COARSEN, loops.FACTOR)][1:]
        )
        down = [
            (job, n)
            for n in numbers
            for job in (loops.RESTRICT, loops.FIRST, loops.RELAX_BACK, loops.RESIDUAL)
        ]
        up = [
            (job, last - n)
            for n in numbers
            for job in (loops.PROLONG, loops.RELAX_THERE, loops.RELAX_BACK)
        ]
        self._cycle = self._program([*down[1:-1], *up[1:], (loops.DOT, 0)])
        self._turn = self._program([(loops.TURN, 0), (loops.APPLY, 0)])
        self._update = self._program([(loops.UPDATE, 0)])
        self.cycles = 0
        """Those of the last solution."""

    def _program(self, jobs: list[tuple[int, int]]) -> Callable[[float], float]:
        """What does these jobs with some factor, and returns the last one's sum."""
        calls = []
        for is_large, some in itertools.groupby(
            jobs, lambda job: bool(self._sizes[job[1]] > _WORTH_THREADS)
        ):
            table = np.array(list(some))
            calls += [
                (self._tasks[is_large], group)
                for group in np.split(table, len(table) if is_large else 1)
            ]

        def run(factor: float) -> float:
            for task, group in calls:
                task(group, factor)
            return float(self._sums.sum())

        return run

    def use(self, faces: Sequence[np.ndarray | None]) -> None:
        """For each axis, G on all its faces. Beyond a side that is not periodic, x is zero."""
        for axis, given in enumerate(faces):
            if given is not None:
                given, links, leaks = (
                    one.swapaxes(0, 2 - axis)
                    for one in (given, *self._cells[axis : loops.DIAGONAL : 3])
                )
                links[...] = given[:-1]
                if not self._periodic[axis]:
                    leaks[0] = 0
                    leaks[-1] = given[-1]
                    leaks[0] += given[0]
                links[0] *= self._periodic[axis] and len(links) > 1
        self._factor(0.0)

    def solve(self, source: np.ndarray, result: np.ndarray, allowed: float) -> bool:
        """Until no residual is larger than is `allowed`. False if that cannot be had."""
        np.multiply(source, 1 / allowed, self._cells[loops.B])
        self._cells[loops.SOLUTION][...] = self._cells[loops.DIRECTION][...] = self._cells[
            loops.SPARE
        ][...] = 0
        size, before, self.cycles = 0.0, math.inf, 0
        while self._update(size):
            square = self._cycle(0.0)
            curvature = self._turn(square / before) if square > 0 else 0.0
            if self.cycles == MOST_CYCLES or not 0 < curvature < math.inf:
                return False
            size, before, self.cycles = square / curvature, square, self.cycles + 1
        np.multiply(self._cells[loops.SOLUTION], allowed, result)
        return True
