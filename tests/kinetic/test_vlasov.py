"""The kinetic solver against exact solutions. `hydro validate` has the linear waves."""

import numpy as np
import pytest
from support import assert_same_bits, cli, finished, label, long, order

import hydro

MAXWELLIAN = "exp(-velocity_x^2 / 2) / sqrt(2*pi)"
EULERIAN, SPECTRAL, PARTICLES = ({"method": one} for one in ("eulerian", "spectral", "particles"))
ELECTRONS = "initial.species.electrons.distribution"


def warnings_of(*arguments):
    return " ".join(finished(*arguments).warnings)


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        ({}, 4.8),
        long(EULERIAN, 2.5),
        long(EULERIAN | {"limiter": "mc"}, 1.8),
        long(EULERIAN | {"reconstruction": "weno5"}, 2.8),
    ],
    ids=label,
)
def test_free_streaming_has_each_method_s_order(scheme, expected):
    assert order(*(streaming_error(scheme, cells) for cells in (32, 64))) > expected


def streaming_error(scheme, cells):
    """With the same Courant number on each mesh."""
    changes = {"scheme": scheme, "mesh.x.cells": cells, "time.max_step": 9 / cells}
    last = finished("free_streaming", changes).view()
    x, v = last["x"][:, None], last.velocities("atoms")["velocity_x"]
    exact = (1 + np.cos(x - 2 * v) / 2) * np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi)
    return abs(last.distribution("atoms") - exact).mean()


@pytest.mark.parametrize("basis", ["fourier", long("hermite")])
def test_spectral_streaming_is_exact(basis):
    scheme = SPECTRAL | {"basis": basis, "filter": 0}
    assert streaming_error(scheme, 8) < (1e-14 if basis == "fourier" else 1e-8)


@pytest.mark.full
@pytest.mark.parametrize("shape", [1, 2, 3])
def test_streaming_particles_are_of_second_order(shape):
    def error(cells):
        scheme = PARTICLES | {"shape": shape, "particles_per_cell": 1 << 15}
        last = finished("free_streaming", {"scheme": scheme, "mesh.x.cells": cells}).view()
        return abs(last["density_atoms"] - 1 - np.cos(last["x"]) / 2 * np.exp(-2)).mean()

    assert order(error(8), error(16)) > 1.8


@pytest.mark.full
@pytest.mark.parametrize("scheme", [{}, EULERIAN, SPECTRAL, PARTICLES], ids=label)
def test_second_order_in_time(scheme):
    changes = {"scheme": scheme, "parameters.amplitude": 0.3, "time.end": 2}
    changes |= {"mesh.x.cells": 16 if scheme == PARTICLES else 32}
    if scheme == EULERIAN:  # its error in space depends on the step, so both fall together
        grids = [{"mesh.x.cells": 16 * n, "mesh.velocity_x.cells": 32 * n} for n in (1, 2, 4)]
    else:
        grids = [{"time.max_step": 0.08 / n} for n in (1, 2, 4)]
    runs = (finished("landau_damping", changes | grid) for grid in grids)
    assert order(*abs(np.diff([one.solver.totals()["electric_energy"] for one in runs]))) > 1.8


def test_a_wall_is_a_mirror():
    changes = {"parameters.amplitude": 0.3, "time.end": 4}
    half = {"mesh.x": {"range": [0, "2*pi"], "cells": 32, "boundary": "wall"}}
    whole, part = (finished("landau_damping", changes | more).view() for more in ({}, half))
    assert part.distribution("electrons") == pytest.approx(
        whole.distribution("electrons")[:32], abs=1e-12
    )


@pytest.mark.parametrize("scheme", [{}, long(EULERIAN), long(PARTICLES)], ids=label)
def test_absorbing_sides_take_the_thermal_flux(scheme):
    changes = {"mesh.x.boundary": "absorbing", "initial.species.atoms.distribution": MAXWELLIAN}
    run = finished("free_streaming", changes | {"scheme": scheme, "time.end": 0.8, "exact": None})
    lost = 2 * np.pi - run.solver.totals()["mass"]
    assert lost == pytest.approx(2 * 0.8 / np.sqrt(2 * np.pi), rel=0.01)


