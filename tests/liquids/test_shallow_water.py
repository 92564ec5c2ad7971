"""Shallow water against exact solutions."""

import numpy as np
import pytest
from scipy.optimize import brentq
from support import assert_same_bits, box, cli, finished, l1_error, long, order

import hydro


def water(cells, initial, end, boundary="wall", extent=(-1, 1), **physics):
    physics = {"equations": "shallow_water", "g": 9.81, **physics}
    return box(cells, initial, end, boundary, extent, physics=physics)


@pytest.mark.parametrize("limiter", ["mc", long("superbee"), long("minmod"), long("van_leer")])
@pytest.mark.parametrize("bottom", ["noise()", "sin(5*x) * cos(4*y) + 0.4 * (x > 0.3)"])
def test_a_lake_with_islands_stays_at_rest(bottom, limiter):
    setup = water([37, 30], {"surface": 0.3}, 5, bottom=bottom)
    first, last = hydro.Simulation(setup).snapshot(), hydro.run(setup, {"scheme.limiter": limiter})
    assert 0.1 < (first["depth"] == 0).mean() < 0.9 and last.step > 500
    assert abs(last["depth"] - first["depth"]).max() < 1e-14
    assert abs(last["depth"] * np.hypot(last["velocity_x"], last["velocity_y"])).max() < 1e-13


@pytest.mark.parametrize(
    "initial",
    [
        {"depth": "where(x < 0, 1, 0.1)"},
        {"depth": "where(x < 0, 1, 0)"},
        {"depth": "where(x < 0, 0, 1)", "velocity_x": "where(x < 0, 0, 1)"},
        {"depth": 0.1, "velocity_x": "3 * sign(x)", "velocity_y": "x > 0"},  # the middle runs dry
        {"depth": "where(x < 0, 1, 0.5)", "velocity_x": "-2 * sign(x)"},
    ],
)
def test_dam_breaks_converge_with_no_negative_depth(initial):
    def watch(simulation):
        assert simulation.view()["depth"].min() >= 0

    hydro.run("dam_break", {"initial": initial}, callback=watch)
    errors = (
        l1_error("dam_break", {"initial": initial, "mesh.x.cells": n}, "depth") for n in (200, 3200)
    )
    assert order(*errors) / 4 > 0.85


def test_the_exact_dam_break_is_ritters():
    ritter = {"depth": "clip(2 * sqrt(9.81) - x / t, 0, 3 * sqrt(9.81))^2 / (9 * 9.81)"}
    errors = (
        l1_error("dam_break", {"parameters.ahead": 0, "exact": one}, "depth")
        for one in ("riemann", ritter)
    )
    assert next(errors) == pytest.approx(next(errors), rel=0.02)


@pytest.mark.full
def test_smooth_flow_with_every_force_converges_at_second_order():
    initial = {"surface": "1 + 0.1 * sin(pi*x) * cos(pi*y)", "velocity_x": "1 + 0.2 * sin(pi*y)"}
    initial["tracers"] = {"dye": "sin(pi*(x + y))"}
    forces = {"coriolis": "2 + sin(pi*y)", "friction": {"manning": 0.2, "drag": 0.3, "rate": 0.5}}
    setup = water([1, 1], initial, 0.15, "periodic", bottom="0.2 * cos(pi*x)", **forces)
    orders = hydro.converge(setup, [64, 128, 256]).orders
    assert min(orders[name][0] for name in ("depth", "velocity_x", "velocity_y", "dye")) > 1.8


def test_a_discharge_over_a_bump_keeps_bernoullis_head():
    sides = [{"state": {"velocity_x": "4.42 / depth"}}, {"state": {"surface": 2}}]
    bump = "max(0.2 - 0.05 * (x - 10)^2, 0)"
    last = hydro.run(water([250], {"surface": 2}, 400, sides, (0, 25), bottom=bump))
    head = 2 + 4.42**2 / (2 * 9.81 * 4)
    exact = [
        brentq(lambda h, b=b: h + b + 4.42**2 / (2 * 9.81 * h * h) - head, 1.3, 3)
        for b in last["bottom"]
    ]
    assert abs(last["depth"] - exact).mean() < 2e-4


@pytest.mark.parametrize("depth", [1, 1e-4])
def test_flow_down_a_slope_has_mannings_speed_however_stiff(depth):
    forces = {"bottom": "-0.01 * x", "friction": {"manning": 0.1}}
    last = hydro.run(water([200], {"depth": depth}, 100, "outflow", (-2e3, 2e3), **forces))
    assert last["velocity_x"][100] == pytest.approx(depth ** (2 / 3), rel=1e-3)


@pytest.mark.full
@pytest.mark.parametrize("bottom", ["-0.1 * (x > 0.95)", "0.3 * noise()", "-0.2 * x^2"])
def test_a_lake_does_not_run_out_through_outflow_sides(bottom):
    last = hydro.run(
        water([40], {"surface": "1 + 1e-4 * exp(-20 * x^2)"}, 100, "outflow", bottom=bottom)
    )
    assert abs(last["surface"] - 1).max() < 1e-4


