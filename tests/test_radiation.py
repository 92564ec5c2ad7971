"""Radiation that has its own energy, on both meshes."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import balance, box, conserving, finished, long, order

import hydro
from hydro.exact.radiative import su_olson

BOTH = pytest.mark.parametrize("method", ["eulerian", "lagrangian"])


def lit(cells, initial, end, method, boundary="periodic", **radiation):
    physics = {"gamma": "5/3", "radiation": {"a": 1, "c": 1e4, "planck_opacity": 1} | radiation}
    return box(cells, initial, end, boundary, physics=physics, scheme={"method": method})


def test_su_and_olsons_table():
    light, heat = su_olson(np.array([0, 1.0]), 1, 0.1)
    assert [*light, *heat] == pytest.approx([0.55182, 0.26564, 0.32030, 0.13563], abs=2e-5)


@BOTH
@pytest.mark.parametrize(("gas", "light"), [(0.1, 2), (2, 0.1)])
def test_gas_and_light_reach_one_temperature(method, gas, light):
    def rate(_, heat):
        return 1e4 * (1.5 * (gas - heat) + light**4 - heat**4) / 1.5

    for end in (1e-5, 1):
        setup = lit(
            [8], {"density": 1, "temperature": gas, "radiation_temperature": light}, end, method
        )
        exact = solve_ivp(rate, (0, end), [gas], "Radau", rtol=1e-8).y[0, -1]
        assert conserving(setup).view()["temperature"] == pytest.approx(
            exact, rel=0.01 if end < 1 else 1e-6
        )


@BOTH
def test_a_front_in_clear_gas_does_not_outrun_light(method):
    initial = {
        "density": 1,
        "temperature": 1e-3,
        "radiation_temperature": "where(x < -0.3, 1, 1e-3)",
    }
    last = conserving(lit([200], initial, 4e-5, method, "wall", planck_opacity=1e-6)).view()
    beyond = np.cumsum(last["radiation_energy"][::-1])[::-1] / last["radiation_energy"].sum()
    assert np.interp(-0.05, last["x"], beyond) > 0.1 and np.interp(0.2, last["x"], beyond) < 0.01


@pytest.mark.parametrize(
    ("method", "mesh"),
    [
        ("eulerian", "rz"),
        long("eulerian", "meridian"),
        long("eulerian", "xyz"),
        ("lagrangian", "xy"),
        long("lagrangian", "rz"),
        long("lagrangian", "r"),
    ],
)
def test_a_pulse_diffuses_at_second_order(method, mesh):
    """In gas that only scatters, and is too heavy to move."""
    axes = {"meridian": ["r", "theta"]}.get(mesh, mesh)
    lengths, dimensions = [a for a in axes if a != "theta"], 2 if mesh == "xy" else 3
    geometry = "cartesian" if "x" in axes else "cylindrical" if mesh == "rz" else "spherical"

    def error(cells):
        sides = {a: {"range": [0, 1], "cells": cells, "boundary": "wall"} for a in lengths}
        sides |= {"theta": {"range": [0, "pi"], "cells": 4}} if "theta" in axes else {}
        if mesh == "xy":
            sides["distortion"] = {a: f"{a} + 0.04 * sin(2*pi*x) * sin(2*pi*y)" for a in axes}
        light = f"(1 + exp(-({' + '.join(a + '^2' for a in lengths)}) / 0.03))^0.25"
        setup = lit(
            [],
            {"density": 1e9, "pressure": 1, "radiation_temperature": light},
            0.005,
            method,
            c=3,
            planck_opacity=0,
            opacity=1e-9,
            limiter="none",
        )
        last = conserving(
            setup | {"mesh": sides | {"geometry": geometry}}, {"time.max_step": 0.04 / cells**2}
        ).view()
        exact = 1 + 0.6 ** (dimensions / 2) * np.exp(-sum(last[a] ** 2 for a in lengths) / 0.05)
        return abs(last["radiation_energy"] - exact)

    coarse, fine = (error(n * (2 if mesh == "meridian" else 1)) for n in (16, 32))
    assert fine.max() < 0.006 and order(coarse.mean(), fine.mean()) > 1.7


@pytest.mark.parametrize("method", ["eulerian", "lagrangian", long("ale")])
def test_trapped_light_stiffens_sound(method):
    """Its pressure equals that of the gas, and γ is Chandrasekhar's Γ₁ for β = 1/2."""
    index = 0.5 + (4 - 1.5) ** 2 * (2 / 3) / (0.5 + 12 * (2 / 3) * 0.5)
    initial = {"density": 1, "temperature": 1, "velocity_x": "1e-5 * sin(2*pi*x)"}
    setup = lit([64], initial, 0.5 / np.sqrt(2 * index), method, a=3, c=1e3, planck_opacity=1e9)
    last = conserving(setup).view()
    assert last["velocity_x"] == pytest.approx(-1e-5 * np.sin(2 * np.pi * last["x"]), abs=1e-7)
    assert abs(last["density"] - 1).max() < 1e-7


