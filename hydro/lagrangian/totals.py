"""The sums of the history, over the nodes and over the cells."""

import math

from hydro.kernels.common import compensated_sum, dot, peak, smallest
from hydro.kernels.lanes import Lanes, State, pointwise, sqrt, where
from hydro.kernels.pipeline import ONE, ZERO, Field, Pipeline
from hydro.lagrangian import layout
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.geometry import around_node, at_corners, corner_sum
from hydro.mesh.block import BlockArray


@pointwise
def _densities(position: State, velocity: State, cell: State, moment: State) -> State:
    """Per unit mass, the angular momentum and the kinetic and internal energy; b²/2V; and B²."""
    mass, energy, volume = cell
    magnetic = 0.5 * dot(moment, moment) / volume
    energy, magnetic, squared = where(mass > 0, State(energy, magnetic, 2 * magnetic / volume), 0.0)
    spin = position[0] * velocity[1] - position[1] * velocity[0]
    return State(spin, 0.5 * dot(velocity, velocity), energy, magnetic, squared)


@pointwise
def _corner_fluxes(gx: State, gy: State, moment: State, volume: Lanes) -> tuple[State, State]:
    """For each corner, B·∂V/∂x, the flux through its share of the cell's surface; and its area."""
    return (moment[0] * gx + moment[1] * gy) / volume, sqrt(gx * gx + gy * gy)


@pointwise
def _divergence(fluxes: State, areas: State, masses: State) -> Lanes:
    """|div B| Δx at a node that has cells all round it."""
    return where(smallest(masses) > 0, abs(corner_sum(fluxes)) / corner_sum(areas), 0.0)


def _divergence_at_nodes(pipeline: Pipeline, domain: Domain) -> Field:
    x, y = (at_corners(position, domain.mesh.dimensions) for position in layout.POSITIONS)
    volume, gx, gy = pipeline.map(domain.mesh.form.shape, x, y)
    groups = *pipeline.map(_corner_fluxes, gx, gy, layout.MOMENTS, volume), (layout.MASS,) * len(x)
    return pipeline.map(_divergence, *map(around_node, groups))


class Totals:
    """Mass, momentum and the energies of a state; and max |div B| Δx over max |B|."""

    def __init__(self, domain: Domain) -> None:
        setup = domain.setup
        pipeline, cell = Pipeline(), (layout.MASS, layout.ENERGY, layout.VOLUME)
        spin, kinetic, internal, magnetic, squared = pipeline.map(
            _densities, layout.POSITIONS, layout.VELOCITIES, cell, layout.MOMENTS
        )
        sums = {"mass": (layout.MASS, ONE)}
        for name, velocity in zip(setup.mesh.grid.components, layout.VELOCITIES, strict=True):
            if f"velocity_{name}" in setup.fields:
                sums[f"momentum_{name}"] = velocity, layout.NODE_MASS
        if setup.mesh.y:
            sums["angular_momentum"] = spin, layout.NODE_MASS
        energies = {
            "kinetic_energy": (kinetic, layout.NODE_MASS),
            "internal_energy": (internal, layout.MASS),
        }
        if setup.physics.equations == "mhd":
            energies["magnetic_energy"] = magnetic, ONE
        for name, pair in (sums | energies).items():
            pipeline.fold(name, compensated_sum, *pair, size=2)
        divergence = ZERO
        if setup.physics.equations == "mhd":
            divergence = _divergence_at_nodes(pipeline, domain)
        pipeline.fold("divergence", peak, divergence)
        pipeline.fold("squared_field", peak, squared)
        self._names, self._energies = [*sums, *energies], list(energies)
        self._sweep = domain.sweep(pipeline)

    def __call__(self, state: BlockArray) -> tuple[dict[str, float], float]:
        parts = self._sweep.run(state)
        sums = {
            name: math.fsum(parts[:, 2 * n : 2 * n + 2].ravel().tolist())
            for n, name in enumerate(self._names)
        }
        energies = {name: sums.pop(name) for name in self._energies}
        divergence, squared = parts[:, -2:].max(axis=(0, 2)).tolist()
        totals = sums | {"energy": math.fsum(energies.values())} | energies
        return totals, divergence / (math.sqrt(squared) or 1)
