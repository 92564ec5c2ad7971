"""The functions, commands and outputs of version 0.1.0, which every later version must keep.

The names are written out here on purpose. Add to them, but never change or remove one.
"""

import csv
import json
import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image
from support import cli, history, summary

import hydro

NAMES = "RunError SetupError Simulation Snapshot converge export load plot restart run stability"
NAMES += " sweep validate"
COMMANDS = "run restart check list show validate converge sweep plot export stability schema"
SETUPS = """alfven_wave atmosphere blast_3d blast_waves brio_wu circuit_pinch circular_alfven_wave
    double_mach fast_wave field_loop free_fall harris_sheet heat_wave imploding_shell implosion
    isentropic_vortex jeans kelvin_helmholtz kidder lax leblanc low_beta_blast magnetic_wave_decay
    magnetised_rayleigh_taylor mhd_blast_3d noh orszag_tang piston polytrope pulsating_star
    radiating_star rayleigh_taylor rayleigh_taylor_3d rayleigh_taylor_lagrangian
    rayleigh_taylor_multimode richtmyer_meshkov riemann_2d rotor ryu_jones_2a saltzman sedov
    sedov_3d sedov_rz shear_wave_decay shu_osher slow_wave sod sound_wave
    standing_magnetosonic_wave strong_shock t_layer thermal_wave_decay triple_point two_gamma_tube
    two_rarefactions two_temperature_shock viscous_kelvin_helmholtz z_pinch"""
PROBLEMS = """alfven_wave atmosphere circular_alfven_wave fast_wave free_fall heat_wave
    isentropic_vortex jeans kidder lax leblanc magnetic_wave_decay noh piston polytrope
    pulsating_star rayleigh_taylor saltzman sedov sedov_3d sedov_rz shear_wave_decay slow_wave sod
    sound_wave standing_magnetosonic_wave strong_shock thermal_wave_decay two_gamma_tube
    two_rarefactions"""
STABILITY_LIMITS = {
    **dict.fromkeys(["downwind", "centred", "adams_bashforth"], 0),
    **dict.fromkeys(["upwind", "lax", "leapfrog", "lax_wendroff", "maccormack", "fromm"], 1),
    **dict.fromkeys(["crank_nicolson", "du_fort_frankel"], np.inf),
    "beam_warming": 2,
    "explicit_diffusion": 0.5,
}
OWN_SCHEMES = "constant_hancock constant_rk2 constant_rk3 muscl_hancock muscl_rk2 muscl_rk3"
OWN_SCHEMES += " ppm_rk3 weno5_rk3"
REPAIRS = "fallback_cells floored_cells floor_mass floor_energy dual_energy_cells dual_energy_added"
SUMMARY = f"status time steps cells step_seconds cell_updates_per_second errors changes {REPAIRS}"

SMALL = {"mesh.x.cells": 16}
TUBE = ["sod", "mesh.x.cells=16"]


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def is_picture(path, form="PNG"):
    with Image.open(path) as image:
        return image.format == form


@pytest.fixture(scope="module")
def vortex(tmp_path_factory):
    """A run of MHD in a plane, with two snapshots."""
    folder = tmp_path_factory.mktemp("vortex")
    overrides = {"mesh.x.cells": 8, "mesh.y.cells": 6, "time.end": 0.05, "output": None}
    hydro.run("orszag_tang", overrides, output=folder, plot=False)
    return folder


def test_the_names():
    assert set(NAMES.split()) <= set(hydro.__all__) & set(dir(hydro))
    assert issubclass(hydro.SetupError, ValueError) and issubclass(hydro.RunError, RuntimeError)
    assert cli("--version").out == f"hydro {hydro.__version__}\n"
    assert set(COMMANDS.split()) <= set(cli("--help").out.split())


