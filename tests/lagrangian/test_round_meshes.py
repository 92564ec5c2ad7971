"""Polar meshes, and rotation about the axis."""

import numpy as np
import pytest
from support import balance, conserving, finished, long

import hydro

MOVING = {"method": "lagrangian"}
NOH = {
    "density": 1,
    "pressure": 1e-6,
    "velocity_r": "-r / hypot(r, z)",
    "velocity_z": "-z / hypot(r, z)",
}
BALL = {"mesh.r": {"range": [0, 1], "cells": 50, "boundary": {"pressure": 0}}, "mesh.z.cells": 12}


def spread(values):
    return (np.ptp(values, axis=1) / values.max(axis=1)).max()


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"mesh.z.range": ["-pi/2", "pi/2"]},
        long({"physics.viscosity": 1e-3, "physics.conductivity": 1e-3}),
    ],
    ids=str,
)
def test_nohs_implosion_stays_round_and_agrees_with_a_line_of_shells(more):
    last = conserving("guderley", BALL | {"initial": NOH, "time.end": 0.6} | more).view()
    radii = np.hypot(*last.nodes.values())
    assert spread(radii[1:]) < 1e-10 and spread(last["density"]) < 1e-8
    others = {key: value for key, value in more.items() if not key.startswith("mesh")}
    line = finished(
        "noh", {"scheme.method": "lagrangian", "mesh.r": BALL["mesh.r"]} | others
    ).view()
    assert radii[10:, 0] == pytest.approx(line.nodes["r"][10:], rel=0.02)


def test_a_lopsided_blast_keeps_its_momentum_and_takes_the_centre_along():
    initial = {"density": 1, "pressure": "1 + 0.5 * z", "velocity_z": 3}
    simulation = hydro.Simulation(
        "guderley", BALL | {"initial": initial, "mesh.z.range": ["-pi/2", "pi/2"]}
    )
    before = simulation.solver.totals()
    simulation.advance(0.3)
    after = simulation.solver.totals()
    for name in ("momentum_z", "energy"):
        assert after[name] == pytest.approx(before[name], rel=1e-13)
    assert simulation.view().nodes["z"][0] == pytest.approx(0.9 - 0.25 * 0.3**2, abs=2e-3)


@pytest.mark.full
def test_a_shock_passes_beside_the_centre_with_the_remap():
    push = {"pressure": "1 + 0.3 * z / hypot(r, z)"}
    keys = {
        "mesh.r.boundary": push,
        "mesh.z.range": ["-pi/2", "pi/2"],
        "scheme.method": "ale",
        "time.end": 0.85,
    }
    simulation = hydro.Simulation(
        "guderley", BALL | keys | {"mesh.z.cells": 24, "initial.pressure": 0.01}
    )
    before = balance(simulation)
    simulation.advance()
    assert balance(simulation) - before == pytest.approx(0, abs=1e-12)
    assert simulation.solver.totals()["remapped_cells"] > 0


def cylinder(cells, initial, end, boundary="wall", extent=(0, 1), **sections):
    mesh = {"geometry": "cylindrical", "r": {"range": extent, "cells": cells, "boundary": boundary}}
    return {"mesh": mesh, "initial": initial, "scheme": MOVING, "time": {"end": end}, **sections}


def test_cold_gas_that_turns_flies_off_in_straight_lines():
    simulation = hydro.Simulation(
        cylinder(20, {"density": 1, "pressure": 1e-12, "velocity_phi": "r"}, 2, {"pressure": 0})
    )
    before = simulation.solver.totals()
    simulation.advance()
    assert simulation.view().nodes["r"] == pytest.approx(5**0.5 * np.linspace(0, 1, 21), rel=1e-3)
    for name in ("angular_momentum", "energy"):
        assert simulation.solver.totals()[name] == pytest.approx(before[name], rel=1e-13)


def test_a_column_that_turns_rigidly_holds():
    initial = {"density": 1, "pressure": "1 + r^2 / 2", "velocity_phi": "r"}
    assert abs(finished(cylinder(32, initial, 1)).view()["velocity_r"]).max() < 1e-12


@pytest.mark.full
def test_a_cold_ball_falls_as_a_whole():
    keys = {"mesh.z.range": ["-pi/2", "pi/2"], "mesh.r.boundary": {"pressure": 0.01}}
    keys |= {"initial.pressure": 0.01, "physics.gravity": {"z": -1}, "time.end": 1}
    assert finished("guderley", BALL | keys).view()["density"] == pytest.approx(1, abs=1e-10)


def test_a_hollow_that_closes_is_named():
    setup = cylinder(20, {"density": 1, "pressure": 1}, 1, [{"pressure": 0}, "wall"], (0.5, 1))
    with pytest.raises(hydro.RunError, match="a hollow has closed"):
        finished(setup)
