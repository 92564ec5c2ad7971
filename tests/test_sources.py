"""Sources, damping, diffusing tracers, and laws of all the fields, in both solvers."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import box, finished, l1_error, long, order

import hydro

METHODS = pytest.mark.parametrize("method", ["eulerian", "lagrangian"])
REST = {"density": 1, "pressure": 1}


def problem(method, cells, initial, end, boundary="periodic", **physics):
    return box(cells, initial, end, boundary, physics=physics, scheme={"method": method})


def test_sources_are_of_second_order_and_booked():
    """A made-up solution, whose every equation needs a source."""
    named = {"s": "sin(2*pi*(x - t))", "c": "2*pi * cos(2*pi*(x - t))", "rho0": "2 + s"}
    exact = {"density": "rho0", "velocity_x": 2, "pressure": "3 + s", "dye": "s"}
    # All moves at speed 1 while the gas has 2, so each rate is ∂/∂x (F − U).
    sources = {"mass": "c", "momentum_x": "3*c", "dye": "c * (density + dye)"}
    sources["energy"] = "c * (1/(gamma - 1) + 2 + 2) + 0 * pressure"
    initial = {name: exact[name] for name in ("density", "velocity_x", "pressure")}
    setup = problem("eulerian", [32], initial | {"tracers": {"dye": "s"}}, 0.4, sources=sources)
    setup |= {"definitions": named, "exact": exact}
    for name in exact:
        errors = (l1_error(setup, {"mesh.x.cells": n, "time.max_step": 1}, name) for n in (64, 128))
        assert order(*errors) > 1.8, name


@pytest.mark.parametrize("method", ["eulerian", "lagrangian"])
@pytest.mark.parametrize("term", ["source", "damping"])
@pytest.mark.parametrize("cells", [[24], long([12, 10])])
def test_the_history_books_what_is_added(method, term, cells):
    sources = {
        "momentum_x": "1 + x",
        "momentum_y": "-velocity_y",
        "energy": "2 * density",
        "dye": "t",
    }
    sources |= {"mass": "0.3 * density * (1 + x)"} if method == "eulerian" else {}
    physics = {"sources": sources} if term == "source" else {"damping": {"rate": "10 * (x > 0)"}}
    initial = {"density": "2 + sin(2*pi*x)", "pressure": "3 + cos(2*pi*x)", "velocity_y": "x^2"}
    initial |= {"velocity_x": 0.5, "tracers": {"dye": "x > 0"}}
    simulation = hydro.Simulation(problem(method, cells, initial, 0.1, **physics))

    def totals():
        last = simulation.view()
        dye = {"mass_dye": (last["dye"] * last["density"] * last["volume"]).sum()}
        return simulation.solver.totals() | dye

    before = totals()
    simulation.advance()
    after = totals()
    names = ["momentum_x", "momentum_y", "energy", "mass_dye", *["mass"] * (method == "eulerian")]
    for name in names:
        assert after[name] - before[name] == pytest.approx(after[f"{term}_{name}"], abs=1e-13)
    if term == "source":
        assert after["source_mass_dye"] == pytest.approx(0.005)


@METHODS
def test_stiff_sources_limit_the_step_themselves(method):
    """A decay, a drag whose work stays in the gas, and a gyration, all far faster than sound."""
    sources = {"dye": "-300 * density * dye", "momentum_x": "-100 * density * velocity_x"}
    sources |= {
        "momentum_y": "200 * density * velocity_z",
        "momentum_z": "-200 * density * velocity_y",
    }
    initial = {
        "density": 2,
        "pressure": 1,
        "velocity_x": 0.5,
        "velocity_y": 0.1,
        "tracers": {"dye": 1},
    }
    for kept in (["dye"], ["momentum_x"], ["momentum_y", "momentum_z"]):
        own = {name: sources[name] for name in kept}
        last = hydro.run(problem(method, [4], initial, 0.02, sources=own))
        name, expected = {
            "dye": ("dye", np.exp(-6)),
            "momentum_x": ("velocity_x", 0.5 * np.exp(-2)),
            "momentum_y": ("velocity_z", -0.1 * np.sin(4)),
        }[kept[0]]
        assert last[name] == pytest.approx(expected, rel=0.015)


@METHODS
def test_a_thermal_explosion_follows_its_equations(method):
    burning = "5e3 * density * fuel * exp(-10 / temperature)"
    sources = {"fuel": f"-{burning}", "ash": burning, "energy": f"5 * {burning}"}
    initial = REST | {"tracers": {"fuel": 1, "ash": 0}}
    simulation = hydro.Simulation(problem(method, [1], initial, 1, sources=sources))

    def rate(_, fuel):
        return -5e3 * fuel * np.exp(-10 / (1 + 2 * (1 - fuel)))

    for time in (0.2, 1):
        simulation.advance(time)
        last, fuel = (
            simulation.view(),
            solve_ivp(rate, (0, time), [1.0], "Radau", rtol=1e-9).y[0, -1],
        )
        assert last["pressure"] == pytest.approx(1 + 2 * (1 - fuel), rel=3e-3)
        assert last["fuel"] + last["ash"] == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize("method", ["eulerian", long("lagrangian")])
def test_a_short_explosion_in_cold_gas_gives_all_its_energy(method):
    flash = "(r < 0.03) * (0.2 < t < 0.2 + 1e-8) * 0.851072 / (1e-8 * 4/3 * pi * 0.03^3)"
    changes = {"physics.sources.energy": flash, "initial.pressure": 1e-8, "exact": None}
    simulation = finished("sedov", changes | {"time.end": 1.2, "scheme.method": method})
    last = simulation.view()
    assert simulation.solver.totals()["energy"] == pytest.approx(0.851072, rel=5e-3)
    assert last["r"][last["density"] > 2].max() == pytest.approx(1, rel=0.015)


def test_tracers_without_a_rate_keep_their_share_of_added_mass():
    initial = REST | {"tracers": {"kept": 0.5, "diluted": 1}}
    last = hydro.run(problem("eulerian", [4], initial, 1, sources={"mass": 3, "diluted": 0}))
    assert [last[n][0] for n in ("density", "kept", "diluted")] == pytest.approx([4, 0.5, 0.25])


def test_a_set_of_tracers_that_a_source_breaks_is_still_of_second_order():
    initial = REST | {"velocity_x": 1, "tracers": {"a": 0.5, "b": 0.5}}
    setup = problem("eulerian", [32], initial, 1, sources={"a": "sin(2*pi*(x - t))"})
    setup["exact"] = {"a": "0.5 + t * sin(2*pi*(x - t))"}
    assert order(*(l1_error(setup, {"mesh.x.cells": n}, "a") for n in (64, 128))) > 1.7


def test_a_reaction_that_the_mesh_does_not_resolve_is_warned_of():
    simulation = finished(
        "detonation", {"mesh.x.cells": 40, "time.end": 20, "parameters.pace": 300}
    )
    assert any("front may run at a wrong speed" in text for text in simulation.warnings)


@METHODS
@pytest.mark.parametrize(
    ("physics", "words"),
    [
        ({"sources": {"energy": "sqrt(0.01 - t)"}}, r"sources\.energy: must be finite"),
        ({"damping": {"rate": "x"}}, r"damping\.rate: must be finite and not negative"),
        ({"tracer_diffusivity": "x"}, "tracer_diffusivity: must be finite and not negative"),
        ({"conductivity": "dye - 2"}, "conductivity: must be .* dye = 1"),
    ],
)
def test_a_formula_that_is_not_valid_fails_the_run(method, physics, words):
    with pytest.raises(hydro.RunError, match=words):
        hydro.run(problem(method, [8], REST | {"tracers": {"dye": 1}}, 0.1, **physics))


@METHODS
def test_a_damping_zone_absorbs_a_pulse(method):
    bump = "1e-4 * exp(-((x + 0.2) / 0.04)^2)"
    pulse = {"density": 1, "pressure": "1/gamma"}
    physics = {"sources": {"momentum_x": f"{bump} * 100 * (t < 0.01)"}}
    free, damped = (
        abs(
            hydro.run(problem(method, [200], pulse, 0.9, "wall", **physics, **more))["velocity_x"]
        ).max()
        for more in ({}, {"damping": {"rate": "2e3 * max(abs(x) - 0.3, 0)^2"}})
    )
    assert damped < 0.005 * free


@METHODS
@pytest.mark.parametrize("rate", [3, 3e6])
def test_damping_has_its_rate(method, rate):
    """A push for a moment, and then no force."""
    sources = {
        "momentum_y": "1e12 * (t < 1e-12)",
        "dye": "1e12 * (t < 1e-12)",
        "energy": "1e12 * (t < 1e-12)",
    }
    physics = {"sources": sources, "damping": {"rate": rate}}
    last = hydro.run(problem(method, [4], REST | {"tracers": {"dye": 0}}, 1 / rate, **physics))
    found = [last["velocity_y"][0], last["dye"][0], (last["pressure"][0] - 1) / 0.2]
    assert found == pytest.approx([np.exp(-1)] * 3, rel=1e-3)


@METHODS
@pytest.mark.parametrize("cells", [[32], [32, 32]])
@pytest.mark.parametrize("diffusivity", [0.01, long(10)])
def test_tracers_diffuse_at_their_rate(method, cells, diffusivity):
    wave = " * ".join(f"cos(2*pi*{axis})" for axis in "xy"[: len(cells)])
    initial = {"density": 3, "pressure": 1, "tracers": {"a": f"0.5 + 0.4 * {wave}", "b": "1 - a"}}
    time = 1 / (diffusivity * len(cells) * 4 * np.pi**2)
    setup = problem(method, cells, initial, time, tracer_diffusivity=diffusivity)
    first, last = hydro.Simulation(setup).snapshot(), hydro.run(setup)
    assert np.std(last["a"]) / np.std(first["a"]) == pytest.approx(np.exp(-1), rel=0.015)
    assert last["a"] + last["b"] == pytest.approx(1, abs=1e-9)


@METHODS
def test_a_tracer_mixes_by_mass_in_a_sphere(method):
    initial = {"density": "1 + 9 * (r < 0.6)", "pressure": 1, "tracers": {"dye": "r < 0.6"}}
    changes = {
        "initial": initial,
        "exact": None,
        "physics.tracer_diffusivity": 3,
        "mesh.r.cells": 24,
    }
    last = hydro.run("sedov", changes | {"scheme.method": method})
    assert last["dye"] == pytest.approx(10 / 17, rel=1e-6)


@METHODS
def test_gravity_may_change_in_time(method):
    setup = problem(method, [8], REST, 1, gravity={"x": "cos(3*t)"})
    errors = [
        abs(hydro.run(setup, {"time.max_step": step})["velocity_x"] - np.sin(3) / 3).max()
        for step in (0.02, 0.01)
    ]
    assert errors[1] < 1e-5 and order(*errors) > 1.9


def test_a_disc_feels_a_pull_that_changes_as_it_does_a_fixed_one():
    pull = hydro.Simulation("keplerian_disc").setup.physics.gravity["r"].text
    fixed, changing = (
        hydro.run("keplerian_disc", {"physics.gravity.r": text, "time": {"end": 1, "max_step": 1}})
        for text in (pull, f"({pull}) * (1 + 0*t)")
    )
    assert changing["density"] == pytest.approx(fixed["density"], rel=1e-12)


@METHODS
def test_laws_see_position_time_tracers_and_the_field(method):
    initial = {"density": 1e12, "pressure": 1, "magnetic_field_z": 2, "velocity_y": 3e-6}
    initial |= {"tracers": {"dye": "1 + x"}}
    law = "1e-3 * t * dye * x^2 * magnetic_field_z * velocity_y * 1e6 / pressure"
    last = hydro.run(problem(method, [16], initial, 1, equations="mhd", gamma=2, heating=law))
    x = last["x"]
    assert last["pressure"] ** 2 - 1 == pytest.approx(6e-3 * (1 + x) * x**2, rel=1e-4)


@METHODS
def test_a_coefficient_of_position_and_time_is_of_second_order(method):
    """The gas is too heavy to move. With κ = 2t (1 − x²), Legendre's P₂ decays as exp(−6t²)."""
    initial = {"density": 1e12, "pressure": "1 + 0.1 * (3*x^2 - 1)"}
    physics = {"gamma": 2, "conductivity": "2e12 * t * (1 - x^2)"}
    setup = box([16], initial, 0.4, "wall", (-1, 1), physics=physics, scheme={"method": method})
    setup["exact"] = {"pressure": "1 + 0.1 * (3*x^2 - 1) * exp(-6 * t^2)"}
    assert order(*(l1_error(setup, {"mesh.x.cells": n}, "pressure") for n in (16, 32))) > 1.8


