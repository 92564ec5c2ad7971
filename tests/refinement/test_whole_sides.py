"""Refinement at an axis, a pole, the centre and shearing sides."""

import numpy as np
import pytest
from support import assert_same_bits, cells, long, order

import hydro
from hydro.config.schema import plain
from hydro.config.setup import load_setup
from hydro.io.refined_faces import faces_on_level

UNJOINED = ["scheme.ring_average=false", "time.end=0.02"]
BOX = ["mri_turbulence", "scheme.orbital_advection=false", "time.end=0.3"]


def across_the_axis(count, geometry):
    """A uniform flow and field."""
    angle, whole = ("phi", "2*pi") if geometry == "cylindrical" else ("theta", "pi")
    state = {"density": 1, "pressure": 1}
    for name, size in (("velocity", 0.5), ("magnetic_field", 0.3)):
        state |= {
            f"{name}_r": f"{size} * cos({angle})",
            f"{name}_{angle}": f"-{size} * sin({angle})",
        }
    mesh = {
        "geometry": geometry,
        "r": {"range": [0, 1], "cells": count, "boundary": {"state": state}},
        angle: {"range": [0, whole], "cells": count},
    }
    return {"physics": {"equations": "mhd"}, "mesh": mesh, "initial": state, "time": {"end": 0.05}}


@pytest.mark.parametrize(
    "arguments",
    [
        [across_the_axis(16, "cylindrical"), *UNJOINED],
        long([across_the_axis(16, "spherical"), *UNJOINED]),
        long(["polar_field_loop", *cells(r=8, theta=16, phi=16), *UNJOINED]),
        [*BOX, *cells(x=16, y=16), "mesh.z=null", "initial.velocity_x=0.1*noise()"],
        long([*BOX, *cells(x=16, y=16, z=16), "physics.resistivity=1e-3"]),
    ],
    ids=["axis", "centre", "pole", "sheet", "box"],
)
def test_many_blocks_give_the_bits_of_one(arguments):
    setup, *overrides = arguments
    parts = hydro.run(setup, [*overrides, "mesh.refinement={levels: 0, block: 8}"])
    assert_same_bits(hydro.run(setup, overrides), parts.uniform())


@pytest.mark.parametrize("geometry", ["cylindrical", long("spherical")])
def test_a_uniform_flow_crosses_a_refined_axis(geometry):
    def error(count):
        keys = {"levels": 1, "block": count // 4, "where": "r < 0.1 and t > 0.01"}
        simulation = hydro.Simulation(across_the_axis(count, geometry), {"mesh.refinement": keys})
        simulation.advance()
        last = simulation.view()
        assert simulation.solver.totals()["max_div_b"] < 1e-12 and np.ptp(last["level"]) == 1
        return np.average(abs(last["density"] - 1), weights=last["volume"])

    assert order(error(16), error(32)) > 1.5


def test_pure_shear_stays_when_the_mesh_is_looked_at():
    mesh = {
        "x": {"range": [-0.5, 0.5], "cells": 16, "boundary": "shearing"},
        "y": {"range": [-0.5, 0.5], "cells": 16, "boundary": "periodic"},
        "refinement": {"levels": 1, "block": 4, "where": "t > 0.2 and hypot(x, y) < 0.1"},
    }
    physics = {"sound_speed": 1, "shearing_box": {"omega": 1, "q": 1.5}}
    initial = {"density": 1, "velocity_y": "-1.5 * x"}
    last = hydro.run({"physics": physics, "mesh": mesh, "initial": initial, "time": {"end": 1}})
    assert np.ptp(last["level"]) == 1 and abs(last["velocity_y"] + 1.5 * last["x"]).max() < 16**-2


def test_ghosts_that_the_scheme_does_not_read_limit_no_step():
    state = {"density": 1, "pressure": "10 - 0.5 / r^2", "velocity_phi": "1/r"}
    mesh = {
        "geometry": "cylindrical",
        "r": {"range": [1, 2], "cells": 16, "boundary": {"state": state}},
        "phi": {"range": [0, 1], "cells": 16},
    }
    setup = {"physics": {"viscosity": 0.1}, "mesh": mesh, "initial": state, "time": {"end": 0.02}}
    parts = hydro.run(setup, ["mesh.refinement={levels: 0, block: 8}"])
    assert_same_bits(hydro.run(setup), parts.uniform())


@pytest.mark.parametrize("more", [["mesh.z=null"], long(cells(z=8))], ids=["sheet", "box"])
def test_a_shearing_box_keeps_its_mass_and_net_flux_as_a_patch_crosses_its_sides(more):
    where = "'hypot(x - sin(9*t), y) < 0.05'"
    keys = f"mesh.refinement={{levels: 2, block: 8, where: {where}}}"
    overrides = [*BOX[1:], *cells(x=32, y=16), "initial.velocity_x=0.1*noise()", *more, keys]
    simulation = hydro.Simulation(plain(load_setup(BOX[0], overrides)))
    first, levels = simulation.snapshot(), set()
    while simulation.time < 0.3:
        simulation.advance(simulation.time + 0.02)
        now = simulation.view()
        on_sides = now["level"][
            (now.extent(0)[0] == now.grid.axes[0].lower)
            | (now.extent(0)[1] == now.grid.axes[0].upper)
        ]
        assert np.ptp(on_sides) == 0 and simulation.solver.totals()["max_div_b"] < 1e-12
        levels.add(on_sides[0])
    assert levels >= {0, 2}
    masses = [(one["density"] * one["volume"]).sum() for one in (first, now)]
    assert masses[1] == pytest.approx(masses[0], rel=1e-13)
    now.first_faces = simulation.solver.first_faces()
    across, _, *up = faces_on_level(now, 0)
    vertical = up[0].mean() if up else np.average(now["magnetic_field_z"], weights=now["volume"])
    assert abs(across.mean()) < 1e-14
    assert vertical == pytest.approx(first["magnetic_field_z"][0], rel=1e-12)
