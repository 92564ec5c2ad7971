"""The fields of a plasma: its own, and those that are given."""

import math

import numpy as np

from hydro.errors import RunError
from hydro.formulas.expression import Formula
from hydro.kernels.cache import compiled
from hydro.kinetic.maxwell import FACES, Maxwell
from hydro.kinetic.space import ABSORBING, EVEN, GHOSTS, NORMAL, PERIODIC, WALL, Poisson, Space
from hydro.problem.complaints import Key
from hydro.problem.kinetic import FIELD_COMPONENTS, Species, own_components
from hydro.problem.setup import Setup

_SAMPLED = 0.02
"""The most div B, over the largest slope of B, that can come from sampling a field with none."""
_LOOKS, _BENT = 24, 0.03
"""A sine is bent so much when it has 14 steps to a period."""


def _centre(stored: np.ndarray, reaches: np.ndarray, centred: np.ndarray) -> None:
    """Each component's mean over the faces that it `reaches` along x and y."""
    _, rows, cells = stored.shape
    for n in range(len(reaches)):
        part, (di, dj) = stored[reaches[n, 0]], (reaches[n, 1], reaches[n, 2])
        for j in range(rows - dj):
            for i in range(cells - di):
                pair = part[j, i] + part[j, i + di], part[j + dj, i] + part[j + dj, i + di]
                centred[reaches[n, 0], j, i] = 0.25 * (pair[0] + pair[1])


