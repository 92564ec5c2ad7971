"""The setup language of version 0.1.0, which every later version must keep.

The names are written out here on purpose. Add to them, but never change or remove one.
"""

import math
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml
from support import cli, history

import hydro
from hydro.config.schema import to_yaml
from hydro.config.setup import load_setup

# Between them these have every key and every form of boundary. Each comes with the columns that
# its history has besides `COLUMNS`.
SETUPS = {
    """
    name: every_output
    description: Gas in a box
    parameters: {ratio: 2.0, top: 3 * ratio}
    physics: {equations: euler, gamma: 1.5, gravity: {x: -0.1, y: -0.2, z: -0.3}}
    mesh:
      geometry: cartesian
      x: {range: [0, 1], cells: 4, boundary: [fixed, outflow]}
      y: {range: [0, top], cells: 3, boundary: [wall, symmetry]}
      z: {range: [-1, 1], cells: 2, boundary: periodic}
    initial: {density: ratio + x, pressure: 1, velocity_x: 0.1, velocity_y: 0.2, velocity_z: 0.3}
    scheme: {method: eulerian, reconstruction: muscl, limiter: mc, characteristic: false,
      flux: hllc, integrator: hancock, density_floor: 0.001, pressure_floor: 0.002}
    time: {end: 1, cfl: 0.5, max_step: 0.01}
    output:
      {every: 0.5, history_every: 3, checkpoint_every: 0.25, checkpoint_wall_time: 60,
      checkpoints_kept: 2, history: {a: {integral: density}, b: {min: x + t}, c: {max: temperature}}
      }
    exact: {density: ratio + x - t, velocity_x: 0.1}
    """: "momentum_x momentum_y momentum_z potential_energy a b c",
    """
    physics: {gravity: {y: -1}}
    mesh:
      x:
        range: [0, 1]
        cells: 4
        boundary:
          - state: {density: 2, pressure: 1 + t, velocity_x: 1, tracers: {dye: 1}}
            where: y < 0.5
            otherwise: {state: {density: 1, pressure: 1}, where: y < 0.8, otherwise: wall}
          - state: {density: 1, pressure: 1}
      y: {range: [0, 1], cells: 4, boundary: wall}
    initial: {density: 1, pressure: {hydrostatic: {value: 1, at: 1}}, tracers: {dye: x, ink: y}}
    """: "mass_dye mass_ink potential_energy",
    """
    physics: {equations: mhd, viscosity: 0.01 * density, conductivity: 0.01 * temperature,
      resistivity: 0.01, heating: r + t, cooling: density * temperature}
    mesh:
      geometry: cylindrical
      r: {range: [0, 1], cells: 4, boundary: [axis, no_slip]}
      z: {range: [0, 1], cells: 4, boundary: [{temperature: 2}, {temperature: 1, no_slip: true}]}
    initial: {density: 1, pressure: 1, velocity_r: 0.1 * r, velocity_z: 0.1, velocity_phi: r,
      magnetic_field_r: 0, magnetic_field_z: 0.1, magnetic_field_phi: r,
      vector_potential_r: r * z, vector_potential_z: r^2, vector_potential_phi: r}
    scheme: {flux: hlld, diffusion: rkl2}
    """: "momentum_r momentum_z momentum_phi angular_momentum magnetic_energy max_div_b heat_added",
    """
    physics: {equations: mhd}
    mesh: {x: {range: [0, 1], cells: 8, boundary: wall}}
    initial: {density: 1, pressure: 1, magnetic_field_x: 1, magnetic_field_y: 2,
      magnetic_field_z: 3, vector_potential_x: 1, vector_potential_y: x, vector_potential_z: x}
    scheme: {dual_energy: 0.001, max_alfven_speed: 10}
    """: "magnetic_energy max_div_b",
    """
    physics: {sound_speed: 2, self_gravity: {G: 3}}
    mesh: {x: {range: [0, 1], cells: 8, boundary: periodic}}
    initial: {density: 2 + sin(2*pi*x)}
    """: "potential_energy",
    """
    physics: {equations: mhd, gravity: {y: -1}, materials: {stiff: {gamma: 3, where: x > 0.5}}}
    mesh:
      x: {range: [0, 1], cells: 4, boundary: [{piston: 0.1 * t}, {pressure: 1 + t}]}
      y: {range: [0, 1], cells: 4, boundary: [no_slip, {state: {density: 1, pressure: 1}}]}
      distortion: {x: x + 0.01 * sin(pi*x), y: y + 0.01 * sin(pi*y)}
    initial: {density: 1, pressure: 1, magnetic_field_z: 0.1}
    scheme: {method: lagrangian, integrator: explicit, viscosity: limited, linear_viscosity: 0.4,
      quadratic_viscosity: 1.5, hourglass: 0.2, magnetic_dissipation: 0.3}
    """: "angular_momentum boundary_work potential_energy magnetic_remainder max_div_b",
    """
    physics: {equations: mhd, two_temperature: {relaxation_time: 0.1 * ion_temperature},
      conductivity: 0.01 * electron_temperature}
    mesh:
      geometry: cylindrical
      r: {range: [0.5, 1], cells: 4, boundary: [{temperature: 1}, {vacuum: {current: 1 + t}}]}
    initial: {density: 1, pressure: 1, electron_temperature: 0.5}
    scheme: {method: lagrangian, integrator: implicit, time_weight: 0.7}
    """: "heat_added radius current",
    """
    physics: {equations: mhd}
    mesh:
      geometry: cylindrical
      r:
        range: [0.5, 1]
        cells: 4
        boundary:
          - fixed
          - vacuum:
              circuit: {capacitance: 2, voltage: 4, inductance: 1, resistance: 3, wall_radius: 5}
    initial: {density: 1, pressure: 1}
    scheme: {method: lagrangian, integrator: implicit}
    """: "radius current voltage circuit_energy circuit_heat",
    """
    physics: {self_gravity: {G: 1}, radiation: {a: 5, c: 100, opacity: 1e4 * density}}
    mesh: {geometry: spherical, r: {range: [0, 1], cells: 4, boundary: [axis, outflow]}}
    initial: {density: 1, pressure: 2, velocity_r: 0.1 * r}
    scheme: {method: lagrangian}
    """: "momentum_r potential_energy heat_added boundary_work",
}
COLUMNS = """time step dt mass energy kinetic_energy internal_energy fallback_cells floored_cells
    floor_mass floor_energy dual_energy_cells dual_energy_added"""

