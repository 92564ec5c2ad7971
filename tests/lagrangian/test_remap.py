import itertools

import numpy as np
import pytest
from support import (
    assert_same_bits,
    box,
    cli,
    energy_drift,
    finished,
    history,
    l1_error,
    long,
    order,
)

import hydro
from hydro.exact.riemann import Tube
from hydro.kernels.lanes import State
from hydro.lagrangian.ale.interfaces import volume_under

ALE, STILL = {"method": "ale"}, {"method": "ale", "remap": "every_step"}


def changes(setup):
    """Of each total, over the run; and the run."""
    simulation = hydro.Simulation(setup)
    before = simulation.solver.totals()
    simulation.advance()
    return {n: after - before[n] for n, after in simulation.solver.totals().items()}, simulation


@pytest.mark.parametrize("cells", [[32, 24], long([12, 10, 14])], ids=str)
def test_a_violent_flow_conserves_everything(cells):
    initial = {
        "density": "2 + noise()",
        "pressure": 1,
        **{f"velocity_{a}": f"0.3 + sin(2*pi*{b})" for a, b in ("xy", "yx", "zx")},
        "vector_potential_z": "0.05 * cos(2*pi*x) * cos(2*pi*y)",
        "magnetic_field_x": 0.1,
        "magnetic_field_z": "0.2 + 0.1 * sin(2*pi*y)",
        "tracers": {"a": "x < -0.2", "b": "-0.2 <= x < 0.1", "c": "x >= 0.1"},
    }
    materials = {
        "one": {"gamma": 3, "where": "hypot(x, y) < 0.3"},
        "two": {"gamma": 1.2, "where": "y > 0"},
    }
    setup = box(
        cells, initial, 0.7, physics={"equations": "mhd", "materials": materials}, scheme=ALE
    )
    change, simulation = changes(setup)
    last = simulation.view()
    assert change["remapped_cells"] > 0.3 * simulation.cells * simulation.steps
    for name in (
        "mass",
        "mass_one",
        "mass_two",
        "mass_a",
        "momentum_x",
        "momentum_y",
        "momentum_z",
        "energy",
    ):
        assert abs(change[name]) < 2e-13, name
    assert simulation.solver.totals()["max_div_b"] < 1e-13
    fluxes = [(last[f"magnetic_field_{a}"] * last["volume"]).sum() for a in "xyz"]
    assert fluxes == pytest.approx([0.1, 0, 0.2], abs=1e-13)
    assert abs(last["a"] + last["b"] + last["c"] - 1).max() < 1e-12
    assert (
        min(last[name].min() for name in ("a", "b", "c", "fraction_one", "fraction_two")) >= -1e-16
    )


@pytest.mark.parametrize(
    ("cells", "stiffness"), [([40, 40], 0), long([40, 40], 5), long([24, 24, 24], 0)], ids=str
)
def test_a_drop_crosses_the_box_and_keeps_its_shape(cells, stiffness):
    axes = "xyz"[: len(cells)]
    inside = f"hypot({', '.join(axes)}) < 0.25"
    initial = {"density": f"where({inside}, 10, 1)", "pressure": 1, "tracers": {"dye": inside}}
    initial |= {f"velocity_{axis}": 1 for axis in axes}
    physics = {"materials": {"drop": {"where": inside, "gamma": 4, "stiffness": stiffness}}}
    simulation = hydro.Simulation(box(cells, initial, 1, physics=physics, scheme=STILL))
    first = simulation.snapshot()["fraction_drop"]
    simulation.advance()
    last = simulation.view()
    own, surface = last["fraction_drop"], abs(np.diff(first, axis=0)).sum() * len(cells)
    assert abs(last["pressure"] - 1).max() < 1e-8 and abs(last["velocity_x"] - 1).max() < 1e-9
    assert last["density"] == pytest.approx(1 + 9 * own, rel=1e-9)
    assert ((own > 0) & (own < 1)).sum() < 1.2 * surface
    assert abs(own - first).sum() < 0.25 * surface
    assert last["dye"].min() >= 0 and last["dye"].max() <= 1 + 1e-14


