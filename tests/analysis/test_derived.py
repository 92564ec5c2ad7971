"""Derived fields, and what is made of them."""

import numpy as np
import pytest
from support import box, cells, cli, long

import hydro
from hydro.io import snapshots

GAS = {"density": 2, "pressure": 3}
ROUND = {"r": {"range": [1, 2], "cells": 24}, "phi": {"range": [0, "2*pi"], "cells": 48}}
MESHES = {
    "cylindrical": ROUND | {"z": {"range": [0, 1], "cells": 6}},
    "spherical": ROUND | {"theta": {"range": [0.5, 2], "cells": 40}},
}


def first(setup, overrides=None):
    return hydro.Simulation(setup, overrides).snapshot()


def saved(setup, overrides=None):
    hydro.run(setup, overrides, output="run", plot=False, overwrite=True)
    return "run/snapshot_00000.h5"


def test_those_of_one_cell_in_si():
    initial = GAS | {"velocity_x": 3, "velocity_z": 4, "magnetic_field_y": 2e-3}
    gas = first(box([4], initial, 1, units="si", physics={"equations": "mhd", "gamma": 1.5}))
    magnetic = 2e-3**2 / (8e-7 * np.pi)
    known = {"speed": 5, "sound_speed": 1.5, "mach": 5 / 1.5, "kinetic_energy": 25}
    known |= {"momentum_z": 8, "beta": 3 / magnetic, "alfven_speed": magnetic**0.5}
    for name, value in known.items():
        assert gas[name] == pytest.approx(value, rel=1e-8), name
    assert gas.evaluate("density * speed^2 / (1 Pa)") == pytest.approx(50)
    assert "speed" not in gas and "density" in gas
    with pytest.raises(KeyError, match="mean_molecular_weight"):
        gas["temperature"]


def test_a_tracer_keeps_its_name_and_changes_no_other_field():
    gas = first(box([4], GAS | {"velocity_x": 3, "tracers": {"speed": 7}}, 1))
    assert gas["speed"] == pytest.approx(7) and gas["temperature"] == pytest.approx(1.5)
    assert gas["mach"] == pytest.approx(3 / (gas.gamma * 1.5) ** 0.5)


@pytest.mark.parametrize("geometry", MESHES)
def test_derivatives_on_curved_meshes(geometry):
    """The gas turns rigidly about z, and expands along x."""
    sine, cosine = ("sin(theta)", "cos(theta)") if geometry == "spherical" else (1, 0)
    along = f"r * {sine} * cos(phi)"
    initial = GAS | {"velocity_r": f"{along} * {sine} * cos(phi)"}
    initial["velocity_phi"] = f"1.5 * r * {sine} - {along} * sin(phi)"
    initial |= {"velocity_theta": f"{along} * {cosine} * cos(phi)"} if cosine else {}
    mesh = MESHES[geometry] | {"geometry": geometry}
    gas = first({"mesh": mesh, "initial": initial, "time": {"end": 1}})
    upward = "vorticity_r * cos(theta) - vorticity_theta * sin(theta)" if cosine else "vorticity_z"
    assert abs(gas["divergence"] - 1).max() < 0.03 and abs(gas[upward] - 3).max() < 0.03
    assert abs(gas["vorticity"] - 3).max() < 0.03
    assert gas["x^2 + y^2 + z^2"] == pytest.approx(gas["radius"] ** 2)


def test_the_history_has_derived_fields_and_probes():
    columns = {"top": {"max": "mach"}, "probe": {"value": "temperature", "at": {"x": 0.6}}}
    last = hydro.run("sod", {"output.history": columns}, output="run", plot=False)
    rows = hydro.history("run")
    assert rows["top"][-1] == pytest.approx(0.93, rel=0.02) and rows["time"][-1] == last.time
    assert rows["probe"][[0, -1]] == pytest.approx([0.8, 0.30313 / 0.42632], rel=3e-3)
    assert "probe" in hydro.Simulation("run/setup.yaml").setup.output.history
    with pytest.raises(hydro.SetupError, match="outside the mesh"):
        hydro.Simulation("sod", ["output.history.a={value: density, at: {x: 2}}"])


