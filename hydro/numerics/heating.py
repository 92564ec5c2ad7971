"""de/dt = rate(e) in one cell, however stiff it is and whatever jumps the rate has."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from hydro.kernels.elementary import expm1, log1p, polynomial
from hydro.kernels.lanes import Lanes, Mask, iterate, maximum, minimum, outlined, pointwise, where

_CHANGE_PER_SUBSTEP = 0.05
_OFF_LINE = 0.1
"""The share by which a rate may miss the straight line that a substep takes it for."""
_PROBE = 1e-7
"""The relative change of energy over which a rate's slope is found."""
_HALVINGS, _MOST_SUBSTEPS = 30, 20_000

Rate = Callable[[Lanes], Lanes]


class _Progress(NamedTuple):
    energy: Lanes
    speed: Lanes
    """The rate there, or zero once the cell is done."""
    left: Lanes
    """The time."""
    probed: Lanes
    """The energy at which the rate was last found."""


@pointwise
def _is_finite(value: Lanes) -> Mask:
    """Neither infinite nor NaN."""
    return abs(value) < math.inf


@pointwise
def _have_one_sign(first: Lanes, second: Lanes) -> Mask:
    """Both above zero, or both below."""
    return ((first > 0) & (second > 0)) | ((first < 0) & (second < 0))


@pointwise
def _slope(energy: Lanes, speed: Lanes, rate: Rate) -> Lanes:
    """J = ∂f/∂e, from the side that has no jump."""
    step = _PROBE * energy
    rise = rate(energy + step) - speed

    def gentler() -> Lanes:
        other = speed - rate(energy - step)
        return where(~(abs(other) >= abs(rise)) & _is_finite(other), other, rise)

    return where(~(abs(rise) <= 0.01 * abs(speed)) & (speed != 0), gentler, rise) / step


@pointwise
def _is_on_line(found: Lanes, speed: Lanes, rise: Lanes) -> Mask:
    """Whether a rate is near what the slope foretold, and has kept its sign but for round-off."""
    expected = speed + rise
    size = maximum(abs(speed), abs(expected))
    return abs(found - expected) <= where(_have_one_sign(found, speed), _OFF_LINE, 1e-6) * size


@pointwise
def _to_the_break(
    now: _Progress, growth: Lanes, change: Lanes, wanted: Mask, rate: Rate
) -> tuple[Lanes, ...]:
    """The part of a change that leads just past the end of the line, and the rate there; or if
    that rate would bring the cell back, the part that stops just short, and zero.
    """

    def holds(part: Lanes) -> Mask:
        return _is_on_line(rate(now.energy + part), now.speed, growth * part)

    def bisect(interval: tuple[Lanes, Lanes]) -> tuple[tuple[Lanes, Lanes], Mask]:
        reached, half = interval
        return (where(holds(reached + half), reached + half, reached), 0.5 * half), wanted

    step = change / 2**_HALVINGS
    # Cells that already stand at a cutoff are the most, and need no search.
    reached, _ = iterate(bisect, (0.0, 0.5 * change), wanted & holds(step), _HALVINGS)
    beyond = rate(now.energy + (reached + step))
    passes = _have_one_sign(beyond, now.speed) | ~_is_finite(beyond)
    return where(passes, (reached + step, beyond), (reached, 0.0))


@pointwise
def _substep(now: _Progress, rate: Rate, floor: Lanes) -> tuple[_Progress, Mask]:
    """An exponential Rosenbrock step, Δe = f (exp(Jh) − 1)/J (Hochbruck, Ostermann and Schweitzer
    2009), which ends where the rate leaves that line.
    """
    old, speed, time, _ = now
    growth = _slope(old, speed, rate)
    growth = where(growth == 0, 1e-100 / time, growth)
    whole, most = speed * expm1(growth * time) / growth, _CHANGE_PER_SUBSTEP * old
    change = minimum(maximum(whole, -minimum(maximum(old - floor, 0.0), most)), most)
    after = rate(old + change)
    off = ~_is_on_line(after, speed, growth * change) & (abs(change) > 1e-9 * old) & (speed != 0)
    change, after = where(
        off, lambda: _to_the_break(now, growth, change, off, rate), (change, after)
    )
    energy = maximum(old + change, minimum(floor, old))
    left = time - log1p(growth * change / speed) / growth
    goes_on = (change != whole) & (left > 0) & (energy != old) & (after != 0)
    speed = where(goes_on | ~_is_finite(after), after, 0.0)
    return _Progress(energy, speed, left, old + change), goes_on & _is_finite(after)


@pointwise
def heated(
    energy: Lanes, dt: Lanes, floor: Lanes, law: Callable[..., Lanes], *numbers: Any
) -> tuple[Lanes, Lanes]:
    """The energy after de/dt = law(e, *numbers) has acted for dt, and zero. If the rate is not
    finite somewhere, the energy as it was and the one at which that is so.

    Where the rate changes little, its secant over Euler's step gives z = Δf/f and
    Δe = f dt (eᶻ − 1)/z. Other cells take substeps, and end early at their floor, or where the rate
    vanishes or turns round. Both ways are exact for a linear rate.
    """
    speed = law(energy, *numbers)
    euler, most = speed * dt, _CHANGE_PER_SUBSTEP * energy
    rise = law(energy + minimum(maximum(euler, -most), most), *numbers) - speed
    z = rise * where(abs(speed) > 1e-300, 1 / speed, 0.0)
    new = energy + euler * polynomial(z, [1 / math.factorial(n) for n in range(1, 10)])
    is_easy = (abs(rise) <= _OFF_LINE * abs(speed)) & (abs(euler) <= most) & (new > floor)

    def in_substeps() -> tuple[Lanes, Lanes]:
        def rate(trial: Lanes) -> Lanes:
            return outlined(law, trial, *numbers)

        first = _Progress(energy, where(is_easy, 0.0, speed), dt, energy)
        active = (first.speed != 0) & _is_finite(first.speed) & (energy > 0)
        step = functools.partial(_substep, rate=rate, floor=floor)
        last = iterate(step, first, active, _MOST_SUBSTEPS)
        return where(last.speed == 0, (last.energy, 0.0), (energy, last.probed))

    return where(~is_easy & (energy > 0), in_substeps, (new, 0.0))
