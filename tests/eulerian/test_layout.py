"""The axis along which rows lie in memory is a matter of speed alone."""

import pytest
from support import AWKWARD_CASES, assert_same_bits, cells, long

import hydro
from hydro.mesh.block import row_axis

# Driving sums along its rows, so it holds them to one axis on any number of ranks.
CASES = {
    n: case
    for n, (case, _) in AWKWARD_CASES.items()
    if n.split()[0] not in ("tube", "sphere", "driven", "refined", "polar")
}
CASES["tied walls"] = ["mhd_blast_3d", *cells(x=8, y=16, z=9), "mesh.y.boundary=wall"]
CASES["self-gravity"] = ["blast_3d", *cells(x=8, y=16, z=9), "physics.self_gravity.G=1"]
CASES["classic"] = ["implosion", *cells(x=8, y=17), "scheme.method=lax_wendroff"]


@pytest.mark.parametrize(
    "case", [long(n) if n in ("planet", "poles", "particles") else n for n in CASES]
)
def test_the_axis_of_the_rows_changes_no_bit(case, monkeypatch):
    (setup, *overrides), results = CASES[case], []
    for axis in range(sum(".cells=" in override for override in overrides)):
        monkeypatch.setattr("hydro.parallel.decomposition.row_axis", lambda _, axis=axis: axis)
        simulation = hydro.Simulation(setup, overrides)
        for _ in range(8):
            simulation.step()
        results.append((simulation.snapshot(), simulation.solver.totals()))
    for snapshot, totals in results[1:]:
        assert_same_bits(snapshot, results[0][0])
        assert totals == pytest.approx(results[0][1], rel=1e-15, abs=1e-25)


def test_only_a_thin_block_turns_its_rows():
    shapes = [(8, 2048), (4, 4, 512), (2048, 8), (128, 384), (16, 16, 16), (3,)]
    assert list(map(row_axis, shapes)) == [1, 2, 0, 0, 0, 0]
