import numpy as np
import pytest
from support import assert_same_bits, box, cli, energy_drift, finished, history, l1_error, order

import hydro
from hydro.exact.sedov import Sedov
from hydro.lagrangian.viscosity import VISCOSITIES

MOVING = {"scheme.method": "lagrangian"}
SMOOTH = {"method": "lagrangian", "viscosity": "none"}


def run(setup, overrides=None):
    """A Lagrangian run, whose energy must balance."""
    last = hydro.run(setup, MOVING | (overrides or {}), output="run", overwrite=True, plot=False)
    assert energy_drift(history("run")) < 1e-12
    return last


def test_sods_contact_is_in_its_place():
    last = run("sod")
    assert last.nodes["x"][128] == pytest.approx(0.5 + 0.2 * 0.92745, abs=0.3 / 256)


@pytest.mark.parametrize(
    "name",
    [
        "lax",
        "two_rarefactions",
        "strong_shock",
        "leblanc",
        "two_gamma_tube",
        "noh",
        "sedov",
        "piston",
    ],
)
def test_setups_converge(name):
    run(name)
    axis = "r" if name in ("noh", "sedov") else "x"
    meshes = (
        {f"mesh.{axis}.cells": n} | ({"parameters.radius": 1.2 / n} if name == "sedov" else {})
        for n in (150, 600)
    )
    assert order(*(l1_error(name, MOVING | mesh) for mesh in meshes)) > 1  # on four times the cells


@pytest.mark.parametrize("viscosity", [name for name in VISCOSITIES if name != "none"])
def test_each_viscosity_finds_the_shocked_state(viscosity):
    last = run("sod", {"scheme.viscosity": viscosity})
    assert np.median(last["density"][(last["x"] > 0.72) & (last["x"] < 0.82)]) == pytest.approx(
        0.26557, rel=0.01
    )


@pytest.mark.parametrize(
    ("geometry", "axis", "plateau", "tolerance"),
    [("cartesian", "x", 4, 0.01), ("cylindrical", "r", 16, 0.03), ("spherical", "r", 64, 0.06)],
)
def test_noh(geometry, axis, plateau, tolerance):
    mesh = {
        "geometry": geometry,
        axis: {"range": [0, 1], "cells": 200, "boundary": ["wall", "outflow"]},
    }
    last = run(
        "noh", {"mesh": mesh, "initial": {"density": 1, f"velocity_{axis}": -1, "pressure": 1e-6}}
    )
    assert np.median(last["density"][last[axis] < 0.2]) == pytest.approx(plateau, rel=tolerance)


def test_sedovs_radius():
    hot = "where(max(x, y) < 0.02, 0.4 * 0.311357 / 4 / 0.02^2, 1e-6)"
    last = run(box([60, 60], {"density": 1, "pressure": hot}, 1, "wall", (0, 1.2)))
    radius, density = np.hypot(last["x"], last["y"]), last["density"]
    for ray in (np.s_[0], np.s_[:, 0], np.diag_indices(60)):
        assert radius[ray][density[ray] > 3].max() == pytest.approx(
            Sedov(2, 1.4, 1, 0, 0.311357).shock_radius(1), rel=0.02
        )


def test_sedov_in_r_z_is_round():
    last = run("sedov_rz", {"mesh.r.cells": 60, "mesh.z.cells": 120})
    radius = np.hypot(last["r"], last["z"])
    fronts = [radius[ray][last["density"][ray] > 3].max() for ray in (np.s_[0], np.s_[:, 60])]
    assert fronts == pytest.approx([1, 1], rel=0.03)


@pytest.mark.parametrize("cells", [10, 20])
def test_saltzman(cells):
    last = run("saltzman", {"mesh.x.cells": 10 * cells, "mesh.y.cells": cells})
    assert last["density"][(last["x"] > 0.64) & (last["x"] < 0.78)] == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize("name", ["brio_wu", "ryu_jones_2a"])
def test_mhd_tubes_agree_with_a_fine_eulerian_run(name):
    last, fine = run(name), hydro.run(name, {"mesh.x.cells": 4096})
    assert abs(np.interp(fine["x"], last["x"], last["density"]) - fine["density"]).mean() < 1e-2


