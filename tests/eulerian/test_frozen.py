"""Frozen fields, the diode, and axes of one cell."""

import numpy as np
import pytest
from support import MAIN_SCHEMES, box, finished, l1_error, label, long, order

import hydro

REST = {"density": 1, "pressure": 1}


@pytest.mark.parametrize("scheme", [{}, *map(long, MAIN_SCHEMES[1:])], ids=label)
def test_zalesaks_disc_turns_and_stays_within_its_bounds(scheme):
    simulation = hydro.Simulation(
        "zalesak", {"scheme": scheme, "mesh.x.cells": 100, "mesh.y.cells": 100}
    )
    first = simulation.snapshot()
    simulation.advance(0.25)
    last = simulation.view()
    assert abs(last["dye"] - np.rot90(first["dye"])).sum() < 0.3 * first["dye"].sum()
    assert last["dye"].min() >= 0 and last["dye"].max() <= 1
    assert last["dye"].sum() == pytest.approx(first["dye"].sum(), rel=1e-6)
    for name in ("velocity_x", "velocity_y", "density"):
        assert last[name] == pytest.approx(first[name], abs=1e-14)
    assert (
        simulation.dt > 0.39 * 0.01 / np.pi / 2 and not simulation.solver.totals()["floored_cells"]
    )


@pytest.mark.parametrize("scheme", MAIN_SCHEMES[:2], ids=label)
def test_a_frozen_velocity_compresses_the_gas_and_the_field(scheme):
    """Under v = sin(2πx)/2π, tan(πx) grows as exp(t)."""
    initial = REST | {"velocity_x": "sin(2*pi*x) / (2*pi)", "magnetic_field_z": 1}
    setup = box(
        [32], initial, 0.5, physics={"equations": "mhd", "frozen": "velocity"}, scheme=scheme
    )
    setup["definitions"] = {"squeeze": "1 / (exp(t) * cos(pi*x)^2 + exp(-t) * sin(pi*x)^2)"}
    setup["exact"] = {
        "density": "squeeze",
        "pressure": "squeeze^gamma",
        "magnetic_field_z": "squeeze",
    }
    for name in setup["exact"]:
        errors = [l1_error(setup, {"mesh.x.cells": n}, name) for n in (32, 64)]
        assert errors[1] < 2e-3 and order(*errors) > 1.8


def test_a_frozen_shear_winds_up_a_field_with_no_divergence():
    initial = REST | {"velocity_x": "sin(2*pi*y)", "vector_potential_z": "cos(2*pi*x) / (2*pi)"}
    setup = box([32, 32], initial, 0.2, physics={"equations": "mhd", "frozen": ["velocity"]})
    setup["exact"] = {"magnetic_field_y": "sin(2*pi*(x - t * sin(2*pi*y)))"}
    meshes = ({"mesh.x.cells": n, "mesh.y.cells": n} for n in (32, 64))
    assert order(*(l1_error(setup, mesh, "magnetic_field_y") for mesh in meshes)) > 1.8
    assert finished(setup).solver.totals()["max_div_b"] < 1e-13


def test_a_frozen_outflow_thins_a_sphere():
    changes = {"physics.frozen": "velocity", "initial": REST | {"velocity_r": "r"}, "exact": None}
    last = hydro.run("sedov", changes | {"mesh.r.cells": 64, "mesh.r.boundary": "outflow"})
    assert last["density"][:40] == pytest.approx(np.exp(-3), rel=2e-3)
    assert last["pressure"][:40] == pytest.approx(np.exp(-4.2), rel=2e-3)


def test_gas_that_is_held_still_only_conducts():
    physics = {"gamma": 2, "frozen": ["velocity"], "conductivity": 0.01}
    simulation = finished(box([64], REST | {"pressure": "2 + sin(2*pi*x)"}, 2, physics=physics))
    last = simulation.view()
    assert (last["density"] == 1).all() and not last["velocity_x"].any() and simulation.steps < 30
    expected = 2 + np.exp(-0.08 * np.pi**2) * np.sin(2 * np.pi * last["x"])
    assert last["pressure"] == pytest.approx(expected, abs=1e-3)


def test_a_frozen_temperature_carries_isothermal_sound():
    wave = "1e-6 * sin(2*pi*(x - t))"
    initial = {"density": "1 + wave", "temperature": 1, "velocity_x": "wave"}
    setup = box([32], initial, 1, physics={"frozen": ["temperature"]}, definitions={"wave": wave})
    setup["exact"] = {"density": "1 + wave"}
    assert order(*(l1_error(setup, {"mesh.x.cells": n}) for n in (64, 128))) > 1.8


