"""Tables as functions in formulas, and cooling by them."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator
from support import assert_same_bits, box, cli, finished, history, in_kernel, long, summary

import hydro
from hydro.config.setup import load_setup
from hydro.formulas import lookup
from hydro.formulas.lowering import Lowered

METHODS = pytest.mark.parametrize("method", ["eulerian", "lagrangian"])
REST = {"density": 1, "pressure": 1}
RANDOM = np.random.default_rng(17)


def with_table(rows, law="f(density)", **keys):
    np.savetxt("f.dat", rows)
    table = {"file": "f.dat", "input": 1, "output": 2} | keys
    return box([8], REST, 1, tables={"f": table}, physics={"gamma": 2, "cooling": law})


def both_ways(setup, density, temperature=None):
    formula = load_setup(setup).physics.cooling
    values = {"density": density, "temperature": density if temperature is None else temperature}
    law = Lowered(formula).law
    (found,) = in_kernel(lambda law, a, b: law(density=a, temperature=b), law, *values.values())
    return found, formula(values)


KNOTS = {
    "even": np.linspace(1, 5, 40),
    "long": np.linspace(1, 5, 4000),
    "geometric": np.geomspace(1e-8, 5, 300),
    "random": np.sort(RANDOM.uniform(1, 5, 500)),
    "crowded": np.r_[1, 2 + 1e-7 * np.arange(50), 5],
    "jump": np.array([1, 2, 3, 3, 4, 5.0]),
    "falling": np.linspace(5, 1, 7),
}


@pytest.mark.parametrize("logs", [[], ["input", "output"], long(["input"]), long(["output"])])
@pytest.mark.parametrize("name", KNOTS)
def test_a_table_is_linear_in_its_stored_numbers(name, logs):
    knots = KNOTS[name]
    stored = 1 + np.sin(3 * knots) / 2 + (np.arange(len(knots)) > 2) * (name == "jump")
    places = np.r_[RANDOM.uniform(0, 6, 3000), (knots[1:] + knots[:-1])[np.diff(knots) != 0] / 2]
    order = np.argsort(knots, kind="stable")
    expected = np.interp(places, knots[order], stored[order])
    inputs = np.r_[10**places if "input" in logs else places, 0, -1, np.inf, np.nan]
    expected = np.r_[expected, stored[order][[0, 0, -1]], np.nan]
    for found in both_ways(with_table(np.c_[knots, stored], log10=logs), inputs):
        np.testing.assert_allclose(found, 10**expected if "output" in logs else expected, 2e-13)


def test_a_table_of_two_inputs():
    first, second = np.array([-1, 0, 0.5, 2]), np.array([1.0, 2, 7])
    values = RANDOM.uniform(-1, 1, (4, 3))
    rows = RANDOM.permutation(np.c_[np.repeat(first, 3), values.ravel(), np.tile(second, 4)])
    setup = with_table(rows, "f(density, temperature)", input=[1, 3], log10=[1, "output"])
    a, b = RANDOM.uniform(-2, 3, 500), RANDOM.uniform(0, 8, 500)
    expected = RegularGridInterpolator((first, second), values)((a.clip(-1, 2), b.clip(1, 7)))
    for found in both_ways(setup, 10**a, b):
        np.testing.assert_allclose(found, 10**expected, 1e-13)


@pytest.mark.parametrize(
    ("rows", "keys", "words"),
    [
        ([[1, 1], [3, 1], [2, 1]], {}, "not in order"),
        ([[1, 1], [1, 2], [1, 3], [2, 1]], {}, "repeat"),
        ([[1, 1, 1], [1, 2, 1], [2, 1, 1]], {"input": [1, 2], "output": 3}, "one for each pair"),
        ([[1, 1], [2, np.nan]], {}, "line 2"),
        ([[1e4, 1], [1e5, 1]], {"log10": "input"}, "no logarithm"),
        ([[1, 1], [2, 1]], {"output": 3}, "no column 3"),
        ([[1, 1], [2, 1]], {"output": 1}, "column of their own"),
        ([[1, 1], [2, 1]], {"output_unit": "erg"}, "set units"),
        ([[1, 1], [2, 1]], {"file": "none.dat"}, "cannot read"),
        ([[n, 1] for n in range(21)], {}, "from 2 to 20 rows"),
    ],
)
def test_tables_that_are_refused(rows, keys, words, monkeypatch):
    monkeypatch.setattr(lookup, "MAX_ROWS", 20)
    with pytest.raises(hydro.SetupError, match=words):
        load_setup(with_table(rows, **keys))


@METHODS
def test_leaving_a_table_is_counted_and_reported(method):
    setup = with_table([[0.5, 1], [2, 1]], "0.7 * f(temperature)") | {"scheme": {"method": method}}
    Path("cool.yaml").write_text(str(setup))
    told = cli("run", "cool.yaml", "output.history_every=1", "-o", "run", "--no-plot")
    rows = history("run")
    expected = 8 * np.cumsum(1 - 0.7 * rows["time"] < 0.5)
    assert list(rows["outside_f"]) == list(expected) and summary("run")["outside_f"] > 0
    assert "beyond its ends, 0.5 to 2" in told.err and f"{expected[-1]} times" in told.out
    for law in (
        "where(temperature > 0.5, f(temperature), 0)",
        "(temperature > 0.5) * f(temperature)",
    ):
        simulation = finished(setup, {"physics.cooling": law})
        assert not simulation.solver.totals()["outside_f"]
        assert not any("table" in text for text in simulation.warnings)


@pytest.mark.parametrize(
    "changes",
    [
        {"initial.density": "f(x)"},
        {"physics.gravity.x": "f(x)"},
        {"physics.viscosity": "1e-3 * f(x)"},
        {"mesh.x.boundary": {"state": {"density": "f(1 + 2*t)", "pressure": 1}}},
    ],
)
def test_leaving_a_table_is_reported_wherever_it_is_used(changes):
    simulation = finished(with_table([[0.5, 1], [2, 1]], None), changes)
    assert any("table f is read beyond" in text for text in simulation.warnings)


@METHODS
def test_a_checkpoint_carries_its_tables(method):
    Path("f.dat").write_text("log10(T [MK]), loss [erg cm3 s-1]\n-3, 1e-23\n0, 3e-22\n3, 1e-22\n")
    table = {"file": "f.dat", "input": 1, "output": 2, "log10": "input"}
    changes = {"tables.loss": table, "mesh.r.cells": 80, "scheme.method": method}
    changes |= {"time.end": "20 kyr", "output.checkpoint_every": "8 kyr"}
    last = hydro.run("supernova_remnant", changes, output="run", plot=False)
    Path("f.dat").unlink()
    assert_same_bits(hydro.run("run/setup.yaml"), last)
    shutil.copy(min(Path("run/checkpoints").iterdir()), "alone.h5")
    shutil.rmtree("run")
    assert_same_bits(hydro.restart("alone.h5", output="again", plot=False), last)
    assert_same_bits(hydro.run("again/setup.yaml"), last)
    hydro.run("sod", output="again", overwrite=True, plot=False)
    assert not list(Path("again").glob("tables/*"))


def curve(rows):
    """With a peak, a second one, and a wall as steep as hydrogen's: T^40 at 1e4 K."""
    x = np.linspace(3.8, 8, rows)
    rest = 0.3 * (x - 7) + 2 * np.exp(-(((x - 5.2) / 0.7) ** 2)) + np.exp(-(((x - 4.2) / 0.1) ** 2))
    return np.c_[x, rest - np.logaddexp(0, 400 * (4.15 - x)) / 10]


