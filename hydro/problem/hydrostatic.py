"""What `hydrostatic` means: p[i+1] − p[i] = g Δx (ρ[i] + ρ[i+1])/2, which both solvers keep."""

from collections.abc import Sequence

import numpy as np

from hydro.mesh.block import Box
from hydro.problem.fields import Hydrostatic, first_cell, is_valid
from hydro.problem.setup import Setup


def hydrostatic_column(
    setup: Setup,
    number: int,
    wanted: Hydrostatic,
    drops: Sequence[np.ndarray],
    given: np.ndarray,
    result: np.ndarray,
    box: Box,
) -> None:
    """Fill `result`, whole columns in a box, from g Δx in the lower and the upper half of each
    cell: with the pressure, or for isothermal gas with the density. `given` is the density, or
    the temperature if that is what the setup gives. Raises ValueError.
    """
    grid, squared_speed = setup.mesh.grid, (setup.physics.sound_speed or 0) ** 2
    axis = grid.axes[number]
    if setup.mesh.axes[axis.name].boundary[0].traits.is_periodic:
        raise ValueError(f"nothing holds up a column that is periodic in {axis.name}. Use walls")
    if not axis.lower <= wanted.at <= axis.upper:
        raise ValueError(f"`at` must lie on the mesh, from {axis.lower:g} to {axis.upper:g}")

    def layers(values: np.ndarray) -> np.ndarray:
        return np.moveaxis(values, number, 0)

    *halves, density, result = map(layers, (*drops, given, result))
    speeds = None  # p/ρ in each layer, if the weight goes with the result
    if wanted.temperature or squared_speed:
        speeds = (
            setup.physics.eos.pressure_at(1.0, density)
            if wanted.temperature
            else np.full(axis.cells, squared_speed)
        )
    value = layers(np.atleast_3d(wanted.value(grid.coordinates(box) | {axis.name: wanted.at})))[0]
    first = min(int((wanted.at - axis.lower) / axis.width), axis.cells - 1)
    beyond = (wanted.at - axis.centres[first]) / axis.width
    to_reference = beyond * halves[int(beyond > 0)][first]
    with np.errstate(all="ignore"):
        if speeds is not None:
            result[first] = value / (1 + to_reference / speeds[first])
        else:
            result[first] = value - density[first] * to_reference
        for step, stop in ((1, axis.cells), (-1, -1)):
            for cell in range(first + step, stop, step):
                known = cell - step
                near, far = (
                    0.5 * step * halves[side][n]
                    for side, n in ((step > 0, known), (step < 0, cell))
                )
                if speeds is not None:
                    rise = (speeds[known] + near) / (speeds[cell] - far)
                    result[cell] = result[known] * rise * (speeds[cell] / speeds[known])
                else:
                    result[cell] = result[known] + (density[known] * near + density[cell] * far)
    invalid = ~is_valid("pressure", np.moveaxis(result, 0, number))
    if invalid.any():
        place = grid.describe(first_cell(invalid, box))
        raise ValueError(
            f"the equilibrium is not positive at {place}. Raise `value`, or use more cells"
        )


def by_halves(drops: np.ndarray, axis: int) -> list[np.ndarray]:
    """From g Δx on the faces along an axis, that in the lower and upper half of each cell."""
    return [np.delete(drops, end, axis) for end in (-1, 0)]
