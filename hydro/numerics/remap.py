"""Shift periodic lines of cells by any distance, conserving what they hold.

Whole cells are copied. The fraction that is left is swept from a parabola, limited so that both
parts of a cell lie between its neighbours (Daru and Tenaud 2004, at third order).

Arrays are indexed [..., i, j, k], with the lines along k. They are no stencils, so Numba has them.
"""

import math

import numpy as np
from numba.extending import register_jitable

from hydro.physics.state import DENSITY, ENERGY, MAGNETIC, MOMENTUM

WORK_ROWS = 12
"""Those that a thread needs, besides two for each tracer. They are two longer than a line."""


@register_jitable
def _unlimited(back: float, ahead: float, share: float) -> float:
    return share * (1 - share) * (1 / 6) * ((2 - share) * ahead + (1 + share) * back)


@register_jitable
def _excess(back: float, ahead: float, share: float) -> float:
    """What the upper `share` of a cell holds beyond that share of its content."""
    most = min(share * abs(ahead), (1 - share) * abs(back))
    size = min(abs(_unlimited(back, ahead, share)), most)
    return math.copysign(size, ahead) if back * ahead > 0 else 0.0


@register_jitable
def _wrap(row: np.ndarray, cells: int) -> None:
    row[0], row[cells + 1] = row[cells], row[1]


@register_jitable
def _load(line: np.ndarray, row: np.ndarray) -> None:
    for k in range(len(line)):
        row[k + 1] = line[k]
    _wrap(row, len(line))


@register_jitable
def _sweep_up(row: np.ndarray, share: float, moved: np.ndarray, cells: int) -> None:
    for k in range(cells):
        cell = row[k + 1]
        moved[k + 1] = share * cell + _excess(cell - row[k], row[k + 2] - cell, share)


@register_jitable
def _deliver(row: np.ndarray, moved: np.ndarray, whole: int, line: np.ndarray) -> None:
    cells = len(line)
    _wrap(moved, cells)
    for k in range(np.uint64(cells - whole)):
        line[k + np.uint64(whole)] = row[k + np.uint64(1)] + (moved[k] - moved[k + np.uint64(1)])
    rest, passed = row[cells - whole :], moved[cells - whole :]
    for k in range(whole):
        line[k] = rest[k + 1] + (passed[k] - passed[k + 1])


@register_jitable
def _move_tracers(
    old: np.ndarray, new: np.ndarray, sets: np.ndarray, whole: int, work: np.ndarray
) -> None:
    """Those of a set share one limiter, so that their sum stays as it is."""
    density, shares, row, moved = work[0], work[6], work[7], work[8]
    cells, first = old.shape[1], len(old) - len(sets)
    for tracer in range(len(sets)):
        kept, free = work[WORK_ROWS + 2 * tracer], work[WORK_ROWS + 2 * tracer + 1]
        _load(old[first + tracer], row)
        for k in range(cells + 2):
            row[k] /= density[k]
        for k in range(1, cells + 1):
            back, ahead = row[k] - row[k - 1], row[k + 1] - row[k]
            free[k] = _unlimited(back, ahead, shares[k])
            is_flat = abs(free[k]) <= 1e-15 * abs(row[k])
            kept[k] = 1.0 if is_flat else _excess(back, ahead, shares[k]) / free[k]
    for tracer in range(len(sets)):
        kept, free = work[WORK_ROWS + 2 * tracer], work[WORK_ROWS + 2 * tracer + 1]
        for other in range(len(sets)):
            for k in range(1, (cells + 1) * (sets[other] == sets[tracer] >= 0)):
                kept[k] = min(kept[k], work[WORK_ROWS + 2 * other, k])
        _load(old[first + tracer], row)
        for k in range(1, cells + 1):
            moved[k] = shares[k] * row[k] + density[k] * (kept[k] * free[k])
        _deliver(row, moved, whole, new[first + tracer])
        least = 0.0
        for k in range(1, cells + 1):
            least = min(least, row[k])
        for k in range(cells * (least == 0)):  # round-off must not make it negative
            new[first + tracer, k] = max(new[first + tracer, k], 0.0)


