"""Ideal MHD, seen along one direction, in units where the magnetic pressure is B²/2.

States are those of `euler` followed by (Bx, By, Bz), with Bx along the direction in question. The
conserved energy includes B²/2.
"""

from hydro.kernels.lanes import Lanes, State, join, maximum, minimum, pointwise, sqrt, where
from hydro.physics import euler
from hydro.physics.euler import DENSITY, PRESSURE

FIELD = 5
"""Where a state holds the first component of B."""


@pointwise
def gas_part(state: State) -> State:
    """The state without its field."""
    return join(state[0], state[1], state[2], state[3], state[4])


@pointwise
def magnetic_pressure(state: State) -> Lanes:
    """B²/2."""
    _, _, _, _, _, bx, by, bz = state
    return 0.5 * (bx * bx + (by * by + bz * bz))


@pointwise
def total_pressure(state: State) -> Lanes:
    """p + B²/2."""
    return state[PRESSURE] + magnetic_pressure(state)


@pointwise
def conserved(state: State, gas: State) -> State:
    """E = p/(γ − 1) + ρv²/2 + B²/2."""
    density, mx, my, mz, energy = euler.conserved(gas_part(state), gas)
    return join(
        density, mx, my, mz, energy + magnetic_pressure(state), state[5], state[6], state[7]
    )


@pointwise
def flux_of(state: State, energy: Lanes) -> State:
    """The flux of a state that has its total pressure in the place of p."""
    density, u, v, w, pressure, bx, by, bz = state
    flow = density * u
    return join(
        flow,
        (flow * u + pressure) - bx * bx,
        flow * v - bx * by,
        flow * w - bx * bz,
        (energy + pressure) * u - bx * (u * bx + (v * by + w * bz)),
        0.0,
        u * by - v * bx,
        u * bz - w * bx,
    )


@pointwise
def flux(state: State, gas: State) -> State:
    """F = (ρu, ρuv + p* x̂ − Bx B, (E + p*)u − Bx v·B, uB − Bx v), with p* = p + B²/2."""
    density, u, v, w, _, bx, by, bz = state
    energy = conserved(state, gas)[PRESSURE]
    return flux_of(join(density, u, v, w, total_pressure(state), bx, by, bz), energy)


@pointwise
def _squared_speeds(state: State, gas: State) -> State:
    """c², the squared Alfvén speeds along and across the direction, and c_f² − c_s²."""
    density, _, _, _, pressure, bx, by, bz = state
    sound, along, across = join(gas[0] * pressure, bx * bx, by * by + bz * bz) * (1 / density)
    gap = (along + across) - sound
    return join(sound, along, across, sqrt(gap * gap + 4 * sound * across))


@pointwise
def fast_speed(state: State, gas: State) -> Lanes:
    """c_f² = (c² + a² + √((a² − c²)² + 4c²a⊥²))/2, a form whose root cannot go negative."""
    sound, along, across, split = _squared_speeds(state, gas)
    return sqrt(0.5 * (((along + across) + sound) + split))


@pointwise
def turn(state: State) -> State:
    """The same state seen along the next direction."""
    density, u, v, w, pressure, bx, by, bz = state
    return join(density, v, w, u, pressure, by, bz, bx)


@pointwise
def drift(state: State, slope: State, gas: State) -> State:
    """A ∂W/∂x in the primitive form, with ∂B/∂t + v·∇B = B·∇v − B ∇·v."""
    density, u, _, _, _, bx, by, bz = state
    _, du, dv, dw, _, dbx, dby, dbz = slope
    mass, x, y, z, heat = euler.drift(gas_part(state), gas_part(slope), gas)
    volume = 1 / density
    return join(
        mass,
        x + (by * dby + bz * dbz) * volume,
        y - bx * dby * volume,
        z - bx * dbz * volume,
        heat,
        u * dbx,
        u * dby + (by * du - bx * dv),
        u * dbz + (bz * du - bx * dw),
    )


