"""The exact solution that a setup names, on the cells of a snapshot."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, Protocol

import numpy as np

from hydro.exact.centred import find_noh, find_sedov
from hydro.exact.dam_break import DamBreak
from hydro.exact.noh import Noh
from hydro.exact.riemann import Tube
from hydro.exact.sedov import Sedov
from hydro.formulas.expression import Formula
from hydro.mesh.grid import MAGNETIC_FIELD, components_of
from hydro.physics.eos.ideal import IdealGas
from hydro.problem.complaints import Complaints, attempt
from hydro.problem.fields import Computed, sample
from hydro.problem.means import mean_over
from hydro.problem.setup import Setup
from hydro.problem.tables import ExactTable
from hydro.refined_snapshot import RefinedSnapshot
from hydro.snapshot import Slab, Snapshot
from hydro.text import Json


class ExactSolution(Protocol):
    """A solution for the fields in `names`."""

    names: list[str]

    def values(self, name: str, cells: Slab, time: float) -> np.ndarray:
        """One field in some cells, as an array that broadcasts to them. Raises ValueError."""

    def caveat(self, time: float) -> str | None:
        """Why the solution may not be that of the setup."""


class Formulas:
    """A solution given field by field. Like the initial fields it is sampled at cell centres, or
    at fourth order averaged.
    """

    def __init__(
        self, setup: Setup, formulas: Mapping[str, Formula | ExactTable | Computed]
    ) -> None:
        self._formulas, self._axes = formulas, list(setup.mesh.axes)
        self._show = setup.system.show
        axes = setup.mesh.grid.axes if setup.scheme.order == 4 else ()
        self._widths = {axis.name: axis.width for axis in axes if axis.cells > 1}
        self.names = [n for n in dict.fromkeys([*setup.fields, *formulas]) if n in formulas]

    def values(self, name: str, cells: Slab, time: float) -> np.ndarray:
        given, widths = self._formulas[name], self._widths
        if isinstance(given, ExactTable):
            if not math.isclose(time, given.time, rel_tol=1e-9):
                raise ValueError(f"is a table for t = {self._show(given.time)}")
            given, widths = given.formula, {}
        found = np.asarray(mean_over(given, {**cells, "t": time}, widths), float)
        values = np.broadcast_to(found, cells["volume"].shape)
        if (faulty := ~np.isfinite(values)).any():
            place = ", ".join(f"{axis} = {cells[axis][faulty][0]:g}" for axis in self._axes)
            raise ValueError(f"must be finite, but is {values[faulty][0]:g} at {place}")
        return values

    def caveat(self, time: float) -> str | None:
        return None


class RiemannSolution:
    """A shock tube's solution, averaged over each cell."""

    def __init__(self, setup: Setup, tube: Tube | DamBreak) -> None:
        self._setup, self._tube = setup, tube
        self._axis = setup.mesh.grid.axes[tube.axis]
        along = setup.fields[1 + tube.axis]
        states = zip(setup.fields[:5], tube.left, tube.right, strict=False)
        self.names = [name for name, left, right in states if left or right or name == along]

    def values(self, name: str, cells: Slab, time: float) -> np.ndarray:
        lower, upper = cells.extents[self._axis.name]
        return self._tube.averages(lower, upper, time)[self._setup.fields.index(name)]

    def caveat(self, time: float) -> str | None:
        tube, axis = self._tube, self._axis
        fronts = tube.position + time * tube.wave_speeds()[[0, -1]]
        ends = np.array([axis.lower, axis.upper])
        if self._setup.scheme.method == "lagrangian":
            ends += time * np.array([tube.left[1 + tube.axis], tube.right[1 + tube.axis]])
        reached = fronts[0] < ends[0], fronts[1] > ends[1]
        for number, (name, mesh_axis) in enumerate(self._setup.mesh.axes.items()):
            for side, state, hit in zip(
                mesh_axis.boundary, (tube.left, tube.right), reached, strict=True
            ):
                mirror = side.traits.mirror is not None
                if number == tube.axis:
                    lets_out = side.kind == "outflow" and self._setup.scheme.method != "lagrangian"
                    passive = lets_out or (side.kind in ("outflow", "fixed") and not hit)
                    passive |= mirror and not hit and not state[1 + number]
                else:
                    still = not (tube.left[1 + number] or tube.right[1 + number])
                    passive = side.kind in ("outflow", "periodic") or (mirror and still)
                if not passive:
                    return f"The exact solution ignores the {side.kind} boundary of {name}."
        return None


