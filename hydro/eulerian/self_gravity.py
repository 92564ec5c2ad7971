"""The gas' own gravity, ∇²Φ = 4πGρ.

From the density in a block, each kind gives the potential in the block's cells and its drop across
their lower faces, ghosts included.
"""

import functools

import numpy as np

from hydro.eulerian.domain import Domain
from hydro.eulerian.ghosts import Images, images
from hydro.eulerian.limiters import mc
from hydro.eulerian.model import Model
from hydro.eulerian.scalars import per_mass
from hydro.eulerian.update import Updater
from hydro.kernels.lanes import Lanes, State, join, maximum, pointwise
from hydro.kernels.pipeline import Argument, Pipeline, stencil, stored
from hydro.parallel.ranks import ranks
from hydro.physics.euler import DENSITY, VELOCITY


@pointwise
def _own_flows(density: State, velocity: State) -> State:
    """ρu on a cell's lower and upper face, from its own limited slopes."""
    cell = join(density[1], velocity[1])
    rise = 0.5 * join(
        mc(density[1] - density[0], density[2] - density[1]),
        mc(velocity[1] - velocity[0], velocity[2] - velocity[1]),
    )
    lower, upper = cell - rise, cell + rise
    return join(lower[0] * lower[1], upper[0] * upper[1])


@pointwise
def _at_least_a_quarter(ahead: Lanes, density: Lanes) -> Lanes:
    return maximum(ahead, 0.25 * density)


def half_step_density(model: Model) -> Pipeline:
    """From `state` to `attracting`, the density half a step ahead, by Hancock's predictor.

    It stays near each cell's own density, so thin gas beside a dense body falls no faster.
    """
    pipeline, state = Pipeline(), model.stored("state")
    density, updater = state[DENSITY], Updater(pipeline, model)
    sides: list[tuple[Argument, ...]] = []
    for axis in range(model.dimensions):
        (velocity,) = pipeline.map(per_mass, state[VELOCITY + axis], density)
        lines = (stencil(one, axis, -1, 1) for one in (density, velocity))
        sides.append(updater.with_areas(pipeline.map(_own_flows, *lines, results=2), axis))
    (ahead,) = updater.apply(density, None, sides, half=True)
    pipeline.store(stored("attracting", 1), _at_least_a_quarter, ahead, density)
    return pipeline


class PeriodicSelfGravity:
    """Solves the three-point Poisson equation by FFT. The mean density exerts no force."""

    def __init__(self, domain: Domain, constant: float) -> None:
        self._domain, self._constant, axes = domain, constant, domain.grid.axes
        self._array = domain.block.allocate(1)
        self._images = [Images(domain, axis, np.ones((2, 1))) for axis in range(len(axes))]
        waves = np.ix_(*domain.block.box)
        self._parts = [
            (2 * np.sin(np.pi * k / a.cells) / a.width) ** 2
            for k, a in zip(waves, axes, strict=False)
        ]

    def potential(self, density: np.ndarray) -> np.ndarray:
        """Φ."""
        from scipy import fft  # slow to import

        domain, values = self._domain, density
        for transform in (fft.fft, fft.ifft):
            for axis, length in enumerate(domain.grid.shape):
                # One worker, always: the number of threads must not change a bit.
                lines = functools.partial(transform, workers=1)
                values = domain.decomposition.along_whole_lines(values, axis, length, lines)
            if transform is fft.fft:
                squared = sum(self._parts, np.zeros(()))
                values = values * (
                    -4 * np.pi * self._constant / np.where(squared > 0, squared, np.inf)
                )
        domain.block.view(self._array)[0] = values.real
        ranks.check()
        for axis_images in self._images:
            axis_images.fill(self._array)
        return self._array.values[0]

    def drops(self, density: np.ndarray) -> list[np.ndarray]:
        """For each axis. That on the outermost ghost's face is wrong, and never read."""
        potential = self.potential(density)
        return [np.roll(potential, 1, axis) - potential for axis in range(len(self._parts))]


class SphericalSelfGravity:
    """g = −GM/r², with M the mass of the mesh inside r. Each rank has the whole of that line."""

    def __init__(self, domain: Domain, constant: float) -> None:
        self._domain, (self._axis,), self._constant = domain, domain.grid.axes, constant

    def whole_drops(self, density: np.ndarray) -> np.ndarray:
        """g Δr on each face of the mesh, from the density in all of its cells."""
        masses = np.cumsum(density.ravel() * self._domain.grid.volumes())
        pull = -self._constant * masses / self._axis.faces[1:] ** 2
        return np.concatenate([[0.0], pull * self._axis.width]).reshape(-1, 1, 1)

    def drops(self, density: np.ndarray) -> list[np.ndarray]:
        """For the one axis."""
        return [
            self.whole_drops(np.concatenate(ranks.gather(density)))[
                images(self._domain, 0, True)[0]
            ]
        ]

    def potential(self, density: np.ndarray) -> np.ndarray:
        """Φ, zero far away."""
        falls = self.whole_drops(np.concatenate(ranks.gather(density)))[1:]
        surface = falls[-1] * self._axis.upper / self._axis.width
        falls[-1] /= 2
        return (surface + falls[::-1].cumsum(axis=0)[::-1])[images(self._domain, 0)[0]]