class Fields:
    """With gravity, E stands for g. On a mesh of velocities E_x lies in the cells, and always comes
    from Poisson's equation; only its mean follows Ampère's law.
    """

    def __init__(self, setup: Setup, space: Space) -> None:
        self._setup, self._space, physics = setup, space, setup.physics
        self.has_light = physics.fields == "electromagnetic"
        self.is_gravity = physics.fields == "gravity"
        self._on_faces, velocities = setup.scheme.method == "particles", setup.mesh.velocities
        self.names = own_components(str(physics.fields), len(space.axes), len(velocities))
        self._numbers = [
            FIELD_COMPONENTS.index(n.replace("gravity", "electric_field")) for n in self.names
        ]
        self._stored, self._centred = np.zeros((2, 6, *space.shape))
        faces = [
            tuple(n for n in one if n in space.axes and (self._on_faces or k))
            for k, one in enumerate(FACES)
        ]
        reaches = [[n, 0 in faces[n], 1 in faces[n]] for n in self._numbers]
        self._reaches = np.array(reaches, np.int64).reshape(-1, 3)
        self._centre = compiled(_centre, "void(f8[:, :, ::1], i8[:, ::1], f8[:, :, ::1])")
        self._is_grounded = self.has_light and len(space.axes) > 1
        self._poisson = Poisson(space, not self._on_faces, self._is_grounded)
        self._places = space.places()
        self._external = self._given_at(0.0)
        self._maxwell = Maxwell(setup, space, self._stored) if self.has_light else None
        self.rate = self._maxwell.rate if self._maxwell else 0.0
        self._background, self._strongest = np.zeros(1), np.zeros(6)
        pulls = [abs(one.charge) / one.mass for one in setup.species.values()]
        self._felt = 1e-9 / (max(pulls) * setup.time.end or 1)
        """A weaker field turns and speeds up nothing in the whole run."""
        self.varies = any("t" in one.variables for one in (physics.external_fields or {}).values())
        self.saved = {"fields": self._stored, "background": self._background}
        self.saved |= self._maxwell.saved if self._maxwell else {}

    def strength(self, species: Species) -> float:
        """The source of the field in one particle."""
        if self.is_gravity:
            return -4 * math.pi * self._setup.physics.given("G") * species.mass
        return float(species.charge) * bool(self.names)

    def _sampled(
        self, key: Key, formula: Formula, places: dict[str, np.ndarray], time: float
    ) -> np.ndarray:
        if not np.isfinite(values := formula(places | {"t": np.array(time)})).all():
            error = self._setup.error([(key, "must be finite on the whole mesh")])
            raise RunError(f"at t = {time:g}: {error}") if time else error
        return values

    def _divergence(self, vector: np.ndarray) -> np.ndarray:
        space = self._space
        slopes = (
            (np.roll(vector[n], -1, 1 - n) - vector[n]) * space.per_widths[n] for n in space.axes
        )
        return sum(slopes, np.zeros(space.shape))[space.inside]

    def start(self, source: np.ndarray) -> None:
        """Take the initial fields, and add the part that Gauss's law needs. Raises SetupError."""
        space, stored = self._space, self._stored
        for name, formula in self._setup.initial.items():
            assert isinstance(formula, Formula)
            n = FIELD_COMPONENTS.index(name)
            stored[n] = self._sampled(("initial", name), formula, space.places(FACES[n]), 0.0)
        if len(space.axes) > 1 or stored[3].any():
            slopes = [
                np.diff(stored[3 + n], axis=1 - k) * space.per_widths[k]
                for n in (0, 1)
                for k in space.axes
            ]
            divergence = self._magnetic_divergence()
            if abs(divergence).max() > _SAMPLED * max(abs(one).max() for one in slopes):
                raise self._setup.error([(("initial",), "the magnetic field has a divergence")])
        self._background[0] = 0.0 if self.is_gravity else -source.mean()
        if self._maxwell:  # what Gauss's law adds has no part along an open side
            self._maxwell.start()
        given = stored[:2].copy()
        self._solve(source - (self._divergence(given) if len(space.axes) > 1 else 0))
        for n in space.axes if self._is_grounded else ():  # as on a line, a wall has no net charge
            if space.ends[1 - n, 0] == PERIODIC and WALL in space.ends[n]:
                face = GHOSTS + space.cells[n] * (space.ends[n, 0] != WALL)
                stored[n] -= stored[n].take(face, 1 - n)[GHOSTS:-GHOSTS].mean()
        stored[: len(space.axes)] += given[: len(space.axes)]

    def _magnetic_divergence(self) -> np.ndarray:
        """At the corners inside the mesh."""
        x, y = self._stored[3:5][self._space.inside]
        along = np.diff(x, axis=1) * self._space.per_widths[0]
        if len(x) == 1:
            return along
        return along[1:] + np.diff(y, axis=0)[:, 1:] * self._space.per_widths[1]

    def _solve(self, source: np.ndarray) -> None:
        space, along = self._space, self._stored[0]
        self._poisson(source + self._background[0], self._stored)
        if self.is_gravity and (space.ends[0] >= ABSORBING).all():  # an isolated slab
            width = space.grid.axes[0].width
            lower = along[space.inside][0, 0] - 0.5 * width * source[0, 0] * (not self._on_faces)
            along -= lower + 0.5 * width * source.sum()

    def advance(self, source: np.ndarray, current: np.ndarray, time: float, dt: float) -> None:
        """From the source at the step's end, and the mean current."""
        if self._maxwell:
            self._maxwell.advance(current, time, dt)
        if self.names and not (self.has_light and self._on_faces):
            along = self._stored[0][self._space.inside]
            mean = along.mean() if self.has_light else 0.0
            self._solve(source)
            if self.has_light and WALL not in self._space.ends[0]:
                along += mean - along.mean()

    def settle(self, time: float) -> None:
        """Find what acts in the cells at this time. Raises RunError, or at time zero SetupError."""
        self._centre(self._stored, self._reaches, self._centred)
        for axis in self._space.axes if self._on_faces else ():
            self._space.fill(self._centred, EVEN, axis)
            self._space.fill(self._centred[axis], NORMAL, axis)
        if self.varies:
            self._external = self._given_at(time)
            self._strongest = np.maximum(self._strongest, abs(self._external).max(axis=(1, 2)))

    def _given_at(self, time: float) -> np.ndarray:
        found = np.zeros(self._stored.shape)
        for name, formula in (self._setup.physics.external_fields or {}).items():
            key = "physics", "external_fields", name
            found[FIELD_COMPONENTS.index(name)] = self._sampled(key, formula, self._places, time)
        return found

    def average(self, time: float, before: float, after: float) -> None:
        """Take the external fields' mean about this time, at which they may jump."""
        early, late = self._given_at(time - before / 2), self._given_at(time + after / 2)
        self._external = (before * early + after * late) / (before + after)

    def flickers(self, time: float, dt: float) -> bool:
        """Whether an external field is far from a straight line in some of the last steps."""
        times = time - dt * np.arange(_LOOKS) * 0.382  # they alias with no step
        if not 0 < times[-1] < time:
            return False
        bends = abs(np.diff([self._given_at(one) for one in times], 2, axis=0)).max(axis=(0, 2, 3))
        return bool((bends > _BENT * np.maximum(self._strongest, self._felt)).any())

    def acting_on(self, species: Species) -> np.ndarray:
        """The acceleration and qB/m, in the cells and their ghosts."""
        ratio = species.charge / species.mass
        if self.is_gravity:
            return self._centred + ratio * self._external
        return ratio * (self._centred + self._external)

    def in_cells(self) -> dict[str, np.ndarray]:
        """Its own components by name."""
        return {
            name: self._centred[n][self._space.inside]
            for name, n in zip(self.names, self._numbers, strict=True)
        }

    def energies(self) -> dict[str, float]:
        """E²/2 and c²B²/2; or −g²/8πG. A face on a side counts half."""
        space, squares = self._space, np.zeros((6, *self._space.shape))
        given = self._setup.physics.given
        self._centre(self._stored**2, self._reaches, squares)
        sums = 0.5 * space.grid.unit_volume * squares[space.inside].sum(axis=(1, 2))
        if self.is_gravity:
            return {"potential_energy": float(-sums.sum() / (4 * math.pi * given("G")))}
        found = {"electric_energy": float(sums[:3].sum())}
        if self.has_light:
            found["magnetic_energy"] = float(sums[3:].sum() * given("speed_of_light") ** 2)
        return found

    def gauss_error(self, source: np.ndarray, scale: float) -> float:
        """The largest |∇·E − ρ|, over this scale of ρ."""
        is_closed = np.isin(self._space.ends, (PERIODIC, WALL)).all()
        source = source + (-source.mean() if self.is_gravity and is_closed else self._background[0])
        return float(abs(self._divergence(self._stored) - source).max() / (scale or 1))
