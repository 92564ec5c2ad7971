import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import box, energy_drift, finished, history, l1_error, order

import hydro

IMPLICIT = {"method": "lagrangian", "integrator": "implicit"}


def run(setup, overrides=None, drift=1e-12):
    overrides = {"output.history_every": 1} | (overrides or {})
    last = hydro.run(setup, overrides, output="run", overwrite=True, plot=False)
    assert energy_drift(history("run")) < drift
    return last, history("run")


def test_a_standing_wave_at_twenty_times_the_explicit_limit():
    small = {"mesh.x.cells": 400, "scheme.viscosity": "none"}
    _, rows = run("standing_magnetosonic_wave", small)
    assert rows["dt"].max() == pytest.approx(20 / 400 / np.sqrt(10), rel=0.01)
    assert rows["kinetic_energy"][-1] == pytest.approx(rows["kinetic_energy"][0], rel=0.01)
    _, damped = run("standing_magnetosonic_wave", small | {"scheme.time_weight": 1})
    assert damped["kinetic_energy"][-1] < 0.5 * rows["kinetic_energy"][0]


@pytest.mark.parametrize(
    ("name", "field"), [("alfven_wave", "magnetic_field_z"), ("kidder", "density")]
)
def test_the_implicit_step_is_of_second_order(name, field):
    axis, scheme = "r" if name == "kidder" else "x", IMPLICIT | {"viscosity": "none"}
    # The default cap on the step would keep it from shrinking with the cells.
    free = {"scheme": scheme, "time.cfl": 3, "time.max_step": 1}
    cases = (free | {f"mesh.{axis}.cells": n} for n in (32, 64))
    assert order(*(l1_error(name, case, field) for case in cases)) > 1.85


@pytest.mark.parametrize("name", ["sod", "brio_wu"])
def test_the_implicit_step_finds_its_way_through_shocks(name):
    small = {"mesh.x.cells": 100}
    last, rows = run(name, small | {"scheme": IMPLICIT | {"time_weight": 0.6}})
    explicit = hydro.run(name, small | {"scheme.method": "lagrangian"})
    assert abs(last["density"] - explicit["density"]).mean() < 5e-3
    assert name == "sod" or not rows["magnetic_remainder"].any()


def test_a_thin_shell_implodes_on_time():
    def thin_shell(time, values):
        radius, speed, flux, voltage = values
        radius = abs(radius)  # a trial step may pass the axis
        current = flux / (0.2 + np.log(1.5 / radius) / (2 * np.pi))
        return speed, -(current**2) / (4 * np.pi * radius), voltage - 0.02 * current, -current / 2

    simulation = hydro.Simulation("circuit_pinch")
    simulation.advance()
    last = simulation.view()
    radius = np.average(last["r"], weights=last["density"] * last["volume"])
    solution = solve_ivp(
        thin_shell,
        (0, 2),
        [0.995, 0, 0, 4],
        events=lambda t, v: v[0] - radius,
        rtol=1e-9,
        t_eval=[],
    )
    assert radius < 0.4 and solution.t_events[0][0] == pytest.approx(last.time, rel=0.03)


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"physics.resistivity": "0.01 / (0.1 + temperature)"},
        {"scheme": IMPLICIT | {"time_weight": 0.7}, "physics.resistivity": 0.05},
    ],
    ids=["ideal", "resistive", "implicit"],
)
def test_circuit_and_plasma_share_their_energy(more):
    _, rows = run("circuit_pinch", {"parameters.thickness": 0.3, "time.end": 0.5} | more)
    assert rows["energy"] + rows["circuit_energy"] + rows["circuit_heat"] == pytest.approx(
        16 + rows["energy"][0], rel=1e-11
    )
    assert rows["energy"][-1] > 0.3


def test_a_given_current_soaks_evenly_into_a_heavy_column():
    side = {"vacuum": {"current": "1e-3 * tanh(10*t)"}}
    mesh = {"geometry": "cylindrical", "r": {"range": [0, 1], "cells": 20, "boundary": side}}
    physics, initial = {"equations": "mhd", "resistivity": 2}, {"density": 1e6, "pressure": 1e-3}
    output = {"every": 0.05}
    last, _ = run(
        {
            "physics": physics,
            "mesh": mesh,
            "initial": initial,
            "scheme": {"method": "lagrangian"},
            "time": {"end": 1},
            "output": output,
        }
    )
    assert last["magnetic_field_phi"] == pytest.approx(1e-3 * last["r"] / (2 * np.pi), rel=2e-3)


def test_two_temperatures_relax_and_each_gets_its_own_heat():
    moving = {"scheme": {"method": "lagrangian"}}
    initial = {"density": 1, "pressure": 2, "electron_temperature": 1}
    last, _ = run(
        box(
            [8],
            initial,
            1,
            physics={"two_temperature": {"relaxation_time": "temperature / 4"}},
            **moving,
        )
    )
    assert last["ion_temperature"] - last["electron_temperature"] == pytest.approx(2 * np.exp(-2))
    apart = {"physics.two_temperature.relaxation_time": 1e30}
    last, _ = run("two_temperature_shock", apart | {"mesh.x.cells": 50})
    assert last["electron_temperature"] == pytest.approx(1e-3 * last["density"] ** (2 / 3))
    assert np.median(last["ion_temperature"][:35]) == pytest.approx(2 / 3, rel=0.02)
    last, _ = run("magnetic_wave_decay", apart | moving | {"exact": None})
    assert last["ion_temperature"] == pytest.approx(1) and last["electron_temperature"].min() > 1.07


