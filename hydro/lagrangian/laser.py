"""Laser light: straight rays, absorbed by inverse bremsstrahlung up to the critical density.

The beam is cut into bundles at fixed angles, or at fixed places across it. Each layer of cells
takes from the bundles that overlap it, so the heating has no noise from a count of rays, and it
does not depend on how the mesh has sheared.
"""

import math

import numpy as np
from numba.extending import register_jitable

from hydro.errors import RunError
from hydro.kernels.cache import compiled
from hydro.kernels.common import peak, total
from hydro.kernels.lanes import Lanes, State, pointwise, sqrt, where
from hydro.kernels.pipeline import Pipeline, as_uniforms, stored, uniform
from hydro.lagrangian.domain import Domain, book, booked
from hydro.lagrangian.first_mesh import FirstMesh
from hydro.lagrangian.pacing import per_width
from hydro.lagrangian.thermal import check_in_cells, store_heat, thermal_fields
from hydro.mesh.block import BlockArray
from hydro.numerics.sources import rate_from_rest
from hydro.problem.laws import valid_or_infinite
from hydro.problem.light import beam_axis
from hydro.solver import HEAT_ADDED, Budget, Entry
from hydro.transport.thermal import Thermal

LASER_ENERGY, LASER_ABSORBED = Entry("laser_energy"), Entry("laser_absorbed")

_WORK = _, _, _POWER = stored("laser", 3)
"""n_e/n_c, ν/c at the critical density, and the power that a cell takes."""
_BUNDLES = 4
"""For each cell across the beam."""
_STALE = 0.2
"""The share of the beam that a whole step may give to gas which it has made clear."""

REFLECTED = (
    "the laser's light was all sent back, by a first cell above the critical density. Give "
    "physics.laser a dump above zero, or the target a corona."
)


@pointwise
def _plasma(cell: Thermal, laws: State, constants: State) -> State:
    """The first two of those. ν = (4√2π/3) n Z e⁴ ln Λ/√m (kT)^(3/2) (Kruer 1988, chapter 5)."""
    values, temperature = cell.variables(cell.heat), cell.temperature(cell.heat)
    charge, mass_number, logarithm = (valid_or_infinite(law(**values)) for law in laws)
    found = (
        charge * cell.density / mass_number,
        charge * logarithm / (temperature * sqrt(temperature)),
    )
    return where(cell.mass > 0, constants * State(*found), 0.0)


@pointwise
def _heated(cell: Thermal, power: Lanes, per_width: Lanes, dt: Lanes) -> State:
    """The heat, the energy that it has gained, and what `rate_from_rest` takes. Then the power,
    times the share of the heat that is new: hotter gas would have let that part through.
    """
    rate = where(cell.mass > 0, power / cell.mass, 0.0)
    gain = dt * rate / cell.whole(1.0)
    cold, warm = cell.temperature(cell.heat), cell.temperature(cell.heat + gain)
    stale = where(rate > 0, power * (1 - cold / warm), 0.0)
    return State(cell.heat + gain, dt * power, rate * per_width * per_width, stale)


@register_jitable
def _mean_absorption(first: float, second: float) -> float:
    """That of x²/√(1 − x), where x runs linearly between two values of at most 1."""
    a, b = math.sqrt(1 - first), math.sqrt(1 - second)
    squares = a * a + a * b + b * b
    fourths = a**4 + a * b * squares + b**4
    return max(2 * (1 - 2 * squares / 3 + fourths / 5) / (a + b), 0.0)


