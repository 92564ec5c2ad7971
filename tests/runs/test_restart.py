import shutil
from pathlib import Path
from unittest import mock

import h5py
import numpy as np
import pytest
from support import assert_same_bits, assert_same_run, cli, contents, history, summary

import hydro
from hydro.runs.limits import Limits
from hydro.runs.restart import restarting

TUBE = ["sod", "output.every=0.05", "output.checkpoint_every=0.04", "output.checkpoints_kept=9"]
CASES = {
    "tube": TUBE,
    "mhd": [
        "rotor",
        "mesh.x.cells=48",
        "mesh.y.cells=32",
        "mesh.x.boundary=[wall, fixed]",
        "scheme.dual_energy=0.5",
    ],
    "gravity and tracers": ["rayleigh_taylor", "mesh.x.cells=8", "mesh.y.cells=16", "time.end=2"],
    "moving mesh": ["imploding_shell", "mesh.z.cells=24", "output.every=0.2"],
    "moving field": [
        "orszag_tang",
        "mesh.x.cells=32",
        "mesh.y.cells=32",
        "scheme.method=lagrangian",
        "time.end=0.25",
    ],
    "piston": ["piston", "initial.tracers.dye=x"],
    "diffusion": [
        "harris_sheet",
        "mesh.x.cells=32",
        "mesh.y.cells=16",
        "physics.conductivity=temperature",
        "physics.cooling=0.01 * density^2",
    ],
    "heat wave": ["heat_wave", "mesh.x.cells=60"],
    "circuit": [
        "circuit_pinch",
        "mesh.r.cells=6",
        "parameters.thickness=0.3",
        "physics.resistivity=0.01",
        "physics.two_temperature.relaxation_time=1",
    ],
    "star": ["radiating_star", "mesh.r.cells=20", "time.end=2"],
    "self-gravity": ["jeans"],
    "r-z": ["z_pinch", "mesh.r.cells=16", "mesh.z.cells=16"],
    "given sides": ["double_mach", "mesh.x.cells=48", "mesh.y.cells=12", "output.every=0.07"],
    "fallback and floors": [
        "two_rarefactions",
        "scheme.reconstruction=ppm",
        "scheme.density_floor=0.03",
    ],
}


def run(*arguments, status=0):
    return cli("run", *arguments, "--no-plot", status=status)


def restart(*arguments, status=0):
    return cli("restart", *arguments, "--no-plot", status=status)


def checkpoints(folder):
    return sorted(Path(folder, "checkpoints").iterdir())


@pytest.mark.parametrize("case", CASES)
def test_any_split_gives_the_unbroken_run(case):
    run(*CASES[case], "-o", "whole")
    assert "hydro restart split" in run(*CASES[case], "-o", "split", "--max-steps", 0).out
    for steps in (1, 9, 0, 10, 7, 13):
        restart("split", "--max-steps", steps, "--threads", 1 + steps % 2)
    assert summary("split")["status"] == "stopped"
    assert (
        summary("split")["steps"] == history("split")["step"][-1] == hydro.load("split").step == 40
    )
    for _ in range(2):  # restarting a finished run changes nothing
        restart("split")
        assert_same_run("whole", "split")
    assert summary("split")["errors"] == summary("whole")["errors"]
    assert not Path("split/superseded").exists()


def test_a_split_at_every_step_and_an_extended_end():
    small = ["sod", "mesh.x.cells=24", "output.every=0.1", "output.history_every=3"]
    run(*small, "time.end=0.4", "-o", "whole")
    run(*small, "time.end=0.3", "-o", "split", "--max-steps", 1)
    while summary("split")["status"] == "stopped":
        restart("split", "--max-steps", 1)
    restart("split", "time.end=0.4")
    assert_same_run("whole", "split")


def test_checkpoints_change_no_step_and_only_the_last_are_kept():
    run("sod", "-o", "plain")
    run("sod", "output.checkpoint_every=0.013", "-o", "by time")
    run("sod", "output.checkpoint_wall_time=1e-9", "output.checkpoints_kept=2", "-o", "by clock")
    assert_same_run("plain", "by time")
    assert_same_run("plain", "by clock")
    assert_same_bits(hydro.load("plain"), hydro.run("sod"))
    last = summary("plain")["steps"]
    assert len(checkpoints("by time")) == 3
    assert [int(path.stem[5:]) for path in checkpoints("by clock")] == [last - 1, last]


def test_changes_take_effect_at_once_and_are_recorded():
    run("sod", "-o", "run", "--max-steps", 30)
    restart(
        "run", "output.every=0.05", "time.cfl=0.4", "scheme.reconstruction=ppm", "time.end=0.15"
    )
    times = [hydro.load(path).time for path in sorted(Path("run").glob("snapshot_*"))]
    assert times == [0, 0.05, 0.1, 0.15]
    changes = {c["key"]: (c["step"], c["old"], c["new"]) for c in summary("run")["changes"]}
    assert changes["time.cfl"] == (30, 0.8, 0.4) and changes["scheme.integrator"] == (
        30,
        "hancock",
        "rk3",
    )
    assert "time.cfl from 0.8 to 0.4" in Path("run/setup.yaml").read_text()
    rows = history("run")
    assert rows["dt"][4] == pytest.approx(rows["dt"][3] / 2, rel=0.05)


