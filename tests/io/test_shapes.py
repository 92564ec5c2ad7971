"""Meshes with angles or unequal cells, in files, pictures, ParaView and yt."""

from pathlib import Path

import numpy as np
import pytest
from support import assert_same_bits

import hydro
from hydro.analysis.derived import field_of

AXES = {
    "r": {"range": [0.5, 2], "cells": 6},
    "theta": {"range": [0, "pi"], "cells": 12},
    "phi": {"range": [0, "2*pi"], "cells": 24},
    "z": {"range": [0, 1], "cells": 3},
}
SHAPES = [
    ("cylindrical", "r phi"),
    ("cylindrical", "r phi z"),
    ("spherical", "r theta"),
    ("spherical", "r phi"),
    ("spherical", "r theta phi"),
]
every_shape = pytest.mark.parametrize(("geometry", "axes"), SHAPES)


def spinning(geometry, axes, spacing=None):
    """Rigid rotation about z, with a field along it."""
    mesh = {"geometry": geometry} | {name: dict(AXES[name]) for name in axes.split()}
    mesh["r"]["spacing"] = spacing
    initial = {"density": "1 + r", "pressure": 1, "velocity_phi": "r"}
    if "theta" in axes:
        initial |= {"velocity_phi": "r * sin(theta)", "vector_potential_phi": "r * sin(theta) / 2"}
    elif geometry == "cylindrical":
        initial["magnetic_field_z"] = 1
    return {
        "physics": {"equations": "mhd"},
        "mesh": mesh,
        "initial": initial,
        "time": {"end": 1e-9},
    }


@every_shape
@pytest.mark.parametrize("spacing", [None, "log"])
def test_a_snapshot_comes_back_and_yt_finds_its_mass(geometry, axes, spacing):
    import yt

    last = hydro.run(spinning(geometry, axes, spacing), output="run", plot=False)
    loaded, path = hydro.load("run"), Path("run/snapshot_00001.h5").absolute()
    assert_same_bits(loaded, last)
    assert all(np.array_equal(loaded[name], last[name]) for name in last)
    if spacing:
        with pytest.raises(Exception, match="Could not determine"):
            yt.load(path)
    for dataset in [loaded.to_yt()] + ([] if spacing else [yt.load(path)]):
        mass = dataset.all_data()["gas", "mass"].sum().d
        assert mass == pytest.approx((last["density"] * last["volume"]).sum(), rel=1e-12)


@every_shape
def test_paraview_gets_the_true_shape_and_cartesian_vectors(geometry, axes):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkFiltersCore import vtkCellCenters
    from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

    hydro.run(spinning(geometry, axes, "log"), output="run", plot=False)
    reader, middles = vtkXdmfReader(), vtkCellCenters()
    reader.SetFileName("run/snapshots.xmf")
    reader.Update()
    mesh = reader.GetOutputDataObject(0)
    middles.SetInputData(mesh)
    middles.Update()
    x, y, z = vtk_to_numpy(middles.GetOutput().GetPoints().GetData()).T
    density, velocity, field = (
        vtk_to_numpy(mesh.GetCellData().GetArray(n))
        for n in ("density", "velocity", "magnetic_field")
    )
    radius = np.sqrt(x**2 + y**2 + z**2 * (geometry == "spherical"))
    assert density == pytest.approx(1 + radius, rel=0.02)
    wanted = [-y, x, 0 * x] if "phi" in axes else [0 * x, 0 * x, x]
    assert pytest.approx(np.array(wanted), abs=0.1) == velocity.T
    if "theta" in axes:
        assert field[:, 2 if "phi" in axes else 1] == pytest.approx(1, abs=0.02)


@every_shape
def test_a_picture_shows_a_disc_or_a_half_circle(geometry, axes):
    last = hydro.run(spinning(geometry, axes, "log"))
    figure = hydro.plot(last, fields=["density"], field_lines=True)
    corners = figure.axes[0].collections[0].get_coordinates()
    assert np.hypot(*corners.T).max() == pytest.approx(2) and figure.axes[0].get_aspect() == 1
    assert corners[..., 0].min() == pytest.approx(0 if "theta" in axes else -2, abs=1e-3)


@pytest.mark.parametrize(("geometry", "axes"), [*SHAPES[:2], *SHAPES[3:]])
def test_rigid_rotation_has_twice_its_rate_as_vorticity(geometry, axes):
    last = hydro.run(spinning(geometry, axes), {"mesh.r.cells": 24, "mesh.r.range": [0, 2]})
    assert field_of(last, "vorticity")[1][:, 2:-2] == pytest.approx(2, rel=0.05)


def test_a_shell_has_field_lines():
    figure = hydro.plot(hydro.run(spinning(*SHAPES[4])), at={"r": 1}, field_lines=True)
    assert figure.axes[0].get_xlabel() == "theta" and figure.axes[0].patches


@every_shape
def test_a_run_starts_from_a_snapshot_of_another_mesh(geometry, axes):
    setup = spinning(geometry, axes, "log")
    old = hydro.run(setup, {"time.end": 0.05}, output="run", plot=False)
    finer = {f"mesh.{name}.cells": AXES[name]["cells"] * 3 // 2 for name in axes.split()}
    new = hydro.Simulation(setup | {"initial": {"file": "run"}}, finer | {"mesh.r.spacing": None})
    totals = new.solver.totals()
    assert totals["mass"] == pytest.approx((old["density"] * old["volume"]).sum(), rel=1e-13)
    assert totals["max_div_b"] < 1e-13
