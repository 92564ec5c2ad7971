"""dW/dt = f(W) in one cell, for source terms that limit the time step themselves."""

import math
from collections.abc import Callable, Sequence

from hydro.kernels.common import largest
from hydro.kernels.elementary import expm1
from hydro.kernels.lanes import Lanes, State, maximum, pointwise, where

STEPS_PER_E_FOLD = 4
"""At the usual `cfl` a half step is then a tenth of the time scale, which the midpoint rule follows
to 0.2%."""

_NUDGE = 1e-3

Rates = Callable[[State], State]


@pointwise
def midpoint(state: State, dt: Lanes, rates: Rates) -> State:
    """The change Δt f(W + f(W) Δt/2)."""
    return dt * rates(state + (0.5 * dt) * rates(state))


@pointwise
def stiffness(state: State, scales: State, rates: Rates, probed: Sequence[int]) -> Lanes:
    """One over the shortest time scale: the largest |∂fₙ/∂Wₙ| of the `probed` components, and the
    change of f along itself, which shows an oscillation. A jump in a rate does not count.
    """
    own, per_scale = rates(state), 1 / scales

    def slope(nudge: State, counts: Sequence[int]) -> Lanes:
        def size(values: State) -> Lanes:
            return largest(State(*(abs(values[n]) * per_scale[n] for n in counts)))

        ahead = size(rates(state + nudge) - own)

        def gentler() -> Lanes:
            behind = size(rates(state - nudge) - own)
            return where(~(behind >= ahead) & (behind < math.inf), behind, ahead)

        return where(~(ahead <= 0.1 * size(own)), gentler, ahead) * (1 / _NUDGE)

    if not probed:
        return 0.0
    fastest = largest(abs(own) * per_scale)
    found = slope(where(fastest > 0, _NUDGE / fastest, 0.0) * own, range(len(state)))
    for n in probed:
        nudge = State(*(_NUDGE * scale if m == n else 0.0 for m, scale in enumerate(scales)))
        found = maximum(slope(nudge, [n]), found)
    return found


def rate_from_rest(acceleration: float, heating: float) -> float:
    """One over a step in which cold gas is not sped up beyond its CFL condition, from the largest
    |dv/dt|/Δx and |dp/dt|/ρΔx².
    """
    return 2 * max(math.sqrt(acceleration), math.cbrt(heating))


@pointwise
def relaxed_share(rate: Callable[[Lanes], Lanes], dt: Lanes) -> tuple[Lanes, Lanes]:
    """1 − exp(−rate Δt), with the rate half-way; and 1 if that is not valid. `rate` takes the share
    of the way that the cell has gone.
    """
    found = rate(-expm1(-0.5 * dt * rate(0.0)))
    is_valid = (found >= 0) & (found < math.inf)
    return where(is_valid, -expm1(-dt * found), 0.0), where(is_valid, 0.0, 1.0)
