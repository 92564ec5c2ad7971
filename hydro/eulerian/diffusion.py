"""Advance diffusion and heating on their own, for half a step before and after the flow's.

Diffusion takes one Runge-Kutta-Legendre step of second order (Meyer, Balsara and Aslam 2014). With
s stages that is stable for (s² + s − 2)/4 explicit steps; with two it is an ordinary explicit step.
It hardly damps what it does not resolve, so on sharp data several shorter ones take its place.
"""

import math
from functools import cached_property

import numpy as np

from hydro.config.transport import coefficient, net_heating
from hydro.eulerian.boundaries import Boundaries
from hydro.eulerian.diffusive_fluxes import STAGE_INPUTS, DiffusionStage
from hydro.eulerian.domain import Domain
from hydro.eulerian.ranges import Ranges
from hydro.kernels.pipeline import stored, uniform
from hydro.mesh.block import BlockArray
from hydro.parallel.ranks import ranks
from hydro.physics.euler import DENSITY, PRESSURE, kinetic_energy, primitive
from hydro.physics.mhd import FIELD
from hydro.physics.thermal import heated
from hydro.solver import CHANGE_PER_STEP

_MOST_STAGES = 150
_MARGIN = 1.1
"""On the stability limit, since the coefficients change during a step."""

_CHANGE_PER_SUPER_STEP = 0.25
"""The most that a super-step may change a field at its first rate, as a share of its range."""

_FADED = 0.01
"""The share of its first range below which what is left of a field's variation does not count."""


def _reach(stages: int) -> float:
    return (stages * stages + stages - 2) / 4


def _stages_for(reach: float) -> int:
    return max(2, math.ceil((math.sqrt(9 + 16 * reach) - 1) / 2))


def _b(stage: int) -> float:
    return 1 / 3 if stage < 2 else _reach(stage) * 2 / (stage * (stage + 1))


