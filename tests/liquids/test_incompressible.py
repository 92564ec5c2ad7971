"""Incompressible flow against exact solutions."""

import numpy as np
import pytest
from support import assert_same_bits, box, cells, finished, l1_error, long, order

import hydro
from hydro.experiments.criteria import LINEAR_RAYLEIGH_TAYLOR
from hydro.kernels.threads import Team
from hydro.numerics.elliptic.conductances import Conductances


def liquid(counts, initial, end, boundary="periodic", extent=(-0.5, 0.5), **physics):
    physics = {"equations": "incompressible", **physics}
    return box(counts, initial, end, boundary, extent, physics=physics)


@pytest.mark.parametrize(
    "scheme", [{}, long({"limiter": "mc"}), long({"integrator": "rk2"})], ids=str
)
@pytest.mark.parametrize("field", ["velocity_x", "pressure"])
def test_the_taylor_green_vortex_converges_at_second_order(field, scheme):
    changes = (
        {"mesh.x.cells": n, "mesh.y.cells": n, "scheme": scheme, "time.end": 1} for n in (32, 64)
    )
    assert order(*(l1_error("taylor_green", one, field) for one in changes)) > 1.85


def test_a_water_column_collapses_with_no_divergence_and_keeps_its_mass():
    simulation = hydro.Simulation("water_column", cells(x=40, y=40))
    before, energies, highest = simulation.solver.totals(), [], 0
    while simulation.time < 0.6:
        simulation.step()
        now, totals = simulation.view(), simulation.solver.totals()
        faces = simulation.solver.block.view(
            simulation.solver.state, (range(41),) * 2 + (range(1),)
        )
        u, v = faces[1, :, :-1], faces[2, :-1]
        assert abs(np.diff(u, axis=0) + np.diff(v, axis=1)).max() < 1e-10 * abs(u).max()
        assert now["density"].min() > 1 - 1e-8 and now["density"].max() < 1000 * (1 + 1e-8)
        energies.append(
            totals["kinetic_energy"] + (9.81 * now["density"] * now["y"] * now["volume"]).sum()
        )
        highest = max(highest, now["y"][-1][now["density"][-1] > 500].max(initial=0))
    assert totals["mass"] == pytest.approx(before["mass"], rel=1e-13)
    assert highest > 0.3 and max(energies) < 1.01 * energies[0]


@pytest.mark.full
def test_compressible_growth_tends_to_the_incompressible_as_the_mach_number_squared():
    def rate(changes):
        finer = {"mesh.x.cells": 64, "mesh.y.cells": 256, "scheme.reconstruction": "ppm"}
        simulation, energies = (
            hydro.Simulation("rayleigh_taylor", LINEAR_RAYLEIGH_TAYLOR | finer | changes),
            [],
        )
        for time in (12, 16):
            simulation.advance(time)
            energies.append(simulation.solver.totals()["kinetic_energy"])
        return np.log(energies[1] / energies[0]) / 8

    limit = rate({"physics.equations": "incompressible", "initial.pressure": None})
    gaps = [rate({"initial.pressure.hydrostatic.value": p}) - limit for p in (0.25, 0.5, 1)]
    assert np.log2(np.divide(gaps[:-1], gaps[1:])) == pytest.approx(1, abs=0.15)  # M² goes as 1/p


@pytest.mark.full
def test_flow_with_a_varying_density_and_viscosity_converges_at_second_order():
    initial = {"density": "3 + 2 * sin(2*pi*x) * cos(2*pi*y)", "tracers": {"dye": "cos(2*pi*x)"}}
    initial |= {"velocity_x": "0.5 + 0.2 * sin(2*pi*y)", "velocity_z": "cos(2*pi*y)"}
    laws = {"viscosity": "1e-3 * density^2", "tracer_diffusivity": "1e-3 * (2 + dye)"}
    setup = liquid([1, 1], initial, 0.3, gravity={"y": "-cos(t)", "x": "sin(2*pi*y)"}, **laws)
    assert min(one[0] for one in hydro.converge(setup, [32, 64, 128]).orders.values()) > 1.8


@pytest.mark.full
def test_a_dense_drop_falls_freely_without_stirring_anything():
    initial = {"density": "where(hypot(x, y) < 0.2, 1e6, 1)", "velocity_x": 1}
    last = hydro.run(liquid([32, 32], initial, 1, gravity={"y": -1}))
    assert abs(last["velocity_x"] - 1).max() < 1e-9 and abs(last["velocity_y"] + 1).max() < 1e-9