@pytest.mark.full
@pytest.mark.parametrize("scheme", [{}, PARTICLES], ids=label)
def test_an_isothermal_slab_of_stars_stays(scheme):
    """Spitzer (1942): with 4πG = 1, the density is 2 sech² x and g = −2 tanh x."""
    changes = {"mesh.x": {"range": [-8, 8], "cells": 256, "boundary": "absorbing"}}
    changes |= {"initial.species.stars.distribution": f"2 / cosh(x)^2 * {MAXWELLIAN}"}
    changes |= {"mesh.velocity_x.cells": 128, "time": {"end": 10}, "scheme": scheme}
    last = finished("stellar_jeans", changes).view()
    assert last["gravity_x"] == pytest.approx(-2 * np.tanh(last["x"]), abs=0.01)


@pytest.mark.parametrize("time", [0, long(1e-9), long("0.05 / density")])
@pytest.mark.parametrize("count", [1, long(2)])
def test_collisions_conserve_and_reach_euler_s_tube(time, count):
    changes = {"physics.collision_time": time, "mesh.x.boundary": "wall", "mesh.x.cells": 200}
    changes |= {"mesh.velocity_x.cells": 24}
    if count == 2:
        both = "number * exp(-(velocity_x^2 + velocity_y^2) / (2 * heat)) / (2*pi * heat)"
        changes |= {"mesh.velocity_y": {"range": [-7, 7], "cells": 20}}
        changes |= {"initial.species.gas.distribution": both}
    run = hydro.Simulation("kinetic_sod", changes)
    before = run.solver.totals()
    run.advance()
    after = run.solver.totals()
    for name in ("mass", "energy"):
        assert after[name] == pytest.approx(before[name], rel=1e-13)
    if not isinstance(time, str):
        tube = {"physics.gamma": 1 + 2 / count, "time.end": 0.12, "mesh.x.cells": 1600}
        fluid = hydro.run("sod", tube)["density"].reshape(200, 8).mean(axis=1)
        assert abs(run.view()["density_gas"] - fluid).mean() < 4e-3


def test_collisions_relax_at_their_rate():
    """The fourth moment of two streams is M₄ + (f₄ − M₄) exp(−t/τ)."""
    changes = {"parameters.amplitude": 0, "mesh.x.cells": 4, "time.end": 1}
    changes |= {"mesh.velocity_x": {"range": [-20, 20], "cells": 80}, "physics.collision_time": 2}
    last = finished("two_stream", changes).view()
    fourth = last.distribution("electrons")[0] @ last.velocities("electrons")["velocity_x"] ** 4 / 2
    assert fourth == pytest.approx(3 * (1 + 2.4**2) ** 2 - 2 * 2.4**4 * np.exp(-0.5), rel=1e-9)


@pytest.mark.full
@pytest.mark.parametrize("scheme", [{}, PARTICLES], ids=label)
def test_a_uniform_current_rings_at_the_plasma_frequency(scheme):
    moving = "exp(-((velocity_x - 0.01)^2 + (velocity_y - 0.02)^2) / 0.0018) / (pi * 0.0018)"
    changes = {ELECTRONS: moving, "parameters.amplitude": 0, "mesh.x.cells": 32, "time.end": 8}
    last = finished("light_wave", changes | {"scheme": scheme, "exact": None}).view()
    for name, speed in (("electric_field_x", 0.01), ("electric_field_y", 0.02)):
        assert last[name] == pytest.approx(speed * np.sin(8), rel=0.01)


