"""The `physics` section."""

from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from hydro.config.fields import read_by_axis, read_formula
from hydro.config.formula import Formula
from hydro.config.scope import DEFAULT_GAMMA, DIFFUSION, EQUATIONS, Scope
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


def _read_law(raw: Any, info: ValidationInfo) -> Formula:
    scope = scope_of(info)
    law = read_formula(raw, scope, ("density", *scope.temperatures))
    if law.is_constant and law() < 0:
        raise ValueError(f"must be 0 or more, not {law():g}")
    return law


def _read_rate(raw: Any, info: ValidationInfo) -> Formula:
    scope = scope_of(info)
    return read_formula(raw, scope, ("density", *scope.temperatures, *scope.coordinates, "t"))


Law = Annotated[Formula | None, PlainValidator(_read_law)]
Rate = Annotated[Formula | None, PlainValidator(_read_rate)]


class TwoTemperature(Section):
    """Electrons and ions, whose temperatures differ for a while."""

    relaxation_time: Annotated[Formula, PlainValidator(_read_law)]


class Radiation(Section):
    """Radiation in equilibrium with the gas; with an opacity it diffuses."""

    a: Positive
    c: Positive | None = None
    opacity: Law = None

    @property
    def emission(self) -> float:
        """ac."""
        return self.a * (self.c or 0)

    def complete(self, scope: Scope) -> Complaints:
        return [((), "give both c and opacity, or neither")] * (
            (self.c is None) != (self.opacity is None)
        )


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
    viscosity: Law = None
    conductivity: Law = None
    resistivity: Law = None
    heating: Rate = None
    cooling: Rate = None
    two_temperature: TwoTemperature | None = None
    radiation: Radiation | None = None

    @property
    def diffusion_laws(self) -> dict[str, Formula]:
        """Those that are given, by name."""
        return {name: law for name in DIFFUSION if (law := getattr(self, name))}

    @property
    def is_diffusive(self) -> bool:
        """Whether anything diffuses, heats or cools."""
        return bool(self.diffusion_laws or self.heating or self.cooling)

    @property
    def opacity(self) -> Formula | None:
        """The opacity, if radiation diffuses."""
        return self.radiation.opacity if self.radiation else None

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
