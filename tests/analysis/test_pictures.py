import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import LogNorm
from support import box, cells, cli, long

import hydro
from hydro.analysis import exporting
from hydro.analysis.projection import projection
from hydro.analysis.scales import scale_for
from hydro.analysis.view import View

VORTEX = ["orszag_tang", *cells(x=16, y=16), "output.every=0.05", "time.end=0.1"]
MARKUP = "<img src=x onerror=\"document.title='run'\"></title><script>alert(1)</script> & $x"


def first(setup, overrides=None):
    return hydro.Simulation(setup, overrides).snapshot()


def test_a_map_takes_its_options():
    options = {"limits": (0, 2), "colormap": "magma", "zoom": {"x": (0, 0.25)}}
    options |= {"contours": "pressure", "arrows": "velocity", "streamlines": "magnetic_field"}
    (panel,) = hydro.plot(first(VORTEX[0], VORTEX[1:]), fields="2 * density", **options).axes
    assert panel.images[0].get_clim() == (0, 2) and panel.images[0].cmap.name == "magma"
    assert panel.get_xlim() == (0, 0.25) and panel.get_title() == "2 * density"
    assert {type(one).__name__ for one in panel.collections} >= {"Quiver", "LineCollection"}


@pytest.mark.parametrize(
    "axes", [["r"], long(["r", "theta"]), long(["r", "z"]), long(["r", "phi", "z"])], ids=str
)
def test_the_column_density_of_a_gaussian_cloud(axes):
    ranges = {"r": [0, 4], "theta": [0, "pi"], "phi": [0, "2*pi"], "z": [-4, 4]}
    mesh = {name: {"range": ranges[name], "cells": 8 if name == "phi" else 96} for name in axes}
    mesh["geometry"] = "cylindrical" if "z" in axes else "spherical"
    initial = {"density": f"exp(-r^2{' - z^2' * ('z' in axes)})", "pressure": 1}
    seen = projection(
        first({"mesh": mesh, "initial": initial, "time": {"end": 1}}), "y", ["density"], None
    )
    exact = np.pi**0.5 * np.exp(-(seen["x"] ** 2) - seen["z"] ** 2)
    assert np.nanmax(abs(seen["column_density"] - exact)) < 0.07


def test_the_defaults_show_what_matters():
    lump = box([12] * 3, {"density": "1 + (hypot(x, y, z - 0.3) < 0.15)", "pressure": 1}, 1)
    assert View(first(lump)).field("density")[1].max() == 2
    cold = box([8, 8], {"density": "2 + x", "velocity_x": "y"}, 1, physics={"sound_speed": 1})
    assert View(first(cold)).usual_fields == ["density", "velocity_x"]
    assert "field_strength" in View(hydro.run(VORTEX[0], VORTEX[1:])).usual_fields
    jet = np.r_[np.full(10, 0.1), np.ones(85), np.full(5, 30.0)]
    assert isinstance(scale_for("density", [jet], None, True), LogNorm)


@pytest.mark.parametrize("name", ["movie.gif", long("movie.mp4")])
def test_a_movie_reads_each_snapshot_once(name, monkeypatch):
    cli("run", *VORTEX, "-o", "run", "--no-plot")
    read = []
    monkeypatch.setattr(exporting, "load", lambda path: read.append(path) or hydro.load(path))
    hydro.plot("run", movie=True, output=name, fields="current", field_lines=True)
    assert len(read) == len(set(read)) == 3 and Path(name).stat().st_size > 5000


def test_a_meridian_is_mirrored_with_its_arrows():
    blast = first("sedov_rz", [*cells(r=12, z=12), "initial.velocity_r=r", "exact=null"])
    (panel,) = hydro.plot(blast, fields="pressure", mirror=True, arrows="velocity").axes
    arrows = panel.collections[-1]
    assert panel.get_xlim()[0] == -panel.get_xlim()[1] and arrows.X.min() < 0 < arrows.X.max()
    assert (arrows.U * arrows.X >= 0).all()


def test_diagrams():
    hydro.run("sod", ["output.every=0.05"], output="run", plot=False)
    panel = hydro.plot("run", spacetime=True, fields="density").axes[0]
    assert panel.get_ylim() == (0, 0.2) and len(panel.collections) == 5
    shares = hydro.plot("run/snapshot_00000.h5", phase=["density", "temperature"]).axes[0]
    assert shares.collections[0].get_array().compressed().tolist() == pytest.approx([1 / 9, 8 / 9])
    assert "need a map" in cli("plot", "run", "--mirror", status=2).err


def test_a_report_on_a_run_in_progress():
    def look(simulation):
        if simulation.steps == 30:
            hydro.report("run", "early.html")

    changes = {"description": MARKUP, "scheme.order": 4, "physics.viscosity": 1e-4, "exact": None}
    hydro.run("sod", changes, output="run", plot=False, callback=look)
    page = Path("early.html").read_text()
    assert "in progress" in page and "the order is 2" in page and "<script>alert" not in page
    assert not re.search(r'(src|href)="(?!data:)', page)


@pytest.mark.full
@pytest.mark.skipif(not (BROWSER := shutil.which("chromium")), reason="it needs Chromium")
def test_a_report_in_a_browser(tmp_path):
    hydro.run("sod", {"description": MARKUP, "output.every": 0.1}, output="run", plot=False)
    drag = "<script>slider.value = 1; slider.dispatchEvent(new Event('input'))</script>"
    (page := tmp_path / "dragged.html").write_text(hydro.report("run").read_text() + drag)
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--no-first-run"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path}/own"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    shown = subprocess.run(
        [BROWSER, *flags, "--dump-dom", page.as_uri()], capture_output=True, text=True, timeout=90
    ).stdout
    frames = re.findall(r'<img alt="Snapshot \d"[^>]*>', shown)
    assert ["hidden" in one[-12:] for one in frames] == [True, False, True]
    assert "<title>&lt;img" in shown and "<h1>&lt;img" in shown
