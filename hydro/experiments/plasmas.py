"""The checks of the kinetic solver."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from hydro.exact.dispersion import Maxwellian, longitudinal, transverse
from hydro.experiments.check import Check, Measure, l1
from hydro.runs.simulation import Simulation

MESH_METHODS: list[dict[str, str]] = [
    {},
    {"scheme.method": "eulerian"},
    {"scheme.method": "spectral"},
    {"scheme.method": "spectral", "scheme.basis": "hermite"},
]
_PARTICLES = {"scheme.method": "particles"}
_FIELD = "electric_field_x"


def longest_wave(simulation: Simulation, name: str, times: np.ndarray) -> np.ndarray:
    """The complex amplitude in a field, at each of these times."""
    found = []
    for time in times:
        simulation.advance(time)
        found.append(np.fft.rfft(simulation.mesh_view()[name], axis=0, norm="forward")[1].mean())
    return np.array(found)


def fitted_frequency(times: np.ndarray, wave: np.ndarray, guess: complex) -> complex:
    """The ω + iγ of the standing wave that is nearest, by least squares."""
    from scipy.optimize import least_squares  # slow to import

    def misfit(parts: np.ndarray) -> np.ndarray:
        one = np.exp(-1j * complex(*parts) * times)
        basis = np.array([one.real, one.imag]).T
        return (basis @ np.linalg.lstsq(basis, wave, None)[0] - wave).view(float) / abs(wave).max()

    return complex(*least_squares(misfit, [guess.real, guess.imag]).x)


def _wave(name: str, span: tuple[float, float], theory: Callable[[], complex]) -> Measure:
    def measure(simulation: Simulation, _: object) -> float:
        times, omega = np.linspace(*span, 60), theory()
        found = fitted_frequency(times, longest_wave(simulation, name, times), omega)
        rate = abs(found.imag / omega.imag - 1) if abs(omega.imag) > 1e-6 else 0.0
        return max(abs(found.real / omega.real - 1), rate)

    return measure


def _growth(name: str, span: tuple[float, float], theory: Callable[[], complex]) -> Measure:
    def measure(simulation: Simulation, _: object) -> float:
        times = np.linspace(*span, 40)
        slope = np.polyfit(times, np.log(abs(longest_wave(simulation, name, times))), 1)[0]
        return float(abs(slope / theory().imag - 1))

    return measure


def _energy_change(simulation: Simulation, _: object) -> float:
    """Over the larger of the first kinetic and total energies."""
    first, changes = simulation.solver.totals(), []
    for time in np.linspace(0, simulation.setup.time.end, 21)[1:]:
        simulation.advance(time)
        changes.append(abs(simulation.solver.totals()["energy"] - first["energy"]))
    return max(changes) / max(first["energy"], first["kinetic_energy"])


def _regrowth(simulation: Simulation, _: object) -> float:
    """Of the field's peaks from t = 20 to 40, against 0.0815 (Rossmanith and Seal 2011)."""
    times, energies = np.linspace(20, 40, 401), []
    for time in times:
        simulation.advance(time)
        energies.append(simulation.solver.totals()["electric_energy"])
    field = 0.5 * np.log(energies)
    peaks = 1 + np.flatnonzero((field[1:-1] > field[2:]) & (field[1:-1] > field[:-2]))
    return float(abs(np.polyfit(times[peaks], field[peaks], 1)[0] / 0.0815 - 1))


def _airy_pattern(simulation: Simulation, _: object) -> float:
    """On a ramp of length L the light stands as 2√π L^(1/6) Ai((x − L)/L^(1/3)) times what comes
    in (Ginzburg 1964).
    """
    from scipy.special import airy

    ramp, amplitude = (simulation.setup.parameters[name] for name in ("ramp", "amplitude"))
    squares = []
    for before in (math.pi / 2, 0):
        simulation.advance(simulation.setup.time.end - before)
        squares.append(simulation.mesh_view()["electric_field_y"] ** 2)
    x = simulation.mesh_view()["x"]
    exact = 2 * math.sqrt(math.pi) * ramp ** (1 / 6) * abs(airy((x - ramp) / ramp ** (1 / 3))[0])
    return float(abs(np.sqrt(sum(squares)) / amplitude - exact)[x > 0].max() / exact.max())


