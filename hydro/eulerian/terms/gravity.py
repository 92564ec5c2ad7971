"""External gravity, the gas' own, and the centrifugal force, all well-balanced against pressure."""

import math
from collections.abc import Container, Sequence

import numpy as np

from hydro.eulerian.boundaries.ghosts import images, open_faces
from hydro.eulerian.model import AREAS, CURVATURE, Model, StoredState
from hydro.eulerian.radial import along_radius
from hydro.eulerian.term import STEPS_PER_RADIAN, Equilibrium, Term, Weakness
from hydro.eulerian.terms.balance import Balance, Forces, inflows, with_centrifugal
from hydro.eulerian.terms.external_gravity import potential_differences
from hydro.eulerian.terms.hydrostatic import set_hydrostatic
from hydro.eulerian.terms.self_gravity import PeriodicSelfGravity, SelfGravity, SphericalSelfGravity
from hydro.eulerian.update import Sides
from hydro.formulas.lowering import Law
from hydro.kernels.common import times, total
from hydro.kernels.lanes import Lanes, State, pointwise, sqrt, where
from hydro.kernels.pipeline import (
    ONE,
    ZERO,
    Field,
    Fields,
    Pipeline,
    number,
    stencil,
    stored,
    uniform,
)
from hydro.mesh.block import BlockArray
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.euler import Conserved, Gas
from hydro.physics.state import DENSITY, ENERGY, MOMENTUM
from hydro.problem.fields import Hydrostatic

_JEANS = (
    "the Jeans length is under four cells, so the gas may fragment on the scale of the mesh. "
    "Use more cells, or warmer gas."
)
_OPEN_DISC = (
    "an outflow side along r has to hold up a rotating hydrostatic column, which is unstable. "
    "Use a wall or fixed there."
)


@pointwise
def _collapse_rate(density: Lanes, constant: Lanes) -> Lanes:
    """From the growth rate of Jeans' instability, √(4πGρ)."""
    return STEPS_PER_RADIAN * sqrt(4 * math.pi * constant * density)


@pointwise
def _fall(law: Law, place: State, width: Lanes) -> Lanes:
    """g Δx. It may be singular on a face that carries no force."""
    return where(width == 0, 0.0, law(**dict(place)) * width)


@pointwise
def _jeans_number(gas: Conserved, scale: Lanes, eos: EquationOfState) -> Lanes:
    """(4Δx/λ)², with λ² = πc²/Gρ (Truelove et al. 1997) and `scale` = 16 G Δx²/π."""
    stiffness = eos.bulk_modulus(gas.density, gas.primitive(eos).pressure)
    return scale * gas.density * gas.density / stiffness


def _rotates(model: Model) -> bool:
    sides = (side for pair in model.setup.mesh.sides for side in pair)
    states: list[Container[str]] = [
        model.setup.initial,
        *(part.state for side in sides for part in side.parts),
    ]
    is_spun = "momentum_phi" in (model.setup.physics.sources or ())
    return model.geometry == "cylindrical" and (is_spun or any("velocity_phi" in s for s in states))