# Each choice, followed by its synonyms. Other overrides of `sod` that it needs come before the key.
CHOICES = {
    "physics.equations": "euler hydro hd gas, mhd",
    "scheme.method": "eulerian, lagrangian lagrange, lax, lax_wendroff, maccormack",
    "scheme.reconstruction": """constant pcm donor_cell first_order piecewise_constant,
        muscl plm linear piecewise_linear, ppm parabolic piecewise_parabolic,
        weno5 weno weno_z weno5_z""",
    "scheme.limiter": "minmod, van_leer, superbee, mc monotonized_central monotonised_central",
    "scheme.flux": """godunov exact, rusanov llf local_lax_friedrichs, hlle hll, hllc,
        lax_friedrichs lf""",
    "physics.equations=mhd scheme.flux": "hlld, hlle, rusanov, lax_friedrichs",
    "scheme.integrator": "hancock muscl_hancock, rk2 ssp_rk2 heun, rk3 ssp_rk3",
    "scheme.method=lagrangian scheme.integrator": "explicit, implicit",
    "scheme.method=lagrangian scheme.viscosity": """limited, acoustic, none,
        von_neumann_richtmyer von_neumann vnr quadratic""",
    "physics.viscosity=1 scheme.diffusion": "rkl2, explicit",
    "mesh.x.boundary": """wall reflecting reflective reflect solid, periodic, symmetry, fixed,
        outflow transmissive zero_gradient open""",
    "exact": "riemann, sedov, noh",
}
DEFAULTS = """
    physics: {equations: euler, gamma: 1.4}
    mesh: {geometry: cartesian, x: {boundary: outflow}}
    scheme: {method: eulerian, reconstruction: muscl, limiter: mc, characteristic: false,
      flux: hllc, integrator: hancock}
    time: {cfl: 0.8}
    output: {history_every: 10, checkpoint_wall_time: 900, checkpoints_kept: 3}
"""
LEAST = {
    "mesh": {"x": {"range": [0, 1], "cells": 4}},
    "initial": {"density": 1, "pressure": 1},
    "time": {"end": 1},
}