@pointwise
def wave_basis(state: State, gas: State) -> State:
    """The numbers in the eigenvectors, scaled to stay regular where waves coincide.

    They are α_f, α_s, α_f c_f/c, α_s c_s sign(Bx)/c, the direction of the transverse field, √ρ and
    c (Roe and Balsara 1996).
    """
    sound, along, across, split = _squared_speeds(state, gas)
    fast = 0.5 * (((along + across) + sound) + split)
    slow = sound * along / fast
    share = where(split > 0, minimum(maximum((sound - slow) / split, 0.0), 1.0), 1.0)
    strength = sqrt(state[6] * state[6] + state[7] * state[7])
    y, z = where(strength > 0, join(state[6], state[7]) / strength, 0.5**0.5)
    slow_part = where(state[FIELD] < 0, -1.0, 1.0) * sqrt((1 - share) * slow / sound)
    fast_part = sqrt(share * fast / sound)
    return join(
        sqrt(share), sqrt(1 - share), fast_part, slow_part, y, z, sqrt(state[DENSITY]), sqrt(sound)
    )


@pointwise
def to_waves(change: State, basis: State, state: State) -> State:
    """The strengths of the fast, Alfvén and slow waves to the left, the entropy wave, those to
    the right in reverse order, and the change in Bx.
    """
    d_density, du, dv, dw, d_pressure, dbx, dby, dbz = change
    alpha_f, alpha_s, fast_part, slow_part, y, z, root, speed = basis
    sign = where(state[FIELD] < 0, -1.0, 1.0)
    # All as velocities: the parts of a change that are even in a mirror, and those that are odd.
    squeeze = d_pressure / (root * root * speed)
    stretch, twist = join(y * dby + z * dbz, y * dbz - z * dby) * (1 / root)
    slide, spin = y * dv + z * dw, y * dw - z * dv
    even = join(alpha_f * squeeze + alpha_s * stretch, twist, alpha_s * squeeze - alpha_f * stretch)
    odd = join(
        fast_part * du - slow_part * slide,
        -sign * spin,
        sign * (slow_part * du + fast_part * slide),
    )
    left, right = 0.5 * (even - odd), 0.5 * (even + odd)
    entropy = d_density * (speed * speed) - d_pressure
    return join(left[0], left[1], left[2], entropy, right[2], right[1], right[0], dbx)


@pointwise
def from_waves(waves: State, basis: State, state: State) -> State:
    """The inverse of `to_waves`."""
    alpha_f, alpha_s, fast_part, slow_part, y, z, root, speed = basis
    sign = where(state[FIELD] < 0, -1.0, 1.0)
    left, right = join(waves[0], waves[1], waves[2]), join(waves[6], waves[5], waves[4])
    even, odd = right + left, (right - left) * join(1.0, -sign, sign)
    d_pressure = (root * root * speed) * (alpha_f * even[0] + alpha_s * even[2])
    stretch, twist = root * (alpha_s * even[0] - alpha_f * even[2]), root * even[1]
    slide, spin = fast_part * odd[2] - slow_part * odd[0], odd[1]
    return join(
        (waves[3] + d_pressure) / (speed * speed),
        fast_part * odd[0] + slow_part * odd[2],
        y * slide - z * spin,
        z * slide + y * spin,
        d_pressure,
        waves[7],
        y * stretch - z * twist,
        z * stretch + y * twist,
    )


@pointwise
def _magnetic_work(state: State, change: State) -> Lanes:
    return state[5] * change[5] + (state[6] * change[6] + state[7] * change[7])


@pointwise
def primitive_change(state: State, change: State, gas: State) -> State:
    """∂W/∂U times a small change of the conserved variables."""
    d_density, du, dv, dw, d_pressure = euler.primitive_change(
        gas_part(state), gas_part(change), gas
    )
    d_pressure -= (gas[0] - 1) * _magnetic_work(state, change)
    return join(d_density, du, dv, dw, d_pressure, change[5], change[6], change[7])


@pointwise
def conserved_change(state: State, change: State, gas: State) -> State:
    """The inverse of `primitive_change`."""
    d_density, dmx, dmy, dmz, d_energy = euler.conserved_change(
        gas_part(state), gas_part(change), gas
    )
    d_energy += _magnetic_work(state, change)
    return join(d_density, dmx, dmy, dmz, d_energy, change[5], change[6], change[7])