@pytest.mark.parametrize(
    "override",
    [
        "mesh.x.cells=128",
        "mesh.x.boundary=wall",
        "physics.gamma=2",
        "initial.density=2",
        "time.end=1e-9",
    ],
)
def test_other_changes_are_refused_and_touch_nothing(override):
    run("sod", "-o", "run", "--max-steps", 30)
    before = contents("run")
    assert override.split("=")[0] in restart("run", override, status=2).err
    assert contents("run") == before


def test_an_older_checkpoint_moves_later_outputs_aside():
    run(*TUBE, "-o", "run")
    before = contents("run")
    assert (
        "superseded"
        in restart(checkpoints("run")[1], "time.cfl=0.5", "output.checkpoints_kept=1").err
    )
    assert set(before.values()) <= set(contents("run").values())
    assert np.all(np.diff(history("run")["time"]) > 0)
    assert len(list(Path("run").glob("snapshot_*"))) == 5


def test_a_checkpoint_alone_restarts_with_a_whole_history():
    run(*TUBE, "-o", "whole")
    shutil.copy(checkpoints("whole")[2], "kept.h5")
    assert "-o" in restart("kept.h5", status=2).err
    restart("kept.h5", "-o", "new")
    assert sorted(path.name[9:14] for path in Path("new").glob("snapshot_*")) == ["00003", "00004"]
    for name in ("history.csv", "snapshot_00004.h5"):
        assert Path("new", name).read_bytes() == Path("whole", name).read_bytes()
    assert summary("new")["errors"] == summary("whole")["errors"]


@pytest.mark.parametrize("seed", range(6))
def test_truncated_and_flipped_checkpoints_are_skipped(seed):
    run(*TUBE, "-o", "whole")
    shutil.copytree("whole", "run")
    random = np.random.default_rng(seed)
    *_, flipped, cut = checkpoints("run")
    content = bytearray(flipped.read_bytes())
    content[random.integers(len(content) if seed % 2 else 600)] ^= 1 << random.integers(8)
    flipped.write_bytes(content)
    cut.write_bytes(cut.read_bytes()[: random.integers(cut.stat().st_size) * (seed > 0)])
    message = restart("run").err
    assert f"{flipped} is damaged" in message and f"{cut} is damaged" in message
    assert_same_run("whole", "run")


def test_no_sound_checkpoint_and_a_newer_format_are_refused():
    run(*TUBE, "-o", "run")
    with h5py.File(checkpoints("run")[-1], "r+") as file:
        file.attrs["format_version"] = 99
    assert "format 99, newer" in restart("run", status=2).err
    for path in checkpoints("run"):
        path.write_bytes(b"")
    assert "No sound checkpoint" in restart("run", status=2).err
    assert "no run or checkpoint" in restart("nowhere", status=2).err
    assert "has no checkpoint" in restart(".", status=2).err


def test_changes_and_branches_are_in_a_checkpoint_before_the_first_step():
    run("sod", "-o", "run", "--max-steps", 30)
    for arguments in (
        {"overrides": ["time.end=0.3"], "output": None},
        {"overrides": [], "output": Path("new")},
    ):
        with (
            restarting(Path("run"), overwrite=False, build=hydro.Simulation, **arguments) as opened,
            pytest.raises(KeyboardInterrupt),
        ):
            opened.execute(Limits(), False, mock.Mock(side_effect=KeyboardInterrupt))
    for folder in ("run", "new"):
        assert "step_000000030" in restart(folder).err
        assert summary(folder)["time"] == 0.3 and len(summary(folder)["changes"]) == 1


def test_an_edited_setup_counts_as_overrides_and_is_kept():
    run("sod", "-o", "checkpoints")
    setup = Path("checkpoints/setup.yaml")
    text = setup.read_text()
    setup.write_text(text.replace("cells: 256", "cells: 128"))
    assert "mesh.x.cells" in restart("checkpoints", status=2).err
    setup.write_text(text.replace("end: 0.2", "end: 0.25") + "# mine\n")
    restart("checkpoints")
    assert summary("checkpoints")["time"] == 0.25
    assert "# mine" in Path("checkpoints/superseded/1/setup.yaml").read_text()


def test_foreign_files_among_the_checkpoints_are_skipped():
    run("sod", "-o", "run", "--max-steps", 30)
    shutil.copy("run/snapshot_00000.h5", "run/checkpoints/step_000000200.h5")
    Path("run/checkpoints/step_000000300.h5").symlink_to("nowhere")
    assert restart("run").err.count("Skipped") == 2


def test_a_copy_of_a_finished_run_is_complete():
    np.save("density.npy", np.linspace(1, 2, 256))
    run("sod", "exact=null", "initial.density={file: density.npy}", "-o", "run")
    Path("density.npy").unlink()
    restart("run", "-o", "copy")
    assert_same_bits(hydro.load("copy"), hydro.run("copy/setup.yaml"))


def test_a_run_that_failed_before_its_first_checkpoint_starts_again():
    with mock.patch("h5py.File", side_effect=OSError(28, "No space left on device")):
        assert "No space left" in run("sod", "-o", "run", status=1).err
    restart("run")
    run("sod", "-o", "whole")
    assert_same_run("whole", "run")
