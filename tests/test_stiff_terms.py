"""Cooling curves with jumps, super-steps on sharp data, and terms that are faster than the step."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import erf
from support import box, finished

import hydro

METHODS = pytest.mark.parametrize("method", ["eulerian", "lagrangian"])


def temperature_after(end, method, **rates):
    initial, physics = {"density": 1, "pressure": 1, "velocity_x": 30}, {"gamma": 2, **rates}
    last = hydro.run(box([4], initial, end, physics=physics, scheme={"method": method}))
    return last["pressure"] / last["density"]


@METHODS
@pytest.mark.parametrize("cutoff", [0.01, 0.5, 0.999])
def test_cooling_stops_at_its_cutoff(method, cutoff):
    law = f"1e3 * density^2 * sqrt(temperature) * (temperature > {cutoff})"
    assert temperature_after(0.01, method, cooling=law) == pytest.approx(cutoff, rel=1e-9)


@METHODS
def test_heating_stops_at_its_cutoff(method):
    found = temperature_after(0.01, method, heating="1e3 * (temperature < 3)")
    assert found == pytest.approx(3, rel=1e-9)


@METHODS
@pytest.mark.parametrize("later", [1, 1000])
def test_cooling_follows_a_jump_in_its_rate(method, later):
    found = temperature_after(5.3e-3, method, cooling=f"where(temperature > 0.5, 100, {later})")
    assert found == pytest.approx(0.5 - later * 3e-4, rel=1e-7)


@pytest.mark.parametrize("dimensions", [1, 2])
@pytest.mark.parametrize(
    ("law", "field"),
    [
        ("conductivity", "pressure"),
        ("viscosity", "velocity_z"),
        ("resistivity", "magnetic_field_z"),
    ],
)
def test_super_steps_spread_a_spike_as_the_exact_solution_does(law, field, dimensions):
    """The gas is too heavy to move, so the whole run is one step of hundreds of explicit ones."""
    cells, base, density = 256 // dimensions**2, field == "pressure", 1e12
    half, axes = 2 / cells, "xy"[:dimensions]
    inside = " and ".join(f"abs({axis}) < {half}" for axis in axes)
    height = 1e-10 if law == "viscosity" else 1e-4
    initial = {"density": density, "pressure": 1, field: f"{base:d} + {height} * ({inside})"}
    physics = {"gamma": 2, law: 1 if law == "resistivity" else density}
    physics |= {"equations": "mhd"} if law == "resistivity" else {}
    last = hydro.run(box([cells] * dimensions, initial, 0.03, extent=(-1, 1), physics=physics))
    spread = np.sqrt(4 * 0.03)
    parts = ((erf((last[a] + half) / spread) - erf((last[a] - half) / spread)) / 2 for a in axes)
    exact = np.prod(list(parts), axis=0)
    assert last.step == 1
    assert (last[field] - base) / height == pytest.approx(exact, abs=0.02 * exact.max())


def test_a_hot_spot_never_falls_below_its_surroundings():
    initial = {"density": 1, "pressure": "1 + 0.1 * (abs(x) < 0.008)"}
    setup = box([256], initial, 0.02, "wall", (-1, 1), physics={"gamma": 5 / 3, "conductivity": 15})
    fast, explicit = (hydro.run(setup, {"scheme.diffusion": way}) for way in ("rkl2", "explicit"))
    found, expected = (last["pressure"] / last["density"] for last in (fast, explicit))
    assert found.min() > 1 and found == pytest.approx(expected, abs=5e-6)


def test_a_creeping_flow_is_not_lost_between_the_force_and_viscosity():
    physics = {"sound_speed": 1, "viscosity": 100, "gravity": {"y": 0.8}}
    setup = box([32, 1], {"density": 1}, 0.01, physics=physics)
    simulation = finished(setup, {"mesh.x.boundary": "no_slip"})
    last = simulation.view()
    assert last["velocity_y"] == pytest.approx(1e-3 * (1 - 4 * last["x"] ** 2), abs=2e-5)


@METHODS
def test_a_stiff_balance_at_a_wall_is_warned_of(method):
    physics = {"gamma": 5 / 3, "conductivity": 10, "cooling": "250 * (temperature - 1)"}
    initial = {"density": "1 / (1 + cosh(5 * (1 - x)) / cosh(5))", "pressure": 1}
    setup = box([64], initial, 0.01, [{"temperature": 2}, "wall"], (0, 1), physics=physics)
    for changes, is_doubtful in (({}, True), ({"time.max_step": 3e-5}, False)):
        simulation = finished(setup, changes | {"scheme.method": method})
        last = simulation.view()
        exact = 1 + np.cosh(5 * (1 - last["x"])) / np.cosh(5)
        assert (abs(last["pressure"] / last["density"] - exact).max() > 0.01) == is_doubtful
        assert any("beside a wall" in text for text in simulation.warnings) == is_doubtful


@METHODS
@pytest.mark.parametrize("height", [0.1, 1e-6])
def test_a_small_ripple_of_temperature_decays_at_its_rate(method, height):
    initial = {"density": 1, "pressure": f"1e-4 * (1 + {height} * sin(2*pi*x))"}
    setup = box([64], initial, 3 / (40 * np.pi**2), physics={"gamma": 2, "conductivity": 10})
    last = hydro.run(setup, {"scheme.method": method})
    assert np.std(1e4 * last["pressure"]) * 2**0.5 == pytest.approx(height * np.exp(-3), rel=0.03)


@METHODS
@pytest.mark.parametrize(
    "pulse",
    [
        "1e3 * (t < 1e-3)",
        "1e9 * exp(-1e9*t)",
        "density * 1e3 * (0.1003 < t < 0.1013)",
        "1e7 * (abs(t - 0.3) < 5e-8)",
        "exp(-((t - 0.7) / 1e-8)^2) / (1e-8 * sqrt(pi))",
    ],
)
def test_the_steps_follow_a_short_pulse(method, pulse):
    setup = box([8], {"density": 1, "pressure": 1}, 1, scheme={"method": method})
    simulation = finished(setup, {"physics.heating": pulse})
    assert simulation.solver.totals()["heat_added"] == pytest.approx(1, rel=1e-5)
    assert simulation.steps < 400 and not simulation.warnings


def test_a_formula_that_no_steps_could_follow_is_warned_of():
    setup = box([8], {"density": 1, "pressure": 1}, 1, physics={"heating": "sin(1e6 * t)^2"})
    (warning,) = hydro.Simulation(setup).warnings
    assert "time.max_step" in warning


def two_temperatures(relaxation_time, initial, end, **physics):
    physics |= {"gamma": 5 / 3}
    if relaxation_time:
        physics["two_temperature"] = {"relaxation_time": relaxation_time}
    scheme = {"method": "lagrangian", "integrator": "implicit"}
    return hydro.run(box([32], {"density": 1, **initial}, end, physics=physics, scheme=scheme))


@pytest.mark.parametrize("physics", [{"conductivity": 0.1}, {"cooling": "3 * temperature"}])
def test_a_fast_exchange_gives_the_gas_of_one_temperature(physics):
    initial = {"pressure": "1e-8 * (1 + 0.5 * sin(2*pi*x))"}
    one, two = (two_temperatures(time, initial, 0.5, **physics) for time in (None, 1e-9))
    assert two["pressure"] == pytest.approx(one["pressure"], rel=1e-6, abs=0)


def test_cold_electrons_warm_up_with_a_time_that_grows():
    initial = {"pressure": 1, "electron_temperature": 0.01}
    last = two_temperatures("electron_temperature^1.5", initial, 0.2)
    exact = solve_ivp(lambda _, own: (1 - own) / own**1.5, (0, 0.2), [0.01], rtol=1e-9).y[0, -1]
    assert last.step == 1 and last["electron_temperature"] == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize("method", ["eulerian", "lagrangian"])
def test_stiff_conduction_balances_faint_heating(method):
    wave = "1e-3 * cos(2*pi*x)"
    physics = {"gamma": 5 / 3, "conductivity": 100, "heating": f"400 * pi^2 * {wave}"}
    steady = {"density": f"1 / (1 + {wave})", "pressure": 1}
    last = hydro.run(box([32], steady, 0.3, "wall", physics=physics, scheme={"method": method}))
    mode = np.cos(2 * np.pi * last["x"])
    assert 2e3 * (last["pressure"] / last["density"] * mode).mean() == pytest.approx(1, rel=0.03)
    assert 2e3 * (last["density"] * mode).mean() == pytest.approx(-1, rel=0.1)


@pytest.mark.parametrize(("shear", "is_followed"), [(5e-5, True), (1e-2, False)])
def test_a_creeping_flow_beside_a_shear_is_followed_or_warned_of(shear, is_followed):
    physics = {"viscosity": 10, "gravity": {"y": "1e-3 * sin(2*pi*y)"}}
    initial = {"density": 1, "pressure": 1, "velocity_z": f"{shear} * sin(2*pi*x/100)"}
    setup = box([4, 32], initial, 0.3, physics=physics)
    simulation = finished(setup, {"mesh.x.range": [0, 100]})
    assert any("may be far off" in text for text in simulation.warnings) != is_followed
    if is_followed:  # viscosity bears the weight, less the pressure that has built up
        speed = 1e-3 / (40 / 3 * 4 * np.pi**2) * np.exp(-1.4 * 0.3 / (40 / 3))
        assert simulation.view()["velocity_y"].max() == pytest.approx(speed, rel=0.02)


@pytest.mark.parametrize("strength", [1e3, 1e5])
def test_electrons_that_cool_within_a_step_are_followed(strength):
    physics = {"gamma": 5 / 3, "cooling": f"{strength} * electron_temperature^2"}
    physics["two_temperature"] = {"relaxation_time": 0.003}
    setup = box([64], {"density": 1, "pressure": 1}, 0.02, "wall", physics=physics)
    last = hydro.run(setup, {"scheme.method": "lagrangian"})

    def rates(_, both):
        exchange = (both[0] - both[1]) / 0.006
        return -exchange - 4 / 3 * strength * both[0] ** 2, exchange

    exact = solve_ivp(rates, (0, 0.02), [1.0, 1.0], "Radau", rtol=1e-8).y[:, -1]
    found = [last[f"{name}_temperature"].mean() for name in ("electron", "ion")]
    assert found == pytest.approx(exact, rel=0.02)
