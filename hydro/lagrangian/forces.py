"""The forces that each cell exerts on its corners, half a step ahead."""

from dataclasses import dataclass
from typing import Any

from hydro.config.schema import Setup
from hydro.kernels.lanes import Lanes, State, join, maximum, pointwise, sqrt, where
from hydro.kernels.pipeline import ONE, ZERO, Field, Fields, Pipeline, shift, uniform
from hydro.lagrangian import hourglass, layout, magnetic, viscosity
from hydro.lagrangian.geometry import SHAPES, at_corners, outline, total

STRAIN_PER_STEP = 0.1
"""The most by which a cell may swell, shrink or shear in one step, as a fraction."""


@pointwise
def moved(position: Lanes, velocity: Lanes, dt: Lanes) -> Lanes:
    """x + v Δt."""
    return position + velocity * dt


@pointwise
def swelling_rate(gx: State, gy: State, u: State, v: State) -> Lanes:
    """dV/dt = Σ v·∂V/∂x."""
    return total(gx * u + gy * v)


@pointwise
def _half_step(
    matter: State,
    volume: Lanes,
    swelling: Lanes,
    gx: State,
    gy: State,
    per_masses: State,
    field: State,
) -> State:
    """From m, γ, e and V at the step's start: p, then ρ, c, (dV/dt)/V and ω, then ω²/ρc².

    The cell's corners are masses on one spring, of stiffness ρc²/V along ∂V/∂x. Its frequency is
    ω² = (ρc²/V) Σ |∂V/∂x|²/m_corner, and no mode of the mesh is faster than its fastest cell.
    """
    mass, gamma, energy, old_volume = matter
    per_volume = 1 / volume
    density = mass * per_volume
    heating = (gamma - 1) * (old_volume - volume) * per_volume
    pressure = (gamma - 1) * density * energy * (1 + heating * (1 + 0.5 * heating))
    stiffness = gamma * pressure + magnetic.dot(field, field)
    agility = total((gx * gx + gy * gy) * per_masses) * per_volume
    speed, frequency = sqrt(stiffness / density), sqrt(stiffness * agility)
    return join(pressure, density, speed, swelling * per_volume, frequency, agility)


@pointwise
def corner_forces(
    x: State,
    y: State,
    volume: Lanes,
    gx: State,
    gy: State,
    pressures: State,
    shear: Lanes,
    strain: State,
) -> tuple[State, State]:
    """(p + q + B²/2) ∂V/∂x, less the stress μ ε. That acts in the plane, with no hoop part."""
    area, ax, ay = outline(x, y)
    xx, yy, xy = strain * (shear * volume / area)
    pressure = (pressures[0] + pressures[1]) + pressures[2]
    return pressure * gx - (xx * ax + xy * ay), pressure * gy - (xy * ax + yy * ay)


@pointwise
def _rate(frequency: Lanes, agility: Lanes, dampings: State, strain: State) -> Lanes:
    """1/Δt at the stability limit of an oscillator with damping Γ: ω²Δt² + 2ΓΔt = 4."""
    damping = 0.5 * (agility * (dampings[0] + dampings[1]) + dampings[2])
    straining = sqrt(magnetic.dot(strain, strain))
    return maximum(
        0.5 * (damping + sqrt(damping * damping + frequency * frequency)),
        straining / STRAIN_PER_STEP,
    )


@pointwise
def only_in_cells(values: State, mass: Lanes) -> State:
    """Zero beyond the mesh, where a cell has no mass and its numbers mean nothing."""
    return where(mass > 0, values, 0.0)


