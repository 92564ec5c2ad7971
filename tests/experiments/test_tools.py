import csv
import io
import json
import math
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from PIL import Image
from support import assert_same_bits, box, cli, l1_error, long, order

import hydro
from hydro.analysis.derived import field_of
from hydro.analysis.picture import new_figure
from hydro.analysis.preview import preview
from hydro.analysis.view import View
from hydro.classic.flow import SCHEMES
from hydro.config.shipped import shipped_setups
from hydro.experiments.criteria import CHECKS
from hydro.experiments.validation import carry_out
from hydro.kernels.lanes import pointwise
from hydro.numerics.riemann import FLUXES, Flux
from hydro.numerics.riemann.two_wave import rusanov


def takes_long(check):
    slow = ("rayleigh_taylor", "mcnally_kelvin_helmholtz", "radiative_shock", "detonation")
    slow += ("laser_ablation", "lowrie_edwards", "guderley", "laser_shell", "thacker_bowl")
    return not check.is_quick or check.problem in slow


@pytest.mark.parametrize(
    "check",
    [long(c) if takes_long(c) else c for c in CHECKS],
    ids=lambda c: f"{c.problem} {c.variant}",
)
def test_criteria(check):
    result = carry_out(check)
    assert result.measured <= result.required


def test_every_setup_with_an_exact_solution_has_criteria():
    exact = {name for name, path in shipped_setups().items() if "\nexact:" in path.read_text()}
    assert exact <= {check.problem for check in CHECKS}


@pointwise
def too_fast(left, right, gas):
    return 1.05 * rusanov(left, right, gas)


def test_validate_reports_and_can_fail(monkeypatch):
    assert "5 of 5 checks pass" in cli("validate", "lax").out
    report = Path("validation.html").read_text()
    assert report.count("data:image/png") == 2 and "http" not in report.split("base64")[0]
    monkeypatch.setitem(FLUXES, "hllc", Flux(too_fast))
    assert cli("validate", "lax", status=1).out.count("FAIL") == 4
    assert "Did you mean 'sod'" in cli("validate", "sodd", status=2).err


def test_converge():
    assert (
        "order" in cli("converge", "sound_wave", "--cells", "64,128").out
        and Path("convergence.png").exists()
    )
    for overrides in ({}, {"exact": None}, {"exact": None, "scheme.method": "lagrangian"}):
        result = hydro.converge("sound_wave", [64, 128, 256], overrides)
        assert 1.8 < result.orders["density"][-1] < 2.5
    assert "must divide" in cli("converge", "shu_osher", "--cells", "30,50,70", status=2).err


@pytest.mark.full
def test_a_sweep_survives_failures_and_runs_only_what_is_missing():
    arguments = [
        "sweep",
        "strong_shock",
        "scheme.method=eulerian,lagrangian,maccormack,nope",
        "mesh.x.cells=64",
    ]
    cli(*arguments, status=1)
    folder = Path("runs/strong_shock-sweep")
    rows = list(csv.DictReader((folder / "sweep.csv").read_text().splitlines()))
    assert [row["status"] for row in rows] == ["finished", "finished", "failed", "refused"]
    assert float(rows[0]["l1_density"]) == l1_error("strong_shock", {"mesh.x.cells": 64})
    stamp = (folder / rows[0]["directory"] / "summary.json").stat().st_mtime_ns
    again = hydro.sweep(
        "strong_shock", {"scheme.method": ["eulerian"], "mesh.x.cells": [64, 32]}, output=folder
    )
    assert (folder / again[0]["directory"] / "summary.json").stat().st_mtime_ns == stamp
    assert again[1]["status"] == "finished" and (folder / "sweep.png").exists()
    assert "Did you mean 'limiter'" in cli("sweep", "sod", "scheme.limitr=mc,minmod", status=2).err


