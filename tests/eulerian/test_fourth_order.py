from itertools import pairwise

import numpy as np
import pytest
from support import box, cells, finished, l1_error, long, order

import hydro

FOURTH = ["scheme.order=4"]


def test_the_vortex():
    runs = (FOURTH + cells(x=n, y=n) + ["time.end=1"] for n in (96, 192))
    assert order(*(l1_error("isentropic_vortex", one) for one in runs)) > 3.9


@pytest.mark.full
def test_a_vortex_whose_axis_is_oblique():
    def fields(time):
        a, b = f"(mod(x - z - {time} + 9, 18) - 9) / 2^0.5", f"(mod(y - {time} + 7, 14) - 7)"
        bell = f"exp((1 - ({a})^2 - {b}^2) / 2)"
        heat = f"(1 - 0.05 / 3.5 * 2.5 * {bell}^2)"
        swirl = f"0.5 * {bell}"
        return {
            "density": f"{heat}^2.5",
            "pressure": f"{heat}^3.5",
            "velocity_x": f"1 - {swirl} * {b} / 2^0.5",
            "velocity_y": f"1 + {swirl} * {a}",
            "velocity_z": f"{swirl} * {b} / 2^0.5",
        }

    setups = [box([n] * 3, fields(0), 0.5, extent=(-9, 9), exact=fields("t")) for n in (48, 96)]
    for name in ("density", "velocity_z", "pressure"):
        errors = (l1_error(one, [*FOURTH, "mesh.y.range=[-7, 7]"], name) for one in setups)
        assert order(*errors) > 3.9


def alfven_wave(count, dimensions):
    """Of an amplitude at which the products of its fields matter."""
    along = np.array([1, 2, 2][:dimensions] + [0] * (3 - dimensions), float)
    along /= np.linalg.norm(along)
    first = np.cross(along, [0, 0, 1])
    first /= np.linalg.norm(first)
    second = np.cross(along, first)

    def twist(n, time):
        place = "+".join(f"{k}*{x}" for k, x in zip(along, "xyz", strict=True) if k)
        phase = f"2*pi*({place} - {time})"
        return f"0.4 * ({first[n]} * sin({phase}) + {second[n]} * cos({phase}))"

    def fields(time):
        found = {f"velocity_{x}": f"-{twist(n, time)}" for n, x in enumerate("xyz")}
        found |= {
            f"magnetic_field_{x}": f"{along[n]} + {twist(n, time)}" for n, x in enumerate("xyz")
        }
        return found | {"density": 1, "pressure": 0.5}

    setup = box(
        [count] * dimensions, fields(0), 0.3, exact=fields("t"), physics={"equations": "mhd"}
    )
    for name, k in zip(setup["mesh"], along, strict=False):
        setup["mesh"][name]["range"] = [0, 1 / k]
    return setup


@pytest.mark.parametrize("dimensions", [1, 2, long(3)])
def test_the_circular_alfven_wave(dimensions):
    for name in ("magnetic_field_y", "velocity_z", "pressure"):
        errors = [l1_error(alfven_wave(n, dimensions), FOURTH, name) for n in (32, 64)]
        assert order(*errors) > 3.9, name


