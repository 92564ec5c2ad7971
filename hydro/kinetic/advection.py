"""Shift each line of the distribution by its own distance: by whole cells, and then by a fraction.

The fraction moves the upper part of each cell's profile into the next, which is a finite-volume
step that conserves the mass. No more may move than the cell has, so nothing becomes negative
(Filbet, Sonnendrücker and Bertrand 2001).
"""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.polynomial import polynomial as series

from hydro.kernels.addresses import own_share
from hydro.kernels.cache import compiled
from hydro.kernels.common import total
from hydro.kernels.elementary import polynomial
from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise
from hydro.kernels.pipeline import Pipeline, stencil, stored
from hydro.kernels.sweep import Sweep
from hydro.kernels.threads import Team
from hydro.kinetic.space import ABSORBING, OUTFLOW, PERIODIC
from hydro.mesh.block import Block
from hydro.numerics.limiters import LIMITERS
from hydro.numerics.reconstruction import RECONSTRUCTIONS, muscl
from hydro.problem.scheme import Scheme

_GHOSTS, _WORTH_THREADS = 3, 1 << 16


def _weights_of_primitive() -> list[list[float]]:
    """For five cells, the polynomials in the fraction that give the mass which moves. They come
    from Lagrange's polynomial through the masses below six faces.
    """
    faces = np.arange(3, -3, -1.0)  # how far each lies below the upper face of the middle cell
    basis = [
        series.polyfromroots(np.delete(faces, n)) / np.prod(face - np.delete(faces, n))
        for n, face in enumerate(faces)
    ]
    found = [sum(basis[: n + 1]) if n < 3 else -sum(basis[n + 1 :]) for n in range(5)]
    return [np.array(one)[1:].tolist() for one in found]


WEIGHTS = _weights_of_primitive()


class Shifter(Protocol):
    """For arrays of one shape, whose last axis is the one to shift along."""

    def __call__(self, values: np.ndarray, cells: np.ndarray, time: float) -> np.ndarray:
        """Each line by so many cells, in a step of this length. The next call may reuse it."""


@pointwise
def _fifth_order(cells: State, fraction: Lanes) -> Lanes:
    """The mass in the upper fraction of a cell, under the quartic with these five means."""
    return total(
        *(
            one * (fraction * polynomial(fraction, own))
            for one, own in zip(cells, WEIGHTS, strict=True)
        )
    )


@pointwise
def _reconstructed(
    cells: State, fraction: Lanes, function: Callable[..., State], *limiter: object
) -> Lanes:
    """The same under a reconstruction's parabola (Colella and Woodward 1984, eq. 1.12)."""
    down, up = function(cells, 1.0, *limiter) if len(cells) > 1 else (0.0, 0.0)
    return fraction * (cells[len(cells) // 2] + (1 - fraction) * (up + fraction * (down - up)))


@pointwise
def _at_most_all(moved: Lanes, value: Lanes) -> Lanes:
    """From none of the cell's mass to all of it."""
    return minimum(maximum(moved, 0.0), value)


@pointwise
def _moved_on(value: Lanes, arriving: Lanes, leaving: Lanes) -> Lanes:
    """The new mean."""
    return (value - leaving) + arriving


def _gather(
    thread: int,
    threads: int,
    rows: np.ndarray,
    fractions: np.ndarray,
    ends: np.ndarray,
    values: np.ndarray,
    shifts: np.ndarray,
) -> float:
    """Copy each line to a row with ghosts, moved by whole cells. Behind a wall lies the line of the
    opposite velocity. One that leaves by an open side goes straight on.
    """
    _, lines, cells = values.shape
    for number in own_share(thread, threads, len(fractions)):
        outer, line = divmod(number, lines)
        whole = math.floor(shifts[outer, line])
        fractions[number], row, own = shifts[outer, line] - whole, rows[number], values[outer, line]
        first, count = -_GHOSTS - int(whole), cells + 2 * _GHOSTS
        n = 0
        while n < count:
            source, along = (first + n) % cells if ends[0] == PERIODIC else first + n, line
            if 0 <= source < cells:
                run = min(cells - source, count - n)
                for i in range(np.uint64(run)):
                    row[np.uint64(n) + i] = own[np.uint64(source) + i]
                n += run
                continue
            factor, beyond, inner = 1.0, 0, 0
            while not 0 <= source < cells:
                kind = ends[1] if source >= cells else ends[0]
                if kind in (OUTFLOW, ABSORBING):
                    is_leaving = (source >= cells) == (shifts[outer, along] > 0)
                    last, inner = (cells - 1, cells - 2) if source >= cells else (0, 1)
                    beyond, source = abs(source - last) * is_leaving, last
                    factor = 1.0 * (is_leaving or kind == OUTFLOW)
                else:
                    source = (2 * cells if source >= cells else 0) - 1 - source
                    along = lines - 1 - along
            value = values[outer, along, source]
            value += beyond * (value - values[outer, along, inner])
            row[n], n = factor * max(value, 0.0), n + 1
    return 0.0


class FiniteVolumes:
    """A `Shifter`. `ends` are the kinds of the two sides."""

    def __init__(
        self, shape: tuple[int, ...], ends: np.ndarray, scheme: Scheme, team: Team
    ) -> None:
        pipeline, (value,), (fraction,) = Pipeline(), stored("lines", 1), stored("fractions", 1)
        if scheme.reconstruction:
            radius, function, *_ = RECONSTRUCTIONS[scheme.reconstruction]
            method = [function] if function else [muscl, LIMITERS.get(str(scheme.limiter))]
            moved = pipeline.map(
                _reconstructed, stencil(value, 0, -radius, radius), fraction, *method
            )
        else:
            moved = pipeline.map(_fifth_order, stencil(value, 0, -2, 2), fraction)
        moved = pipeline.map(_at_most_all, moved, value)
        pipeline.store(
            stored("result", 1), (pipeline.map(_moved_on, value, *stencil(moved, 0, -1, 0)),)
        )
        block = Block((shape[2], shape[0] * shape[1]), _GHOSTS)
        arrays = {"lines": block.allocate(1), "result": block.allocate(1)}
        arrays["fractions"] = block.profile(1, (1, *block.shape[1:]))
        team = team if math.prod(shape) > _WORTH_THREADS else Team(1)
        self._sweep = Sweep(pipeline, block, team, arrays)
        rows, result, fractions = (one.memory[0, _GHOSTS:-_GHOSTS, 0] for one in arrays.values())
        self._result = result[:, _GHOSTS : _GHOSTS + shape[2]].reshape(shape)
        assert np.shares_memory(self._result, result)
        loop = compiled(
            _gather, "f8(i8, i8, f8[:, ::1], f8[::1], i8[::1], f8[:, :, :], f8[:, ::1])"
        )
        self._gather = team.task(loop, team.size, rows, fractions[:, 0], ends)

    def __call__(self, values: np.ndarray, cells: np.ndarray, time: float) -> np.ndarray:
        self._gather(values, cells)
        self._sweep.run()
        return self._result
