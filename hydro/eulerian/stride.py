"""Several plain steps in one compiled loop. On a small mesh, Python would take longer than they.

It takes only steps at which nothing happens, and each to the bit as the solver would.
"""

from typing import Any, NamedTuple

import numpy as np

from hydro.eulerian.model import Model
from hydro.kernels.addresses import call_compiled
from hydro.kernels.cache import compiled, signature_of
from hydro.kernels.sweep import Sweep
from hydro.kernels.threads import Call
from hydro.mesh.block import BlockArray
from hydro.solver import OUTRUN

MOST_CELLS = 1 << 16
"""A larger mesh would gain nothing, and be slow to answer a signal."""


class Pace(NamedTuple):
    """What the time loop allows."""

    cfl: float
    longest: float
    shortest: float
    """The limits on a step's length."""
    target: float
    """A time that the steps stay more than one step short of."""
    pause: float
    """One that they may pass by one step."""


class Progress(NamedTuple):
    """What some steps have done."""

    steps: int
    time: float
    dt: float
    longest: float
    """The length of the last, and of the longest."""
    rate: float


def _stride(
    copy: int,
    copies: Any,
    sweep: int,
    arguments: Any,
    numbers: Any,
    courant: float,
    state: np.ndarray,
    result: np.ndarray,
    pace: Any,
    most: int,
    time: float,
    rate: float,
) -> tuple[int, float, float, float, float]:
    """`copy` and `sweep` are the addresses of those loops. The two arrays take turns."""
    cfl, longest, shortest, target, pause = pace
    per_widths, ratios, half_ratios, stage, addresses = numbers
    bases, queue = arguments[4], arguments[-1]
    steps, last, largest = 0, 0.0, 0.0
    while steps < most and time < pause:
        dt = min(cfl * (courant / rate), longest)
        if not (shortest < dt and 2 * dt <= target - time):
            break
        stage[0], stage[1] = dt, 1.0
        for axis in range(len(per_widths)):
            ratios[axis], half_ratios[axis] = dt * per_widths[axis], 0.5 * dt * per_widths[axis]
            call_compiled(copy, copies[axis] + (state,))
        bases[1], bases[3], queue[0] = addresses[steps % 2], addresses[1 - steps % 2], 0
        new = call_compiled(sweep, arguments)
        if not new * dt <= OUTRUN:
            break
        state, result, rate = result, state, new
        steps, time, last, largest = steps + 1, time + dt, dt, max(largest, dt)
    return steps, time, last, largest, rate


class Stride:
    """For one stage's sweep, and the calls that fill the ghosts of each axis."""

    def __init__(self, model: Model, sweep: Sweep, copies: list[Call], courant: float) -> None:
        self._addresses, own = np.zeros(2, np.int64), sweep.as_call()
        numbers = np.array(model.per_widths), model.ratios, model.half_ratios, model.stage
        # Three for any mesh, so that one loop serves all.
        three = tuple(one.arguments for one in (copies * 3)[:3])
        self._fixed: tuple[Any, ...] = copies[0].address, three, own.address, own.arguments
        self._fixed += (*numbers, self._addresses), courant
        flat, pace = np.zeros(1), (0.0,) * len(Pace._fields)
        self._loop = compiled(_stride, signature_of(*self._fixed, flat, flat, pace, 0, 0.0, 0.0))

    def __call__(
        self, state: BlockArray, free: BlockArray, pace: Pace, most: int, time: float, rate: float
    ) -> Progress:
        """After an odd number of steps the state is in the free array."""
        self._addresses[0], self._addresses[1] = state.address, free.address
        return Progress(*self._loop(*self._fixed, state.flat, free.flat, pace, most, time, rate))
