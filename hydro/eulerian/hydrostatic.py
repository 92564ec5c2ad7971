"""Build the scheme's own discrete equilibrium, as `sources` defines it, along one axis."""

import numpy as np

from hydro.config.fields import Hydrostatic, first_cell, is_valid
from hydro.eulerian.domain import Domain
from hydro.eulerian.gravity import Gravity
from hydro.physics.euler import DENSITY, PRESSURE


def balance(
    domain: Domain, gravity: Gravity | None, wanted: Hydrostatic, fields: np.ndarray
) -> None:
    """Fill in the pressure, or for isothermal gas the density. Raises ValueError."""
    grid, model = domain.grid, domain.model
    if gravity is None or len(model.gravity_axes) != 1:
        raise ValueError("hydrostatic needs physics.gravity along exactly one axis")
    if model.isothermal and domain.setup.physics.self_gravity:
        raise ValueError("a hydrostatic density cannot hold up its own weight. Give a formula")
    (number,) = model.gravity_axes
    axis = grid.axes[number]
    if domain.kinds(number)[0] == "periodic":
        raise ValueError(f"nothing holds up a column that is periodic in {axis.name}. Use walls")
    if not axis.lower <= wanted.at <= axis.upper:
        raise ValueError(f"`at` must lie on the mesh, from {axis.lower:g} to {axis.upper:g}")

    def layers(values: np.ndarray) -> np.ndarray:
        return np.moveaxis(values, number, 0)

    drops, density = layers(gravity.drops(fields[DENSITY])[number]), layers(fields[DENSITY])
    result = density if model.isothermal else layers(fields[PRESSURE])
    value = layers(
        np.atleast_3d(wanted.value(grid.coordinates(grid.box) | {axis.name: wanted.at}))
    )[0]
    first = min(int((wanted.at - axis.lower) / axis.width), axis.cells - 1)
    beyond = (wanted.at - axis.centres[first]) / axis.width
    to_reference = beyond * drops[first + (beyond > 0)]
    with np.errstate(all="ignore"):
        if model.isothermal:
            result[first] = value / (1 + to_reference / model.gas[2])
        else:
            result[first] = value - density[first] * to_reference
        for step, stop in ((1, axis.cells), (-1, -1)):
            for cell in range(first + step, stop, step):
                half, known = 0.5 * step * drops[cell + (step < 0)], cell - step
                if model.isothermal:
                    result[cell] = result[known] * (model.gas[2] + half) / (model.gas[2] - half)
                else:
                    result[cell] = result[known] + (density[known] + density[cell]) * half
    invalid = ~is_valid("pressure", np.moveaxis(result, 0, number))
    if invalid.any():
        place = grid.describe(first_cell(invalid, grid.box))
        raise ValueError(
            f"the equilibrium is not positive at {place}. Raise `value`, or use more cells"
        )
