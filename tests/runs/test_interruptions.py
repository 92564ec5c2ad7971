"""Real processes, really killed."""

import resource
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from support import assert_same_run, cli, contents, history, launch, long, summary

import hydro

# It spends most of its time writing, so that is where a kill lands.
BUSY = [
    "sod",
    "mesh.x.cells=400",
    "output.every=0.01",
    "output.checkpoint_wall_time=1e-6",
    "--no-plot",
]
ENDLESS = ["sound_wave", "time.end=1e6", "--no-plot"]


def wait_for(path, process):
    while not path.exists():
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.002)


@pytest.mark.parametrize("seed", [0, long(1)])
def test_kills_at_random_moments(seed):
    random = np.random.default_rng(seed)
    cli("run", *BUSY, "-o", "whole")
    process = launch("run", *BUSY, "-o", "run")
    for snapshot in (0, 4, 8, 12):
        wait_for(Path(f"run/snapshot_{snapshot:05d}.h5"), process)
        time.sleep(random.uniform(0, 0.03) * (snapshot > 0))
        process.kill()
        process.communicate()
        process = launch("restart", "run", "--no-plot")
    output = process.communicate()[0]
    assert process.returncode == 0, output
    assert_same_run("whole", "run")


def test_a_kill_before_the_first_checkpoint_starts_again():
    process = launch("run", *ENDLESS, "-o", "run")
    wait_for(Path("run/snapshots.xmf"), process)
    assert "another run is using" in cli("restart", "run", status=2).err
    assert "another run is using" in cli("run", "sod", "-o", "run", "--overwrite", status=2).err
    process.kill()
    process.communicate()
    assert "starts again" in cli("restart", "run", "--max-steps", 25, "--no-plot").err
    cli("run", *ENDLESS, "-o", "whole", "--max-steps", 25)
    assert_same_run("whole", "run")


@pytest.mark.parametrize(
    "number", [signal.SIGINT, long(signal.SIGTERM), signal.SIGUSR1, long(None)]
)
def test_signals_and_the_wall_limit_leave_a_checkpoint(number):
    limit = ["--wall-limit", "0.05m"] * (number is None)
    process = launch("run", *ENDLESS, "-o", "my run", *limit)
    if number:
        wait_for(Path("my run/snapshots.xmf"), process)
        process.send_signal(number)
    output = process.communicate()[0]
    assert process.returncode == (128 + number if number else 0), output
    assert "hydro restart 'my run'" in output and summary("my run")["status"] == "stopped"
    steps = summary("my run")["steps"]
    cli("restart", "my run", "--max-steps", 5, "--no-plot")
    cli("run", *ENDLESS, "-o", "whole", "--max-steps", steps + 5)
    assert_same_run("whole", "my run")


def test_the_stop_file_ends_a_run_and_no_later_one():
    def ask(simulation):
        if simulation.steps == 3:
            assert "will finish its step" in cli("stop", "run").out

    with pytest.raises(hydro.RunError, match="stopped by the stop file"):
        hydro.run("sound_wave", {"time.end": 1e6}, output="run", plot=False, callback=ask)
    steps = summary("run")["steps"]
    assert "no run is using" in cli("stop", "run", status=2).err and not Path("run/STOP").exists()
    assert "no run is using" in cli("stop", "nowhere", status=2).err
    Path("run/STOP").touch()
    cli("restart", "run", "--max-steps", 5, "--no-plot")
    cli("run", *ENDLESS, "-o", "whole", "--max-steps", steps + 5)
    assert_same_run("whole", "run")


@pytest.mark.full
def test_a_signal_to_a_sweep_waits_for_the_checkpoints_of_its_cases():
    process = launch("sweep", "sound_wave", "time.end=1e6,2e6", "--jobs", 1, "-o", "all")
    while not list(Path().glob("all/*/snapshots.xmf")):
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.01)
    process.send_signal(signal.SIGUSR1)
    process.communicate(timeout=60)
    (case,) = (path.parent for path in Path().glob("all/*/checkpoints"))
    assert process.returncode == -signal.SIGUSR1 and summary(case)["status"] == "stopped"


def test_a_full_disk_harms_no_earlier_file():
    case = ["sod", "mesh.x.cells=2000", "output.every=0.05", "--no-plot"]
    cli("run", *case, "-o", "whole")
    cli("run", *case, "-o", "run", "--max-steps", 400)
    before = {path: data for path, data in contents("run").items() if path.suffix == ".h5"}
    del before[Path("run/snapshot_00002.h5")]  # the stop's own, which a restart replaces

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    process = launch("restart", "run", preexec_fn=limit_file_size)
    output = process.communicate()[0]
    assert process.returncode == 1 and "cannot write run/snapshot_00002.h5" in output
    assert "Traceback" not in output and summary("run")["status"] == "failed"
    assert before.items() <= contents("run").items() and not list(Path("run").rglob("*.partial"))
    cli("restart", "run", "--no-plot")
    assert_same_run("whole", "run")


@pytest.mark.parametrize(
    ("pressure", "words"),
    [("where(t < 0.05, 1, 1e30)", "collapsed"), ("where(t < 0.05, 1, -1)", "positive")],
)
def test_a_failed_run_says_where_and_saves_its_last_good_state(pressure, words):
    side = f"mesh.x.boundary=[{{state: {{density: 1, pressure: '{pressure}'}}}}, outflow]"
    message = cli("run", "sod", side, "-o", "run", status=1).err
    assert words in message and "x = " in message and "t = 0.05" in message
    assert summary("run")["status"] == "failed"
    last = hydro.load("run")
    assert last.step == history("run")["step"][-1] > 10 and np.all(last["pressure"] > 0)
    assert Path(f"run/checkpoints/step_{last.step:09d}.h5").exists()


def test_overflow_fails_with_the_cell_and_its_state():
    huge = {
        "initial.density": 1e200,
        "initial.pressure": "where(x < 0.5, 1e290, 1e280)",
        "time.end": 1e-46,
    }
    with pytest.raises(
        hydro.RunError, match=r"(?s)step 1 .*no longer finite at x = .*density = .*Try"
    ):
        hydro.run("sod", huge)