@pytest.mark.full
def test_a_t_layer_grows_only_if_conductivity_rises_with_temperature():
    small = {"mesh.x.cells": 240}
    last, rows = run("t_layer", small)
    assert rows["layer_temperature"][-1] > 1.25 * rows["layer_temperature"][0]
    jumps = np.abs(np.diff(last["magnetic_field_y"]))
    assert last["layer"][jumps.argmax()] == 1  # the current runs in the layer
    last, _ = run("t_layer", small | {"parameters.steepness": 0})
    temperature = last["pressure"] / last["density"]
    assert temperature[last["layer"] == 1].max() / temperature[60] < 1.4  # from 2


@pytest.mark.parametrize(
    "scheme", [{"method": "lagrangian"}, IMPLICIT], ids=["explicit", "implicit"]
)
def test_a_uniform_star_pulsates_at_its_frequency(scheme):
    _, rows = run("pulsating_star", {"scheme": scheme, "mesh.r.cells": 100, "time.cfl": None})
    momentum = rows["momentum_r"]
    before = np.flatnonzero(momentum[:-1] * momentum[1:] < 0)
    crossings = rows["time"][before] + rows["dt"][before + 1] * momentum[before] / (
        momentum[before] - momentum[before + 1]
    )
    assert (2 * np.pi / (crossings[2] - crossings[0])) ** 2 == pytest.approx(
        4 * np.pi / 3, rel=0.01
    )


def test_a_polytrope_holds():
    last, rows = run("polytrope", {"mesh.r.cells": 100})
    assert last.nodes["r"][-1] == pytest.approx(1, rel=0.01) and rows["kinetic_energy"].max() < 1e-6


@pytest.mark.parametrize("angle", [0.5, 0.8, 1.1])
def test_a_cold_sphere_follows_the_free_fall_curve(angle):
    last, rows = run("free_fall", {"parameters.angle": angle})
    assert rows["potential_energy"][0] == pytest.approx(-0.6 * (4 * np.pi / 3) ** 2, rel=1e-3)
    assert last.nodes["r"][-1] == pytest.approx(np.cos(angle) ** 2, rel=0.01)


def sphere(initial, physics, side, end):
    mesh = {"geometry": "spherical", "r": {"range": [0, 1], "cells": 40, "boundary": side}}
    return {
        "physics": physics,
        "mesh": mesh,
        "initial": initial,
        "scheme": {"method": "lagrangian"},
        "time": {"end": end},
    }


def test_gas_and_radiation_keep_their_entropy_when_squeezed():
    """s = ln(T^(1/(γ − 1))/ρ) + 4aT³/3ρ."""
    initial = {"density": 1, "pressure": 2, "velocity_r": "-r/10"}
    last, _ = run(sphere(initial, {"gamma": "5/3", "radiation": {"a": 3}}, {"piston": -0.1}, 5))
    temperature, density = last["temperature"], last["density"]
    assert density == pytest.approx(8, rel=1e-3)
    assert np.log(temperature**1.5 / density) + 4 * temperature**3 / density == pytest.approx(
        4, rel=1e-3
    )


def test_radiation_diffuses_at_its_rate_and_leaves_a_star():
    k, capacity = 4.49340946, 1e6 * 1.5 + 4 * 3e5
    initial = {"density": 1e6, "pressure": f"1.1e6 + 1.4 * sin({k}*r) / ({k}*r)"}
    physics = {"gamma": "5/3", "radiation": {"a": 3e5, "c": 1e9, "opacity": 1e4}}
    setup = sphere(initial, physics, "wall", 1e-3)
    setup["physics"]["radiation"]["c"] = 1e12  # far faster than sound, so the gas stands still
    first, last = hydro.Simulation(setup).snapshot(), finished(setup, {"output.every": 1e-4}).view()
    rate = 4 * 3e5 * 1e12 / (3 * 1e4 * 1e6) / capacity * k * k
    assert np.ptp(last["temperature"]) / np.ptp(first["temperature"]) == pytest.approx(
        np.exp(-rate * 1e-3), rel=0.01
    )
    _, rows = run("radiating_star", {"mesh.r.cells": 30, "time.end": 3})
    assert np.all(np.diff(rows["heat_added"]) < 0)


def test_cold_ions_do_not_stall_an_expansion():
    initial = {"density": 1, "pressure": 1, "electron_temperature": "2 - 1e-9", "velocity_x": "x"}
    overrides = {"initial": initial, "mesh.x.boundary": {"pressure": 0.1}}
    overrides["physics.two_temperature.relaxation_time"] = 1e30
    simulation = hydro.Simulation("two_temperature_shock", overrides)
    for _ in range(200):
        simulation.step()
    assert simulation.dt > 1e-5 and simulation.view()["ion_temperature"].min() > 0
