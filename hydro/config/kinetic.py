"""The rules of a kinetic run. All that they do not list is refused."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from hydro.config.fields import read_fields, read_formula
from hydro.config.scope import ReadSection, Scope
from hydro.config.values import Draft
from hydro.formulas.expression import Formula
from hydro.formulas.tokens import NAME
from hydro.problem.complaints import Complaints
from hydro.problem.fields import Profiles
from hydro.problem.keys import keys_of
from hydro.problem.kinetic import (
    FIELD_COMPONENTS,
    KINETIC_METHODS,
    VELOCITY_AXES,
    Species,
    acting_components,
)
from hydro.problem.setup import Setup

_PHYSICS = ("fields", "speed_of_light", "external_fields", "collision_time")
_SIDES = ("periodic", "wall", "absorbing", "wave", "outflow")
_MOST_HERMITE, _LEAST_CELLS = 512, 4
_REFUSAL = "does not go with physics.equations: vlasov"
_NEEDS_LIGHT = "needs physics.fields: electromagnetic"

_Rule = tuple[str, Any, str]


def read_of_phase_space(raw: Any, scope: Scope) -> Formula:
    """A distribution."""
    variables = (*scope.coordinates, *scope.velocities)
    return read_formula(raw, scope, variables, "distribution", on_arrays=True, is_initial=True)


def read_components(raw: Any, scope: Scope) -> dict[str, Formula]:
    """Some of E and B, as formulas of position and `t`."""

    def read(value: Any, name: str) -> Formula:
        if name not in acting_components(len(scope.velocities)):
            raise ValueError(
                "would act along a velocity that the mesh does not have. Add that axis"
            )
        return read_formula(value, scope, (*scope.coordinates, "t"), name, on_arrays=True)

    return read_fields(raw, FIELD_COMPONENTS, read)


def read_collision_time(raw: Any, scope: Scope) -> Formula:
    """Of a species' own density and temperature too."""
    variables = (*scope.coordinates, "t", "density", "temperature")
    if (found := read_formula(raw, scope, variables, on_arrays=True)).is_constant and found() < 0:
        raise ValueError(f"must be 0 or more, not {found():g}")
    return found


def read_plasma(raw: Any, scope: Scope, read_section: ReadSection) -> Profiles[Any]:
    """The `initial` section. Its species are among what is `given`, and its fields the rest."""

    def read_species(value: Any, name: str) -> Species:
        if not NAME.fullmatch(name):
            raise ValueError("a name has letters, digits and _, and starts with a letter")
        return read_section(Species, value, scope)

    def read(value: Any, name: str) -> Any:
        if name != "species":
            return read_formula(
                value, scope, scope.coordinates, name, on_arrays=True, is_initial=True
            )
        if not isinstance(value, Mapping) or not any(value.values()):
            raise ValueError(
                "expected species by name, as in {electrons: {charge: -1, distribution: ...}}"
            )
        return read_fields(value, map(str, value), read_species)

    given = read_fields(raw, ["species", *FIELD_COMPONENTS], read, ["species"])
    return Profiles({name: one for name, one in given.items() if name != "species"}, (), given)


def complete_kinetic_physics(physics: Draft, scope: Scope) -> Complaints:
    """Fill in the field's equation and its constant."""
    physics.fields = physics.fields or "electrostatic"
    if constant := {"electromagnetic": "speed_of_light", "gravity": "G"}.get(physics.fields):
        setattr(physics, constant, getattr(physics, constant) or 1.0)
    return []


def complete_kinetic_scheme(scheme: Draft, rule_out: Callable[[str, str, str], None]) -> None:
    """Each method has its own keys."""
    defaults: dict[str, Any] = {}
    if scheme.method == "eulerian":
        chosen = scheme.reconstruction or ("muscl" if scheme.limiter else "ppm")
        defaults = {"reconstruction": chosen} | ({"limiter": "mc"} if chosen == "muscl" else {})
    elif scheme.method == "spectral":
        defaults = {"basis": "fourier", "filter": 1.0}
    elif scheme.method == "particles":
        defaults = {"shape": 2, "quiet_start": True, "particles_per_cell": None}
        defaults |= {"seed": 0} if scheme.quiet_start is False else {}
    for key, value in vars(scheme).items():
        if key in defaults and value is None:
            setattr(scheme, key, defaults[key])
        elif key not in (*defaults, "method"):
            causes = {"limiter": "reconstruction", "seed": "quiet_start"}
            rule_out(key, causes[key] if causes.get(key) in defaults else "method", "Remove it")


def _of_mesh(setup: Setup) -> Iterator[_Rule]:
    mesh, has_particles = setup.mesh, setup.scheme.method == "particles"
    yield "mesh.geometry", mesh.geometry != "cartesian", f"{mesh.geometry} {_REFUSAL}"
    for name in ("z", "refinement", "bodies", "distortion"):
        yield f"mesh.{name}", getattr(mesh, name), f"this {_REFUSAL}"
    for name in () if has_particles else ("y", "velocity_z"):
        yield f"mesh.{name}", getattr(mesh, name), "needs scheme.method: particles"
    for name in VELOCITY_AXES[: max(len(mesh.velocities), len(mesh.axes))]:
        yield f"mesh.{name}", name not in mesh.velocities, "this axis is required"
    for name, axis in mesh.axes.items():
        yield f"mesh.{name}.spacing", axis.spacing, f"this {_REFUSAL}"
        yield f"mesh.{name}.cells", axis.cells < _LEAST_CELLS, f"must be at least {_LEAST_CELLS}"
        yield from ((f"mesh.{name}.boundary", True, why) for why in _of_sides(setup, name))


