"""Errors against theory, for the shipped winds, discs and shearing boxes.

Each takes a simulation from its start.
"""

import math

import numpy as np
from scipy.integrate import solve_ivp

from hydro.exact.solutions import ExactSolution
from hydro.runs.simulation import Simulation
from hydro.snapshot import Snapshot


def _last(simulation: Simulation) -> Snapshot:
    simulation.advance()
    return simulation.view()


def mass_flux(simulation: Simulation, exact: ExactSolution | None) -> float:
    """The largest in |ρvr²|. That is 1 in Parker's wind, and the `rate` in Bondi's flow."""
    last = _last(simulation)
    flux = abs(last["density"] * last["velocity_r"]) * last["r"] ** 2
    return float(abs(flux / simulation.setup.parameters.get("rate", 1) - 1).max())


def error_over_peak(simulation: Simulation, exact: ExactSolution | None) -> float:
    """The largest in density, over the highest density."""
    assert exact is not None
    (cells,) = (last := _last(simulation)).slabs()
    wanted = exact.values("density", cells, last.time)
    return float(abs(cells["density"] - wanted).max() / wanted.max())


def mass_moved(simulation: Simulation, exact: ExactSolution | None) -> float:
    """∫|ρ − ρ₀| dV over the whole mass."""
    first, last = simulation.snapshot()["density"], _last(simulation)
    return float(
        (abs(last["density"] - first) * last["volume"]).sum() / (first * last["volume"]).sum()
    )


def wake_offset(simulation: Simulation, exact: ExactSolution | None) -> float:
    """The largest distance in r, in scale heights, from the crest of a planet's wake to the curve
    φ = ∓(2/3h)(r^3/2 − (3/2) ln r − 1) of Ogilvie and Lubow (2002), from 2 to 6 of them away.
    Further in, a second arm becomes the higher (Bae and Zhu 2018).
    """
    last, height = _last(simulation), simulation.setup.parameters["h"]
    radius, density = last["r"][:, 0], last["density"]
    crest = last["phi"][0, density.argmax(axis=1)]
    curve = -np.sign(radius - 1) * (radius**1.5 - 1.5 * np.log(radius) - 1) / (1.5 * height)
    turns = (crest - curve + math.pi) % (2 * math.pi) - math.pi
    is_judged = (abs(radius - 1) > 2 * height) & (abs(radius - 1) < 6 * height)
    return float(abs(turns / (radius**1.5 - 1))[is_judged].max())


def mri_growth(simulation: Simulation, exact: ExactSolution | None) -> float:
    """In the last third of the run, against 3Ω/4 (Balbus and Hawley 1991)."""
    sizes, end = [], simulation.setup.time.end
    for time in (2 * end / 3, end):
        simulation.advance(time)
        sizes.append(simulation.view()["magnetic_field_x"].std())
    rate = 0.75 * simulation.setup.physics.given("shearing_box").omega
    return float(abs(math.log(sizes[1] / sizes[0]) / (end / 3) / rate - 1))


def epicycle_energy(simulation: Simulation, exact: ExactSolution | None) -> float:
    """The largest change in v_x² + (2Ω/κ)² δv_y², at some thirty times."""
    box, kick = simulation.setup.physics.given("shearing_box"), simulation.setup.parameters["kick"]
    errors = []
    for time in np.linspace(0, simulation.setup.time.end, 32):
        simulation.advance(time)
        excess = (now := simulation.view())["velocity_y"] - box.shear * now["x"]
        errors.append(
            abs((now["velocity_x"] ** 2 + 2 / (2 - box.q) * excess**2) / kick**2 - 1).max()
        )
    return float(max(errors))


def shearing_wave(simulation: Simulation, exact: ExactSolution | None) -> float:
    """The mean in v_x over its amplitude, against the linear equations of one wave whose k_x grows
    as qΩk_y t (Goldreich and Lynden-Bell 1965).
    """
    last, physics, numbers = (
        _last(simulation),
        simulation.setup.physics,
        simulation.setup.parameters,
    )
    box, squared, ky = (
        physics.given("shearing_box"),
        physics.given("sound_speed") ** 2,
        numbers["ky"],
    )

    def rates(time: float, wave: np.ndarray) -> list[float]:
        (density, u, v), kx = wave, numbers["kx"] - box.shear * ky * time
        along_y = -(2 - box.q) * box.omega * u - squared * ky * density
        return [kx * u + ky * v, 2 * box.omega * v - squared * kx * density, along_y]

    amplitude = solve_ivp(rates, (0, last.time), [0, 1, 0], rtol=1e-10, atol=1e-12).y[1, -1]
    phase = (numbers["kx"] - box.shear * ky * last.time) * last["x"] + ky * last["y"]
    return float(abs(last["velocity_x"] / (numbers["size"] * amplitude) - np.cos(phase)).mean())
