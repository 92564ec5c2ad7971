"""Steps that one compiled loop takes are those that Python would."""

import pytest
from support import VIOLENT, assert_same_bits, assert_same_run, cells, finished, long

import hydro
from hydro.eulerian.solver import EulerianSolver


@pytest.mark.parametrize(
    "arguments",
    [
        ["sod", "time.max_step=1.5e-3"],
        [
            "two_rarefactions",
            "initial.velocity_x=30 * sign(x - 0.5)",
            "exact=null",
            "time.end=0.01",
        ],
        ["orszag_tang", *cells(x=19, y=14), *VIOLENT, "time.end=0.1"],
        long(
            ["blast_3d", *cells(x=9, y=8, z=7), "mesh.y.boundary=wall", "scheme.integrator=traced"]
        ),
    ],
    ids=str,
)
def test_no_bit_changes(arguments):
    name, *changes = arguments
    one_by_one = finished(name, changes, callback=lambda simulation: None)
    assert_same_bits(finished(name, changes).snapshot(), one_by_one.snapshot())


def test_the_same_files_fall_due(monkeypatch, tmp_path):
    output = ["output={every: 0.07, history_every: 7, checkpoint_every: 0.03, checkpoints_kept: 9}"]
    hydro.run("sod", output, output="together", plot=False)
    monkeypatch.setattr(EulerianSolver, "stride", lambda *arguments: None)
    hydro.run("sod", output, output="singly", plot=False)
    assert_same_run("together", "singly")
    names = [
        sorted(p.name for p in tmp_path.glob(f"{run}/checkpoints/*"))
        for run in ("together", "singly")
    ]
    assert names[0] == names[1] and len(names[0]) > 5
