"""The combinations of physics, mesh and method that are not covered, each refused by name."""

from typing import Any

from hydro.config.accuracy import unsupported_accuracy
from hydro.config.bodies import unsupported_bodies
from hydro.config.equilibrium import unsupported_equilibrium
from hydro.config.gravity import unsupported_gravity
from hydro.config.kinetic import unsupported_kinetic
from hydro.config.light import unsupported_light
from hydro.config.liquids import unsupported_liquid
from hydro.config.matter_coverage import unsupported_matter
from hydro.config.particle_coverage import unsupported_particles
from hydro.config.refinement import unsupported_refinement
from hydro.config.scope import NEEDS_WEIGHT
from hydro.config.transport import unsupported_transport
from hydro.eulerian.terms import TERMS
from hydro.mesh.grid import VELOCITY, components_of
from hydro.numerics.modes import Modes
from hydro.problem.complaints import Complaints, attempt
from hydro.problem.scheme import CLASSIC
from hydro.problem.setup import Setup

_MOST_WAVES = 32
"""Of driving. A cell costs a term for each."""


def unsupported(setup: Setup) -> Complaints:
    """A complaint for each key that is given where it cannot work."""
    physics, mesh, scheme, initial = setup.physics, setup.mesh, setup.scheme, setup.initial
    moving, line = scheme.is_moving, len(mesh.axes) == 1
    sphere, mhd = mesh.geometry == "spherical", physics.equations == "mhd"
    if (found := unsupported_kinetic(setup)) or physics.is_kinetic:
        return found
    if found := unsupported_liquid(setup):
        return found

    def need(key: str, given: Any, holds: Any, what: str) -> None:
        if given and not holds:
            found.append((tuple(key.split(".")), what))

    def not_moving(key: str, given: Any, what: str) -> None:
        need(
            key,
            given,
            not moving,
            f"the Lagrangian method does not cover {what}. Use scheme.method: eulerian",
        )

    need("physics.resistivity", physics.resistivity, mhd, "needs physics.equations: mhd")
    cold = "an isothermal" if physics.sound_speed else "a barotropic"
    for name in ("conductivity", "heating", "cooling", "temperature_floor"):
        need(
            f"physics.{name}",
            getattr(physics, name),
            physics.eos.has_energy,
            f"has no effect on {cold} gas. Remove it",
        )
    need("mesh.distortion", mesh.distortion, moving, "needs scheme.method: lagrangian")
    need(
        "physics.two_temperature",
        physics.two_temperature,
        moving,
        "needs scheme.method: lagrangian or ale",
    )
    need(
        "scheme.integrator",
        scheme.integrator == "implicit",
        line,
        "implicit works in one dimension only",
    )
    for key, given in (
        ("physics.self_gravity", physics.self_gravity),
        ("scheme.integrator", scheme.integrator == "implicit"),
        ("mesh.r.boundary", mesh.r and mesh.r.boundary[1].vacuum),
    ):
        message = "this works on a line that is never remapped. Use scheme.method: lagrangian"
        need(key, given, scheme.method != "ale", message)
    need(
        "scheme.integrator",
        scheme.integrator == "implicit",
        not setup.has_swirl,
        "implicit does not cover rotation about the axis",
    )
    not_moving("physics.sound_speed", physics.sound_speed, "isothermal gas")
    not_moving(
        "physics.resistivity", physics.resistivity and len(mesh.axes) == 3, "resistivity in 3-D"
    )
    not_moving(
        "physics.self_gravity", physics.self_gravity and not sphere, "self-gravity outside spheres"
    )
    for name in ("theta", "phi"):
        not_moving(f"mesh.{name}", name in mesh.axes, "angular axes")
    for name in ("rotation", "shearing_box"):
        not_moving(f"physics.{name}", physics.given(name), "a frame that turns")
    not_moving("physics.driving", physics.driving, "driven turbulence")
    not_moving("physics.frozen", physics.frozen, "frozen fields")
    not_moving("physics.python_source", physics.python_source, "a source from Python")
    not_moving("physics.sources.mass", "mass" in (physics.sources or ()), "a source of mass")
    need(
        "physics.tracer_diffusivity",
        physics.tracer_diffusivity,
        initial.tracers,
        "has no effect without initial.tracers",
    )
    need(
        "time.cooling_limit",
        setup.time.cooling_limit,
        physics.cooling or physics.heating,
        "has no effect without physics.cooling",
    )
    for name in ("conductivity", "temperature_floor", "two_temperature", "radiation"):
        need(
            f"physics.{name}",
            physics.given(name) and setup.units,
            setup.has_temperature,
            NEEDS_WEIGHT,
        )
    if driving := physics.driving:
        need("physics.driving", True, mesh.geometry == "cartesian", "needs a Cartesian mesh")
        need("physics.driving", True, not mesh.grid.is_stretched, "needs equal cells")
        need("physics.driving", True, not physics.shearing_box, "does not go with a shearing_box")
        need("physics.driving", True, mesh.y or not mesh.z, "needs the axis y along with z")
        attempt(
            found, ("physics", "driving", "wavenumbers"), Modes, mesh.grid.axes, driving.wavenumbers
        )
        need(
            "physics.driving.wavenumbers",
            True,
            driving.wavenumbers[1] <= _MOST_WAVES,
            f"may reach {_MOST_WAVES} at most",
        )
        need(
            "physics.driving",
            True,
            not physics.frozen_among(components_of(VELOCITY, setup.fields)),
            "cannot stir a frozen velocity",
        )
    along = [f"{VELOCITY}_{axis.name}" for axis in mesh.grid.axes if axis.cells > 1]
    need(
        "physics.frozen",
        physics.frozen_among(along),
        setup.is_kinematic,
        "a component along an axis of the mesh would still carry mass with the sound waves. "
        "Freeze the whole velocity",
    )
    for name in ("gravity", "self_gravity", "rotation"):
        need(
            f"physics.{name}",
            physics.given(name),
            not setup.is_kinematic,
            "has no effect on a frozen velocity. Remove it",
        )
    more = [
        mhd,
        physics.gravity,
        physics.self_gravity,
        physics.is_diffusive or physics.radiation,
        *(physics.sources, physics.damping, physics.driving, physics.frozen),
        *(physics.sound_speed, physics.equation_of_state, physics.materials),
        initial.tracers,
        mesh.r,
        *(mesh.grid.is_stretched, physics.rotation, physics.shearing_box),
    ]
    need(
        "scheme.method",
        scheme.method in CLASSIC,
        not any(more),
        "runs plain gas on uniform Cartesian meshes only. Use eulerian",
    )
    for name in physics.added.keys() & TERMS:
        need(f"physics.{name}", True, scheme.method == "eulerian", "needs scheme.method: eulerian")
    for name, axis in mesh.axes.items():
        key, (lower, upper) = f"mesh.{name}.boundary", axis.boundary
        sides = [*lower.parts, *upper.parts]
        for side in sides:
            methods = ("eulerian",) if side.traits.ghost else side.traits.methods
            holds = ("lagrangian" if moving else "eulerian") in methods
            holds |= scheme.method == "ale" and side.traits.is_one_way
            need(key, True, holds, f"a {side.kind} boundary needs scheme.method: {methods[0]}")
        is_one_way = any(side.traits.is_one_way for side in sides)
        need(
            key,
            is_one_way,
            scheme.method not in CLASSIC,
            "a diode boundary needs scheme.method: eulerian",
        )
        need(
            key,
            any(side.no_slip for side in sides),
            moving or physics.viscosity,
            "no_slip has no effect without physics.viscosity",
        )
        need(
            key,
            any(side.temperature for side in sides),
            physics.conductivity
            or physics.parallel_conductivity
            or physics.opacity
            or physics.has_light,
            "a temperature has no effect without physics.conductivity",
        )
        pinch = mhd and line and mesh.geometry == "cylindrical" and not lower.vacuum
        need(
            key,
            lower.vacuum or upper.vacuum,
            pinch,
            "a vacuum lies outside a 1-D cylinder, with physics.equations: mhd",
        )
    found += (
        _unsupported_orbits(setup)
        + unsupported_transport(setup)
        + unsupported_light(setup)
        + unsupported_equilibrium(setup)
        + unsupported_gravity(setup)
        + unsupported_particles(setup)
    )
    return (
        found
        + unsupported_matter(setup)
        + unsupported_bodies(setup)
        + unsupported_refinement(setup)
        + unsupported_accuracy(setup)
    )


