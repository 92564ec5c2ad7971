"""The history's potential energy and div B are measured, so that a fault would show in them."""

import numpy as np
import pytest
from support import box, energy_drift, history, order

import hydro
from hydro.lagrangian import layout

MOVING = {"method": "lagrangian"}


@pytest.mark.parametrize("integrator", ["explicit", "implicit"])
def test_a_collapse_conserves_its_true_energy(integrator):
    last = hydro.run("free_fall", {"scheme.integrator": integrator}, output="run", plot=False)
    rows, radius = history("run"), last.nodes["r"][-1]
    assert rows["potential_energy"][-1] == pytest.approx(-0.6 * (4 * np.pi / 3) ** 2 / radius, 1e-3)
    assert rows["potential_energy"][-1] * radius == pytest.approx(rows["potential_energy"][0], 1e-4)
    assert energy_drift(rows) < 1e-12


@pytest.mark.parametrize("cells", [[20], [8, 6]], ids=str)
def test_outside_gravity_that_varies_conserves_energy_to_second_order(cells):
    """A cold cloud falls into the harmonic well Φ = (x + y)²/2."""
    place = " + ".join("xy"[: len(cells)])
    physics = {"gravity": dict.fromkeys("xy"[: len(cells)], f"-({place})")}
    initial = {"density": 1, "pressure": 1e-9}
    setup = box(cells, initial, 0.7, {"pressure": 0}, (1, 2), physics=physics, scheme=MOVING)

    def drift(step):
        hydro.run(setup, {"time.max_step": step}, output="run", overwrite=True, plot=False)
        rows, squeeze = history("run"), np.cos(0.7 * np.sqrt(len(cells)))
        first = (1.5**2 * len(cells) ** 2 + len(cells) / 12) / 2
        assert -np.ptp(rows["potential_energy"]) == pytest.approx(first * (squeeze**2 - 1), 5e-3)
        assert np.ptp(rows["energy"] - rows["gravity_work"]) < 1e-13
        return energy_drift(rows)

    coarse, fine = drift(0.01), drift(0.005)
    assert 1e-9 < fine < 1e-4 and order(coarse, fine) > 1.9


def test_a_divergence_shows_in_the_history():
    initial = {"density": 1, "pressure": 1, "magnetic_field_x": 2, "velocity_y": "sin(2*pi*x)"}
    simulation = hydro.Simulation(
        box([8, 8], initial, 0.1, physics={"equations": "mhd"}, scheme=MOVING)
    )
    simulation.advance()
    solver = simulation.solver
    assert solver.totals()["max_div_b"] < 1e-14
    solver._mesh.cells(solver._state, layout.MOMENTS[0])[3, 4] *= 1.1
    assert 0.005 < solver.totals()["max_div_b"] < 0.05


def test_a_released_setup_may_name_a_column_gravity_work():
    hydro.run("free_fall", {"output.history.gravity_work.max": 7}, output="run", plot=False)
    assert (history("run")["gravity_work"] == 7).all()
