"""Diffusion, in both solvers."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import j1
from support import assert_same_bits, box, conserving, finished, l1_error, order

import hydro
from hydro.eulerian.terms.super_steps import SuperSteps
from hydro.lagrangian import support_operator

METHODS = ["eulerian", "lagrangian"]


@pytest.mark.parametrize(
    ("name", "field", "rate", "method"),
    [
        ("shear_wave_decay", "velocity_y", 0.02, "eulerian"),
        *(("thermal_wave_decay", "density", 0.05 / 3.5, method) for method in METHODS),
        *(("magnetic_wave_decay", "magnetic_field_y", 0.02, method) for method in METHODS),
    ],
)
def test_waves_decay_at_their_rates(name, field, rate, method):
    case = {"scheme.method": method, "time.end": 0.3}
    first, last = hydro.Simulation(name, case).snapshot(), conserving(name, case).view()
    shrink = np.std(last[field]) / np.std(first[field])
    assert -np.log(shrink) / 0.3 == pytest.approx(rate * 4 * np.pi**2, rel=0.01)
    assert order(*(l1_error(name, case | {"mesh.x.cells": n}, field) for n in (16, 32))) > 1.85


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.full
def test_the_whole_stress_and_the_field_decay_obliquely(dimensions):
    phase, k2 = f"2*pi*({' + '.join('xyz'[:dimensions])})", dimensions * 4 * np.pi**2
    shear, field = (
        f"1e-6 * sin({phase}) * exp(-0.01 * {k2} * t)",
        f"1e-6 * sin({phase}) * exp(-0.02 * {k2} * t)",
    )
    initial = {
        "density": 2,
        "pressure": 1,
        "velocity_x": f"1e-6 * sin({phase})",
        "velocity_y": f"-1e-6 * sin({phase})",
    }
    physics = {"equations": "mhd", "viscosity": "0.01 * density", "resistivity": 0.02}
    initial["vector_potential_z"] = f"-1e-6 * cos({phase}) / (2*pi)"
    exact = {"velocity_x": shear, "magnetic_field_x": field}
    for name in exact:
        setups = (
            box([n] * dimensions, initial, 0.2, physics=physics, exact=exact) for n in (16, 32)
        )
        assert order(*(l1_error(setup, field=name) for setup in setups)) > 1.8
    # Sound is damped at (2/3) ν k².
    sound = {"density": 1, "pressure": "1/gamma"} | {
        f"velocity_{a}": f"1e-6 * sin({phase})" for a in "xyz"[:dimensions]
    }
    ends = [
        hydro.run(box([32] * dimensions, sound, dimensions**-0.5, physics={"viscosity": nu}))
        for nu in (0, 0.004)
    ]
    shrink = np.std(ends[1]["velocity_x"]) / np.std(ends[0]["velocity_x"])
    assert -np.log(shrink) * dimensions**0.5 == pytest.approx(2 / 3 * 0.004 * k2, rel=0.03)


def cylinder(cells, initial, end, physics, side="wall", geometry="cylindrical", **more):
    mesh = {"geometry": geometry, "r": {"range": [0, 1], "cells": cells, "boundary": side}}
    return {
        "physics": physics,
        "mesh": mesh,
        "initial": {"density": 1, "pressure": 1} | initial,
        "time": {"end": end},
        **more,
    }


@pytest.mark.parametrize(
    ("field", "mode", "k", "law", "side", "method"),
    [
        ("velocity_phi", "j1", 3.83170597, "viscosity", "no_slip", "eulerian"),
        ("velocity_z", "j0", 2.40482556, "viscosity", "no_slip", "eulerian"),
        *(("magnetic_field_z", "j0", 3.83170597, "resistivity", "wall", m) for m in METHODS),
        *(("magnetic_field_phi", "j1", 2.40482556, "resistivity", "wall", m) for m in METHODS),
    ],
)
def test_bessel_modes_decay_in_a_cylinder(field, mode, k, law, side, method):
    shape = f"1e-5 * {mode}({k}*r)"
    more = {"exact": {field: f"{shape} * exp(-0.1 * {k}^2 * t)"}, "scheme": {"method": method}}
    setups = (
        cylinder(n, {field: shape}, 0.5, {"equations": "mhd", law: 0.1}, side, **more)
        for n in (32, 64)
    )
    assert order(*(l1_error(setup, field=field) for setup in setups)) > 1.8


@pytest.mark.parametrize("geometry", ["cylindrical", "spherical"])
def test_viscosity_damps_radial_sound_and_keeps_a_rigid_spin(geometry):
    k, mode = (
        (3.83170597, "j1(k*r)")
        if geometry == "cylindrical"
        else (4.49340946, "(sin(k*r)/(k*r) - cos(k*r))/(k*r)")
    )
    sound = {"pressure": "1/gamma", "velocity_r": f"1e-6 * {mode}"}
    setups = (
        cylinder(
            64, sound, 2 * np.pi / k, {"viscosity": nu}, geometry=geometry, parameters={"k": k}
        )
        for nu in (0, 0.01)
    )
    free, damped = (np.abs(conserving(setup).view()["velocity_r"]).sum() for setup in setups)
    assert -np.log(damped / free) * k / (2 * np.pi) == pytest.approx(2 / 3 * 0.01 * k * k, rel=0.02)
    if geometry == "cylindrical":
        spin = cylinder(32, {"velocity_phi": f"1e-4 * j1({k}*r)"}, 3, {"viscosity": 1})
        spin["mesh"]["z"] = {"range": [0, 1], "cells": 4, "boundary": "periodic"}
        last = conserving(spin).view()
        weights = last["volume"] * last["r"] ** 2
        rigid = 1e-4 * np.average(j1(k * last["r"]) / last["r"], weights=weights)
        assert last["velocity_phi"] == pytest.approx(rigid * last["r"], rel=1e-6)


@pytest.fixture
def stages(monkeypatch):
    """A list that grows with each evaluation of the diffusive fluxes."""
    calls, original = [], SuperSteps._stage
    monkeypatch.setattr(
        SuperSteps, "_stage", lambda *arguments: calls.append(1) or original(*arguments)
    )
    return calls


@pytest.mark.parametrize("boundary", ["periodic", {"no_slip": True, "temperature": "1 + t^2"}])
def test_mild_diffusion_is_of_second_order_in_time_with_two_evaluations(stages, boundary):
    """On one mesh, with a flow step of third order, so that only the splitting's error is left."""
    wave = "0.3 * cos(pi*x)^2"
    initial = {"density": f"1 + {wave}", "pressure": 1, "velocity_y": wave}
    physics = {"equations": "mhd", "viscosity": "0.02 * temperature", "resistivity": 0.02}
    physics |= {"conductivity": "0.05 * temperature^2", "cooling": "density * temperature^2"}
    scheme = {"reconstruction": "constant", "integrator": "rk3"}
    setup = box([16], initial | {"magnetic_field_z": wave}, 0.2, boundary, physics=physics)
    runs = []
    for steps in (32, 64, 128):
        stages.clear()
        simulation = hydro.Simulation(setup, {"scheme": scheme, "time.max_step": 0.2 / steps})
        simulation.advance()
        assert len(stages) == 2 * simulation.steps
        runs.append(simulation.snapshot())
    for name in ("pressure", "velocity_y", "magnetic_field_z"):
        assert order(*(abs(runs[n][name] - runs[n + 1][name]).mean() for n in (0, 1))) > 1.9


