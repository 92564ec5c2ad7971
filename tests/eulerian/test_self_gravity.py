"""Momentum, cold collapse, and the warnings of known weaknesses."""

import numpy as np
import pytest
from support import MAIN_SCHEMES, box, cli, finished, label, summary

import hydro


@pytest.mark.parametrize(
    ("cells", "equations", "scheme"),
    [
        *(([32], "euler", s) for s in (*MAIN_SCHEMES[:2], {"reconstruction": "constant"})),
        ([16, 12], "mhd", {}),
        ([8, 10, 6], "euler", {}),
    ],
    ids=str,
)
def test_a_box_does_not_accelerate_itself(cells, equations, scheme):
    initial = {"density": "1 + 0.1 * cos(2*pi*x) + 0.1 * noise()", "pressure": 1, "velocity_x": 1}
    initial |= {"velocity_y": -2} | ({"magnetic_field_y": 0.3} if equations == "mhd" else {})
    physics = {"equations": equations, "gamma": 5 / 3, "self_gravity": {"G": 10}}
    simulation = hydro.Simulation(box(cells, initial, 2, physics=physics, scheme=scheme))
    before = simulation.solver.totals()
    simulation.advance()
    after = simulation.solver.totals()
    assert np.ptp(simulation.view()["density"]) > 1
    for name in ("momentum_x", "momentum_y", "momentum_z"):
        assert after[name] == pytest.approx(before[name], abs=1e-12)


def test_thin_gas_beside_a_moving_body_falls_no_faster_than_free():
    initial = {"density": "1e-8 + (abs(x) < 0.1)", "pressure": 1e-9, "velocity_x": 3}
    simulation = hydro.Simulation(box([64], initial, 1, physics={"self_gravity": {"G": 1}}))
    elapsed = simulation.step()
    last = simulation.view()
    assert abs(last["velocity_x"] - 3)[last["density"] < 1e-7].max() < 2 * np.pi * 0.2 * elapsed


def cold_wave(cells, pressure, **sections):
    phase = f"2*pi*({' + '.join('xyz'[: len(cells)])})"
    initial = {"density": f"1 + 1e-6 * cos({phase})", "pressure": pressure}
    physics = {"gamma": 5 / 3, "self_gravity": {"G": "1/(4*pi)"}}
    return box(cells, initial, 8, extent=(0, 1), physics=physics, **sections)


@pytest.mark.parametrize("scheme", MAIN_SCHEMES[:2], ids=label)
@pytest.mark.parametrize("max_step", [None, 0.05])
@pytest.mark.parametrize(
    ("cells", "pressure"),
    [([64], 1e-9), ([64], 1e-6), ([64], 4e-5), ([64], 1e-4), ([48, 48], 1e-6)],
)
def test_a_cold_wave_grows_at_the_rate_of_free_fall(cells, pressure, max_step, scheme):
    last = hydro.run(cold_wave(cells, pressure, scheme=scheme), {"time.max_step": max_step})
    phase = 2 * np.pi * sum(last[axis] for axis in last.nodes)
    mode = 2 * ((last["density"] - 1) * np.cos(phase)).mean()
    rate = np.sqrt(1 - 5 / 3 * pressure * len(cells) * (2 * np.pi) ** 2)
    assert mode == pytest.approx(1e-6 * np.cosh(8 * rate), rel=0.1)


@pytest.mark.parametrize(("cells_per_length", "warned"), [(3.9, True), (4.1, False)])
def test_an_unresolved_jeans_length_gets_a_warning(cells_per_length, warned, caplog):
    pressure = (cells_per_length / 64 / (2 * np.pi)) ** 2 * 3 / 5
    hydro.run(cold_wave([64], pressure), {"time.end": 1})
    assert caplog.text.count("Jeans length is under four cells") == warned


def test_a_collapse_warns_when_it_gets_there():
    overrides = {"physics.gamma": None, "physics.sound_speed": 1, "parameters.amplitude": 0.1}
    overrides |= {"initial.pressure": None, "parameters.G": 30, "mesh.x.cells": 32, "exact": None}
    (warning,) = finished("jeans", overrides).warnings.values()
    assert "Jeans" in warning and "t = 0 " not in warning


@pytest.mark.parametrize("geometry", ["spherical", "cylindrical"])
@pytest.mark.parametrize("pressure", [1e-9, 1e-5, 6e-5, 1e-4, 2.2e-4, 1e-2])
def test_ejecta_are_right_or_the_run_warns(geometry, pressure):
    setup = {
        "physics": {"gamma": 5 / 3},
        "mesh": {"geometry": geometry, "r": {"range": [0, 1], "cells": 200}},
        "initial": {"density": 1, "velocity_r": "r", "pressure": pressure},
        "time": {"end": 4},
    }
    simulation = finished(setup)
    exact = 5.0 ** (-3 if geometry == "spherical" else -2)
    error = abs(simulation.view()["density"][:20] / exact - 1).max()
    assert error < 0.17 or simulation.warnings
    assert error > 0.05 or not simulation.warnings


def test_a_warning_is_printed_once_and_kept_in_the_summary():
    printed = cli(
        "run",
        "noh",
        "mesh.r.cells=50",
        "mesh.centres=midpoints",
        "-o",
        "run",
        "--no-plot",
        "--quiet",
    ).err
    (warning,) = summary("run")["warnings"]
    assert printed.count(warning) == 1 and "beside r = 0" in warning