@register_jitable
def _follow(path: np.ndarray, power: float, dump: float, taken: np.ndarray) -> None:
    """One bundle. `path` has x, ν/c and the thickness of each layer; then room for two rows.

    x is linear between the middles of the layers, so the heating moves smoothly from cell to cell
    with the critical surface.
    """
    ratios, rates, widths, depths, places = path[0], path[1], path[2], path[3], path[4]
    last = -1
    for n in range(len(taken)):
        taken[n] = 0.0
    for n in range(len(taken)):
        before, last = max(n - 1, 0), n
        length, reach = 0.5 * (widths[n] + (widths[before] if n else 0.0)), 1.0
        if ratios[n] >= 1:
            reach = (1 - ratios[before]) / (ratios[n] - ratios[before]) if n else 0.0
        rate = (
            min(rates[before], rates[n]) if ratios[n] >= 1 else math.sqrt(rates[before] * rates[n])
        )
        depths[n] = reach and reach * length * rate * _mean_absorption(
            ratios[before], min(ratios[n], 1.0)
        )
        places[n] = reach
        if ratios[n] >= 1:
            break
    for leg in range(2 * last + 2):
        n = min(leg, 2 * last + 1 - leg)
        if leg == last + 1:
            if ratios[last] < 1:  # it passes through, by the last half layer
                depth = 0.5 * widths[n] * rates[n] * _mean_absorption(ratios[n], ratios[n])
                taken[n] -= power * math.expm1(-depth)
                break
            lost, share = dump * power, places[n]
            taken[n] += share * lost
            taken[max(n - 1, 0)] += (1 - share) * lost
            power -= lost
        lost, share = -power * math.expm1(-depths[n]), 0.5 * places[n]
        taken[n] += share * lost
        taken[max(n - 1, 0)] += (1 - share) * lost
        power -= lost


@register_jitable
def _thickness(across: np.ndarray, along: np.ndarray, i: int, j: int) -> float:
    """Of a cell along the rays: its area over its width across them."""
    gap = 0.5 * (along[i + 1, j] + along[i + 1, j + 1] - along[i, j] - along[i, j + 1])
    rise = 0.5 * (along[i, j + 1] + along[i + 1, j + 1] - along[i, j] - along[i + 1, j])
    shear = 0.5 * (across[i + 1, j] + across[i + 1, j + 1] - across[i, j] - across[i, j + 1])
    width = 0.5 * (across[i, j + 1] + across[i + 1, j + 1] - across[i, j] - across[i + 1, j])
    return abs(gap - shear * rise / width) if width > 0 else abs(gap)


def _trace(
    plasma: np.ndarray,
    across: np.ndarray,
    along: np.ndarray,
    edges: np.ndarray,
    powers: np.ndarray,
    dump: float,
    period: float,
    paths: np.ndarray,
    taken: np.ndarray,
) -> None:
    """`plasma` is `_WORK` as [component, layer, cell], from where the light enters. The nodes have
    a measure `across` the beam, in which the bundles have their `edges`, and a distance `along` it.
    """
    layers, cells = plasma.shape[1:]
    for is_giving in (False, True):
        for layer in range(layers):
            for bundle in range(len(powers) * (not is_giving)):
                for row in range(4):
                    paths[bundle, row, layer] = 0.0
            lower = 0.5 * (across[layer, 0] + across[layer + 1, 0])
            turn = math.floor((lower - edges[0]) / period) if period else 0
            bundle = 0
            for cell in range(cells):
                upper = max(0.5 * (across[layer, cell + 1] + across[layer + 1, cell + 1]), lower)
                thickness = _thickness(across, along, layer, cell)
                plasma[2, layer, cell] = 0.0
                while bundle < len(powers):
                    first, second = edges[bundle] + turn * period, edges[bundle + 1] + turn * period
                    share = max(min(upper, second) - max(lower, first), 0.0) / (second - first)
                    if not is_giving:
                        paths[bundle, 0, layer] += share * plasma[0, layer, cell]
                        paths[bundle, 1, layer] += share * plasma[1, layer, cell]
                        paths[bundle, 2, layer] += share * thickness
                        paths[bundle, 3, layer] += share
                    elif share > 0:
                        plasma[2, layer, cell] += share * taken[bundle, layer]
                    if second > upper:
                        break
                    bundle += 1
                    if period and bundle == len(powers):
                        bundle, turn = 0, turn + 1
                lower = upper
        for bundle in range(len(powers) * (not is_giving)):
            for layer in range(layers):
                covered = paths[bundle, 3, layer]
                for row in range(3 * (covered > 0)):
                    paths[bundle, row, layer] /= covered
            _follow(paths[bundle], powers[bundle], dump, taken[bundle])


