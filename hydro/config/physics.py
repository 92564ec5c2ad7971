"""The `physics` section."""

from typing import Annotated

from pydantic import PlainValidator

from hydro.config.fields import read_by_axis, read_formula
from hydro.config.formula import Formula
from hydro.config.scope import DEFAULT_GAMMA, EQUATIONS, Scope
from hydro.config.values import Complaints, Positive, Real, Section, choice, scope_of


class Material(Section):
    """A region of gas with its own adiabatic index."""

    gamma: Real
    where: Annotated[
        Formula,
        PlainValidator(
            lambda raw, info: read_formula(raw, scope_of(info), scope_of(info).coordinates)
        ),
    ]

    def complete(self, scope: Scope) -> Complaints:
        return [(("gamma",), f"must be above 1, not {self.gamma:g}")] * (self.gamma <= 1)


class SelfGravity(Section):
    """The gas' own gravity."""

    G: Positive


class Physics(Section):
    """The equations."""

    equations: Annotated[str, choice("equations", EQUATIONS)] = "euler"
    gamma: Real | None = None
    sound_speed: Positive | None = None
    gravity: Annotated[dict[str, Formula] | None, PlainValidator(read_by_axis)] = None
    self_gravity: SelfGravity | None = None
    materials: dict[str, Material] | None = None

    @property
    def index(self) -> float:
        """The adiabatic index; 1 for an isothermal gas."""
        return float(self.gamma or 1)

    def complete(self, scope: Scope) -> Complaints:
        if self.sound_speed:
            given, self.gamma = self.gamma, None
            if given is None or scope.gives_way(("physics", "gamma"), ("physics", "sound_speed")):
                return []
            return [(("gamma",), "an isothermal gas has none. Remove it, or sound_speed")]
        self.gamma = DEFAULT_GAMMA if self.gamma is None else self.gamma
        if "gamma" in scope.circular:
            return [(("gamma",), "depends on itself")]
        message = f"must be above 1, not {self.gamma:g}. For an isothermal gas give sound_speed"
        return [(("gamma",), message)] * (self.gamma <= 1)
