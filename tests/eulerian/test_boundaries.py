import numpy as np
import pytest
from support import MAIN_SCHEMES, box, l1_error, label, order

import hydro


@pytest.mark.parametrize("scheme", MAIN_SCHEMES, ids=label)
@pytest.mark.parametrize("cells", [2, 16])
def test_a_wall_is_a_mirror(cells, scheme):
    initial = {
        "density": "2 + cos(3*x + y)*cos(3*x - y)",
        "pressure": "1 + 9*(abs(x) < 0.3)",
        "velocity_x": "x*y",
        "velocity_y": "x^2",
    }
    setup = box([2 * cells, 8], initial, 0.3, "wall", scheme=scheme)
    half = hydro.run(setup, {"mesh.x.cells": cells, "mesh.x.range": [0, 0.5]})
    assert half["density"] == pytest.approx(hydro.run(setup)["density"][cells:], rel=1e-10)


@pytest.mark.parametrize("integrator", ["hancock", "rk3"])
def test_a_state_that_varies_in_time_feeds_in_a_wave(integrator):
    wave = {"density": "2 + sin(2*pi*(x - 3*t))", "velocity_x": 3, "pressure": 1}
    initial = wave | {"density": "2 + sin(2*pi*x)"}
    setups = (
        box([n], initial, 0.4, {"state": wave}, exact=wave, scheme={"integrator": integrator})
        for n in (128, 256)
    )
    assert order(*map(l1_error, setups)) > 1.8


def test_a_jet_on_part_of_a_side_sets_the_step_and_brings_its_mass():
    jet = {
        "state": {"density": 2, "velocity_x": 50, "pressure": 1},
        "where": "abs(y) < 0.25",
        "otherwise": "wall",
    }
    simulation = hydro.Simulation(
        box([32, 32], {"density": 1e-3, "pressure": 1e-3}, 0.005, "wall"),
        {"mesh.x.boundary": [jet, "wall"]},
    )
    assert simulation.stable_step() < 0.8 / 32 / 50
    simulation.advance()
    assert simulation.solver.totals()["mass"] == pytest.approx(
        1e-3 + 2 * 50 * 0.5 * 0.005, rel=1e-6
    )


def test_fixed_keeps_feeding_where_outflow_lets_the_inside_decide():
    initial = {
        "density": "where(x < -0.49, 2, 1)",
        "velocity_x": 0.5,
        "pressure": "where(x < -0.49, 1, 0.5)",
    }
    fixed, outflow = (
        hydro.run(box([100], initial, 6, [side, "outflow"])) for side in ("fixed", "outflow")
    )
    entropy = [last["pressure"][0] / last["density"][0] ** 1.4 for last in (fixed, outflow)]
    assert entropy[0] == pytest.approx(2**-1.4, rel=2e-2) and np.all(np.isfinite(entropy))
    assert not np.allclose(fixed["density"], outflow["density"], rtol=1e-3)


def test_a_boundary_state_that_turns_negative_fails_the_run():
    side = {"state": {"density": "1 - 10*t", "pressure": 1}}
    with pytest.raises(hydro.RunError, match=r"mesh\.x\.boundary|collapsed"):
        hydro.run(box([16], {"density": 1, "pressure": 1}, 1, side))
