"""Snapshots, as hydro, yt and VTK read them."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import assert_same_bits, box, cli

import hydro


@pytest.fixture(params=[[12], [12, 7], [12, 7, 5]], ids=str)
def last(request):
    slope = " + ".join(
        f"{n}*{axis}" for n, axis, _ in zip((1, 3, 7), "xyz", request.param, strict=False)
    )
    initial = {"density": f"20 + {slope}", "pressure": 1, "velocity_y": slope}
    setup = box(request.param, initial, 0.02, "outflow", (-1, 2), output={"every": 0.01})
    return hydro.run(setup, output="a run", plot=False)


def index_of(last, points):
    return tuple(
        np.floor((np.asarray(point) - axis.lower) / axis.width).astype(int)
        for point, axis in zip(points, last.grid.axes, strict=False)
    )


def test_load_gives_back_what_ran(last):
    assert_same_bits(hydro.load("a run"), last)
    first = hydro.load("a run/snapshot_00000.h5")
    assert (first.time, first.step) == (0, 0)
    assert {first[name].shape for name in first} == {last.grid.shape}
    assert first["volume"].sum() == pytest.approx(3 ** len(last.grid.axes))
    with pytest.raises(KeyError, match="Did you mean 'density'"):
        first["densty"]


def test_yt_finds_each_value_in_its_place(last):
    import yt

    dataset = yt.load(Path("a run/snapshot_00002.h5").absolute())
    cells = dataset.all_data()
    index = index_of(last, [cells["index", axis].d for axis in "xyz"])
    assert (float(dataset.current_time), dataset.dimensionality) == (0.02, len(index))
    assert len(index[0]) == last.grid.cells
    for name in ("density", "pressure", "velocity_y"):
        assert np.array_equal(cells["gas", name].d, last[name][index])
    assert cells["gas", "mass"].sum().d == pytest.approx((last["density"] * last["volume"]).sum())


def test_yt_has_the_magnetic_pressure_as_half_b_squared():
    import yt

    last = hydro.run("brio_wu", output="run", plot=False)
    cells = yt.load(Path("run/snapshot_00001.h5").absolute()).all_data()
    expected = (last["magnetic_field_x"] ** 2 + last["magnetic_field_y"] ** 2) / 2
    assert cells["gas", "magnetic_energy_density"].in_cgs().d == pytest.approx(expected)
    field = cells["gas", "magnetic_field_y"]
    assert field.to("gauss").d == pytest.approx(np.sqrt(4 * np.pi) * last["magnetic_field_y"])
    assert field.to("code_magnetic").d == pytest.approx(last["magnetic_field_y"])


@pytest.mark.parametrize(
    ("physics", "sound_speed"), [({"gamma": 2}, 3 * 2**0.5), ({"sound_speed": 3}, 3)]
)
@pytest.mark.parametrize("axes", ["x", "rz", "r"])
def test_yt_knows_the_speed_of_sound(physics, sound_speed, axes):
    import yt

    geometry = {"x": "cartesian", "rz": "cylindrical", "r": "spherical"}[axes]
    mesh = {axis: {"range": [1, 2], "cells": 4} for axis in axes} | {"geometry": geometry}
    initial = {"density": 2, f"velocity_{axes[-1]}": 6} | (
        {"pressure": 18} if "gamma" in physics else {}
    )
    setup = {"physics": physics, "mesh": mesh, "initial": initial, "time": {"end": 1}}
    Path("a.yaml").write_text(json.dumps(setup))
    cli("run", "a.yaml", "-o", "run", "--max-steps", 0, "--no-plot")
    cells = yt.load(Path("run/snapshot_00000.h5").absolute()).all_data()
    assert cells["gas", "sound_speed"].to("cm/s").d == pytest.approx(sound_speed)
    assert cells["gas", "mach_number"].d == pytest.approx(6 / sound_speed)


@pytest.mark.parametrize("name", ["orszag_tang", "z_pinch", "saltzman", "brio_wu"])
def test_vtk_has_the_vectors(name):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

    cli("run", name, "-o", "run", "--max-steps", 2, "--no-plot")
    last, reader = hydro.load("run"), vtkXdmfReader()
    reader.SetFileName(str(Path("run/snapshots.xmf").absolute()))
    reader.UpdateInformation()
    reader.UpdateTimeStep(last.time)
    for vector in ["velocity"] + ["magnetic_field"] * (name != "saltzman"):
        found = vtk_to_numpy(reader.GetOutputDataObject(0).GetCellData().GetArray(vector))
        wanted = [last[field].T.ravel() for field in last.fields if field.startswith(vector)]
        assert found.shape == (last.grid.cells, 3) and np.array_equal(found.T, wanted)


def test_vtk_opens_the_series_after_it_has_moved(last):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
    from vtkmodules.vtkFiltersCore import vtkCellCenters
    from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

    reader = vtkXdmfReader()
    reader.SetFileName(str(Path("a run").rename("moved").absolute() / "snapshots.xmf"))
    reader.UpdateInformation()
    times = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS())
    assert times == (0, 0.01, 0.02)
    reader.UpdateTimeStep(0.02)
    mesh, centres = reader.GetOutputDataObject(0), vtkCellCenters()
    centres.SetInputData(mesh)
    centres.Update()
    index = index_of(last, vtk_to_numpy(centres.GetOutput().GetPoints().GetData()).T)
    assert len(index[0]) == last.grid.cells
    for name in ("density", "velocity_y"):
        assert np.array_equal(vtk_to_numpy(mesh.GetCellData().GetArray(name)), last[name][index])


@pytest.mark.parametrize("name", ["piston", "saltzman"])
def test_a_moving_mesh_comes_back_with_its_nodes(name):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

    last = hydro.run(name, {"time.end": 0.2}, output="run")
    loaded = hydro.load("run")
    assert all(np.array_equal(loaded[key], last[key]) for key in last)
    assert loaded.nodes["x"].min() == pytest.approx(0.2)
    reader = vtkXdmfReader()
    reader.SetFileName(str(Path("run/snapshots.xmf").absolute()))
    reader.UpdateInformation()
    reader.UpdateTimeStep(0.2)
    mesh = reader.GetOutputDataObject(0)
    assert np.array_equal(
        vtk_to_numpy(mesh.GetCellData().GetArray("density")), last["density"].T.ravel()
    )
    for number, values in enumerate(last.nodes.values()):
        assert [mesh.GetPoint(n)[number] for n in range(values.size)] == list(values.T.ravel())


def test_a_flipped_byte_is_never_a_wrong_value():
    sound = hydro.run("sod", output="run", plot=False)
    content, refused = Path("run/snapshot_00001.h5").read_bytes(), 0
    for place in range(0, len(content), 61):
        Path("flipped.h5").write_bytes(
            content[:place] + bytes([content[place] ^ 0x10]) + content[place + 1 :]
        )
        try:
            loaded = hydro.load("flipped.h5")
        except hydro.SetupError:
            refused += 1
        else:
            assert_same_bits(loaded, sound)
            assert loaded.grid == sound.grid
    assert refused > 100


def test_other_files_are_refused_by_name():
    hydro.run("sod", output="run", plot=False)
    with h5py.File("run/snapshot_00000.h5", "r+") as file:
        file.attrs["format_version"] = 99
    Path("empty").mkdir()
    for path, words in [
        ("run/snapshot_00000.h5", "format 99, newer"),
        (next(Path("run/checkpoints").iterdir()), "not a hydro snapshot"),
        ("run/history.csv", "not a hydro snapshot"),
        ("missing.h5", "No such file"),
        ("empty", "no snapshot"),
    ]:
        with pytest.raises(hydro.SetupError, match=words):
            hydro.load(path)