def _measure(
    x: np.ndarray,
    y: np.ndarray,
    frame: np.ndarray,
    kind: int,
    across: np.ndarray,
    along: np.ndarray,
) -> None:
    """From the nodes. The `kind` is 0 or 1 for a beam along x with y or πy² across it; 2 for rays
    towards a centre with their angle, and 3 with 2π(1 − cos θ). `frame` has the centre; the sign
    that makes the measure grow from cell to cell; and the angle of the middle ray.
    """
    for i in range(across.shape[0]):
        for j in range(across.shape[1]):
            dx, dy = x[i, j] - frame[0], y[i, j] - frame[1]
            if kind < 2:
                along[i, j], across[i, j] = dx, frame[2] * (math.pi * dy * dy if kind else dy)
                continue
            along[i, j] = math.sqrt(dx * dx + dy * dy)
            if along[i, j] == 0:
                across[i, j] = across[i - 1, j]
            elif kind == 3:
                across[i, j] = frame[2] * 2 * math.pi * (1 - dy / along[i, j])
            else:
                turn = (math.atan2(dy, dx) - frame[3] + math.pi) % (2 * math.pi) - math.pi
                across[i, j] = frame[2] * (frame[3] + turn)


class Laser:
    """A process of the `Stepper`. It heats the electrons."""

    is_reflected = False

    def __init__(self, domain: Domain) -> None:
        self._domain, self._dt, setup = domain, np.zeros(1), domain.setup
        self._given = given = setup.physics.given("laser")
        self._array, self._beam = domain.allocate("laser", len(_WORK)), Beam(domain)
        self._formulas = {
            n: getattr(given, n) for n in ("charge", "mass_number", "coulomb_logarithm")
        }
        c, k, m, proton, thomson = (
            setup.system.constant(n)[0] for n in ("c", "k_B", "m_e", "m_p", "sigma_T")
        )
        radius = math.sqrt(3 * thomson / (8 * math.pi))  # e²/mc²
        critical = math.pi / (radius * given.wavelength**2)
        rate = (
            (4 * math.sqrt(2 * math.pi) / 3)
            * critical
            * (radius * m * c * c) ** 2
            / math.sqrt(m * k**3)
        )
        look, heat, cell = Pipeline(), Pipeline(), thermal_fields(domain, True)
        laws = tuple(map(domain.clock.law, self._formulas.values()))
        found = look.map(_plasma, cell, laws, as_uniforms((1 / (proton * critical), rate / c)))
        look.store(_WORK[:2], found)
        look.fold("fault", peak, look.map(total, *found))
        new, gain, pace, stale = heat.map(
            _heated, cell, _POWER, per_width(heat, domain), *uniform(self._dt)
        )
        store_heat(heat, cell, new)
        book(heat, LASER_ABSORBED, gain)
        heat.fold("stale", total, stale)
        heat.fold("pace", peak, pace)
        self._look, self._heat = domain.sweep(look), domain.sweep(heat)

    def advance(self, state: BlockArray, time: float, dt: float, budget: Budget) -> float:
        """In place. Returns one over the longest accurate step; infinity if this has failed."""
        domain, self._dt[0] = self._domain, dt
        domain.clock.set(time + dt / 2)
        self._look.run(state)
        if self._look.peak == math.inf:
            for name, formula in self._formulas.items():
                check_in_cells(domain, state, ("laser", name), formula, time)
            return math.inf
        if not (power := self._beam.shine(state, self._array, time, dt)):
            return 0.0
        absorbed = booked(self._heat, totals := self._heat.run(state))
        self.is_reflected = absorbed[LASER_ABSORBED] == 0
        budget.add(absorbed | {LASER_ENERGY: power * dt, HEAT_ADDED: absorbed[LASER_ABSORBED]})
        stale = math.fsum(totals[:, -2].ravel()) / (_STALE * power * dt)
        return max(rate_from_rest(0.0, self._heat.peak), stale)


