"""A setup's laws of diffusion and heating in kernels, and the errors for their faulty values."""

import math
from collections.abc import Mapping

import numpy as np

from hydro.errors import RunError
from hydro.formulas.expression import Formula
from hydro.formulas.lowering import Law, Lowered
from hydro.kernels.lanes import Lanes, pointwise, where
from hydro.problem.complaints import Key
from hydro.problem.setup import Setup


@pointwise
def valid_or_infinite(coefficient: Lanes) -> Lanes:
    """A coefficient that is negative or NaN becomes infinite, which a running maximum shows."""
    return where(coefficient >= 0, coefficient, math.inf)


@pointwise
def net_heating(laws: tuple[Law | None, Law | None], **values: Lanes) -> Lanes:
    """Heating less cooling, per unit volume and time."""
    heating, cooling = (law and law(**values) for law in laws)
    return heating if cooling is None else -cooling if heating is None else heating - cooling


class HeatingLaws:
    """The `laws` that `net_heating` takes."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._formulas = {name: setup.physics.given(name) for name in ("heating", "cooling")}
        self._lowered = [formula and Lowered(formula) for formula in self._formulas.values()]
        self.laws = tuple(one and one.law for one in self._lowered)

    def set_time(self, time: float) -> None:
        """Give `t` its value for the next sweeps."""
        self._time = time
        for one in filter(None, self._lowered):
            one.set_time(time)

    def check(self, values: Mapping[str, np.ndarray]) -> None:
        """Raise RunError if one of them is not finite for these values of the variables."""
        for name, formula in self._formulas.items():
            if formula:
                check_law(self._setup, (name,), formula, {**values, "t": self._time}, signed=True)


def check_law(
    setup: Setup, key: Key, law: Formula, values: Mapping[str, Lanes], signed: bool = False
) -> None:
    """Raise RunError if a law is not finite, or unless it is `signed` negative, for some values."""
    found = np.broadcast_to(law(values), np.shape(values["density"]))
    if (bad := ~np.isfinite(found) | ((found < 0) & (not signed))).any():
        state = (f"{name} = {values[name][bad][0]:g}" for name in ("density", "temperature"))
        need = "finite" if signed else "finite and not negative"
        message = f"must be {need}, but is {found[bad][0]:g} where {' and '.join(state)}"
        raise RunError(str(setup.error([(("physics", *key), message)])))
