"""Collisionless particles, point masses and sinks, against orbits and invariants."""

import math

import numpy as np
import pytest
from support import box, finished

import hydro

BALL = "exp(-((x - 0.1)^2 + y^2 + z^2) / 0.01)"


def point(mass, position, velocity=(0, 0), **keys):
    keys |= {"mass": mass, "position": list(position), "velocity": list(velocity)}
    return {"kind": "point_mass", **keys}


def without_gas(particles, end, cells=(8, 8), **sections):
    setup = box(cells, None, end, "outflow", (-2, 2), particles=particles, **sections)
    return {name: value for name, value in setup.items() if name != "initial"}


def place(snapshot, name):
    return np.array([snapshot.particles[name][axis][0] for axis in "xyz"])


def momenta(simulation):
    """That of the gas, and that of each set."""
    totals = simulation.solver.totals()
    own = (
        [totals[f"mass_{name}"] * totals[f"velocity_{axis}_{name}"] for axis in "xyz"]
        for name in simulation.setup.particles
    )
    return np.array([[totals.get(f"momentum_{axis}", 0) for axis in "xyz"], *own])


def test_an_eccentric_binary_returns_after_its_period():
    first, last = hydro.Simulation("binary").snapshot(), hydro.run("binary", ["time.end=20*pi"])
    assert place(last, "secondary") == pytest.approx(place(first, "secondary"), abs=1e-8)


def test_a_trojan_stays_at_its_lagrange_point_in_a_turning_frame():
    bodies = {"star": point(0.99, (-0.01, 0)), "planet": point(0.01, (0.99, 0))}
    bodies["trojan"] = point(1e-15, (0.49, 3**0.5 / 2))
    last = hydro.run(without_gas(bodies, 50, physics={"rotation": {"omega": 1}}))
    assert place(last, "trojan") == pytest.approx([0.49, 3**0.5 / 2, 0], abs=1e-8)


def test_units_give_the_true_year():
    bodies = {
        "sun": point("1 Msun", (0, 0)),
        "earth": point("1 kg", ("1 au", 0), (0, "sqrt(G * Msun / au)")),
    }
    last = hydro.run(without_gas(bodies, "0.25 yr", units="si"))
    assert place(last, "earth") / 1.496e11 == pytest.approx([0, 1, 0], abs=1e-4)


def test_test_particles_swing_in_a_well_at_second_order():
    np.save("stars.npy", [[0.5, 0, 0, 0, 1, 0, 1]])
    stars = {"stars": {"kind": "collisionless", "file": "stars.npy"}}
    setup = without_gas(stars, 3, physics={"gravity": {"x": "-x", "y": "-y"}})
    coarse, fine = (
        abs(place(hydro.run(setup, {"time.max_step": dt}), "stars")[:2] - exact).max()
        for dt in (0.02, 0.01)
        for exact in [(0.5 * math.cos(3), math.sin(3))]
    )
    assert coarse / fine == pytest.approx(4, rel=0.05)


def test_two_clouds_orbit_as_points_do():
    np.save("pair.npy", [[s / 2, 0, 0, 0, s / 2, 0, 0.5] for s in (1, -1)])
    pair = {"pair": {"kind": "collisionless", "file": "pair.npy"}}
    last = hydro.run(without_gas(pair, math.pi, [48] * 3, physics={"self_gravity": {"G": 1}}))
    assert place(last, "pair") == pytest.approx([-0.5, 0, 0], abs=0.02)


@pytest.mark.parametrize("scheme", [{}, {"reconstruction": "ppm"}], ids=str)
def test_gas_stars_and_a_sink_conserve_mass_and_momentum(scheme):
    particles = {
        "stars": {"kind": "collisionless", "count": 999, "density": BALL, "velocity": [0, 0.3]},
        "sink": point(0.004, (-0.1, 0.1, 0), (0.2, 0, 0.1), accretion_radius=0.13),
    }
    initial = {"density": f"0.01 + {BALL}", "pressure": 0.01}
    physics = {"self_gravity": {"G": 10}}
    setup = box([16] * 3, initial, 0.3, physics=physics, particles=particles, scheme=scheme)
    simulation = hydro.Simulation(setup)
    before, mass = momenta(simulation), simulation.solver.totals()["mass"]
    simulation.advance()
    gains, totals = momenta(simulation) - before, simulation.solver.totals()
    assert abs(gains[:, :2]).min() > 1e-5 and abs(gains.sum(axis=0)).max() < 1e-16
    assert totals["accreted_mass"] == pytest.approx(totals["mass_sink"] - 0.004, rel=1e-12)
    assert totals["accreted_mass"] == pytest.approx(mass - totals["mass"], rel=1e-12)
    assert totals["accreted_mass"] > 1e-4


