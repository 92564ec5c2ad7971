"""The warnings of a kinetic run that do not depend on its method."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hydro.kinetic.species import Population
from hydro.problem.setup import Setup

_DRIFT, _SLOWER = 0.01, 0.1

_DEBYE = (
    "the cells are wider than the Debye length of {name}, so its shielding and its short waves are "
    "wrong{more}. Use more cells."
)
_TOO_FAST = (
    "{name} moves at over a third of the speed of light, but the equations are not relativistic."
)
_HEATED = (
    f"the energy has changed by over {_DRIFT:.0%}, though nothing enters or leaves. Use more cells "
    "or particles, or a lower time.cfl."
)
FLICKER = "an external field changes too fast for the steps. Lower time.max_step."


def of_plasma(
    setup: Setup, species: Sequence[Population], moments: Sequence[np.ndarray]
) -> Iterator[str]:
    """From each one's n, nv and nv². A Debye length is a mean over the particles, and does not
    matter for heavy ones, whose plasma frequency squared is under a tenth of the highest.
    """
    width, light = max(axis.width for axis in setup.mesh.grid.axes), setup.physics.speed_of_light
    ratios = [one.keys.charge**2 / one.keys.mass for one in species]
    squares = [ratio * own[0].max() for ratio, own in zip(ratios, moments, strict=True)]
    for n, (one, (density, *flux, square)) in enumerate(zip(species, moments, strict=True)):
        heat = square - sum(own * own for own in flux) / np.maximum(density, 1e-300)
        is_short = heat.sum() / len(one.axes) < width**2 * ratios[n] * (density**2).sum()
        if is_short and squares[n] > _SLOWER * max(squares):
            more = ", and the particles heat until they are not"
            yield _DEBYE.format(name=one.name, more=more * (setup.scheme.method == "particles"))
        if light and 9 * square.sum() > light**2 * density.sum():
            yield _TOO_FAST.format(name=one.name)


def energy_scale(totals: Mapping[str, float]) -> float:
    """It leaves out the magnetic energy, which a steady field would swell."""
    return totals["kinetic_energy"] + totals.get("electric_energy", 0)


def of_energy(first: np.ndarray, totals: Mapping[str, float]) -> list[str]:
    """For a closed box on which nothing does work, from its first energy and that one's scale."""
    limit = _DRIFT * max(first[1], energy_scale(totals))
    return [_HEATED] * bool(abs(totals["energy"] - first[0]) > limit)