@pytest.mark.full
@pytest.mark.parametrize("axis", "xy")
def test_light_enters_a_plane_and_leaves_it(axis):
    other, speed = "y" if axis == "x" else "x", 3
    wave = {"wave": {f"electric_field_{other}": "pulse", "electric_field_z": "-2 * pulse"}}
    mesh = {
        axis: {"range": [0, 12], "cells": 192, "boundary": ["absorbing", wave]},
        other: {"range": [0, 1], "cells": 4, "boundary": "periodic"},
    }
    run = hydro.Simulation(
        {
            "definitions": {"pulse": "exp(-((t - 2) / 0.5)^2)"},
            "physics": {
                "equations": "vlasov",
                "fields": "electromagnetic",
                "speed_of_light": speed,
            },
            "mesh": mesh | {f"velocity_{n}": {"range": [-0.1, 0.1], "cells": 4} for n in "xyz"},
            "initial": {"species": {"dust": {"distribution": 1}}},
            "scheme": PARTICLES | {"particles_per_cell": 1},
            "time": {"end": 9},
        }
    )
    run.advance(4)
    now, energy = run.snapshot(), run.solver.totals()["electric_energy"]
    exact = np.exp(-(((now[axis] - 6) / (speed * 0.5)) ** 2))
    assert now[f"electric_field_{other}"] == pytest.approx(exact, abs=3e-3)
    assert now["electric_field_z"] == pytest.approx(-2 * exact, abs=6e-3)
    run.advance()
    assert run.solver.totals()["electric_energy"] < 1e-5 * energy


@pytest.mark.parametrize("scheme", [{}, long(PARTICLES), long(SPECTRAL | {"basis": "hermite"})])
def test_threads_change_no_bit(scheme):
    changes = {"scheme": scheme, "mesh.x.cells": 256, "time.end": 1}
    assert_same_bits(*(finished("two_stream", changes, threads=n).snapshot() for n in (1, 2)))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"mesh.velocity_x.range": [-3, 3]}, "cuts off"),
        ({"mesh.x.cells": 8}, "Debye length"),
        ({"mesh.velocity_x.cells": 32, "time.end": 26}, "recurrence time, 25.13"),
        ({ELECTRONS: "exp(-(20 * velocity_x - 1)^2)"}, "wider than the distribution"),
        ({"physics.external_fields.electric_field_x": "sin(x - 30*t)"}, "too fast for the steps"),
        ({"parameters.amplitude": 0.9, "mesh.velocity_x.cells": 20}, "energy has changed"),
        ({"physics.external_fields.electric_field_x": 9, "physics.fields": "none"}, "cuts off"),
        ({ELECTRONS: f"(9 + cos(x/2) + cos(6*x)) / 9 * {MAXWELLIAN}"}, "recurrence time, 8.378"),
    ],
)
def test_warnings(changes, words):
    assert words in warnings_of("landau_damping", {"time.end": 9} | changes)
    assert not warnings_of("landau_damping")


def test_a_field_that_jumps_within_a_step_of_light_is_warned_of():
    def said(shape):
        push = {"physics.external_fields.electric_field_y": f"1e-3 * {shape}"}
        return warnings_of("light_wave", push | {"mesh.x.cells": 16, "time.end": 2})

    assert "within one step" in said("(t > 1.03)") and "within one step" not in said("sin(t/2)")


def test_a_magnetic_field_that_heats_is_warned_of():
    changes = {f"mesh.velocity_{n}": {"range": [-2, 2], "cells": 16} for n in "xy"}
    changes |= {"initial.species.ions.distribution": "exp(-8 * (velocity_x^2 + velocity_y^2))"}
    changes |= {"mesh.x.cells": 4, "scheme": {}, "time.end": 150}
    assert "changed the heat of ions" in warnings_of("gyration", changes)


@pytest.mark.full
def test_faint_ripples_bring_no_warning():
    assert not warnings_of("weibel", {"time.end": 50})


def test_a_beam_leaves_an_absorbing_side_whole():
    changes = {"initial.species.atoms.distribution": "exp(-8 * (velocity_x - 2)^2)", "exact": None}
    changes |= {"mesh.x.boundary": "absorbing", "time": {"end": 0.2, "max_step": 0.002}}
    density = finished("free_streaming", changes).view()["density_atoms"]
    assert density[-8:] == pytest.approx(np.sqrt(np.pi / 8), rel=1e-6)


def test_a_short_pulse_gives_its_impulse():
    changes = {"physics.external_fields.electric_field_x": "10 * (t > 5 and t < 5.1)"}
    changes |= {"physics.fields": "none", "parameters.amplitude": 0, "mesh.x.cells": 4}
    speeds = finished("landau_damping", changes).view()["velocity_x_electrons"]
    assert speeds == pytest.approx(-1, rel=1e-4)


