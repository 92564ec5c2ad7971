"""Names that may not mean what they are read as, and errors that only follow from others."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from support import box, cli, summary

import hydro

LEAST = box([4], {"density": 1, "pressure": 1}, 0.1, extent=(0, 1))


def warnings_of(overrides, **parameters):
    return list(hydro.Simulation(LEAST | {"parameters": parameters}, overrides).warnings.values())


@pytest.mark.parametrize(
    ("text", "typed", "meant", "value"),
    [("G", "G", "g", 3), ("P_i", "P_i", "pi", np.pi), ("8 * X", "X", "x", 1), ("e", "e", "E", 5)],
)
def test_a_name_that_matches_loosely_keeps_its_value_and_warns(text, typed, meant, value):
    overrides = {"initial.density": text, "initial.velocity_x": "g * E"}
    simulation = hydro.Simulation(LEAST | {"parameters": {"g": 3, "E": 5}}, overrides)
    assert simulation.snapshot()["density"][0] == value
    (warning,) = simulation.warnings.values()
    assert f"{typed} is not defined, and is read as {meant}" in warning


def test_the_warning_is_printed_once_and_kept_in_the_summary():
    err = cli("run", "sod", "time.end=0.01*PI", "-o", "run", "--no-plot", "-q").err
    assert err.count("PI is not defined") == 1 and summary("run")["warnings"] == [err.strip()]


@pytest.mark.parametrize("text", ["1 + x/X", "1 + X/x", "PI + P_i"])
def test_two_spellings_in_one_formula_are_refused(text):
    with pytest.raises(hydro.SetupError, match="has both"):
        hydro.Simulation(LEAST, {"initial.density": text})


def test_a_run_that_began_with_two_spellings_goes_on():
    hydro.run(LEAST, {"initial.density": "1 + x/x"}, output="run", plot=False)
    (path,) = Path("run/checkpoints").iterdir()
    with h5py.File(path, "r+") as file:
        file["record"][()] = file["record"][()].replace(b"x/x", b"x/X")
    assert "X is not defined" in cli("restart", path, "-o", "new", "--no-plot").err


def test_exact_names_and_synonyms_raise_no_doubt():
    setup = LEAST | {"parameters": {"X": 2, "e": 3, "if": 4, "else": 5}}
    overrides = {"initial.density": "(x/X + e) * if if else else 0", "physics.heating": "rho * π"}
    simulation = hydro.Simulation(setup, overrides)
    assert not simulation.warnings
    assert simulation.snapshot()["density"][0] == (0.125 / 2 + 3) * 4


def test_a_field_that_hides_a_parameter_and_an_e_that_may_be_an_energy():
    (warning,) = warnings_of({"physics.heating": "temperature"}, temperature=5)
    assert "temperature is the field, not the parameter" in warning
    assert not warnings_of({"initial.pressure": "temperature"}, temperature=5)
    assert "not an energy" in warnings_of({"output.history.u.integral": "density * e"})[0]
    assert not warnings_of({"physics.cooling": "e^(-1/temperature)"})


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("initial: {density: *a, pressure: 1}", "no anchor"),
        ("initial: !!python/object {density: 1}", "tag"),
        (
            "parameters: {a: 2 +, b: a}\ninitial: {density: b - 1, pressure: 1/(a-1)}",
            "parameters.a",
        ),
        ("physics: {gamma: 5//3}\ninitial: {density: 1, pressure: 1/(gamma-1)}", "physics.gamma"),
        ("initial: {file: missing.csv}", "No such file"),
        (
            "physics: {equations: mdh}\ninitial: {density: 1, pressure: 1, magnetic_field_y: 1}",
            "mdh",
        ),
        (
            "scheme: {method: lagrangain, viscosity: none}\ninitial: {rho: 1, pressure: 1}",
            "grangain",
        ),
        (
            "mesh: {geometry: sperical, r: {range: [0, 1], cells: 4}}\n"
            "initial: {density: 1 + r, pressure: 1, velocity_r: 1}",
            "sperical",
        ),
    ],
)
def test_one_fault_gives_one_error(lines, words):
    mesh = "mesh: {x: {range: [0, 1], cells: 4}}\n" * ("mesh" not in lines)
    Path("a.yaml").write_text(f"{mesh}{lines}\ntime: {{end: 1}}\n")
    (error,) = cli("check", "a.yaml", status=2).err.splitlines()
    assert words in error
