import numpy as np
import pytest
from support import MAIN_SCHEMES, box, finished, l1_error, label

import hydro

SCHEMES = [
    *MAIN_SCHEMES,
    {"reconstruction": "ppm", "characteristic": True},
    *({"flux": flux} for flux in ("godunov", "hlle", "rusanov", "lax_friedrichs")),
]


def behind_shock(mach, gamma=1.4):
    """Density, velocity and pressure behind a shock into gas at rest with ρ = c = 1."""
    density = (gamma + 1) * mach**2 / ((gamma - 1) * mach**2 + 2)
    return (
        density,
        mach * (1 - 1 / density),
        (2 * gamma * mach**2 - gamma + 1) / (gamma * (gamma + 1)),
    )


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
def test_mach_100_into_a_wall(scheme):
    initial = {"density": 1, "velocity_x": -100, "pressure": "1/gamma"}
    last = hydro.run(box([256], initial, 0.03, ["wall", "outflow"], (0, 1), scheme=scheme))
    mach = 60 + np.sqrt(60**2 + 1)
    density, _, pressure = behind_shock(mach)
    assert last["density"][20:140] == pytest.approx(density, rel=0.01)
    assert last["pressure"][20:140] == pytest.approx(pressure, rel=0.01)
    assert last["x"][last["density"] > 3.5].max() == pytest.approx(0.03 * (mach - 100), abs=0.006)


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
@pytest.mark.parametrize("speed", [7, 50])
def test_gas_pulled_apart_into_vacuum(speed, scheme):
    initial = {"density": 1, "velocity_x": f"{speed} * sign(x)", "pressure": 0.4}
    setup = box([400], initial, 0.4 / speed, "outflow", scheme=scheme, exact="riemann")
    coarse, fine = (l1_error(setup, {"mesh.x.cells": cells}) for cells in (400, 1600))
    # At Mach 67 each fan is only a few cells wide, and the first steps heat the gap.
    assert coarse < (3e-2 if speed == 50 and scheme else 1e-2)
    assert speed == 50 or fine < coarse / 2.5
    assert 0 < hydro.run(setup)["density"][200] < 5e-3


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
@pytest.mark.parametrize("scale", [1e-24, 1e20])
def test_units_do_not_matter(scale, scheme):
    scaled = {
        "initial.density": f"{scale} * where(x < 0.5, 1, 0.125)",
        "initial.pressure": f"{scale} * where(x < 0.5, 1, 0.1)",
    }
    plain, last = (hydro.run("sod", {"scheme": scheme} | more) for more in ({}, scaled))
    assert last["density"] / scale == pytest.approx(plain["density"], rel=1e-7)


@pytest.mark.parametrize("scheme", MAIN_SCHEMES, ids=label)
def test_a_resting_contact_stays_exactly(scheme):
    setup = box(
        [24, 20], {"density": "where(x + 2*y < 0.1, 1000, 1)", "pressure": 1}, 1, scheme=scheme
    )
    first, last = hydro.Simulation(setup).snapshot(), hydro.run(setup)
    assert all(np.array_equal(first[name], last[name]) for name in first)


@pytest.mark.parametrize("scheme", [{"reconstruction": "constant"}, *MAIN_SCHEMES], ids=label)
@pytest.mark.parametrize("mach", [6, 20])
def test_quirks_odd_even_errors_do_not_grow(mach, scheme):
    density, velocity, pressure = behind_shock(mach)
    setup = {
        "mesh": {
            "x": {"range": [0, 800], "cells": 800, "boundary": ["fixed", "outflow"]},
            "y": {"range": [0, 20], "cells": 20, "boundary": "periodic"},
        },
        "initial": {
            "density": f"where(x < 10, {density}, 1 + 1e-3 * sin(pi*y) * (x < 20))",
            "velocity_x": f"where(x < 10, {velocity}, 0)",
            "pressure": f"where(x < 10, {pressure}, 1/gamma)",
        },
        "scheme": scheme,
        "time": {"end": 700 / mach},
    }
    front = hydro.run(setup)["density"][650:]
    assert np.ptp(front, axis=1).max() < 1e-3 and front.max() > 5


@pytest.mark.parametrize("characteristic", [False, True])
@pytest.mark.parametrize("speed", [0.3, 2, 10])
def test_ppm_does_not_ring_behind_a_strong_shock(speed, characteristic):
    density, velocity, pressure = behind_shock(10)
    initial = {
        "density": f"where(x < 0, {density}, 1)",
        "velocity_x": f"where(x < 0, {velocity}, 0) + {speed - 10}",
        "pressure": f"where(x < 0, {pressure}, 1/gamma)",
    }
    scheme = {"reconstruction": "ppm", "characteristic": characteristic}
    last = hydro.run(box([400], initial, 0.25 / speed, "fixed", scheme=scheme))
    assert last["pressure"][276:296] == pytest.approx(pressure, rel=0.005)


def test_floors_are_counted_and_what_they_add_is_known():
    initial = {"density": 1, "velocity_x": "7 * sign(x)", "pressure": 0.4}
    setup = box(
        [100], initial, 0.04, "wall", scheme={"density_floor": 0.05, "pressure_floor": 0.01}
    )
    for integrator in ("hancock", "rk3"):
        simulation = finished(setup, {"scheme.integrator": integrator})
        totals = simulation.solver.totals()
        assert totals["floored_cells"] > 0 and totals["floor_mass"] > 1e-3
        assert totals["mass"] - totals["floor_mass"] == pytest.approx(1, rel=1e-13)
        assert totals["energy"] - totals["floor_energy"] == pytest.approx(25.5, rel=1e-13)
        assert simulation.view()["density"].min() >= 0.05
