from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from support import assert_same_bits, assert_same_run, box, cli, contents, history, summary

import hydro


def test_a_run_leaves_what_is_promised_and_its_setup_repeats_it():
    out = cli("run", "sod").out
    report, rows = summary("runs/sod"), history("runs/sod")
    assert f"{report['errors']['density']['l1']:.3e}" in out and "dt = " in out
    assert (report["status"], report["time"], report["cells"]) == ("finished", 0.2, 256)
    assert report["cell_updates_per_second"] == pytest.approx(
        256 * report["steps"] / report["step_seconds"]
    )
    assert (rows["step"][0], rows["step"][-1], rows["time"][-1]) == (0, report["steps"], 0.2)
    assert rows["mass"] == pytest.approx(0.5625) and rows["momentum_x"] == pytest.approx(
        0.9 * rows["time"]
    )
    assert rows["kinetic_energy"] + rows["internal_energy"] == pytest.approx(1.375)
    assert Path("runs/sod/final.png").read_bytes().startswith(b"\x89PNG")
    assert cli("run", "runs/sod/setup.yaml", "--no-plot", "--quiet").out == ""
    assert_same_run("runs/sod", "runs/sod-2")


@pytest.mark.parametrize(
    ("end", "every", "count"),
    [(0.3, 0.1, 3), (0.7, 0.1, 7), (1, "1/3", 3), (1, 0.3333333, 3), (0.25, 0.1, 3), (0.1, 5, 1)],
)
def test_outputs_land_on_their_times_without_slivers(end, every, count):
    hydro.run(
        "sound_wave",
        {"time.end": end, "output": {"every": every, "history_every": 1}},
        output="run",
        plot=False,
    )
    times = [hydro.load(path).time for path in sorted(Path("run").glob("snapshot_*"))]
    assert len(times) == count + 1 and times[-1] == end
    if every == 0.1:
        assert times[:-1] == [n / 10 for n in range(count)]
    dt = history("run")["dt"]
    assert dt.min() > 0.49 * dt.max()


def test_overwrite_removes_only_an_earlier_runs_files():
    cli("run", "sod", "output.every=0.02", "-o", "run", "--no-plot")
    mine = ["run/notes.txt", "run/snapshot_best.h5", "run/checkpoints/keep.h5"]
    mine.append("run/initial/mine.npy")
    Path("run/initial").mkdir()
    for name in mine:
        Path(name).write_text("mine")
    assert "--overwrite" in cli("run", "sod", "-o", "run", status=2).err
    cli("run", "sod", "scheme.flux=nope", "-o", "run", "--overwrite", status=2)
    assert Path("run/snapshot_00010.h5").exists()
    cli("run", "sod", "-o", "run", "--overwrite", "--no-plot")
    assert not Path("run/snapshot_00002.h5").exists() and all(Path(name).exists() for name in mine)


def test_a_users_own_setup_is_never_overwritten():
    Path("setup.yaml").write_text(cli("show", "sod").out)
    before = contents(".")
    assert (
        "not from an earlier run"
        in cli("run", "setup.yaml", "-o", ".", "--overwrite", status=2).err
    )
    assert "cannot write in" in cli("run", "sod", "-o", "setup.yaml/run", status=2).err
    assert contents(".") == before


def test_user_text_stays_text():
    text = r'''"../../<b>$\\frac{$ \e[2J [red]&"'''
    shown = cli("run", "sod", f"name={text}", f"description={text}")
    (folder,) = Path("runs").iterdir()
    assert "\x1b" not in shown.out and "[red]" in shown.out and (folder / "final.png").exists()
    assert ElementTree.parse(folder / "snapshots.xmf").getroot().tag == "Xdmf"


def test_errors_that_a_boundary_spoils_come_with_a_warning():
    assert "ignores" not in cli("run", "sod", "mesh.x.boundary=wall", "--no-plot").err
    assert (
        "ignores the wall"
        in cli("run", "sod", "mesh.x.boundary=wall", "time.end=0.5", "--no-plot").err
    )


def test_arrays_and_functions_run_restart_and_repeat():
    by_formula = box([8, 6], {"density": "2 + x*y", "pressure": "1 + y"}, 0.1, "fixed")
    first = hydro.Simulation(by_formula).snapshot()
    from_python = {"initial": {"density": first["density"], "pressure": lambda y: 1 + y}}
    expected = hydro.run(by_formula)
    assert not list(Path().iterdir())
    assert_same_bits(hydro.run(by_formula, from_python, output="run", plot=False), expected)
    assert_same_bits(hydro.run("run/setup.yaml"), expected)
    assert hydro.restart("run", {"time.end": 0.2}, plot=False).time == 0.2
    for bad, words in [
        (np.ones(8), "shape"),
        (lambda a, b, c: 1, "must take x, y"),
        (-first["density"], "positive"),
    ]:
        with pytest.raises(hydro.SetupError, match=words):
            hydro.run(by_formula, {"initial.density": bad})


def test_stepping_by_hand():
    simulation = hydro.Simulation("sod")
    first = simulation.snapshot()
    assert simulation.step() == simulation.time > 0
    simulation.advance(0.1)
    assert simulation.snapshot().time == 0.1 and not first["velocity_x"].any()
    with pytest.raises(hydro.SetupError, match="cannot advance"):
        simulation.advance(0.05)


def test_overwrite_removes_a_runs_arrays_and_an_export_replaces_no_file_of_it():
    hydro.run("sod", {"initial.density": lambda x: 1 + x, "exact": None}, output="run", plot=False)
    assert "own files" in cli("export", "run", "-o", "run/history.csv", status=2).err
    assert Path("run/initial/density.npy").exists()
    cli("run", "sod", "-o", "run", "--overwrite", "--no-plot")
    assert not Path("run/initial/density.npy").exists()
