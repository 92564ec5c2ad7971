"""Measures of radiation and of the laser-driven shell."""

import numpy as np

from hydro.experiments.moving import variant
from hydro.runs.simulation import Simulation


def marshak_error(simulation: Simulation, _: object) -> float:
    """The largest relative error in E and T⁴, where they are over a hundredth of the source's."""
    from hydro.exact.radiative import su_olson  # SciPy is slow to import

    simulation.advance()
    last, (light, epsilon) = (
        simulation.view(),
        map(simulation.setup.parameters.get, ("light", "epsilon")),
    )
    assert light and epsilon
    exact = np.array(su_olson(3**0.5 * last["x"], epsilon * light * last.time, epsilon))
    return float(
        abs([last["radiation_energy"], last["temperature"] ** 4] / exact - 1)[exact > 0.01].max()
    )


def radiative_shock_error(simulation: Simulation, _: object) -> float:
    """The largest relative error in both temperatures within 0.01 of the jump, but for the cells
    that hold the jump itself; or that in the spike's peak.
    """
    from hydro.exact.radiative import RadiativeShock

    simulation.advance()
    last, gamma = simulation.view(), simulation.setup.physics.index
    x, found = last["x"], gamma * np.array([last["temperature"], last["radiation_temperature"]])
    falls = np.maximum(-np.diff(last["density"]), 0) * (x[1:] > last.time / 2)
    near = slice(falls.argmax() - 2, falls.argmax() + 3)
    places = np.average((x[1:] + x[:-1])[near] / 2, weights=falls[near]) - x
    shock = RadiativeShock(simulation.setup.parameters["mach"], gamma, 1e-4, 1e6)
    errors = abs(found / shock.temperatures(places) - 1)[
        :, (abs(places) > 1.5e-4) & (abs(places) < 0.01)
    ]
    peak = shock.temperatures(np.linspace(0, 1e-3, 1000))[0].max()
    return float(max(errors.max(), abs(found[0].max() / peak - 1)))


def ablation_power(simulation: Simulation, _: object) -> float:
    """The error in the power 2/3 of the intensity, over a factor of ten. The pressure is the rate
    at which the slab has gained momentum. Each run ends at the same ablated mass.
    """
    pressures = []
    for factor in (1, 10):
        own = simulation.setup.parameters["intensity"]
        run, momenta = variant(simulation, {"parameters.intensity": factor * own}), []
        times = np.array([0.5, 1]) * simulation.setup.time.end / factor ** (1 / 3)
        for time in times:
            run.advance(time)
            cells = run.view()
            momenta.append(
                np.minimum(cells["density"] * cells["volume"] * cells["velocity_x"], 0).sum()
            )
        pressures.append(-np.diff(momenta) / np.diff(times))
    return float(abs(np.log10(pressures[1] / pressures[0]) - 2 / 3)[0])


def _burnt(simulation: Simulation) -> float:
    """The share of the fuel."""
    simulation.advance()
    last = simulation.view()
    ash, fuel = ((last["density"] * last["volume"] * last[name]).sum() for name in ("ash", "fuel"))
    return float(ash / (ash + fuel))


def against_line(simulation: Simulation, _: object) -> float:
    """The relative difference in the yield from that of `laser_shell`."""
    return abs(_burnt(simulation) / _burnt(Simulation("laser_shell")) - 1)


def yield_kept(simulation: Simulation, _: object) -> float:
    """The yield over that with no ripple."""
    return _burnt(simulation) / _burnt(variant(simulation, {"parameters.ripple": 0}))
