import numpy as np
import pytest
from support import MAIN_SCHEMES, assert_same_bits, box, finished, label, long

import hydro

SCHEMES = [
    *MAIN_SCHEMES,
    {"flux": "godunov"},
    {"flux": "lax_friedrichs"},
    {"reconstruction": "ppm", "characteristic": True, "flux": "hlle"},
]
# Cold gas thrown about at Mach 300, which no high-order scheme survives unaided.
VIOLENT = {
    "density": "10^noise()",
    "pressure": 1e-3,
    **{f"velocity_{axis}": "1 + 10*noise()" for axis in "xyz"},
}


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
@pytest.mark.parametrize("cells", [[700], [20, 70], [9, 18, 10]], ids=str)
def test_totals_hold_where_the_fallback_fires(cells, scheme):
    simulation = hydro.Simulation(box(cells, VIOLENT, 0.05, scheme=scheme))
    before = simulation.solver.totals()
    simulation.advance()
    after = simulation.solver.totals()
    assert after["fallback_cells"] > 0 == after["floored_cells"]
    for name in ("mass", "momentum_x", "momentum_y", "momentum_z", "energy"):
        assert after[name] == pytest.approx(before[name], rel=1e-14)
    last = simulation.view()
    assert (last["density"] * last["volume"]).sum() == pytest.approx(after["mass"], rel=1e-14)


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
def test_a_tube_is_the_same_along_every_axis(scheme):
    results = []
    for axis, name in enumerate("xyz"):
        initial = {
            "density": f"where({name} < 0, 1, 0.125)",
            "pressure": f"where({name} < 0, 1, 0.01)",
        }
        setup = box(np.roll([40, 3, 3], axis).tolist(), initial, 0.2, "outflow", scheme=scheme)
        last = hydro.run(setup)
        results.append([np.moveaxis(last[f], axis, 0) for f in ("density", f"velocity_{name}")])
    assert np.array_equal(results[0], results[1]) and np.array_equal(results[0], results[2])
    assert np.ptp(results[0], axis=(2, 3)).max() == 0 < np.max(results[0][1])


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
def test_the_implosion_keeps_its_diagonal_and_its_mass(scheme):
    overrides = {"mesh.x.cells": 50, "mesh.y.cells": 50, "time.end": 0.5, "scheme": scheme}
    first, last = (
        hydro.Simulation("implosion", overrides).snapshot(),
        hydro.run("implosion", overrides),
    )
    assert np.array_equal(last["density"], last["density"].T)
    assert np.array_equal(last["velocity_x"], last["velocity_y"].T)
    assert last["density"].sum() == pytest.approx(first["density"].sum(), rel=1e-14)


@pytest.mark.parametrize("scheme", SCHEMES, ids=label)
def test_a_blast_keeps_its_mirrors(scheme):
    initial = {"density": 1, "pressure": "where(hypot(x, y) < 0.2, 1000, 0.01)"}
    density = hydro.run(box([33, 40], initial, 0.03, "wall", scheme=scheme))["density"]
    assert np.array_equal(density, density[::-1]) and np.array_equal(density, density[:, ::-1])


@pytest.mark.parametrize("scheme", MAIN_SCHEMES[:2], ids=label)
@pytest.mark.parametrize("cells", [long([140_000]), [300, 170], [40, 36, 40]], ids=str)
def test_threads_change_no_bit(cells, scheme):
    setup = box(cells, VIOLENT, 0.3 / cells[0], scheme=scheme)
    one, *more = (finished(setup, threads=threads) for threads in (1, 2, 3))
    for other in more:
        assert_same_bits(one.view(), other.view())
        assert one.solver.totals() == other.solver.totals()