class EulerLimit:
    """The tube of the gas that a kinetic species becomes as its collisions grow frequent."""

    def __init__(self, setup: Setup, tube: Tube) -> None:
        self._tube, ((species, keys),) = tube, setup.species.items()
        self._mass = keys.mass
        self.names = [f"{moment}_{species}" for moment in ("density", "velocity_x", "temperature")]

    def values(self, name: str, cells: Slab, time: float) -> np.ndarray:
        lower, upper = cells.extents["x"]
        density, velocity, *_, pressure = self._tube.averages(lower, upper, time)
        temperature = self._mass * pressure / np.maximum(density, 1e-300)
        return (density, velocity, temperature)[self.names.index(name)]

    def caveat(self, time: float) -> str | None:
        return "The exact solution is that of Euler's equations in an endless tube."


class CentredSolution:
    """A solution that depends on the distance from a plane, an axis or a point, at cell centres."""

    def __init__(self, setup: Setup, centre: dict[str, float], flow: Sedov | Noh) -> None:
        self._setup, self._centre, self.flow = setup, centre, flow
        self.names = ["density", *(f"velocity_{axis}" for axis in centre), "pressure"]

    def values(self, name: str, cells: Slab, time: float) -> np.ndarray:
        offsets = {f"velocity_{axis}": cells[axis] - place for axis, place in self._centre.items()}
        radius = np.sqrt(sum(offset**2 for offset in offsets.values()))
        density, velocity, pressure = self.flow.at(radius, time)
        if name in offsets:
            return velocity * offsets[name] / np.maximum(radius, 1e-100)
        return density if name == "density" else pressure

    def caveat(self, time: float) -> str | None:
        for name, place in self._centre.items():
            distances = [abs(end - place) for end in self._setup.mesh.axes[name].range]
            moving = self._setup.scheme.is_moving and isinstance(self.flow, Noh)
            if not moving and any(
                0 < distance < self.flow.shock_radius(time) for distance in distances
            ):
                return (
                    f"The exact solution ignores the boundary of {name}, which the shock has met."
                )
        return None


def _is_ideal(setup: Setup) -> bool:
    physics = setup.physics
    is_mixed = physics.materials and setup.scheme.method == "eulerian"
    return physics.differs_in_gamma_alone and isinstance(physics.eos, IdealGas) and not is_mixed


def _tube_of(setup: Setup, numbers: Json) -> Tube | DamBreak:
    if setup.physics.g:
        return DamBreak(Tube(**numbers), setup.physics.g)
    if _is_ideal(setup):
        return Tube(**numbers)
    from hydro.exact.general_riemann import GeneralTube  # SciPy's integrators are slow to import

    return GeneralTube(**numbers, media=setup.physics.media)


