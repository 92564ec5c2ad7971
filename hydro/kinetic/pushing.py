"""The compiled loops of particle-in-cell, one for each order of the shape and number of dimensions.

A particle is a column: its place in cells from the first ghost's centre, its velocity and its
weight. Each chunk of them has arrays of its own to deposit in, so threads change no bit.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from numba.extending import register_jitable

from hydro.kernels.addresses import own_share
from hydro.kernels.cache import compiled
from hydro.kinetic.space import GHOSTS, PERIODIC, WALL

X, Y, VELOCITY, WEIGHT, COLUMNS = 0, 1, 2, 5, 6
MOST_CELLS = 2
"""That a particle may cross in a step."""
WINDOW = 8
"""It holds a cloud before and after that."""
_LOWER = GHOSTS - 0.5
_AHEAD = 16
"""So many are kicked before they move: two short chains of latency overlap better than one long."""

_inlined = register_jitable(forceinline=True, _nrt=False, error_model="numpy")


@_inlined
def _cloud(place: float, order: int) -> tuple[int, tuple[float, float, float, float]]:
    """The first cell, and the B-spline's weights from there on. Order 0 is for no axis."""
    if order == 0:
        return 0, (1.0, 0.0, 0.0, 0.0)
    if order == 2:
        nearest = np.rint(place)
        cell, offset = int(nearest), place - nearest
        square, odd = offset * offset, 0.5 * offset
        even = 0.125 + 0.5 * square
        return cell - 1, (even - odd, 0.75 - square, even + odd, 0.0)
    floor = np.floor(place)
    cell, a = int(floor), place - floor
    b = 1 - a
    if order == 1:
        return cell, (b, a, 0.0, 0.0)
    inner = 2 / 3 - a * a * (1 - 0.5 * a), 2 / 3 - b * b * (1 - 0.5 * b)
    return cell - 1, (b * b * b * (1 / 6), inner[0], inner[1], a * a * a * (1 / 6))


@_inlined
def _read(field: np.ndarray, x: tuple, y: tuple, order: int, across: int) -> float:
    found = -0.0  # adding to this costs nothing
    for j in range(across + 1):
        part = -0.0
        for i in range(order + 1):
            part += x[1][i] * field[np.uint64(y[0] + j), np.uint64(x[0] + i)]
        found += y[1][j] * part
    return found


@_inlined
def _deposit(field: np.ndarray, x: tuple, y: tuple, order: int, across: int, amount: float) -> None:
    for j in range(across + 1):
        for i in range(order + 1):
            field[np.uint64(y[0] + j), np.uint64(x[0] + i)] += (amount * y[1][j]) * x[1][i]


@_inlined
def _kick(
    column: np.ndarray, acting: np.ndarray, span: float, order: int, across: int, velocities: int
) -> None:
    """The push of Boris (1970): half of the acceleration, a turn, and the other half."""
    half, x, y = 0.5 * span, _cloud(column[X], order), _cloud(column[Y], across)
    if velocities == 1:
        column[VELOCITY] += span * _read(acting[0], x, y, order, across)
        return
    ax = half * _read(acting[0], x, y, order, across)
    ay = half * _read(acting[1], x, y, order, across)
    tz = half * _read(acting[5], x, y, order, across)
    az = tx = ty = 0.0
    if velocities == 3:
        az = half * _read(acting[2], x, y, order, across)
        tx = half * _read(acting[3], x, y, order, across)
        ty = half * _read(acting[4], x, y, order, across)
    u, v, w = column[VELOCITY] + ax, column[VELOCITY + 1] + ay, column[VELOCITY + 2] + az
    a, b, c = u + (v * tz - w * ty), v + (w * tx - u * tz), w + (u * ty - v * tx)
    scale = 2 / (1 + tx * tx + ty * ty + tz * tz)
    turn = scale * (b * tz - c * ty), scale * (c * tx - a * tz), scale * (a * ty - b * tx)
    column[VELOCITY], column[VELOCITY + 1] = u + turn[0] + ax, v + turn[1] + ay
    column[VELOCITY + 2] = w + turn[2] + az


@_inlined
def _spread(old: tuple, new: tuple, order: int, window: np.ndarray) -> tuple[int, int]:
    """Two clouds' mean and difference on the cells of either. Returns the first, and how many."""
    first = min(old[0], new[0])
    count = max(old[0], new[0]) + order + 1 - first
    for i in range(WINDOW):
        window[0, i] = window[1, i] = 0.0
    for i in range(order + 1):
        window[0, np.uint64(old[0] - first + i)] += 0.5 * old[1][i]
        window[1, np.uint64(old[0] - first + i)] -= old[1][i]
    for i in range(order + 1):
        window[0, np.uint64(new[0] - first + i)] += 0.5 * new[1][i]
        window[1, np.uint64(new[0] - first + i)] += new[1][i]
    return first, count


@_inlined
def _carry(
    flux: np.ndarray, x: tuple, y: tuple, windows: np.ndarray, amounts: tuple, across: int
) -> None:
    """The flux that takes the old cloud to the new, so the charge is conserved (Esirkepov 2001)."""
    along, over = windows[0], windows[1]
    for j in range(y[1]):
        running = 0.0
        for i in range(x[1]):
            row, cell = np.uint64(y[0] + j), np.uint64(x[0] + i)
            flux[0, row, cell] += amounts[0] * over[0, j] * running
            running -= along[1, i]
            if not across:
                flux[1, row, cell] += amounts[1] * along[0, i]
            flux[2, row, cell] += amounts[2] * (
                along[0, i] * over[0, j] + along[1, i] * over[1, j] * (1 / 12)
            )
    running = 0.0
    for j in range(y[1] if across else 0):
        for i in range(x[1]):
            flux[1, np.uint64(y[0] + j), np.uint64(x[0] + i)] += amounts[1] * along[0, i] * running
        running -= over[1, j]