@METHODS
@pytest.mark.parametrize("rows", [40, 4000])
@pytest.mark.parametrize("step", [0.01, 0.1, 1, 10, 100])
def test_gas_at_rest_follows_the_quadrature_of_its_table(method, rows, step):
    """Each cell starts from another temperature, and no sound runs in so long a box."""
    table = curve(rows)
    fine = np.geomspace(10**3.8, 1e7, 400_001)
    slowness = 10 ** -np.interp(np.log10(fine), *table.T)
    lapses = np.diff(fine) * (slowness[1:] + slowness[:-1]) / 2
    times, cooling_time = np.r_[0, lapses[::-1].cumsum()], 1e7 * slowness[-1]
    setup = with_table(table, "f(temperature)", log10=["input", "output"])
    changes = {"initial.pressure": "10^(7 - 2.8 * (x / 1e30)^2)", "mesh.x.range": [0, 1e30]}
    changes |= {"mesh.x.cells": 64, "scheme.method": method, "time.max_step": step * cooling_time}
    simulation = hydro.Simulation(setup, changes | {"time.end": 100 * cooling_time})
    start = np.interp(-simulation.snapshot()["pressure"], -fine[::-1], times)
    for time in np.unique(np.ceil(np.array([0.01, 0.1, 0.2, 0.3, 0.5, 2]) / step) * step):
        simulation.advance(time * cooling_time)
        expected = np.interp(start + simulation.time, times, fine[::-1])
        assert simulation.view()["pressure"] == pytest.approx(expected, rel=5e-3)


@METHODS
def test_the_floor_stops_cooling_and_raises_colder_gas(method):
    physics = {"gamma": 2, "cooling": "1e3 * density", "temperature_floor": 0.3}
    setup = box([8], {"density": 1, "pressure": "where(x < 0, 0.1, 1)"}, 0.01, physics=physics)
    simulation = hydro.Simulation(setup, {"scheme.method": method})
    before = simulation.solver.totals()["energy"]
    simulation.advance()
    last, totals = simulation.view(), simulation.solver.totals()
    assert last["pressure"] / last["density"] == pytest.approx(0.3, rel=1e-13)
    assert (totals["floor_energy"], totals["heat_added"]) == pytest.approx((0.1, -0.35))
    assert totals["energy"] - before == pytest.approx(-0.25) and totals["floored_cells"]


@METHODS
def test_the_step_can_be_held_to_a_share_of_the_cooling_time(method):
    physics = {"gamma": 2, "cooling": "100 * temperature", "temperature_floor": 0.1}
    setup = box([8], REST, 1, physics=physics, scheme={"method": method})
    simulation = hydro.Simulation(setup, {"time.cooling_limit": 0.1})
    assert simulation.step() == pytest.approx(1e-3)
    simulation.advance(0.03)
    assert simulation.step() > 0.05  # gas at its floor has no cooling time


def test_cooling_within_a_cell_is_warned_of():
    for strength, warns in ((1, False), (100, True)):
        setup = box([8], REST, 1e-3, physics={"cooling": f"{strength} * temperature"})
        assert any("mix hot and cold" in text for text in finished(setup).warnings) == warns


def test_a_damaged_first_row_is_not_dropped_in_silence():
    setup = with_table([[0, 1], [1, 2]])
    Path("f.dat").write_text("a,b\nn/a,1\n1,2\n3,4\n")
    assert any("line 2 is not read as a row" in one for one in load_setup(setup).warnings)


def test_spaces_between_thousands_are_no_separators():
    setup = with_table([[0, 1], [1, 2]])
    Path("f.dat").write_text("a;b\n1 000 000,5;1\n20 000 000,5;2\n")
    with pytest.raises(hydro.SetupError, match="cannot read"):
        load_setup(setup)
