"""The gas' own gravity, ∇²Φ = 4πGρ."""

import math

import numpy as np

from hydro.eulerian.boundaries.ghosts import Images
from hydro.eulerian.domain import UniformDomain
from hydro.eulerian.model import Model
from hydro.eulerian.primitives import per_mass
from hydro.eulerian.update import Updater
from hydro.kernels.cache import compiled
from hydro.kernels.lanes import Lanes, State, maximum, pointwise
from hydro.kernels.pipeline import Field, Pipeline, stencil, stored
from hydro.mesh.block import BlockArray
from hydro.mesh.metric import Line, Product
from hydro.numerics.limiters import mc
from hydro.numerics.poisson import PeriodicPoisson
from hydro.parallel.ranks import ranks
from hydro.physics.euler import Gas
from hydro.physics.state import DENSITY

_ATTRACTING, _OWN = *stored("attracting", 1), *stored("own_gravity", 1)


@pointwise
def _own_flows(density: State, velocity: State, *shape: State) -> State:
    """ρu on a cell's lower and upper face, from its own limited slopes. Uneven cells have their
    `shape`: one over the gaps, and the halves.
    """
    below, cell, above = map(State, density, velocity)
    if shape:
        (back, ahead), halves = shape
        rise = 0.5 * State(*map(mc, back * (cell - below), ahead * (above - cell)))
        lower, upper = cell - halves[0] * rise, cell + halves[1] * rise
    else:
        rise = 0.5 * State(*map(mc, cell - below, above - cell))
        lower, upper = cell - rise, cell + rise
    return State(lower[0] * lower[1], upper[0] * upper[1])


@pointwise
def _at_least_a_quarter(ahead: Lanes, density: Lanes) -> Lanes:
    """Of the density now."""
    return maximum(ahead, 0.25 * density)


@pointwise
def _fall(potential: State) -> Lanes:
    """From one cell to the next."""
    return potential[0] - potential[1]


def _half_step_density(model: Model) -> Pipeline:
    """From `state` to `attracting`, the density half a step ahead, by Hancock's predictor.

    It stays near each cell's own density, so thin gas beside a dense body falls no faster.
    """
    pipeline, gas, sides = Pipeline(), model.stored("state").gas, []
    updater = Updater(pipeline, model)
    for axis in range(model.dimensions):
        velocity = pipeline.map(per_mass, gas.momentum[axis], gas.density)
        lines = (stencil(one, axis, -1, 1) for one in (gas.density, velocity))
        shape = [
            tuple(model.factors(Product.of(axis, part, side) ** power)[0] for side in (0, 1))
            for part, power in ((Line.gap, -1), (Line.half, 1)) * (not model.metric.is_even(axis))
        ]
        sides.append(updater.with_areas(pipeline.map(_own_flows, *lines, *shape), axis))
    ahead = updater.apply(gas.density, None, sides, half=True)
    pipeline.store(_ATTRACTING, pipeline.map(_at_least_a_quarter, ahead, gas.density))
    return pipeline


class SelfGravity:
    """Keeps `own_gravity`, and with a half step `attracting`."""

    def __init__(self, model: Model, constant: float) -> None:
        self._model, self.constant = model, constant

    def allocate(self, domain: UniformDomain, open_faces: np.ndarray) -> None:
        """With the sign of a force on each face along the first axis."""
        self._domain, self._predictor = domain, None
        self._array = domain.arrays["own_gravity"] = domain.block.allocate(1)
        if self._model.has_half_step:
            domain.arrays["attracting"] = domain.block.allocate(1)
            self._predictor = domain.sweep(_half_step_density(self._model), "state")

    def follow(self, state: BlockArray) -> None:
        """Find the gravity at the time of the fluxes, from a state with its ghosts."""
        if self._predictor:
            self._predictor.run(state)
            state = self._domain.arrays["attracting"]
        self._solve(self._domain.block.view(state)[DENSITY])

    def density(self, cells: Gas) -> Field:
        """The one that `follow` took."""
        return _ATTRACTING if self._model.has_half_step else cells.density

    def _solve(self, density: np.ndarray) -> None:
        raise NotImplementedError

    def fall(self, pipeline: Pipeline, axis: int) -> Field:
        """In potential, across each cell's lower face."""
        raise NotImplementedError

    def potential(self, state: BlockArray) -> np.ndarray:
        """Φ in the block, ghosts included."""
        raise NotImplementedError


