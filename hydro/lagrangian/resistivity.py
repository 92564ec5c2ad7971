"""Resistivity in a plane. The current at a node is the derivative of the magnetic energy with
respect to its vector potential, which falls at the rate ηJ. So div B stays as it is, and the field
loses exactly the Joule heat.
"""

import numpy as np

from hydro.kernels.common import dot, largest, total
from hydro.kernels.lanes import Lanes, Record, State, pointwise, where
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline
from hydro.lagrangian import layout
from hydro.lagrangian.corners import around_node, corner_sum, inner
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.geometry import cross
from hydro.lagrangian.sides import Side, profile_on
from hydro.lagrangian.substeps import Substep, Substeps


class _Cell(Record):
    """Its geometry."""

    gradient: State
    """That of the area, as a vector for each corner."""
    depth: Lanes
    """The volume over the area."""
    volumes: State
    """The part that is nearest to each corner."""
    mass: Lanes


@pointwise
def _cell(outline: State, radii: State, volume: Lanes, mass: Lanes) -> _Cell:
    """Its geometry; zero beyond the mesh."""
    area, (gx, gy) = outline
    shares = 0.125 + 0.5 * radii / corner_sum(radii) if radii else State(*[0.25] * 4)
    gradient = State(*(State(x, y, 0.0) for x, y in zip(gx, gy, strict=True)))
    return where(mass > 0, _Cell(gradient, volume / area, volume * shares, mass), 0.0)


@pointwise
def _diffusivity(volumes: State, resistivities: State) -> State:
    """η over the volume of a node, and one over the sum of ηV round it."""
    volume, weight = corner_sum(volumes), corner_sum(volumes * resistivities)
    return where(weight > 0, State(weight / (volume * volume), 1 / weight), 0.0)


@pointwise
def _fastest(cell: _Cell, nodes: State, volume: Lanes) -> Lanes:
    """A bound on the rate of the cell's fastest mode."""
    squares = State(*(dot(one, one) for one in cell.gradient))
    return where(
        cell.mass > 0, 4 * cell.depth * cell.depth * corner_sum(squares * nodes) / volume, 0.0
    )


@pointwise
def _linked(cell: _Cell, moment: State, volume: Lanes) -> State:
    """B times the depth, which about an axis is 2πrB."""
    return where(cell.mass > 0, moment * (cell.depth / volume), 0.0)


@pointwise
def _potential(
    fields: State, gradients: State, diffusivity: Lanes, sides: State, dt: Lanes
) -> State:
    """The change of A at a node, its Joule heat, and the energy that enters through a side."""
    (outside, count), held = sides
    outside = where(count > 0, outside / count, 0.0)
    current = total(*(cross(one - outside, g) for one, g in zip(fields, gradients, strict=True)))
    change = where(held > 0, 0.0, -dt * diffusivity * current)
    return State(change, -dot(change, current), dot(change, cross(outside, total(*gradients))))


@pointwise
def _induced(cell: _Cell, moment: State, potentials: State) -> State:
    """b half a step ahead, and a whole one."""
    corners = (State(*one) for one in zip(*potentials, strict=True))
    change = cell.depth * total(*map(cross, cell.gradient, corners))
    return State(moment + 0.5 * change, moment + change)


@pointwise
def _heat(cell: _Cell, moments: State, volume: Lanes, resistivity: Lanes, nodes: State) -> Lanes:
    """Per unit mass: its share of the nodes', and the difference that the midpoint rule leaves."""
    old, middle, new = moments
    rest = dot(new - old, middle - 0.5 * (old + new)) / volume
    return (resistivity * inner(cell.volumes, nodes[0] * nodes[1]) + rest) / cell.mass


@pointwise
def _held(marks: State, radius: Lanes | None) -> State:
    """For each component of A, above 0 where a conductor keeps it. The axis is none."""
    found = State(*map(largest, marks))
    return found if radius is None else where(radius > 0, found, State(1.0, 0.0, 0.0))


@pointwise
def _marked(marks: Lanes, field: State) -> State:
    """The field at a side's nodes, and 1 there."""
    return State(marks * field, marks)


class Resistivity(Substeps):
    """A wall, a piston or an open side conducts perfectly. Beyond a free one the field stays."""

    key = "resistivity"

    def __init__(self, domain: Domain, sides: list[Side]) -> None:
        self._sides = sides
        super().__init__(domain)

    def _parts(self, pipeline: Pipeline, resistivity: Field) -> tuple[_Cell, Fields]:
        mesh = self._domain.mesh
        x = mesh.at_corners(mesh.positions)
        outline = pipeline.map(mesh.form.outline, x)
        cell = pipeline.map(_cell, outline, x[0] * mesh.bends, layout.VOLUME, layout.MASS)
        return cell, pipeline.map(
            _diffusivity, around_node(cell.volumes), around_node((resistivity,) * 4)
        )

    def _rate(self, pipeline: Pipeline, coefficient: Field) -> Field:
        cell, node = self._parts(pipeline, coefficient)
        return pipeline.map(_fastest, cell, *self._domain.mesh.at_corners(node[:1]), layout.VOLUME)

    def _conditions(self, pipeline: Pipeline) -> tuple[object, ...]:
        outside, held = [((ZERO,) * 3, ZERO)], [[ZERO] for _ in range(3)]
        for side in self._sides:
            if side.is_free and side.kept.normal >= 0:
                mode = "wrap" if self._domain.mesh.periodic[1 - side.axis] else "edge"
                faces = np.pad(side.kept.field, [(0, 0), (1, 1)], mode)  # type: ignore[call-overload]
                field = (
                    profile_on(self._domain, side, one)
                    for one in (faces[:, 1:] + faces[:, :-1]) / 2
                )
                outside.append(pipeline.map(_marked, side.marks, tuple(field)))
            elif side.boundary.kind != "symmetry":
                for n in set(range(3)) - {int(side.kept.normal)}:
                    held[n].append(side.marks)
        radius = layout.POSITIONS[0] if self._domain.mesh.bends else None
        return pipeline.map(total, *outside), pipeline.map(_held, tuple(map(tuple, held)), radius)

    def _substep(self, pipeline: Pipeline, coefficient: Field, dt: Field) -> Substep:
        mesh, apply, sides = self._domain.mesh, pipeline.map, self._conditions(pipeline)
        (cell, (diffusivity, per_weight)), stages = (
            self._parts(pipeline, coefficient),
            [layout.MOMENTS],
        )
        gradients = tuple(zip(*map(around_node, zip(*cell.gradient, strict=True)), strict=True))
        for _ in range(2):
            linked = apply(_linked, cell, stages[-1], layout.VOLUME)
            fields = tuple(zip(*(around_node((one,) * 4) for one in linked), strict=True))
            change, heat, work = apply(_potential, fields, gradients, diffusivity, sides, dt)
            middle, new = apply(_induced, cell, layout.MOMENTS, mesh.at_corners(change))
            stages.append(middle)
        nodes = mesh.at_corners((heat, per_weight))
        gain = apply(_heat, cell, (*stages[:2], new), layout.VOLUME, coefficient, nodes)
        heated = (layout.ENERGY, layout.ELECTRON_ENERGY)[
            : 1 + bool(self._domain.setup.physics.two_temperature)
        ]
        results = dict(zip(layout.MOMENTS, new, strict=True)) | {
            one: apply(total, one, gain) for one in heated
        }
        return Substep(results, work)
