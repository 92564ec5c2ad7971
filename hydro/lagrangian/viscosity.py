"""Artificial viscosities. Each only ever heats.

A viscosity returns (q, μ, rate). The force is q ∂V/∂x, less the stress μ ε over the cell's faces,
and `rate` is the stiffness that it adds: the pressure per unit rate of compression.
"""

from collections.abc import Callable
from typing import NamedTuple

from hydro.kernels.lanes import Lanes, State, maximum, minimum, pointwise, where
from hydro.lagrangian.corners import inner

_ROUND_OFF = 1e-13


@pointwise
def smoothness(
    own: Lanes, direction: State, neighbours: State, masses: State, before: Lanes
) -> Lanes:
    """Christensen's limiter along one axis of the mesh: 1 where both neighbours have the cell's own
    rate, and 0 at a shock. A side that has no neighbour counts as smooth.
    """
    lower, upper = where(masses > 0, State(*(inner(direction, n) for n in neighbours)) / own, 1.0)
    return maximum(minimum(minimum(0.5 * (lower + upper), 2 * minimum(lower, upper)), before), 0.0)


@pointwise
def limited(cell: State, squeeze: State, smooth: Lanes, coefficients: State) -> State:
    """μ = (1 − ψ) ρ ℓ (c₁ c + c₂ Δv), with the jump Δv over the cell's length ℓ along the
    compression. It is zero in uniform compression, rotation and shear (Caramana, Shashkov and
    Whalen 1998; Dobrev, Kolev and Rieben 2012).

    A jump of round-off is none: its sign would otherwise set the time step in gas at rest.
    """
    density, speed, _, _ = cell
    least, length, share = squeeze
    speeds = coefficients[0] * speed - coefficients[1] * length * least
    is_squeezed = -length * least * share > _ROUND_OFF * speed
    viscosity = where(is_squeezed, (1 - smooth) * share * density * length * speeds, 0.0)
    return State(0.0, viscosity, viscosity)


@pointwise
def von_neumann_richtmyer(cell: State, squeeze: State, smooth: Lanes, coefficients: State) -> State:
    """q = c₂ ρ Δv², in compression only (von Neumann and Richtmyer 1950).

    In a curved mesh Δv fades as the volume stops shrinking, since the implicit step has no
    solution at a jump in q.
    """
    density, _, expansion, _ = cell
    least, length, share = squeeze
    rate = where(share > 0, maximum(minimum(-least * share, -expansion), 0.0), 0.0)
    stiffness = coefficients[1] * density * length * length * rate
    return State(stiffness * rate, 0.0, 2 * stiffness)


@pointwise
def acoustic(cell: State, squeeze: State, smooth: Lanes, coefficients: State) -> State:
    """q = −κ ρ c² (dV/dt)/V with κ = 2c₁/ω. At 1 it damps the cell's fastest mode critically."""
    density, speed, expansion, frequency = cell
    stiffness = 2 * coefficients[0] * density * speed * speed / frequency
    return State(-stiffness * expansion, 0.0, stiffness)


@pointwise
def none(cell: State, squeeze: State, smooth: Lanes, coefficients: State) -> State:
    """No dissipation, for smooth flow."""
    return State(0.0, 0.0, 0 * smooth)


class Viscosity(NamedTuple):
    """A row of the table. Its function takes the cell as (ρ, c, (dV/dt)/V, ω)."""

    function: Callable[..., State]
    linear: float | None
    quadratic: float | None
    """The default c₁ and c₂; None if it has no such term."""


VISCOSITIES = {
    "limited": Viscosity(limited, 0.5, 1.0),
    "von_neumann_richtmyer": Viscosity(von_neumann_richtmyer, None, 2.0),
    "acoustic": Viscosity(acoustic, 1.0, None),
    "none": Viscosity(none, None, None),
}
