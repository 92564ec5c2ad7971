"""Definitions, fields that use each other, random fields, and exact solutions from elsewhere."""

from pathlib import Path

import numpy as np
import pytest
from support import assert_same_bits, box, cli, finished, history, summary

import hydro
from hydro.config.named import MAX_NAMED
from hydro.config.setup import load_setup

METHODS = pytest.mark.parametrize("method", ["eulerian", "lagrangian"])
REST = {"density": 1, "pressure": 1}


def first_state(initial, cells=(16,), **sections):
    return hydro.Simulation(box(list(cells), initial, 1, **sections)).snapshot()


def test_definitions_serve_every_formula():
    named = {"bump": "0.1 * sin(2*pi*(x - speed * t))", "speed": "2 * half", "heat": "temperature"}
    setup = box([64], {"density": "1 + bump", "pressure": 1, "velocity_x": "speed"}, "1 / speed")
    setup |= {"parameters": {"half": 0.5}, "definitions": named, "exact": {"density": "1 + bump"}}
    setup |= {
        "output": {"history": {"hottest": {"max": "heat"}}},
        "physics": {"cooling": "0 * heat"},
    }
    last = hydro.run(setup, output="run", plot=False)
    assert 0 < summary("run")["errors"]["density"]["l1"] < 1e-3
    assert history("run")["hottest"][0] == pytest.approx(1 / 0.9, rel=1e-3)
    assert_same_bits(hydro.run("run/setup.yaml"), last)


def test_a_definition_has_the_same_noise_in_every_field():
    first = first_state(
        {"density": "2 + ripple", "pressure": "3 + ripple"}, definitions={"ripple": "noise()"}
    )
    assert first["pressure"] - first["density"] == pytest.approx(1) and np.ptp(first["density"]) > 1


DOUBLING = {"d0": "x"} | {f"d{n + 1}": f"d{n} + d{n}" for n in range(16)}


@pytest.mark.parametrize(
    ("named", "words"),
    [
        ({"a": "b", "b": "a"}, "depends on itself"),
        ({"a": "1 +"}, r"definitions\.a: cannot read"),
        ({"a": 1, "unused": "nothing"}, r"definitions\.unused: unknown name"),
        ({"a": 1, "density": 2}, "name is taken"),
        ({"a": "d16", **DOUBLING}, "at most 20000 operations"),
        ({"a": "d0", **{f"d{n}": f"d{n + 1}" for n in range(30)}, "d30": 1}, "too long a chain"),
        ({"a": "-" * 150 + "b", "b": "-" * 150 + "x"}, "nest at most 200"),
        ({"a": 1} | {f"d{n}": 1 for n in range(MAX_NAMED)}, "at most 200"),
        ({"a": "density"}, "definition a needs density"),
    ],
)
def test_limits_and_refusals(named, words):
    with pytest.raises(hydro.SetupError, match=words):
        load_setup(box([8], REST, 1, definitions=named, physics={"gravity": {"x": "a"}}))


def test_a_shared_part_is_evaluated_once():
    named = DOUBLING.copy()
    del named["d16"], named["d15"], named["d14"], named["d13"]
    last = hydro.run(box([8], REST, 1e-9, definitions=named, physics={"heating": "d12"}))
    assert last["pressure"] - 1 == pytest.approx(0.4e-9 * 2**12 * last["x"], rel=1e-5)


@METHODS
@pytest.mark.parametrize("missing", ["density", "pressure", "temperature"])
@pytest.mark.parametrize("as_array", [False, True])
def test_any_two_of_density_pressure_and_temperature(method, missing, as_array):
    fields = {"density": "2 + x", "temperature": "3 - x", "pressure": "(2 + x) * (3 - x)"}
    del fields[missing]
    if as_array and "temperature" in fields:
        fields["temperature"] = lambda x: 3 - x
    fields |= {"tracers": {"dye": "temperature / density"}}
    first = first_state(fields, scheme={"method": method})
    x = first["x"]
    assert first["density"] == pytest.approx(2 + x)
    assert first["pressure"] == pytest.approx((2 + x) * (3 - x))
    assert first["dye"] == pytest.approx((3 - x) / (2 + x))


def test_a_field_may_use_one_from_a_file_and_the_saved_setup_repeats_it():
    np.save("rho.npy", 1 + np.arange(16) / 16)
    setup = box([16], {"density": {"file": "rho.npy"}, "pressure": "density^gamma"}, 0.1)
    last = hydro.run(setup, output="run", plot=False)
    assert hydro.load("run/snapshot_00000.h5")["pressure"] == pytest.approx(
        np.load("rho.npy") ** 1.4
    )
    assert_same_bits(hydro.run("run/setup.yaml"), last)


def test_a_parameter_named_as_a_field_keeps_its_meaning():
    first = first_state(
        {"density": "2 * density", "pressure": "density"}, parameters={"density": 3}
    )
    assert (first["density"][0], first["pressure"][0]) == pytest.approx((6, 3))


def test_a_radiating_gas_takes_its_temperature():
    changes = {"physics.radiation.a": 3, "scheme.method": "lagrangian", "exact": None}
    first = hydro.Simulation("sedov", changes | {"initial": {"pressure": 20, "temperature": 2}})
    assert first.snapshot()["density"] == pytest.approx(2)


def test_a_side_may_give_its_temperature():
    state = {"temperature": 2, "pressure": 1, "velocity_x": "10 * sqrt(density)"}
    last = hydro.run(box([16], REST | {"velocity_x": 7}, 1, [{"state": state}, "outflow"]))
    assert last["density"] == pytest.approx(0.5) and last["velocity_x"] == pytest.approx(50**0.5)