def test_weak_diffusion_takes_one_evaluation_and_is_no_less_accurate(stages):
    """At the greatest viscosity that counts as weak, against the error (kΔx)²/12 in space."""
    for cells in (16, 32):
        nu, k = 1 / (125 * cells), 2 * np.pi
        shear = {"density": 1, "pressure": "1/gamma", "velocity_y": "1e-6 * sin(2*pi*x)"}
        stages.clear()
        last = conserving(box([cells], shear, 10, physics={"viscosity": nu})).view()
        assert len(stages) == last.step + 1
        rate = -np.log(np.std(last["velocity_y"]) / (1e-6 * 0.5**0.5)) / 10
        assert 0.9 < (1 - rate / (nu * k * k)) / ((k / cells) ** 2 / 12) < 1


def test_weak_diffusion_damps_sound_at_its_rate():
    wave = "1e-6 * sin(2*pi*x)"
    sound = {"density": f"1 + {wave}", "pressure": f"1/gamma + {wave}", "velocity_x": wave}
    free, damped = (hydro.run(box([128], sound, 1, physics={"viscosity": n})) for n in (0, 5e-5))
    shrink = np.std(damped["velocity_x"]) / np.std(free["velocity_x"])
    assert -np.log(shrink) == pytest.approx(2 / 3 * 5e-5 * 4 * np.pi**2, rel=0.01)


