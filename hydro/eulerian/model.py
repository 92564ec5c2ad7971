"""What a setup's pipelines are built from: the layout of its state, and the numbers they read."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hydro.eulerian.cut import cut_fields, stored_in
from hydro.eulerian.inert import is_inert
from hydro.eulerian.topology import Topology
from hydro.formulas.lowering import Clock
from hydro.kernels.common import largest, times, total
from hydro.kernels.lanes import Lanes, State, pointwise
from hydro.kernels.pipeline import (
    ONE,
    ZERO,
    Field,
    Fields,
    Pipeline,
    as_uniforms,
    number,
    stored,
    uniform,
)
from hydro.kernels.tasks import reach
from hydro.mesh.metric import UNITY, Line, Metric, Product
from hydro.numerics.integrators import ONE_STAGE
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.eos.mixture import mixture_of
from hydro.physics.euler import Conserved, Gas
from hydro.physics.state import MAGNETIC, VELOCITY
from hydro.problem.boundaries import BoundaryKind
from hydro.problem.setup import Setup
from hydro.snapshot import Snapshot

SourceFunction = Callable[[Snapshot], Mapping[str, ArrayLike]]
"""From the fields, the rates of `mass`, `momentum_x`, ... and `energy`, per unit volume."""


(ORBIT,), (SOUND_SPEED,) = stored("orbit", 1), stored("sound_speed", 1)
"""With orbital advection, the speed of each ring; and a speed of sound that depends on position."""


@pointwise
def _less(value: Lanes, other: Lanes) -> Lanes:
    """The difference."""
    return value - other


@pointwise
def _shortest(per_widths: State) -> Lanes:
    """The least width, from their inverses."""
    return 1 / largest(per_widths)


class StoredState(NamedTuple):
    """The components of a state as they lie in memory."""

    gas: Conserved
    """Its energy leaves out B²/2, so a cell's pressure does not depend on the faces around it."""
    field: Fields
    """B, if there is any. A component along an axis of the mesh lies on the cell's lower face."""
    tracers: Fields
    """ρX for each."""
    materials: Fields = ()
    """The mass of each per unit volume, and then its share of the volume. A result that has none
    keeps those of `state`."""