def test_a_coefficient_of_position_conserves_across_periodic_sides():
    initial = {"density": 1, "pressure": "1 + 0.5 * sin(2*pi*x)"}
    simulation = finished(problem("eulerian", [16], initial, 0.2, conductivity="0.1 * (0.6 + x)"))
    assert simulation.solver.totals()["energy"] == pytest.approx(2.5, rel=1e-14)


@METHODS
@pytest.mark.parametrize(
    ("physics", "field", "balance"),
    [
        ({"sources": {"energy": 100}, "cooling": "50 * pressure"}, "pressure", 2),
        ({"heating": 5, "damping": {"rate": 10}}, "pressure", 1.2),
        ({"gravity": {"x": 2}, "damping": {"rate": 10}}, "velocity_x", 0.2),
        long({"sources": {"momentum_x": 2}, "damping": {"rate": 10}}, "velocity_x", 0.2),
    ],
)
def test_stiff_terms_find_their_balance_when_sound_is_slow(method, physics, field, balance):
    setup = problem(method, [4], REST, 3, **physics)
    assert hydro.run(setup, {"mesh.x.range": [0, 1e3]})[field] == pytest.approx(balance, rel=5e-3)


def test_the_step_does_not_shrink_with_the_heat_of_a_cold_fast_flow():
    initial = {"density": 1, "pressure": 1e-9, "velocity_x": 20}
    physics = {"gamma": 2, "heating": 1, "sources": {"energy": 2}}
    last = hydro.run(problem("eulerian", [4], initial, 0.02, **physics))
    assert last["pressure"] == pytest.approx(0.06, rel=1e-6)
    assert last.step < 10


