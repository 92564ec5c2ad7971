"""The `mesh` section."""

import math
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from hydro.config.boundaries import Boundary, read_boundaries
from hydro.config.fields import read_by_axis
from hydro.config.formula import Formula
from hydro.config.names import quote
from hydro.config.scope import Scope
from hydro.config.values import Complaints, Count, Section, choice, plain, read_number, scope_of
from hydro.mesh.grid import AXES, Axis, Grid


def _read_range(raw: Any, info: ValidationInfo) -> tuple[float, float]:
    if not isinstance(raw, list | tuple) or len(raw) != 2:
        raise ValueError(f"expected [lower, upper], with points as decimal marks, not {quote(raw)}")
    lower, upper = (read_number(end, scope_of(info)) for end in raw)
    if not 0 < upper - lower < math.inf:
        raise ValueError(
            f"the lower end must be below the upper, but they are {lower:g}, {upper:g}"
        )
    return lower, upper


class MeshAxis(Section):
    """One axis of the mesh."""

    range: Annotated[tuple[float, float], PlainValidator(_read_range)]
    cells: Count
    boundary: Annotated[
        tuple[Boundary, Boundary],
        PlainValidator(lambda raw, info: read_boundaries(raw, scope_of(info))),
    ] = (Boundary("outflow"),) * 2

    def complete(self, scope: Scope) -> Complaints:
        width = (self.range[1] - self.range[0]) / self.cells
        if width < max(4 * math.ulp(max(map(abs, self.range))), 1e-100) or width > 1e100:
            return [(("range",), f"float64 cannot work with cells of size {width:g} in this range")]
        return []

    def dump(self) -> Any:
        """As a setup writes it, with one boundary if both sides have the same."""
        keys = plain(dict(self))
        lower, upper = keys["boundary"]
        return keys | {"boundary": lower} if lower == upper else keys


class Mesh(Section):
    """The geometry and its axes."""

    geometry: Annotated[str, choice("geometry", AXES)] = "cartesian"
    x: MeshAxis | None = None
    y: MeshAxis | None = None
    r: MeshAxis | None = None
    z: MeshAxis | None = None
    distortion: Annotated[dict[str, Formula] | None, PlainValidator(read_by_axis)] = None

    @property
    def axes(self) -> dict[str, MeshAxis]:
        """The axes in use, in order."""
        return {name: getattr(self, name) for name in AXES[self.geometry] if getattr(self, name)}

    @property
    def grid(self) -> Grid:
        """The cells."""
        axes = (
            Axis(n, float(a.range[0]), float(a.range[1]), a.cells) for n, a in self.axes.items()
        )
        return Grid(self.geometry, tuple(axes))

    def complete(self, scope: Scope) -> Complaints:
        order = AXES[self.geometry]
        rule = f"{self.geometry} axes are {', '.join(order)}, used in that order"
        wrong = [name for name in "xyrz" if getattr(self, name) and name not in order]
        missing = [name for name in order[: max(1, len(self.axes))] if name not in self.axes]
        if wrong:
            return [((name,), f"does not go with this mesh.geometry: {rule}") for name in wrong]
        complaints: Complaints = [((name,), f"this axis is required: {rule}") for name in missing]
        for name, axis in self.axes.items():
            if objection := _settle_sides(name, axis):
                complaints.append(((name, "boundary"), objection))
        if self.r and self.r.range[0] < 0:
            complaints.append((("r", "range"), "a radius cannot be negative"))
        if self.geometry == "spherical" and scope.equations == "mhd":
            message = "a spherically symmetric field exerts no force. For MHD use cylindrical"
            complaints.append((("geometry",), message))
        return complaints


def _settle_sides(name: str, axis: MeshAxis) -> str | None:
    """Make the side at r = 0 the axis. Returns what is wrong with the sides, if anything."""
    lower, upper = axis.boundary
    on_axis = name == "r" and axis.range[0] == 0
    if name == "r" and upper.kind == "periodic":
        return "a radius cannot be periodic"
    if upper.kind == "axis" or (lower.kind == "axis" and not on_axis):
        return "only the side at r = 0 is the axis. Name the other side's boundary"
    if on_axis and lower is not upper and lower.kind not in ("axis", "wall", "symmetry"):
        return "the side at r = 0 is the axis. Give one boundary, for the outer side"
    if on_axis:
        axis.boundary = Boundary("axis"), upper
    return None
