"""The rules of the `mesh` section."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from hydro.config.scope import Scope
from hydro.config.values import Draft, read_number
from hydro.formulas.dimensions import LENGTH
from hydro.formulas.expression import Formula
from hydro.mesh.axis import ANGLES
from hydro.mesh.grid import AXES
from hydro.names import match, quote
from hydro.problem.boundaries import Boundary
from hydro.problem.complaints import Complaints, attempt
from hydro.problem.mesh import MeshAxis

_TYPED = 1e-3
"""An angle this near to π or 2π, as a share of it, is that number with its digits cut short."""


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


def read_spacing(raw: Any, scope: Scope) -> str | Formula | None:
    """`log`, or a formula; None for equal cells."""
    word = raw not in scope.parameters and match(str(raw), ["uniform", "log", "logarithmic"])
    if word:
        return None if word == "uniform" else "log"
    formula = scope.formula(raw, scope.coordinates, unit=None, on_arrays=True)
    if formula.is_constant:
        raise ValueError("expected uniform, log, or a formula of the axis' coordinate")
    return formula


def complete_axis(axis: Draft, scope: Scope) -> Complaints:
    """Its cells must have a size that float64 can tell."""
    width = (axis.range[1] - axis.range[0]) / axis.cells
    if width < max(4 * math.ulp(max(map(abs, axis.range))), 1e-100) or width > 1e100:
        return [(("range",), f"float64 cannot work with cells of size {width:g} in this range")]
    return []


def complete_mesh(mesh: Draft, scope: Scope) -> Complaints:
    """The axes must go with the geometry."""
    order = AXES[mesh.geometry]
    axes = {name: axis for name, axis in vars(mesh).items() if isinstance(axis, MeshAxis)}
    rule = f"{mesh.geometry} axes are {', '.join(order)}"
    # A rotating flow has its own plane x-z, which is not x-y under another name.
    in_order = mesh.geometry == "cartesian" and not scope.has_frame
    rule += ", used in that order" if in_order else f", always with {order[0]}"
    if wrong := [name for name in axes if name not in order]:
        return [((name,), f"does not go with this mesh.geometry: {rule}") for name in wrong]
    missing = [name for name in order[: max(1, len(axes) * in_order)] if name not in axes]
    complaints: Complaints = [((name,), f"this axis is required: {rule}") for name in missing]
    for name, axis in axes.items():
        axis = attempt(complaints, (name, "range"), _with_ends, name, axis)
        if axis and attempt(complaints, (name, "spacing"), _check_spacing, name, axis):
            setattr(mesh, name, attempt(complaints, (name, "boundary"), _with_sides, name, axis))
    if mesh.geometry == "spherical" and scope.equations == "mhd" and len(axes) == 1:
        message = (
            "a spherically symmetric field exerts no force. For MHD use cylindrical, or add an "
            "axis theta or phi"
        )
        complaints.append((("geometry",), message))
    if mesh.geometry == "cartesian" or scope.is_moving:
        mesh.centres = None
    elif not mesh.centres:  # a run that has begun without this key has its values at midpoints
        mesh.centres = "midpoints" if scope.is_saved else "centroids"
    elif mesh.centres == "midpoints" and mesh.theta:
        message = "midpoints do not go with a theta axis, where they make viscosity unstable"
        complaints.append((("centres",), message))
    return complaints


def _with_ends(name: str, axis: MeshAxis) -> MeshAxis:
    (lower, upper), whole = axis.range, ANGLES.get(name, math.inf)
    if name == "r" and lower < 0:
        raise ValueError("a radius cannot be negative")
    end = whole if name == "theta" else lower + whole
    spares_poles = name == "theta" and lower > 0 and abs(lower + upper - math.pi) < lower / 10
    if 0 < abs(upper - end) < _TYPED * whole and not spares_poles:
        upper = end
    if name == "theta" and (lower < 0 or upper > end):
        raise ValueError("theta is in radians from the north pole, so it lies from 0 to pi")
    if upper > end:
        raise ValueError("phi is in radians, so it spans 2*pi at most")
    return replace(axis, range=(lower, upper))


def _check_spacing(name: str, axis: MeshAxis) -> bool:
    if axis.spacing == "log" and axis.range[0] <= 0 <= axis.range[1]:
        raise ValueError(
            f"log needs a range that leaves out 0. To reach it give a formula, as in 0.1 + {name}"
        )
    if isinstance(axis.spacing, Formula) and axis.spacing.variables != {name}:
        raise ValueError(f"may depend on {name} alone")
    faces = axis.laid_out(name).faces if axis.spacing else np.zeros(1)
    if (np.diff(faces) < np.maximum(1e3 * np.spacing(abs(faces[1:])), 1e-100)).any():
        raise ValueError("gives cells that are too thin for float64")
    return True


def _with_sides(name: str, axis: MeshAxis) -> MeshAxis:
    """With the default, and with `axis` where the coordinates end."""
    sides = axis.boundary or (Boundary("periodic" if name == "phi" else "outflow"),) * 2
    ends = {"r": [0.0], "theta": [0.0, math.pi]}.get(name, [])
    if ends and sides[1].traits.is_periodic and (name == "r" or set(ends) & set(axis.range)):
        raise ValueError(f"{'a radius' if name == 'r' else 'a pole'} cannot be periodic")
    if (
        name == "theta"
        and sides[1].traits.is_periodic
        and not math.isclose(sum(axis.range), math.pi)
    ):
        raise ValueError("theta can be periodic only if its range is symmetric about pi/2")
    where = "theta = 0 or pi" if name == "theta" else "r = 0"
    for side, end in zip(sides, axis.range, strict=True):
        if side.kind == "axis" and end not in ends:
            raise ValueError(
                f"only the side at {where} is the axis. Name the other side's boundary"
            )
        is_given_alone = sides[0] is not sides[1] or set(axis.range) == set(ends)
        if end in ends and axis.boundary and is_given_alone and not side.traits.mirror:
            raise ValueError(
                f"the side at {where} is the axis. Give a boundary for other sides only"
            )
    lower, upper = (
        Boundary("axis") if e in ends else s for s, e in zip(sides, axis.range, strict=True)
    )
    return replace(axis, boundary=(lower, upper))