# Formulas, with their values in the first cell of `LEAST`, where x = 1/8.
X = 1 / 8
FUNCTIONS = "sqrt cbrt exp log log2 log10 erf erfc sin cos tan sinh cosh tanh"
FORMULAS = {
    **{f"{name}(x)": getattr(math, name)(X) for name in FUNCTIONS.split()},
    **{
        f"{prefix}{name}({shift} + x)": getattr(math, f"a{name}")(shift + X)
        for name, shift in {"sin": 0, "cos": 0, "tan": 0, "sinh": 0, "cosh": 1, "tanh": 0}.items()
        for prefix in ("a", "arc")
    },
    **{"ln(x)": math.log(X), "j0(8*x)": 0.7651976866, "j1(8*x)": 0.4400505857},
    **{"abs(-x)": X, "sign(-x)": -1, "floor(-x)": -1, "ceil(x)": 1, "pow(x, 2)": X**2},
    **{"mod(-x, 1)": 1 - X, "min(3, x, 2)": X, "maximum(x, 2)": 2, "max(x, 3, 2)": 3},
    **{"minimum(x, 2)": X, "hypot(3, 4)": 5, "hypot(1, 2, 2)": 3, "where(x > 1, 2, 3)": 3},
    **{"atan2(x, -1)": math.atan2(X, -1), "arctan2(x, -1)": math.atan2(X, -1)},
    **{"+1 - 2 * 3 / 4": -0.5, "7 % 4": 3, "-2^2": -4, "2**3^2": 512, "gamma * pi": 1.4 * math.pi},
    **{"x < x": 0, "x <= x": 1, "x > x": 0, "x >= x": 1, "x == x": 1, "x != x": 0, "0 < x < 1": 1},
    **{"x and 0": 0, "x or 0": 1, "not x": 0, "SQRT(4) × π": 2 * math.pi, "−1 ≤ x": 1},
    **{"1e-3": 0.001, "1E5": 100_000, "1d-3": 0.001, "0100": 100, ".5": 0.5},
}


def loaded(setup, *overrides):
    """What `hydro check` would print, without the kernels that it would compile."""
    return yaml.safe_load(to_yaml(load_setup(setup, overrides)))


def assert_within(given, saved, key="setup"):
    if isinstance(given, dict):
        for name, value in given.items():
            assert_within(value, saved[name], f"{key}.{name}")
    elif isinstance(given, list):
        for number, (value, kept) in enumerate(zip(given, saved, strict=True)):
            assert_within(value, kept, f"{key}.{number}")
    else:
        assert saved == given, key


@pytest.mark.parametrize("text", SETUPS, ids=range(len(SETUPS)))
def test_keys_are_kept_and_a_step_is_taken(text):
    setup = {"time": {"end": 1, "max_step": 0.01}} | yaml.safe_load(text)
    Path("setup.yaml").write_text(yaml.safe_dump(setup))
    cli("run", "setup.yaml", "-o", "run", "--max-steps", 1, "--no-plot")
    assert_within(setup, yaml.safe_load(Path("run/setup.yaml").read_text()))
    rows = history("run")
    assert {*COLUMNS.split(), *SETUPS[text].split()} <= set(rows.dtype.names)
    assert list(rows["step"]) == [0, 1] and 0 < rows["time"][1] <= 0.01
    assert np.isfinite(rows.tolist()).all()


@pytest.mark.parametrize("keys", CHOICES)
def test_choices_and_their_synonyms(keys):
    *others, key = keys.split()
    for name, *synonyms in map(str.split, CHOICES[keys].split(",")):
        for spelling in (name, *synonyms, name.upper().replace("_", "-"), name.replace("_", " ")):
            found = loaded(LEAST, *others, f"{key}={spelling}")
            for part in key.split("."):
                found = found[part]
            assert found == name, spelling


