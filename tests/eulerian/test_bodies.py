"""Solid bodies."""

import numpy as np
import pytest
from scipy.special import j0, jn_zeros
from support import assert_same_bits, box, cli, finished, history, l1_error, label, long, order

import hydro

BLAST = {"density": 1, "pressure": "1 + 100 * (hypot(x + 0.3, y - 0.1) < 0.1)"}
SHAPES = {"where": "hypot(x - 0.11, y) < 0.2", "distance": "hypot(x - 0.11, y) - 0.2"}


def with_bodies(setup, **bodies):
    setup["mesh"]["bodies"] = bodies
    return setup


@pytest.mark.parametrize(
    "scheme",
    [{}, {"reconstruction": "ppm"}, long({"reconstruction": "weno5", "flux": "hlle"})],
    ids=label,
)
def test_whole_cells_are_a_wall(scheme):
    initial = BLAST | {"velocity_x": "sin(9 * y)", "tracers": {"dye": "y^2"}}
    walled = box([24, 20], initial, 0.1, "wall", scheme=scheme)
    wider = with_bodies(
        box([24, 20], initial, 0.1, "wall", scheme=scheme), side={"where": "x < -0.5"}
    )
    wider["mesh"]["x"] |= {"range": [-1, 0.5], "cells": 36}
    wanted, found = hydro.run(walled), hydro.run(wider)
    assert (found["solid"] == (found["x"] < -0.5)).all() and found.step == wanted.step
    for name in wanted.fields:
        assert found[name][12:] == pytest.approx(wanted[name], rel=1e-9, abs=1e-10), name


@pytest.mark.parametrize("kind", SHAPES)
@pytest.mark.parametrize("cells", [[40, 36], long([20, 18, 16])], ids=len)
def test_a_blast_on_a_body_conserves_and_gives_it_the_momentum_that_the_gas_loses(cells, kind):
    shape = {kind: SHAPES[kind].replace("y)", "y, z)" if cells[2:] else "y)")}
    setup = with_bodies(box(cells, BLAST | {"tracers": {"dye": "y > 0"}}, 0.1), ball=shape)
    setup["output"] = {"history_every": 1}
    last, rows = hydro.run(setup, output="run", plot=False), history("run")
    for name in ("mass", "energy", "mass_dye"):
        assert np.ptp(rows[name]) < 1e-14 * rows[name][0]
    impulse = (rows["force_x_ball"][1:] * np.diff(rows["time"])).sum()
    assert impulse > 0 and impulse == pytest.approx(-rows["momentum_x"][-1], rel=1e-9)
    lining = rows["mass_in_bodies"][-1] if kind == "distance" else 0
    in_gas = (last["density"] * last["volume"] * (1 - last["solid"])).sum()
    assert in_gas + lining == pytest.approx(rows["mass"][-1], rel=1e-13)
    assert not rows["floored_cells"].any()


def test_the_cut_cells_have_the_bodys_volume():
    setup = with_bodies(
        box([24] * 3, {"density": 1, "pressure": 1}, 1), ball={"distance": "hypot(x, y, z) - 0.3"}
    )
    first = hydro.Simulation(setup).view()
    assert first["solid"].mean() == pytest.approx(4 / 3 * np.pi * 0.3**3, rel=0.015)


@pytest.mark.parametrize("slope", [0, 1e-3, 0.3, 1])
def test_a_flow_along_a_plane_stays_uniform_at_the_usual_step(slope):
    flow = {"density": 1, "pressure": 1, "velocity_x": 2, "velocity_y": 2 * slope}
    setup = box([32, 32], flow, 1, "fixed")
    plain = hydro.run(setup).step
    last = hydro.run(
        with_bodies(setup, floor={"distance": f"y - {slope} * x + 1e-7"}),
        {"mesh.x.boundary": [{"state": flow}, "outflow"], "mesh.y.boundary": "outflow"},
    )
    assert abs(last["pressure"] - 1).max() < 1e-9 and last.step <= 1.1 * plain


