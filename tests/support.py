"""Small builders and comparisons that several test files use."""

import contextlib
import io
import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

import hydro
from hydro.analysis.norms import error_norms
from hydro.cli.main import main
from hydro.exact.solutions import exact_solution
from hydro.kernels.pipeline import Pipeline, stored
from hydro.kernels.states import leaves
from hydro.kernels.sweep import Sweep
from hydro.kernels.threads import Team
from hydro.mesh.block import Block
from hydro.numerics.limiters import LIMITERS
from hydro.runs.run import new_record

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "hydro"]

RECONSTRUCTION_CHOICES = [
    {"reconstruction": "constant"},
    *({"limiter": limiter} for limiter in LIMITERS),
    {"characteristic": True},
    *({"reconstruction": r, "characteristic": c} for r in ("ppm", "weno5") for c in (False, True)),
]
MAIN_SCHEMES = [{}, {"reconstruction": "ppm"}, {"reconstruction": "weno5"}]


def label(value):
    """A readable test id for a scheme."""
    return "-".join(map(str, value.values())) or "default" if isinstance(value, dict) else None


def long(*values):
    """A case that only `--full` runs."""
    return pytest.param(*values, marks=pytest.mark.full)


def box(cells, initial, end, boundary="periodic", extent=(-0.5, 0.5), **sections):
    """A setup on a cube with one kind of boundary."""
    mesh = {
        name: {"range": list(extent), "cells": count, "boundary": boundary}
        for name, count in zip("xyz", cells, strict=False)
    }
    return {"mesh": mesh, "initial": initial, "time": {"end": end}, **sections}


def refined(cells, initial, end, boundary="periodic", sections=None, **refinement):
    """A `box` with these keys of `mesh.refinement`, and a `radius`. A field makes it MHD."""
    setup = box(cells, initial, end, boundary, **sections or {})
    setup["definitions"] = {"radius": f"sqrt({' + '.join(a + '^2' for a in 'xyz'[: len(cells)])})"}
    if any(name.startswith(("magnetic", "vector")) for name in initial):
        setup["physics"] = setup.get("physics", {}) | {"equations": "mhd"}
    setup["mesh"]["refinement"] = refinement or None
    return setup


def in_kernel(function, *arguments):
    """A pointwise function's results, compiled. Each array among the arguments becomes a field."""
    arrays = [one for one in arguments if isinstance(one, np.ndarray)]
    block, pipeline, fields = Block(arrays[0].shape, 0), Pipeline(), iter(stored("in", len(arrays)))
    given = (next(fields) if isinstance(one, np.ndarray) else one for one in arguments)
    found = tuple(leaves(pipeline.map(function, *given)))
    pipeline.store(stored("out", len(found)), found)
    both = {
        "in": block.holding(np.array(arrays)[..., None, None]),
        "out": block.allocate(len(found)),
    }
    Sweep(pipeline, block, Team(1), both).run()
    return block.view(both["out"])[..., 0, 0]


def finished(setup, overrides=None, **options):
    simulation = hydro.Simulation(setup, overrides, **options)
    simulation.advance()
    return simulation


def balance(simulation):
    totals = simulation.solver.totals()
    return totals["energy"] - totals.get("heat_added", 0) - totals.get("boundary_work", 0)


def conserving(setup, overrides=None):
    simulation = hydro.Simulation(setup, overrides)
    before = balance(simulation)
    simulation.advance()
    assert balance(simulation) == pytest.approx(before, rel=1e-13)
    return simulation


def l1_error(setup, overrides=None, field="density"):
    simulation = hydro.Simulation(setup, overrides)
    exact = exact_solution(simulation.setup, new_record(simulation).exact)
    simulation.advance()
    return error_norms(simulation.view(), exact)[field]["l1"]


def order(coarse, fine):
    return np.log2(coarse / fine)


