"""Rotation in gravity."""

import numpy as np
import pytest
from support import MAIN_SCHEMES, finished, l1_error, label, order

import hydro

KEPLER = {"density": 1, "velocity_phi": "r^-0.5"}
UNIFORM = {"initial": KEPLER, "exact": None}


@pytest.mark.parametrize("scheme", MAIN_SCHEMES[:2], ids=label)
@pytest.mark.parametrize("side", ["wall", "outflow", "fixed", {"state": KEPLER}], ids=str)
@pytest.mark.parametrize("c", [0.1, 0.03, 0.001])
def test_a_noisy_disc_stays_for_ten_orbits(c, side, scheme):
    noisy = {"initial.density": "1 + 1e-6 * noise()", "initial.velocity_r": "1e-6 * c * noise()"}
    overrides = {"parameters.c": c, "mesh.r.boundary": side, "scheme": scheme}
    last = hydro.run("keplerian_disc", UNIFORM | overrides | noisy)
    assert last["density"] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("equations", ["euler", "mhd"])
def test_a_disc_in_r_z_with_any_rotation_curve(equations):
    initial = {"density": "2 + sign(r - 1)", "pressure": 1e-3, "velocity_phi": "sqrt(1 + r^2)"}
    setup = {
        "physics": {"equations": equations, "gravity": {"r": "-1/r - r"}},
        "mesh": {
            "geometry": "cylindrical",
            "r": {"range": [0.4, 2.5], "cells": 32, "boundary": "wall"},
            "z": {"range": [0, 1], "cells": 4, "boundary": "periodic"},
        },
        "initial": initial | ({"magnetic_field_z": 1e-3} if equations == "mhd" else {}),
        "time": {"end": 10},
    }
    last = hydro.run(setup)
    assert last["density"] == pytest.approx(2 + np.sign(last["r"] - 1), rel=1e-9)


@pytest.mark.parametrize("gas", ["isothermal", "adiabatic"])
def test_hydrostatic_counts_the_centrifugal_force(gas):
    held = {"hydrostatic": {"value": 1, "at": 1}}
    initial = {"velocity_phi": "0.9 / sqrt(r)"}
    initial |= {"density": held} if gas == "isothermal" else {"density": "1/r", "pressure": held}
    physics = {"physics.sound_speed": 0.3 if gas == "isothermal" else None}
    last = hydro.run("keplerian_disc", {"initial": initial, "exact": None, "time.end": 5} | physics)
    assert abs(last["velocity_r"]).max() < 1e-12
    if gas == "isothermal":
        assert last["density"] == pytest.approx(np.exp(0.19 / 0.09 * (1 / last["r"] - 1)), rel=0.02)


def test_a_disc_that_pressure_helps_to_hold_converges():
    cases = ({"mesh.r.cells": n, "parameters.c": 0.2, "time.end": 5} for n in (64, 128))
    assert order(*(l1_error("keplerian_disc", case) for case in cases)) > 1.8


def test_a_cold_ring_swings_at_the_epicyclic_frequency():
    """Nothing but the orbit limits the step. At r = 1, κ = Ω = 1."""
    overrides = {"parameters.c": 1e-4, "initial.velocity_r": "1e-6 * exp(-((r - 1) / 0.2)^2)"}
    simulation = finished("keplerian_disc", UNIFORM | overrides | {"time.end": np.pi})
    last = simulation.view()
    exact = 1e-6 * np.exp(-(((last["r"] - 1) / 0.2) ** 2)) * np.cos(np.pi * last["r"] ** -1.5)
    assert last["velocity_r"] == pytest.approx(exact, abs=1e-8)


def test_cold_gas_falls_without_a_ring_where_pressure_could_no_longer_hold_it():
    """A steady wind into a point mass, with g Δr passing 2c² on the way."""
    flow = {"density": "1 / (r * sqrt(2/r))", "velocity_r": "-sqrt(2/r)"}
    overrides = {"initial": flow, "exact": None, "mesh.r.boundary": {"state": flow}, "time.end": 5}
    last = hydro.run("keplerian_disc", overrides | {"parameters.c": 0.1})
    wiggles = np.diff(np.log(last["density"]), 3)
    assert abs(wiggles[3:-3]).max() < 1e-3


def test_an_outflow_side_that_must_hold_up_a_disc_gets_a_warning():
    overrides = {"initial.density": {"hydrostatic": {"value": 1, "at": 1}}, "exact": None}
    for side, count in (("outflow", 1), ("fixed", 0)):
        simulation = hydro.Simulation("keplerian_disc", overrides | {"mesh.r.boundary": side})
        assert sum("unstable" in warning for warning in simulation.warnings) == count
