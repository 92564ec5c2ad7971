import numpy as np
import pytest
from support import (
    MAIN_SCHEMES,
    RECONSTRUCTION_CHOICES,
    assert_same_bits,
    box,
    finished,
    l1_error,
    label,
    long,
    order,
)

import hydro
from hydro.experiments.criteria import PEER_SCHEMES

MHD = {"equations": "mhd", "gamma": "5/3"}
FLUXES = ["hlld", "hlle", "rusanov", "lax_friedrichs"]
SCHEMES = [*MAIN_SCHEMES[:2], {"flux": "lax_friedrichs"}, {"characteristic": True, "flux": "hlle"}]


def plane_wave(family, cells, physics=MHD):
    """A wave along (1, 2) or (1, 2, 2) through ρ = c = 1, with B = 1 along it and 1.5 across."""
    normal = np.array([1, 2, 2 * (len(cells) == 3)]) / np.sqrt(5 + 4 * (len(cells) == 3))
    across = np.cross([0, 0, 1], normal) / np.hypot(*normal[:2])
    third = np.cross(normal, across)
    speed = {"fast": 2, "alfven": 1, "slow": 0.5}[family]
    if family == "alfven":
        squeeze, velocity, field = 0, -third, third
    else:
        shear = 1.5 * speed / (speed**2 - 1)
        squeeze, velocity, field = 1, speed * normal - shear * across, speed * shear * across
    place = " + ".join(f"{n}*{axis}" for n, axis in zip(normal, "xyz"[: len(cells)], strict=False))
    wave, potential = f"1e-6 * sin(2*pi*({place}))", f"1e-6 * cos(2*pi*({place})) / (2*pi)"
    initial = {"density": f"1 + {squeeze} * {wave}"}
    if "gamma" in physics:
        initial["pressure"] = f"1/gamma + {squeeze} * {wave}"
    exact = {}
    for n, axis in enumerate("xyz"):
        initial[f"velocity_{axis}"] = exact[f"velocity_{axis}"] = f"{velocity[n]} * {wave}"
        initial[f"magnetic_field_{axis}"] = normal[n] + 1.5 * across[n]
        initial[f"vector_potential_{axis}"] = f"{np.cross(normal, field)[n]} * {potential}"
    exact = {name: text.replace(place, f"{place} - {speed}*t") for name, text in exact.items()}
    setup = box(cells, initial, 0.25 / speed, physics=physics, exact=exact)
    for n, axis in enumerate(setup["mesh"].values()):
        axis["range"] = [0, 1 / normal[n]]
    return setup


@pytest.mark.parametrize("family", ["fast", "alfven", "slow"])
@pytest.mark.parametrize(("dimensions", "cells"), [(2, 64), long(3, 32)])
def test_oblique_waves_converge_at_second_order(dimensions, cells, family):
    field = "velocity_z" if family == "alfven" else "velocity_y"
    meshes = ([2 * n] + [n] * (dimensions - 1) for n in (cells, 2 * cells))
    assert order(*(l1_error(plane_wave(family, m), field=field) for m in meshes)) >= 1.9


@pytest.mark.parametrize("family", ["fast", "slow"])
def test_isothermal_waves(family):
    setups = (
        plane_wave(family, [2 * n, n], {"equations": "mhd", "sound_speed": 1}) for n in (48, 96)
    )
    assert order(*(l1_error(setup, field="velocity_y") for setup in setups)) >= 1.9


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
def test_the_circular_alfven_wave(scheme):
    cases = (
        {"mesh.x.cells": 2 * n, "mesh.y.cells": n, "time.end": 0.25, "scheme": scheme}
        for n in (32, 64)
    )
    assert order(*(l1_error("circular_alfven_wave", c, "magnetic_field_z") for c in cases)) > 1.8


@pytest.fixture(scope="module")
def fine_tubes():
    runs = {name: hydro.run(name, {"mesh.x.cells": 8192}) for name in ("brio_wu", "ryu_jones_2a")}
    return {name: last["density"].reshape(512, -1).mean(axis=1) for name, last in runs.items()}