class Beam:
    """Where the light goes."""

    def __init__(self, domain: Domain) -> None:
        setup, self._mesh, mesh = domain.setup, domain.mesh, domain.mesh
        self._setup, self._given, names = setup, setup.physics.given("laser"), list(setup.mesh.axes)
        first = FirstMesh(setup, mesh).positions
        self._axis = axis = 1 - mesh.fan.axis if mesh.fan else beam_axis(setup)
        self._frame, self._kind, self._order = (
            np.array([0.0, 0.0, 1.0, 0.0]),
            mesh.bends * axis,
            (axis, 1 - axis),
        )
        self._step = 1 if self._given.side == "lower" else -1
        if mesh.fan:
            self._frame[:2], self._kind, self._order = mesh.fan.centre, 2 + mesh.bends, (0, 1)
            radii = np.hypot(first[0] - self._frame[0], first[1] - self._frame[1]).mean(
                axis=1 - axis
            )
            self._step = 1 if radii[0] > radii[-1] else -1
            x, y = (self._turned(first[n])[0] - self._frame[n] for n in (0, 1))
            self._frame[3] = math.atan2(y[len(y) // 2], x[len(x) // 2])
        layers, cells = self._turned(first[0]).shape
        self._across, self._along = np.zeros((2, layers, max(cells, 2)))
        self._measure = compiled(
            _measure, "void(f8[:, :], f8[:, :], f8[::1], i8, f8[:, ::1], f8[:, ::1])"
        )
        arrays = "f8[:, :, :], f8[:, ::1], f8[:, ::1], f8[::1], f8[::1], f8, f8, "
        arrays += "f8[:, :, ::1], f8[:, ::1]"
        self._trace = compiled(_trace, f"void({arrays})")
        self._across[:, 1], self._edges, self._period = 1, np.arange(2.0), 0.0
        self._places: dict[str, np.ndarray] = {}
        self._weights = np.ones(1)
        if mesh.dimensions == 2:
            self._cut(first, names[1 - axis])
        bundles = len(self._weights)
        self._paths, self._taken = (
            np.zeros((bundles, 5, layers - 1)),
            np.zeros((bundles, layers - 1)),
        )

    def _turned(self, values: np.ndarray) -> np.ndarray:
        """As [..., layer, cell]."""
        return (values.swapaxes(-1, -2) if self._axis else values)[..., :: self._step, :]

    def _locate(self, positions: list[np.ndarray]) -> None:
        if len(positions) == 1:
            self._along[...] = self._turned(positions[0])
        else:
            x, y = (self._turned(positions[n]) for n in self._order)
            self._measure(x, y, self._frame, self._kind, self._across, self._along)

    def _cut(self, first: list[np.ndarray], other: str) -> None:
        """Into bundles, over the side where the light enters."""
        self._locate(first)
        self._frame[2] = sign = np.sign(self._across[0, -1] - self._across[0, 0])
        ends = sign * self._across[0]
        self._edges = np.interp(
            np.arange((len(ends) - 1) * _BUNDLES + 1) / _BUNDLES, np.arange(len(ends)), ends
        )
        middles, self._weights = (
            sign * (self._edges[1:] + self._edges[:-1]) / 2,
            np.diff(self._edges),
        )
        if self._kind >= 2:
            self._weights = self._weights / ((2 * self._kind - 2) * math.pi)
            self._places = {
                "angle": np.arccos(1 - middles / (2 * math.pi)) if self._kind == 3 else middles
            }
        else:
            self._places = {other: np.sqrt(middles / math.pi) if self._kind else middles}
            self._period = self._mesh.periodic[1 - self._axis] * (ends[-1] - ends[0])

    def shine(self, state: BlockArray, plasma: BlockArray, time: float, dt: float) -> float:
        """Give each cell its power over half a step, and return that of the beam."""
        formula, mesh = self._given.power or self._given.intensity, self._mesh
        times = time + dt * np.array([[0.5 - 12**-0.5], [0.5 + 12**-0.5]])
        powers = self._weights * np.broadcast_to(
            formula(self._places | {"t": times}), (2, len(self._weights))
        ).mean(axis=0)
        if not (np.isfinite(powers) & (powers >= 0)).all():
            key = "physics", "laser", "power" if self._given.power else "intensity"
            message = f"is negative or not finite at t = {self._setup.system.show(time)}"
            raise RunError(str(self._setup.error([(key, message)])))
        if powers.any():
            self._locate([mesh.nodes(state, x) for x in mesh.positions])
            cells, nodes = self._turned(mesh.view(plasma, mesh.box)), (self._across, self._along)
            self._trace(
                cells,
                *nodes,
                self._edges,
                powers,
                self._given.dump,
                self._period,
                self._paths,
                self._taken,
            )
        return float(powers.sum())