@pytest.mark.parametrize(
    ("setup", "shown"),
    [
        (["sod"], ["density", "velocity_x", "pressure"]),
        (["sod", "initial={density: 1, pressure: 1}"], ["density", "pressure"]),
        (["alfven_wave"], ["velocity_z", "magnetic_field_z"]),
        (["field_loop"], ["magnetic_field_x", "magnetic_field_y"]),
        (["implosion", "mesh.x.cells=32", "mesh.y.cells=32"], ["density", "pressure"]),
    ],
)
def test_a_picture_shows_the_signal_and_not_the_noise(setup, shown):
    last = hydro.run(setup[0], [*setup[1:], "exact=null", "time.end=0.1"])
    assert sorted(View(last).usual_fields) == sorted(shown)


def test_a_tall_volume_is_cut_upright():
    column = ["mesh.x.cells=6", "mesh.y.cells=4", "mesh.z.cells=16"]
    first = hydro.Simulation("rayleigh_taylor_3d", column).snapshot()
    for view in (View(first), View(preview(first))):
        assert np.array_equal(view.field("density")[1], first["density"][:, 2, :])


def test_a_long_title_wraps_between_words():
    title = "The Orszag-Tang vortex, in which smooth flow steepens into interacting shocks, t = 0.5"
    shown = new_figure(title, 1, 1).get_suptitle()
    assert shown.split() == title.split() and "\n" in shown


def test_paths_may_start_at_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    last = hydro.run("sod", output="~/tube", plot=False)
    assert hydro.load("~/tube").step == hydro.load("~/tube/snapshot_00001.h5").step == last.step


def test_default_pictures_take_a_setups_own_names_at_their_word():
    own = ["output.history.turbulent_energy.integral=velocity_x^2", "exact=null"]
    own += ["initial.tracers.dust_density=10^(-6*x)"]
    hydro.run("sod", own, output="run", plot=False)
    assert "turbulent_energy" in [a.get_ylabel() for a in hydro.plot("run", history=True).axes]
    assert hydro.plot("run", fields=["dust_density"]).axes[0].get_yscale() == "log"


def test_plots_of_every_kind():
    small = {"mesh.x.cells": 24, "mesh.y.cells": 24, "time.end": 0.1, "output.every": 0.05}
    for name, more in (("fixed", {}), ("moving", {"scheme.method": "lagrangian"})):
        hydro.run("orszag_tang", small | more, output=name, plot=False)
    hydro.run("mhd_blast_3d", small | {"mesh.z.cells": 8}, output="cube", plot=False)
    figure = hydro.plot("fixed", "moving", fields=["current", "Mach number"], field_lines=True)
    image = figure.axes[0].images[0]
    assert image.norm.vmin == -image.norm.vmax and image.cmap.name == "RdBu_r"
    for options in (
        ["cube", "--at", "x=0", "--field-lines", "-f", "beta", "--log"],
        ["fixed", "--at", "y=0"],
        ["fixed", "moving", "--history"],
    ):
        cli("plot", *options)
    cli("plot", "fixed", "--movie", "-f", "schlieren")
    assert Image.open("movie.gif").n_frames == 3
    assert hydro.load("fixed")._repr_png_().startswith(b"\x89PNG")
    Path("empty").mkdir()
    for options, words in (
        (["fixed", "-f", "densty"], "Did you mean 'density'"),
        (["empty"], "holds no snapshot"),
        (["fixed/history.csv"], "not a hydro snapshot"),
        (["fixed", "--at", "y=7"], "outside"),
    ):
        for command in ("plot", "export"):
            assert words in cli(command, *options, status=2).err


@pytest.mark.parametrize("method", ["eulerian", "lagrangian"])
def test_derived_fields(method):
    initial = {
        "density": 2,
        "pressure": 3,
        "velocity_x": "-y",
        "velocity_y": "x",
        "magnetic_field_y": "1 + 5*x",
    }
    setup = box(
        [6, 6],
        initial,
        1,
        "outflow",
        physics={"equations": "mhd", "gamma": 2},
        scheme={"method": method},
    )
    first = hydro.Simulation(setup).snapshot()
    expected = {
        "vorticity": 2,
        "current": 5,
        "temperature": 1.5,
        "beta": 6 / (1 + 5 * first["x"]) ** 2,
    }
    for name, values in (expected | {"mach": np.hypot(first["x"], first["y"]) / 3**0.5}).items():
        assert field_of(first, name)[1] == pytest.approx(values)


