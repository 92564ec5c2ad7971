"""Several materials on the fixed mesh."""

import numpy as np
import pytest
from support import assert_same_bits, box, finished, history, l1_error, label, long, order

import hydro

WATER = {"gamma": 4.4, "stiffness": 6e8}
# Van der Waals' gas, with a constant that keeps its energy positive.
DENSE = {
    "pressure": "density * temperature / (1 - 0.02 * density) - 0.01 * density^2",
    "energy": "3 * temperature - 0.01 * density + 1",
}


def drop(cells, end, matter, density, pressure=1, speed=1, **sections):
    """A ball that a uniform flow carries through a periodic box."""
    axes = "xyz"[: len(cells)]
    ball = " + ".join(f"{axis}^2" for axis in axes) + " < 0.25^2"
    initial = {"density": f"where(fraction_drop, {density}, 1)", "pressure": pressure}
    initial |= {f"velocity_{a}": speed * v for a, v in zip(axes, (1, -2, 1), strict=False)}
    setup = box(cells, initial, end / speed, **sections)
    setup["physics"] = setup.get("physics", {}) | {"materials": {"drop": matter | {"where": ball}}}
    return setup


def conserving(setup, overrides=None):
    simulation = hydro.Simulation(setup, overrides)
    before = simulation.solver.totals()
    simulation.advance()
    after, last = simulation.solver.totals(), simulation.view()
    for name in (name for name in before if name.startswith("mass") or name == "energy"):
        assert after[name] == pytest.approx(before[name], rel=1e-12), name
    fractions = [last[name] for name in last if name.startswith("fraction")]
    assert np.min(fractions) >= 0 and np.sum(fractions, axis=0).max() <= 1 + 1e-15
    assert not after["floored_cells"]
    return simulation


def mixed_cells(snapshot):
    return (abs(snapshot["fraction_drop"] - 0.5) < 0.45).sum()


@pytest.mark.parametrize(
    "scheme",
    [
        {},
        {"integrator": "rk2"},
        {"reconstruction": "ppm"},
        {"reconstruction": "weno5", "characteristic": True},
    ],
    ids=label,
)
def test_an_interface_travels_far_and_disturbs_nothing(scheme):
    last = conserving(drop([100], 20, {"gamma": 1.1}, 10, scheme=scheme)).view()
    assert abs(last["pressure"] - 1).max() < 1e-12 and abs(last["velocity_x"] - 1).max() < 1e-12
    assert mixed_cells(last) <= 2 * 4
    assert abs(last["fraction_drop"] - (abs(last["x"]) < 0.25)).sum() < 2.5


@pytest.mark.parametrize("speed", [0.3, 30])
@pytest.mark.parametrize("cells", [[48, 48], long([32, 32, 32])], ids=len)
def test_a_ball_stays_round(cells, speed):
    setup = drop(cells, 1, {"gamma": 3, "stiffness": 2}, 5, speed=speed)
    first, last = hydro.Simulation(setup).snapshot(), conserving(setup).view()
    assert abs(last["pressure"] - 1).max() < 1e-12 * (1 + speed**2)
    assert abs(last["velocity_y"] / speed + 2).max() < 1e-12
    radius = np.sqrt(sum(last[axis] ** 2 for axis in "xyz"[: len(cells)]))
    is_mixed = abs(last["fraction_drop"] - 0.5) < 0.4
    assert abs(radius[is_mixed] - 0.25).max() < 2.5 / cells[0]
    assert last["fraction_drop"].sum() == pytest.approx(first["fraction_drop"].sum(), rel=1e-12)


@pytest.mark.parametrize("speed", [100, 400, 500, 700, 1200, 3000])
@pytest.mark.parametrize("cells", [[100], [32, 32]], ids=len)
@pytest.mark.parametrize(
    "matter", [(WATER, 1000), ({"gamma": 4, "stiffness": 3e10}, 8900)], ids=["water", "copper"]
)
def test_a_liquid_moves_through_air_to_the_round_off_of_its_stiffness(matter, cells, speed):
    last = conserving(drop(cells, 1, *matter, 1e5, speed)).view()
    stiffness = matter[0]["stiffness"] + matter[1] * speed**2
    assert abs(last["pressure"] - 1e5).max() < 1e-12 * stiffness
    assert abs(last["velocity_x"] / speed - 1).max() < 1e-9