def test_diffusion_that_stops_being_weak_restarts_bit_for_bit(stages):
    shear = {"density": 1, "pressure": 1, "velocity_y": "0.1 * sin(2*pi*x)"}
    physics = {"viscosity": "1e-4 * temperature^3", "heating": "3 * density"}
    setup = box([32], shear, 1, physics=physics, output={"checkpoint_every": 0.1})
    last = hydro.run(setup, {"output.checkpoints_kept": 20}, output="run", plot=False)
    assert 1.2 < len(stages) / last.step < 1.8
    assert_same_bits(hydro.restart(min(Path("run").glob("checkpoint*")), plot=False), last)


def test_super_steps_need_far_fewer_stages_for_the_same_error(stages):
    stiff = {
        "mesh.x.cells": 1024,
        "parameters.viscosity": 0.072,
        "time.end": 0.02,
    }  # 100 times the limit
    errors, counts = [], []
    for way in ("rkl2", "explicit"):
        stages.clear()
        errors.append(l1_error("shear_wave_decay", stiff | {"scheme.diffusion": way}, "velocity_y"))
        counts.append(len(stages))
    assert counts[1] > 6 * counts[0] and errors[0] < 1.2 * errors[1]


@pytest.mark.parametrize("method", METHODS)
def test_the_heat_wave_keeps_up_with_the_similarity_solution(method):
    last = conserving("heat_wave", {"scheme.method": method}).view()
    assert last["x"][last["pressure"] > 0.03].max() == pytest.approx(201 ** (2 / 9) / 4, rel=0.02)


def test_the_heat_wave_crosses_a_skewed_moving_mesh():
    skewed = {"mesh.x.cells": 64, "mesh.y": {"range": [0, 0.1], "cells": 4, "boundary": "wall"}}
    skewed |= {"mesh.distortion.x": "x + (0.1 - y) * sin(pi*x) / 4", "scheme.method": "lagrangian"}
    last = conserving("heat_wave", skewed).view()
    fronts = np.where(last["pressure"] > 0.03, last["x"], 0).max(axis=0)
    assert fronts == pytest.approx(201 ** (2 / 9) / 4, rel=0.03)


@pytest.mark.parametrize(
    ("method", "iterations"), [("eulerian", 0), ("lagrangian", 1000), ("lagrangian", 0)]
)
def test_a_linear_temperature_between_two_walls_is_exact(method, iterations, monkeypatch):
    """With no iterations of conjugate gradients, the direct solver takes over."""
    monkeypatch.setattr(support_operator, "_MOST_ITERATIONS", iterations)
    initial = {"density": "1 / (2 + x)", "pressure": 1}
    setup = box([9, 7], initial, 1, "wall", physics={"conductivity": 3}, scheme={"method": method})
    setup["mesh"]["x"]["boundary"] = [{"temperature": 1.5}, {"temperature": 2.5}]
    if method == "lagrangian":
        setup["mesh"]["distortion"] = {
            "x": "x + 0.04 * noise() * cos(pi*x)",
            "y": "y + 0.05 * noise(1) * cos(pi*y)",
        }
    last = hydro.run(setup)
    assert last["pressure"] / last["density"] == pytest.approx(2 + last["x"], rel=1e-11)
    warm = box(
        [16],
        {"density": 1, "pressure": 1},
        3,
        {"temperature": 2},
        physics={"conductivity": "temperature"},
    )
    last = hydro.run(warm, {"scheme.method": method})
    assert last["pressure"] / last["density"] == pytest.approx(2, rel=0.01)


@pytest.mark.full
def test_the_viscous_roll_converges():
    runs = [
        hydro.run(
            "viscous_kelvin_helmholtz", {"mesh.x.cells": n, "mesh.y.cells": n, "time.end": 1}
        )["density"]
        for n in (24, 48, 96)
    ]
    gaps = [
        abs(fine.reshape(len(coarse), 2, -1, 2).mean(axis=(1, 3)) - coarse).mean()
        for coarse, fine in (runs[:2], runs[1:])
    ]
    assert order(*gaps) > 1.6


