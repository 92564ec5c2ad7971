"""Errors against theory, for the shipped problems with cooling, sources and driving.

Each takes a simulation from its start.
"""

import math

import numpy as np

from hydro.exact.sedov import Sedov
from hydro.exact.solutions import ExactSolution
from hydro.runs.simulation import Simulation


def _crossing(places: np.ndarray, values: np.ndarray, level: float) -> float:
    """The last place at which the values pass a level."""
    n = np.flatnonzero(np.diff(values > level))[-1]
    return float(
        places[n] + (places[n + 1] - places[n]) * (level - values[n]) / (values[n + 1] - values[n])
    )


def remnant_radius(simulation: Simulation, exact: ExactSolution | None) -> float:
    """Against Sedov's, at the first output, before cooling matters."""
    simulation.advance(simulation.next_output)
    last, numbers = simulation.view(), simulation.setup.parameters
    blast = Sedov(3, last.gamma, numbers["ambient"], 0.0, numbers["blast"])
    radius = _crossing(last["r"], last["density"], 2.5 * numbers["ambient"])
    return abs(radius / blast.shock_radius(last.time) - 1)


def share_outside_shell(simulation: Simulation, exact: ExactSolution | None) -> float:
    """Of the mass that a remnant has swept up, what is not dense and cold in the end."""
    simulation.advance()
    last, ambient = simulation.view(), simulation.setup.parameters["ambient"]
    mass, is_swept = last["density"] * last["volume"], abs(last["density"] / ambient - 1) > 0.01
    is_shell = (last["density"] > 10 * ambient) & (last["temperature"] < 2e4)
    return float(1 - mass[is_shell].sum() / mass[is_swept].sum())


def cooling_length(simulation: Simulation, exact: ExactSolution | None) -> float:
    """From the shock to where the gas is twice as warm as its floor, against the steady flow of
    mass m and momentum P, in which m d(u²/2 + γT/(γ − 1))/dx = −cooling.
    """
    physics, lengths = simulation.setup.physics, []
    cold, gamma = physics.given("temperature_floor"), physics.index
    for share in np.linspace(0.6, 1, 40):  # the layer swings a little as it crosses cells
        simulation.advance(share * simulation.setup.time.end)
        x, temperature = (last := simulation.view())["x"], last["pressure"] / last["density"]
        lengths.append(
            _crossing(x, last["density"], 2) - _crossing(x[::-1], temperature[::-1], 2 * cold)
        )
    speed = 0.5 + math.sqrt(0.25 + cold)  # in the frame of the shock, which leaves the wall
    shocked = ((gamma - 1) * speed + 2 * gamma * cold / speed) / (gamma + 1)
    u = np.geomspace(shocked, cold / speed, 20_000)
    temperature = (cold / speed + speed - u) * u
    u, temperature = u[temperature > 2 * cold], temperature[temperature > 2 * cold]
    losses = physics.given("cooling")({"density": speed / u, "temperature": temperature})
    falls = -speed * np.diff(u * u / 2 + gamma / (gamma - 1) * temperature)
    return float(abs(np.mean(lengths) / (2 * falls / (losses[1:] + losses[:-1])).sum() - 1))


def thermal_growth(simulation: Simulation, exact: ExactSolution | None) -> float:
    """Against the real root of Field's (1965) cubic, for heating ρ and cooling ρ² √T."""
    physics, k, sizes = simulation.setup.physics, 2 * math.pi, []
    for share in (0.5, 1):
        simulation.advance(share * simulation.setup.time.end)
        sizes.append(np.std(simulation.view()["density"]))
    gamma, loss = physics.index, 0.5 + k * k * float(physics.given("conductivity")())
    rate = np.roots(
        [1, (gamma - 1) * loss, gamma * k * k, (gamma - 1) * (loss - 1) * k * k]
    ).real.max()
    return float(abs(2 * np.log(sizes[1] / sizes[0]) / simulation.time / rate - 1))


def starburst_wind(simulation: Simulation, exact: ExactSolution | None) -> float:
    """The largest in density, speed and pressure, against Chevalier and Clegg (1985), but within 2%
    of the starburst's edge. There the gradients are infinite.
    """
    simulation.advance()
    last, numbers = simulation.view(), simulation.setup.parameters
    gamma, radius, slow, fast = (
        last.gamma,
        last["r"],
        np.geomspace(1e-4, 1, 20_000),
        np.geomspace(1, 100, 20_000),
    )
    mach = np.r_[slow, fast]
    heat = (gamma - 1 + 2 / mach**2) / (gamma + 1)
    inside = ((3 * gamma + mach**-2) / (3 * gamma + 1)) ** -(3 * gamma + 1) * heat ** (
        (gamma + 1) / 2
    )
    outside = mach * heat ** ((gamma + 1) / 4)
    places = np.where(mach < 1, inside ** (1 / (5 * gamma + 1)), outside ** (1 / (gamma - 1)))
    mach = np.interp(radius / numbers["size"], places, mach)
    speed = np.sqrt(2 * numbers["power"] / numbers["mass_loss"] / (1 + 2 / ((gamma - 1) * mach**2)))
    flow = numbers["mass_loss"] * np.minimum(radius / numbers["size"], 1) ** 3
    density = flow / (4 * math.pi * radius**2 * speed)
    wanted = {
        "density": density,
        "pressure": density * (speed / mach) ** 2 / gamma,
        "velocity_r": speed,
    }
    is_smooth = abs(radius / numbers["size"] - 1) > 0.02
    return float(max(abs(last[name] / one - 1)[is_smooth].max() for name, one in wanted.items()))


def detonation_speed(simulation: Simulation, exact: ExactSolution | None) -> float:
    """In the second half of the run, against Chapman and Jouguet's."""
    places = []
    for share in (0.5, 1):
        simulation.advance(share * simulation.setup.time.end)
        places.append(_crossing((last := simulation.view())["x"], last["pressure"], 10))
    release = (last.gamma**2 - 1) * simulation.setup.parameters["heat"] / 2
    speed = math.sqrt(last.gamma + release) + math.sqrt(release)
    return abs(2 * (places[1] - places[0]) / last.time / speed - 1)


def injected_power(simulation: Simulation, exact: ExactSolution | None) -> float:
    """From the gain in kinetic, magnetic and free energy, c² ρ ln ρ, before any is dissipated."""
    before = simulation.solver.totals()["energy"]
    simulation.advance(0.01)
    last = simulation.view()
    free = (last["pressure"] * np.log(last["density"]) * last["volume"]).sum()
    gain = simulation.solver.totals()["energy"] - before + free
    return float(abs(gain / (last.time * simulation.setup.physics.given("driving").power) - 1))
