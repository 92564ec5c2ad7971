"""Lax's scheme, two-step Lax-Wendroff and MacCormack's, in plain NumPy.

They are a `Flow` of the Eulerian solver, so they have its arrays, boundaries and files.
"""

import math
from collections.abc import Sequence

import numpy as np

from hydro.eulerian.cfl import is_unphysical
from hydro.eulerian.domain import UniformDomain
from hydro.eulerian.flow import Flow
from hydro.eulerian.model import Model
from hydro.eulerian.step import Outcome, Step
from hydro.eulerian.term import Term
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.euler import Conserved
from hydro.physics.state import along
from hydro.problem.fields import first_cell
from hydro.solver import CellError


def _flux(state: np.ndarray, axis: int, eos: EquationOfState) -> np.ndarray:
    return np.array(along(along(Conserved(*state).primitive(eos), axis).flux(eos), -axis))


def _beside(values: np.ndarray, axis: int, cells: int) -> np.ndarray:
    """The values this many cells further on. What wraps around lands in ghosts."""
    return np.roll(values, -cells, 1 + axis)


def lax(state: np.ndarray, ratios: np.ndarray, eos: EquationOfState) -> list[np.ndarray]:
    """Centred fluxes, with each cell replaced by the mean of its neighbours (Lax 1954)."""
    fluxes = []
    for axis, ratio in enumerate(ratios):
        flux, jump = _flux(state, axis, eos), _beside(state, axis, 1) - state
        fluxes.append((flux + _beside(flux, axis, 1)) / 2 - jump / (2 * len(ratios) * ratio))
    return fluxes


def lax_wendroff(state: np.ndarray, ratios: np.ndarray, eos: EquationOfState) -> list[np.ndarray]:
    """The flux of a state that half a step has put on the face (Richtmyer 1963)."""
    own = [_flux(state, axis, eos) for axis in range(len(ratios))]
    centred = [
        r * (_beside(own[n], n, 1) - _beside(own[n], n, -1)) / 2 for n, r in enumerate(ratios)
    ]
    fluxes = []
    for axis, ratio in enumerate(ratios):
        drifted = state - (sum(centred) - centred[axis]) / 2
        face = (
            drifted + _beside(drifted, axis, 1) - ratio * (_beside(own[axis], axis, 1) - own[axis])
        ) / 2
        fluxes.append(_flux(face, axis, eos))
    return fluxes


def maccormack(state: np.ndarray, ratios: np.ndarray, eos: EquationOfState) -> list[np.ndarray]:
    """A step with forward differences, corrected with backward ones (MacCormack 1969)."""
    own = [_flux(state, axis, eos) for axis in range(len(ratios))]
    predicted = state - sum(r * (_beside(own[n], n, 1) - own[n]) for n, r in enumerate(ratios))
    return [(_beside(flux, n, 1) + _flux(predicted, n, eos)) / 2 for n, flux in enumerate(own)]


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


class ClassicFlow(Flow):
    """It has no fallback and no floor, so a run fails where its scheme does."""

    advice = "Try scheme.quadratic_viscosity=2, a lower time.cfl, or scheme.method=eulerian."
    domain: UniformDomain

    def __init__(self, model: Model, terms: Sequence[Term]) -> None:
        super().__init__(model, terms)
        self.courant, self.ghosts, self.states = 1 / math.sqrt(model.dimensions), 2, 1

    def _seal(self, fluxes: list[np.ndarray]) -> None:
        """Let only pressure act through a wall. MacCormack's one-sided steps would leak."""
        for axis, (flux, line) in enumerate(
            zip(fluxes, self.domain.setup.mesh.axes.values(), strict=True)
        ):
            upper_faces = self.domain.with_ghosts(axis) + 1
            for upper, side in enumerate(line.boundary):
                if side.traits.mirror:
                    on_wall = np.moveaxis(flux, 1 + axis, 1)
                    others = [n for n in range(5) if n != 1 + axis]
                    on_wall[np.ix_(others, upper_faces == upper * line.cells)] = 0

    def advance(self, step: Step, start: BlockArray) -> Outcome | None:
        model, block, result = self.model, self.domain.block, self.domain.pool.take()
        time, dt = step.time, step.dt
        self.boundaries.fill(start, time)
        model.set_step(dt, 1)
        state, new = start.values, result.values
        ratios = model.ratios
        with np.errstate(all="ignore"):
            fluxes = SCHEMES[model.scheme.method](state, ratios, model.eos)
            self._seal(fluxes)
            new[...] = state - _outflow(fluxes, ratios)
            # A step of its own, since Lax's scheme is at its limit of diffusion without it.
            if strength := model.scheme.quadratic_viscosity:
                self.boundaries.fill(result, time + dt)
                fluxes, damping = _viscous_fluxes(new, ratios, strength)
                inside = (slice(g, g + n) for g, n in zip(block.ghosts, block.cells, strict=True))
                if ranks.maximum(damping[tuple(inside)].max()) > 0.5:
                    return None
                new -= _outflow(fluxes, ratios)
        if (bad := is_unphysical(model, block.view(result))).any():
            raise CellError("density or pressure is no longer positive", first_cell(bad, block.box))
        return Outcome(result, self.cfl_rate(result))
