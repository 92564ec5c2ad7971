"""Frames that turn, discs in two directions, the shearing box and orbital advection."""

from pathlib import Path

import numpy as np
import pytest
from support import MAIN_SCHEMES, finished, label, long, order

import hydro
from hydro.experiments import orbits

ADVECTED = {"orbital_advection": True}


def test_a_frame_that_turns_sees_the_same_flow():
    """After a quarter of a turn, which is a whole number of cells."""

    def run(cells, omega):
        bump = "exp(-20 * ((r - 1)^2 + sin(phi/2)^2))"
        setup = {
            "physics": {"gravity": {"r": "-1/r^2"}, "rotation": {"omega": omega}},
            "mesh": {
                "geometry": "cylindrical",
                "r": {"range": [0.5, 1.6], "cells": cells, "boundary": "wall"},
                "phi": {"range": [0, "2*pi"], "cells": 4 * cells},
            },
            "initial": {
                "density": f"1 + {bump}",
                "pressure": f"0.05 + 0.02 * {bump}",
                "velocity_phi": f"r^-0.5 - {omega} * r",
            },
            "time": {"end": "pi/2"},
        }
        simulation = hydro.Simulation(setup)
        before = simulation.solver.totals()
        simulation.advance()
        after = simulation.solver.totals()
        for names in (["angular_momentum"], ["energy", "potential_energy", "centrifugal_energy"]):
            sums = (sum(totals.get(name, 0) for name in names) for totals in (before, after))
            assert next(sums) == pytest.approx(next(sums), rel=1e-13)
        return simulation.view()["density"]

    errors = [abs(np.roll(run(n, 1), n, 1) - run(n, 0)).mean() for n in (24, 48)]
    assert order(*errors) > 1.7 and errors[1] < 2e-3


def test_the_walls_of_a_wedge_that_turns_let_nothing_through():
    r, phi = ({"range": [0.5, 1.5], "cells": 8, "boundary": "wall"} for _ in range(2))
    setup = {
        "physics": {"rotation": {"omega": 1}},
        "mesh": {"geometry": "cylindrical", "r": r, "phi": phi},
        "initial": {"density": "1 + phi", "pressure": 1, "velocity_r": 1, "velocity_phi": 0.5},
        "time": {"end": 0.3},
    }
    last = hydro.run(setup)
    assert (last["density"] * last["volume"]).sum() == pytest.approx(2, rel=1e-13)


def test_a_cartesian_frame_that_turns_sees_gas_at_rest_go_round():
    state = {"density": 1, "pressure": 1, "velocity_x": "0.8 * y", "velocity_y": "-0.8 * x"}
    side = {"range": [-1, 1], "cells": 32, "boundary": {"state": state}}
    setup = {"physics": {"rotation": {"omega": 0.8}}, "mesh": {"x": side, "y": side}}
    last = hydro.run(setup | {"initial": state, "time": {"end": 2}})
    assert last["velocity_x"] == pytest.approx(0.8 * last["y"], abs=1e-3)
    assert last["density"] == pytest.approx(1, abs=2e-3)
    periodic = {"mesh.x.boundary": "periodic", "initial": state, "time.end": 1}
    assert "centrifugal" in str(hydro.Simulation(setup, periodic).warnings)


@pytest.mark.parametrize("scheme", MAIN_SCHEMES[:2], ids=label)
@pytest.mark.parametrize("side", ["wall", "fixed"])
def test_a_stratified_disc_stays(side, scheme):
    """Its pressure more than doubles over three cells, which is no shock."""
    sides = {f"mesh.{axis}.boundary": side for axis in ("r", "theta")}
    last = hydro.run("stratified_disc", sides | {"time.end": 20, "scheme": scheme})
    assert last["density"] == pytest.approx(
        hydro.Simulation("stratified_disc").view()["density"], rel=1e-3
    )


@pytest.mark.parametrize("orbits_", [2, long(100)])
def test_a_flat_disc_stays_with_orbital_advection(orbits_):
    overrides = {"parameters.mass": 0, "physics.damping": None, "time.end": 2 * np.pi * orbits_}
    last = hydro.run("planet_wake", overrides | {"mesh.r.cells": 48, "mesh.phi.cells": 32})
    assert last["density"] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("axis", ["r", "theta"])
def test_a_disc_that_would_drain_gets_a_warning(axis):
    assert not hydro.Simulation("stratified_disc").warnings
    draining = hydro.Simulation("stratified_disc", {f"mesh.{axis}.boundary": "outflow"})
    assert "will drain" in str(draining.warnings)


