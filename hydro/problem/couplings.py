"""The longest step for terms that are split from each other, but act on the same gas.

Cooling and damping are right at any rate on their own. Where another term pushes the gas at the
relative rate s while they relax it at the rate λ, splitting errs by (λΔt)²/24 of their balance, and
by no more than sΔt of the state.
"""

import math
from collections.abc import Callable

from hydro.formulas.lowering import Clock
from hydro.kernels.common import largest
from hydro.kernels.lanes import Lanes, Mask, State, maximum, minimum, pointwise, where
from hydro.numerics.sources import STEPS_PER_E_FOLD
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.state import MAGNETIC
from hydro.problem.laws import net_heating
from hydro.problem.setup import Setup
from hydro.problem.sources import Sources

_ALLOWED, _NUDGE = 0.01, 1e-3
_LEAST_HEAT = 1e-4
"""Over ρv². The error of a cold, fast flow can drain a cell of its heat at a steady rate, and steps
that shrank with that heat would never get past it."""


def is_coupled(setup: Setup) -> bool:
    """Whether there are such terms."""
    physics = setup.physics
    heats = bool(physics.heating or physics.cooling)
    return bool(
        (physics.sources and heats)
        or (physics.damping and (physics.sources or heats or physics.gravity))
    )


def coupled_laws(setup: Setup, clock: Clock) -> tuple[tuple[object, ...], ...]:
    """What `coupling_rate` takes: of sources, gravity, heating and cooling, and damping."""
    physics = setup.physics
    gravity = (physics.gravity or {}).values() if physics.damping else ()
    formulas = (
        gravity,
        (physics.heating, physics.cooling),
        (physics.damping and physics.damping.rate,),
    )
    others = (tuple(one and clock.law(one) for one in group) for group in formulas)
    return Sources(setup, clock).laws, *others


@pointwise
def coupling_rate(
    variables: Callable[[float], dict[str, Lanes]],
    laws: State,
    eos: EquationOfState,
    sizes: State,
    is_warm: Mask,
    supports: tuple[Lanes, ...] = (0.0,) * 3,
) -> Lanes:
    """One over that step. `variables` takes a factor on the heat. `sizes` are the density, a speed,
    the thermal energy per unit volume and the tracers. Gas that is not warm lies at its floor.
    `supports` is the centrifugal force along each component of gravity.
    """
    (sources, gravity, heats, (damping,)), values = laws, variables(1.0)
    density, speed, energy, *tracers = sizes
    scales = [density, *[density * speed] * (MAGNETIC - 2), energy]
    scales += [density * (abs(one) + _NUDGE) for one in tracers]
    pushes = (abs(law(**values)) / size for law, size in zip(sources, scales, strict=True) if law)
    push, found = largest(State(0.0, *pushes)), 0.0
    if any(heats):
        now, warmer = (
            net_heating(heats, eos, **one)[0] / energy for one in (values, variables(1 + _NUDGE))
        )
        is_free = is_warm | (now > 0)
        net = abs(now) * minimum(energy / (_LEAST_HEAT * density * speed * speed), 1.0)
        relaxing = where(is_free, maximum(net, abs(warmer - now) * (1 / _NUDGE)), 0.0)
        found = minimum(STEPS_PER_E_FOLD * relaxing, push * (1 / _ALLOWED))
        push = maximum(push, where(is_free, abs(now), 0.0))
    if damping:  # it acts last, so a balance that it hides is missed by no more than s/λ
        pulls = (g(**values) + held for g, held in zip(gravity, supports, strict=False))
        push = largest(State(push, *(abs(pull) / speed for pull in pulls)))
        rate = damping(**values)
        found = maximum(found, where(push > _ALLOWED * rate, STEPS_PER_E_FOLD * rate, 0.0))
    return where(found < math.inf, found, 0.0)  # the term itself names a faulty law