def test_run_and_restart():
    def rain(gas):
        assert isinstance(gas, hydro.Snapshot)
        rates = {"momentum_x": 0, "momentum_y": 0, "momentum_z": gas["density"] * 0, "energy": 0}
        return rates | {"mass": 2}

    seen = []
    options = {"overwrite": True, "threads": 1, "plot": False, "source": rain}
    options["callback"] = lambda simulation: seen.append(simulation.steps)
    overrides = SMALL | {"exact": None, "time": {"end": 0.02, "max_step": 0.01}}
    for _ in range(2):
        seen.clear()
        hydro.run(setup="sod", overrides=overrides, output="first", **options)
        last = hydro.restart(run="first", overrides={"time.end": 0.04}, output="second", **options)
    assert seen == list(range(1, last.step + 1)) and not list(Path().glob("*/final.png"))
    assert (last["density"] * last["volume"]).sum() == pytest.approx(0.5625 + 2 * 0.04)
    assert (hydro.load("first").time, hydro.load(path=Path("second")).time) == (0.02, 0.04)
    assert hydro.load("first/snapshot_00000.h5").step == 0
    with pytest.raises(hydro.SetupError):
        hydro.run("sod", output="first")


def test_a_setup_is_a_name_a_path_or_a_dict():
    Path("tube.yaml").write_text(text := cli("show", "sod").out)
    first = hydro.run("sod", SMALL)
    for setup in ("tube.yaml", Path("tube.yaml"), yaml.safe_load(text)):
        assert np.array_equal(hydro.run(setup, ["mesh.x.cells=16"])["density"], first["density"])
    assert list(Path().iterdir()) == [Path("tube.yaml")]


def test_simulation_and_snapshot():
    seen = []
    simulation = hydro.Simulation(
        setup="sod", overrides=SMALL, threads=1, source=lambda gas: {}, callback=seen.append
    )
    start = simulation.snapshot()
    assert simulation.step() == simulation.time > 0 and seen == [simulation]
    simulation.advance(time=0.01)
    assert (simulation.time, simulation.steps) == (0.01, len(seen))
    simulation = hydro.Simulation("sod", SMALL)
    simulation.advance(0.1)
    assert simulation.snapshot().time == 0.1
    simulation.advance()
    assert (simulation.snapshot().time, simulation.snapshot().step) == (0.2, simulation.steps)

    assert isinstance(start, hydro.Snapshot) and isinstance(start, Mapping)
    assert (start.time, start.step) == (0, 0) and list(start["density"]) == [1] * 8 + [0.125] * 8
    assert {"velocity_x", "velocity_y", "velocity_z", "pressure", "x", "volume"} < set(start)
    assert [values.shape for values in start.values()] == [(16,)] * len(start)
    assert start.nodes["x"] == pytest.approx(np.linspace(0, 1, 17))
    assert start["x"][0] == 1 / 32 and start["volume"][0] == 1 / 16
    assert start._repr_png_().startswith(b"\x89PNG")


def test_errors_notices_and_exit_statuses(caplog):
    with pytest.raises(hydro.SetupError, match="cells"):
        hydro.run("sod", {"mesh.x.cells": 0})
    with pytest.raises(hydro.RunError, match="conductivity"):
        hydro.run("sod", SMALL | {"physics.conductivity": "temperature - 0.9"})
    with caplog.at_level(logging.WARNING, "hydro"):
        hydro.run("sod", SMALL | {"scheme.density_floor": 0.2, "time.end": 0.01})
    assert any(name == "hydro" and "Floors" in text for name, _, text in caplog.record_tuples)
    cli("run", "sod", "mesh.x.cells=0", status=2)
    cli("run", *TUBE, "physics.cooling=1/(t<0.05)", "exact=null", "--no-plot", status=1)
    assert summary("runs/sod")["status"] == "failed" and "cooling" in summary("runs/sod")["reason"]


def test_the_options_of_run_and_restart():
    options = ["--overwrite", "--threads", 1, "--max-steps", 2, "--wall-limit", "1h", "--no-plot"]
    for output, quiet in (("-o", "-q"), ("--output", "--quiet")):
        first = cli("run", *TUBE, "mesh.x.boundary=wall", output, "first", quiet, *options)
        second = cli("restart", "first", "time.end=0.4", output, "second", quiet, *options)
        assert "Results" not in first.out + second.out
        assert (summary("first")["steps"], summary("second")["steps"]) == (2, 4)
    report = summary("second")
    assert report["status"] == "stopped" and report["reason"] and not list(Path().rglob("*.png"))
    change = {"step": 2, "time": summary("first")["time"], "key": "time.end", "old": 0.2}
    assert report["changes"][0].items() >= (change | {"new": 0.4}).items()
    cli("restart", "second", "--wall-limit", "1e-9", "--no-plot")
    assert summary("second")["status"] == "stopped"
    assert hydro.restart("second", {"time.end": 0.5}, plot=False).time == 0.5
    assert "boundary" in summary("second")["caveat"]