def test_an_upright_profile_reads_back_and_a_map_is_refused():
    small = {"mesh.x.cells": 4, "mesh.y.cells": 32}
    first = hydro.Simulation("rayleigh_taylor", small).snapshot()
    hydro.export(first, "column.csv", at={"x": 0}, fields="density")
    hydro.export(first, "map.csv")
    again = hydro.Simulation("rayleigh_taylor", small | {"initial.density": {"file": "column.csv"}})
    assert again.snapshot()["density"] == pytest.approx(first["density"], rel=1e-13)
    with pytest.raises(hydro.SetupError, match="not a profile"):
        hydro.Simulation("rayleigh_taylor", small | {"initial.density": {"file": "map.csv"}})


def test_a_movie_may_start_from_a_uniform_field(recwarn):
    hydro.run("noh", {"mesh.r.cells": 32, "output.every": 0.3}, output="run", plot=False)
    hydro.plot("run", movie=True, output="noh.gif")
    assert Image.open("noh.gif").n_frames == 3 and not recwarn


def test_arguments_of_the_wrong_kind_are_named():
    last = hydro.run("sod", output="run", plot=False)
    Path("tube.yaml").touch()
    for words, call in {
        "maps axes": lambda: hydro.plot(last, at="x=0"),
        "argument of its own": lambda: hydro.plot(["run", "run"]),
        "whole numbers": lambda: hydro.converge("sod", "32,64"),
        "CSV": lambda: hydro.export("run", "table.h5"),
        "is a setup": lambda: hydro.restart("tube.yaml"),
        "mass": lambda: hydro.run("sod", source=lambda _: {"density": 1}),
    }.items():
        with pytest.raises(hydro.SetupError, match=words):
            call()


@pytest.mark.parametrize("width", [1.7, 2, 0.1])
def test_no_label_of_a_map_is_cut_off(width):
    setup = box([8, 8], {"density": 1, "pressure": 1, "velocity_x": "12 * noise()"}, 1)
    first = hydro.Simulation(setup, {"mesh.x.range": [0, width]}).snapshot()
    for fields in (["density", "velocity_x"], ["velocity_x", "pressure", "mach"]):
        hydro.plot(first, fields=fields, output="map.png")
        assert np.array(Image.open("map.png").convert("L"))[:, [0, -1]].min() == 255


def test_an_export_and_an_hdf5_array_read_back():
    import h5py

    last = hydro.run("sod", output="run", plot=False)
    cli("export", "run")
    with h5py.File("arrays.h5", "w") as file:
        file["gas/rho"] = last["density"]
    initial = {"file": "export.csv", "density": {"file": "arrays.h5", "field": "gas/rho"}}
    again = hydro.Simulation("sod", {"initial": initial}).snapshot()
    assert all(again[name] == pytest.approx(last[name], rel=1e-14) for name in last)


@pytest.mark.parametrize("cells", [(48, 40), (17, 13)])
@pytest.mark.parametrize("name", ["orszag_tang", "z_pinch"])
def test_a_snapshot_at_another_resolution_keeps_mass_and_div_b(name, cells):
    axes, extra = ("xy", {}) if name == "orszag_tang" else ("rz", {"initial.magnetic_field_z": 0.3})
    hydro.run(
        name,
        {f"mesh.{a}.cells": 24 for a in axes} | {"time.end": 0.3} | extra,
        output="run",
        plot=False,
    )
    old, mesh = hydro.load("run"), {f"mesh.{a}.cells": n for a, n in zip(axes, cells, strict=True)}
    totals = hydro.Simulation(name, mesh | {"initial": {"file": "run"}}).solver.totals()
    assert totals["mass"] == pytest.approx((old["density"] * old["volume"]).sum(), rel=1e-13)
    assert totals["max_div_b"] < 1e-13 and totals["magnetic_energy"] > 0.01