def test_hydrostatic_along_theta_is_the_schemes_own_balance():
    held = {"hydrostatic": {"value": "r^-1.5", "at": "pi/2", "along": "theta"}}
    simulation = hydro.Simulation("stratified_disc", {"initial.density": held})
    first = simulation.snapshot()
    assert first["density"] == pytest.approx(
        hydro.Simulation("stratified_disc").view()["density"], rel=0.01
    )
    simulation.advance(1e-6)
    assert abs(simulation.view()["velocity_theta"]).max() < 1e-16


def test_the_pressure_follows_a_speed_of_sound_that_depends_on_position():
    """Steady flow keeps ρv and ρ(v² + c²)."""
    speed = "(2.5 + sqrt(6.25 - 4 * sound^2)) / 2"
    steady = {"density": f"1 / ({speed})", "velocity_x": speed}
    errors = []
    for cells in (32, 64):
        setup = {
            "definitions": {"sound": "1 + 0.15 * sin(2*pi*x)"},
            "physics": {"sound_speed": "sound"},
            "mesh": {"x": {"range": [0, 1], "cells": cells, "boundary": "periodic"}},
            "initial": steady,
            "time": {"end": 1},
        }
        last = hydro.run(setup)
        errors.append(abs(last["density"] - hydro.Simulation(setup).view()["density"]).mean())
    assert order(*errors) > 1.8
    sound = 1 + 0.15 * np.sin(2 * np.pi * last["x"])
    assert last["pressure"] == pytest.approx(last["density"] * sound**2)


@pytest.mark.full
def test_orbital_advection_gives_the_same_wake_in_far_fewer_steps():
    overrides = {"time.end": 2 * np.pi, "mesh.r.cells": 128, "mesh.phi.cells": 432}
    fast = finished("planet_wake", overrides)
    slow = finished("planet_wake", overrides | {"scheme.orbital_advection": False})
    is_near = abs(fast.view()["r"] - 1) < 0.25
    ours, theirs = (one.view()["density"][is_near] - 1 for one in (fast, slow))
    assert slow.steps > 7 * fast.steps
    assert np.linalg.norm(ours - theirs) < 0.1 * np.linalg.norm(theirs)


@pytest.mark.parametrize("scheme", [{}, ADVECTED], ids=label)
def test_a_disc_winds_up_a_radial_field(scheme):
    """B_φ = r B_r t dΩ/dr while it is weak, and the gas is not heated by that."""
    setup = {
        "physics": {"equations": "mhd", "gravity": {"r": "-1/r^2"}},
        "mesh": {
            "geometry": "cylindrical",
            "r": {"range": [1, 2], "cells": 48, "spacing": "log"},
            "phi": {"range": [0, 1], "cells": 8},
        },
        "initial": {
            "density": 1,
            "pressure": 1e-4,
            "velocity_phi": "r^-0.5",
            "magnetic_field_r": "1e-2 / r",
        },
        "scheme": scheme,
        "time": {"end": 1},
    }
    last = hydro.run(setup)
    wound = -1.5e-2 * last["r"] ** -2.5
    assert last["magnetic_field_phi"][4:-4] == pytest.approx(wound[4:-4], rel=2e-3)
    assert last["pressure"][4:-4] == pytest.approx(1e-4, rel=0.01)


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"scheme": {"integrator": "rk2"}, "mesh.y": None},
        {"scheme": MAIN_SCHEMES[1], "physics.sound_speed": None, "initial.pressure": 0.01},
        {"physics.shearing_box.q": 1, "initial.velocity_y": "-x", "scheme": {}},
    ],
    ids=["advected", "rk2", "adiabatic ppm", "flat curve"],
)
def test_an_epicycle_keeps_its_energy(overrides):
    simulation = hydro.Simulation("epicycle", overrides | {"time.end": 20})
    assert orbits.epicycle_energy(simulation, None) < 1e-10


@pytest.mark.parametrize("scheme", [{}, ADVECTED], ids=label)
def test_a_shearing_wave_converges(scheme):
    cases = ({"mesh.x.cells": n, "mesh.y.cells": n, "scheme": scheme} for n in (32, 64))
    errors = (orbits.shearing_wave(hydro.Simulation("shearing_wave", one), None) for one in cases)
    assert order(*errors) > 1.8


