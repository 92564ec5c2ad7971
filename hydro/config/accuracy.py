"""What the options that lower the error do not cover."""

from typing import Any

from hydro.problem.complaints import Complaints
from hydro.problem.setup import Setup


def unsupported_accuracy(setup: Setup) -> Complaints:
    """A complaint for each thing that does not go with `order: 4` or `sharp_contacts`."""
    physics, mesh, scheme = setup.physics, setup.mesh, setup.scheme
    found: Complaints = []
    if scheme.sharp_contacts and physics.has_light:
        found.append((("scheme", "sharp_contacts"), "would steepen physics.radiation. Remove it"))
    if scheme.order != 4:
        return found
    others: dict[str, Any] = {
        "a mesh that is not Cartesian": mesh.geometry != "cartesian",
        "a spacing": mesh.grid.is_stretched,
        "mesh.refinement": mesh.refinement,
        "mesh.bodies": mesh.bodies,
        "particles": setup.particles,
        "scheme.dual_energy": scheme.dual_energy,
        "physics.equation_of_state as formulas or a table": physics.eos.is_costly,
        "a sound_speed that varies": callable(physics.sound_speed),
        **{
            f"physics.{name}": physics.given(name)
            for name in ("materials", "radiation", "shearing_box", "rotation", "frozen")
        },
        # Its balance is of second order, and beside these fluxes lets a neutral column convect.
        "physics.gravity": physics.gravity,
        "physics.self_gravity": physics.self_gravity,
    }
    messages = (f"4 does not go with {what}. Remove it" for what, given in others.items() if given)
    return [(("scheme", "order"), message) for message in messages]
