"""The Euler equations of an ideal gas, seen along one direction.

A primitive state is (ρ, u, v, w, p) and a conserved one (ρ, ρu, ρv, ρw, E), with u along the
direction in question. Sums are grouped so that exchanging two directions, or mirroring one,
changes no bit.

`gas` is (γ, 1/(γ − 1), 0). An isothermal gas is the limit γ → 1, given as (1, 0, c²): every
relation holds for it, but its energy means nothing.
"""

from hydro.kernels.lanes import Lanes, State, join, pointwise, sqrt

DENSITY, VELOCITY, PRESSURE = 0, 1, 4
"""Where a state holds them; a conserved one has momentum and energy in the last two places."""


def gas_constants(gamma: float, sound_speed: float | None = None) -> list[float]:
    """The `gas` that pointwise functions take."""
    return [1.0, 0.0, sound_speed**2] if sound_speed else [gamma, 1 / (gamma - 1), 0.0]


@pointwise
def kinetic_energy(conserved: State) -> Lanes:
    """ρv²/2."""
    density, mx, my, mz, _ = conserved
    volume = 1 / density
    return 0.5 * ((mx * (mx * volume) + my * (my * volume)) + mz * (mz * volume))


@pointwise
def total_pressure(state: State) -> Lanes:
    """The pressure; a magnetic field would add its own."""
    return state[PRESSURE]


@pointwise
def primitive(conserved: State, gas: State) -> State:
    """p = (γ − 1)(E − ρv²/2), or c²ρ."""
    density, mx, my, mz, energy = conserved
    volume = 1 / density
    u, v, w = mx * volume, my * volume, mz * volume
    thermal = energy - kinetic_energy(conserved)
    return join(density, u, v, w, (gas[0] - 1) * thermal + gas[2] * density)


@pointwise
def conserved(state: State, gas: State) -> State:
    """E = p/(γ − 1) + ρv²/2."""
    density, u, v, w, pressure = state
    mx, my, mz = density * u, density * v, density * w
    return join(density, mx, my, mz, pressure * gas[1] + 0.5 * ((mx * u + my * v) + mz * w))


@pointwise
def flux(state: State, gas: State) -> State:
    """F = (ρu, ρu² + p, ρuv, ρuw, (E + p)u)."""
    _, mx, my, mz, energy = conserved(state, gas)
    u, pressure = state[VELOCITY], state[PRESSURE]
    return join(mx, mx * u + pressure, my * u, mz * u, (energy + pressure) * u)


@pointwise
def sound_speed(state: State, gas: State) -> Lanes:
    """c = √(γp/ρ)."""
    return sqrt(gas[0] * state[PRESSURE] * (1 / state[DENSITY]))


@pointwise
def turn(state: State) -> State:
    """The same state seen along the next direction."""
    density, u, v, w, pressure = state
    return join(density, v, w, u, pressure)


@pointwise
def drift(state: State, slope: State, gas: State) -> State:
    """A ∂W/∂x in the primitive form ∂W/∂t + A ∂W/∂x = 0."""
    density, u, _, _, pressure = state
    d_density, du, dv, dw, d_pressure = slope
    return join(
        u * d_density + density * du,
        u * du + d_pressure * (1 / density),
        u * dv,
        u * dw,
        u * d_pressure + gas[0] * pressure * du,
    )


@pointwise
def wave_basis(state: State, gas: State) -> State:
    """The numbers in the eigenvectors: ρc, 1/ρc and 1/c²."""
    speed = sound_speed(state, gas)
    per_impedance = 1 / (state[DENSITY] * speed)
    slowness = state[DENSITY] * per_impedance
    return join(state[DENSITY] * speed, per_impedance, slowness * slowness)


@pointwise
def to_waves(change: State, basis: State, state: State) -> State:
    """The strengths of the waves u − c, u (entropy and two shears) and u + c in a small change."""
    d_density, du, dv, dw, d_pressure = change
    push, entropy = basis[0] * du, d_density - d_pressure * basis[2]
    return join(0.5 * (d_pressure - push), entropy, dv, dw, 0.5 * (d_pressure + push))


@pointwise
def from_waves(waves: State, basis: State, state: State) -> State:
    """The inverse of `to_waves`."""
    backward, entropy, dv, dw, forward = waves
    d_pressure = forward + backward
    return join(
        entropy + d_pressure * basis[2], (forward - backward) * basis[1], dv, dw, d_pressure
    )


@pointwise
def primitive_change(state: State, change: State, gas: State) -> State:
    """∂W/∂U times a small change of the conserved variables."""
    density, u, v, w, _ = state
    d_density, dmx, dmy, dmz, d_energy = change
    kinetic = (u * dmx + (v * dmy + w * dmz)) - 0.5 * d_density * (u * u + (v * v + w * w))
    du, dv, dw = join(dmx - u * d_density, dmy - v * d_density, dmz - w * d_density) * (1 / density)
    return join(d_density, du, dv, dw, (gas[0] - 1) * (d_energy - kinetic) + gas[2] * d_density)


@pointwise
def conserved_change(state: State, change: State, gas: State) -> State:
    """The inverse of `primitive_change`."""
    density, u, v, w, _ = state
    d_density, du, dv, dw, d_pressure = change
    kinetic = density * (u * du + (v * dv + w * dw)) + 0.5 * d_density * (u * u + (v * v + w * w))
    dmx, dmy, dmz = density * join(du, dv, dw) + d_density * join(u, v, w)
    return join(d_density, dmx, dmy, dmz, d_pressure * gas[1] + kinetic)