class Model:
    """It knows no block, so it can tell how many ghosts one needs."""

    def __init__(self, setup: Setup, source: SourceFunction | None = None) -> None:
        self.setup, self.source, self.scheme = setup, source, setup.scheme
        self.grid = grid = setup.mesh.grid
        self.dimensions = len(grid.axes)
        self.curved = grid.geometry != "cartesian"
        self.is_refined = setup.mesh.refinement is not None
        self._metrics: dict[int, Metric] = {}
        self.metric, self.topology = self.metric_on(0), Topology(setup)
        self.profiles: dict[Product, str] = {}
        """The names of the metric's arrays that some pipeline reads."""
        self.clock = Clock()
        self._lay_out_state()

    def _lay_out_state(self) -> None:
        setup, grid, source = self.setup, self.grid, self.source
        self.magnetic = setup.physics.equations == "mhd"
        self.names = setup.slots
        """The name of the primitive field in each place."""
        self.materials = len(setup.physics.media) * bool(setup.physics.materials)
        """Their number, with the rest of the gas."""
        self.width = MAGNETIC + 3 * self.magnetic
        self.components = len(self.names) + 2 * self.materials
        """The length of a state up to its tracers, and the whole."""
        self.tracers = slice(self.width, len(self.names))
        self.has_half_step = setup.scheme.integrator in ONE_STAGE and setup.scheme.radius > 0
        self.tied = np.zeros((self.dimensions, 2), bool)
        """For each side, whether it is a wall that field lines cross, and so are tied to."""

        self.eos = setup.physics.eos
        """With materials, that of the rest. See `eos_on_arrays`."""
        self._media = tuple(setup.physics.media)
        self._local_media = as_uniforms(self._media)
        self.local_eos: Any = self._local_media[-1]
        """That of each cell of `state`, for pipelines."""
        if callable(setup.physics.sound_speed):
            self.local_eos = self.local_eos.replace(sound_speed=SOUND_SPEED)
        self.local_eos = self.eos_of(self.stored("state"))
        self.may_balance = self.is_refined and setup.is_hydrostatic
        self.is_balanced = np.zeros(1)
        """1 while a refined mesh keeps the initial equilibrium. See `refinement.balance`."""
        self.frozen = setup.physics.frozen_among([*self.names, "temperature"])
        self.freezes_field = self.magnetic and self.names[MAGNETIC] in self.frozen
        self.is_kinematic = setup.is_kinematic
        """Whether the velocity is frozen, so that the flow is transport by it alone."""
        self.idle: list[int] = []
        """The directions along which the gas never moves, so that a stage need not carry them."""
        self.floors = np.zeros(2)
        """The least density and pressure of a sound cell."""
        self.tracer_bounds = np.zeros((len(self.names) - self.width, 2))
        self.tracer_sets = np.full(len(self.names) - self.width, -1)
        """For each tracer, the number of the set in which it adds up to one, or −1."""
        inert = [is_inert(setup, n, source is not None) for n in range(self.dimensions)]
        self.per_widths = [(not flag) / a.width for a, flag in zip(grid.axes, inert, strict=True)]
        """One over the mean Δx; or zero along an axis on which nothing can happen."""
        bodies = setup.mesh.bodies or {}
        self.cut = cut_fields(self.dimensions) if bodies else None
        self.has_cuts = any(body.distance for body in bodies.values())
        """Whether a body takes parts of cells."""
        self.has_sound = any(self.per_widths) and not self.is_kinematic
        self.ratios, self.half_ratios = np.zeros((2, self.dimensions))
        """Δt/Δx for each axis, and half of that."""
        self.stage = np.array([0.0, 1.0])
        self.dt, self.weight = uniform(self.stage)
        azimuth = grid.azimuth
        is_advected = self.scheme.orbital_advection and grid.resolves(azimuth)
        self.orbit_axis = azimuth if is_advected else None
        """With orbital advection, the axis along which the faces move."""
        self.orbit = (azimuth, ORBIT) if is_advected else ()

    @property
    def tracer_groups(self) -> list[list[int]]:
        """The numbers of the tracers in each set, and of each other one alone."""
        groups: dict[int, list[int]] = {}
        for n, own in enumerate(self.tracer_sets):
            groups.setdefault(n if own < 0 else own, []).append(n)
        return list(groups.values())

    def without_idle(self, state: Any) -> Any:
        """A primitive or conserved state, or a flux, with `ZERO` for the `idle` components."""
        return state.replace(**{state.names[VELOCITY + n]: ZERO for n in self.idle})

    def eos_of(self, state: StoredState) -> Any:
        """That of each cell of any state, for pipelines."""
        return mixture_of(self._local_media, state.materials) if state.materials else self.local_eos

    def eos_on_arrays(self, cells: np.ndarray) -> EquationOfState:
        """That of an array of stored states."""
        return mixture_of(self._media, cells[self.tracers.stop :]) if self.materials else self.eos

    def metric_on(self, level: int) -> Metric:
        """That of the whole mesh on one level."""
        if level not in self._metrics:
            grid = self.grid.refined(level) if level else self.grid
            self._metrics[level] = Metric(grid, self.is_refined)
        return self._metrics[level]

    def kinds(self, axis: int) -> tuple[BoundaryKind, BoundaryKind]:
        """The boundaries at both ends of an axis; of a side with parts, that of the last."""
        lower, upper = self.setup.mesh.sides[axis]
        return lower.parts[-1].traits, upper.parts[-1].traits

    def ghosts_for(self, pipeline: Pipeline) -> int:
        """How many it needs. Those of a refined mesh are whole cells, each with all its faces."""
        return reach(pipeline, below=self.is_refined)

    def factors(self, product: Product) -> Fields:
        """Those of a product, one for each axis on which it depends."""
        names = (
            self.profiles.setdefault(part, f"metric {len(self.profiles)}")
            for part in product.by_axis().values()
        )
        return tuple(stored(name, 1)[0] for name in names)

    def scaled(self, pipeline: Pipeline, value: Any, product: Product) -> Any:
        """A field or a state times a product. It is cheaper to ask twice than to share a result."""
        if not product:
            return value
        return pipeline.map(times, *self.factors(product), *[value] * (value is not ONE))

    def each_scaled(self, pipeline: Pipeline, values: Any, products: Sequence[Product]) -> Any:
        """The same for several, each with its own."""
        pairs = zip(values, products, strict=True)
        return tuple(self.scaled(pipeline, value, product) for value, product in pairs)

    @property
    def sense(self) -> Product:
        """−1 behind a mirror along φ. The frame turns the other way there, or the two sides of
        that wall would differ and let gas through.
        """
        return Product.of(self.grid.azimuth, Line.sense) if self.topology.is_wedge else UNITY

    def frame_speed(self, pipeline: Pipeline, arm: Product) -> Field:
        """Ω times an arm."""
        frame = self.setup.physics.rotation
        return self.scaled(pipeline, number(frame.omega if frame else 0), arm * self.sense)

    def volume(self, pipeline: Pipeline) -> Field:
        """That in which a cell stores gas."""
        whole = self.scaled(pipeline, number(self.grid.unit_volume), self.metric.volume)
        return pipeline.map(stored_in, whole, self.cut.per_capacity) if self.cut else whole

    def per_gap(self, pipeline: Pipeline, axis: int, edge: int | None = None) -> Field:
        """One over `Metric.gap`."""
        per_width = number(self.per_widths[axis])
        return self.scaled(pipeline, per_width, self.metric.gap(axis, edge) ** -1)

    def over_spans(self, pipeline: Pipeline, numbers: Fields) -> Fields:
        """A number for each axis, over the cell's length along that in mean widths."""
        spans = [self.metric.span(n) ** -1 for n in range(self.dimensions)]
        return self.each_scaled(pipeline, numbers, spans)

    def cell_ratios(self, pipeline: Pipeline, half: bool = False) -> Fields:
        """Δt, or half of it, over the cell's length along each axis."""
        return self.over_spans(pipeline, uniform(self.half_ratios if half else self.ratios))

    def crossing(self, axis: int) -> Product:
        """See `Metric.crossing`. Cells that are joined count as one."""
        rings = self.topology.rings
        joined = rings.joined if rings and axis == self.grid.azimuth else UNITY
        return self.metric.crossing(axis) / joined

    def spacing(self, pipeline: Pipeline) -> Fields:
        """For the CFL condition: 1/Δx for each axis, and their sum if sound runs."""
        products = [self.crossing(n) for n in range(self.dimensions)]
        rates = self.each_scaled(pipeline, uniform(self.per_widths), products)
        whole = number(math.fsum(self.per_widths) * (not self.is_kinematic))
        if self.is_kinematic or not any(products):
            return (*rates, whole)
        split = [n for n, per_width in enumerate(self.per_widths) if per_width]
        if split and all(products[n] == Product.of(n, Line.fineness) ** -1 for n in split):
            return (
                *rates,
                self.scaled(pipeline, whole, products[split[0]]),
            )  # a uniform mesh's bits
        return (*rates, pipeline.map(total, *rates))

    def least_width(self, pipeline: Pipeline) -> Field:
        """A cell's shortest side."""
        return pipeline.map(_shortest, self.over_spans(pipeline, uniform(self.per_widths)))

    def relative(self, pipeline: Pipeline, cells: Gas) -> Gas:
        """A primitive state, as the faces along the orbit see it."""
        if self.orbit_axis is None:
            return cells
        name, speed = Gas.names[VELOCITY + self.orbit_axis], cells.velocity[self.orbit_axis]
        return cells.replace(**{name: pipeline.map(_less, speed, ORBIT)})

    def set_step(self, dt: float, weight: float) -> None:
        """Set the time step and the weight of the next stage."""
        self.stage[0], self.stage[1] = self.step_length, self.stage_weight = dt, weight
        for axis, per_width in enumerate(self.per_widths):
            self.ratios[axis], self.half_ratios[axis] = dt * per_width, 0.5 * dt * per_width

    def stored(self, name: str) -> StoredState:
        """The components of a state of this name."""
        parts = stored(name, self.components)
        gas, field = Conserved(*parts[:MAGNETIC]), parts[MAGNETIC : self.width]
        return StoredState(gas, field, parts[self.tracers], parts[self.tracers.stop :])

    def staggered(self, component: int) -> int | None:
        """The axis on whose faces a component lies, if any."""
        axis = component - MAGNETIC
        return axis if self.magnetic and 0 <= axis < self.dimensions else None

    @property
    def coordinates(self) -> tuple[tuple[str, Field], ...]:
        """The centre of a cell: the name and the value of each coordinate."""
        return tuple(
            (axis.name, stored(f"centres_{n}", 1)[0]) for n, axis in enumerate(self.grid.axes)
        )