def halved(values):
    return values.reshape(len(values) // 2, 2, -1, 2).mean(axis=(1, 3))


@pytest.mark.parametrize("physics", [long({}), long({"sound_speed": 1})])
def test_a_nonlinear_flow_with_a_field_and_a_tracer(physics):
    initial = {
        "density": "1 + 0.3 * sin(2*pi*(x + y))",
        "pressure": None if physics else "1 + 0.2 * cos(2*pi*x)",
        "velocity_x": "0.4 * sin(2*pi*y)",
        "velocity_y": "0.3 * cos(2*pi*(x - y))",
        "velocity_z": "0.2 * cos(2*pi*x)",
        "magnetic_field_z": "0.3 * sin(2*pi*y)",
        "vector_potential_z": "0.05 * sin(2*pi*x) * cos(2*pi*y)",
        "tracers": {"dye": "sin(2*pi*x) * sin(2*pi*y)"},
    }
    physics = physics | {"equations": "mhd"}
    runs = [hydro.run(box([n, n], initial, 0.08, physics=physics), FOURTH) for n in (64, 128, 256)]
    for name in (one for one in runs[0].fields if not one.startswith("face")):
        errors = [abs(a[name] - halved(b[name])).mean() for a, b in pairwise(runs)]
        assert order(*errors) > (3.5 if name == "dye" else 3.8), name  # its peaks are bounds


@pytest.mark.parametrize("density", ["2 + sin(2*pi*x)", lambda x: 2 + np.sin(2 * np.pi * x)])
def test_a_snapshot_holds_the_means_of_the_initial_fields(density):
    initial = {"density": density, "velocity_x": "sin(2*pi*x)", "pressure": 1}
    first = hydro.Simulation(box([64], initial, 1), FOURTH).snapshot()
    means = np.sin(2 * np.pi * first["x"]) * np.sinc(1 / 64)
    assert abs(first["density"] - 2 - means).max() < 1e-7
    assert abs(first["velocity_x"] - means).max() < 5e-6 and abs(first["pressure"] - 1).max() < 5e-6


def test_it_gives_way_at_shocks():
    assert l1_error("sod", FOURTH) < 1.34e-3 and l1_error("leblanc", FOURTH) < 2.02e-3
    density = hydro.run("sod", FOURTH)["density"]
    assert abs(np.diff(density)).sum() < 0.875 * 1.03


@pytest.mark.full
@pytest.mark.parametrize("name", ["low_beta_blast", "rotor", "double_mach"])
def test_violent_flows_need_no_floor(name):
    assert not finished(name, FOURTH).solver.totals()["floored_cells"]


def test_terms_of_second_order_are_warned_of():
    simulation = hydro.Simulation("sod", [*FOURTH, "physics.viscosity=1e-3", "exact=null"])
    assert "With physics.viscosity the order is 2" in " ".join(simulation.warnings)
    with pytest.raises(hydro.SetupError, match="2 or 4"):
        hydro.Simulation("sod", ["scheme.order=3"])


@pytest.mark.parametrize("changes", [FOURTH, long(cells(x=48, y=48))])
def test_a_run_starts_from_a_magnetised_snapshot(changes):
    small = [*cells(x=24, y=24), "output=null", "time.end=0.1"]
    last = hydro.run("orszag_tang", FOURTH + small, output="run", plot=False)
    again = hydro.Simulation("orszag_tang", [*small, "initial={file: run}", *changes])
    assert again.solver.totals()["max_div_b"] < 1e-12
    if changes == FOURTH:
        assert abs(again.view()["magnetic_field_x"] - last["magnetic_field_x"]).max() < 2e-3


@pytest.mark.full
def test_tracers_keep_their_sum_and_the_axes_their_symmetry():
    parts = {"a": "x + y < 0", "b": "(x + y >= 0) * (x*y > 0)", "c": "(x + y >= 0) * (x*y <= 0)"}
    initial = {"density": "2 + sin(2*pi*x) * sin(2*pi*y)", "pressure": 1, "tracers": parts}
    initial |= {
        "velocity_x": "sin(2*pi*y) * exp(cos(2*pi*x))",
        "velocity_y": "sin(2*pi*x) * exp(cos(2*pi*y))",
    }
    last = hydro.run(box([32, 32], initial, 0.3), FOURTH)
    assert abs(last["a"] + last["b"] + last["c"] - 1).max() < 1e-12
    assert (last["density"] == last["density"].T).all()


def test_a_restart_may_raise_the_order():
    hydro.run("sod", ["time.end=0.1"], output="run", plot=False)
    last = hydro.restart("run", [*FOURTH, "time.end=0.2"], plot=False)
    assert abs(last["density"] - hydro.run("sod")["density"]).mean() < 1e-3