def test_a_snapshot_cannot_give_mixed_cells():
    hydro.run("water_air_tube", output="run", plot=False)
    with pytest.raises(hydro.SetupError, match="hydro restart"):
        hydro.Simulation("water_air_tube", {"initial": {"file": "run/snapshot_00001.h5"}})


def test_a_material_with_formulas_keeps_its_interface_in_balance():
    last = conserving(drop([64], 1, {"equation_of_state": DENSE}, 10)).view()
    assert abs(last["pressure"] - 1).max() < 1e-10
    inside = last["fraction_drop"] > 1 - 1e-6
    assert inside.any() and last["temperature"][inside] == pytest.approx(2 * 0.8 / 10, rel=1e-3)


def test_three_materials_meet_and_add_up_to_one():
    materials = {
        "a": {"gamma": 3, "where": "x^2 + y^2 < 0.04"},
        "b": {"gamma": 1.2, "where": "y < 0"},
    }
    initial = {"density": "1 + 9 * fraction_a + fraction_b", "pressure": "1 + 30 * (abs(x) > 0.4)"}
    last = conserving(box([48, 48], initial, 0.3, "wall", physics={"materials": materials})).view()
    assert (last["fraction_a"] * last["fraction_b"]).max() > 0.1
    assert abs(last["density"] - last["density"][::-1]).max() < 1e-9


@pytest.mark.full
def test_a_field_and_an_adaptive_mesh_leave_the_interface_in_balance():
    setup = drop([32, 32], 0.2, {"gamma": 3, "stiffness": 2}, 1, physics={"equations": "mhd"})
    setup["initial"] |= {"magnetic_field_x": 0.5, "magnetic_field_z": 1}
    setup["mesh"]["refinement"] = {"levels": 2, "block": 8}
    last = conserving(setup).view()
    assert abs(last["pressure"] - 1).max() < 1e-11
    assert (last["level"][abs(last["fraction_drop"] - 0.5) < 0.4] == 2).all()


@pytest.mark.parametrize("method", ["eulerian", "lagrangian"])
@pytest.mark.parametrize(
    "matter", [{"gamma": 3, "stiffness": 4}, {"equation_of_state": DENSE}], ids=len
)
def test_a_tube_of_two_materials_converges(matter, method):
    case = {"physics.materials.driver": matter | {"where": "x < 0.5"}, "scheme.method": method}
    case |= {"initial.density": "where(x < 0.5, 5, 0.125)", "time.end": 0.1}
    errors = [
        l1_error("two_gamma_tube", case | {"mesh.x.cells": n}, "pressure") for n in (128, 512)
    ]
    assert order(*errors) / 2 > 0.8 and errors[1] < 5e-3


@pytest.mark.parametrize("method", ["eulerian", "lagrangian"])
def test_water_bears_tension(method):
    initial = {"density": 1000, "pressure": 1e5, "velocity_x": "50 * sign(x)"}
    physics = {"materials": {"water": WATER | {"where": 1}}}
    setup = box([200], initial, 1.5e-4, "outflow", physics=physics, scheme={"method": method})
    simulation = finished(setup)
    speed = np.sqrt(4.4 * (6e8 + 1e5) / 1000)
    star = (6e8 + 1e5) * (1 - 1.7 * 50 / speed) ** (4.4 / 1.7) - 6e8
    assert simulation.view()["pressure"][80:120] == pytest.approx(star, rel=5e-3)
    assert not simulation.solver.totals()["fallback_cells"]


def test_a_shock_in_water_collapses_a_bubble_of_air():
    """Bourne and Field's (1992) cavity, under 1.9 GPa."""
    setup = {
        "physics": {"materials": {"water": WATER | {"where": "hypot(r, z) > 3e-3"}}},
        "mesh": {
            "geometry": "cylindrical",
            "r": {"range": [0, 8e-3], "cells": 48, "boundary": "wall"},
            "z": {"range": [-12e-3, 12e-3], "cells": 144, "boundary": "wall"},
        },
        "initial": {
            "density": "where(z < -4e-3, 1323.65, where(fraction_water, 1000, 1))",
            "velocity_z": "681.58 * (z < -4e-3)",
            "pressure": "where(z < -4e-3, 1.9e9, 1e5)",
        },
        "time": {"end": 3.5e-6},
    }
    first, last = hydro.Simulation(setup).snapshot(), conserving(setup).view()
    before, after = (((1 - one["fraction_water"]) * one["volume"]).sum() for one in (first, last))
    assert after < 0.1 * before and last["pressure"].max() > 2e9