@BOTH
def test_light_that_streams_through_pushes_the_gas(method):
    """A steady flux F gives the acceleration κF/c. Marshak's sides make F = c/(4 + 3κρL)."""
    setup = lit(
        [50],
        {"density": 1, "pressure": 1e-6},
        0.05,
        method,
        "outflow",
        planck_opacity=0,
        opacity=2,
        limiter="none",
        outside={"x": [1, 0]},
    )
    simulation = hydro.Simulation(setup)
    before = balance(simulation)
    simulation.advance()
    assert simulation.view()["velocity_x"][10:-10] == pytest.approx(0.05 * 2 / (4 + 6), rel=0.01)
    assert method == "eulerian" or balance(simulation) == pytest.approx(before, abs=1e-11)


@pytest.mark.parametrize(
    ("overrides", "error", "words"),
    [
        (
            {"physics.radiation.planck_opacity": "0.5 - x"},
            hydro.RunError,
            "planck_opacity: must be finite",
        ),
        (
            {"physics.radiation.outside.x": "-1 - t"},
            hydro.RunError,
            "outside: the temperature is negative",
        ),
        ({"mesh.x.boundary": "periodic"}, hydro.SetupError, "periodic axis has no sides"),
        (
            {"physics.radiation.planck_opacity": None},
            hydro.SetupError,
            "no effect without planck_opacity",
        ),
    ],
)
def test_faults_are_named(overrides, error, words):
    with pytest.raises(error, match=words):
        finished("marshak_wave", overrides)


def foam(start, outside, cells=200, method="eulerian", end=0.01):
    """The energy that it has taken up."""
    opacity = "200 / temperature^2"
    setup = lit([cells], {"density": 1, "temperature": start}, end, method, "wall")
    light = {"planck_opacity": opacity, "outside": {"x": [outside, 0]}}
    keys = {f"physics.radiation.{name}": value for name, value in light.items()}
    return finished(setup, keys).solver.totals()["heat_added"]


@pytest.mark.full
@BOTH
def test_light_enters_gas_however_cold_and_opaque(method):
    assert foam(1e-5, 1, method=method) == pytest.approx(foam(0.01, 1, 1600, method), rel=0.03)


@pytest.mark.full
def test_a_flash_is_not_stepped_over():
    early, late = (
        foam(0.01, f"2 * exp(-((t - {t}) / 1e-6)^2)", end=t + 1e-5) for t in (1e-5, 0.01)
    )
    assert early > 1e-3 and late == pytest.approx(early, rel=0.02)


def test_sound_in_trapped_light_does_not_grow():
    initial = {"density": 1, "temperature": 1, "velocity_x": "1e-6 * sin(2*pi*x)"}
    last = conserving(lit([64], initial, 10, "eulerian", a=25, planck_opacity=1e8)).view()
    assert abs(last["velocity_x"]).max() < 1e-6


@pytest.mark.full
def test_a_clear_sail_is_pushed_as_a_whole():
    light = {"c": 1e6, "planck_opacity": 0, "opacity": 0.01, "limiter": "none"}
    initial, lamp = {"density": 1, "temperature": 1e-6}, {"x": [1, 0]}
    setup = lit([40], initial, 20, "lagrangian", {"pressure": 1e-6}, outside=lamp, **light)
    last = finished(setup).view()
    assert last["velocity_x"] == pytest.approx(20 * 0.01 / 4.03, rel=0.05)
    assert np.ptp(last["density"]) < 1e-3


@pytest.mark.full
def test_a_remap_that_upsets_a_stiff_equilibrium_does_not_shorten_the_step():
    initial = {"density": 1, "temperature": "where(x < 0, 1, 0.2)"}
    setup = lit([128], initial, 0.05, "ale", "outflow", a=30, c=1e6, planck_opacity=1e10)
    assert finished(setup, {"scheme.remap": "every_step"}).steps < 300


def test_a_snapshot_gives_the_light_too():
    initial = {"density": 1, "temperature": 1, "radiation_temperature": 2}
    setup = lit([8], initial, 1e-6, "eulerian")
    last = hydro.run(setup, output="run", plot=False)
    first = hydro.Simulation(setup | {"initial": {"file": "run/snapshot_00001.h5"}}).view()
    assert first["radiation_energy"] == pytest.approx(last["radiation_energy"], rel=1e-12)
