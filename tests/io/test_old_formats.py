"""Files that format 1 wrote. Never write them again: every later version must open these.

The loose files are a wave carried through a uniform flow, so each value is known from the setup
alone. Each folder is a run of another kind that version 0.1.0 stopped after five steps, less its
first snapshot and its reports. Later steps are held to what the setup conserves, not to old output.
"""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml
from support import cli, history, summary

import hydro

FOLDER = Path(__file__).parent / "format_1"
SNAPSHOT, CHECKPOINT = "snapshot_00001.h5", "checkpoints/step_000000005.h5"

# For each run, the sums of history columns that stay as they began. `INFLOW` corrects the mass.
CONSERVED = {
    "mhd_1d": ["energy -dual_energy_added"],
    "mhd_2d": ["energy"],
    "mhd_3d": ["energy", "momentum_x", "momentum_y", "momentum_z"],
    "mhd_ranks": ["energy"],
    "rz_diffusion": ["energy -heat_added", "momentum_z", "angular_momentum"],
    "sphere_gravity": [],
    "sedov": ["energy"],
    "isothermal_arrays": [],
    "gravity_tracers": ["energy potential_energy", "momentum_x", "mass_dye", "mass_ink", "dyed"],
    "open_sides": [],
    "source": [],
    "classic": ["energy"],
    "moving_noh": ["energy -boundary_work"],
    "moving_two_temperatures": ["energy -boundary_work -heat_added"],
    "moving_mhd_2d": ["momentum_x"],
    "moving_rz": ["energy -boundary_work"],
    "moving_circuit": ["energy circuit_energy circuit_heat"],
    "moving_star": [],
}
# Mass for each unit of time: ρv of the supersonic sides, and what the source adds.
INFLOW = {"open_sides": 1.5 * 5 + 1.5 * 4, "source": 2 * 5 + 0.5}
SOURCES = {"source": lambda gas: {"mass": 0.5}}
# The most that the density may differ from the named exact solution, on these few cells.
L1_ERRORS = {"classic": 0.05, "sedov": 0.1, "moving_noh": 0.2}
COMPONENTS = {"cartesian": ["x", "y", "z"], "cylindrical": ["r", "z", "phi"], "spherical": ["r"]}

every_run = pytest.mark.parametrize("run", CONSERVED)


def check_wave(snapshot, tolerance):
    x, y = snapshot["x"], snapshot["y"]
    assert x.shape == (6, 32) and (x[1, 0], y[0, 1]) == pytest.approx((0.75, 3 / 64))
    wave = 2 + np.sin(2 * np.pi * (y - snapshot.time))
    assert snapshot["density"] == pytest.approx(wave, abs=tolerance)
    for name, value in (("velocity_x", 0), ("velocity_y", 1), ("velocity_z", -3), ("pressure", 5)):
        assert snapshot[name] == pytest.approx(value, abs=1e-12)


def test_the_snapshot_opens_whole():
    snapshot = hydro.load(FOLDER / "snapshot_00001.h5")
    assert snapshot.time == 0.1 and snapshot.step > 0
    check_wave(snapshot, 0.03)


def test_the_checkpoint_restarts_with_its_history():
    cli("restart", FOLDER / "step_000000020.h5", "-o", "run", "--no-plot")
    check_wave(hydro.load("run"), 0.05)
    rows = history("run")
    assert list(rows["step"][:4]) == [0, 10, 20, 30] and rows["mass"] == pytest.approx(6)
    assert summary("run")["errors"]["density"]["l1"] < 0.02
    assert sorted(path.name for path in Path("run").glob("snapshot_*"))[0] == "snapshot_00002.h5"


def setup_of(run):
    return yaml.safe_load((FOLDER / run / "setup.yaml").read_text())


def places_of_fields(setup):
    """Each field that a setup implies, with the name that it has in a snapshot."""
    physics = setup["physics"]
    names = ["density", "pressure", *setup["initial"].get("tracers", ())]
    names += ["electron_temperature", "ion_temperature"] * ("two_temperature" in physics)
    names += ["temperature"] * ("radiation" in physics) + ["gamma"] * ("materials" in physics)
    return {name: name for name in names} | {
        f"{vector}_{component}": f"{vector}_{on_disk}"
        for vector in ["velocity"] + ["magnetic_field"] * (physics["equations"] == "mhd")
        for component, on_disk in zip(COMPONENTS[setup["mesh"]["geometry"]], "xyz", strict=False)
    }


def assert_close(found, wanted, name):
    np.testing.assert_allclose(found, wanted, rtol=1e-12, atol=1e-14, err_msg=name)


def test_no_run_is_left_out():
    assert {path.name for path in FOLDER.iterdir() if path.is_dir()} == set(CONSERVED)