def test_sound_rings_in_a_round_cavity_at_bessels_frequency():
    k = jn_zeros(1, 1)[0] / 0.45
    wave = f"1e-6 * j0({k} * hypot(x, y))"
    setup = box(
        [32, 32], {"density": f"1 + {wave}", "pressure": f"1 / 1.4 + {wave}"}, 1.25 * 2 * np.pi / k
    )
    setup = with_bodies(setup, rock={"distance": "0.45 - hypot(x, y)"})
    setup["exact"] = {"density": f"1 + {wave} * cos({k} * t)"}
    errors = [l1_error(setup, {"mesh.x.cells": n, "mesh.y.cells": n}) for n in (64, 128)]
    assert order(*errors) > 0.8 and errors[1] < 0.05 * 1e-6 * abs(j0(k * 0.45))


@pytest.mark.parametrize("kind", SHAPES)
def test_an_atmosphere_stays_at_rest_round_a_body_and_buoys_it(kind):
    initial = {"density": 2, "pressure": {"hydrostatic": {"value": 10, "at": 0}}}
    setup = box([64, 64], initial, 0.2, "wall", physics={"gravity": {"y": -1}})
    simulation = finished(with_bodies(setup, ball={kind: SHAPES[kind]}))
    assert abs(simulation.view()["velocity_y"]).max() < 1e-13
    assert simulation.solver.totals()["force_y_ball"] == pytest.approx(2 * np.pi * 0.04, rel=0.02)


@pytest.mark.parametrize(
    "shape", [{"where": "abs(y) > 0.375"}, {"distance": "0.39 - abs(y)"}], ids=list
)
def test_poiseuilles_flow_and_its_drag(shape):
    height = 0.375 if "where" in shape else 0.39
    profile = f"1e-3 * max({height}^2 - y^2, 0) / 0.2"
    physics = {"viscosity": 0.1, "gravity": {"x": 1e-3}}
    setup = box([1, 32], {"density": 1, "pressure": 1, "velocity_x": profile}, 3, physics=physics)
    simulation = finished(
        with_bodies(setup, walls=shape | {"no_slip": True}), {"time.max_step": 2e-3}
    )
    assert simulation.view()["velocity_x"].max() == pytest.approx(5e-3 * height**2, rel=0.01)
    assert simulation.solver.totals()["force_x_walls"] == pytest.approx(2e-3 * height, rel=0.03)


def test_heat_flows_between_two_cylinders_as_the_logarithm():
    steady = "1 + 0.1 * log(max(hypot(x, y), 0.05) / 0.15) / log(3)"
    setup = box([48, 48], {"temperature": steady, "pressure": 1}, 0.2, physics={"conductivity": 1})
    inner = {"distance": "hypot(x, y) - 0.15", "temperature": 1}
    setup = with_bodies(
        setup, inner=inner, outer={"distance": "0.45 - hypot(x, y)", "temperature": 1.1}
    )
    last = hydro.run(setup)
    wanted = 1 + 0.1 * np.log(np.hypot(last["x"], last["y"]) / 0.15) / np.log(3)
    assert abs(last["pressure"] / last["density"] - wanted)[last["solid"] == 0].max() < 2.5e-3


@pytest.mark.parametrize("kind", SHAPES)
@pytest.mark.parametrize(
    ("geometry", "angle", "axis"), [("cylindrical", "phi", "x"), ("spherical", "theta", "z")]
)
def test_a_uniform_pressure_exerts_no_force_on_a_curved_mesh(geometry, angle, axis, kind):
    distance = f"sqrt(r^2 + 1 - 2 * r * cos({angle} - 0.9)) - 0.3"
    mesh = {"r": {"range": [0.5, 1.5], "cells": 32, "boundary": "wall"}, "geometry": geometry}
    mesh[angle] = {"range": [0.3, 1.5], "cells": 32, "boundary": "wall"}
    setup = {"mesh": mesh, "initial": {"density": 1, "pressure": 1}, "time": {"end": 0.01}}
    shape = {kind: distance + " < 0" * (kind == "where")}
    assert (
        abs(finished(with_bodies(setup, ball=shape)).solver.totals()[f"force_{axis}_ball"]) < 2e-3
    )