def _drift(simulation: Simulation, _: object) -> float:
    """Of the cloud's guiding centre, x + v_y/Ω."""
    places = []
    for time in (0, simulation.setup.time.end):
        simulation.advance(time)
        now, omega = simulation.mesh_view(), simulation.setup.parameters["magnetic"]
        centres = now["x"] + now["velocity_y_ions"] / omega
        places.append(np.average(centres, weights=now["density_ions"]))
    speed = (places[1] - places[0]) / simulation.time
    return float(abs(speed * omega / simulation.setup.parameters["electric"] - 1))


def _landau() -> complex:
    return longitudinal(0.5, [Maxwellian(1)], 1.4 - 0.15j)


def _two_streams() -> complex:
    return longitudinal(0.2, [Maxwellian(0.5, 2.4), Maxwellian(0.5, -2.4)], 0.2j)


def _bump() -> complex:
    return longitudinal(0.3, [Maxwellian(0.9), Maxwellian(0.1, 4.5, 0.5)], 1 + 0.2j)


def _ion_sound() -> complex:
    return longitudinal(0.5, [Maxwellian(1), Maxwellian(0.04, 0, 0.002**0.5)], 0.1 - 0.005j)


def _jeans() -> complex:
    return longitudinal(0.5, [Maxwellian(-1)], 0.7j)


def _weibel() -> complex:
    return transverse(1.25, Maxwellian(1, 0, 0.08), 2.5**2, 0.06j)


def checks() -> Iterator[Check]:
    """All of them."""
    wave, rate = "relative error in the frequency or the damping", "relative error in the growth"
    energy = "largest relative change in the energy", _energy_change
    landau = wave, _wave(_FIELD, (4, 20), _landau)
    streams = rate, _growth(_FIELD, (22, 30), _two_streams)
    weibel = rate, _growth("magnetic_field_z", (40, 80), _weibel)
    for scheme in MESH_METHODS:
        yield Check("landau_damping", *landau, 0.01, scheme, not scheme)
        yield Check("two_stream", *streams, 0.02, scheme, not scheme)
        yield Check("two_stream", *energy, 1e-4, scheme, not scheme)
        yield Check("weibel", *weibel, 0.03, scheme, is_quick=False)
    yield Check("landau_damping", *landau, 0.05, _PARTICLES, is_quick=False)
    yield Check("two_stream", *streams, 0.02, _PARTICLES, is_quick=False)
    yield Check("weibel", *weibel, 0.03, _PARTICLES, is_quick=False)
    yield Check("weibel", *energy, 1e-4, is_quick=False)
    yield Check("free_streaming", *l1("density_atoms"), 1e-8)
    yield Check("strong_landau_damping", rate, _regrowth, 0.05, is_quick=False)
    yield Check("strong_landau_damping", *energy, 1e-4, is_quick=False)
    yield Check("bump_on_tail", rate, _growth(_FIELD, (20, 35), _bump), 0.01)
    sound = _wave("density_ions", (200, 400), _ion_sound)
    yield Check("ion_acoustic_wave", wave, sound, 0.01, is_quick=False)
    yield Check("stellar_jeans", rate, _growth("gravity_x", (6, 11), _jeans), 0.01, {}, False)
    yield Check("stellar_jeans", *energy, 1e-4, is_quick=False)
    light = _wave("electric_field_y", (0, 18), lambda: math.sqrt(2))
    yield Check("light_wave", "relative error in the frequency", light, 1e-3, is_quick=False)
    pattern = "largest error in the standing wave, over its peak", _airy_pattern
    yield Check("critical_density", *pattern, 0.05, is_quick=False)
    yield Check("kinetic_harris_sheet", *l1("magnetic_field_z", 0.2), 1e-3, is_quick=False)
    yield Check("gyration", "relative error in the drift", _drift, 1e-3, is_quick=False)
    yield Check("gyration", *energy, 1e-13, {"parameters.electric": 0}, is_quick=False)
    fluid = {"physics.collision_time": 0}
    yield Check("kinetic_sod", *l1("density_gas"), 4e-3, fluid, is_quick=False)