def test_the_history_knows_the_default_field():
    hydro.Simulation("landau_damping", {"output.history": {"most": {"max": "electric_field_x"}}})


@pytest.mark.full
@pytest.mark.parametrize("every", [0.25, 0.5])
def test_outputs_do_not_pump_light(every):
    changes = {"initial.electric_field_y": "1e-3 * exp(-9 * (x - 3)^2)", "mesh.x.cells": 128}
    changes |= {"scheme": PARTICLES | {"particles_per_cell": 64}, "output.every": every}
    run = finished("light_wave", changes | {"time.end": 120, "exact": None})
    assert abs(run.view()["electric_field_y"]).max() < 2e-3


def plane(distribution, changes):
    mesh = {n: {"range": [-4, 4], "cells": 16, "boundary": "wall"} for n in "xy"}
    mesh |= {f"velocity_{n}": {"range": [-12, 12], "cells": 48} for n in "xy"}
    setup = {"physics": {"equations": "vlasov"}, "mesh": mesh, "scheme": PARTICLES}
    setup |= {"initial": {"species": {"ions": {"charge": 1, "distribution": distribution}}}}
    return hydro.Simulation(setup | {"time": {"end": 2}}, changes)


@pytest.mark.full
@pytest.mark.parametrize("count", [64, 100, 128])
def test_a_quiet_start_has_the_moments_that_were_asked_for(count):
    bulk = "exp(-((velocity_x - 1)^2 + velocity_y^2) / 2) / (2*pi)"
    run = plane(bulk, {"scheme.particles_per_cell": count})
    totals = run.solver.totals()
    found = [totals[name] / 64 for name in ("mass", "momentum_x", "momentum_y", "kinetic_energy")]
    assert found == pytest.approx([1, 1, 0, 1.5], abs=1e-12) and not run.warnings
    beam = " + 1e-3 * exp(-((velocity_x + 7)^2 + velocity_y^2) * 2)"
    assert "tails" in " ".join(plane(bulk + beam, {"scheme.particles_per_cell": count}).warnings)


@pytest.mark.full
@pytest.mark.parametrize("sides", ["wall", "periodic", "absorbing"])
def test_a_charge_at_rest_between_conductors_does_not_radiate(sides):
    blob = "exp(-(x - 1)^2 - y^2) * (hypot(velocity_x, velocity_y) < 1)"
    changes = {"physics.fields": "electromagnetic", "physics.speed_of_light": 1e4}
    run = plane(blob, changes | {"mesh.y.boundary": sides, "time.end": 1e-3})
    run.advance()
    totals = run.solver.totals()
    assert totals["magnetic_energy"] < 1e-6 * totals["electric_energy"]


def test_the_filter_stops_recurrence():
    changes = {"mesh.velocity_x.cells": 64, "time.end": 16 * np.pi, "parameters.amplitude": 1e-4}
    plain, filtered = (
        finished("landau_damping", changes | {"scheme": SPECTRAL | {"filter": n}}) for n in (0, 1)
    )
    assert abs(plain.view()["electric_field_x"]).max() > 0.2 * 2e-4
    assert abs(filtered.view()["electric_field_x"]).max() < 1e-3 * 2e-4 and not filtered.warnings


def test_files_pictures_and_a_restart():
    cli("run", "ion_acoustic_wave", "time.end=1", "output.every=1", "-o", "run")
    cli("plot", "run", "-f", "distribution_ions,temperature_ions")
    whole = hydro.run("ion_acoustic_wave", {"time.end": 2, "output.every": 1})
    assert_same_bits(whole, hydro.restart("run", {"time.end": 2}))
    assert_same_bits(whole, last := hydro.load("run"))
    speeds = last.velocities("ions")["velocity_x"]
    summed = last.distribution("ions").sum(axis=1) * (speeds[1] - speeds[0])
    assert summed == pytest.approx(last["density_ions"], rel=1e-12)