@pytest.mark.parametrize("sizes", [(1, 2, 2.5), (0.1, 0.3, 2), (1, 1e-3, 1), (1, 3), (2,)], ids=str)
def test_the_volume_under_a_plane(sizes):
    """Against the sum over the cube's corners, with alternating signs."""
    heights, count = np.linspace(-0.1, 1.1, 50) * sum(sizes), len(sizes)
    corners = itertools.product((0, 1), repeat=count)
    exact = sum(
        (-1) ** sum(c) * np.maximum(heights - np.dot(c, sizes), 0) ** count for c in corners
    )
    with np.errstate(all="ignore"):
        found = volume_under(State(*map(np.float64, sizes)), heights)
    assert found == pytest.approx(exact / np.prod(sizes) / [1, 2, 6][count - 1], abs=1e-11)


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("kidder", {}),
        (
            "sound_wave",
            {
                "parameters.amplitude": 0.01,
                "mesh.y": {"range": [0, 1], "cells": 6, "boundary": "wall"},
            },
        ),
        ("imploding_shell", {"parameters.ripple": 0, "mesh.z.cells": 12, "time.end": 0.8}),
    ],
)
def test_a_flow_along_one_axis_is_never_remapped(name, overrides):
    moving, remapped = (
        finished(name, overrides | {"scheme.method": m}) for m in ("lagrangian", "ale")
    )
    assert remapped.solver.totals()["remapped_cells"] == 0
    assert_same_bits(moving.view(), remapped.view())


def test_a_vortex_that_is_remapped_in_every_step_converges_at_second_order():
    cases = (
        {"scheme": STILL, "time.end": 2, "mesh.x.cells": n, "mesh.y.cells": n} for n in (64, 128)
    )
    assert order(*(l1_error("isentropic_vortex", case) for case in cases)) > 1.9


@pytest.mark.full
def test_an_oblique_alfven_wave_converges_at_second_order():
    cases = ({"scheme": STILL, "mesh.x.cells": 2 * n, "mesh.y.cells": n} for n in (32, 64))
    assert (
        order(*(l1_error("circular_alfven_wave", case, "magnetic_field_z") for case in cases)) > 1.8
    )


@pytest.mark.parametrize("side", ["outflow", "fixed"])
def test_a_pulse_leaves_through_an_open_side(side):
    pulse = "1e-3 * exp(-(x / 0.08)^2)"
    initial = {"density": f"1 + {pulse}", "pressure": f"1 / gamma + {pulse}", "velocity_x": pulse}
    change, simulation = changes(box([200], initial, 1, side, scheme=ALE))
    assert abs(simulation.view()["velocity_x"]).max() < 2e-5
    assert change["mass"] == pytest.approx(-1e-3 * 0.08 * np.pi**0.5, rel=0.02)
    assert change["mass"] == pytest.approx(change["boundary_mass"], abs=1e-14)
    assert change["energy"] == pytest.approx(change["boundary_work"], abs=1e-13)


@pytest.mark.parametrize("outside", [(3, 4, 2), (2, 0, 3)], ids=["supersonic", "subsonic"])
def test_a_given_state_flows_in_as_in_its_riemann_problem(outside):
    state = dict(zip(("density", "velocity_x", "pressure"), outside, strict=True))
    last = finished(
        box(
            [400],
            {"density": 1, "pressure": 1},
            0.15,
            [{"state": state}, "wall"],
            (0, 1),
            scheme=ALE,
        )
    ).view()
    tube = Tube(0, 0, [*outside[:2], 0, 0, outside[2], 1.4], [1, 0, 0, 0, 1, 1.4])
    exact = tube.averages(last.nodes["x"][:-1], last.nodes["x"][1:], last.time)[0]
    assert abs(last["density"] / exact - 1).mean() < 0.015


@pytest.mark.full
def test_a_whirl_about_the_axis_keeps_its_angular_momentum():
    initial = {
        "density": 1,
        "pressure": 2,
        "velocity_phi": "3 * r * exp(-10 * (r^2 + (z - 0.4)^2))",
        "velocity_z": "cos(pi*r) * sin(pi*z)",
    }
    mesh = {name: {"range": [0, 1], "cells": 32, "boundary": "wall"} for name in "rz"}
    change, _ = changes(
        {
            "mesh": mesh | {"geometry": "cylindrical"},
            "initial": initial,
            "scheme": ALE,
            "time": {"end": 3},
        }
    )
    assert change["remapped_cells"] > 0
    assert abs(change["angular_momentum"]) < 1e-14 and abs(change["energy"]) < 1e-12


