"""The rules of `mesh.refinement`."""

from typing import Any

from hydro.config.scope import NEEDS_WEIGHT, Scope
from hydro.config.values import Draft, read_choice
from hydro.eulerian.topology import Topology
from hydro.formulas.expression import Formula
from hydro.mesh.grid import MAGNETIC_FIELD, VELOCITY, components_of
from hydro.problem.complaints import Complaints
from hydro.problem.setup import Setup


def read_condition(raw: Any, scope: Scope) -> Formula:
    """Of position, time and the fields, with the derived ones that take no derivatives."""
    local = {
        name: row for name, row in scope.derived.items() if row.text and name not in scope.variables
    }
    return scope.formula(
        raw, (*scope.coordinates, "t"), unit=None, later=scope.variables, derived=local
    )


def read_followed(raw: Any, scope: Scope) -> tuple[str, ...]:
    """Names of fields. A vector stands for all of its components."""
    vectors = [name for name in (VELOCITY, MAGNETIC_FIELD) if components_of(name, scope.fields)]
    valid = list(dict.fromkeys([*scope.fields, "temperature", *vectors]))
    listed = raw if isinstance(raw, list | tuple) else [raw]
    found = tuple(dict.fromkeys(read_choice("field", one, valid) for one in listed))
    if "temperature" in found and scope.units and not scope.has_weight:
        raise ValueError(NEEDS_WEIGHT)
    return found


def complete_refinement(refinement: Draft, scope: Scope) -> Complaints:
    """Something must say where."""
    if refinement.follow is None and refinement.where is None and not refinement.jeans:
        refinement.follow = ("density", "pressure", *scope.fractions)
    if refinement.threshold and not refinement.follow:
        return [(("threshold",), "has no effect without mesh.refinement.follow")]
    if refinement.threshold and refinement.threshold >= 1:
        return [(("threshold",), "the estimate lies from 0 to 1, so nothing would be refined")]
    return []


def unsupported_refinement(setup: Setup) -> Complaints:
    """A complaint for each thing that does not work on a refined mesh."""
    physics, mesh, scheme = setup.physics, setup.mesh, setup.scheme
    if not mesh.refinement:
        return []
    sides = (side for group in Topology(setup).level_sides for side in group)
    is_thin = not all(mesh.grid.resolves(axis) for axis, _ in sides)
    rules: list[tuple[Any, str]] = [
        (scheme.method != "eulerian", "needs scheme.method: eulerian"),
        (
            mesh.refinement.where
            and mesh.refinement.where.variables
            & {"sound_speed", "mach", "entropy"} - {*setup.fields}
            and (physics.materials or physics.equation_of_state),
            "`where` knows the speed of sound and the entropy of an ideal gas only",
        ),
        (mesh.grid.cells == 1, "needs an axis of several cells"),
        (
            "level" in setup.fields,
            "its snapshots have a field `level`, so give that tracer another name",
        ),
        (
            mesh.refinement.jeans and not (physics.self_gravity and setup.has_gas),
            "jeans needs gas with physics.self_gravity",
        ),
        (
            scheme.orbital_advection,
            "does not go with scheme.orbital_advection, which shifts whole rings of equal cells",
        ),
        (is_thin, "needs several cells along an axis that ends in shearing sides, r = 0 or a pole"),
    ]
    return [(("mesh", "refinement"), message) for is_broken, message in rules if is_broken]
