"""The kernel cache under the conditions of a shared machine."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT, assert_same_run, launch

from hydro.kernels.fingerprint import fingerprint

PROBE = """
import logging, hydro
logging.basicConfig(level=logging.INFO)
print(hydro.__file__, hydro.Simulation("sod").stable_step())
"""


def probe(**environment):
    """The first time step of Sod, which takes two kernels, and whether they were compiled."""
    done = subprocess.run(
        [sys.executable, "-B", "-c", PROBE],
        env={k: v for k, v in (os.environ | environment).items() if v is not None},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    source, dt = done.stdout.split()
    return source, float(dt), done.stderr


@pytest.mark.full
def test_four_processes_fill_a_cold_cache(tmp_path):
    environment = os.environ | {"HYDRO_CACHE": str(tmp_path / "cache")}
    runs = [launch("run", "sod", "-o", n, "--no-plot", env=environment) for n in range(4)]
    outputs = [run.communicate()[0] for run in runs]
    assert [run.returncode for run in runs] == [0] * 4, outputs
    assert any("Compiling" in output for output in outputs)
    warm = launch("run", "sod", "-o", "warm", "--no-plot", env=environment).communicate()[0]
    assert "Compiling" not in warm
    for n in range(4):
        assert_same_run(str(n), "warm")


def test_edited_source_and_damaged_cache_in_a_read_only_install(tmp_path):
    install = tmp_path / "install"
    for name in ("hydro", "setups"):
        shutil.copytree(ROOT / name, install / name, ignore=shutil.ignore_patterns("__pycache__"))
    options = {"PYTHONPATH": str(install), "HYDRO_CACHE": str(tmp_path / "cache")}
    files = sorted(install.rglob("*"))
    source, dt, _ = probe(**options)
    assert source.startswith(str(install))

    for entry in (tmp_path / "cache").rglob("*"):
        if entry.is_file():
            entry.write_bytes(entry.read_bytes()[:50])
    assert probe(**options)[1] == dt

    inlined = install / "hydro/physics/eos/ideal.py"
    inlined.write_text(
        inlined.read_text().replace("(self.gamma - 1) * energy", "4 * (self.gamma - 1) * energy")
    )
    assert probe(**options)[1] == dt / 2
    assert sorted(install.rglob("*")) == files  # nothing was written beside the sources


def test_no_writable_home(tmp_path):
    (tmp_path / "file").touch()
    home = str(tmp_path / "file" / "home")  # not even root can create this
    _, dt, messages = probe(HOME=home, XDG_CACHE_HOME=None, HYDRO_CACHE=None)
    assert abs(dt - 0.8 / 256 / 1.4**0.5) < 1e-15
    assert "HYDRO_CACHE" in messages


OUTSIDE = """
import constants
from hydro.kernels.lanes import pointwise

@pointwise
def inner(value):
    return value * constants.FACTOR + 1

@pointwise
def outer(value):
    return inner(value)
"""

APPLY = """
import numpy as np, outside
from support import in_kernel
print(in_kernel(outside.outer, np.array([5.0]))[0, 0])
"""


def test_an_edit_outside_the_package_is_noticed(tmp_path):
    environment = os.environ | {"PYTHONPATH": str(ROOT / "tests")}

    def result(factor, source):
        (tmp_path / "constants.py").write_text(f"FACTOR = {factor}")
        (tmp_path / "outside.py").write_text(source)
        return float(subprocess.check_output([sys.executable, "-B", "-c", APPLY], env=environment))

    assert result(2, OUTSIDE) == 11
    assert result(3, OUTSIDE) == 16
    assert result(3, OUTSIDE.replace("+ 1", "- 1")) == 14


def test_a_helper_that_is_redefined_under_a_kernel_is_refused():
    scope = {"__name__": "notebook"}
    exec("def inner(x): return x\ndef outer(x): return inner(x)", scope)
    first = fingerprint(scope["outer"])
    exec("def inner(x): return -x", scope)
    with pytest.raises(RuntimeError, match=r"Define notebook\.outer again"):
        fingerprint(scope["outer"])
    exec("def outer(x): return inner(x)", scope)
    assert fingerprint(scope["outer"]) != first
