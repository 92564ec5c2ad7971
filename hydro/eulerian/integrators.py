"""Time integrators, as stages U ← Uⁿ + weight · (U + Δt L(U) − Uⁿ).

In this form the weights sum to one exactly, so round-off does not drain a conserved total.
"""

from typing import NamedTuple

from hydro.kernels.lanes import State, pointwise, where
from hydro.physics.equations import drift, is_positive, turn


class Stage(NamedTuple):
    """One evaluation of the fluxes."""

    time: float
    """The time of the stage's input, as a fraction of the step."""
    weight: float


INTEGRATORS = {
    # One stage on states moved half a step ahead by `half_step` (van Leer 1984).
    "hancock": (Stage(0, 1),),
    # The strong-stability-preserving Runge-Kutta methods of Shu and Osher (1988).
    "rk2": (Stage(0, 1), Stage(1, 1 / 2)),
    "rk3": (Stage(0, 1), Stage(1, 1 / 4), Stage(1 / 2, 2 / 3)),
}


COURANT_LIMITS = {"hancock": 1.0, "rk2": 0.5, "rk3": 1.0}
"""The largest stable Σ (|v| + c) Δt/Δx. rk2 amplifies long waves by (νθ)⁴/8 a step; only up to
1/2, where limited slopes are total-variation diminishing, do the limiters hold that down."""


@pointwise
def half_step(
    state: State, x: State, y: State | None, z: State | None, ratios: State, gas: State
) -> State:
    """Hancock's predictor, W − (Δt/2) Σ A ∂W/∂x, from half the slope along each axis.

    Each slope is seen along its own axis; `ratios` is Δt/Δx. Where the result would not be
    positive the state stays as it is.
    """
    change = ratios[0] * drift(state, x, gas)
    if y is not None:
        change += ratios[1] * turn(turn(drift(turn(state), y, gas)))
    if z is not None:
        change += ratios[2] * turn(drift(turn(turn(state)), z, gas))
    ahead = state - change
    return where(is_positive(ahead), ahead, state)
