"""The setup's `sources`, and the names of the conserved quantities that they change."""

from collections.abc import Mapping, Sequence
from typing import Any

from hydro.formulas.lowering import Clock
from hydro.mesh.grid import MAGNETIC_FIELD, VECTOR_OF, VELOCITY
from hydro.problem.fields import RADIATION
from hydro.problem.laws import check_law
from hydro.problem.setup import Setup


def conserved_names(
    slots: Sequence[str], fields: Sequence[str], has_energy: bool
) -> dict[str, str]:
    """For each, the field that has its place in a state. Tracers go by their own names."""
    found = {"mass": "density"}
    for name in (name for name in slots[1:] if name in fields):
        if name == "pressure":
            found |= {"energy": name} if has_energy else {}
        elif VECTOR_OF.get(name) == VELOCITY:
            found[name.replace(VELOCITY, "momentum")] = name
        elif VECTOR_OF.get(name) != MAGNETIC_FIELD:
            found.setdefault(name, name)
    return found


def booked_entries(setup: Setup, prefix: str) -> dict[str, str]:
    """By field, the column of the history for what a term has added to its conserved quantity."""
    names = conserved_names(setup.slots, setup.fields, setup.physics.eos.has_energy)
    tracers = setup.initial.tracers
    found = {field: f"{prefix}_{name}" for name, field in names.items() if field not in tracers}
    return found | {name: f"{prefix}_mass_{name}" for name in tracers if name != RADIATION}


class Sources:
    """For the gas' five components and then each tracer, the `laws` have one or None."""

    def __init__(self, setup: Setup, clock: Clock) -> None:
        self._setup, self.by_name = setup, setup.physics.sources or {}
        names = conserved_names(setup.slots, setup.fields, setup.physics.eos.has_energy)
        by_field = {names[name]: formula for name, formula in self.by_name.items()}
        tracers = setup.initial.tracers
        fields = [*setup.slots[:5], *tracers]
        self.laws = tuple(clock.law(by_field[n]) if n in by_field else None for n in fields)
        used = set().union(*(formula.variables for formula in by_field.values()))
        if not used.isdisjoint(("temperature", "electron_temperature", "ion_temperature")):
            used |= {"density", "pressure"}
        if "pressure" in used and not setup.physics.eos.has_energy:
            used = used - {"pressure"} | {"density"}
        self.probed = tuple(n for n, name in enumerate(fields) if name in used)
        """The primitive fields on which they depend."""
        heat = by_field["pressure"].variables if "pressure" in by_field else set()
        self.is_reaction = "pressure" in used and any(n in heat and n in by_field for n in tracers)
        """Whether a tracer burns at a rate that the heat it gives can change."""

    def check(self, values: Mapping[str, Any]) -> None:
        """Raise RunError if one is not finite for these values of the variables."""
        for name, formula in self.by_name.items():
            check_law(self._setup, ("sources", name), formula, values, signed=True)
