"""A checkpoint is never harmed, never wrongly called damaged, and never grows with the run."""

import errno
import hashlib
import shutil
import tracemalloc
from pathlib import Path
from unittest import mock

import h5py
import numpy as np
import pytest
from support import ROOT, assert_same_bits, assert_same_run, cli, contents, history, long, summary

import hydro
from hydro.io import hdf5
from hydro.io.history import History

IN_PARTS = ROOT / "tests/io/format_1/mhd_ranks"
TUBE = ["sod", "mesh.x.cells=32", "output.checkpoint_every=0.05", "--no-plot"]
LONG = ["sound_wave", "mesh.x.cells=8", "time.end=60", "output.history_every=1", "--no-plot"]
LONG += ["output.checkpoint_every=10", "output.checkpoints_kept=9"]


def newest(run):
    return max(Path(run, "checkpoints").glob("*.h5"))


def restart(*arguments, status=0):
    return cli("restart", *arguments, "--no-plot", status=status).err


def test_parts_are_open_one_at_a_time():
    shutil.copytree(IN_PARTS, "run")
    read, most = h5py.Dataset.__getitem__, []

    def counting(data, place):
        assert not data.is_virtual
        names = [file.name for file in h5py.h5f.get_obj_ids(types=h5py.h5f.OBJ_FILE)]
        most.append(sum(b".parts/" in name and name.startswith(b"run") for name in names))
        return read(data, place)

    with mock.patch.object(h5py.Dataset, "__getitem__", counting):
        old = hydro.load("run")
        restart("run", "--max-steps", 0)
    assert max(most) == 1 and hydro.load("run")["density"] == pytest.approx(old["density"])


@pytest.mark.parametrize("number", [errno.EMFILE, errno.EIO, errno.EACCES])
@pytest.mark.parametrize("which", ["_of_", "step_"])
def test_a_file_that_cannot_be_read_now_is_not_skipped(number, which):
    shutil.copytree(IN_PARTS, "run")
    shutil.copy(newest("run"), "run/checkpoints/step_000000001.h5")
    before, opening = contents("run"), hdf5.h5py.File

    def refusing(place, *arguments, **options):
        if which in Path(getattr(place, "name", place)).name:
            raise OSError(number, "refused")
        return opening(place, *arguments, **options)

    with mock.patch("h5py.File", refusing):
        message = restart("run", status=2)
    assert "cannot read" in message and "damaged" not in message and "Skipped" not in message
    assert before.items() <= contents("run").items()


@pytest.mark.parametrize(
    ("method", "name"), [("eulerian", "conserved/energy"), ("lagrangian", "moving/energy")]
)
def test_a_state_that_is_not_finite_is_refused_under_a_valid_checksum(method, name):
    for folder in ("whole", "run"):
        cli("run", *TUBE, f"scheme.method={method}", "-o", folder)
    with h5py.File(path := newest("run"), "r+") as file:
        values = file["state"][name][()]
        values.flat[31] = np.nan
        file["state"][name][...] = values
    content = path.read_bytes()
    path.write_bytes(content + b"hydro-sha256:" + hashlib.sha256(content).hexdigest().encode())
    assert f"its {name} is not finite" in restart(path, status=2)
    assert "Skipped" in restart("run")
    assert_same_run("whole", "run")


def test_no_restart_rewrites_a_checkpoint_yet_its_changes_last():
    cli("run", *TUBE, "-o", "run", "output.checkpoints_kept=9")
    before = {
        path: (data, path.stat().st_ino) for path, data in contents("run/checkpoints").items()
    }
    restart("run")
    restart("run", "time.end=0.3", "--max-steps", 0)
    restart("run")
    assert all((path.read_bytes(), path.stat().st_ino) == was for path, was in before.items())
    assert summary("run")["time"] == 0.3 and len(summary("run")["changes"]) == 1


@pytest.mark.parametrize("options", [{}, {"locking": False}, {"mode": "r+"}])
def test_files_that_a_notebook_has_open(options):
    cli("run", *TUBE, "-o", "run")
    last, path = hydro.load("run"), newest("run")
    with h5py.File(path, **options), h5py.File("run/snapshot_00001.h5", **options):
        assert_same_bits(hydro.load("run"), last)
        hydro.Simulation("sod", {"initial": {"file": "run/snapshot_00001.h5"}})
        messages = [restart("run")]
    for message in [*messages, restart("run")]:
        assert f"Continuing from {path}" in message and "damaged" not in message
        assert ("no checksum" in message) == ("mode" in options)


def test_checkpoints_do_not_grow_and_the_history_stays_whole():
    cli("run", *LONG, "output.every=1", "-o", "whole")
    sizes = [path.stat().st_size for path in sorted(Path("whole/checkpoints").iterdir())]
    assert len(history("whole")) > 1000 and max(sizes) < sizes[0] + 64 * 8 * 20
    cli("run", *LONG, "output.every=1", "-o", "run", "--max-steps", 300)
    restart("run", "--max-steps", 301)
    Path("latest.h5").symlink_to(newest("run"))
    restart("latest.h5", "-o", "copy")
    restart("run")
    assert_same_run("whole", "run")
    restart(sorted(Path("run/checkpoints").iterdir())[2])
    assert_same_run("whole", "run")
    assert Path("copy/history.csv").read_bytes() == Path("whole/history.csv").read_bytes()


@pytest.mark.parametrize("fate", ["alone", "edited", long("cut")])
def test_a_checkpoint_without_its_history_restarts_with_a_part_of_it(fate):
    cli("run", *LONG, "-o", "whole")
    cli("run", *LONG, "-o", "run", "--max-steps", 700)
    text = Path("run/history.csv").read_text()
    if fate == "alone":
        shutil.copy(newest("run"), "kept.h5")
        message = restart("kept.h5", "-o", "run", "--overwrite")
    else:
        Path("run/history.csv").write_text(text := text[:5000] if fate == "cut" else f" {text}")
        message = restart("run")
        assert Path("run/superseded/1/history.csv").read_text() == text
    assert "only one row in 8" in message
    assert_same_bits(hydro.load("whole"), hydro.load("run"))
    whole = history("whole")
    assert np.array_equal(history("run"), [*whole[:701:8], *whole[701:]])


def test_taking_over_a_long_history_takes_little_memory():
    columns = ["time", "step", *"abcdefghij"]
    first = History(
        Path("a.csv"), columns, (b"0.5,%d" % n + b",1.5" * 10 + b"\n" for n in range(100_000)), 8
    )
    excerpt = first.excerpt(99_999)
    tracemalloc.start()
    assert excerpt.is_from(Path("a.csv"))
    History(Path("b.csv"), columns, excerpt.lines(columns, Path("a.csv")), 8)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < Path("a.csv").stat().st_size / 2
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()


def test_a_checkpoint_under_another_steps_name_touches_nothing():
    cli("run", *TUBE, "-o", "run")
    newest("run").rename("run/checkpoints/step_000000999.h5")
    before = contents("run")
    assert "holds step" in restart("run", status=2) and contents("run") == before