def test_the_magnetic_dissipator_calms_a_turning_field():
    turn = {
        "density": 1,
        "pressure": 1,
        "magnetic_field_x": 1,
        "magnetic_field_y": "0.01 * sign(x)",
    }
    setup = box([200], turn, 0.3, "outflow", physics={"equations": "mhd"})
    calm, ringing = (
        run(setup, {"scheme.magnetic_dissipation": c})["velocity_y"].max() for c in (None, 0)
    )
    assert calm < 0.0102 and ringing > 0.0115


def test_kidders_shell_converges_at_second_order():
    errors = [l1_error("kidder", {"mesh.r.cells": n, "scheme": SMOOTH}) for n in (50, 100)]
    assert order(*errors) > 1.9
    assert l1_error("kidder") < 0.01  # of a density near 12, with the default viscosity


@pytest.mark.parametrize(
    ("name", "field"),
    [("sound_wave", "density"), ("fast_wave", "density"), ("alfven_wave", "magnetic_field_z")],
)
def test_waves_converge_at_second_order(name, field):
    cases = ({"scheme": SMOOTH, "mesh.x.cells": n, "parameters.amplitude": 1e-5} for n in (32, 64))
    assert order(*(l1_error(name, case, field) for case in cases)) > 1.9


def test_smooth_flows_in_two_dimensions_converge_and_the_remainder_vanishes():
    errors, remainders = [], []
    for n in (32, 64):
        case = {"scheme": SMOOTH, "mesh.x.cells": 2 * n, "mesh.y.cells": n}
        vortex = case | {"mesh.y.cells": 2 * n, "time.end": 0.5}
        errors.append(
            [
                l1_error("circular_alfven_wave", case, "magnetic_field_z"),
                l1_error("isentropic_vortex", vortex),
            ]
        )
        remainders.append(
            finished("orszag_tang", vortex | {"time.end": 0.1}).solver.totals()[
                "magnetic_remainder"
            ]
        )
    assert np.all(order(*np.array(errors)) > 1.85), errors
    assert order(*np.abs(remainders)) > 1.8


@pytest.mark.parametrize("equations", ["euler", "mhd"])
def test_a_free_body_keeps_its_momenta(equations):
    initial = {
        "density": "2 + x",
        "pressure": "0.2 + 3*(hypot(x - 0.1, y) < 0.2)",
        "velocity_x": "1 - y",
        "velocity_y": "2 + x",
    }
    if equations == "mhd":
        initial |= {
            "vector_potential_z": "0.3 * max(0.4 - hypot(x, y), 0)",
            "magnetic_field_z": 0.3,
        }
    run(box([24, 24], initial, 0.25, {"pressure": 0}, physics={"equations": equations}))
    rows = history("run")
    for name in ("momentum_x", "momentum_y", "angular_momentum"):
        assert rows[name] == pytest.approx(rows[name][0], rel=1e-13)


@pytest.mark.parametrize(
    "flow", [("-x", "-y"), ("-y", "x"), ("y", "0")], ids=["compression", "rotation", "shear"]
)
def test_the_default_viscosity_leaves_uniform_flows_alone(flow):
    initial = {"density": 1, "pressure": 1e-12, "velocity_x": flow[0], "velocity_y": flow[1]}
    last = run(
        box([12, 12], initial, 0.3, {"pressure": 0}), {"mesh.distortion": {"x": "x + 0.02*noise()"}}
    )
    assert last["pressure"].max() < 1e-11


def test_a_column_rests():
    at_rest = {"initial.velocity_x": 0, "initial.velocity_y": 0, "time.end": 1}
    assert abs(run("rayleigh_taylor_lagrangian", at_rest)["velocity_y"]).max() < 1e-11