class PeriodicSelfGravity(SelfGravity):
    """Its array is the potential. The mean density exerts no force."""

    def allocate(self, domain: UniformDomain, open_faces: np.ndarray) -> None:
        super().allocate(domain, open_faces)
        self._images = [Images(domain, n, np.ones((2, 1))) for n in range(self._model.dimensions)]
        self._poisson = PeriodicPoisson(
            domain.grid, domain.decomposition, 4 * math.pi * self.constant
        )

    def _solve(self, density: np.ndarray) -> None:
        self._domain.block.view(self._array)[0] = self._poisson.solve(density)
        ranks.check()
        for axis_images in self._images:
            axis_images.fill(self._array)

    def fall(self, pipeline: Pipeline, axis: int) -> Field:
        return pipeline.map(_fall, stencil(_OWN, axis, -1, 0))

    def potential(self, state: BlockArray) -> np.ndarray:
        self._solve(self._domain.block.view(state)[DENSITY])
        return self._array.values[0]


def _inward_pull(
    density: np.ndarray, shells: np.ndarray, constant: float, width: float, falls: np.ndarray
) -> None:
    """−GM Δr/r² on each outer face. `shells` has each cell's volume, and its outer radius."""
    mass = 0.0
    for n in range(len(density)):
        mass += density[n] * shells[0, n]
        falls[n + 1] = -constant * mass / (shells[1, n] * shells[1, n]) * width


def _take(values: np.ndarray, places: np.ndarray, signs: np.ndarray, result: np.ndarray) -> None:
    for n in range(len(places)):
        result[n] = signs[n] * values[places[n]]


class SphericalSelfGravity(SelfGravity):
    """Its array is g Δr, with g = −GM/r² and M the mass of the mesh inside r. Each rank sums the
    whole of that line.
    """

    def allocate(self, domain: UniformDomain, open_faces: np.ndarray) -> None:
        super().allocate(domain, open_faces)
        (self._axis,) = domain.grid.axes
        self._shells = np.array([domain.grid.volumes(), self._axis.faces[1:]])
        self._faces = domain.images(0, True)[0].astype(np.int64), open_faces.flatten()
        self._pull = compiled(_inward_pull, "void(f8[::1], f8[:, ::1], f8, f8, f8[::1])")
        self._take = compiled(_take, "void(f8[::1], i8[::1], f8[::1], f8[::1])")

    def whole_falls(self, density: np.ndarray) -> np.ndarray:
        """g Δr on each face of the mesh, from the density in all of its cells."""
        falls = np.zeros(self._axis.cells + 1)
        self._pull(density.flatten(), self._shells, self.constant, self._axis.width, falls)
        return falls

    def _solve(self, density: np.ndarray) -> None:
        falls = self.whole_falls(np.concatenate(ranks.gather(density)))
        self._take(falls, *self._faces, self._array.flat)

    def fall(self, pipeline: Pipeline, axis: int) -> Field:
        return _OWN

    def potential(self, state: BlockArray) -> np.ndarray:
        density = np.concatenate(ranks.gather(self._domain.block.view(state)[DENSITY]))
        falls, axis = self.whole_falls(density)[1:], self._axis
        surface = falls[-1] * axis.upper / axis.width  # so that Φ is zero far away
        falls *= np.diff([*axis.centres, axis.upper]) / axis.width
        return (surface + falls[::-1].cumsum()[::-1])[self._domain.images(0)[0], None, None]