def _unsupported_orbits(setup: Setup) -> Complaints:
    """Those of rotating frames, shearing boxes and orbital advection."""
    physics, mesh, box = setup.physics, setup.mesh, setup.physics.shearing_box
    azimuth = mesh.grid.components[mesh.grid.azimuth]
    orbit = mesh.axes.get(azimuth)
    can_shift = not orbit or (orbit.boundary[0].kind == "periodic" and not orbit.spacing)
    to_shift = f"needs equal cells and periodic sides along {azimuth}"
    can_turn = f"{VELOCITY}_{azimuth}" in setup.fields
    rules: list[tuple[str, Any, str]] = [
        ("physics.rotation", physics.rotation and box, "a shearing_box turns already. Keep one"),
        ("physics.rotation", physics.rotation and not can_turn, "needs the axis theta or phi"),
        ("physics.shearing_box", box and mesh.r, "needs a Cartesian mesh"),
    ]
    if setup.scheme.orbital_advection:
        has_orbits = box or (mesh.r and can_turn)
        rules += [
            ("scheme.orbital_advection", not has_orbits, "needs a disc, or a shearing_box"),
            ("scheme.orbital_advection", physics.frozen, "would move the fields that are frozen"),
            ("scheme.orbital_advection", not can_shift, to_shift),
        ]
    for name, axis in mesh.axes.items():
        key, kind = f"mesh.{name}.boundary", axis.boundary[0].kind
        if kind == "shearing":
            rules += [
                (key, name != "x" or not box, "shearing is for x, with physics.shearing_box"),
                (key, name == "x" and not can_shift, f"shearing {to_shift}"),
            ]
        is_sheared = name == "x" and box and box.shear
        rules.append((key, is_sheared and kind == "periodic", "these sides slide. Use shearing"))
    return [(tuple(key.split(".")), message) for key, is_broken, message in rules if is_broken]