def test_what_a_run_writes():
    assert "Results" in cli("run", *TUBE).out
    run, report = Path("runs/sod"), summary("runs/sod")
    files = "setup.yaml snapshot_00000.h5 snapshot_00001.h5 snapshots.xmf history.csv summary.json"
    assert all((run / name).is_file() for name in files.split()) and is_picture(run / "final.png")
    assert (run / f"checkpoints/step_{report['steps']:09}.h5").is_file()
    assert set(SUMMARY.split()) <= set(report)
    assert (report["status"], report["time"], report["cells"]) == ("finished", 0.2, 16)
    for name in ("density", "velocity_x", "pressure"):
        norms = report["errors"][name]
        assert 0 < norms["l1"] < norms["l2"] < norms["linf"] < 1
    assert history(run).dtype.names[:3] == ("time", "step", "dt")
    cli("run", run / "setup.yaml", "--no-plot")
    assert summary("runs/sod-2")["errors"] == report["errors"]


def test_list_check_and_schema():
    assert set(SETUPS.split()) <= {line.split()[0] for line in cli("list").out.splitlines()}
    assert yaml.safe_load(cli("check", *TUBE).out)["mesh"]["x"]["cells"] == 16
    assert {"mesh", "initial", "time"} <= set(json.loads(cli("schema").out)["properties"])
    assert "| `time.end` |" in cli("schema", "--table").out


def test_validate():
    seen = []
    results = hydro.validate("jeans", output="report.html", each=seen.append)
    assert results == seen and "jeans" in Path("report.html").read_text()
    first = results[0]
    assert (first.problem, first.variant, first.passed) == ("jeans", "as shipped", True)
    assert "density" in first.quantity and 0 < first.measured <= first.required
    for options in (["-o", "a.html"], ["--output", "b.html"], []):
        assert "pass" in cli("validate", "jeans", *options).out
        assert "jeans" in Path(options[1] if options else "validation.html").read_text()
    with pytest.raises(hydro.SetupError, match="no such directory"):  # after it accepts the names
        hydro.validate(*PROBLEMS.split(), output="absent/report.html")


def test_converge():
    result = hydro.converge("sound_wave", [16, 32], {"time.end": 0.5})
    assert result.cells == [16, 32] and result.is_exact and 1.5 < result.orders["density"][0] < 3
    assert result.errors["density"][0] > result.errors["density"][1] > 0
    result = hydro.converge(
        setup="sound_wave", cells=[4, 8, 16], overrides={"exact": None}, output="a.png"
    )
    assert result.cells == [4, 8] and not result.is_exact and is_picture("a.png")
    for flag, name in (("-o", "b.png"), ("--output", "c.png")):
        out = cli("converge", "sound_wave", "time.end=0.1", "--cells", "7,14", flag, name).out
        assert "\n7 " in out and "\n14 " in out and is_picture(name)


def test_sweep():
    """One case runs, in a process of its own. The later sweeps find it finished."""
    folder = Path("runs/sod-sweep")
    done, refused = hydro.sweep("sod", {"mesh.x.cells": [16, 0]}, output=folder, jobs=1)
    assert (done["mesh.x.cells"], done["status"], refused["status"]) == (16, "finished", "refused")
    report = summary(folder / done["directory"])
    assert (done["steps"], done["step_seconds"]) == (report["steps"], report["step_seconds"])
    assert done["l1_density"] == report["errors"]["density"]["l1"] and "cells" in refused["message"]
    assert hydro.sweep(setup="sod", values={"mesh.x.cells": [16]}, output=folder) == [done]
    assert "finished" in cli("sweep", "sod", "mesh.x.cells=16").out
    assert list(Path("runs").iterdir()) == [folder]
    folder.rename("moved")
    cli("sweep", "sod", "mesh.x.cells=16,0", "-o", "moved", "--jobs", 1, status=1)
    cli("sweep", "sod", "mesh.x.cells=16", "--output", "moved")
    (row,) = csv.DictReader(Path("moved/sweep.csv").read_text().splitlines())
    assert row["directory"] == done["directory"] and is_picture("moved/sweep.png")
    assert not folder.exists()