@METHODS
def test_an_atmosphere_of_a_given_temperature_stays_at_rest(method):
    initial = {"temperature": "1 + x", "pressure": {"hydrostatic": {"value": 1, "at": 0}}}
    setup = box([64], initial, 1, "wall", (0, 1), physics={"gravity": {"x": -2}})
    last = hydro.run(setup, {"scheme.method": method})
    assert abs(last["velocity_x"]).max() < 1e-13
    assert last["density"] == pytest.approx((1 + last["x"]) ** -3, rel=3e-4)


@pytest.mark.parametrize(
    ("initial", "words"),
    [
        (REST | {"temperature": 1}, "not all three"),
        ({"temperature": 1}, "this key or pressure"),
        ({"density": "pressure", "pressure": "density"}, "depends on itself"),
        ({"density": "temperature", "pressure": 1}, "depends on itself"),
        ({"density": 1, "temperature": -1}, "positive"),
        (REST | {"vector_potential_z": "x", "velocity_y": "magnetic_field_y"}, "not known"),
    ],
)
def test_states_that_are_refused(initial, words):
    with pytest.raises(hydro.SetupError, match=words):
        first_state(initial, physics={"equations": "mhd"})


@pytest.mark.parametrize("solenoidal", [0, 0.3, 1])
@pytest.mark.parametrize("cells", [(32, 32), (24, 24, 24)])
def test_a_random_field_has_its_spectrum(cells, solenoidal):
    named = {"gust": {"wavenumbers": [2, 8], "slope": "-5/3", "solenoidal": solenoidal}}
    initial = {f"velocity_{axis}": f"3 * gust_{axis}" for axis in "xyz"}
    first = first_state(REST | initial | {"tracers": {"dye": "gust"}}, cells, random_fields=named)
    waves = np.array(np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in cells), indexing="ij"))
    size = np.sqrt((waves**2).sum(axis=0))
    modes = np.array([np.fft.fftn(first[name], norm="forward") for name in initial])
    law = np.arange(2, 9) ** (-5 / 3)
    for found, variance in ((modes, 9), ([np.fft.fftn(first["dye"], norm="forward")], 1)):
        shells = np.bincount(
            np.rint(size).astype(int).ravel(), (abs(np.array(found)) ** 2).sum(0).ravel()
        )
        assert shells[2:9] == pytest.approx(variance * law / law.sum())
        assert shells.sum() == pytest.approx(variance)
    along = abs((modes[: len(cells)] * waves).sum(axis=0) / np.maximum(size, 1)) ** 2
    assert along.sum() == pytest.approx(9 * (1 - solenoidal), abs=1e-12)


def test_a_random_field_is_the_same_on_every_mesh():
    named = {"gust": {"wavenumbers": [1, 3], "slope": -2}}
    coarse, fine, moving = (
        first_state({"density": "exp(gust)", "pressure": 1}, (n, n), random_fields=named, scheme=s)
        for n, s in ((8, {}), (24, {}), (8, {"method": "lagrangian"}))
    )
    assert fine["density"][1::3, 1::3] == pytest.approx(coarse["density"])
    assert moving["density"] == pytest.approx(coarse["density"])
    with pytest.raises(hydro.SetupError, match="for initial fields alone"):
        first_state(REST, random_fields=named, physics={"heating": "gust"})
    with pytest.raises(hydro.SetupError, match="more than 6 cells"):
        first_state(REST | {"velocity_x": "gust"}, (6,), random_fields=named)


def wave(x, t):
    return 1 + 0.1 * np.sin(2 * np.pi * (x - t))


@pytest.mark.parametrize(
    "exact",
    [
        {"density": wave},
        lambda t, x: {"density": wave(x, t)},
        {"file": "wave.csv"},
        {"density": {"file": "wave.csv", "columns": {"x": 1, "density": 2}}},
    ],
)
def test_an_exact_solution_may_be_a_function_or_a_table(exact):
    x = np.linspace(-0.5, 0.5, 5001)
    np.savetxt("wave.csv", np.c_[x, wave(x, 0.3)], delimiter=",", header="x,rho")
    setup = box([32], {"density": "1 + 0.1 * sin(2*pi*x)", "pressure": 1, "velocity_x": 1}, 0.3)
    last = hydro.run(setup | {"exact": exact}, output="run")
    error = abs(last["density"] - wave(last["x"], 0.3)).mean()
    assert summary("run")["errors"]["density"]["l1"] == pytest.approx(error, rel=1e-3)
    assert hydro.converge(setup | {"exact": exact}, [32, 64]).orders["density"][0] > 1.7
    Path("wave.csv").unlink()
    cli("plot", "run/snapshot_00000.h5", "-o", "first.png")
    hydro.restart("run", {"time.end": 0.4}, plot=False)
    assert not summary("run")["errors"]  # a table is for one time, and a function is not saved


def test_a_saved_setup_that_needs_a_python_source_refuses_to_run_without_it():
    def dyeing(gas):
        return {"dye": 2 * gas["density"]}

    setup = box([8], REST | {"tracers": {"dye": 0, "other": 1}}, 1)
    last = hydro.run(setup, source=dyeing, output="run", plot=False)
    assert last["dye"] == pytest.approx(2) and last["other"] == pytest.approx(1)
    saved = Path("run/setup.yaml").read_text()
    for text in (
        saved,
        saved.replace(", python_source: true", ""),
    ):  # as the first release wrote it
        Path("again.yaml").write_text(text)
        assert "needs a source term from Python" in cli("run", "again.yaml", status=2).err
        assert_same_bits(finished("again.yaml", source=dyeing).snapshot(), last)