def _find_tube(setup: Setup, initial: Snapshot) -> Json:
    if setup.mesh.geometry != "cartesian":
        raise ValueError("riemann needs Cartesian geometry")
    if setup.physics.is_kinetic:
        ((name, species),), count = setup.species.items(), len(setup.mesh.velocities)
        density, zero = initial[f"density_{name}"], 0 * initial["x"]
        pressure, gamma = (
            density * initial[f"temperature_{name}"] / species.mass,
            zero + 1 + 2 / count,
        )
        fields = [density, initial[f"velocity_x_{name}"], zero, zero, pressure, gamma]
        return asdict(Tube.find(fields, initial.grid.axes, initial.box))
    if setup.physics.g:
        fields = [initial[name] for name in setup.fields[:3]]
        return asdict(Tube.find(fields, initial.grid.axes, initial.box))
    fields = [initial[name] for name in setup.fields[:5]]
    if initial.deformation:  # the cells at the jump share a node, so take the formulas' own values
        grid = initial.grid
        for n, name in enumerate(setup.fields[:5]):
            if profile := setup.initial.get(name):
                fields[n] = sample(profile, name, grid, grid.box).reshape(grid.shape)
        if setup.physics.equation_of_state and not setup.physics.eos.has_energy:
            fields[4] = setup.physics.eos.pressure(fields[0], 0.0)
    kinds: Any = initial.fields.get("gamma", initial.gamma)
    if not _is_ideal(setup):
        rest = len(setup.physics.media) - 1
        kinds = rest + sum((n - rest) * initial[name] for name, n in setup.fractions.items())
    gammas = np.broadcast_to(kinds, fields[0].shape)
    if isinstance(initial, RefinedSnapshot):
        ends = [initial.extent(n)[1] for n in range(len(initial.grid.axes))]
        numbers = asdict(Tube.find_among([*fields, gammas], ends))
    else:
        numbers = asdict(Tube.find([*fields, gammas], initial.grid.axes, initial.box))
    _tube_of(setup, numbers).wave_speeds()  # one that has no solution is refused now
    return numbers


def identify(setup: Setup, initial: Snapshot) -> Json | None:
    """Read the numbers of a named solution off the initial state. Raises SetupError."""
    if not isinstance(setup.exact, str):
        return None
    physics, complaints = setup.physics, Complaints()
    magnetised = any(initial[name].any() for name in components_of(MAGNETIC_FIELD, initial.fields))
    if physics.sources or physics.damping or physics.driving or physics.frozen:
        message = (
            f"{setup.exact} holds without sources, damping, driving or frozen fields. Remove it"
        )
        raise setup.error([(("exact",), message)])
    if magnetised or physics.gravity or physics.self_gravity:
        raise setup.error(
            [(("exact",), f"{setup.exact} holds without gravity or a field. Remove it")]
        )
    if physics.rotation or physics.shearing_box or callable(physics.sound_speed):
        message = f"{setup.exact} holds in a frame at rest, with one speed of sound. Remove it"
        raise setup.error([(("exact",), message)])
    if (physics.sound_speed or physics.materials) and setup.exact != "riemann":
        raise setup.error([(("exact",), f"{setup.exact} needs one gamma above 1. Remove it")])
    find = {"riemann": _find_tube, "sedov": find_sedov, "noh": find_noh}[setup.exact]
    numbers = attempt(complaints, ("exact",), find, setup, initial)
    if complaints:
        raise setup.error(complaints)
    return numbers


def exact_solution(setup: Setup, numbers: Json | None) -> ExactSolution | None:
    """The setup's exact solution, from what `identify` found."""
    if numbers is None:
        return Formulas(setup, setup.exact) if isinstance(setup.exact, Mapping) else None
    if setup.physics.is_kinetic:
        return EulerLimit(setup, Tube(**numbers))
    if setup.exact == "riemann":
        return RiemannSolution(setup, _tube_of(setup, numbers))
    rest = {name: value for name, value in numbers.items() if name != "centre"}
    flow = (Sedov if setup.exact == "sedov" else Noh)(gamma=setup.physics.index, **rest)
    return CentredSolution(setup, numbers["centre"], flow)


def check_formulas(setup: Setup, snapshot: Snapshot) -> None:
    """Refuse exact formulas that would not be finite at the end. Raises SetupError."""
    if not isinstance(setup.exact, Mapping):
        return
    solution, complaints = Formulas(setup, setup.exact), Complaints()
    for name in solution.names:
        time = getattr(setup.exact[name], "time", setup.time.end)
        for cells in snapshot.slabs():
            if attempt(complaints, ("exact", name), solution.values, name, cells, time) is None:
                break
    if complaints:
        raise setup.error(complaints)