class Diffusion:
    """Works in four arrays of its own."""

    def __init__(self, domain: Domain, boundaries: Boundaries) -> None:
        self._domain, self._boundaries, model = domain, boundaries, domain.model
        laws = domain.setup.physics.diffusion_laws
        self._varying = {name: law for name, law in laws.items() if not law.is_constant}
        self._is_explicit = model.scheme.diffusion == "explicit"
        self._shares, self._sweep = np.zeros(3), None
        self._buffers = [domain.block.allocate(model.components) for _ in range(4 if laws else 0)]
        if self._varying:
            domain.arrays["laws"] = domain.block.allocate(len(self._varying))
        if laws:
            fields = {
                name: uniform([float(law())])[0] for name, law in laws.items() if law.is_constant
            }
            fields |= zip(self._varying, stored("laws", len(self._varying)), strict=True)
            self._sweep = domain.sweep(
                DiffusionStage(model, fields, self._shares).pipeline, *STAGE_INPUTS, "result"
            )

    @cached_property
    def _ranges(self) -> Ranges:
        return Ranges(self._domain)

    def _stage(
        self, inputs: tuple[BlockArray, ...], result: BlockArray, time: float, dt: float
    ) -> float:
        """Returns the explicit rate of the first input."""
        assert self._sweep is not None
        domain, state = self._domain, inputs[0]
        self._boundaries.fill(state, time, diffusing=True)
        if self._varying:
            # The wall's own temperature sets the coefficient there, not that of its image.
            self._boundaries.heat_walls(state, time, 1)
            cells = state.values[:FIELD]
            temperature = (
                np.maximum(primitive(cells, domain.model.gas)[PRESSURE], domain.model.floors[1])
                / cells[DENSITY]
            )
            values = {"density": cells[DENSITY], "temperature": temperature}
            for target, (name, law) in zip(
                domain.arrays["laws"].values, self._varying.items(), strict=True
            ):
                target[...] = coefficient(domain.setup, (name,), law, values)
        self._boundaries.heat_walls(state, time, 2)
        domain.model.set_step(dt, 1)
        return ranks.maximum(float(self._sweep.run(*inputs, result).max()))

    def _super_step(self, state: BlockArray, time: float, dt: float, stages: int) -> bool:
        """False if the coefficients have outgrown the stages."""
        first, *others = self._buffers
        weight = 1 / _reach(stages)
        self._shares[:] = 0
        self._stage((state,) * 4, first, time, dt * weight / 3)
        before, last = state, first
        for j in range(2, stages + 1):
            mu, nu = (2 * j - 1) / j * _b(j) / _b(j - 1), -(j - 1) / j * _b(j) / _b(j - 2)
            self._shares[:] = mu, nu, -3 * (1 - _b(j - 1)) * mu
            fraction = weight / 3 if j == 2 else _reach(j - 1) * weight
            result = others[j % 3]
            rate = self._stage(
                (last, state, before, first), result, time + fraction * dt, mu * weight * dt
            )
            if not rate * dt <= _reach(stages):
                return False
            before, last = last, result
        state.memory[...] = last.memory
        return True

    def _super_steps(self, state: BlockArray, time: float, dt: float, rate: float) -> bool:
        """As few as follow the decay. A mode that is too stiff for its step then has at most 1/λΔt
        of the field's range, and a sharp start costs a number of steps that grows as log(λ dt).
        """
        left, least, probe = dt, None, self._buffers[0]
        while left > 0:
            span = left
            if rate * left > 2:
                self._shares[:] = 0
                self._stage((state,) * 4, probe, time + (dt - left), 1 / rate)
                ranges, changes = self._ranges.of(state, probe)
                least = _FADED * ranges if least is None else least
                allowed = _CHANGE_PER_SUPER_STEP * np.maximum(ranges, least)
                steepest = min(1.0, (changes / np.maximum(allowed, changes)).max())
                span = left / max(1, math.ceil(steepest * rate * left))
            if not self._super_step(state, time + (dt - left), span, _stages_for(rate * span)):
                return False
            left -= span
        return True

    def _temperature(self, state: BlockArray) -> np.ndarray:
        cells = self._domain.block.view(state)[:FIELD]
        return primitive(cells, self._domain.model.gas)[PRESSURE] / cells[DENSITY]

    def diffuse(self, state: BlockArray, time: float, dt: float) -> float:
        """Advance a state in place. Returns one over the longest whole step that would be accurate,
        or infinity if this one has failed.
        """
        if self._sweep is None:
            return 0.0
        rate = _MARGIN * self._stage((state,) * 4, self._buffers[0], time, 0.0)
        stiff = rate / _reach(_MOST_STAGES) / 2
        if rate * dt > 2 * _reach(_MOST_STAGES):
            return math.inf
        before = None if self._domain.model.isothermal else self._temperature(state)
        if self._is_explicit:
            steps = max(1, math.ceil(rate * dt))
            done = all(
                self._super_step(state, time + n * dt / steps, dt / steps, 2) for n in range(steps)
            )
        else:
            done = self._super_steps(state, time, dt, rate)
        if not done:
            return math.inf
        if before is None:
            return stiff
        after = self._temperature(state)
        change, hottest = (ranks.maximum(float(v.max())) for v in (np.abs(after - before), after))
        return max(stiff, change / hottest / (CHANGE_PER_STEP * dt))

    def heat(self, state: BlockArray, time: float, dt: float) -> dict[str, float]:
        """Heat and cool a state in place. Returns the `heat_added`, and the cells at the floor."""
        domain, model = self._domain, self._domain.model
        books = {"heat_added": 0.0, "floored_cells": 0}
        if not (domain.setup.physics.heating or domain.setup.physics.cooling):
            return {}
        for box in domain.slabs():
            cells = domain.block.view(state, box)
            kinetic = kinetic_energy(cells[:FIELD])
            places = {"density": cells[DENSITY], **domain.grid.coordinates(box)}
            places = {name: np.broadcast_to(v, kinetic.shape).ravel() for name, v in places.items()}

            def rate(energy: np.ndarray, some: np.ndarray, places: dict = places) -> np.ndarray:
                values = {name: v[some] for name, v in places.items()} | {"t": time + dt / 2}
                return net_heating(
                    domain.setup,
                    values | {"temperature": energy / (model.gas[1] * values["density"])},
                )

            floor = (model.gas[1] * (2 * model.floors[1] + 1e-14 * kinetic)).ravel()
            thermal = (cells[PRESSURE] - kinetic).ravel()
            new = heated(thermal, rate, dt, floor)
            gain = (new - thermal).reshape(kinetic.shape)
            np.copyto(cells[PRESSURE], kinetic + new.reshape(kinetic.shape), where=gain != 0)
            books["heat_added"] += float(
                (gain * domain.grid.volumes(box).reshape(gain.shape)).sum()
            )
            books["floored_cells"] += int((new <= floor).sum())
        return {name: sum(ranks.gather(amount)) for name, amount in books.items()}
