"""The kinetic solver: leapfrog steps of each species, and the fields that they make."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from hydro.kernels.threads import Team
from hydro.kinetic import doubts
from hydro.kinetic.fields import Fields
from hydro.kinetic.on_mesh import OnMesh
from hydro.kinetic.particles import InCells
from hydro.kinetic.space import WALL, Space
from hydro.parallel.ranks import ranks
from hydro.problem.setup import Setup
from hydro.snapshot import Distribution
from hydro.solver import FALLBACK_CELLS, REPAIRS, Budget, Saved

_STEPS_PER_RADIAN = 8
"""Of the fastest oscillation. At the usual `cfl`, its frequency is then right to 0.04%."""
_LOOKS = 10
"""One in so many takes in what needs the moments, which cost a step."""


class KineticSolver:
    """See `hydro.solver.Solver`. Creating one allocates no species."""

    advice = "Try a lower time.cfl or time.max_step; check any external fields and waves."

    def __init__(self, setup: Setup, threads: int) -> None:
        if ranks.size > 1:
            message = "a kinetic run has one rank. Use threads"
            raise setup.error([(("physics", "equations"), message)])
        self._setup, self._space, self.box = setup, Space(setup.mesh), setup.mesh.grid.box
        self._has_particles, team = setup.scheme.method == "particles", Team(threads)
        kind = InCells if self._has_particles else OnMesh
        self._species = [kind(setup, name, self._space, team) for name in setup.species]
        self.memory = sum(one.memory for one in self._species) + 640 * math.prod(self._space.shape)
        self._first_energy, self._looks = np.zeros(2), 0
        self._clock = np.zeros(2)
        """The time, and how far the velocities lag behind it."""
        self._budget = Budget(dict.fromkeys(REPAIRS, 0.0))
        self._moments: list[np.ndarray] = []
        """Those of the species at that time, once they have been asked for."""

    def _source(self, densities: list[np.ndarray]) -> np.ndarray:
        pairs = zip(self._species, densities, strict=True)
        return sum((self._fields.strength(one.keys) * own for one, own in pairs), np.zeros(()))

    def start(self) -> None:
        self._fields = Fields(self._setup, self._space)
        for one in self._species:
            one.start()
        self._fields.start(self._source([one.density for one in self._species]))
        self._settle()
        totals = self.totals()
        self._first_energy[:] = totals["energy"], doubts.energy_scale(totals)

    def _settle(self) -> None:
        self._fields.settle(self._clock[0])
        self._acting = [self._fields.acting_on(one.keys) for one in self._species]
        self._moments = []

    def _kicking(self, ahead: float) -> list[np.ndarray]:
        """What acts in a kick that ends so far ahead: external fields have their mean over it."""
        if not (self._fields.varies and (ahead or self._clock[1])):
            return self._acting
        self._fields.average(self._clock[0], self._clock[1], ahead)
        return [self._fields.acting_on(one.keys) for one in self._species]

    def _plasma_frequency(self) -> float:
        """Or that of Jeans: its highest, or more."""
        square, fields = 0.0, self._fields
        for one in self._species:
            ratio = 1 if fields.is_gravity else one.keys.charge / one.keys.mass
            square += abs(ratio * fields.strength(one.keys) * one.density.max())
        return math.sqrt(square)

    def _forced_frequency(self, acting: np.ndarray) -> float:
        """That of a particle which bounces or gyrates in these fields."""
        space, cells = self._space, acting[self._space.inside]
        slopes = (
            abs(np.diff(cells[n], axis=1 - n)).max() * space.per_widths[n] for n in space.axes
        )
        return math.sqrt(max(*slopes, (cells[3:] ** 2).sum(axis=0).max()))

    def stable_step(self, time: float) -> float:
        frequency, fields = self._plasma_frequency(), self._fields
        if self._setup.physics.external_fields or fields.has_light:
            frequency = max(frequency, *map(self._forced_frequency, self._acting))
        pairs = zip(self._species, self._acting, strict=True)
        rates = [one.rate(acting, time) for one, acting in pairs]
        if fields.has_light:
            rates.append(math.hypot(fields.rate, frequency / 2) * self._setup.time.slack)
        rate = max(_STEPS_PER_RADIAN * frequency, *rates)
        return 1 / rate if rate else math.inf

    def limiting_cell(self) -> tuple[int, ...]:
        pulls = sum(abs(acting[self._space.inside]).sum(axis=0) for acting in self._acting)
        return (*map(int, np.unravel_index(np.argmax(pulls), np.shape(pulls))[::-1]), 0)

    def advance(self, time: float, dt: float) -> bool:
        span, current = self._clock[1] + dt / 2, np.zeros((3, *self._space.shape))
        for one, acting in zip(self._species, self._kicking(dt / 2), strict=True):
            one.advance(acting, time, span, dt)
            self._budget[FALLBACK_CELLS] += one.failures
            if self._fields.has_light:
                current += one.keys.charge * one.flux
        source = self._source([one.density for one in self._species])
        self._fields.advance(source, current, time, dt)
        self._clock[:] = time + dt, dt / 2
        self._settle()
        return True

    def _caught_up(self) -> list[np.ndarray]:
        if not self._moments:
            pairs = zip(self._species, self._kicking(0.0), strict=True)
            self._moments = [one.catch_up(acting, *self._clock) for one, acting in pairs]
        return self._moments

    def fields(self) -> dict[str, np.ndarray]:
        found = {}
        for one, own in zip(self._species, self._caught_up(), strict=True):
            is_there = own[0] > 1e-14 * own[0].max()
            _, *velocity, square = np.divide(own, own[0], np.zeros(own.shape), where=is_there)
            found[f"density_{one.name}"] = own[0]
            found |= {f"{axis.name}_{one.name}": velocity[n] for n, axis in enumerate(one.axes)}
            heat = square - sum(part * part for part in velocity)
            found[f"temperature_{one.name}"] = one.keys.mass * heat / len(one.axes)
        found |= self._fields.in_cells()
        return {name: values.T.reshape(self._space.grid.shape) for name, values in found.items()}

    def distributions(self) -> dict[str, Distribution]:
        """By species."""
        self._caught_up()
        return {one.name: Distribution(one.distribution(), one.axes) for one in self._species}

    def totals(self) -> dict[str, float]:
        volume, moments, parts = self._space.grid.unit_volume, self._caught_up(), {}
        for one, own in zip(self._species, moments, strict=True):
            parts[one.name] = [one.keys.mass * volume * math.fsum(m.ravel().tolist()) for m in own]
        mass, *momentum, square = map(math.fsum, zip(*parts.values(), strict=True))
        energies = {"kinetic_energy": 0.5 * square} | self._fields.energies()
        found = {"mass": mass}
        found |= {
            f"momentum_{v[-1]}": momentum[n] for n, v in enumerate(self._setup.mesh.velocities)
        }
        found |= {"energy": math.fsum(energies.values())} | energies
        for name, sums in parts.items():
            found |= {f"mass_{name}": sums[0], f"kinetic_energy_{name}": 0.5 * sums[4]}
        if self._has_particles and self._fields.names:
            charges = [one.charge for one in self._species]
            scale = max(abs(self._fields.strength(s.keys) * s.charge).max() for s in self._species)
            found["gauss_error"] = self._fields.gauss_error(self._source(charges), scale)
        return found | self.repairs()

    def repairs(self) -> dict[str, float]:
        return self._budget.by_name()

    def deformation(self) -> None:
        return None

    def first_faces(self) -> dict[str, np.ndarray]:
        return {}

    def weaknesses(self, time: float) -> list[str]:
        found = [warning for one in self._species for warning in one.warnings(time)]
        self._looks += 1
        if self._looks % _LOOKS != 1 and time < self._setup.time.end:
            return found
        if self._fields.names and not self._fields.is_gravity:
            found += doubts.of_plasma(self._setup, self._species, self._caught_up())
        if self._fields.varies:
            found += [doubts.FLICKER] * self._fields.flickers(time, 2 * self._clock[1])
        is_driven = any("electric" in name for name in self._setup.physics.external_fields or ())
        if self._space.ends.max() <= WALL and not is_driven:
            found += doubts.of_energy(self._first_energy, self.totals())
        return found

    def _small_arrays(self) -> dict[str, np.ndarray]:
        return {"lag": self._clock, "energy": self._first_energy, **self._fields.saved}

    def save(self) -> Saved:
        saved: Saved = {f"repairs/{name}": np.array(n) for name, n in self.repairs().items()}
        for one in self._species:
            saved |= {f"species/{one.name}/{name}": values for name, values in one.save().items()}
        return saved | self._small_arrays()

    def restore(self, saved: Mapping[str, Any]) -> None:
        def read(species: str, name: str) -> np.ndarray:
            return saved[f"species/{species}/{name}"][()]

        self._fields = Fields(self._setup, self._space)
        for name, values in self._small_arrays().items():
            values[...] = saved[name][()]
        self._budget.update({e: saved[f"repairs/{e.name}"][()].item() for e in self._budget})
        for one in self._species:
            one.restore(functools.partial(read, one.name))
        self._settle()