@pytest.mark.parametrize("scheme", [{}, ADVECTED], ids=label)
def test_the_sides_of_a_box_conserve_mass_and_net_flux(scheme):
    initial = {
        "density": "exp(-z^2 / 2) * (1 + 0.3 * noise())",
        "velocity_x": "0.3 * noise()",
        "velocity_y": "-1.5 * x",
        "magnetic_field_x": 0.01,
        "magnetic_field_z": 0.2,
        "vector_potential_y": "0.02 * sin(pi*x) * sin(2*pi*z) * (1 + cos(pi*y/2))",
        "vector_potential_z": "0.02 * sin(pi*x) * sin(pi*y/2)",
        "tracers": {"a": "y > 0", "b": "y <= 0"},
    }
    overrides = {f"mesh.{axis}.cells": n for axis, n in zip("xyz", (10, 12, 6), strict=True)}
    overrides |= {"physics.resistivity": 1e-3, "physics.tracer_diffusivity": 1e-3, "time.end": 3}
    simulation = hydro.Simulation(
        "mri_turbulence", overrides | {"initial": initial, "scheme": scheme}
    )
    before = simulation.solver.totals()
    simulation.advance()
    after, last = simulation.solver.totals(), simulation.view()
    for name in ("mass", "mass_a", "momentum_z"):
        assert after[name] == pytest.approx(before[name], abs=1e-13), name
    means = [last[f"magnetic_field_{axis}"].mean() for axis in "xyz"]
    assert means == pytest.approx([0.01, -1.5 * 0.01 * 3, 0.2], abs=1e-14)
    assert after["max_div_b"] < 1e-13 and last["a"] + last["b"] == pytest.approx(1, abs=1e-13)


def test_a_box_starts_from_a_snapshot_whose_sides_have_slid():
    overrides = {"physics.equations": "mhd", "mesh.x.cells": 16, "mesh.y.cells": 16}
    overrides |= {"parameters.size": 0.01, "output.every": 0.25, "time.end": 0.25}
    field = {"initial.vector_potential_z": "0.01 * cos(kx*x + ky*y)"}
    hydro.run("shearing_wave", overrides | field, output="run", plot=False)
    whole = hydro.run("shearing_wave", overrides | field | {"time.end": 0.5})
    later = overrides | {"initial": {"file": str(Path("run").absolute())}}
    resumed = hydro.run("shearing_wave", later | {"physics.shearing_box.slid_for": 0.25})
    assert resumed["density"] == pytest.approx(whole["density"], abs=1e-10)
    assert "slid_for" in str(
        hydro.Simulation("shearing_wave", later | {"physics.equations": "euler"}).warnings
    )


@pytest.mark.full
def test_a_box_becomes_turbulent():
    """Its stresses carry angular momentum outwards, and the field varies along the orbit."""
    cells = {"mesh.x.cells": 32, "mesh.y.cells": 32, "mesh.z.cells": 16, "parameters.beta": 200}
    simulation, stresses = hydro.Simulation("mri_turbulence", cells), []
    for orbit in np.linspace(6, 9, 12):
        simulation.advance(2 * np.pi * orbit)
        totals = simulation.solver.totals()
        stresses.append(
            [totals[f"{kind}_stress"] / totals["mass"] for kind in ("maxwell", "reynolds")]
        )
    maxwell, reynolds = np.mean(stresses, axis=0)
    field = simulation.view()["magnetic_field_x"]
    assert 0.01 < maxwell < 1 and 0.1 * maxwell < reynolds < maxwell
    assert field.std(axis=1).mean() > 0.3 * field.std() and totals["max_div_b"] < 1e-12


@pytest.mark.parametrize(
    ("problem", "overrides", "words"),
    [
        ("epicycle", {"mesh.x.boundary": "periodic"}, "Use shearing"),
        ("epicycle", {"mesh.x.boundary": ["shearing", "periodic"]}, "one side only"),
        ("epicycle", {"mesh.y.boundary": "shearing"}, "shearing is for x"),
        ("epicycle", {"mesh.y.spacing": "2 + y"}, "equal cells"),
        ("epicycle", {"physics.rotation.omega": 1}, "turns already"),
        ("epicycle", {"physics.shearing_box": None}, "with physics.shearing_box"),
        ("epicycle", {"physics.frozen": "density"}, "frozen"),
        ("sod", {"scheme.orbital_advection": True}, "needs a disc"),
        ("sod", {"physics.rotation.omega": 1}, "frame at rest"),
        ("sedov", {"physics.rotation.omega": 1}, "theta or phi"),
        ("stratified_disc", {"physics.sound_speed": "r - 1"}, "must be positive"),
        ("planet_wake", {"initial.density": {"hydrostatic": {"value": 1, "at": 1}}}, "`along`"),
    ],
)
def test_refusals(problem, overrides, words):
    with pytest.raises(hydro.SetupError, match=words):
        hydro.run(problem, overrides)


def test_the_coriolis_force_does_no_work_even_at_first_order():
    setup = {
        "physics": {"shearing_box": {"omega": 3, "q": 0}},
        "mesh": {"x": {"range": [0, 1], "cells": 8, "boundary": "periodic"}},
        "initial": {"density": 1, "pressure": 1, "velocity_x": 2},
        "scheme": {"reconstruction": "constant"},
        "time": {"end": 1},
    }
    assert hydro.run(setup)["pressure"] == pytest.approx(1, rel=1e-12)
