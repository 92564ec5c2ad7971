"""The compiled work of `conductances`, as jobs that each go through the lines of one level."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from hydro.kernels.addresses import numbers_at, own_share
from hydro.numerics.elliptic.cycle import JACOBI_WEIGHTS

# The rows of the data. Every axis wraps round: a link is that of a cell's lower face, and is zero
# at a side, where a leak may lead to x = 0. The first two take a row for each axis.
LINK, LEAK, DIAGONAL, PER_DIAGONAL, X, B, SPARE, SOLUTION, DIRECTION, ROWS = 0, 3, *range(6, 14)
# A level is its address, the bytes from row to row, its cells along three axes, and how many of
# each a coarser one joins.
ADDRESS, PITCH, CELLS, JOINED = 0, 1, 2, 5
COARSEN, FACTOR, FIRST, RELAX_THERE, RELAX_BACK, RESIDUAL, RESTRICT, PROLONG = range(8)
APPLY, UPDATE, DOT, TURN = range(8, 12)

_loop = register_jitable(_nrt=False, error_model="numpy")


@register_jitable(forceinline=True, _nrt=False)
def _line(level: np.ndarray, row: int, j: int, k: int) -> Any:
    lines, planes = level[CELLS + 1], level[CELLS + 2]
    j, k = lines - 1 if j < 0 else j * (j < lines), planes - 1 if k < 0 else k * (k < planes)
    return numbers_at(level[ADDRESS] + row * level[PITCH] + 8 * level[CELLS] * (j + lines * k))


@_loop
def _apply(level: np.ndarray, j: int, k: int, source: int, out: Any) -> None:
    """Ax."""
    x, own, links = (
        _line(level, source, j, k),
        _line(level, DIAGONAL, j, k),
        _line(level, LINK, j, k),
    )
    cells, across = level[CELLS], _line(level, LINK + 1, j, k)
    front, back = _line(level, source, j - 1, k), _line(level, source, j + 1, k)
    beyond = _line(level, LINK + 1, j + 1, k)
    for i in range(cells):
        along = links[i] * x[i - 1] + links[i + 1] * x[i + 1]
        out[i] = own[i] * x[i] - (along + (across[i] * front[i] + beyond[i] * back[i]))
    for i in (0, cells - 1):
        before, after = i - 1 if i else cells - 1, (i + 1) * (i + 1 < cells)
        along = links[i] * x[before] + links[after] * x[after]
        out[i] = own[i] * x[i] - (along + (across[i] * front[i] + beyond[i] * back[i]))
    if level[CELLS + 2] > 1:
        front, back = _line(level, source, j, k - 1), _line(level, source, j, k + 1)
        across, beyond = _line(level, LINK + 2, j, k), _line(level, LINK + 2, j, k + 1)
        for i in range(cells):
            out[i] -= across[i] * front[i] + beyond[i] * back[i]


@_loop
def _dot(first: Any, second: Any, cells: int) -> float:
    a = b = c = d = 0.0  # four sums, so that no addition waits for the one before
    for i in range(0, cells - 3, 4):
        a, b = a + first[i] * second[i], b + first[i + 1] * second[i + 1]
        c, d = c + first[i + 2] * second[i + 2], d + first[i + 3] * second[i + 3]
    for i in range(cells - cells % 4, cells):
        a += first[i] * second[i]
    return (a + b) + (c + d)


@_loop
def _gather(fine: np.ndarray, row: int, j: int, k: int, across: int, out: Any) -> None:
    """The sums over each coarse cell of a line; or over its lower face `across` an axis."""
    cells, step, rows, planes = fine[CELLS], fine[JOINED], fine[JOINED + 1], fine[JOINED + 2]
    count = (cells + step - 1) // step
    for i in range(count):
        out[i] = 0.0
    for c in range(planes * k, min(planes * k + (1 if across == 2 else planes), fine[CELLS + 2])):
        for b in range(rows * j, min(rows * j + (1 if across == 1 else rows), fine[CELLS + 1])):
            line = _line(fine, row, b, c)
            if step == 1 or across == 0:
                for i in range(count):
                    out[i] += line[step * i]
                continue
            for i in range(cells // 2):
                out[i] += line[2 * i] + line[2 * i + 1]
            out[count - 1] += line[cells - 1] if cells % 2 else 0.0


@_loop
def _coarsen(level: np.ndarray, fine: np.ndarray, j: int, k: int) -> None:
    for row in range(DIAGONAL):
        out, axis = _line(level, row, j, k), row % 3
        if fine[CELLS + axis] > 1 or row >= LEAK:
            _gather(fine, row, j, k, axis if row < LEAK else -1, out)
            factor = (row >= LEAK or level[CELLS + axis] > 1) / fine[JOINED + axis]
            for i in range(level[CELLS]):
                out[i] *= factor


@_loop
def _factor(level: np.ndarray, j: int, k: int) -> None:
    out, inverse = _line(level, DIAGONAL, j, k), _line(level, PER_DIAGONAL, j, k)
    links, cells = _line(level, LINK, j, k), level[CELLS]
    for i in range(cells):
        out[i] = links[i] + links[i + 1]
    out[cells - 1] = links[cells - 1] + links[0]
    for row in range(LINK + 1, DIAGONAL):
        lower, upper = _line(level, row, j, k), _line(level, row, j + (row == 1), k + (row == 2))
        for i in range(cells):
            out[i] += lower[i] + upper[i] * (row < LEAK)
    for i in range(cells):
        inverse[i] = 1 / out[i] if out[i] > 0 else 0.0


@_loop
def _prolong(level: np.ndarray, coarse: np.ndarray, j: int, k: int) -> None:
    x, cells = _line(level, X, j, k), level[CELLS]
    added = _line(coarse, X, j >> level[JOINED + 1] - 1, k >> level[JOINED + 2] - 1)
    if level[JOINED] == 1:
        for i in range(cells):
            x[i] += added[i]
        return
    for i in range(cells // 2):
        value = added[i]
        x[2 * i] += value
        x[2 * i + 1] += value
    x[cells - 1] += added[cells // 2] if cells % 2 else 0.0


@_loop
def _relax(level: np.ndarray, j: int, k: int, job: int) -> None:
    """Jacobi's steps go between x and the spare row; the first is from zero."""
    source, target = (SPARE, X) if job == RELAX_BACK else (X, SPARE)
    old, new = _line(level, source, j, k), _line(level, target, j, k)
    b, inverse, cells = _line(level, B, j, k), _line(level, PER_DIAGONAL, j, k), level[CELLS]
    weight = JACOBI_WEIGHTS[1] if job == RELAX_BACK else JACOBI_WEIGHTS[0]
    if job == FIRST:
        for i in range(cells):
            new[i] = weight * inverse[i] * b[i]
        return
    _apply(level, j, k, source, new)
    if job == RESIDUAL:
        for i in range(cells):
            new[i] = b[i] - new[i]
        return
    for i in range(cells):
        new[i] = old[i] + weight * inverse[i] * (b[i] - new[i])