def test_a_point_mass_feels_a_ball_of_gas_and_appears_at_its_time():
    star = point(1e-9, (-0.3, 0, 0), softening=1e-3, start=0.05)
    initial = {"density": f"1e-12 + {BALL}", "pressure": 1e-15}
    simulation = hydro.Simulation(box([32] * 3, initial, 0.25, "wall", particles={"star": star}))
    simulation.advance(0.04)
    assert not len(simulation.snapshot().particles["star"]["id"])
    simulation.advance()
    pull, totals = (0.01 * math.pi) ** 1.5 / 0.4**2, simulation.solver.totals()
    assert totals["force_x_star"] == pytest.approx(1e-9 * pull, rel=0.01)
    assert totals["velocity_x_star"] == pytest.approx(0.2 * pull, rel=0.01)


@pytest.mark.full
def test_a_sink_in_a_sphere_accretes_at_bondis_rate():
    setup = {
        "physics": {"sound_speed": 1},
        "mesh": {
            "geometry": "spherical",
            "r": {"range": [0, 40], "cells": 200, "spacing": "0.2 + r", "boundary": "fixed"},
        },
        "initial": {"density": 1e-9},
        "particles": {"star": point(1, (0, 0), accretion_radius=0.1)},
        "time": {"end": 30},
    }
    simulation = finished(setup)
    mass = simulation.solver.totals()["mass_star"]
    simulation.advance(31)
    rate = simulation.solver.totals()["mass_star"] - mass
    assert rate == pytest.approx(1e-9 * math.pi * math.exp(1.5), rel=0.05)


def test_one_sink_forms_in_each_of_two_cores():
    cores = " + ".join(f"exp(-((x - {x})^2 + (y - 0.01)^2 + z^2) / 0.01)" for x in (-0.24, 0.26))
    sinks = {"kind": "point_mass", "accretion_radius": 0.1, "accretion_density": 2}
    physics = {"sound_speed": 0.05, "self_gravity": {"G": 1}}
    setup = box([32] * 3, {"density": f"1e-4 + {cores}"}, 0.7, "diode", physics=physics)
    simulation = finished(setup | {"particles": {"stars": sinks}})
    last = simulation.snapshot()
    assert np.sort(last.particles["stars"]["x"]) == pytest.approx([-0.24, 0.26], abs=0.03)
    assert last["density"].max() < 2.001 and last.particles["stars"]["mass"].min() > 1e-4


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"particles.star.position": [0.1, 0], "mesh.x.boundary": "symmetry"}, "keep the symmetry"),
        ({"particles.star.position": [0, 0, 0.1]}, "z = 0"),
        ({"particles.star.count": 3}, "not for the kind"),
        ({"particles.star.position": None}, "required"),
        ({"physics.self_gravity.G": 1}, "z axis"),
        ({"physics.frozen": ["velocity"]}, "frozen"),
        ({"scheme.method": "lagrangian"}, "eulerian"),
    ],
)
def test_what_cannot_work_is_refused(changes, cause):
    setup = box([8, 8], {"density": 1, "pressure": 1}, 1, particles={"star": point(1, (0, 0))})
    with pytest.raises(hydro.SetupError, match=cause):
        hydro.Simulation(setup, changes)


@pytest.mark.parametrize("softening", [None, 0])
def test_a_star_off_the_mesh_holds_a_disc_as_a_formula_does(softening):
    ring = {"range": [0.4, 2], "cells": 32, "boundary": "wall"}
    mesh = {"geometry": "cylindrical", "r": ring, "phi": {"range": [0, "2*pi"], "cells": 16}}
    setup = {
        "physics": {"sound_speed": 0.05},
        "mesh": mesh,
        "initial": {"density": 1e-12, "velocity_phi": "r^-0.5"},
        "particles": {"star": point(1, (0, 0), softening=softening)},
        "time": {"end": 2},
    }
    assert hydro.run(setup)["density"] == pytest.approx(1e-12, rel=1e-9, abs=0)


