import numpy as np
import pytest
from support import finished, long

import hydro

CRITICAL = 1.1149e21 * 1.67262e-24
"""The density of hydrogen at which light of 1 µm stops."""
LIGHT = {"wavelength": "1 um", "charge": 1, "mass_number": 1, "coulomb_logarithm": 8}


def plasma(mesh, density, **laser):
    """At 1 keV, under light too faint and brief to change it."""
    return {
        "units": "cgs",
        "physics": {"gamma": "5/3", "mean_molecular_weight": 0.5, "laser": LIGHT | laser},
        "mesh": mesh,
        "initial": {"density": f"{CRITICAL} * ({density})", "temperature": 1.16045e7},
        "scheme": {"method": "lagrangian"},
        "time": {"end": 1e-16},
    }


def ramp(cells=200):
    return {"x": {"range": [0, 0.1], "cells": cells, "boundary": "wall"}}


def heating(setup, overrides=None):
    """The power that each cell has taken."""
    simulation = hydro.Simulation(setup, overrides)
    before = simulation.snapshot()
    simulation.advance()
    last = simulation.view()
    energies = (1.5 * one["pressure"] * one["volume"] for one in (last, before))
    return last, (next(energies) - next(energies)) / last.time


@pytest.mark.parametrize(("units", "side"), [("cgs", "upper"), ("si", "lower")])
def test_a_linear_ramp_absorbs_as_kruer_says(units, side):
    """1 − exp(−32νL/15c), with the collision rate of the NRL Plasma Formulary."""
    place = "x" if side == "lower" else "(1 mm - x)"
    setup = plasma(ramp(), 1, intensity="1e10 W/cm^2", dump=0, side=side)
    keys = {
        "units": units,
        "mesh.x.range": [0, "1 mm"],
        "initial.density": f"{CRITICAL} g/cm^3 * {place} / (0.7 mm)",
    }
    totals = finished(setup, keys).solver.totals()
    rate = 2.906e-6 * 1.1149e21 * 8 / 1e3**1.5
    assert totals["laser_absorbed"] / totals["laser_energy"] == pytest.approx(
        -np.expm1(-32 * rate * 0.07 / (15 * 2.998e10)), rel=2e-3
    )
    assert totals["laser_energy"] == pytest.approx(10 if units == "cgs" else 0.01)


def test_light_with_no_collisions_heats_the_critical_surface():
    last, power = heating(plasma(ramp(), "(0.1 - x) / 0.0683", intensity=1e22, coulomb_logarithm=0))
    assert power.sum() == pytest.approx(1e22, rel=1e-6)
    assert np.average(last["x"], weights=power) == pytest.approx(0.1 - 0.0683, rel=1e-3)


@pytest.mark.parametrize("shear", [0, 0.3])
def test_the_pattern_of_a_beam_does_not_follow_a_sheared_mesh(shear):
    mesh = ramp(40) | {"y": {"range": [0, 1], "cells": 32, "boundary": "periodic"}}
    mesh["distortion"] = {"y": f"y + {10 * shear} * x"}
    last, power = heating(plasma(mesh, "(0.1 - x) / 0.07", intensity="1e22 * (1 + sin(2*pi*y))"))
    wave = (power * np.exp(2j * np.pi * last["y"])).sum()
    assert power.sum() == pytest.approx(1e22, rel=1e-6)
    assert wave == pytest.approx(0.5e22j, rel=0.01)


@pytest.mark.parametrize("geometry", ["cylindrical", long("cartesian")])
def test_light_that_converges_has_its_power_and_its_angles(geometry):
    a, b = "rz" if geometry == "cylindrical" else "xy"
    mesh = {
        a: {"range": [0, 0.1], "cells": 30, "boundary": "wall"},
        b: {"range": [0, "pi/2"], "cells": 32, "boundary": "wall"},
    }
    mesh[a]["boundary"] = {"pressure": 1e12}
    mesh |= {
        "geometry": geometry,
        "distortion": {a: f"{a} * cos({b} / cm)", b: f"{a} * sin({b} / cm)"},
    }
    last, power = heating(
        plasma(mesh, f"(0.1 - hypot({a}, {b})) / 0.05", power="1e22 * cos(angle)^2")
    )
    whole, mean = (1 / 6, 3 / 5) if a == "r" else (1 / 8, 3 / 4)
    squares = (last["z" if a == "r" else "x"] / np.hypot(last[a], last[b])) ** 2
    assert power.sum() == pytest.approx(1e22 * whole, rel=1e-3)
    assert np.average(squares, weights=power) == pytest.approx(mean, rel=2e-3)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"physics.laser.power": "1 TW * (1 + angle)"}, "may depend on t alone"),
        ({"physics.laser.intensity": 1}, "either the power"),
        (
            {"physics.laser.power": None, "physics.laser.intensity": 1},
            "On this mesh give the power",
        ),
        ({"physics.laser.power": "1 TW / cm"}, "power"),
        ({"physics.laser.side": "lower"}, "no effect on light that converges"),
    ],
)
def test_refusals(overrides, words):
    with pytest.raises(hydro.SetupError, match=words):
        hydro.Simulation("laser_shell", overrides)