@pytest.mark.parametrize(
    ("name", "peer"),
    [("brio_wu", (2.55e-3, 2.11e-3, 1.76e-3)), ("ryu_jones_2a", (2.1e-3, 1.64e-3, 1.28e-3))],
)
def test_tubes_against_a_fine_run(fine_tubes, name, peer):
    errors = [
        abs(hydro.run(name, scheme)["density"] - fine_tubes[name]).mean() for scheme in PEER_SCHEMES
    ]
    assert np.all(np.less_equal(errors, peer)), errors


@pytest.mark.parametrize("flux", FLUXES)
@pytest.mark.parametrize("scheme", RECONSTRUCTION_CHOICES, ids=label)
def test_every_combination_finds_the_published_states(scheme, flux):
    """Behind the two fast shocks of tube 2a (Ryu and Jones 1995)."""
    last = hydro.run("ryu_jones_2a", {"scheme": scheme | {"flux": flux}})
    for x, state in ((0.41, (1.4903, 1.6558, 0.60588)), (0.83, (1.3090, 1.5844, 0.53432))):
        found = [last[name][int(512 * x)] for name in ("density", "pressure", "velocity_x")]
        assert found == pytest.approx(state, rel=5e-3)


@pytest.mark.parametrize(
    ("scheme", "share"), [({}, 0.79), ({"reconstruction": "ppm"}, 0.90)], ids=label
)
def test_the_field_loop_keeps_its_energy_and_grows_no_other_field(scheme, share):
    first, last = hydro.Simulation("field_loop"), finished("field_loop", {"scheme": scheme})
    assert (
        share
        < last.solver.totals()["magnetic_energy"] / first.solver.totals()["magnetic_energy"]
        < 1
    )
    assert abs(last.view()["magnetic_field_z"]).max() < 1e-16


TANGLED = {
    "density": "3^noise()",
    "pressure": 1e-3,
    **{f"velocity_{axis}": "1 + 5*noise()" for axis in "xyz"},
    "magnetic_field_x": 3,
    "vector_potential_x": "0.3 * sin(4*pi*y)",
    "vector_potential_y": "0.3 * sin(4*pi*x)",
    "vector_potential_z": "0.3 * cos(2*pi*x) * sin(4*pi*y)",
}


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
@pytest.mark.parametrize("cells", [[40, 70], [12, 18, 10]], ids=str)
def test_totals_and_div_b_hold_where_the_fallback_fires(cells, scheme):
    simulation = hydro.Simulation(box(cells, TANGLED, 0.02, physics=MHD, scheme=scheme))
    before = simulation.solver.totals()
    simulation.advance()
    after = simulation.solver.totals()
    assert after["fallback_cells"] > 0 and after["max_div_b"] < 1e-14
    after["energy"] -= after["floor_energy"]
    for name in ("mass", "momentum_x", "momentum_y", "momentum_z", "energy"):
        assert after[name] == pytest.approx(before[name], rel=1e-14)


INFLOW = {
    "state": {"density": 1, "pressure": 1, "velocity_x": 1, "magnetic_field_y": "sin(9*y + t)"}
}


@pytest.mark.parametrize("scheme", MAIN_SCHEMES[:2], ids=label)
@pytest.mark.parametrize(
    "side", ["outflow", "wall", "symmetry", "fixed", INFLOW], ids=lambda side: str(side)[:8]
)
@pytest.mark.parametrize("cells", [[24, 16], [10, 9, 8]], ids=str)
def test_boundaries_keep_div_b(cells, side, scheme):
    initial = {"density": 1, "pressure": "1 + 20*(hypot(x - 0.2, y) < 0.3)", "magnetic_field_x": 1}
    initial |= {"magnetic_field_z": 0.5, "vector_potential_z": "0.2 * cos(3*x + y) * cos(pi*y)"}
    simulation = hydro.Simulation(box(cells, initial, 0.3, side, physics=MHD, scheme=scheme))
    before = simulation.solver.totals()
    simulation.advance()
    after = simulation.solver.totals()
    assert after["max_div_b"] < 1e-13 and after["floored_cells"] == 0
    if side in ("wall", "symmetry"):
        assert after["mass"] == pytest.approx(before["mass"], rel=1e-14)
        assert after["energy"] == pytest.approx(before["energy"], rel=1e-14)


