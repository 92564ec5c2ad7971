"""Smaller snapshots, and slices."""

from pathlib import Path

import numpy as np
import pytest
from support import assert_same_bits, box, cells, cli, long

import hydro

SMALL = ["output={fields: [temperature], precision: single, compression: true, every: 0.1}"]
REFINED = {"levels": 1, "block": 8, "where": "x > 0.3 and z > 0.3"}


@pytest.mark.parametrize(
    "changes", [[], long(["mesh.refinement.levels=1"]), long(["scheme.method=lagrangian"])]
)
def test_snapshots_shrink_and_checkpoints_do_not(changes):
    hydro.run("sod", [*SMALL, *changes, "time.end=0.1"], output="run", plot=False)
    whole = hydro.restart("run", ["time.end=0.2"], plot=False)
    assert_same_bits(whole, hydro.run("sod", [*changes, "output.every=0.1"]))
    small = hydro.load("run")
    assert list(small.fields) == ["density", "pressure"]
    assert (small["density"] == np.float32(whole["density"])).all()
    assert small["temperature"] == pytest.approx(whole["temperature"], rel=2e-7)
    assert 'Precision="4"' in Path("run/snapshots.xmf").read_text()
    with pytest.raises(KeyError, match="has left out velocity_x"):
        small["mach"]
    assert "has left velocity_x out" in cli("check", "sod", "initial={file: run}", status=2).err
    assert len(hydro.plot("run").axes) == 2


def test_a_field_that_single_precision_cannot_hold_stays_double():
    hydro.run(box([4], {"density": 1e-50, "pressure": 1e-50}, 0.1), SMALL, output="run", plot=False)
    assert (hydro.load("run")["density"] == 1e-50).all()


@pytest.mark.parametrize("refinement", [None, long(REFINED)])
def test_slices_have_their_own_cadence(refinement):
    slices = {"cut": {"at": {"z": 0.1}, "every": 0.02}, "sum": {"project": "z", "every": 0.05}}
    setup = box([16] * 3, {"density": "2 + x + z", "pressure": 1}, 0.11, output={"slices": slices})
    setup["mesh"]["refinement"] = refinement
    assert_same_bits(hydro.run(setup, output="run", plot=False), hydro.run(setup, {"output": None}))
    cuts, sums = (sorted(Path("run/slices", name).glob("*.h5")) for name in slices)
    assert (len(cuts), len(sums)) == (6, 3)
    cut, column = hydro.load(cuts[0]), hydro.load(sums[0])
    assert cut["density"] == pytest.approx(2.1 + cut["x"], abs=0.04)
    assert column["column_density"] == pytest.approx(2 + column["x"], abs=0.02)
    assert (column["density"] * column["volume"]).sum() == pytest.approx(2, rel=1e-13)
    with pytest.raises(KeyError, match="a slice has none"):
        cut["vorticity"]
    assert not cut["vorticity_z"].any()
    assert hydro.plot("run/slices/cut", at={"y": 0}, spacetime=True).axes[0].get_xlabel() == "x"
    assert hydro.plot("run/slices/sum").axes[0].get_title() == "column_density"


@pytest.mark.full
def test_a_restart_writes_the_same_slices():
    changes = [*cells(x=16, y=16), "output={every: 0.1, slices: {line: {at: {y: 0}, every: 0.03}}}"]
    hydro.run("orszag_tang", [*changes, "time.end=0.2"], output="whole", plot=False)
    cli(
        "run", "orszag_tang", *changes, "time.end=0.2", "--max-steps", 7, "-o", "parts", "--no-plot"
    )
    hydro.restart("parts", plot=False)
    files = [
        {p.name: p.read_bytes() for p in Path(run, "slices/line").iterdir()}
        for run in ("whole", "parts")
    ]
    assert files[0] == files[1] and len(files[0]) == 7
