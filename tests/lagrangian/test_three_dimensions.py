import numpy as np
import pytest
from support import balance, box, finished, long, order

import hydro

MOVING = {"method": "lagrangian"}
DEPTH = {"range": [0, 0.1], "cells": 10, "boundary": "wall"}


@pytest.mark.parametrize(("twist", "cells", "worst"), [(0, 2, 0.05), long(20, 10, 0.3)])
def test_saltzman(twist, cells, worst):
    skew = f"x + (0.1 - y) * (1 - {twist} * z) * sin(pi*x)"
    keys = {"mesh.z": DEPTH | {"cells": cells}, "mesh.distortion.x": skew}
    last = finished("saltzman", keys).view()
    errors = last["density"][(last["x"] > 0.64) & (last["x"] < 0.78)] / 4 - 1
    assert abs(errors.mean()) < 0.01 and errors.std() < 0.05 and abs(errors).max() < worst


@pytest.mark.full
@pytest.mark.parametrize(("axes", "plateau", "tolerance"), [("xy", 16, 0.1), ("xyz", 64, 0.2)])
def test_noh(axes, plateau, tolerance):
    initial = {f"velocity_{axis}": f"-{axis} / hypot({', '.join(axes)})" for axis in axes}
    setup = box(
        [50, 50, 50],
        initial | {"density": 1, "pressure": 1e-6},
        0.6,
        ["wall", {"pressure": 0}],
        (0, 1),
    )
    flat = {"mesh.z": DEPTH | {"cells": 3}} if axes == "xy" else {}
    last = finished(setup, {"physics.gamma": "5/3", "scheme": MOVING} | flat).view()
    radius = np.sqrt(sum(last[axis] ** 2 for axis in axes))
    assert np.median(last["density"][radius < 0.19]) == pytest.approx(plateau, rel=tolerance)
    assert radius[last["density"] > 0.55 * plateau].max() == pytest.approx(0.2, rel=0.1)


def test_a_free_body_keeps_its_momenta():
    initial = {"density": "2 + x", "pressure": "0.2 + 3*(hypot(x - 0.1, y, z) < 0.3)"}
    initial |= {"velocity_x": "1 - y", "velocity_y": "2 + x + z", "velocity_z": "y^2"}
    simulation = hydro.Simulation(box([10, 9, 8], initial, 0.2, {"pressure": 0}, scheme=MOVING))
    before = simulation.solver.totals()
    simulation.advance()
    after = simulation.solver.totals()
    for name in ("momentum_x", "momentum_y", "momentum_z", "angular_momentum", "energy"):
        assert after[name] == pytest.approx(before[name], rel=1e-13)


@pytest.mark.full
def test_an_alfven_wave_along_the_diagonal_converges_at_second_order():
    phase, errors = "2*pi*(x + y + z)", []
    initial = {"density": 1, "pressure": 0.1, **{f"magnetic_field_{axis}": 1 / 3 for axis in "xyz"}}
    initial |= {"vector_potential_z": f"1e-4 * sin({phase}) / (2*pi)"}
    initial |= {"velocity_x": f"-1e-4 * cos({phase})", "velocity_y": f"1e-4 * cos({phase})"}
    for cells in (16, 32):
        setup = box(
            [cells] * 3,
            initial,
            0.6,
            physics={"equations": "mhd"},
            scheme=MOVING | {"viscosity": "none"},
        )
        simulation = hydro.Simulation(setup)
        before = balance(simulation)
        simulation.advance()
        last = simulation.view()
        exact = 1 / 3 + 1e-4 * np.cos(2 * np.pi * (last["x"] + last["y"] + last["z"] - last.time))
        errors.append(abs(last["magnetic_field_x"] - exact).mean())
        assert balance(simulation) == pytest.approx(before, rel=1e-13)
    assert order(*errors) > 1.85


@pytest.mark.full
def test_heat_decays_at_second_order_on_a_twisted_mesh():
    def error(cells):
        initial = {"density": 1, "pressure": "1e-12 * (1 + 0.1 * cos(2*pi*(x + y - z)))"}
        setup = box([cells] * 3, initial, 0.01, physics={"conductivity": 2.5}, scheme=MOVING)
        bends = {a: f"{a} + 0.04 * sin(2*pi*({b} + {c}))" for a, b, c in ("xyz", "yzx", "zxy")}
        last = finished(setup, {"mesh.distortion": bends, "time.max_step": 0.02 / cells}).view()
        wave = (
            0.1 * np.exp(-0.12 * np.pi**2) * np.cos(2 * np.pi * (last["x"] + last["y"] - last["z"]))
        )
        return abs(1e12 * last["pressure"] - 1 - wave).mean()

    assert order(error(16), error(32)) > 1.8


def test_a_volume_is_saved_and_drawn():
    setup = box(
        [6, 5, 4],
        {"density": 1, "pressure": 1, "velocity_z": "z"},
        0.1,
        {"pressure": 1},
        scheme=MOVING,
    )
    last = hydro.run(setup, output="run")
    loaded = hydro.load("run")
    assert loaded.nodes["z"].shape == (7, 6, 5) and loaded.nodes["z"].max() > 0.52
    assert np.array_equal(loaded.nodes["z"], last.nodes["z"])
    assert np.array_equal(loaded["volume"], last["volume"])


@pytest.mark.full
def test_a_tracer_of_either_sign_diffuses():
    initial = {"density": 1, "pressure": 1, "tracers": {"dye": "sin(2*pi*(x + y + z))"}}
    physics, scheme = {"tracer_diffusivity": 0.05}, {"method": "lagrangian"}
    last = finished(box([16] * 3, initial, 0.1, physics=physics, scheme=scheme)).view()
    wave = np.sin(2 * np.pi * (last["x"] + last["y"] + last["z"]))
    assert last["dye"] == pytest.approx(np.exp(-0.06 * np.pi**2) * wave, abs=0.01)
