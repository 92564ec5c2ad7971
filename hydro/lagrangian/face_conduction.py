"""Implicit conduction with one conductivity for each face: in three dimensions, or with a limit
on the flux.
"""

import math
from collections.abc import Mapping
from typing import cast

import numpy as np

from hydro.formulas.lowering import Law
from hydro.kernels.common import total
from hydro.kernels.lanes import Lanes, State, pointwise, sqrt, where
from hydro.kernels.pipeline import ZERO, Field, Pipeline, number, stencil, stored, uniform
from hydro.lagrangian import layout
from hydro.lagrangian.conduction import HeatProblem, Wall
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.faces import MovingCells
from hydro.lagrangian.sides import Side
from hydro.lagrangian.thermal import thermal_fields
from hydro.mesh.block import BlockArray
from hydro.transport.cells import Face, Problem, cross_terms, gradients, is_inside
from hydro.transport.thermal import Thermal


@pointwise
def _greatest_flux(cell: Thermal, phi: Lanes) -> State:
    """T, and q_sat = 5φ p √(p/ρ) at the electrons' temperature (Cowie and McKee 1977)."""
    temperature = cell.temperature(cell.heat)
    pressure = cell.eos.pressure_at(cell.density, temperature)
    return State(temperature, (5 * phi) * pressure * sqrt(pressure / cell.density))


@pointwise
def _resistance(cells: State, steepness: Lanes) -> Lanes:
    """|∇T|/q_sat on a face. q_sat is the mean, but twice the hot side's at most."""
    (low, below), (high, above) = cells
    mean, upwind = 0.5 * (below + above), where(low > high, below, above)
    return where(steepness > 0, steepness / where(mean < 2 * upwind, mean, 2 * upwind), 0.0)


@pointwise
def _conductance(face: Face, conductivities: State, resistance: Lanes) -> Lanes:
    """The mean κ, so that a wave can enter gas that has none, in series with the limit."""
    mean = 0.5 * total(*conductivities)
    return where(
        is_inside(face), face.area * mean / ((1 + mean * resistance) * total(*face.halves)), 0.0
    )


@pointwise
def _from_wall(
    face: Face,
    upper: bool,
    conductivities: State,
    law: Law,
    place: State,
    cell: State,
    so_far: State,
) -> State:
    """Add a wall's conductance, and that times its temperature."""
    (inside, outside), mean = face.halves[:: 1 if upper else -1], 0.5 * total(*conductivities)
    temperature = law(**dict(place))
    if cell:
        mean = mean / (1 + mean * abs(temperature - cell[0]) / (inside * cell[1]))
    return so_far + where(
        (inside > 0) & (outside == 0), State(1.0, temperature) * (face.area * mean / inside), 0.0
    )


@pointwise
def _system(own: State, walls: State, dt: Lanes) -> State:
    """D and b."""
    diagonal, source, joule = own
    return State(diagonal, source + joule / dt) + walls


@pointwise
def _inflow(own: State, temperature: Lanes, dt: Lanes, mass: Lanes) -> Lanes:
    """The heat that conduction brings in a unit of time."""
    diagonal, source, joule = own
    return where(mass > 0, diagonal * temperature - (source + joule / dt), 0.0)


class FaceConduction:
    """The limit on the flux is that of the temperatures at the start of a step."""

    def __init__(
        self, domain: Domain, sides: list[Side], fields: HeatProblem, is_heat: bool = True
    ) -> None:
        cells, count, self._numbers = (
            MovingCells(domain),
            domain.mesh.dimensions,
            np.zeros(1 + len(sides)),
        )
        self._problem, self._sides = (
            Problem(cells, name := f"faces {len(domain.arrays)}", is_heat),
            sides,
        )
        problem, (dt, *owns), phi = (
            self._problem,
            uniform(self._numbers),
            is_heat and domain.setup.physics.saturation,
        )
        resistances: tuple[Field, ...] = (ZERO,) * count
        begin, assemble, finish = Pipeline(), Pipeline(), Pipeline()
        geometry = cells.geometry(begin)
        if phi:
            resistances = stored(f"{name} limits", count)
            domain.allocate(f"{name} limits", count)
            cell = begin.map(_greatest_flux, thermal_fields(domain), number(phi))
            for axis, size in enumerate(gradients(begin, geometry.faces, cell[0])[0]):
                begin.store(
                    resistances[axis], begin.map(_resistance, stencil(cell, axis, -1, 0), size)
                )
        # Tracers that add up to one go on doing so only if all have the same cross terms.
        faded = cross_terms(begin, geometry, cast(Field, fields.temperature)) if is_heat else None
        begin.store(problem.cosines, faded or geometry.cosines)
        begin.store(problem.values, fields.temperature)

        geometry, walls, apply = cells.geometry(assemble), (ZERO, ZERO), assemble.map
        for axis, face in enumerate(geometry.faces):
            pair = stencil(fields.conductivity, axis, -1, 0)
            assemble.store(
                problem.conductances[axis], apply(_conductance, face, pair, resistances[axis])
            )
        for side, own in zip(sides, owns, strict=True):
            if formula := side.boundary.temperature:
                face, place = stencil(
                    (geometry.faces[side.axis], geometry.middles(side.axis)),
                    side.axis,
                    side.upper,
                    side.upper,
                )[0]
                cell = apply(_greatest_flux, thermal_fields(domain), number(phi)) if phi else ()
                terms = (fields.conductivity, own), domain.clock.law(formula), place, cell, walls
                walls = apply(_from_wall, face, side.upper, *terms)
        own = fields.diagonal, fields.source, fields.joule
        assemble.store((problem.diagonal, problem.source), apply(_system, own, walls, dt))
        finish.store(fields.inflow, finish.map(_inflow, own, problem.values, dt, layout.MASS))
        self._begin, self._assemble, self._finish = map(domain.sweep, (begin, assemble, finish))
        self._mesh = domain.mesh

    def begin(self, state: BlockArray, walls: Mapping[Side, Wall]) -> None:
        """Take the mesh and the walls of the next solutions."""
        self._state, self._is_first = state, True
        self._mesh.wrap(state, self._mesh.positions)
        self._numbers[1:] = [
            walls[side].conductivity if side in walls else 0 for side in self._sides
        ]

    def solve(self, problem: HeatProblem, dt: float, largest: float) -> None:
        """The inflow is NaN if that fails."""
        if self._is_first:
            self._begin.run(self._state)
        self._numbers[0], self._is_first = dt, False
        self._assemble.run(self._state)
        is_solved = self._problem.solve()
        self._finish.run(self._state)
        if not is_solved:
            problem.inflow[...] = math.nan