@pytest.mark.full
@pytest.mark.parametrize(("depth", "slope"), [(1, 1e-3), (0.01, 0.05)])
def test_a_river_between_a_discharge_and_a_depth_is_uniform_and_outflow_is_warned_of(depth, slope):
    speed = depth ** (2 / 3) * slope**0.5 / 0.03
    sides = [{"state": {"velocity_x": f"{speed * depth} / depth"}}, {"state": {"depth": depth}}]
    forces = {"bottom": f"-{slope} * x", "friction": {"manning": 0.03}}
    setup = water([50], {"depth": depth, "velocity_x": speed}, 200, sides, (0, 100), **forces)
    assert hydro.run(setup)["depth"] == pytest.approx(depth, rel=1e-3)
    assert "holds back" in " ".join(finished(setup, {"mesh.x.boundary.1": "outflow"}).warnings)


@pytest.mark.full
@pytest.mark.parametrize(
    ("state", "depth", "discharge"),
    [({"velocity_x": "1 / depth"}, 1e-4, 1), ({"surface": 1}, 0, 9.81**0.5)],  # the critical one
)
def test_a_side_floods_the_land_at_its_rate(state, depth, discharge):
    setup = water([800], {"depth": depth}, 10, [{"state": state}, "wall"], (0, 200))
    assert finished(setup).solver.totals()["mass"] == pytest.approx(10 * discharge, rel=0.05)


def test_an_inertial_oscillation_keeps_its_size_and_turns_clockwise():
    last = hydro.run(
        water([8], {"depth": 1, "velocity_x": 1}, 20.5 * np.pi, "periodic", coriolis=1)
    )
    assert np.hypot(last["velocity_x"], last["velocity_y"]) == pytest.approx(1, abs=1e-12)
    assert last["velocity_y"] == pytest.approx(-1, abs=1e-3)


@pytest.mark.full
def test_a_geostrophic_current_between_walls_stays():
    initial = {"depth": "2 - 0.5 * y / 9.81", "velocity_x": 0.5}
    last = hydro.run(water([8, 16], initial, 10, coriolis=1), {"mesh.x.boundary": "periodic"})
    assert abs(last["velocity_x"] - 0.5).max() < 1e-12 and abs(last["velocity_y"]).max() < 1e-12


@pytest.mark.full
def test_a_flood_over_rough_land_is_no_faster_than_its_fall():
    land = "0.05 * noise() - 0.5 * x + 0.2 * sin(6*y)"
    simulation = hydro.Simulation(water([96, 64], {"depth": "0.2 * (x < -0.7)"}, 8, bottom=land))
    before, fastest = simulation.solver.totals(), 0
    while simulation.time < 8:
        simulation.step()
        now = simulation.view()
        fastest = max(fastest, np.hypot(now["velocity_x"], now["velocity_y"]).max())
    after = simulation.solver.totals()
    assert fastest < 1.3 * np.sqrt(2 * 9.81 * (np.ptp(now["bottom"]) + 0.4))
    assert after["mass"] == pytest.approx(before["mass"], rel=1e-13)
    assert after["energy"] < before["energy"]


@pytest.mark.full
def test_a_bottom_from_a_file_is_kept_with_the_run(tmp_path):
    np.save("bed.npy", np.random.default_rng(0).random((20, 16)))
    setup = water([20, 16], {"surface": "0.7 + 0.2 * x"}, 0.2, bottom={"file": "bed.npy"})
    setup["output"] = {"every": 0.1}
    whole = hydro.run(setup)
    hydro.run(setup, {"time.end": 0.1}, output="run")
    (tmp_path / "bed.npy").unlink()
    assert_same_bits(hydro.restart("run", {"time.end": 0.2}), whole)
    assert_same_bits(hydro.run("run/setup.yaml"), whole)
    finer = finished(water([40, 32], {"file": "run"}, 1e-9, bottom={"file": "run"})).view()
    assert finer["depth"].mean() == pytest.approx(whole["depth"].mean(), rel=1e-12)
    cli("plot", "run", "-f", "surface,speed,vorticity,schlieren")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"initial.depth": "x"}, "must be 0 or more"),
        ({"initial.surface": 1}, "not both"),
        ({"initial": {"velocity_x": 1}}, "this key or surface is required"),
        ({"physics.gravity.x": 1}, "Give physics.g"),
        ({"physics.bottom": "x"}, "riemann holds with no bottom"),
        ({"physics.bottom": "depth", "exact": None}, "position alone"),
        ({"physics.friction.drag": "x", "exact": None}, "must be 0 or more"),
        ({"mesh.x.boundary": {"state": {"depth": -1}}}, "a depth of 0 or more"),
        (
            {"physics.equations": "euler", "initial": {"density": 1, "pressure": 1}},
            "needs physics.eq",
        ),
    ],
)
def test_mistakes_are_named(changes, words):
    with pytest.raises(hydro.SetupError, match=words):
        hydro.Simulation("dam_break", changes)
