"""Radiation that has an energy of its own, and lasers."""

import numpy as np

from hydro.formulas.expression import Call, Constant, Formula
from hydro.problem.fields import RADIATION
from hydro.problem.setup import Setup


def incoming_light(setup: Setup, axis: int) -> list[Formula | None]:
    """For both sides of an axis, the temperature of the black body beyond; None for a mirror.

    Unless the setup says otherwise, it is dark beyond a free surface, and a given state shines.
    """
    name, radiation = list(setup.mesh.axes)[axis], setup.physics.given("radiation")
    found: list[Formula | None] = []
    for side, given in zip(
        setup.mesh.sides[axis], (radiation.outside or {}).get(name, (None, None)), strict=True
    ):
        if given or side.traits.is_periodic or side.traits.holds_nodes:
            found.append(given or side.temperature)
        elif side.kind == "state" and not side.where:
            trees = (
                side.state[RADIATION].tree,
                side.state["density"].tree,
                Constant(1 / radiation.a),
            )
            fourth = Call("*", (Call("*", trees[:2]), trees[2]))
            found.append(side.state["density"].with_tree(Call("pow", (fourth, Constant(0.25)))))
        else:
            found.append(
                Formula("0", Constant(0.0), frozenset()) if side.kind == "pressure" else None
            )
    return found


def beam_axis(setup: Setup) -> int:
    """That along which a laser's parallel beam runs."""
    names = list(setup.mesh.axes)
    return names.index(setup.physics.given("laser").axis or names[0])


def light_fields(setup: Setup, energy: np.ndarray) -> dict[str, np.ndarray]:
    """Those of a snapshot, from the energy per unit volume."""
    temperature = (np.maximum(energy, 0) / setup.physics.given("radiation").a) ** 0.25
    return {"radiation_energy": energy, "radiation_temperature": temperature}