@pytest.mark.full
def test_sinks_go_on_forming_from_a_snapshot():
    sinks = {"kind": "point_mass", "accretion_radius": 0.1, "accretion_density": 2}
    physics = {"sound_speed": 0.05, "self_gravity": {"G": 1}}
    cores = "exp(-((x + 0.24)^2 + y^2 + z^2) / 0.01) * 3 + exp(-((x - 0.26)^2 + y^2 + z^2) / 0.01)"
    setup = box([32] * 3, {"density": f"1e-4 + {cores}"}, 0.1, "diode", physics=physics)
    setup["particles"] = {"stars": sinks}
    assert len(hydro.run(setup, output="run", plot=False).particles["stars"]["id"]) == 1
    later = {"initial": {"file": "run/snapshot_00001.h5"}, "time.end": 0.6}
    later["particles.stars.file"] = "run"
    with pytest.raises(hydro.SetupError, match="whether more sinks form"):
        hydro.Simulation(setup, later)
    stars = hydro.run(setup, later | {"particles.stars.forms": True}).particles["stars"]
    assert stars["id"].tolist() == [0, 1] and stars["x"][1] > 0.1
    assert hydro.run(setup, {"particles.stars.file": "run/snapshot_00000.h5"}).particles["stars"]


def shell(geometry, particles, **sections):
    mesh = {"geometry": geometry, "r": {"range": [0.5, 1], "cells": 16, "boundary": "wall"}}
    return {"mesh": mesh, "particles": particles, "time": {"end": 10}, **sections}


@pytest.mark.parametrize(
    ("geometry", "omega"), [("cylindrical", None), ("cylindrical", 1), ("spherical", None)]
)
def test_round_walls_keep_angular_momentum(geometry, omega):
    stars = {"kind": "collisionless", "count": 99, "density": 1, "velocity": ["-y", "x"]}
    physics = {"rotation": {"omega": omega}} if omega else {}
    simulation = hydro.Simulation(shell(geometry, {"stars": stars}, physics=physics))
    before = simulation.solver.totals()["angular_momentum_stars"]
    simulation.advance()
    after = simulation.solver.totals()["angular_momentum_stars"]
    assert after == pytest.approx(before, rel=1e-10)


def test_the_pull_goes_on_up_to_a_round_wall():
    np.save("stars.npy", [[0.6, 0, 0, 0, 0, 0, 1], [0.995, 0, 0, 0, 0, 0, 1e-9]])
    stars = {"stars": {"kind": "collisionless", "file": "stars.npy"}}
    setup = shell("spherical", stars, physics={"self_gravity": {"G": 1}})
    last = hydro.run(setup, {"time.end": 1e-3})
    assert last.particles["stars"]["velocity_x"][1] == pytest.approx(-1e-3, rel=0.08)


@pytest.mark.parametrize("x", [1.97, 1.8, -1.99])
def test_a_particle_beside_a_side_does_not_pull_itself(x):
    np.save("one.npy", [[x, 1.95, 0.3, 0, 0, 0, 1]])
    one = {"one": {"kind": "collisionless", "file": "one.npy"}}
    last = hydro.run(without_gas(one, 0.1, [16] * 3, physics={"self_gravity": {"G": 1}}))
    assert place(last, "one") == pytest.approx([x, 1.95, 0.3], abs=1e-12)


@pytest.mark.parametrize(
    ("keys", "cause"), [({}, "give their mass"), ({"mass": 1, "velocity": [0, 0, 1]}, "its plane")]
)
def test_test_particles_need_a_mass_and_a_plane(keys, cause):
    dust = {"kind": "collisionless", "count": 9, "density": 1, **keys}
    with pytest.raises(hydro.SetupError, match=cause):
        hydro.Simulation(without_gas({"star": point(1, (0, 0)), "dust": dust}, 1))