@pytest.mark.parametrize("frozen", ["density", "pressure", "velocity_z", "magnetic_field", "dye"])
def test_a_frozen_field_stays_while_the_others_change(frozen):
    changes = {"mesh.x.cells": 16, "mesh.y.cells": 16, "initial.tracers.dye": "sin(2*pi*x)"}
    changes |= {"physics.frozen": frozen, "physics.resistivity": 0.01, "physics.viscosity": 0.01}
    changes |= {"initial.velocity_z": "cos(2*pi*y)"}
    simulation = hydro.Simulation("orszag_tang", changes | {"physics.sources.mass": 0.1})
    first = simulation.snapshot()
    simulation.advance(0.05)
    for name in ("density", "pressure", "velocity_x", "velocity_z", "magnetic_field_x", "dye"):
        assert (abs(simulation.view()[name] - first[name]).max() < 1e-14) == name.startswith(frozen)


@pytest.mark.parametrize("scheme", MAIN_SCHEMES[:2], ids=label)
@pytest.mark.parametrize("physics", [{}, {"equations": "mhd"}, long({"sound_speed": 1})], ids=label)
def test_a_diode_lets_nothing_in(scheme, physics):
    initial = {"density": "1 + 0.5 * noise()", "velocity_x": "noise()", "velocity_y": "noise() - y"}
    initial |= {} if "sound_speed" in physics else {"pressure": 1}
    initial |= {"magnetic_field_x": 0.5} if "equations" in physics else {}
    setup = box(
        [12, 12], initial, 1, "diode", physics=physics | {"gravity": {"x": "-8*x", "y": "-8*y"}}
    )
    simulation, masses = hydro.Simulation(setup, {"scheme": scheme}), []
    while simulation.time < 1:
        masses.append(simulation.solver.totals()["mass"])
        simulation.step()
    assert np.diff(masses).max() < 1e-15
    leaky = {"scheme": scheme, "mesh.x.boundary": "outflow", "mesh.y.boundary": "outflow"}
    assert finished(setup, leaky).solver.totals()["mass"] > 1.5 * masses[0]


def test_a_diode_is_an_outflow_to_gas_that_leaves():
    changes = {"time.end": 0.4, "exact": None}
    free, valve = (
        hydro.run("sod", changes | {"mesh.x.boundary.1": b}) for b in ("outflow", "diode")
    )
    assert valve["density"] == pytest.approx(free["density"], rel=1e-12)


def test_a_nozzle_beside_a_diode_still_lets_its_gas_in():
    nozzle = {"state": REST | {"velocity_x": 5}, "where": "abs(y) < 0.25", "otherwise": "diode"}
    simulation = finished(box([16, 16], REST, 0.05, "wall"), {"mesh.x.boundary": [nozzle, "wall"]})
    assert simulation.solver.totals()["mass"] == pytest.approx(1 + 0.5 * 5 * 0.05, rel=0.01)


@pytest.mark.parametrize(
    ("name", "side", "method"),
    [
        *(("sod", side, "eulerian") for side in ("periodic", "outflow", "wall")),
        ("brio_wu", "periodic", "eulerian"),
        ("sod", "periodic", "lagrangian"),
    ],
)
def test_an_axis_of_one_cell_does_not_limit_the_step(name, side, method):
    changes = {"scheme.method": method, "initial.tracers.dye": "sin(9*x)", "exact": None}
    changes |= {"physics.conductivity": 1e-4} if method == "eulerian" else {}
    thin = {"range": [0, 1e-6], "cells": 1, "boundary": side}
    line, plane = hydro.run(name, changes), hydro.run(name, changes | {"mesh.y": thin})
    assert plane.step == pytest.approx(line.step, rel=0.05 * (method == "lagrangian"))
    # A field on faces, and a cell with four corners, are other schemes than those of a line.
    is_same = (name, method) == ("sod", "eulerian")
    for field in ("density", "dye"):
        assert abs(plane[field][:, 0] - line[field]).mean() < (1e-12 if is_same else 1e-3)


def test_gas_that_runs_into_the_walls_of_one_cell_still_does():
    thin = {"range": [0, 0.01], "cells": 1, "boundary": "wall"}
    last = hydro.run(box([4], REST | {"velocity_y": 0.1}, 0.1), {"mesh.y": thin})
    assert last.step > 10 and abs(last["velocity_y"]).max() < 1e-3


def test_a_component_along_the_mesh_is_not_frozen_alone():
    with pytest.raises(hydro.SetupError, match="Freeze the whole velocity"):
        hydro.Simulation("sod", {"physics.frozen": "velocity_x", "exact": None})