@pytest.mark.parametrize("kind", SHAPES)
@pytest.mark.full
def test_refinement_follows_the_surface_and_conserves(kind):
    setup = with_bodies(
        box([32, 32], BLAST, 0.04, output={"every": 0.02}), ball={kind: SHAPES[kind]}
    )
    setup["mesh"]["refinement"] = {"levels": 2, "block": 8}
    hydro.run(setup, {"time.end": 0.02}, output="run", plot=False)
    with pytest.raises(hydro.SetupError, match="shape of the bodies"):
        hydro.restart("run", {"mesh.refinement.levels": 3})
    last = hydro.restart("run", {"time.end": 0.04})
    assert_same_bits(last, hydro.run(setup))
    assert (last["level"][abs(np.hypot(last["x"] - 0.11, last["y"]) - 0.2) < 0.03] == 2).all()
    assert np.ptp(history("run")["energy"]) < 1e-13
    cli("plot", "run", "-f", "schlieren")


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ({"where": "x > 9"}, "covers no cell"),
        ({"distance": "min(x + 0.3, abs(y - 1/32) - 1e-3)"}, "thinner"),
        ({"distance": "abs(x - y) / sqrt(2) - 0.65 / 16"}, "thinner"),
    ],
)
def test_a_body_that_the_mesh_misses_is_named(shape, words):
    simulation = hydro.Simulation(with_bodies(box([16, 16], BLAST, 1, "wall"), plate=shape))
    assert words in "".join(simulation.warnings)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"physics.equations": "mhd"}, "do not go with"),
        ({"scheme.method": "lagrangian"}, "need scheme.method: eulerian"),
        ({"mesh.bodies.wedge.where": "x > 0"}, "give either"),
        ({"mesh.bodies.wedge.no_slip": True}, "without physics.viscosity"),
        ({"mesh.bodies.wedge.temperature": 1}, "without physics.conductivity"),
        ({"mesh.bodies.wedge.distance": "sqrt(x)"}, "not finite at x ="),
        ({"mesh.bodies.wedge.distance": -1}, "no cell for the gas"),
    ],
)
def test_refusals(overrides, words):
    with pytest.raises(hydro.SetupError, match=words):
        hydro.Simulation("wedge", overrides)


@pytest.mark.parametrize("way", ["heating", "sources", "python"])
def test_heat_goes_into_the_open_volume_alone(way):
    """The last cells of this channel are a hundredth open."""
    wind = {"density": 1, "pressure": 1, "velocity_x": 5}
    setup = {
        "physics": {"heating": {"heating": 1}, "sources": {"sources": {"energy": 1}}}.get(way, {}),
        "mesh": {
            "x": {"range": [0, 2], "cells": 20, "boundary": [{"state": wind}, "outflow"]},
            "y": {"range": [0, 1], "cells": 10, "boundary": "wall"},
            "bodies": {"lid": {"distance": "0.501 - y"}},
        },
        "initial": wind,
        "time": {"end": 1 if way == "python" else 3},
    }
    last = hydro.run(setup, source=(lambda gas: {"energy": 1}) if way == "python" else None)
    temperature = (last["pressure"] / last["density"])[-3, :6]
    assert temperature[0] > 1.1 and temperature.max() < 1.01 * temperature[0]


def test_viscosity_does_not_push_the_slivers_of_a_cone():
    side = {"range": [0, 1], "cells": 16, "boundary": "wall"}
    cone = {"cone": {"distance": "1 + 1e-6 - r - z"}}
    setup = {
        "physics": {"viscosity": 0.05},
        "mesh": {"geometry": "cylindrical", "r": side, "z": side, "bodies": cone},
        "initial": {"density": 1, "pressure": 1, "velocity_r": "0.01 * r * (1 - r)"},
        "time": {"end": 0.1},
    }
    assert abs(hydro.run(setup)["velocity_r"]).max() < 0.01 / 4
