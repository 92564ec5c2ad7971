"""This rank's work on the levels of multigrid: the operator, and one V-cycle."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from hydro.kernels.cache import compiled
from hydro.kernels.threads import Team
from hydro.numerics.elliptic import kernels
from hydro.numerics.elliptic.kernels import (
    BESIDE,
    COARSE,
    COUNT,
    FINE,
    PITCH,
    PLANE,
    PROFILE,
    SIZE,
    START,
)
from hydro.numerics.elliptic.levels import Level
from hydro.numerics.elliptic.pages import Pages

_WORTH_THREADS = 20_000

JACOBI_WEIGHTS = 1 / 1.75, 1 / 0.55
"""Of two Jacobi steps: the inverse roots of Chebyshev's polynomial on the eigenvalues 0.3 to 2.
Unlike Gauss-Seidel, it gives the same bits in any order (Adams et al. 2003)."""

_TABLE, _VECTOR, _ROWS = "i8[:, ::1]", "f8[::1]", "f8[:, ::1]"
_SIGNATURES = {
    kernels.stencil: (_TABLE, _ROWS, _ROWS, "i8, f8", *[_VECTOR] * 3),
    kernels.factor: (_TABLE, _ROWS, _ROWS),
    kernels.restrict: (_TABLE, "i8[::1]", _VECTOR, _VECTOR),
    kernels.prolong: (_TABLE, _TABLE, "i8[::1]", _VECTOR, _VECTOR),
    kernels.combine: (_TABLE, _VECTOR, "i8, f8", *[_VECTOR] * 4),
    kernels.copy_cells: (_TABLE, "i8[::1]", _VECTOR, "b1, f8, f8"),
}


@cache
def _compiled(kernel: Callable[..., float | None]) -> Callable[..., float]:
    if kernel is kernels.link:
        arrays = ", ".join([_TABLE, _ROWS, *[_VECTOR] * 4])
        return compiled(kernel, f"void({arrays}, b1, {_VECTOR}, f8)")
    return compiled(kernel, f"f8(i8, i8, {', '.join(_SIGNATURES[kernel])})")


def task(
    team: Team, boxes: np.ndarray, kernel: Callable[..., float], *fixed: object
) -> Callable[..., float]:
    """A kernel on all threads, if these boxes have enough cells."""
    team = team if boxes[:, SIZE:PITCH].prod(axis=1).sum() > _WORTH_THREADS else Team(1)
    return team.task(_compiled(kernel), team.size, *fixed)


class Operator:
    """A on the boxes of a level that this rank owns, and on the links that touch its cells."""

    def __init__(self, level: Level, pages: Pages, team: Team, factors: np.ndarray) -> None:
        self.boxes = boxes = level.boxes[pages.is_own(level.boxes[:, START])]
        self.links = links = level.links.where(pages.is_own(level.links.cells).sum(axis=1) > 0)
        self.halo = pages.halo(boxes[:, BESIDE:PROFILE], links.cells)
        self.stencil = task(team, boxes, kernels.stencil, boxes, level.profiles, factors)
        self.applied = np.zeros(len(links.cells))
        self.link = partial(_compiled(kernels.link), *links, self.applied)


class Step:
    """From a level down to the next coarser, and back."""

    def __init__(
        self, level: Level, coarse: Level, pages: Pages, team: Team, factors: np.ndarray
    ) -> None:
        self._operator = own = Operator(level, pages, team, factors)
        cells, weights, conductances = own.links
        is_fine = weights > 0
        np.add.at(factors[0], cells[is_fine], (weights * conductances[:, None])[is_fine])
        task(team, own.boxes, kernels.factor, own.boxes, level.profiles, factors)()
        self._add_transfers(level, coarse.boxes, pages, team)

    def _add_transfers(self, level: Level, coarse: np.ndarray, pages: Pages, team: Team) -> None:
        up, boxes = level.planes[pages.is_own(level.planes[:, FINE])], self._operator.boxes
        self._prolong = task(team, boxes, kernels.prolong, up, coarse, level.maps, level.shares)
        self._parents = pages.halo(
            *(coarse[up[:, COARSE], n] for n in (START, slice(BESIDE, PROFILE)))
        )
        down = level.planes[level.planes[:, COUNT] > 0]
        parents = coarse[down[:, COARSE]]
        down[:, COARSE] = parents[:, START] + down[:, PLANE] * parents[:, PITCH + 2]
        down[:, PLANE] = parents[:, PITCH + 1]
        down = down[pages.is_own(down[:, COARSE])]
        self._restrict = task(team, boxes, kernels.restrict, down, level.maps)
        last = down[:, FINE] + (down[:, COUNT] - 1) * down[:, -1]
        self._children = pages.halo(down[:, FINE], last)

    def _with_ghosts(self, x: np.ndarray, coarse: np.ndarray | None, b: np.ndarray) -> None:
        """The links' fluxes are taken from b, on both sides."""
        own = self._operator
        own.halo.fetch(x)
        if len(own.applied):
            own.link(x, x if coarse is None else coarse, coarse is not None, b, -1.0)

    def down(self, b: np.ndarray, x: np.ndarray, spare: np.ndarray) -> None:
        """Smooth from x = 0, and give the residual to the coarse level's b."""
        own = self._operator
        own.applied[:] = 0
        own.stencil(kernels.FIRST_RELAX, JACOBI_WEIGHTS[0], x, b, spare)
        self._with_ghosts(spare, None, b)
        own.stencil(kernels.RELAX, JACOBI_WEIGHTS[1], spare, b, x)
        self._with_ghosts(x, None, b)
        own.stencil(kernels.RESIDUAL, 0.0, x, b, spare)
        self._children.fetch(spare)
        self._restrict(spare, b)

    def up(self, b: np.ndarray, x: np.ndarray, spare: np.ndarray) -> None:
        """Add the coarse level's x, and smooth again."""
        self._parents.fetch(x)
        self._prolong(x)
        for weight, old, new in zip(JACOBI_WEIGHTS, (x, spare), (spare, x), strict=True):
            self._with_ghosts(old, x, b)
            self._operator.stencil(kernels.RELAX, weight, old, b, new)
