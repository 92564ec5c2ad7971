"""One whole remap: relax the mesh, load the state, carry it along each axis, and unload it."""

from typing import Any

import numpy as np

from hydro.kernels.common import peak, total
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.kernels.pipeline import ONE, ZERO, Fields, Pipeline, stencil
from hydro.lagrangian import layout
from hydro.lagrangian.ale.advection import Advection
from hydro.lagrangian.ale.cargo import Cell, Node, cargo_fields, route_fields, size_of
from hydro.lagrangian.ale.induction import induce
from hydro.lagrangian.ale.inflow import Inflow
from hydro.lagrangian.ale.momentum import Momentum
from hydro.lagrangian.ale.relaxation import Relaxation
from hydro.lagrangian.ale.transfer import loading, unloading
from hydro.lagrangian.domain import Domain, book, booked, maxima
from hydro.lagrangian.sides import Side
from hydro.mesh.block import BlockArray
from hydro.solver import Budget, Entry

BOUNDARY_MASS = Entry("boundary_mass")

_MOST_SHIFT = 0.3
"""Of a node in a step at `cfl` 1, in cells."""

_MOST_LEAVING = 0.9
"""The share of a cell that may leave it along one axis."""


@pointwise
def _inwards(mass: Lanes, energies: State, cells: State) -> State:
    """The mass and energy that enter through a face, if it has a cell on one side only."""
    sign = where(cells[1] > 0, 1.0, 0.0) - where(cells[0] > 0, 1.0, 0.0)
    return where(sign != 0, sign * State(mass, total(*energies)), 0.0)


@pointwise
def _fallen(heat: Lanes, fluxes: State, falls: State) -> State:
    """A cell's heat, and the work of gravity that it has gained."""
    work = total(*(fluxes * falls))
    return State(heat + work, work)


@pointwise
def _in_mesh(value: Lanes, share: Lanes) -> Lanes:
    """Infinite if it is not finite."""
    return where(share > 0, where(value == value, value, np.inf), 0.0)


def _walls(pipeline: Pipeline, sides: list[Side]) -> Fields:
    """For each component, the nodes at which a wall lets none of the field through."""
    walls = [s for s in sides if s.boundary.traits.ties_field and not s.kept.held.all()]
    return tuple(
        pipeline.map(total, ZERO, *(s.marks for s in walls if s.kept.normal == n)) for n in range(3)
    )


def _along(
    domain: Domain, sides: list[Side], axis: int, sets: tuple[tuple[int, ...], ...]
) -> Pipeline:
    """From `cargo` to `next`. Its last total is the largest share of a cell that has left."""
    pipeline, route, (cell, node) = Pipeline(), route_fields(domain), cargo_fields(domain, "cargo")
    cells, apply = Advection(pipeline, cell.load, route.swept, axis, sets), pipeline.map
    is_distorted = bool(domain.setup.mesh.distortion)
    nodes = Momentum(pipeline, node, route, cells.load.masses, cells.mass_flux, axis, is_distorted)
    heat, induced = cell.heat, list[Any]([cell.weights, cell.field, node.position])
    if cell.field:
        leg, walls = route.legs[axis], _walls(pipeline, sides)
        induced[:] = induce(pipeline, domain.mesh, cell, node, leg, walls, axis)
    weights, field, position = induced
    if route.falls:
        heat, work = apply(_fallen, heat, stencil(cells.mass_flux, axis, 0, 1), route.falls[axis])
        book(pipeline, layout.GRAVITY_WORK, work)
    if any(side.is_open and side.axis == axis for side in sides):
        light = cells.tracer_fluxes[-1:] * domain.setup.physics.has_light
        energies, beside = (
            (cells.energy_flux, nodes.energy_flux, *light),
            stencil(layout.MASS, axis, -1, 0),
        )
        amounts = apply(_inwards, cells.mass_flux, energies, beside)
        for entry, amount in zip((BOUNDARY_MASS, layout.BOUNDARY_WORK), amounts, strict=True):
            book(pipeline, entry, amount, ONE)
    found = (
        Cell(cells.load, field, weights, heat),
        Node(nodes.mass, nodes.velocity, position, nodes.heat),
    )
    pipeline.store(cargo_fields(domain, "next"), found)
    pipeline.fold("leaving", peak, apply(_in_mesh, cells.leaving, layout.MASS))
    return pipeline


