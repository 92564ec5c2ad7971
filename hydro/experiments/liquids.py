"""The checks of incompressible flow and shallow water."""

import math
from collections.abc import Iterator

import numpy as np

from hydro.experiments.check import Check, l1
from hydro.runs.simulation import Simulation


def _least_on_centre_line(simulation: Simulation, _: object) -> float:
    """Against the −0.3886 of Botella and Peyret (1998)."""
    simulation.advance()
    along = simulation.view()["velocity_x"]
    line = 0.5 * (along[len(along) // 2 - 1] + along[len(along) // 2])
    return float(abs(line.min() / -0.3886 - 1))


def _steady_drag(simulation: Simulation, _: object) -> float:
    """At Reynolds number 20, against the coefficient 5.5795 (John and Matthies 2001)."""
    simulation.advance()
    return abs(simulation.solver.totals()["force_x_cylinder"] / (0.5 * 0.2**2 * 0.1) / 5.5795 - 1)


def _mass_change(simulation: Simulation, _: object) -> float:
    before = simulation.solver.totals()["mass"]
    simulation.advance()
    return abs(simulation.solver.totals()["mass"] / before - 1)


def _bowl_period(simulation: Simulation, _: object) -> float:
    """From the angle through which the water's centre has turned in five swings."""
    angles = []
    for time in np.linspace(0, simulation.setup.time.end, 21):
        simulation.advance(time)
        now = simulation.view()
        angles.append(math.atan2((now["depth"] * now["y"]).sum(), (now["depth"] * now["x"]).sum()))
    return float(abs(10 * math.pi / np.unwrap(angles)[-1] - 1))


def _rossby_profile(simulation: Simulation, _: object) -> float:
    """Within five radii, against η = −η₀ sign x (1 − exp(−|x|)) and v = ∂η/∂x. The inertial
    oscillation fades only as 1/√t, so this is the mean over its last period.
    """
    states, step = [], simulation.setup.parameters["step"]
    for time in simulation.setup.time.end - np.linspace(2 * math.pi, 0, 17)[1:]:
        simulation.advance(time)
        states.append([simulation.view()["depth"] - 1, simulation.view()["velocity_y"].copy()])
    (level, current), x = np.mean(states, axis=0) / step, simulation.view()["x"]
    errors = abs(level + np.sign(x) * (1 - np.exp(-abs(x)))), abs(current + np.exp(-abs(x)))
    return float(np.maximum(*errors)[abs(x) < 5].max())


def checks() -> Iterator[Check]:
    """All of them."""
    yield Check("taylor_green", *l1("velocity_x"), 5e-4)
    least = "relative error in the least velocity on the centre line", _least_on_centre_line
    yield Check("lid_driven_cavity", *least, 0.02, is_quick=False)
    steady = {"parameters.peak": 0.3, "mesh.x.range.1": 1.1, "mesh.x.cells": 220, "time.end": 5}
    drag = "relative error in the steady drag", _steady_drag
    yield Check("cylinder_in_channel", *drag, 0.01, steady, is_quick=False)
    yield Check("water_column", "relative change in the mass", _mass_change, 1e-13, is_quick=False)
    yield Check("dam_break", *l1("depth"), 1e-3)
    quantity, measure = l1("depth")
    yield Check("dam_break", f"{quantity}, on a dry bed", measure, 1.5e-3, {"parameters.ahead": 0})
    yield Check("thacker_bowl", "relative error in the period", _bowl_period, 0.01)
    yield Check("geostrophic_adjustment", "largest error over the step", _rossby_profile, 0.02)
