"""Measures of the moving mesh: its remap, and its polar form."""

from typing import Any

import numpy as np

from hydro.config.schema import plain
from hydro.runs.simulation import Simulation
from hydro.snapshot import Snapshot

_GUDERLEY = 0.688377
"""In r ∝ (t₀ − t)^α, for a sphere with γ = 5/3 (Lazarus 1981)."""


def variant(simulation: Simulation, overrides: dict[str, Any]) -> Simulation:
    """The same setup with some other values."""
    return Simulation(plain(simulation.setup), overrides)


def on_fixed_mesh(simulation: Simulation) -> Simulation:
    """The same by the default Eulerian scheme."""
    return variant(simulation, {"scheme": None})


def energy_balance(simulation: Simulation, _: object) -> float:
    """The energy that the history does not account for, as a share of the last."""

    def balance() -> float:
        totals = simulation.solver.totals()
        added = sum(totals.get(n, 0) for n in ("boundary_work", "laser_absorbed", "source_energy"))
        return totals["energy"] + totals.get("potential_energy", 0) - added

    before = balance()
    simulation.advance()
    return abs(balance() - before) / simulation.solver.totals()["energy"]


def _steps(simulation: Simulation) -> np.ndarray:
    """The time and the stable step, through the whole run."""
    rows = []
    while simulation.time < simulation.setup.time.end:
        rows.append((simulation.time, simulation.stable_step()))
        simulation.step()
    return np.transpose(rows)


def step_ratio(simulation: Simulation, _: object) -> float:
    """The most by which the fixed mesh's step is longer, at the same time."""
    (times, own), fixed = _steps(simulation), _steps(on_fixed_mesh(simulation))
    return float((np.interp(times, *fixed) / own).max())


def _heights(last: Snapshot) -> np.ndarray:
    """The highest and the lowest place at which the dye is one half, in any column."""
    y, dye = np.broadcast_arrays(last["y"], last["dye"] - 0.5)
    i, j = np.nonzero(dye[:, :-1] * dye[:, 1:] < 0)
    places = y[i, j] + (y[i, j + 1] - y[i, j]) * dye[i, j] / (dye[i, j] - dye[i, j + 1])
    return np.array([places.max(), places.min()])


def bubble_and_spike(simulation: Simulation, _: object) -> float:
    """The larger relative difference in their heights from those on the fixed mesh."""
    fixed = on_fixed_mesh(simulation)
    simulation.advance()
    fixed.advance()
    return float(abs(_heights(simulation.view()) / _heights(fixed.view()) - 1).max())


def _radii(simulation: Simulation) -> np.ndarray:
    return np.hypot(*simulation.view().nodes.values())


def roundness(simulation: Simulation, _: object) -> float:
    """The spread of a ring's radius, when the innermost has shrunk to a tenth."""
    first = _radii(simulation)[0, 0]
    while (radii := _radii(simulation))[0, 0] > first / 10:
        simulation.step()
    return float((np.ptp(radii, axis=1) / radii[:, 0]).max())


def guderley_exponent(simulation: Simulation, _: object) -> float:
    """From the times at which the gas between r = 0.01 and 0.1 has been compressed twofold."""
    from scipy.optimize import curve_fit  # slow to import

    radii = _radii(simulation)[:, 0]
    radii, times = (radii[1:] + radii[:-1]) / 2, np.zeros(len(radii) - 1)
    wanted, before = (radii > 0.01) & (radii < 0.1), np.ones(len(radii))
    while not times[wanted].all():
        simulation.step()
        now = simulation.view()["density"][:, 0].copy()
        new = (now > 2) & (times == 0)
        times[new] = simulation.time - simulation.dt * (now[new] - 2) / (now - before)[new]
        before = now
    law = lambda r, end, scale, power: end - scale * r ** (1 / power)  # noqa: E731
    fitted = curve_fit(law, radii[wanted], times[wanted], (simulation.time, 1, 0.8))[0]
    return float(abs(fitted[2] / _GUDERLEY - 1))
