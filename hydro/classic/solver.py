"""Lax's scheme, two-step Lax-Wendroff and MacCormack's, in plain NumPy.

They borrow the Eulerian solver's arrays, boundaries and files, and replace only its step.
"""

import math

import numpy as np

from hydro.config.fields import first_cell
from hydro.config.schema import Setup
from hydro.eulerian.ghosts import MIRRORS
from hydro.eulerian.integrators import Stage
from hydro.eulerian.solver import EulerianSolver
from hydro.eulerian.survey import rates_of
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
from hydro.physics import euler
from hydro.solver import CellError


def _flux(state: np.ndarray, axis: int, gas: np.ndarray) -> np.ndarray:
    order = [0, *(1 + (axis + n) % 3 for n in range(3)), 4]
    return euler.flux(euler.primitive(state, gas)[order], gas)[np.argsort(order)]


def _beside(values: np.ndarray, axis: int, cells: int) -> np.ndarray:
    """The values this many cells further on. What wraps around lands in ghosts."""
    return np.roll(values, -cells, 1 + axis)


def lax(state: np.ndarray, ratios: np.ndarray, gas: np.ndarray) -> list[np.ndarray]:
    """Centred fluxes, with each cell replaced by the mean of its neighbours (Lax 1954)."""
    fluxes = []
    for axis, ratio in enumerate(ratios):
        flux, jump = _flux(state, axis, gas), _beside(state, axis, 1) - state
        fluxes.append((flux + _beside(flux, axis, 1)) / 2 - jump / (2 * len(ratios) * ratio))
    return fluxes


def lax_wendroff(state: np.ndarray, ratios: np.ndarray, gas: np.ndarray) -> list[np.ndarray]:
    """The flux of a state that half a step has put on the face (Richtmyer 1963)."""
    own = [_flux(state, axis, gas) for axis in range(len(ratios))]
    centred = [
        r * (_beside(own[n], n, 1) - _beside(own[n], n, -1)) / 2 for n, r in enumerate(ratios)
    ]
    fluxes = []
    for axis, ratio in enumerate(ratios):
        drifted = state - (sum(centred) - centred[axis]) / 2
        face = (
            drifted + _beside(drifted, axis, 1) - ratio * (_beside(own[axis], axis, 1) - own[axis])
        ) / 2
        fluxes.append(_flux(face, axis, gas))
    return fluxes


def maccormack(state: np.ndarray, ratios: np.ndarray, gas: np.ndarray) -> list[np.ndarray]:
    """A step with forward differences, corrected with backward ones (MacCormack 1969)."""
    own = [_flux(state, axis, gas) for axis in range(len(ratios))]
    predicted = state - sum(r * (_beside(own[n], n, 1) - own[n]) for n, r in enumerate(ratios))
    return [(_beside(flux, n, 1) + _flux(predicted, n, gas)) / 2 for n, flux in enumerate(own)]


SCHEMES = {"lax": lax, "lax_wendroff": lax_wendroff, "maccormack": maccormack}
"""Each gives, for each axis, the flux through every cell's upper face."""


def _outflow(fluxes: list[np.ndarray], ratios: np.ndarray) -> np.ndarray:
    return np.sum([ratios[n] * (flux - _beside(flux, n, -1)) for n, flux in enumerate(fluxes)], 0)


def _viscous_fluxes(
    state: np.ndarray, ratios: np.ndarray, strength: float
) -> tuple[list[np.ndarray], np.ndarray]:
    """Von Neumann and Richtmyer's q = c₂ ρ Δu² on compressed faces, and its diffusion number."""
    fluxes, damping = [np.zeros_like(state) for _ in ratios], np.zeros(state.shape[1:])
    for axis, flux in enumerate(fluxes):
        cells = np.array([state[0], state[1 + axis] / state[0]])
        density, velocity = (cells + _beside(cells, axis, 1)) / 2
        squeeze = np.maximum(cells - _beside(cells, axis, 1), 0)[1]
        flux[1 + axis] = strength * density * squeeze**2
        flux[4] = flux[1 + axis] * velocity
        damping += 2 * strength * squeeze * ratios[axis]
    return fluxes, damping


class ClassicSolver(EulerianSolver):
    """It has no fallback and no floor, so a run fails where its scheme does."""

    advice = "Try scheme.quadratic_viscosity=2, a lower time.cfl, or scheme.method=eulerian."

    def _plan(self, setup: Setup) -> tuple[tuple[Stage, ...], float, int]:
        return (Stage(0, 1),), 1 / math.sqrt(self._model.dimensions), 2

    def _seal(self, fluxes: list[np.ndarray]) -> None:
        """Let only pressure act through a wall. MacCormack's one-sided steps would leak."""
        for axis, (flux, along) in enumerate(
            zip(fluxes, self._domain.setup.mesh.axes.values(), strict=True)
        ):
            upper_faces = self._domain.with_ghosts(axis) + 1
            for upper, side in enumerate(along.boundary):
                if side.kind in MIRRORS:
                    on_wall = np.moveaxis(flux, 1 + axis, 1)
                    others = [n for n in range(5) if n != 1 + axis]
                    on_wall[np.ix_(others, upper_faces == upper * along.cells)] = 0

    def _flow(
        self, start: BlockArray, time: float, dt: float, books: list[dict[str, float]]
    ) -> tuple[BlockArray, float] | None:
        model, block, result = self._model, self._block, self._spare[0]
        self._boundaries.fill(start, time)
        model.set_step(dt, 1)
        state, new = start.values, result.values
        ratios = model.ratios[: model.dimensions]
        with np.errstate(all="ignore"):
            fluxes = SCHEMES[model.scheme.method](state, ratios, model.gas)
            self._seal(fluxes)
            new[...] = state - _outflow(fluxes, ratios)
            # A step of its own, since Lax's scheme is at its limit of diffusion without it.
            if strength := model.scheme.quadratic_viscosity:
                self._boundaries.fill(result, time + dt)
                fluxes, damping = _viscous_fluxes(new, ratios, strength)
                inside = (slice(g, g + n) for g, n in zip(block.ghosts, block.cells, strict=True))
                if ranks.maximum(damping[tuple(inside)].max()) > 0.5:
                    return None
                new -= _outflow(fluxes, ratios)
        if (bad := rates_of(model, block.view(result)) == math.inf).any():
            raise CellError("density or pressure is no longer positive", first_cell(bad, block.box))
        return result, self._peak_rate(result)
