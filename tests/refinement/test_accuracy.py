"""Waves and shocks across levels, and where the fine blocks go."""

import numpy as np
import pytest
from support import MAIN_SCHEMES, finished, l1_error, label, long, order, refined

import hydro
from hydro.analysis.derived import field_of


def wave(cells, dimensions, kind):
    """Along the diagonal, for half a period, through a patch of two finer levels."""
    normal, phase = (
        dimensions**-0.5,
        f"2*pi*({' + '.join('xyz'[:dimensions])} - t * {dimensions**0.5})",
    )
    if kind == "sound":
        state = {f"velocity_{a}": f"{1e-6 * normal} * sin({phase})" for a in "xyz"[:dimensions]}
        state |= {
            "density": f"1 + 1e-6 * sin({phase})",
            "pressure": f"1/gamma + 1e-6 * sin({phase})",
        }
        given = state
    else:  # a circularly polarised Alfvén wave, which is exact at any amplitude
        along = normal * (np.arange(3) < dimensions)
        first = np.array([-1, 1, 0]) / 2**0.5
        pairs = zip("xyz", first, np.cross(along, first), strict=True)
        turning = {a: f"0.1 * ({p} * sin({phase}) + {q} * cos({phase}))" for a, p, q in pairs}
        state = {f"velocity_{a}": f"-{one}" for a, one in turning.items()}
        given = state | {"density": 1, "pressure": 0.1}
        given |= {f"magnetic_field_{a}": b for a, b in zip("xyz", along, strict=True)}
        given |= {
            f"vector_potential_{a}": f"{normal} / (2*pi) * {one}" for a, one in turning.items()
        }
    initial = {name: str(value).replace("- t *", "- 0 *") for name, value in given.items()}
    keys = {"levels": 2, "block": cells // 4, "where": "hypot(x - 0.1, y - 0.1) < 0.01"}
    return refined([cells] * dimensions, initial, normal / 2, sections={"exact": state}, **keys)


@pytest.mark.parametrize("kind", ["sound", "alfven"])
@pytest.mark.parametrize(
    ("dimensions", "cells", "scheme"),
    [(2, 32, {}), long(2, 32, MAIN_SCHEMES[1]), long(3, 16, {})],
    ids=label,
)
def test_waves_cross_a_patch_at_second_order(kind, dimensions, cells, scheme):
    setups = (wave(n, dimensions, kind) for n in (cells, 2 * cells))
    assert order(*(l1_error(one, {"scheme": scheme}, "velocity_x") for one in setups)) > 1.8


@pytest.mark.parametrize("mach", [2, 10, 100])
def test_a_shock_that_leaves_a_fine_region_is_hardly_reflected(mach):
    density, pressure = 6 * mach**2 / (mach**2 + 5), (7 * mach**2 - 1) / 6
    speed = mach * 1.4**0.5
    behind = {"density": density, "pressure": pressure, "velocity_x": speed * (1 - 1 / density)}
    initial = {
        n: f"where(x < -0.45, {value}, {1 - (n == 'velocity_x')})" for n, value in behind.items()
    }
    setup = refined(
        [256], initial, 0.7 / speed, "outflow", {"physics": {"gamma": 1.4}}, levels=2, where="x < 0"
    )
    last = hydro.run(setup)
    assert set(last["level"][last["x"] > 0.15]) == {0}
    assert abs(last["pressure"][last["x"] < 0.22] - pressure).max() < 0.02 * (pressure - 1)


@pytest.mark.parametrize("name", ["sod", "strong_shock", "lax"])
def test_the_default_estimate_finds_shocks_and_contacts(name):
    keys = {"mesh.x.cells": 128, "mesh.refinement": {"levels": 4, "block": 16}}
    assert l1_error(name, keys) < 1.5 * l1_error(name, {"mesh.x.cells": 2048})
    assert finished(name, keys).cells < 2048 / 3


@pytest.mark.parametrize("speed", [0.3, 100])
def test_a_contact_never_outruns_its_blocks_and_they_do_not_flicker(speed):
    initial = {
        "density": "1 + (radius < 0.1)",
        "pressure": 1,
        "velocity_x": speed,
        "velocity_y": speed / 3,
    }
    simulation = hydro.Simulation(refined([32, 32], initial, 0.5 / speed, levels=2, block=8))
    merged, before = {}, simulation.view().tree.refined
    while simulation.time < simulation.setup.time.end:
        simulation.step()
        now = simulation.view()
        assert set(now["level"][abs(now["density"] - 1.5) < 0.4]) == {2}
        merged |= dict.fromkeys(np.setdiff1d(before, now.tree.refined), simulation.steps)
        for node in np.setdiff1d(now.tree.refined, before):
            assert simulation.steps - merged.get(node, -100) > 30
        before = now.tree.refined
    assert merged and abs(now["pressure"] - 1).max() < 1e-9


def test_the_initial_state_is_sampled_on_each_level_even_if_the_base_mesh_misses_it():
    initial = {"density": 1, "pressure": "1 + 99 * (radius < 0.01)"}
    first = hydro.Simulation(refined([16, 16], initial, 1, levels=6, block=8)).snapshot()
    is_hot = np.hypot(first["x"], first["y"]) < 0.01
    assert set(first["level"][is_hot]) == {6} and len(is_hot) < 1024**2 / 50
    assert first["pressure"] == pytest.approx(1 + 99 * is_hot)


def test_where_takes_fields_and_time_and_finds_a_small_region():
    initial = {"density": "2 + sin(2*pi*x)", "pressure": 1, "velocity_x": 1}
    simulation = hydro.Simulation(
        refined([64], initial, 0.3, levels=3, block=8, where="density > 2.99 and t > 0.1")
    )
    assert simulation.cells == 64
    simulation.advance()
    last = simulation.view()
    assert set(last["level"][last["density"] > 2.99]) == {3} and last["level"].min() == 0
    small = finished(
        refined([16, 16], initial, 1e-4, levels=7, block=8, where="hypot(x - 0.2, y) < 1e-3")
    )
    assert small.view()["level"].max() == 7 and not small.warnings
    assert "no cell" in str(
        finished(refined([16], initial, 1e-3, levels=1, where="x > 2")).warnings
    )


@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("shear_wave_decay", "velocity_y"),
        ("magnetic_wave_decay", "magnetic_field_y"),
        long("thermal_wave_decay", "density"),
    ],
)
def test_diffusion_across_levels_is_of_second_order(name, field):
    def error(cells):
        keys = {"levels": 1, "block": cells // 4, "where": "0.3 < x < 0.4"}
        return l1_error(name, {"mesh.x.cells": cells, "mesh.refinement": keys}, field)

    assert order(error(32), error(64)) > 1.8


def test_derived_fields_take_each_cell_s_own_size():
    initial = {"density": 1, "pressure": 1, "velocity_x": "-y", "velocity_y": "x^2"}
    first = hydro.Simulation(
        refined([16, 16], initial, 1, levels=2, block=8, where="radius < 0.1")
    ).view()
    assert field_of(first, "vorticity")[1] == pytest.approx(1 + 2 * first["x"])


@pytest.mark.parametrize(
    "shape", ["(radius < 0.02) / (pi * 0.02^2)", "exp(-(radius / 0.008)^2) / (pi * 0.008^2)"]
)
def test_a_source_between_the_base_cells_acts(shape):
    sections = {"physics": {"sources": {"energy": f"(t > 0) * {shape}"}}}
    initial = {"density": 1, "pressure": 0.1}
    simulation = finished(refined([16, 16], initial, 0.005, "wall", sections, levels=5, block=8))
    assert simulation.solver.totals()["source_energy"] == pytest.approx(0.005, rel=0.05)
    assert simulation.cells < 512**2 / 20


def test_a_nozzle_between_the_base_cells_blows_and_a_smaller_one_is_warned_of():
    def jet(width):
        state = {"density": 1, "pressure": 1, "velocity_x": 10, "tracers": {"jet": 1}}
        setup = refined([16, 16], {"density": 1, "pressure": 1, "tracers": {"jet": 0}}, 0.01)
        nozzle = {"state": state, "where": f"abs(y) < {width}", "otherwise": "wall"}
        keys = {"levels": 2, "block": 8}
        return finished(setup, {"mesh.x.boundary": [nozzle, "outflow"], "mesh.refinement": keys})

    assert jet(1 / 64).solver.totals()["mass_jet"] == pytest.approx(10 * 0.01 / 32, rel=0.02)
    assert "abs(y) < 0.001" in str(jet(0.001).warnings)


def test_a_large_or_smooth_source_asks_for_no_blocks():
    sections = {"physics": {"sources": {"energy": "(x < 0.13) + sin(y)^2 + cos(y)^2 + x*y"}}}
    setup = refined([64, 64], {"density": 1, "pressure": 1}, 1, "wall", sections, levels=3)
    assert hydro.Simulation(setup).cells == 64**2


@pytest.mark.parametrize(
    ("vector", "initial"),
    [
        ("magnetic_field", {"magnetic_field_y": "size * sign(x)"}),
        ("velocity", {"velocity_y": "size * sign(x)"}),
    ],
)
def test_a_weak_vector_is_followed_like_a_stronger_one(vector, initial):
    def cells(size):
        keys = {"levels": 3, "block": 8, "follow": vector}
        setup = refined([64], {"density": 1, "pressure": 1} | initial, 1, "outflow", **keys)
        return hydro.Simulation(setup | {"parameters": {"size": size}}).cells

    assert cells(1e-4) == cells(0.1) > cells(0) == 64


@pytest.mark.parametrize(
    ("physics", "pressure", "words"),
    [
        ({}, 1e-5, "heats the gas"),
        ({}, 0.01, "false waves"),
        ({}, 0.1, None),
        ({"frozen": ["velocity"]}, 1, "frozen"),
    ],
)
def test_shear_that_a_level_boundary_disturbs_is_warned_of(physics, pressure, words):
    initial = {"density": 1, "pressure": pressure, "velocity_x": "sin(pi*y)^2"}
    keys = {"levels": 1, "block": 8, "where": "radius < 0.1"}
    simulation = finished(refined([32, 32], initial, 1, sections={"physics": physics}, **keys))
    last = simulation.view()
    error = max(abs(last["density"] - 1).max(), abs(last["pressure"] / pressure - 1).max())
    assert words in str(simulation.warnings) if words else not simulation.warnings
    assert (error > 0.01) == bool(words)


@pytest.mark.parametrize("region", ["hypot(r - 1, phi)", "abs(r - 1)"])
@pytest.mark.full
def test_a_disc_keeps_still_in_fine_rings_and_warns_of_a_coarsely_bounded_patch(region):
    keys = {"parameters.mass": 0, "mesh.r.cells": 96, "mesh.phi.cells": 320, "time.end": 1.5}
    keys["mesh.refinement"] = {"levels": 1, "block": 16, "where": f"{region} < 0.15"}
    simulation = finished("refined_planet_wake", keys)
    error = abs(simulation.view()["density"] - 1).max()
    if "phi" in region:
        assert error > 0.01 and "false waves" in str(simulation.warnings)
    else:
        assert error < 1e-4 and not simulation.warnings


@pytest.mark.parametrize("side", ["outflow", "wall"])
def test_an_open_column_is_warned_of_once_the_mesh_changes(side):
    initial = {"temperature": 1, "pressure": {"hydrostatic": {"value": 1, "at": 0}}}
    keys = {"levels": 1, "block": 8, "where": "t > 0.1 and x > 0.2"}
    simulation = hydro.Simulation(
        refined([32], initial, 0.5, side, {"physics": {"gravity": {"x": -1}}}, **keys)
    )
    assert not simulation.warnings
    simulation.advance()
    assert ("drain" in str(simulation.warnings)) == (side == "outflow")
