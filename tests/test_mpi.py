"""Real ranks, started by the mpiexec of the `mpich` package."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import (
    AWKWARD_CASES,
    COMMAND,
    assert_same_bits,
    cells,
    cli,
    contents,
    history,
    launch,
    long,
    summary,
)

import hydro
from hydro.parallel.decomposition import choose_lattice

QUICK = ("mhd", "tube", "sphere")
MPIEXEC = Path(sys.executable).with_name("mpiexec")
pytestmark = pytest.mark.skipif(not MPIEXEC.exists(), reason="no mpiexec beside Python")


def start(count, *arguments, options=()):
    command = [MPIEXEC, *options, "-n", str(count), *COMMAND, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def on_ranks(count, *arguments, status=0, options=()):
    process = start(count, *arguments, options=options)
    try:
        output = process.communicate(timeout=240)[0]
    finally:
        process.terminate()
    assert process.returncode == status, output
    return output


@pytest.mark.parametrize(
    ("case", "count"),
    [
        (name, n) if n == counts[-1] and name in QUICK else long(name, n)
        for name, (_, counts) in AWKWARD_CASES.items()
        for n in counts
    ],
)
def test_ranks_change_no_bit(case, count):
    arguments = [
        *AWKWARD_CASES[case][0],
        "--max-steps",
        8,
        "output.history_every=4",
        *["--no-plot"] * (count != 4),
    ]
    cli("run", *arguments, "-o", "serial")
    output = on_ranks(count, "run", *arguments, "-o", "shared")
    assert output.count("Stopped by") == 1
    assert_same_bits(hydro.load("serial"), hydro.load("shared"))
    one, many = history("serial"), history("shared")
    for name in one.dtype.names:
        assert many[name] == pytest.approx(one[name], rel=1e-15, abs=1e-25), name
    for name, norms in summary("serial")["errors"].items():
        assert summary("shared")["errors"][name] == pytest.approx(norms, rel=1e-9)
    assert case != "mhd" or one["fallback_cells"][-1] > 0
    assert (
        count != 4 or Path("shared/final.png").read_bytes() == Path("serial/final.png").read_bytes()
    )


@pytest.mark.full
def test_a_refined_run_restarts_on_other_ranks_and_yt_has_its_covered_cells():
    import yt

    case = [*AWKWARD_CASES["refined mhd"][0], "--no-plot"]
    cli("run", *case, "-o", "serial", "--max-steps", 18)
    on_ranks(4, "run", *case, "-o", "shared", "--max-steps", 6)
    cli("restart", "shared", "--max-steps", 6, "--no-plot")
    on_ranks(3, "restart", "shared", "--max-steps", 6, "--no-plot")
    assert_same_bits(hydro.load("serial"), hydro.load("shared"))
    one, many = (yt.load(Path(run, "snapshot_00001.h5").absolute()) for run in ("serial", "shared"))
    for first, second in zip(one.index.grids, many.index.grids, strict=True):
        assert np.array_equal(first["gas", "density"], second["gas", "density"])


@pytest.mark.full
def test_periodic_self_gravity():
    box = ["mesh.y={range: [0, 1], cells: 15, boundary: periodic}", "initial.density=2 + noise()"]
    arguments = ["jeans", *cells(x=29), *box, "--max-steps", 5, "--no-plot"]
    cli("run", *arguments, "-o", "serial")
    on_ranks(4, "run", *arguments, "-o", "shared")
    assert_same_bits(hydro.load("serial"), hydro.load("shared"))


@pytest.mark.full
@pytest.mark.parametrize("name", ["particles", "refined particles"])
def test_particles_restart_on_other_ranks(name):
    case = [*AWKWARD_CASES[name][0], "--no-plot", "output.particles_every=0.01"]
    cli("run", *case, "-o", "serial", "--max-steps", 12)
    on_ranks(4, "run", *case, "-o", "shared", "--max-steps", 6)
    on_ranks(3, "restart", "shared", "--max-steps", 6, "--no-plot")
    assert_same_bits(hydro.load("serial"), hydro.load("shared"))
    for run in ("serial", "shared"):
        cli("export", run, "--particles", "dye", "-o", f"{run}.csv")
    assert Path("serial.csv").read_text() == Path("shared.csv").read_text()


def test_a_restart_on_other_ranks_and_what_other_programs_see():
    import yt
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

    case = [*AWKWARD_CASES["mhd"][0], "--no-plot"]
    cli("run", *case, "-o", "serial", "--max-steps", 12)
    on_ranks(4, "run", *case, "-o", "shared", "--max-steps", 4)
    on_ranks(3, "restart", "shared", "--max-steps", 4, "--no-plot")
    Path("shared").rename("moved")
    last = hydro.load("moved")
    grid = yt.load(Path("moved/snapshot_00001.h5").absolute()).index.grids[0]
    assert np.array_equal(grid["gas", "density"].d[:, :, 0], last["density"])
    reader = vtkXdmfReader()
    reader.SetFileName(str(Path("moved/snapshots.xmf").absolute()))
    reader.UpdateInformation()
    reader.UpdateTimeStep(last.time)
    assert np.array_equal(
        vtk_to_numpy(reader.GetOutputDataObject(0).GetCellData().GetArray("density")),
        last["density"].T.ravel(),
    )

    shutil.copytree("moved", "broken")
    shutil.copy("moved/snapshot_00000.parts/1_of_4.h5", "broken/snapshot_00000.parts/2_of_4.h5")
    with pytest.raises(hydro.SetupError, match="from another run"):
        hydro.load("broken/snapshot_00000.h5")
    for folder in ("snapshot_00001.parts", "checkpoints/step_000000008.parts"):
        Path("broken", folder, "1_of_3.h5").unlink()
    with pytest.raises(hydro.SetupError, match=r"1_of_3\.h5 is missing"):
        hydro.load("broken")
    assert "Skipped" in cli("restart", "broken", "--max-steps", 8, "--no-plot").err
    cli("restart", "moved", "--max-steps", 4, "--no-plot")
    for run in ("moved", "broken"):
        assert_same_bits(hydro.load("serial"), hydro.load(run))
        assert history(run)["max_div_b"].max() < 1e-13
    cli("run", "sod", "-o", "moved", "--overwrite", "--no-plot")
    assert not list(Path("moved").rglob("*.parts"))


def ranks_of(process):
    return [
        child
        for child in psutil.Process(process.pid).children(recursive=True)
        if "-m" in child.cmdline()
    ]


def wait_for(pattern, process):
    while not list(Path().glob(pattern)):
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.001)


@pytest.mark.full
def test_killing_one_rank_during_a_checkpoint():
    case = ["sod", "mesh.x.cells=4000", "output.checkpoint_wall_time=1e-9", "--no-plot"]
    process = start(2, "run", *case, "-o", "run")
    wait_for("run/checkpoints/step_0000000[1-9]?.parts", process)
    ranks_of(process)[-1].kill()
    process.communicate(timeout=60)
    on_ranks(2, "restart", "run", "--max-steps", 3, "--no-plot")
    cli("run", *case, "output=null", "-o", "serial", "--max-steps", summary("run")["steps"])
    assert_same_bits(hydro.load("serial"), hydro.load("run"))


@pytest.mark.full
def test_a_signal_to_one_rank_stops_all_at_one_step():
    process = start(2, "run", "sound_wave", "time.end=1e6", "--no-plot", "-o", "run")
    wait_for("run/snapshots.xmf", process)
    ranks_of(process)[-1].send_signal(signal.SIGUSR1)
    output = process.communicate(timeout=60)[0]
    assert process.returncode == 128 + signal.SIGUSR1 and output.count("hydro restart run") == 1
    assert "wall-clock limit" in on_ranks(2, "restart", "run", "--wall-limit", "4s", "--no-plot")


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["sod", "initial.density=0.9 - x"], 2, "must be positive"),
        (["heat_wave", "scheme.method=lagrangian"], 2, "does not run on several ranks"),
        (["sod", "mesh.x.cells=4"], 2, "fewer ranks"),
        (
            ["sod", "mesh.x.boundary=[wall, {state: {density: 1 - 1e3*t, pressure: 1}}]"],
            1,
            "last good state",
        ),
        (
            [
                "sod",
                "exact=null",
                "initial.density=1e200",
                "initial.pressure=10^(280 + 10*(x > 0.8))",
                "time.end=1e-46",
            ],
            1,
            "no longer finite at x = 0.79",
        ),
    ],
)
def test_an_error_on_one_rank_ends_all_with_one_message(arguments, status, words):
    output = on_ranks(2, "run", *arguments, "--no-plot", status=status)
    assert output.count(words) == 1 and "Traceback" not in output


def test_a_serial_run_needs_no_mpi_and_a_launched_one_says_that_it_does():
    Path("mpi4py.py").write_text("raise ImportError('none here')")
    command = [*COMMAND, "run", "sod", "--no-plot"]
    subprocess.run(command, check=True, capture_output=True)
    done = subprocess.run(
        command, env=os.environ | {"PMI_RANK": "0", "PMI_SIZE": "4"}, capture_output=True, text=True
    )
    assert done.returncode == 2 and "mpi4py cannot be imported" in done.stderr


@pytest.mark.full
def test_more_parts_than_a_process_may_open():
    case = ["sod", "mesh.x.cells=480", "output.every=0.002", "--no-plot"]
    on_ranks(24, "run", *case, "time.end=0.002", "-o", "run")
    before = contents("run/checkpoints")

    def limit_files():
        resource.setrlimit(resource.RLIMIT_NOFILE, (20, 20))

    process = launch("restart", "run", "time.end=0.004", "--no-plot", preexec_fn=limit_files)
    output = process.communicate()[0]
    assert process.returncode == 0 and before.items() <= contents("run").items(), output
    cli("run", *case, "time.end=0.004", "-o", "whole")
    assert_same_bits(hydro.load("run"), hydro.load("whole"))


def test_a_launch_by_port_stops_at_the_stop_file():
    process = start(
        2, "run", "sound_wave", "time.end=1e6", "-o", "run", "--no-plot", options=["-pmi-port"]
    )
    try:
        wait_for("run/snapshots.xmf", process)
        cli("stop", "run")
        output = process.communicate(timeout=60)[0]
    finally:
        process.terminate()
    assert process.returncode == 0 and "on 2 ranks" in output
    assert output.count("Stopped by the stop file") == 1


def test_tasks_with_different_commands_are_not_one_run():
    second = [":", "-n", 1, *COMMAND, "run", "lax"]
    assert on_ranks(1, "run", "sod", *second, status=2).count("--serial") == 1


@pytest.mark.full
def test_ranks_share_the_cases_of_a_sweep():
    output = on_ranks(2, "sweep", "sod", "mesh.x.cells=16,32,64", "time.cfl=0.4,0.8", "-o", "all")
    assert output.count("finished") == 6 and output.count("Table and picture") == 1


@pytest.mark.full
@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="no core can be left idle")
def test_binding_that_leaves_a_core_idle_is_warned_of():
    assert "bound the ranks" in on_ranks(1, "check", "sod", options=["-bind-to", "hwthread"])
    assert "bound the ranks" not in on_ranks(1, "check", "sod", options=["-bind-to", "none"])


def test_the_lattice_has_the_least_surface():
    assert choose_lattice((1000, 1000, 1000), 1000, 3) in {
        (5, 10, 20),
        (8, 5, 25),
        (10, 10, 10),
        (5, 20, 10),
    }
    assert choose_lattice((128, 128, 128), 2, 3)[0] == 1
    assert choose_lattice((8, 2048), 6, 3) == (1, 6)
