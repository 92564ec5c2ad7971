"""Evaluate a setup's laws of diffusion and heating on arrays of cells."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hydro.config.formula import Formula
from hydro.config.problems import Key
from hydro.config.schema import Setup
from hydro.errors import RunError


def _refuse(
    setup: Setup, key: Key, need: str, found: np.ndarray, bad: np.ndarray, values: Mapping[str, Any]
) -> RunError:
    state = (
        f"{name} = {np.broadcast_to(values[name], bad.shape)[bad][0]:g}"
        for name in ("density", "temperature")
    )
    message = f"must be {need}, but is {found[bad][0]:g} where {' and '.join(state)}"
    return RunError(str(setup.error([(("physics", *key), message)])))


def coefficient(setup: Setup, key: Key, law: Formula, values: Mapping[str, Any]) -> np.ndarray:
    """A coefficient in each cell. Raises RunError where it is negative or not finite."""
    found = np.broadcast_to(law(values), np.shape(values["density"]))
    if not (found.min() >= 0 and found.max() < np.inf):
        raise _refuse(
            setup, key, "finite and not negative", found, ~(found >= 0) | np.isinf(found), values
        )
    return found


def net_heating(setup: Setup, values: Mapping[str, Any]) -> np.ndarray:
    """Heating less cooling, per unit volume and time. Raises RunError where it is not finite."""
    net = np.zeros(np.shape(values["density"]))
    for name, sign in (("heating", 1), ("cooling", -1)):
        if law := getattr(setup.physics, name):
            net += sign * law(values)
            if not np.isfinite(net).all():
                raise _refuse(setup, (name,), "finite", net, ~np.isfinite(net), values)
    return net