@pytest.mark.full
def test_layers_of_two_viscosities_share_one_stress():
    setup = liquid([4, 16], {"density": "where(y < 0, 10, 1)"}, 4, viscosity="density")
    last = hydro.run(setup, {"mesh.y.boundary": ["no_slip", {"wall": {"velocity_x": 1.1}}]})
    exact = np.where(last["y"] < 0, 0.1 + 0.2 * last["y"], 0.1 + 2 * last["y"])
    assert last["velocity_x"] == pytest.approx(exact, abs=1e-9)


@pytest.mark.full
def test_kovasznays_flow_between_given_sides():
    rate = 20 - np.sqrt(400 + 4 * np.pi**2)
    flow = {"velocity_x": f"1 - exp({rate} * x) * cos(2*pi*y)"}
    flow["velocity_y"] = f"{rate / (2 * np.pi)} * exp({rate} * x) * sin(2*pi*y)"
    setups = (
        liquid([n, n], flow, 3, {"state": flow}, (-0.4, 0.9), viscosity=1 / 40) for n in (24, 48)
    )
    assert order(*(l1_error(one | {"exact": flow}, None, "velocity_x") for one in setups)) > 1.8


@pytest.mark.full
def test_a_tilted_channel_between_smooth_bodies_carries_poiseuilles_flow():
    def error(n):
        setup = liquid([n, n], {}, 0.4, viscosity=1, gravity={"x": 1, "y": 1})
        across = "(abs(mod(y - x + 0.513, 1) - 0.5))"
        setup["mesh"]["bodies"] = {"bank": {"distance": f"0.3 - {across}", "no_slip": True}}
        totals = finished(setup).solver.totals()
        assert totals["force_x_bank"] == pytest.approx(0.6, rel=2 / n)
        return abs(totals["momentum_x"] / (0.6 * (0.6 / 2**0.5) ** 2 / 12) - 1)

    assert error(20) < 0.03 and error(80) < 0.003


@pytest.mark.full
@pytest.mark.parametrize("radius", [0.251, 0.2523, 0.2526])
@pytest.mark.parametrize("size", [1, 1e-3])
def test_an_array_of_cylinders_bears_the_liquids_weight_wherever_its_walls_lie(radius, size):
    setup = liquid([32, 32], {}, 0.3 * size**2, extent=(0, size), viscosity=1, gravity={"x": 1})
    shape = f"((x - {size / 2})^2 + (y - {size / 2})^2)^2 - {radius * size}^4"
    setup["mesh"]["bodies"] = {"rod": {"distance": shape, "no_slip": True}}
    force = finished(setup).solver.totals()["force_x_rod"] / size**2
    assert force == pytest.approx(1 - np.pi * radius**2, rel=0.02)


@pytest.mark.full
def test_a_suction_layer_is_of_second_order():
    sides = [{"state": {"velocity_y": -1, "velocity_x": speed}} for speed in (0, 1)]
    exact = {"velocity_x": "(1 - exp(-5*y)) / (1 - exp(-5))"}
    setups = (
        liquid([2, n], {}, 4, extent=(0, 1), viscosity=0.2) | {"exact": exact} for n in (16, 32)
    )
    assert order(*(l1_error(one, {"mesh.y.boundary": sides}, "velocity_x") for one in setups)) > 1.8


@pytest.mark.full
def test_a_law_may_reach_zero_but_not_pass_it():
    sides = {"mesh.x.boundary": [{"state": {"velocity_x": 1, "tracers": {"dye": 1}}}, "outflow"]}
    setup = liquid([16, 16], {"tracers": {"dye": 0}}, 2, "no_slip", viscosity="0.01 * (1 - dye)")
    assert hydro.run(setup, sides).step < 150
    with pytest.raises(
        hydro.RunError, match=r"physics\.viscosity: must be finite and not negative"
    ):
        hydro.run(setup, sides | {"physics.viscosity": "0.01 * (0.5 - dye)"})


@pytest.mark.full
def test_round_off_in_a_normal_velocity_is_no_inflow():
    lid = {"state": {"velocity_x": "sin(pi*x)^2 * y"}}
    assert (
        abs(hydro.run(liquid([8, 8], {}, 0.1, lid, (0, 1), viscosity=0.1))["velocity_x"]).max()
        > 0.1
    )


@pytest.mark.full
def test_a_cylinder_in_an_accelerating_stream_feels_its_added_mass():
    sides = [{"state": {"velocity_x": "t"}}, "outflow"]
    setup = liquid([160, 160], {}, 0.01, "wall", (-8, 8))
    setup["mesh"]["bodies"] = {"rod": {"distance": "hypot(x, y) - 1"}}
    totals = finished(setup, {"mesh.x.boundary": sides}).solver.totals()
    assert totals["force_x_rod"] == pytest.approx(2 * np.pi, rel=0.03)