class Remap:
    """The order of the axes turns round with each remap, which keeps the second order."""

    def __init__(self, domain: Domain, sides: list[Side], tracer_sets: np.ndarray) -> None:
        self._domain, self._mesh = domain, domain.mesh
        self.tracer_sets = tracer_sets
        self.relaxation, self.count = Relaxation(domain, sides), 0
        cell, node = cargo_fields(domain, "cargo")
        self._cell_size, self._positions = size_of(cell), node.position
        self._cargoes = [domain.allocate(name, size_of((cell, node))) for name in ("cargo", "next")]
        self._route = domain.allocate("route", size_of(route_fields(domain)))
        members = (np.flatnonzero(tracer_sets == n).tolist() for n in range(len(tracer_sets)))
        sets = tuple(tuple(one) for one in members if len(one) > 2)
        self._load = domain.sweep(loading(domain, sides), first=("state", "cargo"))
        self._sweeps = [
            domain.sweep(_along(domain, sides, axis, sets), first=("cargo", "next"))
            for axis in range(self._mesh.dimensions)
        ]
        self._unload = [
            domain.sweep(one, first=("state", "cargo")) for one in unloading(domain, sides)
        ]
        self._inflows = [
            Inflow(domain, side)
            for side in sides
            if side.is_open and side.is_here and side.has_state
        ]

    def advance(
        self,
        state: BlockArray,
        result: BlockArray,
        time: float,
        dt: float,
        rate: float,
        budget: Budget,
    ) -> float | None:
        """Remap the result of a step. Returns one over the longest step that the shifts allow; or
        None if this one was too long, and then `matter` is as it was.
        """
        size = self.relaxation.find(state, result, dt, rate)
        if not size <= 1.5 * _MOST_SHIFT or (
            size and not self._remap(result, time + dt / 2, budget)
        ):
            return None
        self.relaxation.accept()
        return size / (_MOST_SHIFT * dt)

    def _remap(self, state: BlockArray, time: float, budget: Budget) -> bool:
        mesh, (cargo, spare) = self._mesh, self._cargoes
        self._load.run(state, cargo)
        mesh.seal(self._route)
        mesh.extend(
            self._route, *[layout.place(route_fields(self._domain).warmth) + n for n in (0, 1, 1)]
        )
        for axis in range(mesh.dimensions)[:: -1 if self.count % 2 else 1]:
            self._fill_ghosts(state, cargo, axis, time)
            totals = self._sweeps[axis].run(cargo, spare)
            if maxima(totals[:, -1:])[0] > _MOST_LEAVING:
                return False
            budget.add(booked(self._sweeps[axis], totals))
            cargo, spare = spare, cargo
        self.count += 1
        nodes, cells = self._unload
        budget.add(booked(nodes, nodes.run(state, cargo)))
        mesh.wrap(state, mesh.positions)
        mesh.wrap(cargo)
        budget.add(booked(cells, cells.run(state, cargo)))
        mesh.wrap(state, mesh.positions)
        mesh.wrap(self._domain.drive)
        for name in ("matter", "fractions")[: 1 + bool(self._domain.fractions)]:
            mesh.seal(self._domain.arrays[name])
        return True

    def _fill_ghosts(self, state: BlockArray, cargo: BlockArray, axis: int, time: float) -> None:
        self._mesh.extend(cargo, 0, self._cell_size, len(cargo.values))
        for inflow in self._inflows:
            if inflow.side.axis == axis:
                inflow.run(state, time, cargo)
        self._mesh.wrap(cargo, self._positions)
