"""Where transport along and across the magnetic field cannot work."""

from typing import Any

from hydro.config.scope import NEEDS_WEIGHT
from hydro.mesh.grid import MAGNETIC_FIELD, components_of
from hydro.problem.complaints import Complaints
from hydro.problem.setup import Setup

_MAGNETISED = ("parallel_conductivity", "ambipolar_diffusivity", "hall_diffusivity")


def unsupported_transport(setup: Setup) -> Complaints:
    """A complaint for each key that is given where it cannot work."""
    physics = setup.physics
    conducts = physics.conductivity or physics.parallel_conductivity
    rules: list[tuple[tuple[str, ...], Any, str]] = [
        (_MAGNETISED, physics.equations != "mhd", "needs physics.equations: mhd"),
        (
            _MAGNETISED,
            setup.scheme.method != "eulerian",
            "needs scheme.method: eulerian",
        ),
        (
            ("parallel_conductivity",),
            not physics.eos.has_energy,
            "has no effect on an isothermal or barotropic gas. Remove it",
        ),
        (
            ("parallel_conductivity",),
            not setup.has_temperature,
            NEEDS_WEIGHT,
        ),
        (
            ("saturation",),
            not conducts,
            "has no effect without physics.conductivity or physics.parallel_conductivity",
        ),
        (
            ("hall_diffusivity",),
            physics.frozen_among(components_of(MAGNETIC_FIELD, setup.fields)),
            "has no effect on a frozen field. Remove it",
        ),
    ]
    return [
        (("physics", key), message)
        for keys, is_broken, message in rules
        for key in keys
        if is_broken and physics.given(key)
    ]
