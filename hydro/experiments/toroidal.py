"""The checks of toroidal equilibria."""

from collections.abc import Iterator

import numpy as np

from hydro.experiments.check import Check, l1
from hydro.runs.simulation import Simulation


def _helical_gain(simulation: Simulation, _: object) -> float:
    """That in the size of the part of v_z which varies round the torus."""
    before = float(simulation.view()["velocity_z"].var(axis=1).mean())
    simulation.advance()
    return float(np.sqrt(simulation.view()["velocity_z"].var(axis=1).mean() / before))


def checks() -> Iterator[Check]:
    """All of them."""
    yield Check("solovev", *l1("velocity_r"), 1e-4)
    yield Check("solovev", *l1("magnetic_field_z"), 3e-4)
    kink = "the first helical speed over the last, with q under 1"
    yield Check(
        "toroidal_pinch", kink, lambda *given: 1 / _helical_gain(*given), 0.02, is_quick=False
    )
    calm = "the last helical speed over the first, with q over 2", _helical_gain
    yield Check("toroidal_pinch", *calm, 1, {"parameters.field": 6.5}, is_quick=False)
