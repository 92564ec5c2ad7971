"""The rules of the `mesh` section."""

import math
from dataclasses import replace
from typing import Any

from hydro.config.scope import Scope
from hydro.config.values import Draft, read_number
from hydro.formulas.dimensions import LENGTH
from hydro.mesh.grid import AXES
from hydro.names import quote
from hydro.problem.boundaries import Boundary
from hydro.problem.complaints import Complaints
from hydro.problem.mesh import MeshAxis


def read_range(raw: Any, scope: Scope) -> tuple[float, float]:
    """The two ends of an axis."""
    if not isinstance(raw, list | tuple) or len(raw) != 2:
        raise ValueError(f"expected [lower, upper], with points as decimal marks, not {quote(raw)}")
    lower, upper = (read_number(end, scope, LENGTH) for end in raw)
    if not 0 < upper - lower < math.inf:
        raise ValueError(
            f"the lower end must be below the upper, but they are {lower:g}, {upper:g}"
        )
    return lower, upper


def complete_axis(axis: Draft, scope: Scope) -> Complaints:
    """Its cells must have a size that float64 can tell."""
    width = (axis.range[1] - axis.range[0]) / axis.cells
    if width < max(4 * math.ulp(max(map(abs, axis.range))), 1e-100) or width > 1e100:
        return [(("range",), f"float64 cannot work with cells of size {width:g} in this range")]
    return []


def complete_mesh(mesh: Draft, scope: Scope) -> Complaints:
    """The axes must go with the geometry."""
    order = AXES[mesh.geometry]
    axes = {name: axis for name in "xyrz" if (axis := getattr(mesh, name))}
    rule = f"{mesh.geometry} axes are {', '.join(order)}, used in that order"
    if wrong := [name for name in axes if name not in order]:
        return [((name,), f"does not go with this mesh.geometry: {rule}") for name in wrong]
    missing = [name for name in order[: max(1, len(axes))] if name not in axes]
    complaints: Complaints = [((name,), f"this axis is required: {rule}") for name in missing]
    for name, axis in axes.items():
        if objection := _objection_to_sides(name, axis):
            complaints.append(((name, "boundary"), objection))
    if mesh.r and mesh.r.range[0] == 0:
        mesh.r = replace(mesh.r, boundary=(Boundary("axis"), mesh.r.boundary[1]))
    if mesh.r and mesh.r.range[0] < 0:
        complaints.append((("r", "range"), "a radius cannot be negative"))
    if mesh.geometry == "spherical" and scope.equations == "mhd":
        message = "a spherically symmetric field exerts no force. For MHD use cylindrical"
        complaints.append((("geometry",), message))
    return complaints


def _objection_to_sides(name: str, axis: MeshAxis) -> str | None:
    lower, upper = axis.boundary
    on_axis = name == "r" and axis.range[0] == 0
    if name == "r" and upper.traits.is_periodic:
        return "a radius cannot be periodic"
    if upper.kind == "axis" or (lower.kind == "axis" and not on_axis):
        return "only the side at r = 0 is the axis. Name the other side's boundary"
    if on_axis and lower is not upper and not lower.traits.mirror:
        return "the side at r = 0 is the axis. Give one boundary, for the outer side"
    return None