@register_jitable
def _move_gas(
    old: np.ndarray, new: np.ndarray, share: float, whole: int, has_energy: bool, work: np.ndarray
) -> None:
    """Velocity rides on the mass. Its slopes hide kinetic energy, which may take at most half of
    the heat that stays; so the heat stays positive, in any frame.
    """
    density, heat, mass, shares, row, moved = work[0], work[4], work[5], work[6], work[7], work[8]
    u, v, w, du, dv, dw = work[1], work[2], work[3], work[9], work[10], work[11]
    cells = old.shape[1]
    _load(old[DENSITY], density)
    _sweep_up(density, share, mass, cells)
    for k in range(cells + 2):
        shares[k] = 1 / density[k]
    for n in range(3):
        velocity, excess = work[1 + n], work[9 + n]
        _load(old[MOMENTUM + n], velocity)
        for k in range(cells + 2):
            velocity[k] *= shares[k]
        for k in range(cells):
            cell, part = velocity[k + 1], mass[k + 1] * shares[k + 1]
            excess[k + 1] = _excess(cell - velocity[k], velocity[k + 2] - cell, part)
    for k in range(1, cells + 1):
        shares[k] *= mass[k]
    if has_energy:
        _load(old[ENERGY], row)
        for k in range(cells + 2):
            heat[k] = row[k] - 0.5 * density[k] * ((u[k] * u[k] + v[k] * v[k]) + w[k] * w[k])
        _sweep_up(heat, share, moved, cells)
        for k in range(1, cells + 1):
            hidden = density[k] * ((du[k] * du[k] + dv[k] * dv[k]) + dw[k] * dw[k])
            room = max(heat[k] - moved[k], 0.0) * (shares[k] * (1 - shares[k]))
            if hidden > room:
                scale = math.sqrt(room / hidden)
                du[k], dv[k], dw[k] = scale * du[k], scale * dv[k], scale * dw[k]
    for n in range(3):
        velocity, excess = work[1 + n], work[9 + n]
        for k in range(1, cells + 1):
            excess[k] = mass[k] * velocity[k] + density[k] * excess[k]
    if has_energy:
        for k in range(1, cells + 1):
            moved[k] += 0.5 * ((du[k] * du[k] + dv[k] * dv[k]) + dw[k] * dw[k]) / (mass[k] + 1e-300)
        _deliver(row, moved, whole, new[ENERGY])
    for n in range(3):
        _load(old[MOMENTUM + n], row)
        _deliver(row, work[9 + n], whole, new[MOMENTUM + n])


@register_jitable
def _split(shift: float, cells: int) -> tuple[float, int]:
    whole = math.floor(shift)
    return shift - whole, int(whole) % cells


def shift_cells(
    thread: int,
    work: np.ndarray,
    old: np.ndarray,
    new: np.ndarray,
    rates: np.ndarray,
    time: float,
    fields: np.ndarray,
    sets: np.ndarray,
    has_energy: bool,
) -> float:
    """Shift the gas, the tracers and these components of the field by `rates` × `time` cells. The
    two states may be one.
    """
    own, cells, across = work[thread], old.shape[3], old.shape[2]
    lines = old.shape[1] * across
    for line in range(lines * thread // len(work), lines * (thread + 1) // len(work)):
        i, j = divmod(line, across)
        share, whole = _split(rates[i, j] * time, cells)
        before, after = old[:, i, j], new[:, i, j]
        _move_gas(before, after, share, whole, has_energy, own)
        _move_tracers(before, after, sets, whole, own)
        _deliver(own[0], own[5], whole, after[DENSITY])
        for component in fields:
            _load(before[MAGNETIC + component], own[7])
            _sweep_up(own[7], share, own[8], cells)
            _deliver(own[7], own[8], whole, after[MAGNETIC + component])
    return 0.0


SHIFT_CELLS = (
    "f8(i8, f8[:, :, ::1], f8[:, :, :, :], f8[:, :, :, :], f8[:, ::1], f8, i8[::1], i8[::1], b1)"
)


def shift_faces(
    thread: int,
    work: np.ndarray,
    old: np.ndarray,
    new: np.ndarray,
    swept: np.ndarray,
    rates: np.ndarray,
    time: float,
) -> float:
    """The same for the field on faces along the lines. `swept` gets all that has passed each
    cell's lower edge, which is the EMF (Stone and Gardiner 2010).
    """
    row, moved, shifted = work[thread, 0], work[thread, 1], work[thread, 2]
    cells, across = old.shape[2], old.shape[1]
    lines = old.shape[0] * across
    for line in range(lines * thread // len(work), lines * (thread + 1) // len(work)):
        i, j = divmod(line, across)
        share, whole = _split(rates[i, j] * time, cells)
        _load(old[i, j], row)
        _sweep_up(row, share, moved, cells)
        _deliver(row, moved, whole, shifted[:cells])
        passed, steps = moved[0], math.floor(rates[i, j] * time)
        for k in range(min(steps, 0), max(steps, 0)):
            passed += math.copysign(1.0, steps) * shifted[k % cells]
        for k in range(cells):
            moved[k], passed = passed, passed + (row[k + 1] - shifted[k])
        moved[cells] = moved[0]
        for k in range(cells):
            swept[i, j, k], new[i, j, k] = moved[k], row[k + 1] + (moved[k] - moved[k + 1])
    return 0.0


SHIFT_FACES = "f8(i8, f8[:, :, ::1], f8[:, :, :], f8[:, :, :], f8[:, :, :], f8[:, ::1], f8)"


def add_circulation(
    thread: int,
    work: np.ndarray,
    old: np.ndarray,
    new: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    weights: np.ndarray,
) -> float:
    """Change the field along the lines so that div B stays, by what was `swept` on the lower and
    the upper faces of another axis. It has one face more than the lines have cells.
    """
    cells, across = lower.shape[2], lower.shape[1]
    lines = lower.shape[0] * across
    for line in range(lines * thread // len(work), lines * (thread + 1) // len(work)):
        i, j = divmod(line, across)
        below, above = weights[0, i, j], weights[1, i, j]
        for k in range(cells):
            new[i, j, k] = old[i, j, k] + (above * upper[i, j, k] - below * lower[i, j, k])
        new[i, j, cells] = new[i, j, 0]
    return 0.0


ADD_CIRCULATION = (
    "f8(i8, f8[:, :, ::1], f8[:, :, :], f8[:, :, :], f8[:, :, :], f8[:, :, :], f8[:, :, ::1])"
)
