"""What each shipped problem must achieve. `hydro validate` and the tests both read this table."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hydro.exact.solutions import CentredSolution, ExactSolution
from hydro.experiments import (
    bodies,
    gravity,
    light,
    liquids,
    matter,
    moving,
    orbits,
    particles,
    plasmas,
    theory,
    toroidal,
    transport,
)
from hydro.experiments.check import Check, Measure, l1
from hydro.numerics.limiters import LIMITERS
from hydro.numerics.reconstruction import RECONSTRUCTIONS
from hydro.numerics.riemann import FLUXES, SPLIT_FLUX
from hydro.runs.simulation import Simulation


def _shock_radius(simulation: Simulation, exact: ExactSolution | None) -> float:
    assert isinstance(exact, CentredSolution)
    simulation.advance()
    last = simulation.view()
    radius = np.sqrt(sum(last[axis.name] ** 2 for axis in last.grid.axes))
    return float(
        abs(radius[last["density"] > 3].max(initial=0) / exact.flow.shock_radius(last.time) - 1)
    )


def _growth_rate(simulation: Simulation, exact: ExactSolution | None) -> float:
    """Against 0.4023, the incompressible rate of this smooth interface."""
    energies = []
    for time in (8, 12):
        simulation.advance(time)
        energies.append(simulation.solver.totals()["kinetic_energy"])
    return float(abs(np.log(energies[1] / energies[0]) / 8 / 0.4023 - 1))


def _energy_lost(simulation: Simulation, exact: ExactSolution | None) -> float:
    before = simulation.solver.totals()["kinetic_energy"]
    simulation.advance()
    return abs(1 - simulation.solver.totals()["kinetic_energy"] / before)


def _largest_error(within: float) -> Measure:
    """In density, relative to the exact one, up to this distance from zero on the first axis."""

    def measure(simulation: Simulation, exact: ExactSolution | None) -> float:
        assert exact is not None
        simulation.advance()
        last = simulation.view()
        (cells,) = last.slabs()
        errors = np.abs(cells["density"] / exact.values("density", cells, last.time) - 1)
        return float(errors[np.abs(cells[last.grid.axes[0].name]) < within].max())

    return measure


def _mode_amplitude(simulation: Simulation, exact: ExactSolution | None) -> float:
    """Against 0.14795, the reference of McNally, Lyra and Passy (2012) at t = 1.5: the amplitude of
    the seeded wave in v_y, weighted by exp(−4π × the distance to the nearer interface).
    """
    simulation.advance()
    last = simulation.view()
    weights = np.exp(-4 * np.pi * np.abs(np.abs(last["y"]) - 0.25))
    mode = np.average(last["velocity_y"] * np.exp(4j * np.pi * last["x"]), weights=weights)
    return float(abs(2 * abs(mode) / 0.14795 - 1))


LINEAR_RAYLEIGH_TAYLOR = {
    "mesh.x": {"range": [0, 0.5], "cells": 32, "boundary": "symmetry"},
    "mesh.y": {"range": [-1, 1], "cells": 128, "boundary": "wall"},
    "initial": {
        "density": "1.5 + 0.5 * tanh(y / 0.05)",
        "pressure": {"hydrostatic": {"value": 25, "at": 0}},
        "velocity_x": "1e-6 * sin(2*pi*x) * tanh(y / 0.08) * exp(-2*pi*hypot(y, 0.08))",
        "velocity_y": "1e-6 * cos(2*pi*x) * exp(-2*pi*hypot(y, 0.08))",
    },
    "time.end": 12,
    "output": None,
}
_SIDE = {"range": [0, 0.5 * 2**0.5], "cells": 32, "boundary": "symmetry"}
_FADING = "1e-6 * exp(-2*pi*hypot(y, 0.08))"
_LINEAR_IN_3D = LINEAR_RAYLEIGH_TAYLOR | {
    "mesh.x": _SIDE,
    "mesh.y": {"range": [-0.625, 0.625], "cells": 80, "boundary": "wall"},
    "mesh.z": _SIDE,
    "initial.pressure.hydrostatic.value": 2.5,
    "initial.velocity_x": f"{_FADING} * sin(2^0.5*pi*x) * cos(2^0.5*pi*z) * tanh(y / 0.08) / 2^0.5",
    "initial.velocity_y": f"{_FADING} * cos(2^0.5*pi*x) * cos(2^0.5*pi*z)",
    "initial.velocity_z": f"{_FADING} * cos(2^0.5*pi*x) * sin(2^0.5*pi*z) * tanh(y / 0.08) / 2^0.5",
}
"""The same wavenumber, shared between two axes. Slower sound saves steps."""
_MOVING, _ALE = {"scheme.method": "lagrangian"}, {"scheme.method": "ale"}
_INCOMPRESSIBLE = {"physics.equations": "incompressible", "initial.pressure": None}
_PPM = {"scheme.reconstruction": "ppm"}
PEER_SCHEMES: list[dict[str, Any]] = [{}, _PPM, _PPM | {"scheme.characteristic": True}]

# The errors of Athena++ with PLM, PPM, and PPM on characteristics, on the same cells.
_PEER = {
    "sod": (1.63e-3, 1.34e-3, 1.37e-3),
    "lax": (7.59e-3, 4.65e-3, 4.62e-3),
    "two_rarefactions": (3.87e-3, 4.33e-3, 4.33e-3),
    "strong_shock": (5.59e-2, 3.35e-2, 3.35e-2),
    "leblanc": (1.96e-3, 2.02e-3, 2.06e-3),
    "sound_wave": (6.37e-3, 1.60e-5, 1.60e-5),
}

_PEER_IN_HYDROGEN = 3.29e-10, 4.88e-9, 1.88e-7, 3.84e-7, 3.76e-7, 2.92e-7
"""With PLM, as its own tests run them."""

# A field, the size of its signal, and the share of that which the error may reach.
_SIGNALS = {
    "isentropic_vortex": ("density", 0.5, 1e-3),
    "fast_wave": ("density", 1e-6, 0.015),
    "slow_wave": ("density", 1e-6, 0.01),
    "alfven_wave": ("magnetic_field_z", 1e-6, 0.01),
    "circular_alfven_wave": ("magnetic_field_z", 0.1, 0.01),
    "atmosphere": ("velocity_x", 1, 1e-12),
    "noh": ("density", 64, 0.01),
    "jeans": ("density", 2.68e-4, 0.01),
    "piston": ("density", 4, 0.02),
    "saltzman": ("density", 4, 0.05),
    "kidder": ("density", 12, 1e-3),
    "two_gamma_tube": ("density", 1, 2.5e-3),
    "shear_wave_decay": ("velocity_y", 1e-3, 1e-3),
    "thermal_wave_decay": ("density", 1e-5, 1e-3),
    "magnetic_wave_decay": ("magnetic_field_y", 0.5, 1e-3),
    "heat_wave": ("pressure", 0.3, 0.01),
    "standing_magnetosonic_wave": ("velocity_x", 1e-4, 0.01),
    "pulsating_star": ("velocity_r", 1e-3, 0.03),
    "polytrope": ("density", 1, 1e-3),
    "free_fall": ("density", 64, 0.03),
    "zalesak": ("dye", 0.0582, 0.3),
}
_BOTH_METHODS = (
    "fast_wave",
    "slow_wave",
    "alfven_wave",
    "noh",
    "thermal_wave_decay",
    "magnetic_wave_decay",
    "heat_wave",
)


def _checks() -> Iterator[Check]:
    for problem, errors in _PEER.items():
        error = l1(scale=1e-6 if problem == "sound_wave" else 1)
        for scheme, required in zip(PEER_SCHEMES, errors, strict=True):
            yield Check(problem, *error, required, scheme)
        yield Check(problem, *error, 2.5e-3 if problem == "sod" else 2 * errors[0], _MOVING)
        if problem != "sound_wave":
            yield Check(problem, *error, errors[1], {"scheme.integrator": "traced"})
    yield Check("sod", *l1(), 0.6 * _PEER["sod"][1], _PPM | {"scheme.sharp_contacts": True})
    yield Check("circular_alfven_wave", *l1("magnetic_field_z", 0.1), 1e-6, {"scheme.order": 4})
    lost = "share of the kinetic energy that is lost", _energy_lost
    yield Check("gresho", *lost, 0.05)
    yield Check("gresho", *lost, 0.02, _PPM | {"parameters.mach": 0.01}, is_quick=False)
    gas_fluxes = [name for name, row in FLUXES.items() if "euler" in row.equations]
    adaptive = {"mesh.x.cells": 64, "mesh.refinement": {"levels": 3, "block": 8}}
    yield Check("sod", *l1(), _PEER["sod"][0], adaptive)
    for flux in (*gas_fluxes, SPLIT_FLUX):
        for name in RECONSTRUCTIONS:
            for limiter in LIMITERS if name == "muscl" else [None]:
                scheme = {
                    "scheme.reconstruction": name,
                    "scheme.limiter": limiter,
                    "scheme.flux": flux,
                }
                scheme = {key: value for key, value in scheme.items() if value}
                yield Check("sod", *l1(), 2e-2 if name == "constant" else 5e-3, scheme)
    for problem, (name, scale, share) in _SIGNALS.items():
        for scheme in [{}] + [_MOVING] * (problem in _BOTH_METHODS):
            yield Check(problem, *l1(name, scale), share, scheme)
    radius = "relative error in the shock's radius", _shock_radius
    yield Check("sedov", *radius, 0.015)
    yield Check("sedov", *radius, 0.02, _MOVING)
    yield Check("sedov_rz", *radius, 0.02)
    yield Check("sedov_3d", *radius, 0.03, is_quick=False)
    yield Check("refined_sedov_3d", *radius, 0.02, is_quick=False)
    for scheme in PEER_SCHEMES[:2]:
        worst = "largest relative error in density"
        yield Check("keplerian_disc", worst, _largest_error(np.inf), 0.01, scheme)
        yield Check(
            "isothermal_collision", f"{worst}, in the slab", _largest_error(0.45), 0.03, scheme
        )
    amplitude = "relative error in the mode's amplitude", _mode_amplitude
    yield Check("mcnally_kelvin_helmholtz", *amplitude, 0.01)
    rate = "relative error in the linear growth rate", _growth_rate
    yield Check("rayleigh_taylor", *rate, 0.03, LINEAR_RAYLEIGH_TAYLOR)
    yield Check("rayleigh_taylor", *rate, 0.05, LINEAR_RAYLEIGH_TAYLOR | _MOVING)
    yield from _with_terms()
    yield from _in_orbit()
    yield from _of_real_matter()
    yield from _round_bodies()
    yield from _with_transport()
    yield from _under_own_gravity()
    yield from _of_particles()
    yield from _on_moving_mesh()
    yield from _with_light()
    rate_alone = "relative error in the incompressible growth rate", _growth_rate
    yield Check("rayleigh_taylor", *rate_alone, 0.02, LINEAR_RAYLEIGH_TAYLOR | _INCOMPRESSIBLE)
    yield from liquids.checks()
    yield from toroidal.checks()
    yield from plasmas.checks()


def _on_moving_mesh() -> Iterator[Check]:
    rolling: dict[str, dict[str, Any]] = {
        "triple_point": {"time.end": 5},
        "rayleigh_taylor": {},
        "helium_bubble": {},
        "orszag_tang": {},
    }
    for problem, overrides in rolling.items():
        is_quick = problem == "triple_point"
        energy = "relative error in the energy", moving.energy_balance
        yield Check(problem, *energy, 1e-12, overrides | _ALE, is_quick)
        steps = "the Eulerian step over its own, at worst", moving.step_ratio
        yield Check(problem, *steps, 10, overrides | _ALE, is_quick)
    heights = (
        "relative difference in bubble and spike from the Eulerian run",
        moving.bubble_and_spike,
    )
    # With no viscosity the shortest ripples grow fastest, so the heights have no limit to agree on.
    viscous = {"physics.viscosity": 5e-5, "mesh.x.cells": 64, "mesh.y.cells": 192}
    yield Check("rayleigh_taylor", *heights, 0.05, viscous | _ALE, is_quick=False)
    one_cell = "where(max(x, y, z) < 0.03, (gamma - 1) * energy / 0.06^3, 1e-6)"
    sedov = {f"mesh.{axis}.cells": 40 for axis in "xyz"} | {"initial.pressure": one_cell}
    radius = "relative error in the shock's radius", _shock_radius
    yield Check("sedov_3d", *radius, 0.02, sedov | _MOVING, is_quick=False)
    rate = "relative error in the linear growth rate, in 3-D", _growth_rate
    yield Check("rayleigh_taylor", *rate, 0.05, _LINEAR_IN_3D | _MOVING, is_quick=False)
    even = {"parameters.ripple": 0, "mesh.z.cells": 24, "time.end": 1}
    yield Check("imploding_shell", "spread of the radii, at a tenth", moving.roundness, 1e-10, even)
    yield Check("guderley", "relative error in the exponent", moving.guderley_exponent, 0.01)


def _with_light() -> Iterator[Check]:
    for scheme in ({}, _MOVING):
        wave = "largest relative error in the energies", light.marshak_error
        yield Check("marshak_wave", *wave, 0.02, scheme)
        shock = "largest relative error in the temperatures", light.radiative_shock_error
        yield Check("lowrie_edwards", *shock, 0.01, scheme, is_quick=False)
    yield Check("laser_ablation", "error in the power of the intensity", light.ablation_power, 0.05)
    energy = "relative error in the energy", moving.energy_balance
    yield Check("laser_shell", *energy, 1e-8)
    yield Check("laser_shell_rz", *energy, 1e-8, is_quick=False)
    same = "relative difference in the yield from 1-D, with no ripple", light.against_line
    yield Check("laser_shell_rz", *same, 0.03, {"parameters.ripple": 0}, is_quick=False)
    kept = "yield over that with no ripple", light.yield_kept
    yield Check("laser_shell_rz", *kept, 0.95, is_quick=False)


def _under_own_gravity() -> Iterator[Check]:
    yield Check("gaussian_pair", *l1("potential", 6.6), 1e-4)
    for shape, e in (("spheroid", 0.9), ("sphere", 1e-3)):
        worst = f"largest relative error in the {shape}'s potential", gravity.spheroid_potential
        yield Check("maclaurin", *worst, 0.005, {"parameters.e": e})
    for speed in (0, 0.2):
        change = f"relative change in the central density, at speed {speed}"
        moving = {"parameters.speed": speed}
        yield Check("polytrope_3d", change, gravity.central_density, 0.02, moving, False)
    for problem in ("evrard", "refined_evrard"):
        peaks = "relative error in the peaks of kinetic and thermal energy", gravity.evrard_peaks
        yield Check(problem, *peaks, 0.05, is_quick=False)
        energy = "relative change in the total energy", gravity.evrard_energy
        yield Check(problem, *energy, 0.01, is_quick=False)
    divergence = "div B, until a sink has formed", gravity.after_collapse("max_div_b")
    yield Check("magnetised_core", *divergence, 1e-12, is_quick=False)


def _of_particles() -> Iterator[Check]:
    yield Check("binary", "relative change in its energy", particles.orbital_energy, 1e-8)
    yield Check("tracers_in_vortex", "mean error in their places", particles.tracer_offset, 0.01)
    for problem, quantity, measure, required in (
        ("planet_torque", "relative error in the torque", particles.planet_torque, 0.15),
        ("bondi_sink", "relative error in the accretion rate", particles.bondi_rate, 0.1),
        ("plummer", "relative change in the half-mass radius", particles.half_mass_radius, 0.03),
        ("stellar_bar", "the bar's first strength over its last", particles.lack_of_bar, 0.005),
    ):
        yield Check(problem, quantity, measure, required, is_quick=False)


def _with_transport() -> Iterator[Check]:
    fall = "fall below the lowest temperature", transport.undershoot
    yield Check("hot_patch", *fall, 1e-14, {"mesh.x.cells": 64, "mesh.y.cells": 64})
    ring = "L2 error in temperature", transport.ring_error
    yield Check("hot_patch", *ring, 0.0264, is_quick=False)
    growth = "relative error in the growth rate", transport.magnetothermal_growth
    yield Check("magnetothermal_instability", *growth, 0.02, is_quick=False)
    frequency = "relative error in the frequency", transport.whistler_frequency
    yield Check("whistler_wave", *frequency, 0.02)
    damping = "relative error in the damping rate", transport.ambipolar_damping
    yield Check("ambipolar_damping", *damping, 0.02)
    profile = "largest relative error in the profile", transport.c_shock_profile
    yield Check("c_shock", *profile, 0.02, is_quick=False)


def _of_real_matter() -> Iterator[Check]:
    for scheme in ({}, _MOVING):
        pressure = "relative error in the pressure at the contact", matter.star_pressure
        yield Check("water_air_tube", *pressure, 0.02, scheme)
        velocity = "relative error in the contact's speed", matter.star_velocity
        yield Check("water_air_tube", *velocity, 0.005, scheme)
    speeds = "largest relative error in five speeds", matter.bubble_error
    yield Check("helium_bubble", *speeds, 0.08, is_quick=False)
    cases = zip(matter.IONISATION_TUBES, _PEER_IN_HYDROGEN, strict=True)
    for n, (case, required) in enumerate(cases, 1):
        quantity, measure = l1()
        yield Check(
            "ionisation_tube", f"{quantity}, tube {n}", measure, required, case | _PPM, n == 2
        )


def _round_bodies() -> Iterator[Check]:
    stem = "the Mach stem's distance from the step's face", bodies.mach_stem_offset
    yield Check("forward_step", *stem, 0.03, is_quick=False)
    yield Check("wedge", "error in the shock's angle, in degrees", bodies.wedge_angle, 0.5)
    yield Check(
        "wedge", "largest relative error in the pressure on it", bodies.wedge_pressure, 0.02
    )
    nose = "relative error in the stagnation pressure", bodies.stagnation_pressure
    yield Check("supersonic_sphere", *nose, 0.02, is_quick=False)
    shedding = "relative error in the Strouhal number", bodies.strouhal_number
    yield Check("vortex_street", *shedding, 0.05, is_quick=False)


def _in_orbit() -> Iterator[Check]:
    for problem in ("parker_wind", "bondi_accretion"):
        yield Check(problem, "largest relative error in the mass flux", orbits.mass_flux, 0.005)
    worst = "largest relative error in density", _largest_error(np.inf)
    yield Check("stratified_disc", *worst, 0.01, is_quick=False)
    over_peak = "largest error in density / the peak", orbits.error_over_peak
    yield Check("viscous_ring", *over_peak, 0.02)
    yield Check("torus", "L1 error in density / the mean", orbits.mass_moved, 0.02, is_quick=False)
    offset = "the wake's offset in scale heights", orbits.wake_offset
    yield Check("planet_wake", *offset, 0.5, is_quick=False)
    growth = "relative error in the growth rate", orbits.mri_growth
    yield Check("magnetorotational_instability", *growth, 0.02)
    energy = "relative change in its energy", orbits.epicycle_energy
    yield Check("epicycle", *energy, 1e-6, is_quick=False)
    for scheme in ({}, {"scheme.orbital_advection": False}):
        wave = "L1 error in velocity_x / its amplitude", orbits.shearing_wave
        yield Check("shearing_wave", *wave, 0.02, scheme)


def _with_terms() -> Iterator[Check]:
    for scheme in ({}, _MOVING):
        radius = "relative error in the shock's radius", theory.remnant_radius
        yield Check("supernova_remnant", *radius, 0.02, scheme)
        shell = "share of the swept-up mass outside the shell", theory.share_outside_shell
        yield Check("supernova_remnant", *shell, 0.2, scheme, is_quick=False)
        growth = "relative error in the growth rate", theory.thermal_growth
        yield Check("thermal_instability", *growth, 0.03, scheme)
        speed = "relative error in the front's speed", theory.detonation_speed
        yield Check("detonation", *speed, 0.01, scheme, is_quick=not scheme)
    length = "relative error in the cooling length", theory.cooling_length
    yield Check("radiative_shock", *length, 0.03)
    yield Check(
        "starburst_wind", "largest relative error, off the edge", theory.starburst_wind, 0.02
    )
    power = "relative error in the injected power", theory.injected_power
    for problem in ("driven_turbulence", "driven_mhd_turbulence"):
        yield Check(problem, *power, 0.01, {"time.max_step": 1e-4}, is_quick=False)


CHECKS = sorted(_checks(), key=lambda check: check.problem)