def assert_same_bits(first, second):
    assert (first.time, first.step, list(first)) == (second.time, second.step, list(second))
    for name in first.fields:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)
    np.testing.assert_equal(first.particles, second.particles)
    for name in first.distributions:
        np.testing.assert_array_equal(first.distribution(name), second.distribution(name))


def assert_same_run(first, second):
    """Every snapshot, the history and the series are the same, byte for byte."""
    names = [sorted(path.name for path in Path(run).glob("snapshot*")) for run in (first, second)]
    assert names[0] == names[1]
    for name in [*names[0], "history.csv"]:
        assert Path(first, name).read_bytes() == Path(second, name).read_bytes(), name


def history(run):
    return np.atleast_1d(np.genfromtxt(Path(run, "history.csv"), delimiter=",", names=True))


def energy_drift(rows):
    """The relative drift of a Lagrangian history's energy, counting gravity and the boundaries."""
    total = rows["energy"] - rows["boundary_work"]
    for name, sign in (("potential_energy", 1), ("heat_added", -1), ("source_energy", -1)):
        if name in rows.dtype.names:
            total = total + sign * rows[name]
    return np.ptp(total) / rows["energy"].max()


def summary(run):
    return json.loads(Path(run, "summary.json").read_text())


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def cli(*arguments, status=0):
    """Run the command in this process, and check its exit status."""
    out, err = io.StringIO(), io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["hydro", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as exit:
            code = exit.code
    assert code == status, err.getvalue()
    return SimpleNamespace(out=out.getvalue(), err=err.getvalue())


def launch(*arguments, **options):
    """Start the command in a process of its own."""
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        **options,
    )


def cells(**counts):
    return [f"mesh.{axis}.cells={count}" for axis, count in counts.items()]


