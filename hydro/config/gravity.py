"""Where self-gravity does not work."""

from typing import Any

from hydro.eulerian.boundaries.potential import ends_of
from hydro.numerics.elliptic.ends import End
from hydro.problem.complaints import Complaints
from hydro.problem.setup import Setup


def unsupported_gravity(setup: Setup) -> Complaints:
    """A complaint for each."""
    physics, mesh = setup.physics, setup.mesh
    if not physics.self_gravity or setup.scheme.is_moving:
        return []
    ends = dict(zip(mesh.axes, ends_of(mesh), strict=True))
    rules: list[tuple[Any, str]] = [
        (physics.shearing_box, "does not go with a shearing_box"),
        (
            mesh.geometry == "spherical" and mesh.phi and not mesh.theta,
            "needs the axis theta along with phi, to know where the mass is",
        ),
        (End.OPEN in ends.get("phi", ()), "needs periodic sides, walls or mirrors along phi"),
        *(
            (End.PERIODIC in ends.get(name, ()), f"does not go with periodic sides along {name}")
            for name in ("r", "theta")
        ),
    ]
    return [(("physics", "self_gravity"), message) for is_broken, message in rules if is_broken]