def test_stability_limits_are_those_of_theory():
    results = {result.name: result for result in hydro.stability()}
    theory = dict.fromkeys(
        [
            "upwind",
            "lax",
            "leapfrog",
            "lax_wendroff",
            "maccormack",
            "fromm",
            "constant_hancock",
            "muscl_hancock",
        ],
        1,
    )
    theory |= dict.fromkeys(["centred", "downwind", "adams_bashforth"], 0) | {
        "beam_warming": 2,
        "explicit_diffusion": 0.5,
    }
    theory |= dict.fromkeys(["crank_nicolson", "du_fort_frankel"], math.inf) | {
        "weno5_rk3": 1.435,
        "ppm_rk3": 1.435,
    }
    assert {name: results[name].limit for name in theory} == pytest.approx(theory, abs=2e-3)
    assert results["muscl_hancock"].amplification == pytest.approx(
        results["fromm"].amplification, abs=1e-7
    )
    assert results["muscl_hancock"].phase_error[:170] == pytest.approx(
        results["fromm"].phase_error[:170], abs=1e-5
    )
    assert "never stable" in cli("stability", "centered").out


@pytest.mark.parametrize("method", SCHEMES)
def test_the_classic_schemes(method):
    wave = "1e-6 * sin(2*pi*(x + y - sqrt(2)*t))"
    exact = {"density": f"1 + {wave}", "pressure": f"1/gamma + {wave}"} | {
        f"velocity_{a}": f"{wave} / sqrt(2)" for a in "xy"
    }
    initial = {name: text.replace("*t", "*0") for name, text in exact.items()}
    setups = (box([n, n], initial, 0.1, exact=exact, scheme={"method": method}) for n in (32, 64))
    assert order(*map(l1_error, setups)) == pytest.approx(1 if method == "lax" else 2, abs=0.2)
    rough, calm = (
        hydro.run("sod", {"scheme": {"method": method, "quadratic_viscosity": c}}) for c in (0, 2)
    )
    assert calm["density"].mean() == pytest.approx(0.5625, rel=1e-6)
    shocked = slice(190, 220)
    if method != "lax":
        assert rough["velocity_x"][shocked].max() > calm["velocity_x"][shocked].max() > 0.93


def test_a_source_term_and_a_callback():
    def drag(gas):
        force = -2 * gas["density"] * gas["velocity_x"]
        return {"momentum_x": force, "energy": force * gas["velocity_x"]}

    setup, times = box([8], {"density": 2, "pressure": 1, "velocity_x": 1}, 1), []
    last = hydro.run(setup, source=drag, callback=lambda simulation: times.append(simulation.time))
    assert last["velocity_x"] == pytest.approx(np.exp(-2), rel=1e-4) and last[
        "pressure"
    ] == pytest.approx(1, rel=1e-4)
    assert len(times) == last.step and times[-1] == 1
    hydro.run(setup, {"output.checkpoint_every": 0.4}, source=drag, output="run", plot=False)
    checkpoint = min(Path("run/checkpoints").iterdir())
    assert "source term" in cli("restart", checkpoint, status=2).err
    assert_same_bits(hydro.restart(checkpoint, source=drag, plot=False), last)
    with pytest.raises(hydro.SetupError, match="unknown source term"):
        hydro.run(setup, source=lambda gas: {"heat": 1})


def test_the_json_schema_takes_the_shipped_setups_and_refuses_a_mistake():
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").out))
    for path in shipped_setups().values():
        validator.validate(setup := yaml.safe_load(path.read_text()))
    assert not validator.is_valid(setup | {"scheme": {"flux": "roe"}})
    assert not validator.is_valid(setup | {"mesh": {"x": {"cels": 3}}})


def test_a_figure_shows_itself_in_a_notebook():
    figure = hydro.plot(hydro.Simulation("sod").snapshot())
    assert Image.open(io.BytesIO(figure._repr_png_())).size[0] > 300