def test_a_tangled_run_advises_the_remap_and_goes_on_with_it():
    message = cli(
        "run", "triple_point", "scheme.hourglass=0", "-o", "run", "--no-plot", status=1
    ).err
    assert "hydro restart RUN scheme.method=ale" in message
    stopped = hydro.load("run").time
    last = hydro.restart("run", {"scheme": ALE, "time.end": stopped + 1}, plot=False)
    rows = history("run")
    assert last.time == stopped + 1 and energy_drift(rows) < 1e-12
    assert rows["dt"][-2] > 1e-3
    assert ((rows["remapped_cells"] > 0) == (rows["time"] > stopped)).all()
    with pytest.raises(hydro.SetupError, match="a restart may change only"):
        hydro.restart("run", {"scheme.method": "lagrangian"})


@pytest.mark.full
@pytest.mark.parametrize("otherwise", ["wall", "outflow"])
def test_a_nozzle_lets_in_what_its_area_says(otherwise):
    jet = {"density": 0.1, "pressure": 1, "velocity_z": 19}
    nozzle = {"state": jet, "where": "r < 0.5", "otherwise": otherwise}
    mesh = {
        "geometry": "cylindrical",
        "r": {"range": [0, 3], "cells": 36, "boundary": "wall"},
        "z": {"range": [0, 8], "cells": 96, "boundary": [nozzle, "wall"]},
    }
    gains = changes(box([], {"density": 1, "pressure": 1}, 0.3, scheme=ALE) | {"mesh": mesh})[0]
    assert gains["mass"] == pytest.approx(gains["boundary_mass"], rel=1e-11)
    assert gains["energy"] == pytest.approx(gains["boundary_work"], rel=1e-11)
    if otherwise == "wall":
        assert gains["mass"] == pytest.approx(1.9 * np.pi * 0.25 * 0.3, rel=0.05)


@pytest.mark.full
def test_a_uniform_field_passes_the_corners_of_fixed_sides():
    flow = {"velocity_x": 0.6, "velocity_y": 0.4, "magnetic_field_x": 0.5, "magnetic_field_y": -0.7}
    initial = {"density": 1, "pressure": 1} | flow
    last = finished(box([16, 16], initial, 1, "fixed", physics={"equations": "mhd"}, scheme=ALE))
    for name, value in initial.items():
        assert last.view()[name] == pytest.approx(value, rel=1e-12)


@pytest.mark.full
def test_a_material_that_lies_outside_flows_in(caplog):
    sides = [{"state": {"density": 2, "pressure": 1, "velocity_x": 1}}, "outflow"]
    physics = {"materials": {"b": {"gamma": 3, "where": "x < -0.5"}}}
    initial = {"density": 1, "pressure": 1, "velocity_x": 1}
    setup = box([50], initial, 0.5, sides, physics=physics, scheme=ALE)
    assert finished(setup).view()["fraction_b"].mean() == pytest.approx(0.5, abs=0.01)
    finished(setup | {"physics": {"conductivity": 0.01}})
    assert "diffuses through an open side" in caplog.text


@pytest.mark.full
def test_the_heat_of_a_remapped_shock_goes_to_the_ions():
    physics = {"gamma": "5/3", "two_temperature": {"relaxation_time": 1e9}}
    initial = {"density": 1, "pressure": 0.01, "velocity_x": -1}
    last = finished(box([100], initial, 1.5, ["wall", "fixed"], physics=physics, scheme=ALE)).view()
    assert last["density"].max() > 3.7
    adiabat = last["electron_temperature"] / last["density"] ** (2 / 3)
    assert adiabat == pytest.approx(0.01, rel=0.01)


@pytest.mark.full
def test_a_braked_mesh_that_its_free_sides_carry_along_is_galilean():
    def run(speed):
        initial = {"density": 1, "pressure": 1, "velocity_x": f"{speed} + 0.02 * sin(2*pi*y)"}
        initial["velocity_y"] = "0.1 * sin(2*pi*x)"
        setup = box([64, 8], initial, 0.5, scheme=STILL)
        return finished(setup, {"mesh.x.boundary": {"pressure": 1}}).view()["velocity_y"]

    assert run(30) == pytest.approx(run(0), abs=1e-6)
