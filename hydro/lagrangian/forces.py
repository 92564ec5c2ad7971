"""The forces that each cell exerts on its corners, half a step ahead."""

from collections.abc import Callable, Iterable

from hydro.kernels.common import dot, total
from hydro.kernels.lanes import Lanes, State, maximum, pointwise, sqrt, where
from hydro.kernels.pipeline import ONE, ZERO, Field, Fields, Pipeline, number, shift, uniform
from hydro.lagrangian import hourglass, layout, magnetic, polar, viscosity
from hydro.lagrangian.corners import corner_sum, inner
from hydro.lagrangian.domain import Domain
from hydro.lagrangian.strain import compression, in_thin_cell, strain_rate, stress_forces
from hydro.physics.eos.interface import EquationOfState

Light = Callable[[Pipeline, Field], tuple[Fields, Field]]
"""From the volume, the pressure of radiation at each corner and its bulk modulus."""

STRAIN_PER_STEP = 0.1
"""The most by which a cell may swell, shrink or shear in one step, as a fraction."""


@pointwise
def moved(position: Lanes, velocity: Lanes, dt: Lanes) -> Lanes:
    """x + v Δt."""
    return position + velocity * dt


@pointwise
def swelling_rate(gradient: State, velocities: State) -> Lanes:
    """dV/dt = Σ v·∂V/∂x."""
    return corner_sum(inner(gradient, velocities))


@pointwise
def _half_step(
    matter: State,
    volume: Lanes,
    swelling: Lanes,
    gradient: State,
    per_masses: State,
    field: State,
    light: Lanes,
    eos: EquationOfState,
    are_free: State,
) -> State:
    """From m, e and V at the step's start: p, then ρ, c, (dV/dt)/V and ω, then ω²/ρc².

    The cell's corners are masses on one spring, of stiffness ρc²/V along ∂V/∂x. Its frequency is
    ω² = (ρc²/V) Σ |∂V/∂x|²/m_corner, and no mode of the mesh is faster than its fastest cell.
    Along a periodic axis of one cell the corners are not free to move apart.
    """
    mass, energy, old_volume = matter
    per_volume = 1 / volume
    density = mass * per_volume
    pressure, modulus = eos.compressed(density, energy, old_volume, volume)
    stiffness = modulus + dot(field, field) + light
    squares = total(*(g * g for g, flag in zip(gradient, are_free, strict=True) if flag))
    agility = corner_sum(squares * per_masses) * per_volume
    speed, frequency = sqrt(stiffness / density), sqrt(stiffness * agility)
    return State(pressure, density, speed, swelling * per_volume, frequency, agility)


@pointwise
def corner_forces(gradient: State, pressures: State, *resisting: State) -> State:
    """(p + q + B²/2) ∂V/∂x, less the forces that resist the motion."""
    pressure = total(*pressures)
    forces = State(*(pressure * one for one in gradient))
    for one in resisting:
        forces = forces - one
    return forces


@pointwise
def _softened(stiffness: Lanes, shear: Lanes, share: Lanes) -> Lanes:
    """With only this share of the part that the shear gives."""
    return stiffness - (1 - share) * shear


@pointwise
def _rate(frequency: Lanes, agility: Lanes, dampings: State, strain: State) -> Lanes:
    """1/Δt at the stability limit of an oscillator with damping Γ: ω²Δt² + 2ΓΔt = 4."""
    damping = 0.5 * (agility * (dampings[0] + dampings[1]) + dampings[2])
    straining = sqrt(inner(strain, strain))
    return maximum(
        0.5 * (damping + sqrt(damping * damping + frequency * frequency)),
        straining / STRAIN_PER_STEP,
    )


@pointwise
def only_in_cells(values: State, mass: Lanes) -> State:
    """Zero beyond the mesh, where a cell has no mass and its numbers mean nothing."""
    return where(mass > 0, values, 0.0)


def smoothness(
    pipeline: Pipeline, axes: Iterable[int], own: Field, direction: Fields, values: Fields
) -> Field:
    """`viscosity.smoothness` along some axes."""
    smooth = ONE
    for axis in axes:
        neighbours = tuple(shift(values, axis, side) for side in (-1, 1))
        masses = layout.MASS.shift(axis, -1), layout.MASS.shift(axis, 1)
        smooth = pipeline.map(viscosity.smoothness, own, direction, neighbours, masses, smooth)
    return smooth


