"""Friction and the Coriolis force, which act within each cell and are stable at any step."""

from hydro.kernels.common import total
from hydro.kernels.elementary import moderate_exp, normal_log
from hydro.kernels.lanes import Lanes, Record, State, maximum, pointwise, sqrt


class Forces(Record):
    """A cell's coefficients. Each is None if the run has none."""

    coriolis: Lanes
    manning: Lanes
    drag: Lanes
    rate: Lanes

    @property
    def has_friction(self) -> bool:
        """Of any kind."""
        return any(one is not None for one in self[1:])


@pointwise
def slowing(velocity: State, depth: Lanes, forces: Forces, g: Lanes, dt: Lanes) -> Lanes:
    """k Δt in the friction −k v, at the speed that a backward Euler step from this velocity ends
    with (Xia and Liang 2018).
    """
    linear = 0.0 if forces.rate is None else dt * forces.rate
    terms = [] if forces.drag is None else [forces.drag]
    if forces.manning is not None:
        terms.append(
            g * forces.manning * forces.manning * moderate_exp(normal_log(depth) * (-1 / 3))
        )
    if not terms:
        return linear
    quadratic = dt * total(*terms) * sqrt(total(*(velocity * velocity))) / depth
    return linear + 2 * quadratic / (1 + linear + sqrt((1 + linear) * (1 + linear) + 4 * quadratic))


@pointwise
def forced_half_step(
    velocity: State, old: State, depth: Lanes, forces: Forces, g: Lanes, dry: Lanes, dt: Lanes
) -> State:
    """The velocity after Hancock's half step, with these forces too."""
    if forces.coriolis is not None:
        velocity = velocity + (0.5 * dt * forces.coriolis) * State(old[1], -old[0])
    if forces.has_friction:
        velocity = velocity * (
            1 / (1 + slowing(velocity, maximum(depth, dry), forces, g, 0.5 * dt))
        )
    return velocity


@pointwise
def forced_step(
    old: State, change: State, depth: Lanes, forces: Forces, g: Lanes, dt: Lanes
) -> State:
    """The discharge q = hu + i hv after a step of dq/dt = R − (k + if) q, with the `change` R Δt.

    With κ = k Δt and z = κ + ifΔt, it gains (R Δt − z q)/(1 + z/2 + κ²/(4 + 2κ)). That is of second
    order, keeps every steady state and the size of an inertial oscillation, and is L-stable.
    """
    loss, real, turn = 0.0, 1.0, 0.0 if forces.coriolis is None else dt * forces.coriolis
    if forces.has_friction:
        loss = 2 * slowing((old + 0.5 * change) * (1 / depth), depth, forces, g, 0.5 * dt)
        real = 1 + 0.5 * loss + loss * loss / (4 + 2 * loss)
    x, y = change - loss * old + turn * State(old[1], -old[0])
    gain = real * State(x, y) + (0.5 * turn) * State(y, -x)
    return old + gain * (1 / (real * real + 0.25 * turn * turn))