def _of_sides(setup: Setup, axis: str) -> Iterator[str]:
    sides, method, fields = (
        setup.mesh.axes[axis].boundary,
        setup.scheme.method,
        setup.physics.fields,
    )
    kinds, along = {s.kind for s in sides}, {f"electric_field_{n}" for n in "xyz" if n != axis}
    if kinds - {*_SIDES} or any(side.no_slip or side.temperature for side in sides):
        yield f"a kinetic run takes {', '.join(_SIDES)}"
    if method == "spectral" and kinds != {"periodic"}:
        yield "the spectral method needs periodic sides"
    if method == "particles" and "outflow" in kinds:
        yield "particles cannot follow outflow, the default. Use periodic, wall or absorbing"
    if "wave" in kinds and fields != "electromagnetic":
        yield f"a wave {_NEEDS_LIGHT}"
    if any(set(side.state) - along for side in sides if side.kind == "wave"):
        yield "give the wave by its electric field along the side"
    if setup.mesh.y and fields == "gravity" and kinds - {"periodic", "wall"}:
        yield "in two dimensions gravity needs periodic sides or walls"


def _of_species(setup: Setup) -> Iterator[_Rule]:
    is_mirrored = any(side.kind == "wall" for side in setup.mesh.sides[0])
    is_mirrored &= setup.scheme.method != "particles"
    for name, species in setup.species.items():
        own = f"initial.species.{name}"
        for axis in (one for one in VELOCITY_AXES if one not in setup.mesh.velocities):
            yield f"{own}.{axis}", getattr(species, axis), "the mesh has no such axis"
        for n, line in enumerate(setup.velocity_axes(name)):
            key = f"{own if getattr(species, line.name) else 'mesh'}.{line.name}"
            yield key, line.cells < _LEAST_CELLS, f"needs at least {_LEAST_CELLS} cells"
            is_many = setup.scheme.basis == "hermite" and line.cells > _MOST_HERMITE
            yield key, is_many, f"Hermite's basis takes {_MOST_HERMITE} cells at most"
            is_even = n or not is_mirrored or math.isclose(line.lower, -line.upper, rel_tol=1e-14)
            yield key, not is_even, "a wall reverses it, so its range must be symmetric about 0"


def _of_physics(setup: Setup) -> Iterator[_Rule]:
    physics, count = setup.physics, len(setup.mesh.velocities)
    for name in (*keys_of(physics), *physics.added):
        is_foreign = name not in ("equations", "G", *_PHYSICS) and physics.given(name) is not None
        yield f"physics.{name}", is_foreign, f"this {_REFUSAL}"
    has_light, on_mesh = physics.fields == "electromagnetic", setup.scheme.method != "particles"
    yield "physics.G", physics.G and physics.fields != "gravity", "needs physics.fields: gravity"
    yield "physics.speed_of_light", physics.speed_of_light and not has_light, _NEEDS_LIGHT
    yield "physics.fields", has_light and count < 2, "electromagnetic needs mesh.velocity_y"
    if not any(one.charge for one in setup.species.values()):
        idle = "none has a charge for the field to act on. Give one, or set physics.fields: none"
        yield "initial.species", physics.fields == "electrostatic" or physics.external_fields, idle
    if physics.collision_time:
        yield "physics.collision_time", not on_mesh, "does not go with scheme.method: particles"
    given = acting_components(count)[len(setup.mesh.axes) == 1 :]
    for name in setup.initial:
        yield f"initial.{name}", not has_light, f"{_NEEDS_LIGHT}, or give physics.external_fields"
        yield (
            f"initial.{name}",
            has_light and name not in given,
            f"this mesh takes {', '.join(given)}",
        )
    if isinstance(setup.exact, str):
        is_tube = len(setup.species) == 1 and physics.fields == "none" and on_mesh
        known = "a kinetic run takes formulas; or riemann, for one species with no fields on a mesh"
        yield "exact", setup.exact != "riemann" or physics.external_fields or not is_tube, known


def _rules(setup: Setup) -> Iterator[_Rule]:
    mesh, scheme = setup.mesh, setup.scheme
    if not setup.physics.is_kinetic:
        needs = "needs physics.equations: vlasov"
        yield from ((f"physics.{name}", setup.physics.given(name), needs) for name in _PHYSICS)
        yield from ((f"mesh.{name}", True, needs) for name in mesh.velocities)
        yield "scheme.method", scheme.method in set(KINETIC_METHODS) - {"eulerian"}, needs
        for name, axis in mesh.axes.items():
            kinds = (part.kind for side in axis.boundary for part in side.parts)
            yield f"mesh.{name}.boundary", "absorbing" in kinds, f"absorbing {needs}. Use outflow"
        return
    yield "units", setup.units, f"this {_REFUSAL}, whose numbers are plain, with ε₀ = 1"
    yield "particles", setup.particles, f"this {_REFUSAL}. Use scheme.method: particles"
    yield "output.particles_every", setup.output.particles_every, f"this {_REFUSAL}"
    yield "time.cooling_limit", setup.time.cooling_limit, f"this {_REFUSAL}"
    yield "scheme.method", scheme.method not in KINETIC_METHODS, f"use {', '.join(KINETIC_METHODS)}"
    yield "scheme.shape", (scheme.shape or 1) > 3, "must be 1, 2 or 3"
    for rules in (_of_mesh, _of_species, _of_physics):
        yield from rules(setup)


def unsupported_kinetic(setup: Setup) -> Complaints:
    """A complaint for each key that a kinetic run does not cover, or that only one has."""
    return [(tuple(key.split(".")), why) for key, is_broken, why in _rules(setup) if is_broken]