@pytest.mark.full
@pytest.mark.parametrize("density", [1, "2 + sin(2*pi*x)"])
def test_driving_puts_in_its_power_and_no_momentum(density):
    driving = {"power": 0.1, "correlation_time": 0.5}
    totals = finished(liquid([24] * 3, {"density": density}, 0.3, driving=driving)).solver.totals()
    assert totals["driving_energy"] == pytest.approx(0.03, rel=1e-10)
    assert totals["kinetic_energy"] == pytest.approx(0.03, rel=0.01)
    assert max(abs(totals[f"momentum_{axis}"]) for axis in "xyz") < 1e-13


@pytest.mark.full
def test_tracer_particles_stay_on_their_streamlines():
    changes = {"parameters": {"viscosity": 0, "drift": 0}, "physics.viscosity": None}
    simulation = hydro.Simulation(
        "taylor_green", changes | {"particles.dust": {"kind": "tracer", "count": 500}}
    )
    first = simulation.snapshot().particles["dust"]
    simulation.advance()
    last = simulation.snapshot().particles["dust"]
    assert abs(last["x"] - first["x"]).mean() > 0.5
    assert np.sin(last["x"]) * np.sin(last["y"]) == pytest.approx(
        np.sin(first["x"]) * np.sin(first["y"]), abs=2e-3
    )
    assert last["pressure"] == pytest.approx(
        (np.cos(2 * last["x"]) + np.cos(2 * last["y"])) / 4, abs=5e-3
    )


@pytest.mark.full
def test_threads_change_no_bit_of_multigrid():
    runs = (
        finished("water_column", [*cells(x=256, y=200), "time.end=0.02"], threads=n) for n in (1, 2)
    )
    assert_same_bits(*(one.view() for one in runs))


@pytest.mark.parametrize("counts", [(33, 17, 1), (1, 9, 5), (12, 2, 7)])
@pytest.mark.parametrize("periodic", [(True, True, True), (False, True, False)])
def test_multigrid_solves_for_any_conductances(counts, periodic):
    random, shape, residual = np.random.default_rng(0), counts[::-1], 0
    faces = [
        10 ** random.uniform(0, 2, np.add(shape, np.eye(3, dtype=int)[2 - n])) for n in range(3)
    ]
    solver, found = Conductances(list(counts), [1, 1, 1], list(periodic), Team(1)), np.zeros(shape)
    source = random.normal(size=shape)
    solver.use(faces)
    assert solver.solve(source := source - source.mean(), found, 1e-10)
    for n, given in enumerate(faces):
        pad = [(1, 1) if m == 2 - n else (0, 0) for m in range(3)]
        given.swapaxes(0, 2 - n)[-1] = given.swapaxes(0, 2 - n)[periodic[n] - 1]
        rises = np.diff(np.pad(found, pad, "wrap" if periodic[n] else "constant"), axis=2 - n)
        residual -= np.diff(given * rises, axis=2 - n)
    assert residual == pytest.approx(source, abs=2e-10)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"initial.pressure": 1}, "it is a result"),
        ({"physics.gamma": 2}, "does not go with physics.equations: incompressible"),
        ({"physics.viscosity": "pressure"}, "cannot depend on the pressure"),
        ({"mesh.y.boundary.1": {"wall": {"velocity_y": 1}}}, "slides along itself"),
        ({"mesh.y": None}, "two or three axes"),
        ({"physics.equations": "euler"}, "a wall that slides needs"),
        long({"mesh.x.boundary.0": {"state": {"velocity_x": 1}}}, "cannot be compressed"),
    ],
)
def test_mistakes_are_named(changes, words):
    with pytest.raises(hydro.SetupError, match=words):
        hydro.Simulation("lid_driven_cavity", changes)


@pytest.mark.full
@pytest.mark.parametrize(
    ("setup", "words"),
    [
        (liquid([8, 8], {"velocity_x": 1}, 1, "wall"), "initial velocity has a divergence"),
        (liquid([8, 8], {"velocity_x": 1}, 1, "outflow"), "enters fast"),
        (liquid([8, 8], {}, 1, "outflow", gravity={"y": -1}), "cannot bear the weight"),
    ],
)
def test_weaknesses_are_warned_of(setup, words):
    assert words in " ".join(hydro.Simulation(setup).warnings)