def test_defaults():
    assert_within(yaml.safe_load(DEFAULTS), loaded(LEAST))
    assert loaded(LEAST, "physics.equations=mhd")["scheme"]["flux"] == "hlld"


def test_spellings_of_keys_flags_and_spans():
    spelled = ["initial={rho: 2, Pressure: 3}", "Time.Max-Step=5/2", "mesh.x.range.1=2"]
    spelled += ["output.history={a: {minimum: rho}, b: {maximum: x}}", "mesh.x.boundary.0=wall"]
    found = loaded("sod", *spelled, "exact=null", "mesh.x.cells=256.0")
    assert found["initial"] == {"density": 2, "pressure": 3} and "exact" not in found
    assert found["output"]["history"] == {"a": {"min": "rho"}, "b": {"max": "x"}}
    mesh = {"range": [0, 2], "cells": 256, "boundary": ["wall", "outflow"]}
    assert_within({"mesh": {"x": mesh}, "time": {"max_step": 2.5}}, found)
    for number, word in enumerate(["false", "true", "no", "yes", "off", "on"]):
        scheme = loaded(LEAST, f"scheme.characteristics={word}")["scheme"]
        assert scheme["characteristic"] is bool(number % 2)
    spans = {"45": 45, "45s": 45, "15m": 900, "1h30m": 5400, "2d": 172_800, "01:30:00": 5400}
    for text, seconds in (spans | {"1-00:00:01": 86_401, "2 hours": 7200}).items():
        output = loaded(LEAST, f"output.checkpoint_wall_time={text}")["output"]
        assert output["checkpoint_wall_time"] == seconds


def test_options_in_their_other_settings():
    classic = loaded(LEAST, "scheme={method: maccormack, quadratic_viscosity: 2}")
    assert classic["scheme"] == {"method": "maccormack", "quadratic_viscosity": 2}
    column = {"density": {"hydrostatic": {"value": 2, "at": 0}}}
    isothermal = LEAST | {"physics": {"sound_speed": 1, "gravity": {"x": -1}}, "initial": column}
    assert loaded(isothermal)["initial"] == column


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_encodings_anchors_and_merges(encoding):
    lines = ["mesh:  # Ångström", "  x: &axis {range: [0, 1], cells: '4'}"]
    lines += ["  y: {<<: *axis, cells: 2}", "initial: {density: 1, pressure: 1}", "time: {end: 1}"]
    Path("box.yaml").write_bytes("\r\n".join(lines).encode(encoding))
    wanted = {"name": "box", "mesh": {"x": {"cells": 4}, "y": {"range": [0, 1], "cells": 2}}}
    assert_within(wanted, loaded("box.yaml"))


def start(name, value):
    setup = LEAST | {"initial": LEAST["initial"] | {name: value}}
    return hydro.Simulation(setup).snapshot()[name]


def test_formulas():
    found = {text: start("velocity_y", text)[0] for text in FORMULAS}
    assert found == pytest.approx(FORMULAS, rel=1e-9)


def test_noise_keeps_its_numbers():
    assert start("velocity_y", "noise()")[:2] == pytest.approx([-0.743089497, -0.629455345])
    assert start("velocity_y", "noise(7)")[:2] == pytest.approx([0.951936454, 0.561457703])


def test_initial_fields_from_arrays_functions_and_files():
    wanted = np.array([1.125, 1.375, 1.625, 1.875])
    np.save("a.npy", wanted)
    with h5py.File("a.h5", "w") as file:
        file["gas/mine"] = wanted
    Path("a.csv").write_text("x [cm];rho;pressure\n0;1;3,5\n1;2;3,5\n")
    hydro.run(LEAST, {"initial.density": wanted}, output="run", plot=False)
    files = [{"file": name} for name in ("a.npy", "a.csv", "run/snapshot_00000.h5", "run")]
    for given in (wanted, lambda x: 1 + x, {"file": "a.h5", "field": "gas/mine"}, *files):
        assert start("density", given) == pytest.approx(wanted), given
    whole = hydro.Simulation(LEAST | {"initial": {"file": "a.csv", "density": 7}}).snapshot()
    assert whole["pressure"] == pytest.approx(3.5) and whole["density"] == pytest.approx(7)
