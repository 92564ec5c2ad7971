import itertools

import numpy as np
import pytest
from support import MAIN_SCHEMES, box, finished, l1_error, label, order

import hydro

SCHEMES = [*MAIN_SCHEMES, {"limiter": "superbee"}, {"flux": "lax_friedrichs"}]


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
@pytest.mark.parametrize("cells", [[200], [40, 30], [12, 12, 12]], ids=str)
def test_tracers_keep_their_bounds_and_mass_and_change_nothing_else(cells, scheme):
    gas = {
        "density": "2 + sign(x)",
        "pressure": "1 + 30*(abs(x) < 0.1)",
        "velocity_x": 6,
        "velocity_y": "5 + x",
    }
    tracers = {"dye": "noise() > 0", "age": "5 + 2*noise()", "one": 1}
    simulation = hydro.Simulation(box(cells, gas | {"tracers": tracers}, 0.2, scheme=scheme))
    first, before = simulation.snapshot(), simulation.solver.totals()
    for _ in range(30):
        simulation.step()
        for name in tracers:
            now = simulation.view()[name]
            assert first[name].min() - 2e-15 <= now.min() and now.max() <= first[name].max() + 2e-15
    simulation.advance(0.3)
    after = simulation.solver.totals()
    assert after["floored_cells"] == 0
    for name in tracers:
        assert after[f"mass_{name}"] == pytest.approx(before[f"mass_{name}"], rel=1e-13)
    plain = hydro.Simulation(box(cells, gas, 0.2, scheme=scheme))
    for _ in range(30):
        plain.step()
    plain.advance(0.3)
    assert np.array_equal(plain.view()["density"], simulation.view()["density"])


@pytest.mark.parametrize("scheme", MAIN_SCHEMES[:2], ids=label)
def test_a_smooth_tracer_converges(scheme):
    initial = {
        "density": 1,
        "pressure": 1,
        "velocity_x": 1,
        "velocity_y": -2,
        "tracers": {"dye": "sin(2*pi*(x + y))"},
    }
    setups = (
        box([n, n], initial, 0.3, scheme=scheme, exact={"dye": "sin(2*pi*(x + y + t))"})
        for n in (48, 96)
    )
    assert order(*(l1_error(setup, field="dye") for setup in setups)) > 1.8


def test_a_boundary_brings_in_its_own_tracer():
    flow = {"density": 1, "pressure": 1, "velocity_x": 2}
    sides = [{"state": flow | {"tracers": {"dye": 3}}}, "outflow"]
    simulation = finished(box([100], flow | {"tracers": {"dye": 0}}, 0.2, sides))
    assert simulation.solver.totals()["mass_dye"] == pytest.approx(1.2)
    assert simulation.view()["dye"].max() <= 3


def fractions(**tracers):
    return {"density": 1, "pressure": 1, "velocity_x": 1, "tracers": tracers}


@pytest.mark.parametrize("scheme", SCHEMES[:3], ids=label)
def test_each_set_of_fractions_keeps_its_sum_and_other_tracers_are_left_alone(scheme):
    odd = {"dye": "abs(x) < 0.2", "age": "x^2"}
    first = {"a": "x < -0.1", "b": "-0.1 <= x < -0.05", "c": "x >= -0.05"}
    second = {"h": "0.5 + 0.2 * sin(2*pi*x)", "trace": "1e-9 * (x > 0)", "he": "0.2 * (x > 0.3)"}
    second["rest"] = "1 - " + " - ".join(f"({text})" for text in second.values())
    mixed, alone = (
        hydro.run(box([100], fractions(**tracers), 1, scheme=scheme))
        for tracers in ({"dye": odd["dye"], **second, "age": odd["age"], **first}, odd)
    )
    for names in (first, second):
        assert sum(mixed[name] for name in names) == pytest.approx(1, abs=1e-13)
    assert mixed["b"].max() > 0.6 and mixed["b"].mean() == pytest.approx(0.05, rel=1e-13)
    assert all(np.array_equal(mixed[name], alone[name]) for name in odd)


def test_fractions_that_only_flow_in_keep_their_sum():
    inflow = fractions(a=0, b="sin(30*t) > 0", c="sin(30*t) <= 0", dye="sin(11*t)^2")
    sides = [{"state": inflow | {"velocity_x": 2}}, "outflow"]
    last = hydro.run(box([100], fractions(a=1, b=0, c=0, dye=0), 0.4, sides))
    assert last["a"] + last["b"] + last["c"] == pytest.approx(1, abs=1e-13)
    assert min(last[name].max() for name in "abc") > 0.9


def test_smooth_fractions_converge():
    waves = {"a": "0.3 + 0.2 * sin(2*pi*x)", "b": "0.3 + 0.2 * cos(4*pi*x)"}
    initial = fractions(**waves, c=f"1 - ({waves['a']}) - ({waves['b']})")
    setups = (box([n], initial, 1, exact={"a": waves["a"]}) for n in (128, 256))
    assert order(*(l1_error(setup, field="a") for setup in setups)) > 1.8


def test_sets_that_share_a_tracer_get_a_warning(caplog):
    initial = fractions(a="x < 0", b="0 <= x < 0.2", c="x >= 0.2", not_a="x >= 0")
    hydro.Simulation(box([20], initial, 1))
    assert "a, not_a will drift from one" in caplog.text


@pytest.mark.full
def test_lecoanets_billows_converge():
    """With their dye, at a Reynolds number that these meshes resolve."""
    changes = {"parameters.reynolds": 3e3, "time.end": 3, "output": None}
    runs = [
        hydro.run("lecoanet_kelvin_helmholtz", changes | {"mesh.x.cells": n, "mesh.y.cells": 2 * n})
        for n in (64, 128, 256)
    ]
    errors = [
        abs(fine["dye"].reshape(-1, 2, len(fine["dye"]), 2).mean((1, 3)) - coarse["dye"]).mean()
        for coarse, fine in itertools.pairwise(runs)
    ]
    assert abs(runs[-1]["velocity_y"]).max() > 0.3
    assert errors[1] < errors[0] / 3.2


def test_diffusing_tracers_keep_their_sum_where_gas_leaves_a_stretched_mesh_supersonically():
    tracers = {"one": "0.5 + 0.4 * sin(9*x)", "rest": "0.5 - 0.4 * sin(9*x)"}
    setup = {
        "physics": {"tracer_diffusivity": 0.01},
        "mesh": {"x": {"range": [1, 2], "cells": 32, "spacing": "log"}},
        "initial": {"density": "x^3", "pressure": 1, "velocity_x": 3, "tracers": tracers},
        "time": {"end": 0.1},
    }
    last = hydro.run(setup)
    assert last["one"] + last["rest"] == pytest.approx(1, abs=1e-13)
