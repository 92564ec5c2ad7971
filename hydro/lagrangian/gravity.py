"""The pull of gravity on the nodes, and the limit that its gradient sets on the time step."""

import numpy as np

from hydro.formulas.lowering import Law
from hydro.kernels.common import largest, not_finite, peak, total
from hydro.kernels.lanes import Lanes, State, pointwise, sqrt, where
from hydro.kernels.pipeline import ZERO, Field, Fields, Pipeline, stencil
from hydro.lagrangian import layout
from hydro.lagrangian.domain import Domain, maxima
from hydro.lagrangian.forces import moved
from hydro.mesh.block import BlockArray


@pointwise
def _pull(law: Law, place: State, is_radial: bool) -> Lanes:
    """One component of g. A radial one may be singular at r = 0, where no node moves radially."""
    pull = law(**dict(place))
    return where((place[0][1] == 0) & (not_finite(pull) > 0), 0.0, pull) if is_radial else pull


@pointwise
def _with_attraction(pull: Lanes, attraction: Lanes, radius: Lanes) -> Lanes:
    """g − GM/r²."""
    return where(attraction > 0, pull - attraction / (radius * radius), pull)


@pointwise
def _tidal_rate(pulls: State, places: State, next_mass: Lanes) -> Lanes:
    """√(|Δg|/|Δx|) from a node to the next, if there is one."""
    changes = (pair[1] - pair[0] for pair in (pulls, places))
    pull, length = (sqrt(total(*(change * change))) for change in changes)
    return where((next_mass > 0) & (length > 0), sqrt(pull / length), 0.0)


def potential_in_shells(radii: np.ndarray, density: np.ndarray, constant: float) -> np.ndarray:
    """Φ = −GM(r)/r − G∫dM/r' over the gas beyond r, midway between these radii."""
    inner, outer = radii[:-1], radii[1:]
    middle = (inner + outer) / 2
    within = np.cumsum(density * (outer**3 - inner**3)) - density * (outer**3 - middle**3)
    beyond = np.cumsum((density * (outer**2 - inner**2))[::-1])[::-1]
    beyond -= density * (middle**2 - inner**2)
    return -4 * np.pi * constant * (within / (3 * middle) + beyond / 2)


class Gravity:
    """Writes `GRAVITY`."""

    def __init__(self, domain: Domain, half_dt: Field) -> None:
        physics, self._domain = domain.setup.physics, domain
        self._laws = {
            name: domain.clock.law(formula) for name, formula in (physics.gravity or {}).items()
        }
        self.varies = not all(formula.is_constant for formula in (physics.gravity or {}).values())
        positions = domain.mesh.positions
        pipeline, names = Pipeline(), list(domain.setup.mesh.axes)
        pairs = zip(positions, layout.VELOCITIES, strict=False)
        pulls = self._pulls(pipeline, tuple(pipeline.map(moved, *pair, half_dt) for pair in pairs))
        pipeline.store(layout.GRAVITY[: len(pulls)], pulls)
        for name, pull in zip(names, pulls, strict=True):
            pipeline.fold(name, peak, pipeline.map(not_finite, pull))
        self._sweep = domain.sweep(pipeline)
        self._tides = None
        if self.varies or physics.self_gravity:
            pipeline = Pipeline()
            first, *others = self._pulls(pipeline, positions)
            if physics.self_gravity:
                first = pipeline.map(_with_attraction, first, layout.ATTRACTION, positions[0])
            rates = []
            for axis in range(len(positions)):
                lines = (stencil(one, axis, 0, 1) for one in ((first, *others), positions))
                rates.append(pipeline.map(_tidal_rate, *lines, layout.NODE_MASS.shift(axis, 1)))
            pipeline.fold("rate", peak, pipeline.map(largest, tuple(rates)))
            self._tides = domain.sweep(pipeline)

    def _pulls(self, pipeline: Pipeline, positions: Fields) -> Fields:
        place = tuple(zip(self._domain.setup.mesh.axes, positions, strict=True))
        return tuple(
            pipeline.map(_pull, self._laws[name], place, name == "r")
            if name in self._laws
            else ZERO
            for name, _ in place
        )

    def update(self, state: BlockArray) -> str | None:
        """For the middle of a step. Returns the axis of a component that is not finite, if any."""
        faults = np.array(maxima(self._sweep.run(state)))
        return self._sweep.names[faults.argmax()] if faults.any() else None

    def tidal_rate(self, state: BlockArray) -> float:
        """√|∂g/∂x|: one over the time in which gravity deforms gas that is at rest."""
        if self._tides is None:
            return 0.0
        self._tides.run(state)
        return self._tides.peak
