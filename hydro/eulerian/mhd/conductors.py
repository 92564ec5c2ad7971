"""The cells beside the conductors that hold a toroidal equilibrium.

A mirror has no slope at the wall, but the tension of a curved field is borne by one. So there the
pressure and the field take the slope of the cells inside. The ghosts take its mirror image, and
nothing crosses the wall.
"""

import numpy as np

from hydro.eulerian.model import Model
from hydro.eulerian.patch import Patch
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import Field, Pipeline, stencil, stored
from hydro.numerics.limiters import minmod
from hydro.physics.euler import Gas


def has_conductors(model: Model, axis: int) -> bool:
    """Whether an axis ends at any."""
    return bool(model.setup.grad_shafranov) and model.grid.axes[axis].name != "phi"


def away_from_walls(patch: Patch, axis: int) -> np.ndarray:
    """For the cells whose stencil has a wall, 1 if the wall is below and −1 if it is above."""
    cells, found = patch.with_ghosts(axis), np.zeros(patch.block.shape[axis])
    for upper, side in enumerate(patch.setup.mesh.sides[axis]):
        above = cells - upper * patch.grid.shape[axis]
        found += (
            (side.kind == "wall")
            * np.sign(above + 0.5)
            * (abs(above + 0.5) < patch.model.scheme.radius)
        )
    return np.expand_dims(found, [n for n in range(3) if n != axis])


@pointwise
def _one_sided(line: State, found: State, away: Lanes, steepness: Lanes) -> State:
    """(down, up), from five cells."""
    a, b, c, d = line[1:] - line[:-1]
    rise = (0.5 * steepness) * where(away > 0, minmod(c, d), minmod(a, b))
    return where(away != 0, State(rise, rise), found)


def beside_conductors(
    pipeline: Pipeline, cells: Gas, axis: int, found: tuple[Gas, Gas], steepness: Field
) -> tuple[Gas, Gas]:
    """A reconstruction's (down, up), with those slopes."""
    (down, up), (away,) = found, stored(f"away_{axis}", 1)
    for name in ("pressure", "bx", "by", "bz"):
        line, own = (
            stencil(getattr(cells, name), axis, -2, 2),
            (getattr(down, name), getattr(up, name)),
        )
        lower, upper = pipeline.map(_one_sided, line, own, away, steepness)
        down, up = down.replace(**{name: lower}), up.replace(**{name: upper})
    return down, up
