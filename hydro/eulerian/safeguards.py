"""Corrections to a stage's result that do not conserve. Each also returns what it has changed."""

from hydro.kernels.common import largest, smallest
from hydro.kernels.lanes import (
    Lanes,
    Mask,
    State,
    any_lane,
    exp,
    join,
    log,
    maximum,
    minimum,
    pointwise,
    where,
)
from hydro.physics.euler import DENSITY, PRESSURE, kinetic_energy


@pointwise
def entropy(state: State, gas: State) -> State:
    """K = p/ρ^γ, which gas keeps outside shocks, and ρK, from a primitive state."""
    value = state[PRESSURE] * exp(-gas[0] * log(state[DENSITY]))
    return join(value, value * state[DENSITY])


@pointwise
def _magnetic_energy(field: State) -> Lanes:
    return 0.5 * ((field[0] * field[0] + field[1] * field[1]) + field[2] * field[2])


@pointwise
def steepest_compression(velocity: State, pressure: State, ratio: Lanes, before: State) -> State:
    """For the axis on which it is largest: the fall Δu in velocity over three cells; their highest
    pressure, if that is a third above their lowest; and ν Δu², with ν the flow's Courant number.

    In the last, Δu includes twice any rise in velocity within five cells, so that a smooth
    extremum, where a limiter mixes gas as at a jump, does not pass for one.
    """
    a, b, c, d, e = velocity
    fall, highest = b - d, largest(pressure)
    behind = where(3 * highest > 4 * smallest(pressure), highest, 0.0)
    rises = maximum(join(b - a, c - b, d - c, e - d), 0.0)
    scale = fall + 2 * ((rises[0] + rises[3]) + (rises[1] + rises[2]))
    mixing = ratio * largest(abs(velocity)) * scale * scale
    return where(fall > before[0], join(fall, behind, mixing), before)


@pointwise
def _is_shocked(
    compression: State, density: Lanes, adiabatic: Lanes, magnetic: Lanes, gain: Lanes
) -> Mask:
    """Whether a cell lies in a shock, by tests that hold in any frame.

    The gas must converge at about a tenth of its fastest wave's speed. Then either a pressure of
    the order of ρΔu² stands behind it, or the shock is being born: the step has gained half of the
    heat ν(1 − ν)ρΔu²/2 that mixing across a jump gives at ν = 0.8. Smooth flow gains far less.
    """
    fall, behind, mixing = compression
    ram = density * fall * fall
    is_driven, is_born = behind > 0.1 * ram, gain > 0.05 * density * mixing
    return (ram > 0.01 * (adiabatic + magnetic)) & (is_driven | is_born)


@pointwise
def dual_energy(
    conserved: State, field: State, amount: Lanes, compression: State, fraction: Lanes, gas: State
) -> State:
    """The gas energy, with its thermal part from ρK where that part drowns in the rest
    (Ryu, Ostriker, Kang and Cen 1993; Balsara and Spicer 1999). Then 1 if so, and the energy added.

    A shock keeps its total energy, or the heat that it gains in each step would be thrown away.
    """
    density, energy, kinetic = conserved[DENSITY], conserved[PRESSURE], kinetic_energy(conserved)
    heat, magnetic = energy - kinetic, _magnetic_energy(field)
    drowned = (heat < fraction * (kinetic + magnetic)) & (amount > 0)
    if any_lane(drowned):
        adiabatic = gas[1] * amount * exp((gas[0] - 1) * log(density))
        drowned = drowned & ~_is_shocked(
            compression, density, adiabatic, magnetic, heat - adiabatic
        )
        energy = where(drowned, kinetic + adiabatic, energy)
    return join(energy, where(drowned, 1.0, 0.0), energy - conserved[PRESSURE])


@pointwise
def cap_alfven_speed(conserved: State, field: State, speed: Lanes) -> State:
    """Add mass at rest until B/√ρ is at most `speed`, keeping momentum and thermal energy.

    Returns the density and gas energy, the factor on tracers, then 1 if so, and the mass and energy
    added.
    """
    density, least = conserved[DENSITY], 2 * _magnetic_energy(field) / (speed * speed)
    thin = (density > 0) & (density < least)
    added = kinetic_energy(conserved) * (density / least - 1)
    capped = join(least, conserved[PRESSURE] + added, least / density, 1.0, least - density, added)
    return where(thin, capped, join(density, conserved[PRESSURE], 1.0, 0.0, 0.0, 0.0))


@pointwise
def keep_within(amount: Lanes, density: Lanes, bounds: State) -> State:
    """ρX with X within its bounds, then 1 if that took more than round-off.

    It takes more only in a cell that passes on more gas than it held.
    """
    kept = minimum(maximum(amount, bounds[0] * density), bounds[1] * density)
    noticeable = 1e-12 * density * (abs(bounds[0]) + abs(bounds[1]))
    return join(kept, where(abs(kept - amount) > noticeable, 1.0, 0.0))


@pointwise
def add_up(value: Lanes, weight: Lanes, total: Lanes) -> Lanes:
    """A running weighted sum."""
    return total + value * weight
