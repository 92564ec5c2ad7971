"""Units: in formulas, in the solvers, and in all that a run writes."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yt
from scipy import constants
from support import assert_same_bits, box, cli, finished, history, long

import hydro
from hydro.config.setup import load_setup

PC, YR = 100 * constants.parsec, constants.Julian_year
K_B, M_P = 1e7 * constants.k, 1e3 * constants.m_p
METHODS = pytest.mark.parametrize("method", ["eulerian", "lagrangian"])
GAS = {"density": "m_p / cm^3", "temperature": "1e4 K"}


def nebula(initial=GAS, end="1 kyr", units="cgs", **physics):
    physics = {"mean_molecular_weight": 0.6, **physics}
    return box([16], initial, end, extent=(0, "2 pc"), units=units, physics=physics)


@pytest.mark.parametrize(
    ("text", "in_cgs", "in_si"),
    [
        ("30 pc", 30 * PC, 0.3 * PC),
        ("2Myr", 2e6 * YR, 2e6 * YR),
        ("10^51 erg", 1e51, 1e44),
        ("-3 km/s", -3e5, -3e3),
        ("6 cm / 2 cm", 3, 3),
        ("9 km/s / 3 km/s", 3, 3),
        ("1e-22 erg cm^3/s", 1e-22, 1e-35),
        ("100 cm^-3", 100, 1e8),
        ("(1/2) g", 0.5, 5e-4),
        ("5 uG", 5e-6, 5e-10),
        ("2 G", 2, 2e-4),
        ("2 T", 2e4, 2),
        ("2 * G", 2e3 * constants.G, 2 * constants.G),
        ("G * Msun / (1 au)^3 * (1 yr)^2", 39.4769264, 39.4769264),
        ("1 keV / k_B", 1.1604518e7, 1.1604518e7),
        ("m_p * c^2 / MeV", 938.27209, 938.27209),
    ],
)
def test_quantities(text, in_cgs, in_si):
    for units, expected in (("cgs", in_cgs), ("si", in_si)):
        setup = load_setup(nebula(units=units) | {"parameters": {"value": text}})
        assert setup.parameters["value"] == pytest.approx(expected, rel=1e-7, abs=0)


def test_a_parameter_comes_before_a_constant():
    setup = load_setup(nebula() | {"parameters": {"c": "2 km/s", "g": 3, "a": "c", "b": "g * G"}})
    assert (setup.parameters["a"], setup.parameters["b"]) == pytest.approx((2e5, 3e3 * constants.G))


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("time.end", "3 pc", r"length \(cm\), where time \(s\)"),
        ("initial.density", "0.6 * m_p", r"mass \(g\), where density"),
        ("initial.velocity_x", "x + t0", r"length.*time|time.*length"),
        ("initial.velocity_x", "1 km/s * sin(x / t0)", "speed.*pure number"),
        ("initial.velocity_x", "where(x < 3 K, 1, 2)", "length.*temperature"),
        ("initial.temperature", "1 keV", "energy.*temperature"),
        ("physics.cooling", "density * temperature", r"g\*K/cm\^3.*g/\(cm\*s\^3\)"),
        ("physics.cooling", "1 erg/s * density^2 * T", "temperature or tesla"),
        ("mesh.x.range", "[0, 2 Myr]", "time.*length"),
        ("physics.mean_molecular_weight", "null", "needs physics.mean_molecular_weight"),
        ("units", "null", "set units: cgs or si"),
    ],
)
def test_wrong_dimensions_are_refused(key, text, words):
    with pytest.raises(hydro.SetupError, match=words):
        load_setup(nebula() | {"parameters": {"t0": "1 yr"}}, {key: text})


def test_plain_numbers_are_in_base_units():
    laws = {"conductivity": "6e-7 * temperature^2.5", "gravity": {"x": "-G * mass / (x + soft)^2"}}
    initial = {"density": "1e-24 * (1 + x / soft)", "pressure": 1e-12}
    setup = load_setup(nebula(initial, **laws) | {"parameters": {"mass": 2e33, "soft": 3e18}})
    assert not setup.warnings
    (doubt,) = load_setup(nebula(viscosity="0.5 * density")).warnings
    assert "taken to be in cm^2/s" in doubt
    assert_same_bits(hydro.run("sod", {"units": "si"}), hydro.run("sod"))


def test_plain_runs_do_not_import_the_library():
    code = "import sys, hydro; hydro.Simulation('sod'); assert 'pint' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("method", "end", "tolerance"),
    [("eulerian", 60, 1e-10), ("lagrangian", 20, 1e-10), long("lagrangian", 60, 1e-8)],
)
def test_the_remnant_is_the_same_in_cgs_si_and_plain_numbers(method, end, tolerance):
    """The plain one is in pc, kyr and the ambient density. The shell forms after 30 kyr, and the
    moving mesh resolves its instability, which amplifies round-off.
    """
    # The libraries' editions of the proton's mass need not be the same.
    rho = load_setup(nebula() | {"parameters": {"mass": "m_p"}}).parameters["mass"]
    speed = PC / (1e3 * YR)
    kelvin = K_B / (0.6 * rho) / speed**2
    shared = {"scheme.method": method, "mesh.r.cells": 160, "output": None}
    loss = 1 / (0.36 * rho) / speed**2 * 1e3 * YR
    plain = {
        "units": None,
        "parameters": {"blast": 1e51 / (rho * speed**2 * PC**3)},
        "definitions": None,
        "physics": {
            "gamma": "5/3",
            "cooling": f"{loss} * density^2 * loss(min(temperature / {kelvin}, 1e9))",
            "temperature_floor": 1e4 * kelvin,
        },
        "mesh.r.range": [0, 40],
        "initial": {"density": 1, "temperature": f"{1e4 * kelvin} + (r < 1) * blast / (2*pi)"},
        "time.end": end,
    }
    cgs, si = (
        hydro.run("supernova_remnant", shared | {"units": units, "time.end": f"{end} kyr"})
        for units in ("cgs", "si")
    )
    plain = hydro.run("supernova_remnant", shared | plain)
    assert cgs["density"].max() > (8 if end > 30 else 3) * rho
    sizes = {"density": (1e-3, rho), "pressure": (10, rho * speed**2), "velocity_r": (100, speed)}
    for name, factors in sizes.items():
        for other, factor in zip((si, plain), factors, strict=True):
            assert abs(other[name] * factor - cgs[name]).max() < tolerance * cgs[name].max()


@METHODS
@pytest.mark.parametrize("units", ["cgs", "si"])
def test_an_alfven_wave_has_its_true_speed_and_energy(method, units):
    """Half a period."""
    speed = 5e-6 / np.sqrt(4 * np.pi * M_P)
    wave = {"magnetic_field_x": "5 uG", "magnetic_field_y": "1e-4 uG * sin(pi * x / pc)"}
    setup = nebula(GAS | wave, PC / speed, units, equations="mhd") | {"scheme": {"method": method}}
    simulation = hydro.Simulation(setup, {"mesh.x.cells": 64})
    first, erg = simulation.snapshot(), 1 if units == "cgs" else 1e3
    assert first["temperature"] == pytest.approx(1e4)
    assert first["magnetic_field_x"] == pytest.approx(5e-6 if units == "cgs" else 5e-10)
    energy = simulation.solver.totals()["magnetic_energy"] * erg
    assert energy == pytest.approx(25e-12 / (8 * np.pi) * 2 * PC)
    simulation.advance()
    ratio = simulation.view()["magnetic_field_y"] / first["magnetic_field_y"]
    assert np.median(ratio) == pytest.approx(-1, abs=0.01)


def test_a_field_flows_in_as_it_is_given():
    state = GAS | {"velocity_x": "100 km/s", "magnetic_field_y": "3 uG"}
    setup = nebula(state | {"magnetic_field_y": 0}, "0.1 Myr", equations="mhd")
    last = hydro.run(setup, {"mesh.x.boundary": [{"state": state}, "outflow"]})
    assert last["magnetic_field_y"] == pytest.approx(3e-6, rel=1e-4)


@METHODS
def test_conduction_acts_on_kelvins(method):
    """Heavy gas, so that the temperature decays at κk²/ρc_v."""
    initial = {"density": "1 g/cm^3", "temperature": "1e4 K + 1 K * cos(pi * x / pc)"}
    capacity = K_B / (0.6 * M_P) / 0.4
    setup = nebula(initial, "1 yr", conductivity=capacity * (PC / np.pi) ** 2 / YR)
    last = hydro.run(
        setup, {"scheme.method": method, "mesh.x.cells": 64, "time.max_step": "0.05 yr"}
    )
    assert np.ptp(last["temperature"]) / 2 == pytest.approx(np.exp(-1), rel=0.01)


def test_a_sphere_falls_in_its_true_time():
    fall = np.sqrt(3 * np.pi / (32e3 * constants.G * 1e-20))
    cloud = {"density": 1e-20, "pressure": 1e-20}
    mesh = {"geometry": "spherical", "r": {"range": [0, "1 pc"], "cells": 32}}
    setup = nebula(cloud, fall * (0.5 + 1 / np.pi), self_gravity=True) | {"mesh": mesh}
    last = hydro.run(setup, {"scheme.method": "lagrangian"})
    assert last["density"][:16] == pytest.approx(8e-20, rel=0.01, abs=0)


@pytest.mark.parametrize("drive", [long("current"), "circuit"])
def test_a_pinch_takes_amperes_and_volts(drive):
    elements = {"capacitance": "1 uF*m", "voltage": "10 kV/m", "inductance": "1 uH/m"}
    vacuum = (
        {"current": "10 kA"}
        if drive == "current"
        else {"circuit": elements | {"wall_radius": "1 cm"}}
    )
    mesh = {"geometry": "cylindrical", "r": {"range": [0, "0.5 cm"], "cells": 16}}
    mesh["r"]["boundary"] = {"vacuum": vacuum}
    setup = nebula({"density": "1 g/cm^3", "pressure": "1 Pa"}, "0.5 us", equations="mhd")
    setup |= {"mesh": mesh, "scheme": {"method": "lagrangian"}}
    changes = {"time.max_step": "5 ns"}
    si, cgs = (finished(setup, changes | {"units": u}).solver.totals() for u in ("si", "cgs"))
    swing = np.sqrt(1e-6 * (1e-6 + 2e-7 * np.log(2)))
    amperes = 1e4 if drive == "current" else 1e4 * 1e-6 / swing * np.sin(5e-7 / swing)
    assert (si["current"], cgs["current"] / 2.99792458e9) == pytest.approx([amperes] * 2, rel=1e-4)
    assert cgs["kinetic_energy"] == pytest.approx(1e5 * si["kinetic_energy"], rel=1e-6)


@pytest.mark.parametrize("units", ["cgs", "si"])
def test_outputs_show_their_units(units):
    state = GAS | {"velocity_x": "20 km/s * (1 + x / pc)", "magnetic_field_y": "3 uG"}
    setup = nebula(state, "2 kyr", units, equations="mhd")
    Path("nebula.yaml").write_text(str(setup))
    assert "Finished at t = 2 kyr" in cli("run", "nebula.yaml", "-o", "run").out
    assert history("run")["time"][-1] == pytest.approx(2e3 * YR)
    figure = hydro.plot("run", fields=["velocity_x", "temperature", "magnetic_pressure"])
    assert figure.get_suptitle().endswith("2 kyr") and figure.axes[0].get_xlabel() == "x [pc]"
    assert [a.get_ylabel() for a in figure.axes[:2]] == ["velocity_x [km/s]", "temperature [K]"]
    assert hydro.plot("run", history=True).axes[0].get_xlabel() == "time [kyr]"

    data = yt.load("run/snapshot_00000.h5")
    cells = data.all_data()
    assert float(data.domain_width[0].to("pc")) == pytest.approx(2)
    assert cells["gas", "temperature"].to("K").d == pytest.approx(1e4)
    assert cells["gas", "density"].to("g/cm**3").d / M_P == pytest.approx(1)
    assert cells["gas", "magnetic_pressure"].to("erg/cm**3").d * 8 * np.pi / 9e-12 == pytest.approx(
        1
    )

    hydro.export("run/snapshot_00000.h5", "line.csv")
    assert Path("line.csv").read_text().startswith("x [cm]," if units == "cgs" else "x [m],")
    for file in ("line.csv", "run/snapshot_00000.h5"):  # each reads back, in the other system too
        other = setup | {"units": "si" if units == "cgs" else "cgs"}
        first = hydro.Simulation(other | {"initial": {"file": file}}).snapshot()
        for name, values in hydro.Simulation(other).snapshot().items():
            assert first[name] == pytest.approx(values, rel=1e-9, abs=1e-60), name
    assert_same_bits(hydro.run("run/setup.yaml"), hydro.load("run"))


def test_units_in_a_heading_are_applied_or_refused():
    Path("a.csv").write_text("x [pc],rho [g cm-3],temp [MK],vx [km/s]\n0,1e-24,2,5\n2,1e-24,2,5\n")
    first = hydro.Simulation(nebula({"file": "a.csv"}, units="si")).snapshot()
    assert [first[n][3] for n in ("temperature", "velocity_x")] == pytest.approx([2e6, 5e3])
    Path("a.csv").write_text("x [pc],rho [km],temp\n0,1,2\n2,1,2\n")
    with pytest.raises(hydro.SetupError, match=r"length.*density"):
        hydro.Simulation(nebula({"file": "a.csv"}))


@pytest.mark.parametrize("headings", ["T [MK],Lambda [W]", "# a (MK)  b (W)"])
def test_numbered_columns_keep_the_units_of_any_headings(headings):
    rows = "1 2\n3 4\n".replace(" ", "," if "," in headings else " ")
    Path("f.csv").write_text(f"{headings}\n{rows}")
    tables = {"f": {"file": "f.csv", "input": 1, "output": 2}}
    setup = load_setup(nebula(cooling="f(temperature) / cc") | {"tables": tables})
    assert setup.physics.cooling({"temperature": np.array(2e6)}) == pytest.approx(3e7)


def test_a_row_of_units_gets_a_warning():
    Path("a.csv").write_text("x,rho,p\npc,g/cm^3,bar\n0,1,2\n1e19,1,2\n")
    assert any("units in line 2" in one for one in load_setup(nebula({"file": "a.csv"})).warnings)