def test_the_harris_sheet_reconnects_with_no_divergence():
    def flux(last):
        return np.abs(last["magnetic_field_y"][:, 23:25]).mean() * 12.8

    small = {"mesh.x.cells": 64, "mesh.y.cells": 48, "time.end": 60}
    simulation = conserving("harris_sheet", small)
    assert flux(simulation.view()) > 3 * flux(hydro.Simulation("harris_sheet", small).view())
    assert simulation.solver.totals()["max_div_b"] < 1e-13


def test_threads_change_no_bit():
    case = {
        "mesh.x.cells": 300,
        "mesh.y.cells": 130,
        "time.end": 0.1,
        "physics.viscosity": "temperature",
    }
    one, two = (finished("harris_sheet", case, threads=threads) for threads in (1, 2))
    assert_same_bits(one.view(), two.view())


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"physics.resistivity": 1}, "needs physics.equations: mhd"),
        ({"physics.viscosity": -1}, "0 or more"),
        ({"physics.conductivity": "entropy"}, "unknown name"),
        ({"mesh.x.boundary": "no_slip"}, "without physics.viscosity"),
        ({"mesh.x.boundary": {"temperature": 1}}, "without physics.conductivity"),
        ({"physics.two_temperature.relaxation_time": 1}, "lagrangian or ale"),
        ({"physics.radiation.a": 1, "scheme.method": "lagrangian"}, "spherical"),
        ({"scheme.diffusion": "explicit"}, "does not apply"),
        ({"scheme.integrator": "implicit"}, "does not apply with method"),
    ],
)
def test_refusals(overrides, words):
    with pytest.raises(hydro.SetupError, match=words):
        hydro.Simulation("sod", overrides)


@pytest.mark.parametrize(
    ("key", "law", "method"),
    [
        ("viscosity", "density - 0.5", "eulerian"),
        *(("conductivity", "sqrt(density - 0.5)", method) for method in METHODS),
        *(("cooling", "log(density - 0.5)", method) for method in METHODS),
        *(("heating", "9 / sqrt(temperature < 1.1)", method) for method in METHODS),
    ],
)
def test_a_law_that_is_not_valid_fails_the_run(key, law, method):
    with pytest.raises(hydro.RunError, match=rf"physics\.{key}: must be .* where density = "):
        hydro.run("sod", {f"physics.{key}": law, "scheme.method": method})


@pytest.mark.parametrize("method", METHODS)
def test_a_wall_that_turns_colder_than_zero_fails_the_run(method):
    wall, gas = {"temperature": "1 - 10*t"}, {"density": 1, "pressure": 1}
    with pytest.raises(hydro.RunError, match=r"mesh\.x\.boundary.*temperature"):
        hydro.run(box([8], gas, 1, wall, physics={"conductivity": 0.1}), {"scheme.method": method})


def test_stiff_viscosity_never_cools():
    initial = {"density": 1, "pressure": 1, "velocity_y": 1}
    last = conserving(box([50], initial, 0.1, "no_slip", physics={"viscosity": 10})).view()
    assert (last["pressure"] / last["density"] ** 1.4).min() > 0.999


@pytest.mark.parametrize("method", METHODS)
def test_the_field_vanishes_on_a_symmetry_plane(method):
    initial = {"density": 1, "pressure": 100, "magnetic_field_y": "0.01 * cos(pi*x)"}
    exact = {"magnetic_field_y": "0.01 * cos(pi*x) * exp(-0.1 * pi^2 * t)"}
    setup = box(
        [32],
        initial,
        0.3,
        "symmetry",
        physics={"equations": "mhd", "resistivity": 0.1},
        exact=exact,
    )
    assert l1_error(setup, {"scheme.method": method}, "magnetic_field_y") < 5e-6


@pytest.mark.parametrize("method", METHODS)
def test_stiff_conduction_does_not_ring(method):
    setup = box(
        [50],
        {"density": 1, "pressure": "1 + 0.1 * (x < 0)"},
        0.1,
        "wall",
        physics={"conductivity": 100},
    )
    last = hydro.run(setup, {"scheme.method": method})
    assert np.ptp(last["pressure"] / last["density"]) < 1e-3