@every_run
def test_a_snapshot_of_each_kind_opens_whole(run):
    setup, snapshot = setup_of(run), hydro.load(FOLDER / run / SNAPSHOT)
    axes = [axis for axis in COMPONENTS[setup["mesh"]["geometry"]] if axis in setup["mesh"]]
    shape, places = tuple(setup["mesh"][axis]["cells"] for axis in axes), places_of_fields(setup)
    assert {snapshot[name].shape for name in [*places, *axes, "volume"]} == {shape}
    with h5py.File(FOLDER / run / SNAPSHOT, locking=False) as file:
        assert file.attrs["format_version"] == 1 and len(file["hydro/fields"]) == len(places)
        assert snapshot.step == 5
        assert snapshot.time == file["simulation_parameters"].attrs["current_time"]
        for name, place in places.items():
            stored = file["data/grid_0000000000"][place][()].T.reshape(shape)
            assert np.isfinite(stored).all() and np.array_equal(snapshot[name], stored), name
        if setup["scheme"]["method"] == "lagrangian":
            nodes = file["hydro/nodes"][()].T
            assert np.array_equal(snapshot["volume"], file["hydro/volumes"][()].T)
        else:
            faces = [file[f"hydro/faces_{name}"][()] for name in "xyz"[: len(axes)]]
            nodes = np.meshgrid(*faces, indexing="ij")
    assert np.array_equal([snapshot.nodes[axis] for axis in axes], nodes)
    mass = (snapshot["density"] * snapshot["volume"]).sum()
    assert_close(mass, history(FOLDER / run)["mass"][-1], "mass")


@pytest.mark.parametrize("run", ["mhd_ranks", "moving_rz"])
def test_old_snapshots_are_drawn_and_exported(run):
    path = FOLDER / run / SNAPSHOT
    figure = hydro.plot(path, fields=["density"], log=False)
    drawn, density = figure.axes[0].collections + figure.axes[0].images, hydro.load(path)["density"]
    assert drawn[0].get_array().max() == pytest.approx(density.max())
    hydro.export(path, "cells.csv")
    table = np.genfromtxt("cells.csv", delimiter=",", names=True)
    assert set(table.dtype.names) > set(places_of_fields(setup_of(run)))
    assert np.array_equal(table["density"], density.ravel())


@pytest.mark.parametrize("run", ["mhd_2d", "mhd_ranks"])
def test_an_old_snapshot_starts_a_new_run_with_the_field_on_its_faces(run):
    path = FOLDER / run / SNAPSHOT
    start = hydro.Simulation(setup_of(run) | {"initial": {"file": str(path)}}).snapshot()
    for name in ("density", "magnetic_field_x", "magnetic_field_y"):
        assert_close(start[name], hydro.load(path)[name], name)


@every_run
def test_a_checkpoint_alone_gives_back_its_state(run):
    shutil.copytree(FOLDER / run / "checkpoints", "loose")
    checkpoint, old = Path("loose", Path(CHECKPOINT).name), hydro.load(FOLDER / run / SNAPSHOT)
    if run in SOURCES:  # only Python can give the source, and it has no limit on steps
        overrides = {"time.end": old.time}
        hydro.restart(checkpoint, overrides, output="run", plot=False, source=SOURCES[run])
    else:
        cli("restart", checkpoint, "-o", "run", "--max-steps", 0, "--no-plot")
    new = hydro.load("run")
    assert (new.time, new.step) == (old.time, old.step)
    for name in old:
        assert_close(new[name], old[name], name)
    for axis, nodes in old.nodes.items():
        assert_close(new.nodes[axis], nodes, axis)


@every_run
def test_an_old_run_goes_on_to_its_end(run):
    setup, old = setup_of(run), hydro.load(FOLDER / run / SNAPSHOT)
    moving = setup["scheme"]["method"] == "lagrangian"
    shutil.copytree(FOLDER / run, "run")
    last = hydro.restart("run", plot=False, source=SOURCES.get(run))
    report, rows = summary("run"), history("run")
    assert (report["status"], report["changes"]) == ("finished", [])
    assert last.time == rows["time"][-1] == setup["time"]["end"] and last.step > old.step + 1
    assert all(np.isfinite(last[name]).all() for name in old)

    with h5py.File(FOLDER / run / CHECKPOINT, locking=False) as file:
        columns, kept = json.loads(file["record"][()])["history_columns"], file["history"][()]
    assert set(columns) <= set(rows.dtype.names) and list(rows["step"][:4]) == [0, 2, 4, 6]
    for name, values in zip(columns, kept.T, strict=True):
        if not (moving and name in ("potential_energy", "max_div_b")):
            assert np.array_equal(rows[name][:3], values), name

    assert_close(rows["mass"], rows["mass"][0] + INFLOW.get(run, 0) * rows["time"], "mass")
    for terms in CONSERVED[run]:
        total = sum(-rows[term[1:]] if term[0] == "-" else rows[term] for term in terms.split())
        assert total == pytest.approx(total[0], rel=1e-10), terms
    if moving:
        assert_close(last["density"] * last["volume"], old["density"] * old["volume"], "masses")
        for name in {"dye", "gamma"} & set(old):
            assert np.array_equal(last[name], old[name]), name
    elif "max_div_b" in columns:
        assert rows["max_div_b"].max() < 1e-13
    if run in L1_ERRORS:
        assert 0 < report["errors"]["density"]["l1"] < L1_ERRORS[run]


def test_a_run_that_had_a_source_asks_for_it_again():
    with pytest.raises(hydro.SetupError, match="source"):
        hydro.restart(shutil.copytree(FOLDER / "source", "run"), plot=False)
