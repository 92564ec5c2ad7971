"""The sums of the history, over the nodes and over the cells."""

import math

from hydro.kernels.common import dot, peak, smallest
from hydro.kernels.lanes import Lanes, State, pointwise, sqrt, where
from hydro.kernels.pipeline import ONE, ZERO, Field, Pipeline
from hydro.lagrangian import layout
from hydro.lagrangian.corners import around_node, corner_sum, inner
from hydro.lagrangian.domain import Domain, book, booked, maxima
from hydro.mesh.block import BlockArray
from hydro.problem.fields import RADIATION
from hydro.solver import Entry


@pointwise
def _amounts(position: State, velocity: State, node_mass: Lanes, is_curved: bool) -> State:
    """The momentum of a node, its angular momentum about z, and its kinetic energy."""
    spin = position[0] * velocity[2 if is_curved else 1]
    if len(position) > 1 and not is_curved:
        spin = spin - position[1] * velocity[0]
    return node_mass * State(*velocity, spin, 0.5 * dot(velocity, velocity))


@pointwise
def _energies(cell: State, moment: State) -> State:
    """m e, b²/2V and B²."""
    mass, energy, volume = cell
    magnetic = 0.5 * dot(moment, moment) / volume
    return where(mass > 0, State(mass * energy, magnetic, 2 * magnetic / volume), 0.0)


@pointwise
def _in_cell(specific: Lanes, mass: Lanes) -> Lanes:
    """The amount, from that per unit mass."""
    return where(mass > 0, specific * mass, 0.0)


@pointwise
def _corner_fluxes(shape: State, moment: State, weights: State) -> tuple[State, State]:
    """For each corner, the flux through its share of the cell's surface; and that area. The flux
    is B·∂V/∂x, but the field in a twisted hexahedron is not uniform, so there it is the weight.
    """
    volume, gradient = shape
    fluxes = weights if len(gradient) == 3 else inner(moment, gradient) / volume
    return fluxes, sqrt(inner(gradient, gradient))


@pointwise
def _divergence(fluxes: State, areas: State, masses: State) -> Lanes:
    """|div B| Δx at a node that has cells all round it, or in a cell."""
    return where(smallest(masses) > 0, abs(corner_sum(fluxes)) / corner_sum(areas), 0.0)


def divergence_at_nodes(pipeline: Pipeline, domain: Domain) -> Field:
    """|div B| Δx."""
    mesh = domain.mesh
    shape = pipeline.map(mesh.form.shape, mesh.at_corners(mesh.positions))
    fluxes, areas = pipeline.map(_corner_fluxes, shape, layout.MOMENTS, mesh.weights)
    groups = fluxes, areas, (layout.MASS,) * len(areas)
    found = pipeline.map(_divergence, *map(around_node, groups))
    if mesh.dimensions == 3:
        found = pipeline.map(peak, pipeline.map(_divergence, *groups), found)
    return found


class Totals:
    """Mass, momentum and the energies of a state; and max |div B| Δx over max |B|."""

    def __init__(self, domain: Domain) -> None:
        setup, pipeline, mesh = domain.setup, Pipeline(), domain.mesh
        node = mesh.positions, layout.VELOCITIES, layout.NODE_MASS, bool(mesh.bends)
        *momenta, spin, kinetic = pipeline.map(_amounts, *node)
        cell = layout.MASS, layout.ENERGY, layout.VOLUME
        internal, magnetic, squared = pipeline.map(_energies, cell, layout.MOMENTS)
        sums = {"mass": layout.MASS}
        for name, momentum in zip(setup.mesh.grid.components, momenta, strict=True):
            if f"velocity_{name}" in setup.fields:
                sums[f"momentum_{name}"] = momentum
        if setup.mesh.y or domain.is_rotating:
            sums["angular_momentum"] = spin
        if mesh.is_remapped:
            for name, tracer in domain.tracers.items():
                if name != RADIATION:
                    sums[f"mass_{name}"] = pipeline.map(_in_cell, tracer, layout.MASS)
            masses = domain.materials[len(domain.fractions) :]
            sums |= {
                f"mass_{n}": m for n, m in zip(setup.physics.materials or (), masses, strict=False)
            }
        energies = {"kinetic_energy": kinetic, "internal_energy": internal}
        if setup.physics.has_light:
            energies["radiation_energy"] = pipeline.map(
                _in_cell, domain.tracers[RADIATION], layout.MASS
            )
        divergence = ZERO
        if setup.physics.equations == "mhd":
            energies["magnetic_energy"] = magnetic
            divergence = divergence_at_nodes(pipeline, domain)
        for name, amount in (sums | energies).items():
            book(pipeline, Entry(name), amount, ONE)
        pipeline.fold("divergence", peak, divergence)
        pipeline.fold("squared_field", peak, squared)
        self._energies, self._sweep = list(energies), domain.sweep(pipeline)

    def __call__(self, state: BlockArray) -> tuple[dict[str, float], float]:
        parts = self._sweep.run(state)
        sums = {entry.name: amount for entry, amount in booked(self._sweep, parts).items()}
        energies = {name: sums.pop(name) for name in self._energies}
        divergence, squared = maxima(parts[:, -2:])
        totals = sums | {"energy": math.fsum(energies.values())} | energies
        return totals, divergence / (math.sqrt(squared) or 1)