@pytest.mark.full
def test_refinement_follows_a_derived_field():
    keys = {"levels": 1, "block": 8, "where": "mach > 0.9"}
    gas = first(
        box([64], GAS | {"velocity_x": "3 * (x > 0.25)"}, 1, "outflow"), {"mesh.refinement": keys}
    )
    assert gas["level"][gas["x"] > 0.25].all() and not gas["level"][gas["x"] < 0].any()


@pytest.mark.parametrize("refinement", [None, long({"levels": 1, "block": 8, "where": "x > 0.3"})])
def test_profiles_and_spectra_of_a_file_in_parts(refinement, monkeypatch):
    monkeypatch.setattr(snapshots, "_PART_CELLS", 200)
    initial = {
        "density": "1 + x^2 + y^2",
        "pressure": "2 + y",
        "velocity_x": "sin(2*pi*(3*x + 4*y))",
    }
    file = saved(box([64, 64], initial, 1e-9), {"mesh.refinement": refinement})
    radii, means = hydro.profile(file, "density")
    assert means == pytest.approx(1 + radii**2, abs=0.01) and len(radii) == 32
    places, means = hydro.profile(file, "pressure", along="y", bins=4)
    assert means == pytest.approx(2 + places) and places[0] == -0.375
    by_mass = hydro.profile(file, "y", along="x", bins=1, weight="mass")[1]
    assert abs(by_mass) < 1e-4
    curl = (hydro.profile(one, "vorticity^2", "y") for one in (file, hydro.load(file)))
    np.testing.assert_allclose(*curl, rtol=1e-12)
    waves, power = hydro.spectrum(file)
    assert power[waves == 5] == pytest.approx(0.5, rel=0.02) and power.sum() == pytest.approx(
        0.5, rel=1e-3
    )
    assert cli("profile", file, "max(density, 5)", "--bins", 2).out.endswith(" 5\n")
    assert "Picture" in cli("spectrum", file, "-o", "power.png").out


def test_the_spectrum_of_a_disc_is_azimuthal():
    mesh = ROUND | {"geometry": "cylindrical"}
    gas = first(
        {
            "mesh": mesh,
            "initial": {"density": "r + 0.2 * cos(3*phi)", "pressure": 1},
            "time": {"end": 1},
        }
    )
    waves, power = hydro.spectrum(gas, "density")
    assert power == pytest.approx(0.02 * (waves == 3), abs=1e-14)


@pytest.mark.parametrize(
    "changes", [[], long(["scheme.method=lagrangian"]), long(["mesh.refinement.levels=1"])]
)
def test_to_xarray(changes):
    gas = first(
        box([16, 24], {"density": "2 + y / (1 cm)", "pressure": 1}, 1, units="cgs"), changes
    )
    data = gas.to_xarray()
    assert float((data.density * data.volume).sum()) == pytest.approx(2)
    assert abs(data.density - 2 - data.y).max() < 1e-12 and data.density.units == "g/cm^3"


def test_columns_are_extrapolated():
    initial = {"density": "1 + exp(x)", "pressure": 1}
    found = hydro.converge(box([8], initial, 1e-9, "wall"), [8, 16, 32]).extrapolated
    value, bar = found["mass"]
    assert abs(value - 1 - 2 * np.sinh(0.5)) < 1e-7 < bar < 1e-4


def test_setups_are_listed_by_subject():
    lines = cli("list", "Landau").out.splitlines()
    assert lines[0] == "# Kinetic plasmas" and all("landau" in one.lower() for one in lines[1:])
    assert "Did you mean 'sedov'" in cli("list", "sedow", status=2).err


def test_a_mistake_in_a_formula_is_named():
    gas = first("sod", cells(x=8))
    with pytest.raises(hydro.SetupError, match="Did you mean 'density'"):
        gas.evaluate("densty * 2")


def test_a_keplerian_disc_has_half_its_angular_speed_for_vorticity():
    disc = first("keplerian_disc")
    assert disc["vorticity"] == pytest.approx(0.5 * disc["velocity_phi"] / disc["r"], rel=0.02)


def test_names_that_do_not_mean_a_derived_field_are_pointed_out():
    hidden = hydro.Simulation(
        "sod",
        {
            "parameters.mach": 2,
            "initial.velocity_x": "mach",
            "exact": None,
            "output.history.top.max": "mach",
        },
    )
    assert "is the parameter" in " ".join(hidden.warnings)
    absent = cli("check", "water_air_tube", "output.fields=[entropy]", status=2)
    assert "has no field entropy" in absent.err
