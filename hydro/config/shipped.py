"""The setups that come with the package."""

from pathlib import Path
from typing import Any

import yaml

SHIPPED_TABLES = {
    "solar_cooling": {
        **{"input": 1, "output": 2, "log10": ["input", "output"]},
        **{"input_unit": "K", "output_unit": "erg*cm^3/s"},
    }
}
"""The keys of each, but for its file."""

_TELLING = "physics", "scheme", "mesh"
_SUBJECTS = {
    "Gas: waves, shocks and instabilities": "mesh",
    "MHD": "mhd",
    "Cooling, sources and turbulence": "cooling heating sources driving",
    "Diffusion and transport": "viscosity conductivity resistivity parallel_conductivity "
    "ambipolar_diffusivity hall_diffusivity",
    "Discs and rotation": "rotation shearing_box orbital_advection",
    "Moving meshes": "lagrangian ale",
    "Real matter and solid bodies": "equation_of_state materials bodies",
    "Refinement": "refinement",
    "Self-gravity and particles": "self_gravity particles",
    "Radiation and lasers": "radiation laser",
    "Toroidal equilibria": "grad_shafranov",
    "Incompressible flow and shallow water": "incompressible shallow_water",
    "Kinetic plasmas": "vlasov",
}


def shipped_folder() -> Path:
    """That of the setups and tables. A wheel holds it inside the package."""
    package = Path(__file__).parents[1]
    return package / "setups" if (package / "setups").is_dir() else package.parent / "setups"


def shipped_setups() -> dict[str, Path]:
    """Each shipped setup's file, by name."""
    return {path.stem: path for path in sorted(shipped_folder().glob("*.yaml"))}


def _words_in(setup: Any) -> set[str]:
    """Its sections, their keys, and their values that are one word."""
    sections = [part for name, part in setup.items() if name in _TELLING and isinstance(part, dict)]
    values = (value for part in sections for value in part.values() if isinstance(value, str))
    return {*setup, *(key for part in sections for key in part), *values}


def by_subject() -> dict[str, dict[str, str]]:
    """The description of each shipped setup, under the last subject that it has a word of."""
    found: dict[str, dict[str, str]] = {subject: {} for subject in _SUBJECTS}
    for name, path in shipped_setups().items():
        setup = yaml.load(path.read_text("utf-8"), yaml.BaseLoader)
        words = _words_in(setup)
        subjects = [subject for subject, own in _SUBJECTS.items() if words & set(own.split())]
        found[subjects[-1]][name] = setup["description"]
    return found