def test_a_wall_holds_the_field_lines_that_cross_it():
    initial = {"density": 1, "pressure": 1, "magnetic_field_x": 1, "velocity_y": "1e-6 * cos(pi*x)"}
    exact = {"velocity_y": "1e-6 * cos(pi*x) * cos(pi*t)"}
    assert (
        l1_error(box([64], initial, 1, "wall", physics=MHD, exact=exact), field="velocity_y") < 1e-9
    )


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
@pytest.mark.parametrize("mirror", ["symmetry", "wall"])
def test_half_a_domain_equals_the_whole(mirror, scheme):
    even, odd = "cos(3*x)", "sin(3*x)"
    normal, across = (even, odd) if mirror == "symmetry" else (odd, even)
    initial = {
        "density": f"2 + {even} * y",
        "pressure": "1 + 9*(hypot(x, y) < 0.2)",
        "velocity_x": f"{odd} * y",
        "velocity_z": even,
        "magnetic_field_z": across,
        "vector_potential_z": f"0.2 * {normal} * sin(2*y + 1)",
    }
    setup = box([32, 16], initial, 0.15, "outflow", physics=MHD, scheme=scheme)
    whole = hydro.run(setup)
    half = hydro.run(
        setup, {"mesh.x": {"range": [0, 0.5], "cells": 16, "boundary": [mirror, "outflow"]}}
    )
    for name in whole.fields:
        assert abs(whole[name]).max() > 0.01
        assert half[name] == pytest.approx(whole[name][16:], abs=1e-11)


@pytest.mark.parametrize("scheme", MAIN_SCHEMES[:2], ids=label)
def test_no_field_gives_the_gas_solution_and_no_carbuncle(scheme):
    small = {"mesh.x.cells": 80, "mesh.y.cells": 20, "time.end": 0.05, "scheme": scheme}
    gas, plasma = (
        hydro.run("double_mach", small | {"physics.equations": e}) for e in ("euler", "mhd")
    )
    assert plasma["density"] == pytest.approx(gas["density"], rel=1e-8)


def test_a_magnetised_shock_grows_no_carbuncle():
    initial = {
        "density": "1 + 1e-3 * noise()",
        "pressure": 1,
        "velocity_x": -20,
        "magnetic_field_z": 1,
    }
    setup = box([200, 16], initial, 0.18, physics=MHD)
    setup["mesh"]["x"]["boundary"], setup["mesh"]["y"]["range"] = ["wall", "outflow"], [0, 0.08]
    last = hydro.run(setup, {"time.end": 0.12})
    assert abs(last["velocity_y"]).max() < 0.02 and last["density"].max() > 3.8


def test_tubes_are_the_same_along_every_axis():
    results = []
    for n, name in enumerate("xyz"):
        a, b, c = (f"magnetic_field_{'xyz'[(n + m) % 3]}" for m in range(3))
        step = f"where({name} < 0, 1, 0.125)"
        initial = {"density": step, "pressure": step, a: 0.75, b: f"-sign({name})", c: step}
        last = hydro.run(box(np.roll([48, 2, 2], n).tolist(), initial, 0.1, "outflow", physics=MHD))
        results.append(np.array([np.moveaxis(last[f], n, 0) for f in ("density", b, c)]))
    assert results[1] == pytest.approx(results[0], abs=1e-11) == results[2]


@pytest.mark.parametrize(("field", "cells"), [(100, 200), (1000, 64)])
def test_low_beta_blasts_need_no_floor(field, cells):
    mesh = {"mesh.x.cells": cells, "mesh.y.cells": cells}
    simulation = finished("low_beta_blast", {"parameters.field": f"{field} / sqrt(4*pi)"} | mesh)
    pressure, totals = simulation.view()["pressure"], simulation.solver.totals()
    assert pressure.min() > 0 == totals["floored_cells"] and totals["max_div_b"] < 1e-12
    assert np.array_equal(pressure, pressure[::-1]) and np.array_equal(pressure, pressure[:, ::-1])


