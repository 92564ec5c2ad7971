"""The rules for incompressible flow and shallow water. All that they do not list is refused."""

from collections.abc import Iterator
from typing import Any

from hydro.config.scope import Scope
from hydro.config.values import Draft
from hydro.formulas.dimensions import ACCELERATION
from hydro.formulas.expression import Formula
from hydro.formulas.units import Units
from hydro.problem.boundaries import Boundary
from hydro.problem.complaints import Complaints
from hydro.problem.keys import keys_of
from hydro.problem.particles import TRACER
from hydro.problem.physics import INCOMPRESSIBLE, SHALLOW_WATER
from hydro.problem.setup import Setup

_EARTH = 9.80665

_PHYSICS = {
    INCOMPRESSIBLE: ("gravity", "viscosity", "tracer_diffusivity", "driving"),
    SHALLOW_WATER: ("g", "bottom", "coriolis", "friction"),
}
_SIDES = ("periodic", "wall", "symmetry", "outflow", "fixed", "state")
_HINTS = {"gravity": ". Give physics.g", "rotation": ". Give physics.coriolis"}

_Rule = tuple[str, Any, str]


def complete_liquid_physics(physics: Draft, scope: Scope) -> Complaints:
    """Shallow water has a gravity, and no liquid has a gamma."""
    if physics.gamma is not None and scope.gives_way(
        ("physics", "gamma"), ("physics", "equations")
    ):
        physics.gamma = None
    if scope.equations == SHALLOW_WATER and not physics.g:
        physics.g = _EARTH * (Units("si").size_in(scope.units, ACCELERATION) if scope.units else 1)
        if not scope.units:
            scope.problems.warn(f"physics.g is not given, so it is {_EARTH}, as in m/s^2")
    manning = physics.friction and physics.friction.manning
    if manning and scope.units.name == "cgs" and not manning.names:
        scope.problems.warn("manning is read in s/cm^(1/3). For a table's n write n * s / m^(1/3)")
    return []


def _of_part(setup: Setup, axis: str, part: Boundary, refusal: str) -> Iterator[tuple[Any, str]]:
    yield part.kind not in _SIDES, f"a {part.kind} boundary {refusal}"
    yield part.temperature, f"a temperature {refusal}"
    yield part.where and "t" in part.where.variables, f"a `where` that depends on t {refusal}"
    if setup.physics.equations == SHALLOW_WATER:
        yield part.no_slip, f"no_slip {refusal}"
        return
    is_across = part.kind == "wall" and f"velocity_{axis}" in part.state
    yield is_across, "a wall slides along itself. For flow through a side give a state"
    density = setup.initial["density"]
    is_uniform = isinstance(density, Formula) and density.is_constant
    is_unknown = part.kind == "state" and "density" not in part.state and not is_uniform
    yield is_unknown, "the initial density varies, so give that of the state"
    is_open = part.traits.lets_gas_cross and setup.physics.driving
    yield is_open, "physics.driving needs walls or periodic sides here"


def _of_incompressible(setup: Setup, refusal: str) -> Iterator[_Rule]:
    physics, mesh = setup.physics, setup.mesh
    yield "mesh", len(mesh.axes) < 2, "incompressible flow needs two or three axes"
    yield "exact", isinstance(setup.exact, str), f"{setup.exact} {refusal}"
    for name, law in physics.diffusion_laws.items():
        yield f"physics.{name}", "pressure" in law.variables, "cannot depend on the pressure here"
    is_compressive = physics.driving and physics.driving.solenoidal < 1
    yield "physics.driving.solenoidal", is_compressive, "the pressure would cancel the rest. Use 1"
    for name, keys in (setup.particles or {}).items():
        yield f"particles.{name}", keys.kind != TRACER, f"the kind {keys.kind} {refusal}"
    for name, body in (mesh.bodies or {}).items():
        slips = physics.viscosity and body.distance and not body.no_slip
        yield f"mesh.bodies.{name}", slips, "in a viscous liquid, a smooth body needs no_slip: true"


def _of_shallow_water(setup: Setup, refusal: str) -> Iterator[_Rule]:
    physics, mesh = setup.physics, setup.mesh
    yield "mesh.z", mesh.z, "shallow water has the axes x and y"
    yield "mesh.bodies", mesh.bodies, f"this {refusal}. Raise physics.bottom above the water"
    yield "particles", setup.particles, f"this {refusal}"
    yield "exact", setup.exact in ("sedov", "noh"), f"{setup.exact} {refusal}"
    is_forced = physics.bottom or physics.coriolis or physics.friction
    message = "riemann holds with no bottom, friction or Coriolis force. Remove it"
    yield "exact", setup.exact == "riemann" and is_forced, message
    is_empty = physics.friction and not any(vars(physics.friction).values())
    yield "physics.friction", is_empty, "give manning, drag or rate"


def _rules(setup: Setup) -> Iterator[_Rule]:
    physics, mesh = setup.physics, setup.mesh
    if not physics.is_liquid:
        for name in _PHYSICS[SHALLOW_WATER]:
            yield f"physics.{name}", physics.given(name), "needs physics.equations: shallow_water"
        return
    refusal = f"does not go with physics.equations: {physics.equations}"
    is_shallow = physics.equations == SHALLOW_WATER
    for name in (*keys_of(physics), *physics.added):
        is_foreign = name not in ("equations", *_PHYSICS[physics.equations])
        hint = _HINTS.get(name, "") * is_shallow
        yield (
            f"physics.{name}",
            is_foreign and physics.given(name) is not None,
            f"this {refusal}{hint}",
        )
    yield "scheme.method", setup.scheme.method != "eulerian", f"{setup.scheme.method} {refusal}"
    yield "mesh.geometry", mesh.geometry != "cartesian", f"{mesh.geometry} {refusal}"
    yield "mesh.refinement", mesh.refinement, f"this {refusal}"
    for name, axis in mesh.axes.items():
        yield f"mesh.{name}.spacing", axis.spacing, f"this {refusal}"
        for part in (part for side in axis.boundary for part in side.parts):
            for is_broken, message in _of_part(setup, name, part, refusal):
                yield f"mesh.{name}.boundary", is_broken, message
    yield from (_of_shallow_water if is_shallow else _of_incompressible)(setup, refusal)


def unsupported_liquid(setup: Setup) -> Complaints:
    """A complaint for each key that a liquid does not cover, or that only a liquid has."""
    return [(tuple(key.split(".")), why) for key, is_broken, why in _rules(setup) if is_broken]