def test_plot(vortex):
    last, options = hydro.load(vortex), {"fields": ["density"], "at": {"y": 0.25}}
    panel = hydro.plot(vortex, last, **options, log=True, labels=["one", "two"]).axes[0]
    assert [line.get_label() for line in panel.lines] == ["one", "two"]
    assert np.array_equal(panel.lines[1].get_ydata(), last["density"][:, 4])
    assert panel.get_yscale() == "log"
    plain, lined = (hydro.plot(last, fields=["density"], field_lines=on) for on in (False, True))
    assert len(lined.axes[0].collections) > len(plain.axes[0].collections)
    figure = hydro.plot(vortex, fields=["energy"], history=True, output="a.pdf")
    assert np.array_equal(figure.axes[0].lines[0].get_ydata(), history(vortex)["energy"])
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")
    hydro.plot(vortex, **options, movie=True, output="a.webp")
    assert is_picture("a.webp", "WEBP")


def test_the_options_of_plot(vortex):
    def drawn(*options):
        cli("plot", vortex, *options, "a.svg")
        return Path("a.svg").read_text()

    assert "10^" in drawn("-f", "density", "--at", "y=0.25", "--log", "-o")
    assert "10^" not in drawn("--field", "density", "--at", "y=0.25", "--linear", "--output")
    assert "magnetic_energy" in drawn("--fields", "magnetic_energy", "--history", "-o")
    cli("plot", vortex, "-f", "current", "--field-lines")
    cli("plot", vortex, "-f", "density", "--at", "y=0.25", "--movie")
    with Image.open("movie.gif") as movie:
        assert movie.n_frames == 2 and is_picture("plot.png")


def test_export(vortex):
    last = hydro.load(vortex)
    hydro.export(last, "all.csv")
    assert np.array_equal(table("all.csv")["pressure"], last["pressure"].ravel())
    derived = "temperature speed mach vorticity schlieren magnetic_pressure beta current"
    hydro.export(source=vortex, output="cut.csv", fields=derived.split(), at={"y": 0.25})
    cut = table("cut.csv")
    assert cut.dtype.names == ("x", "y", *derived.split())
    assert all(np.ptp(cut[name]) > 0 for name in derived.split())
    assert cut["temperature"] == pytest.approx((last["pressure"] / last["density"])[:, 4])
    for field, output in (("-f", ["-o", "a"]), ("--field", ["--output", "b"]), ("--fields", [])):
        cli("export", vortex, field, "mach_number,rho", "--at", "y=0.25", *output)
        found = table(output[1] if output else "export.csv")
        assert found.dtype.names == ("x", "y", "mach", "density")
        assert np.array_equal(found["mach"], cut["mach"])


def test_stability():
    results = {one.name: one for one in hydro.stability(*STABILITY_LIMITS, number=0.5)}
    assert {name: one.limit for name, one in results.items()} == pytest.approx(
        STABILITY_LIMITS, abs=0.02
    )
    upwind = results["upwind"]
    assert upwind.amplification == pytest.approx(np.cos(upwind.wavenumbers / 2))
    assert upwind.phase_error[:-1] == pytest.approx(0)
    assert results["crank_nicolson"].phase_error is None
    for synonym in ("centered", "central", "ftcs"):
        assert [one.name for one in hydro.stability(synonym)] == ["centred"]
    assert hydro.stability("muscl_hancock", output="a.png")[0].limit > 0.9 and is_picture("a.png")
    with pytest.raises(hydro.SetupError, match="Courant"):  # after it accepts the names
        hydro.stability(*OWN_SCHEMES.split(), number=0)
    for flag, name in (("-o", "b.png"), ("--output", "c.png")):
        assert "0.7071" in cli("stability", "upwind", "--courant", 0.5, flag, name).out
        assert is_picture(name)
