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
