import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest
from support import COMMAND, ROOT, cli, energy_drift, history, long, summary

from hydro.config.setup import load_setup
from hydro.config.shipped import shipped_setups
from hydro.config.spans import seconds

QUICK = ("sod", "brio_wu", "circuit_pinch", "orszag_tang", "triple_point", "sedov_rz", "wedge")
QUICK += ("water_air_tube", "cloud_in_wind", "keplerian_disc")
"""One of each kind, since each compiles kernels of its own."""


def test_every_shipped_setup_loads():
    assert set(QUICK) <= shipped_setups().keys()
    assert all(load_setup(name).description for name in shipped_setups())


@pytest.mark.parametrize("name", [n if n in QUICK else long(n) for n in shipped_setups()])
def test_every_shipped_setup_is_listed_and_runs_to_its_end(name):
    assert f"\n{name} " in "\n" + cli("list").out
    Path("copy.yaml").write_text(cli("show", name).out)
    axes = load_setup(name).mesh.axes
    is_slow = len(axes) > 1 or name in ("radiating_star", "t_layer")
    coarse = [
        f"mesh.{n}.cells={axis.cells // (4 if is_slow and axis.cells > 40 else 1)}"
        for n, axis in axes.items()
    ]
    if load_setup(name).mesh.refinement:
        coarse = [f"mesh.{n}.cells={axis.cells // 2}" for n, axis in axes.items()]
        coarse += ["mesh.refinement.levels=1"]
    cli("run", "copy.yaml", *coarse, "output.history_every=1")
    assert summary("runs/copy")["status"] == "finished" and Path("runs/copy/final.png").exists()
    if load_setup(name).scheme.method == "lagrangian":
        assert energy_drift(history("runs/copy")) < 1e-12
    if load_setup(name).physics.equations == "mhd":
        assert history("runs/copy")["max_div_b"].max() < 1e-12


def test_check_prints_a_setup_that_runs_and_writes_nothing():
    out = cli("check", "sod", "mesh.x.cells=100").out
    assert f"first dt: {0.8 / 100 / 1.4**0.5:.6g}" in out and "memory: " in out
    assert not list(Path().iterdir())
    Path("resolved.yaml").write_text(out)
    assert load_setup("resolved.yaml").scheme.limiter == "mc"


def test_bad_names_and_options():
    assert "Did you mean 'sod'" in cli("run", "sodd", status=2).err
    assert "Did you mean 'leblanc'" in cli("show", "leblank", status=2).err
    assert "90m" in cli("run", "sod", "--wall-limit", "soon", status=2).err
    cli("run", "sod", "--threads", 0, status=2)


@pytest.mark.parametrize("text", ["90m", "1.5h", "1h30m", "5400", "01:30:00", "90 Minutes"])
def test_spans_of_time(text):
    assert seconds(text) == 5400


@pytest.mark.parametrize("argument", ["--help", "list"])
def test_light_commands_do_not_import_numba(argument):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], argument]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "typer" in imports and "numba" not in imports


def test_a_terminal_gets_a_bar():
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    subprocess.run(
        [*COMMAND, "run", "sod", "--no-plot"], stdout=theirs, env=environment, check=True
    )
    shown = os.read(ours, 1 << 16).decode()
    assert "\x1b[" in shown and "100%" in shown and "left" in shown


@pytest.mark.parametrize("source", ["wheel", long("git")])
def test_an_install_runs_outside_the_checkout(source, tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    if source == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", ROOT], check=True)
        (what,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        what = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("not a git checkout")
    subprocess.run([*pip, "install", "--no-deps", "--target", "site", what], check=True)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "HYDRO_CACHE": "cache"}
    (tmp_path / "site/hydro/setups/sod.yaml").rename(tmp_path / "site/hydro/setups/only_here.yaml")
    subprocess.run(["site/bin/hydro", "run", "only_here"], env=environment, check=True)
    assert summary("runs/only_here")["errors"]["density"]["l1"] < 1.63e-3