@METHODS
def test_a_reaction_follows_the_cooling_that_it_depends_on(method):
    """The pressure falls as exp(−100t) to its floor, and the tracer decays at the rate p."""
    physics = {"gamma": 2, "cooling": "100 * pressure", "temperature_floor": 1e-3}
    initial = REST | {"tracers": {"ion": 1}}
    setup = problem(method, [4], initial, 1, sources={"ion": "-10 * pressure * ion"}, **physics)
    integral = 0.999 / 100 + 1e-3 * (1 - np.log(1e3) / 100)
    last = hydro.run(setup, {"mesh.x.range": [0, 1e3]})
    assert last["ion"] == pytest.approx(np.exp(-10 * integral), rel=3e-3)


@METHODS
def test_a_tracers_source_balances_its_diffusion_in_cold_gas(method):
    initial = {"density": 1, "pressure": 1e-4, "tracers": {"dye": 0}}
    physics = {"tracer_diffusivity": 1, "sources": {"dye": "1 + cos(2*pi*x)"}}
    last = hydro.run(problem(method, [64], initial, 2, **physics))
    assert np.ptp(last["dye"]) / 2 == pytest.approx(1 / (2 * np.pi) ** 2, rel=0.02)


@pytest.mark.parametrize(
    ("physics", "field", "after"),
    [
        ({"sources": {"dye": "zone"}}, "dye", 1),
        ({"heating": "1e-9 * zone"}, "pressure", 1.4e-9),
        ({"gravity": {"x": "0.1 * zone"}}, "velocity_x", 1.2**0.5),
    ],
)
def test_cold_moving_cells_do_not_jump_over_a_zone(physics, field, after):
    initial = {"density": 1, "pressure": 1e-9, "velocity_x": 1, "tracers": {"dye": 0}}
    setup = problem("lagrangian", [20], initial, 10, {"pressure": 1e-9}, **physics)
    last = hydro.run(setup, {"definitions.zone": "exp(-((x - 3) / 0.3)^2) / (0.3 * sqrt(pi))"})
    assert last[field] == pytest.approx(after, rel=0.01, abs=0)
