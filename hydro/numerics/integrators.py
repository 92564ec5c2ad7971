"""Time integrators, as stages U ← Uⁿ + weight · (U + Δt L(U) − Uⁿ).

In this form the weights sum to one exactly, so round-off does not drain a conserved total.
"""

import math
from typing import Any, NamedTuple

from hydro.kernels.common import total
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.numerics.limiters import half_mc
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.euler import Gas
from hydro.physics.state import along


class Stage(NamedTuple):
    """One evaluation of the fluxes."""

    time: float
    """The time of the stage's input, as a fraction of the step."""
    weight: float
    length: float = 1.0
    """The share of Δt that it takes."""
    extends: float = 0.0
    """If given, Uⁿ gives way to Uⁿ + extends · (result − Uⁿ) in the stages after it."""


INTEGRATORS = {
    # One stage on states moved half a step ahead by `hancock_predictor` (van Leer 1984).
    "hancock": (Stage(0, 1),),
    # The same for parabolas, whose curvature `traced_parabola` carries to the faces.
    "traced": (Stage(0, 1),),
    # The strong-stability-preserving Runge-Kutta methods of Shu and Osher (1988).
    "rk2": (Stage(0, 1), Stage(1, 1 / 2)),
    "rk3": (Stage(0, 1), Stage(1, 1 / 4), Stage(1 / 2, 2 / 3)),
    # That of fourth order in ten stages (Ketcheson 2008). Each is so short that the limiters hold.
    "rk4": (
        *(Stage(n / 6, 1, 1 / 6) for n in range(4)),
        Stage(4 / 6, 2 / 5, 1 / 6, extends=9 / 4),
        *(Stage(n / 6, 1, 1 / 6) for n in range(2, 6)),
        Stage(1, 3 / 5, 1 / 6),
    ),
}

ONE_STAGE = ("hancock", "traced")

COURANT_LIMITS = {"hancock": 1.0, "traced": 1.0, "rk2": 0.5, "rk3": 1.0, "rk4": 3.0}
"""The largest stable Σ (|v| + c) Δt/Δx. rk2 amplifies long waves by (νθ)⁴/8 a step; only up to
1/2, where limited slopes are total-variation diminishing, do the limiters hold that down."""


def neutral_damping(order: int, angle: float) -> float:
    """The b Δt with which dz/dt = (b + iω) z keeps its size in a step of this `angle`, ω Δt.

    It undoes the gain or loss of an integrator of this order. From the second order on it goes as
    the angle's fourth power.
    """
    rate = 0.0
    for _ in range(20):
        factor = sum(complex(rate, angle) ** n / math.factorial(n) for n in range(order + 1))
        rate -= (excess := math.log(abs(factor)))
        if abs(excess) < 1e-15:
            break
    return rate


@pointwise
def hancock_predictor(
    state: Gas, slopes: State, ratios: State, seen: State, eos: EquationOfState
) -> Gas:
    """Hancock's predictor, W − (Δt/2) Σ A ∂W/∂x, from half the slope along each axis.

    Each slope is `seen` along its own axis, as is the state once more; `ratios` is Δt/Δx. Where
    the result would not be positive the state stays as it is.
    """
    changes = (
        ratios[axis] * along(seen[axis].drift(slope, eos), -axis)
        for axis, slope in enumerate(slopes)
    )
    ahead = state - total(*changes)
    return where(ahead.is_positive(eos), ahead, state)


@pointwise
def _moved(change: Any, cell: Any, ratio: Lanes, eos: EquationOfState | None) -> Any:
    """A Δt/Δx times a change. With no `eos`, the `cell` is the speed of a single wave."""
    return ratio * (cell * change if eos is None else cell.drift(change, eos))


@pointwise
def half_step_loss(down: Any, up: Any, *motion: Any) -> Any:
    """D = (Δt/2) A ∂W/∂x, from a parabola along one axis, with the slope 2/3 of a step upwind."""
    return _moved(0.5 * (down + up) - 2 * _moved(up - down, *motion), *motion)


@pointwise
def traced_parabola(down: Any, up: Any, across: State, *motion: Any) -> State:
    """(down, up, rise), such that Hancock's predictor with that rise gives each face the mean of
    what reaches it in a step (Colella and Woodward 1984, eq. 1.12 and 3.5).

    A wave with Courant number ν brings up − ν (down + up)/2 − G + 2νG/3 to the upper face, with
    G = 3ν (up − down)/2. That is a polynomial, so the matrix A Δt/Δx can stand for ν, and all waves
    are traced without their eigenvectors.

    G is the rise of the `half_step_loss` to that face. `across` has the loss of each other axis
    in three cells, whose rise gives the transverse terms. Linear waves are then of third order in
    every direction. Unless that loss is taken upwind, oblique ones grow by up to 1e-4 a step.
    """
    growth = 1.5 * _moved(up - down, *motion)
    if across:
        below, own, above = total(*across)
        growth = growth + half_mc(own - below, above - own)
    return State(down - growth, up - growth, 0.5 * (down + up) - (2 / 3) * growth)