def test_a_negative_power_stops_the_run():
    with pytest.raises(hydro.RunError, match=r"laser\.power: is negative"):
        finished("laser_shell", {"physics.laser.power": "1 TW * (1 - t / ps)"})


@pytest.mark.full
def test_thin_plasma_is_heated_evenly_however_its_cells_lie():
    mesh = {a: {"range": [0, 0.1], "cells": 40, "boundary": "wall"} for a in "xy"}
    moves = {a: f"{a} + 0.005 * sin(10*pi*{a}) * sin(20*pi*{b})" for a, b in ("xy", "yx")}
    last, power = heating(plasma(mesh | {"distortion": moves}, 0.01, intensity=1e24))
    rate = 2.906e-6 * 1.1149e21 * 8 / 1e3**1.5 / 2.998e10 * 0.01**2 / np.sqrt(0.99)
    assert power / last["volume"] == pytest.approx(1e24 * rate, rel=0.03)


def test_light_bleaches_its_way_into_cold_gas():
    """With the absorption κ ∝ T^(−3/2), T^(3/2) falls linearly to the front."""
    setup = plasma({"x": {"range": [0, 0.4], "cells": 100, "boundary": "wall"}}, 0.01, side="lower")
    keys = {"physics.laser.intensity": 1e19, "initial.temperature": 1e3, "time.end": 5e-11}
    last = finished(setup, keys).view()
    rate = 2.906e-6 * 1.1149e21 * 8 / 1e3**1.5 / 2.998e10 * 0.01**2 / np.sqrt(0.99)
    fluence = 1e19 * 5e-11 / (3 * 1.1149e19 * 1.602e-9)
    hottest = (2.5 * rate * fluence) ** 0.4
    front = 5 * fluence / (3 * hottest)
    exact = hottest * np.maximum(1 - last["x"] / front, 0) ** (2 / 3)
    assert abs(last["temperature"] / 1.16045e7 - exact).sum() < 0.08 * exact.sum()


def test_light_that_is_all_sent_back_is_reported(caplog):
    finished(plasma(ramp(), 30, intensity=1e20, dump=0))
    assert "all sent back" in caplog.text


@pytest.mark.full
def test_the_angle_of_a_fan_may_pass_pi():
    mesh = {
        "x": {"range": [0.05, 0.1], "cells": 8},
        "y": {"range": ["pi/2", "3*pi/2"], "cells": 32},
    }
    mesh["x"]["boundary"], mesh["y"]["boundary"] = "outflow", "wall"
    mesh["distortion"] = {"x": "x * cos(y)", "y": "x * sin(y)"}
    totals = finished(plasma(mesh, 0.5, power="1e19 * (2 + cos(angle))")).solver.totals()
    assert totals["laser_energy"] == pytest.approx(1e3 * (1 - 1 / np.pi), rel=1e-3)


@pytest.mark.full
@pytest.mark.parametrize("method", ["lagrangian", "ale"])
def test_a_foil_under_a_hot_spot_keeps_its_layers_and_its_step(method):
    """In an even beam it takes 1,500 steps."""
    beam = "1e14 W/cm^2 * (1 + 0.1 * cos(2*pi * y / (100 um)))"
    mesh = {
        "x": {"range": ["-20 um", 0], "cells": 80, "spacing": "1 - x / um"},
        "y": {"range": [0, "50 um"], "cells": 12, "boundary": "symmetry"},
    }
    keys = {
        "mesh.x.boundary": {"pressure": 0},
        "physics.mean_molecular_weight": 1.44,
        "physics.conductivity": "2e-6 erg/s/cm/K * (temperature / K)^2.5",
        "physics.saturation": 0.3,
        "initial": {"density": 1.05, "pressure": 1e10},
        "scheme": {"method": method, "time_weight": 1},
        "time.end": 1.2e-9,
    }
    light = {"intensity": beam, "wavelength": "351 nm", "charge": 3.5, "mass_number": 6.5}
    simulation = finished(plasma(mesh, 1, **light), keys)
    assert simulation.steps < 15_000 and (np.diff(simulation.view().nodes["x"][0]) > 0).all()
