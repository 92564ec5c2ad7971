"""A setup's laws of diffusion and heating in kernels, and the errors for their faulty values."""

import math
from collections.abc import Mapping

import numpy as np

from hydro.errors import RunError
from hydro.formulas.dimensions import dimension_of
from hydro.formulas.expression import Formula
from hydro.formulas.lowering import Clock, Law
from hydro.kernels.lanes import Lanes, State, pointwise, where
from hydro.physics.eos.ideal import IdealGas
from hydro.physics.eos.interface import EquationOfState
from hydro.problem.complaints import Key
from hydro.problem.setup import Setup


@pointwise
def valid_or_infinite(coefficient: Lanes) -> Lanes:
    """A coefficient that is negative or NaN becomes infinite, which a running maximum shows."""
    return where(coefficient >= 0, coefficient, math.inf)


_THERMAL = ("temperature", "pressure")


@pointwise
def net_heating(laws: tuple[Law | None, ...], eos: EquationOfState, **values: Lanes) -> State:
    """Heating less cooling, per unit volume and time; then, for power laws in an ideal gas, its
    derivative e ∂f/∂e.
    """
    has_slope = isinstance(eos, IdealGas) and "electron_temperature" not in values
    has_slope &= all(law.is_power_law(_THERMAL) for law in laws if law)

    def rate(law: Law) -> State:
        if not has_slope:
            return State(law(**values))
        value, power = law.with_power(_THERMAL, **values)
        return State(value, value * power)

    heating, cooling = (law and rate(law) for law in laws)
    return heating - cooling if heating and cooling else heating or -(cooling or State(0.0))


@pointwise
def cooling_rate(energy: Lanes, rate: Lanes, floor: Lanes) -> Lanes:
    """−(de/dt)/e; zero for gas that its floor holds, or whose rate is not finite."""
    return where((energy > 1.01 * floor) & (rate > -math.inf), -rate / energy, 0.0)


class HeatingLaws:
    """The `laws` that `net_heating` takes."""

    def __init__(self, setup: Setup, clock: Clock) -> None:
        self._setup = setup
        self.formulas = {name: setup.physics.given(name) for name in ("heating", "cooling")}
        self.laws = tuple(one and clock.law(one) for one in self.formulas.values())

    def check(self, values: Mapping[str, Lanes]) -> None:
        """Raise RunError if one of them is not finite for these values of the variables."""
        for name, formula in self.formulas.items():
            if formula:
                check_law(self._setup, (name,), formula, values, signed=True)


def check_law(
    setup: Setup, key: Key, law: Formula, values: Mapping[str, Lanes], signed: bool = False
) -> None:
    """Raise RunError if a law is not finite, or unless it is `signed` negative, for some values."""
    found = np.broadcast_to(law(values), np.shape(values["density"]))
    if (bad := ~np.isfinite(found) | ((found < 0) & (not signed))).any():
        first = ["density", "temperature" if setup.has_temperature else "pressure"]
        names = dict.fromkeys([*first[: 2 - setup.physics.is_liquid], *sorted(law.variables)])
        there = {name: np.broadcast_to(values[name], bad.shape)[bad][0] for name in names}
        state = (f"{n} = {setup.system.show(x, dimension_of(n))}" for n, x in there.items())
        need = "finite" if signed else "finite and not negative"
        message = f"must be {need}, but is {found[bad][0]:g} where {' and '.join(state)}"
        raise RunError(str(setup.error([(("physics", *key), message)])))