def test_what_flows_in_is_the_material_of_that_place():
    state = {"density": "where(fraction_jet, 0.1, 1)", "velocity_x": 2, "pressure": 1}
    physics = {"materials": {"jet": {"gamma": 5 / 3, "where": "x < -0.5"}}}
    last = hydro.run(box([64], state, 0.25, [{"state": state}, "diode"], physics=physics))
    assert last["fraction_jet"].mean() == pytest.approx(0.5, rel=1e-9)
    assert abs(last["pressure"] - 1).max() < 1e-12


@pytest.mark.parametrize("method", ["eulerian", "lagrangian"])
def test_a_sea_lies_still_under_its_air(method):
    initial = {
        "density": "where(fraction_sea, 1000, 1.2)",
        "pressure": {"hydrostatic": {"value": 1e5, "at": 100}},
    }
    physics = {"gravity": {"x": -9.81}, "materials": {"sea": WATER | {"where": "x < 0"}}}
    setup = box([40], initial, 1, "wall", (-100, 100), physics=physics, scheme={"method": method})
    assert abs(hydro.run(setup)["velocity_x"]).max() < 1e-9


@pytest.mark.parametrize("method", ["eulerian", "lagrangian"])
def test_heat_is_conducted_between_materials_and_given_to_one(method):
    materials = {"helium": {"gamma": 5 / 3, "mean_molecular_weight": 4, "where": "x < 0"}}
    physics = {"mean_molecular_weight": 29, "materials": materials, "conductivity": 3e4}
    physics["heating"] = "1e7 * fraction_helium * (t < 0.002)"
    setup = box(
        [24], {"pressure": 1e5, "temperature": 300}, 0.06, "wall", physics=physics, units="si"
    )
    last = finished(setup, {"scheme.method": method}).view()
    mass, gas_constant = last["density"] * last["volume"], 1.380649e-23 / 1.67262192e-27
    helium = 0.5 * 1e5 * 4 / (gas_constant * 300)
    assert mass.sum() == pytest.approx(helium * (1 + 29 / 4), rel=1e-6)
    # The helium swells as it is heated, so it takes a little more than 1e4 J, of which a part
    # is left in sound.
    assert last["temperature"].mean() == pytest.approx(300 * (1 + 1e4 / 2e5), abs=1.5)


def test_a_restart_changes_no_bit_and_the_history_has_each_mass():
    setup = drop([24, 20], 0.2, {"equation_of_state": DENSE}, 10, output={"every": 0.1})
    setup["initial"]["pressure"] = "1 + 3 * (x > 0.3)"
    hydro.run(setup, {"time.end": 0.1}, output="run", plot=False)
    assert_same_bits(hydro.restart("run", {"time.end": 0.2}), hydro.run(setup))
    assert np.ptp(history("run")["mass_drop"]) < 1e-14
    assert {"fraction_drop", "sound_speed", "temperature"} <= set(hydro.load("run"))


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"scheme.flux": "hlle"}, "smear the interfaces"),
        ({"scheme.flux": "godunov"}, "needs an ideal gas"),
        ({"physics.frozen": "velocity"}, "does not go with materials"),
        ({"physics.materials.water.gamma": None}, "this key or equation_of_state"),
        ({"physics.materials.water.equation_of_state": "hydrogen"}, "Keep one"),
        ({"initial.fraction_water": 0.5}, "unknown key"),
        ({"initial.tracers.water": 1}, "No tracer may have it"),
        ({"physics.conductivity": 1}, "mean_molecular_weight"),
    ],
)
def test_refusals(overrides, words):
    with pytest.raises(hydro.SetupError, match=words):
        hydro.Simulation("water_air_tube", overrides)


@pytest.mark.parametrize(("outside", "warned"), [(1.1, False), (10, True)])
def test_a_bubble_that_is_much_compressed_gets_a_warning(outside, warned, caplog):
    water = {"where": "r > 1", "gamma": 4.4, "stiffness": 6000}
    pressure = f"where(r > 1, {outside} - {outside - 1} / r, 1)"
    setup = {
        "physics": {"gamma": 1.4, "materials": {"water": water}},
        "mesh": {"geometry": "spherical", "r": {"range": [0, 10], "cells": 200}},
        "initial": {"density": "where(r > 1, 1, 1e-3)", "pressure": pressure},
        "time": {"end": 0.3},
    }
    hydro.run(setup)
    assert ("keeps too much of its volume" in caplog.text) == warned