@pytest.mark.parametrize("integrator", ["hancock", "rk3"])
def test_dual_energy_keeps_a_drowned_pressure_and_reports_its_cost(integrator):
    cold = {
        "initial.pressure": 1e-8,
        "scheme.integrator": integrator,
        "mesh.x.cells": 64,
        "mesh.y.cells": 32,
    }
    energy = hydro.Simulation("circular_alfven_wave", cold).solver.totals()["energy"]
    plain, dual = (
        finished("circular_alfven_wave", cold | {"scheme.dual_energy": f}) for f in (None, 1e-3)
    )
    assert plain.view()["pressure"].max() > 1e-6
    assert dual.view()["pressure"] == pytest.approx(1e-8, rel=0.05)
    totals = dual.solver.totals()
    assert totals["dual_energy_cells"] > 0 > totals["dual_energy_added"]
    assert totals["energy"] - totals["dual_energy_added"] == pytest.approx(energy, rel=1e-13)


def test_the_alfven_speed_is_capped_and_the_cost_reported():
    initial = {
        "density": "where(abs(x) < 0.2, 1e-6, 1)",
        "pressure": 1e-4,
        "velocity_y": 0.01,
        "magnetic_field_x": 1,
    }
    simulation = hydro.Simulation(
        box([100], initial, 0.2, physics=MHD, scheme={"max_alfven_speed": 10})
    )
    before = simulation.solver.totals()
    simulation.advance()
    after = simulation.solver.totals()
    assert simulation.view()["density"].min() >= 0.01 * (1 - 1e-12) and simulation.steps < 400
    assert after["floor_mass"] > 0.003
    assert after["mass"] - after["floor_mass"] == pytest.approx(before["mass"], rel=1e-13)
    assert after["energy"] - after["floor_energy"] == pytest.approx(before["energy"], rel=1e-13)


@pytest.mark.parametrize("cells", [[300, 170], [40, 36, 40]], ids=str)
def test_threads_change_no_bit(cells):
    setup = box(cells, TANGLED, 0.2 / cells[0], physics=MHD, scheme={"dual_energy": 1e-5})
    one, two = (finished(setup, threads=threads) for threads in (1, 2))
    assert_same_bits(one.view(), two.view())
    assert one.solver.totals() == two.solver.totals()


@pytest.mark.parametrize("flux", ["hllc", "godunov", "hlle", "lax_friedrichs"])
def test_an_isothermal_tube(flux):
    """Two streams at ±u meet in shocks whose compression s² has s − 1/s = u/c."""
    initial = {"density": 1, "velocity_x": "-3 * sign(x)"}
    setup = box([400], initial, 0.3, "outflow", physics={"sound_speed": 2}, scheme={"flux": flux})
    last = hydro.run(setup)
    assert np.median(last["density"][120:280]) == pytest.approx(4, rel=1e-3)
    assert np.array_equal(last["pressure"], 4 * last["density"])
    parting = {"initial.velocity_x": "where(x < 0, -1, 2)", "exact": "riemann", "time.end": 0.1}
    assert l1_error(setup, parting) < 4e-3
    assert hydro.run(setup, parting)["density"][220] == pytest.approx(np.exp(-0.75), rel=5e-3)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"scheme.flux": "hllc"}, "use hlld"),
        ({"scheme.flux": "godunov"}, "use hlld"),
        ({"physics.equations": "euler"}, "needs physics.equations: mhd"),
        (
            {"initial.magnetic_field_x": "x > 0.3"},
            r"magnetic_field_x: .*div B .* x = 0\.29.*vector_potential",
        ),
        ({"physics.sound_speed": 1}, "isothermal gas has the pressure"),
        ({"exact": "riemann"}, "without gravity or a field"),
    ],
)
def test_refusals(overrides, words):
    with pytest.raises(hydro.SetupError, match=words):
        hydro.run("brio_wu", overrides)