def test_a_z_pinch_holds_and_a_cold_sphere_falls():
    pinch = MOVING | {
        "mesh.z": None,
        "initial.velocity_r": 0,
        "time.end": 2,
        "exact": {"velocity_r": 0},
    }
    assert (
        order(*(l1_error("z_pinch", pinch | {"mesh.r.cells": n}, "velocity_r") for n in (128, 256)))
        > 1.8
    )
    run("z_pinch", {"mesh.r.cells": 32, "mesh.z.cells": 32, "time.end": 2})
    mesh = {
        "geometry": "spherical",
        "r": {"range": [0, 1], "cells": 100, "boundary": {"pressure": 0}},
    }
    time = (np.pi / 4 + 0.5) / np.sqrt(8 * np.pi / 3)
    sphere = {
        "physics": {"self_gravity": {"G": 1}},
        "mesh": mesh,
        "initial": {"density": 1, "pressure": 1e-8},
        "time": {"end": time},
    }
    assert run(sphere).nodes["r"][-1] == pytest.approx(0.5, rel=0.01)


def test_a_piston_follows_its_formula_and_tracers_stay_with_their_cells():
    sides = [{"piston": "0.3 * sin(5*t)"}, {"pressure": "1 + t"}]
    last = run(box([50], {"density": 1, "pressure": 1, "tracers": {"start": "x"}}, 1, sides))
    assert last.nodes["x"][0] == pytest.approx(-0.5 + 0.06 * (1 - np.cos(5)), abs=1e-4)
    assert last["start"] == pytest.approx(np.linspace(-0.49, 0.49, 50))


def test_threads_change_no_bit():
    small = MOVING | {"mesh.x.cells": 300, "mesh.y.cells": 140, "time.end": 0.02}
    one, two = (finished("orszag_tang", small, threads=threads) for threads in (1, 2))
    assert_same_bits(one.view(), two.view())
    assert one.solver.totals() == two.solver.totals()


def test_a_cell_about_to_invert_stops_the_run():
    message = cli("run", "triple_point", "scheme.hourglass=0", "-o", "run", status=1).err
    assert "inside out at x = " in message and "scheme.hourglass" in message
    assert hydro.load("run")["volume"].min() > 0


@pytest.mark.parametrize(
    ("name", "overrides", "words"),
    [
        ("jeans", MOVING, "self-gravity outside spheres"),
        ("double_mach", MOVING, "whole side"),
        ("z_pinch", MOVING | {"initial.magnetic_field_z": 1}, "only magnetic_field_phi"),
        ("brio_wu", MOVING | {"initial.magnetic_field_x": "x"}, "divergence"),
        ("sod", MOVING | {"scheme.flux": "hllc"}, "does not apply with method"),
        ("sod", {"scheme.viscosity": "limited"}, "does not apply with method"),
        ("piston", {"scheme.method": "eulerian"}, "needs scheme.method: lagrangian"),
        ("saltzman", {"mesh.distortion.x": "-x"}, "inside out"),
        ("saltzman", {"mesh.distortion.y": "y * (1 + x)"}, "must be straight"),
    ],
)
def test_refusals(name, overrides, words):
    with pytest.raises(hydro.SetupError, match=words):
        hydro.Simulation(name, overrides)


def test_a_trace_of_field_does_not_stick_to_a_wall():
    initial = {
        "density": 1,
        "pressure": 1,
        "velocity_x": 0.5,
        "magnetic_field_x": 1,
        "magnetic_field_y": 1e-9,
    }
    last = run(box([8, 8], initial, 0.5, physics={"equations": "mhd"}), {"mesh.y.boundary": "wall"})
    assert last["velocity_x"] == pytest.approx(0.5)


def test_noh_in_the_plane():
    initial = {
        "density": 1,
        "pressure": 1e-6,
        "velocity_x": "-x / hypot(x, y)",
        "velocity_y": "-y / hypot(x, y)",
    }
    last = run(
        box(
            [50, 50],
            initial,
            0.6,
            ["wall", {"pressure": 0}],
            (0, 1),
            physics={"gamma": "5/3"},
            exact="noh",
        )
    )
    assert np.median(last["density"][np.hypot(last["x"], last["y"]) < 0.19]) == pytest.approx(
        16, rel=0.1
    )