@_inlined
def _share_inside(place: float, move: float, ends: np.ndarray, cells: int) -> float:
    """That of a move which comes before an absorbing side."""
    lower, upper = _LOWER, _LOWER + cells
    if place + move < lower and ends[0] > WALL:
        return (lower - place) / move
    return (upper - place) / move if place + move > upper and ends[1] > WALL else 1.0


@_inlined
def _brought_back(column: np.ndarray, axis: int, ends: np.ndarray, cells: int) -> None:
    lower, upper, place = _LOWER, _LOWER + cells, column[axis]
    if ends[0] == PERIODIC:
        column[axis] += cells * (1.0 * (place < lower) - (place >= upper))
    elif not lower <= place <= upper:
        column[axis] = 2 * (lower if place < lower else upper) - place
        column[VELOCITY + axis] *= -1


@functools.cache
def push(order: int, dimensions: int, velocities: int, has_light: bool) -> Callable[..., float]:
    """Kick, move and deposit: the density, or with light the flux. One that is absorbed ends on the
    side, where it and its image cancel, and loses its weight. The loop returns the most cells that
    any crosses in unit time; infinity for too many.
    """
    across = order * (dimensions - 1)

    def loop(
        thread: int, threads: int, ends: np.ndarray, deposits: np.ndarray, windows: np.ndarray,
        rows: np.ndarray, acting: np.ndarray, span: float, ratios: np.ndarray, dt: float,
    ) -> float:  # fmt: skip
        ratio, fastest = (ratios[0], ratios[1]), 0.0
        cells = acting.shape[2] - 2 * GHOSTS, acting.shape[1] - 2 * GHOSTS
        halves = cells[0] / 2, cells[1] / 2
        for chunk in own_share(thread, threads, len(deposits)):
            own, window = deposits[chunk], windows[chunk]
            own[:] = 0.0
            mine = own_share(chunk, len(deposits), len(rows))
            for n in mine:
                if not (n - mine.start) & (_AHEAD - 1):
                    for k in range(n, min(n + _AHEAD, mine.stop)):
                        _kick(rows[np.uint64(k)], acting, span, order, across, velocities)
                column = rows[np.uint64(n)]
                weight = column[WEIGHT]
                if not weight:
                    continue
                x, y = _cloud(column[X], order), _cloud(column[Y], across)
                u, v, w = column[VELOCITY], column[VELOCITY + 1], column[VELOCITY + 2]
                moves = u * ratio[0], v * ratio[1]
                most = max(abs(moves[0]), abs(moves[1])) if across else abs(moves[0])
                if not most <= fastest:
                    if not most <= MOST_CELLS:
                        return math.inf
                    fastest = most
                place, share = (column[X] + moves[0], column[Y] + moves[1]), 1.0
                is_inside = abs(place[0] - (_LOWER + halves[0])) < halves[0]
                if across:
                    is_inside &= abs(place[1] - (_LOWER + halves[1])) < halves[1]
                if not is_inside:
                    share = _share_inside(column[X], moves[0], ends[0], cells[0])
                    if across:
                        share = min(share, _share_inside(column[Y], moves[1], ends[1], cells[1]))
                    place = column[X] + share * moves[0], column[Y] + share * moves[1]
                column[X] = place[0]
                if across:
                    column[Y] = place[1]
                after, above = _cloud(place[0], order), _cloud(place[1], across)
                if has_light:
                    along = _spread(x, after, order, window[0])
                    over = _spread(y, above, across, window[1])
                    second = weight / ratios[1] if across else weight * v * share
                    amounts = weight / ratios[0], second, weight * w * share
                    _carry(own, along, over, window, amounts, across)
                else:
                    _deposit(own[0], after, above, order, across, weight)
                if is_inside:
                    continue
                column[WEIGHT] = weight * (share == 1)
                _brought_back(column, X, ends[0], cells[0])
                if across:
                    _brought_back(column, Y, ends[1], cells[1])
        return fastest / dt

    arrays = "i8[:, ::1], f8[:, :, :, ::1], f8[:, :, :, ::1], f8[:, ::1], f8[:, :, ::1]"
    return compiled(loop, f"f8(i8, i8, {arrays}, f8, f8[::1], f8)")


@functools.cache
def measure(order: int, dimensions: int, velocities: int) -> Callable[..., None]:
    """Kick in place, and deposit n, nv and nv²."""
    across = order * (dimensions - 1)

    def loop(rows: np.ndarray, acting: np.ndarray, span: float, found: np.ndarray) -> None:
        for n in range(len(rows)):
            column = rows[n]
            _kick(column, acting, span, order, across, velocities)
            x, y = _cloud(column[X], order), _cloud(column[Y], across)
            u, v, w = column[VELOCITY], column[VELOCITY + 1], column[VELOCITY + 2]
            factors = 1.0, u, v, w, u * u + v * v + w * w
            for k in range(5):
                _deposit(found[k], x, y, order, across, column[WEIGHT] * factors[k])

    return compiled(loop, "void(f8[:, ::1], f8[:, :, ::1], f8, f8[:, :, ::1])")