class Gravity(Term):
    """Keeps `gravity_N`, the fall in outside potential across each face, and `potential` where
    there is one. Rotating gas also has `radial_pull`, g Δr at the cells' centres, and `open_faces`.
    """

    @classmethod
    def is_in(cls, model: Model, name: str) -> bool:
        physics = model.setup.physics
        return (
            bool(physics.gravity or physics.self_gravity or _rotates(model))
            and not model.is_kinematic
        )

    def __init__(self, model: Model, terms: Sequence[Term]) -> None:
        super().__init__(model, terms)
        physics, names = model.setup.physics, [axis.name for axis in model.grid.axes]
        formulas, self._rotates = physics.gravity or {}, _rotates(model)
        self._outside = [n for n, name in enumerate(names) if name in formulas]
        self._axes = list(range(len(names))) if physics.self_gravity else self._outside
        self._has_potential = bool(self._axes) and all(
            formula.variables <= {name} for name, formula in formulas.items()
        )
        self._changing = {
            n: formulas[names[n]] for n in self._outside if "t" in formulas[names[n]].variables
        }
        """By axis, the formulas that each stage evaluates anew. Its arrays then hold Δx alone."""
        self._own: SelfGravity | None = None
        if physics.self_gravity:
            kind = SphericalSelfGravity if model.curved else PeriodicSelfGravity
            self._own, self.memory = kind(model, float(physics.self_gravity.G)), 6

    def _open_faces(self, axis: int) -> np.ndarray:
        return open_faces(self.domain, axis, axis in self._axes and self.model.setup.is_hydrostatic)

    def allocate(self) -> None:
        domain, dimensions = self.domain, self.model.dimensions
        for axis in self._outside:
            sources = [images(domain, n, n == axis)[0] for n in range(dimensions)]
            falls = potential_differences(domain.setup, axis, sources)
            if axis in self._changing:
                faces = domain.grid.coordinates((*sources, [0], [0])[:3], [axis])
                domain.keep(f"faces_{axis}", list(faces.values())[axis])
                falls = np.full((1, 1, 1), domain.grid.axes[axis].width)
            domain.keep(f"gravity_{axis}", falls * self._open_faces(axis))
        if self._rotates:
            domain.keep("open_faces", np.abs(self._open_faces(0)))
        if self._rotates and 0 in self._outside:
            domain.keep("radial_pull", along_radius(domain, self._radial_pull))
        if self._rotates and 0 in self._changing:
            radii = along_radius(
                domain, lambda cells, _: domain.grid.coordinates((cells, [0], [0]))["r"]
            )
            domain.keep("radii", radii)
        if self._own:
            self._own.allocate(domain, self._open_faces(0))

    def _radial_pull(self, cells: np.ndarray, signs: np.ndarray) -> np.ndarray:
        setup, grid = self.model.setup, self.model.grid
        indices = [cells, *(images(self.domain, n)[0] for n in range(1, len(grid.axes)))]
        is_inside = cells.min() >= 0 and cells.max() < grid.shape[0]
        falls = potential_differences(setup, 0, indices, False, is_inside)
        return (grid.axes[0].width if 0 in self._changing else falls) * signs[:, None, None]

    def set_hydrostatic(self, state: BlockArray, wanted: Hydrostatic) -> bool:
        if len(self._axes) != 1 or isinstance(self._own, PeriodicSelfGravity):
            return False
        own = self._own if isinstance(self._own, SphericalSelfGravity) else None
        set_hydrostatic(self.domain, state, wanted, self._axes[0], own, self._rotates)
        return True

    def prepare_stage(self, state: BlockArray, time: float) -> None:
        self.model.clock.set(time)
        if self._own:
            self._own.follow(state)

    def _given(self, pipeline: Pipeline, axis: int, name: str, places: str) -> Field:
        """The array of this name; or g Δx at these places along the axis, if g changes."""
        if axis in self._changing and name not in self._found:
            place, law = list(self.model.coordinates), self.model.clock.law(self._changing[axis])
            place[axis] = place[axis][0], stored(places, 1)[0]
            self._found[name] = pipeline.map(_fall, law, tuple(place), *stored(name, 1))
        return self._found.get(name, *stored(name, 1))

    def _falls(self, pipeline: Pipeline, axis: int) -> Fields:
        """In potential, across a cell's lower and upper face."""
        parts = (
            [self._given(pipeline, axis, f"gravity_{axis}", f"faces_{axis}")]
            if axis in self._outside
            else []
        )
        parts += [self._own.fall(pipeline, axis)] if self._own else []
        return stencil(pipeline.map(total, *parts) if parts else ZERO, axis, 0, 1)

    def _forces(self, pipeline: Pipeline, cells: Gas, axis: int) -> Forces:
        if axis or not self._rotates:
            falls = self._falls(pipeline, axis)
            return Forces(falls, falls, ZERO)
        pull = self._given(pipeline, 0, "radial_pull", "radii") if 0 in self._outside else ZERO
        is_open = stencil(stored("open_faces", 1)[0], 0, 0, 1)
        return pipeline.map(with_centrifugal, cells.w, CURVATURE, pull, is_open)

    def equilibria(self, pipeline: Pipeline, cells: Gas) -> dict[int, Equilibrium]:
        constant, self._balances = self._own.constant if self._own else 0.0, {}
        self._found: dict[str, Field] = {}
        for axis in sorted({*self._axes, *[0] * self._rotates}):
            jeans = 4 * math.pi * constant * self.model.grid.axes[axis].width ** 2
            forces = self._forces(pipeline, cells, axis)
            self._balances[axis] = Balance(pipeline, axis, cells, forces, jeans)
        return dict(self._balances)

    def half_step(self, pipeline: Pipeline, cells: Gas, ahead: Gas) -> Gas:
        for axis, balance in self._balances.items():
            ahead = balance.half_step(ahead, uniform(self.model.half_ratios)[axis])
        return ahead

    def with_fluxes(self, pipeline: Pipeline, cells: Gas, axis: int, sides: Sides) -> Sides:
        """Self-gravity pulls on the very density that it was found from, so that it exerts no net
        force and momentum is conserved to round-off.
        """
        if axis not in self._balances:
            return sides
        density = self._own.density(cells) if self._own else cells.density
        fluxes = sides.of(MOMENTUM + axis), sides.of(ENERGY), sides.of(DENSITY)
        forces = self._forces(pipeline, cells, axis).pulling, self._falls(pipeline, axis)
        areas = AREAS if axis == 0 and self.model.curved else (ONE, ONE)
        momentum, energy = pipeline.map(inflows, *fluxes, density, *forces, areas)
        return sides.with_inflow(MOMENTUM + axis, momentum).with_inflow(ENERGY, energy)

    def cfl_rate(self, pipeline: Pipeline, gas: Conserved) -> Field | None:
        if self._own is None:
            return None
        return pipeline.map(_collapse_rate, gas.density, number(self._own.constant))

    def prepare_history(self, state: BlockArray) -> None:
        """Keep the potential energy per unit mass, in which the gas' own potential counts half."""
        domain, potential = self.domain, np.zeros((1, 1, 1))
        if not self._has_potential or (self._own is None and "potential" in domain.arrays):
            return
        for n in self._outside:
            axis = domain.grid.axes[n]
            line = tuple(range(axis.cells if other == n else 1) for other in range(3))
            falls = potential_differences(domain.setup, n, line)
            falls.flat[0] *= axis.centres[0] / axis.width  # so that constant gravity has Φ = −g x
            potential = potential - falls.cumsum(n).take(images(domain, n)[0], n)
        if self._own:
            potential = potential + 0.5 * self._own.potential(state)
        domain.keep("potential", potential)

    def densities(self, pipeline: Pipeline, state: StoredState) -> dict[str, Field]:
        if not self._has_potential:
            return {}
        return {"potential_energy": pipeline.map(times, state.gas.density, *stored("potential", 1))}

    def weaknesses(self, pipeline: Pipeline, state: StoredState) -> list[Weakness]:
        model, found = self.model, []
        if self._own:
            width = max((axis.width for axis in model.grid.axes if axis.cells > 1), default=0)
            numbers = number(16 * self._own.constant * width**2 / math.pi), uniform(model.eos)
            found.append(Weakness(_JEANS, pipeline.map(_jeans_number, state.gas, *numbers)))
        is_held = self._rotates and self._axes == [0] and model.setup.is_hydrostatic
        if is_held and any(k.holds_column and not k.is_given for k in self.domain.kinds(0)):
            found.append(Weakness(_OPEN_DISC, ONE, low=0))
        return found
