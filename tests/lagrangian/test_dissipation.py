"""Viscosity, resistivity, limited conduction and two temperatures, beyond a plain line."""

import numpy as np
import pytest
from scipy.special import j0, j1, jn_zeros
from support import box, conserving, finished, long, order

import hydro

MOVING = {"method": "lagrangian", "viscosity": "none"}
WAVY = {"x": "x + 0.03 * sin(2*pi*y)", "y": "y + 0.03 * sin(2*pi*(x + y))"}


def r_z(cells, initial, end, boundary, physics):
    mesh = {"r": {"range": [0, 1], "cells": cells, "boundary": boundary}}
    mesh |= {
        "z": {"range": [0, 1], "cells": cells, "boundary": "periodic"},
        "geometry": "cylindrical",
    }
    return {
        "mesh": mesh,
        "initial": initial,
        "physics": physics,
        "scheme": MOVING,
        "time": {"end": end},
    }


def test_an_oblique_shear_decays_at_second_order_on_a_wavy_mesh():
    wave = "1e-4 * sin(2*pi*(x + y))"
    initial = {
        "density": 2,
        "pressure": 1,
        "velocity_x": wave,
        "velocity_y": f"-{wave}",
        "velocity_z": wave,
    }

    def error(cells):
        setup = box([cells] * 2, initial, 0.3, physics={"viscosity": 0.04}, scheme=MOVING)
        last = conserving(setup, {"mesh.distortion": WAVY}).view()
        exact = 1e-4 * np.exp(-0.048 * np.pi**2) * np.sin(2 * np.pi * (last["x"] + last["y"]))
        return np.array([abs(last[f"velocity_{axis}"] - exact).mean() for axis in "xz"])

    assert (order(error(24), error(48)) > 1.85).all()


@pytest.mark.parametrize("field", [long("velocity_phi"), long("velocity_z"), "magnetic_field_phi"])
def test_bessel_modes_decay_at_second_order(field):
    is_swirl, is_magnetic = field.endswith("phi"), field.startswith("magnetic")
    root, side = jn_zeros(int(is_swirl), 1)[0], {"pressure": 1} if is_magnetic else "no_slip"
    if is_magnetic:  # a conductor has no current along it
        root, side = jn_zeros(0, 1)[0], "wall"
    physics = {"equations": "mhd", "resistivity": 0.1} if is_magnetic else {"viscosity": 0.1}

    def mode(at):
        return 1e-6 * (j1 if is_swirl else j0)(root * at["r"])

    def error(cells):
        initial = {"density": 1, "pressure": 1, field: lambda r, z: mode({"r": r})}
        last = conserving(r_z(cells, initial, 0.5, side, physics)).view()
        return abs(last[field] - mode(last) * np.exp(-0.05 * root**2)).mean()

    coarse, fine = error(16), error(32)
    assert fine < 1e-9 and order(coarse, fine) > 1.7


@pytest.mark.full
def test_viscosity_leaves_a_rigid_rotation_alone():
    initial = {"density": 1, "pressure": "1e4 + r^2 / 2", "velocity_phi": "r"}
    setup = r_z(12, initial, 0.05, "wall", {"viscosity": 1})
    first, last = hydro.Simulation(setup).view(), finished(setup).view()
    assert last["velocity_phi"] == pytest.approx(first["velocity_phi"], abs=1e-12)


def test_a_force_free_field_decays_at_second_order_and_heats_the_gas():
    initial = {
        "density": 1,
        "pressure": 1,
        "vector_potential_z": "0.1 * sin(2*pi*(x + y)) / (2*pi)",
    }
    initial["magnetic_field_z"] = "0.1 * 2^0.5 * sin(2*pi*(x + y))"

    def error(cells):
        setup = box(
            [cells] * 2,
            initial,
            0.3,
            physics={"equations": "mhd", "resistivity": 0.02},
            scheme=MOVING,
        )
        simulation = conserving(setup, {"mesh.distortion": WAVY})
        totals = simulation.solver.totals()
        assert totals["max_div_b"] < 1e-12
        return abs(totals["magnetic_energy"] / (0.01 * np.exp(-0.096 * np.pi**2)) - 1)

    coarse, fine = error(24), error(48)
    assert fine < 0.01 and order(coarse, fine) > 1.8


@pytest.mark.full
def test_two_temperatures_in_a_plane_are_those_of_a_line():
    across = {
        "mesh.y": {"range": [0, 10], "cells": 2, "boundary": "wall"},
        "scheme.integrator": "explicit",
    }
    line = finished("two_temperature_shock", {"scheme.integrator": "explicit"}).view()
    plane = finished("two_temperature_shock", across).view()
    for name in ("electron_temperature", "ion_temperature"):
        assert abs(plane[name][:, 0] - line[name]).mean() < 2e-3 * line[name].max()
    assert (
        abs(line["electron_temperature"] - line["ion_temperature"]).max()
        > 0.1 * line["ion_temperature"].max()
    )


def test_a_saturated_flux_agrees_with_that_of_the_fixed_mesh():
    initial = {"density": 1, "pressure": "1 + 3 * exp(-(x / 0.1)^2)"}
    setup = box([200], initial, 0.03, physics={"conductivity": 3, "saturation": 0.3})
    fixed, free = (finished(setup, more).view() for more in ({}, {"physics.saturation": None}))
    moving = conserving(setup, {"scheme.method": "lagrangian"}).view()
    own = np.interp(fixed["x"], moving["x"], moving["pressure"])
    assert (
        abs(own - fixed["pressure"]).mean()
        < 0.05 * abs(free["pressure"] - fixed["pressure"]).mean()
    )
