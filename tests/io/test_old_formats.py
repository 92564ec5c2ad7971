"""Files that format 1 wrote. Never write them again: every later version must open these.

They are a wave carried through a uniform flow, so each value is known from the setup alone.
"""

from pathlib import Path

import numpy as np
import pytest
from support import cli, history, summary

import hydro

FOLDER = Path(__file__).parent / "format_1"


def check_wave(snapshot, tolerance):
    x, y = snapshot["x"], snapshot["y"]
    assert x.shape == (6, 32) and (x[1, 0], y[0, 1]) == pytest.approx((0.75, 3 / 64))
    wave = 2 + np.sin(2 * np.pi * (y - snapshot.time))
    assert snapshot["density"] == pytest.approx(wave, abs=tolerance)
    for name, value in (("velocity_x", 0), ("velocity_y", 1), ("velocity_z", -3), ("pressure", 5)):
        assert snapshot[name] == pytest.approx(value, abs=1e-12)


def test_the_snapshot_opens_whole():
    snapshot = hydro.load(FOLDER / "snapshot_00001.h5")
    assert snapshot.time == 0.1 and snapshot.step > 0
    check_wave(snapshot, 0.03)


def test_the_checkpoint_restarts_with_its_history():
    cli("restart", FOLDER / "step_000000020.h5", "-o", "run", "--no-plot")
    check_wave(hydro.load("run"), 0.05)
    rows = history("run")
    assert list(rows["step"][:4]) == [0, 10, 20, 30] and rows["mass"] == pytest.approx(6)
    assert summary("run")["errors"]["density"]["l1"] < 0.02
    assert sorted(path.name for path in Path("run").glob("snapshot_*"))[0] == "snapshot_00002.h5"