VIOLENT = ["initial.pressure=1e-3", "initial.velocity_x=5*noise()", "initial.density=3^noise()"]
DISC = (
    "{density: 2 + sin(2*pi*z), velocity_r: -0.3, velocity_phi: r^-0.5, magnetic_field_z: 0.1 * r, "
    "tracers: {a: z < 0.2, b: 0.2 <= z < 0.6, odd: z > 0.9, d: z >= 0.6}}"
)
PARTICLES = (
    "particles={dye: {kind: tracer, count: 6000}, "
    "stars: {kind: collisionless, count: 6000, density: 0.01, dispersion: [1, 1, 1]}, "
    "sink: {kind: point_mass, mass: 0.1, position: [-0.5, 0.1, 0], accretion_radius: 0.3}}"
)
MATTER = "physics.materials.helium.equation_of_state"
# Small runs that between them use every kind of ghost, with the counts of ranks to try.
AWKWARD_CASES = {
    "gas": (["double_mach", *cells(x=31, y=26), "scheme.reconstruction=ppm"], (2, 3, 4)),
    "mhd": (["orszag_tang", *cells(x=38, y=19), *VIOLENT], (2, 3, 4)),
    "rayleigh-taylor": (["rayleigh_taylor", *cells(x=40, y=23)], (2, 3, 4)),
    "mhd in 3-D": (
        [
            "mhd_blast_3d",
            *cells(x=9, y=13, z=12),
            "mesh.x.boundary=outflow",
            "mesh.y.boundary=[wall, fixed]",
        ],
        (4,),
    ),
    "r-z diffusion": (
        [
            *(
                "z_pinch",
                *cells(r=33, z=17),
                "physics.viscosity=0.1*density",
                "physics.resistivity=0.1",
            ),
            *(
                "physics.conductivity=temperature",
                "physics.cooling=density^2",
                "mesh.r.boundary={temperature: 0.1}",
            ),
        ],
        (4,),
    ),
    "magnetised transport": (
        [
            *("orszag_tang", *cells(x=26, y=19), "mesh.y.boundary=[wall, {temperature: 0.5}]"),
            *("physics.parallel_conductivity=0.3*temperature", "physics.saturation=0.3"),
            *(
                "physics.ambipolar_diffusivity=0.02/density",
                "physics.hall_diffusivity=-0.01/density",
            ),
            "initial.density=0.2 * 2^noise()",
        ],
        (3, 4),
    ),
    "disc": (
        [
            *("keplerian_disc", "physics.equations=mhd", "parameters.c=0.3", *cells(r=21)),
            "mesh.z={range: [0, 1], cells: 18, boundary: periodic}",
            f"initial={DISC}",
            f"mesh.r.boundary={{state: {DISC}, where: z > 0.3, otherwise: fixed}}",
        ],
        (4,),
    ),
    "driven": (
        [
            *("driven_mhd_turbulence", *cells(x=9, y=13, z=12), "initial.velocity_y=gust_y"),
            "random_fields.gust={wavenumbers: [1, 4], slope: -2}",
        ],
        (2, 3, 4),
    ),
    "wind": (
        [
            *("cloud_in_wind", *cells(r=17, z=33), "physics.damping.rate=(z > 90 pc) / (3 kyr)"),
            *("initial.tracers.dye=inside", "physics.tracer_diffusivity=1e24"),
            "physics.sources={mass: inside * thin / kyr, dye: 2 * inside * thin / kyr}",
            *(
                "physics.gravity.z=-1e-6 * sin(t / Myr)",
                "initial.temperature=where(inside, 5e3 K, 3e6 K)",
            ),
        ],
        (3, 4),
    ),
    "frozen": (["zalesak", *cells(x=21, y=26), "mesh.x.boundary=diode"], (4,)),
    "poles": (
        [
            *("polar_field_loop", *cells(r=9, theta=26, phi=24), "mesh.theta.range=[0, pi]"),
            *("mesh.theta.boundary=axis", "mesh.r.spacing=log", "physics.resistivity=1e-4"),
            *(*VIOLENT[::2], "initial.tracers={a: phi < 2, b: phi >= 2}"),
        ],
        (2, 4),
    ),
    "centre": (
        [
            "torus",
            *cells(r=17, theta=8),
            "mesh.r.range=[0, 3]",
            "mesh.r.spacing=1 + r",
            "exact=null",
        ],
        (3,),
    ),
    "planet": (["planet_wake", *cells(r=21, phi=18), "parameters.mass=1e-2"], (3,)),
    "shearing box": (
        [
            "mri_turbulence",
            *cells(x=11, y=12, z=10),
            "initial.tracers.dye=y > 0",
            "physics.viscosity=1e-3",
        ],
        (2, 4),
    ),
    "refined mhd": (
        [
            *("orszag_tang", *cells(x=24, y=16), *VIOLENT, "physics.resistivity=1e-3"),
            "mesh.refinement={levels: 2, block: 8, where: 'hypot(x + 0.4 - 300*t, y) < 0.05'}",
        ],
        (2, 3, 4),
    ),
    "refined 3-D": (
        [
            *("mhd_blast_3d", *cells(x=16, y=16, z=8), "mesh.y.boundary=[wall, fixed]"),
            "mesh.refinement={levels: 2, block: 8, where: 'hypot(x + 0.4 - 50*t, y, z) < 0.05'}",
        ],
        (4,),
    ),
    "refined atmosphere": (
        [
            *("rayleigh_taylor", *cells(x=8, y=32)),
            "mesh.refinement={levels: 2, block: 8, where: abs(y - 0.1) < 0.01}",
        ],
        (3,),
    ),
    "refined tube": (
        ["sod", *cells(x=8), "time.end=1", "mesh.refinement={levels: 1, where: t > 0.05}"],
        (4,),
    ),
    "materials": (
        [
            *(
                "helium_bubble",
                *cells(x=37, y=22),
                "mesh.bodies.rod.distance=hypot(x + 0.035, y - 0.004) - 0.012",
            ),
            *("physics.materials.helium.gamma=null", f"{MATTER}.energy=2435 * temperature"),
            f"{MATTER}.pressure=1578 * density * temperature",
        ],
        (3, 4),
    ),
    "refined bodies": (["supersonic_sphere", *cells(r=24, z=36), "mesh.refinement.levels=1"], (3,)),
    "particles": (
        [
            *("polytrope_3d", *cells(x=30, y=19, z=17), "mesh.y.boundary=periodic", PARTICLES),
            *("mesh.y.range=[-1.3, 1.3]", "mesh.z.range=[-1.3, 1.3]", "mesh.z.boundary=diode"),
            *("initial.velocity_y=3", "time.end=1"),
        ],
        (2, 3, 4),
    ),
    "refined particles": (
        [
            *("magnetised_core", *cells(x=16, y=16, z=16), "mesh.refinement.levels=2", PARTICLES),
            "mesh.refinement.where=hypot(x + 1 - 20*t, y, z) < 0.1",
        ],
        (3, 4),
    ),
    "gravity in a sphere": (
        [
            *("torus", *cells(r=17, theta=12), "mesh.phi={range: [0, 2*pi], cells: 14}"),
            *("physics.self_gravity.G=0.1", "exact=null", "initial.velocity_r=0.1 * noise()"),
            "particles={dye: {kind: tracer, count: 500}}",
        ],
        (2, 4),
    ),
    "remap": (
        [
            *(
                "orszag_tang",
                *cells(x=26, y=19),
                *VIOLENT[1:],
                "scheme={method: ale}",
                "physics.viscosity=1e-3",
            ),
            *("physics.materials.stiff={gamma: 3, where: x + y > 0.2}", "physics.resistivity=1e-3"),
            *(
                "physics.gravity.y=-x",
                "mesh.y.boundary=[fixed, {pressure: 1 + x^2}]",
                "physics.cooling=density",
            ),
        ],
        (2, 3, 4),
    ),
    "remap in 3-D": (
        [
            *("mhd_blast_3d", *cells(x=9, y=13, z=12), *VIOLENT[1:], "scheme.method=ale"),
            "mesh.x.boundary=[{state: {density: 2, pressure: 1, velocity_x: 1}, where: y > 0}, "
            "diode]",
            *("mesh.y.boundary=[wall, {piston: -0.5}]", "initial.tracers.dye=z > 0"),
        ],
        (2, 4),
    ),
    "polar remap": (
        [
            *(
                "guderley",
                *cells(r=17, z=9),
                "mesh.z.range=[-pi/2, pi/2]",
                "scheme.method=ale",
                "time.end=9",
            ),
            *("initial.velocity_z=3 * noise()", "initial.velocity_phi=r", "initial.pressure=1e-2"),
        ],
        (2, 3),
    ),
    "sphere of shells": (["free_fall", *cells(r=30), "scheme.integrator=explicit"], (3,)),
    "shallow water": (
        [
            *("thacker_bowl", *cells(x=27, y=22), "physics.coriolis=1 + y", "exact=null"),
            *("physics.friction.manning=0.01", "initial.tracers.dye=x > 0.5"),
            "mesh.x.boundary=[fixed, {state: {surface: 0.4 + t}, where: y > 0, otherwise: wall}]",
        ],
        (3, 4),
    ),
    "driven liquid": (
        [
            *("taylor_green", *cells(x=22, y=19), "exact=null", "initial.tracers.dye=x > y"),
            "mesh.y.boundary=[no_slip, {wall: {velocity_x: sin(x + t)}}]",
            "mesh.z={range: [0, 3], cells: 12, boundary: wall}",
            "physics.driving={power: 1, correlation_time: 1}",
            "particles={dust: {kind: tracer, count: 300}}",
        ],
        (2, 4),
    ),
    "equilibrium": (["toroidal_pinch", *cells(r=13, phi=12, z=14)], (4,)),
    "tube": (["sod", *cells(x=50)], (3,)),
    "sphere": (["sedov", "exact=null", "physics.self_gravity.G=1"], (2,)),
    "blast": (["sedov_rz", *cells(r=30, z=31), "parameters.radius=0.2"], (2,)),
}