class Forces:
    """Adds the corner forces to a pipeline, and keeps the fields that the step needs after them."""

    def __init__(
        self, pipeline: Pipeline, domain: Domain, light: Light | None, dt: Field, half_dt: Field
    ) -> None:
        setup, scheme, mesh, apply = domain.setup, domain.setup.scheme, domain.mesh, pipeline.map
        self._pipeline, self._mesh, axes = pipeline, mesh, range(mesh.dimensions)
        self.is_magnetic, form = setup.physics.equations == "mhd", mesh.form

        nodes = self.positions_after(layout.VELOCITIES, half_dt)
        x, velocities = mesh.at_corners(nodes), mesh.at_corners(layout.VELOCITIES)
        volume, self.gradient = outline = apply(form.shape, x)
        if mesh.bends:
            outline = apply(form.outline, x)
        if mesh.is_polar:
            (weights,) = mesh.at_corners((polar.weights(pipeline, nodes[0]),))
            self.gradient = apply(polar.by_corner, outline[1], weights)
        swelling = apply(swelling_rate, self.gradient, velocities)
        self.field: Fields = (ZERO,) * 3
        if self.is_magnetic:
            turning = apply(magnetic.spin, self.gradient, velocities) if setup.mesh.y else ()
            rates = apply(magnetic.stretching, mesh.weights, layout.HOOP, velocities)
            self.field, change, squared = apply(
                magnetic.half_step, layout.MOMENTS, rates, volume, swelling, turning, dt
            )
            field_smoothness = smoothness(pipeline, axes, squared, change, change)
        matter = layout.MASS, layout.ENERGY, layout.VOLUME
        glow, modulus = light(pipeline, volume) if light else ((), 0.0)
        self.light: Fields = glow
        """The pressure of radiation at each corner, if it has its own energy."""
        rest = mesh.per_masses, self.field, modulus, domain.eos, mesh.free_axes
        found = apply(_half_step, matter, volume, swelling, self.gradient, *rest)
        pressure, cell, (frequency, agility) = found[0], found[1:5], found[4:]

        coefficients = uniform([scheme.linear_viscosity or 0, scheme.quadratic_viscosity or 0])
        law = viscosity.VISCOSITIES[str(scheme.viscosity)].function
        strain = apply(strain_rate, outline, velocities)
        squeeze, direction = apply(compression, x, strain)
        if mesh.is_polar:
            edges = apply(polar.along_edges, x, velocities)
            each = tuple(smoothness(pipeline, [n], edges[n][0], (ONE,), edges[n][:1]) for n in axes)
            terms = (x, velocities), cell, edges, each, coefficients
            q, stress, (damping, stiffness) = apply(polar.edge_viscosity, law, *terms)
            viscous = apply(polar.stress_forces, outline, x[0], weights, stress, 0.0)
            resisting = [apply(polar.if_heating, viscous, velocities)]
        else:
            smooth = smoothness(pipeline, axes, squeeze[0], direction, strain)
            resisted, may_thin = strain, setup.physics.laser and sum(mesh.free_axes) > 1
            if may_thin:
                squeeze, resisted, share = apply(in_thin_cell, outline, squeeze, direction, strain)
            q, shear, damping = apply(law, cell, squeeze, smooth, coefficients)
            stiffness = damping = apply(_softened, damping, shear, share) if may_thin else damping
            resisting = [apply(stress_forces, form.outline, x, volume, shear, resisted)]
        field_pressure = field_damping = hourglass_rate = ZERO
        if self.is_magnetic:
            scales = frequency, number(scheme.magnetic_dissipation or 0)
            pulling, field_pressure, field_damping = apply(
                magnetic.dissipator, self.field, change, field_smoothness, *scales
            )

        if scheme.hourglass and sum(mesh.free_axes) > 1:
            size, per_masses = volume, mesh.per_masses
            if mesh.is_polar:
                size, (per_masses,) = outline[0], apply(polar.by_corner, (per_masses,), weights)
            spring = size, *cell[:2], frequency, damping, agility, squeeze[0]
            corners = x, velocities[: len(x)], per_masses, mesh.twists
            control = form.mean_outline, *corners, spring, number(scheme.hourglass)
            drag, frequency, hourglass_rate = apply(hourglass.control, *control)
            resisting.append(apply(polar.by_corner, drag, weights) if mesh.is_polar else drag)
        forces = apply(
            corner_forces,
            self.gradient,
            (pressure, q, field_pressure, *[self.light] * bool(light)),
            *resisting,
        )
        if self.is_magnetic and setup.mesh.y:
            forces = apply(magnetic.without_torque, forces, self.gradient, self.field, pulling)
        if self.is_magnetic:
            forces = apply(magnetic.with_tension, forces, pulling, mesh.weights, layout.HOOP)
        self.forces = apply(only_in_cells, forces, layout.MASS)
        """For each component that has any, the force on each corner."""
        self.rate = apply(
            _rate, frequency, agility, (stiffness, field_damping, hourglass_rate), strain
        )

    def positions_after(self, velocities: Fields, dt: Field) -> Fields:
        """Those of the nodes, after moving for this long."""
        pairs = zip(self._mesh.positions, velocities, strict=False)
        return tuple(self._pipeline.map(moved, *pair, dt) for pair in pairs)