@_loop
def _descend(level: np.ndarray, j: int, k: int, job: int, factor: float) -> float:
    """The steps of conjugate gradients. The residual is b, and its image under the cycle x. An
    update counts the residuals that are above one.
    """
    x, b, cells = _line(level, X, j, k), _line(level, B, j, k), level[CELLS]
    direction, product = _line(level, DIRECTION, j, k), _line(level, SPARE, j, k)
    if job == DOT:
        return _dot(x, b, cells)
    if job == APPLY:
        _apply(level, j, k, DIRECTION, product)
        return _dot(direction, product, cells)
    if job == TURN:
        for i in range(cells):
            direction[i] = x[i] + factor * direction[i]
        return 0.0
    solution, count = _line(level, SOLUTION, j, k), 0
    for i in range(cells):
        solution[i] += factor * direction[i]
        b[i] = rest = b[i] - factor * product[i]
        count += not abs(rest) <= 1
    return count


def run(
    thread: int, threads: int, levels: np.ndarray, sums: np.ndarray, jobs: np.ndarray, factor: float
) -> float:
    """Each job is a kind and a level. Threads can share only one at a time."""
    for n in range(len(jobs)):
        job, number = jobs[n, 0], jobs[n, 1]
        level, lines = levels[number], levels[number, CELLS + 1]
        own = own_share(thread, threads, lines * level[CELLS + 2])
        k, j = divmod(own.start, lines)
        for line in own:
            if job == COARSEN:
                _coarsen(level, levels[number - 1], j, k)
            elif job == FACTOR:
                _factor(level, j, k)
            elif job == RESTRICT:
                _gather(levels[number - 1], SPARE, j, k, -1, _line(level, B, j, k))
            elif job == PROLONG:
                _prolong(level, levels[number + 1], j, k)
            elif job < APPLY:
                _relax(level, j, k, job)
            else:
                sums[line] = _descend(level, j, k, job, factor)
            j, k = (0, k + 1) if j + 1 == lines else (j + 1, k)
    return 0.0