@dataclass
class Forces:
    """Adds the corner forces to a pipeline, and keeps the fields that the step needs after them."""

    pipeline: Pipeline
    setup: Setup
    dt: Field
    half_dt: Field

    def __post_init__(self) -> None:
        grid, scheme, apply = self.setup.mesh.grid, self.setup.scheme, self.pipeline.map
        self._dimensions = dimensions = len(grid.axes)
        self._count = count = 2**dimensions
        self.is_magnetic = self.setup.physics.equations == "mhd"
        self.weights, per_masses = layout.WEIGHTS[:count], layout.PER_MASSES[:count]

        x, y = self.positions_after(layout.VELOCITIES, self.half_dt)
        u, v, w = map(self.corners, layout.VELOCITIES)
        volume, self.gx, self.gy = self.shape(x, y)
        (swelling,) = apply(swelling_rate, self.gx, self.gy, u, v)
        self.field: Fields = (ZERO,) * 3
        turning = apply(magnetic.spin, self.gx, self.gy, u, v)[0] if self.setup.mesh.y else ZERO
        if self.is_magnetic:
            rates = apply(magnetic.stretching, self.weights, layout.HOOP, u, v, w, results=3)
            found = apply(
                magnetic.half_step,
                layout.MOMENTS,
                rates,
                volume,
                swelling,
                turning,
                self.dt,
                results=7,
            )
            self.field, change = found[:3], found[3:6]
            field_smoothness = self._smoothness(found[6], change, change)
        matter = layout.MASS, layout.GAMMA, layout.ENERGY, layout.VOLUME
        found = apply(
            _half_step,
            matter,
            volume,
            swelling,
            self.gx,
            self.gy,
            per_masses,
            self.field,
            results=6,
        )
        pressure, cell, (frequency, agility) = found[0], found[1:5], found[4:]

        # A line has no extent in y, so there v strains nothing.
        strain = apply(
            viscosity.strain_rate, x, y, u, v if dimensions == 2 else (ZERO,) * count, results=3
        )
        squeeze = apply(viscosity.compression, x, y, strain, results=6)
        smooth = (
            self._smoothness(squeeze[0], squeeze[1:4], strain)
            if scheme.viscosity == "limited"
            else ZERO
        )
        coefficients = uniform([scheme.linear_viscosity or 0, scheme.quadratic_viscosity or 0])
        law = viscosity.VISCOSITIES[str(scheme.viscosity)].function
        q, shear, damping = apply(law, cell, squeeze, smooth, coefficients, results=3)
        field_pressure = field_damping = hourglass_rate = ZERO
        if self.is_magnetic:
            (strength,) = uniform([scheme.magnetic_dissipation or 0])
            *pulling, field_pressure, field_damping = apply(
                magnetic.dissipator,
                self.field,
                change,
                field_smoothness,
                frequency,
                strength,
                results=5,
            )

        pressures = pressure, q, field_pressure
        forces = self._by_corner(
            corner_forces, 2, x, y, volume, self.gx, self.gy, pressures, shear, strain
        )
        if scheme.hourglass:
            spring = volume, *cell[:2], frequency, damping, agility, squeeze[0]
            (coefficient,) = uniform([scheme.hourglass])
            found = apply(
                hourglass.control,
                *forces,
                x,
                y,
                u,
                v,
                per_masses,
                layout.TWISTS,
                spring,
                coefficient,
                results=10,
            )
            forces, (frequency, hourglass_rate) = [found[:4], found[4:8]], found[8:]
        if self.is_magnetic and self.setup.mesh.y:
            forces = self._by_corner(
                magnetic.without_torque, 2, *forces, self.gx, self.gy, self.field, tuple(pulling)
            )
        if self.is_magnetic:
            forces = self._by_corner(
                magnetic.with_tension, 3, *forces, tuple(pulling), self.weights, layout.HOOP
            )
        else:
            forces = forces[:dimensions]
        self.forces = [apply(only_in_cells, one, layout.MASS, results=count) for one in forces]
        """For each component that has any, the force on each corner."""
        (self.rate,) = apply(
            _rate, frequency, agility, (damping, field_damping, hourglass_rate), strain
        )

    def corners(self, field: Field) -> Fields:
        """A field of the nodes, at each corner of a cell."""
        return at_corners(field, self._dimensions)

    def positions_after(self, velocities: Fields, dt: Field) -> tuple[Fields, Fields]:
        """The corners' two coordinates after moving for this long."""
        pairs = zip(layout.POSITIONS[: self._dimensions], velocities, strict=False)
        x, y, *_ = *(self.pipeline.map(moved, *pair, dt)[0] for pair in pairs), ZERO
        return self.corners(x), self.corners(y)

    def shape(self, x: Fields, y: Fields) -> tuple[Field, Fields, Fields]:
        """V and its gradient."""
        function = SHAPES[self.setup.mesh.geometry, self._dimensions]
        volume, *gradient = self.pipeline.map(function, x, y, results=1 + 2 * self._count)
        return volume, tuple(gradient[: self._count]), tuple(gradient[self._count :])

    def _by_corner(self, function: Any, components: int, *arguments: Any) -> list[Fields]:
        found = self.pipeline.map(function, *arguments, results=components * self._count)
        return [found[n : n + self._count] for n in range(0, len(found), self._count)]

    def _smoothness(self, own: Field, direction: Fields, values: Fields) -> Field:
        smooth = ONE
        for axis in range(self._dimensions):
            neighbours = (shift(values, axis, side) for side in (-1, 1))
            masses = layout.MASS.shift(axis, -1), layout.MASS.shift(axis, 1)
            (smooth,) = self.pipeline.map(
                viscosity.smoothness, own, direction, *neighbours, masses, smooth
            )
        return smooth
