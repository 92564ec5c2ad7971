"""The `physics` section."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from hydro.formulas.expression import Formula
from hydro.physics.eos import EQUATIONS_OF_STATE
from hydro.physics.eos.ideal import IdealGas, RadiatingGas
from hydro.physics.eos.interface import EquationOfState
from hydro.problem.keys import REQUIRED, Choice, Kind, key

EQUATIONS = ("euler", "mhd")
DIFFUSION = ("viscosity", "conductivity", "resistivity")
DEFAULT_GAMMA = 1.4


@dataclass(frozen=True, kw_only=True)
class Material:
    """A region of gas with its own adiabatic index."""

    gamma: float = key(Kind.REAL, default=REQUIRED)
    where: Formula = key(Kind.OF_POSITION, default=REQUIRED)


@dataclass(frozen=True, kw_only=True)
class TwoTemperature:
    """Electrons and ions, whose temperatures differ for a while."""

    relaxation_time: Formula = key(
        Kind.LAW, "of the difference between electrons and ions", REQUIRED
    )


@dataclass(frozen=True, kw_only=True)
class Radiation:
    """Radiation in equilibrium with the gas; with an opacity it diffuses."""

    a: float = key(Kind.POSITIVE, "the radiation constant, for stars", REQUIRED)
    c: float | None = key(Kind.POSITIVE, "the speed of light")
    opacity: Formula | None = key(Kind.LAW, "makes the radiation diffuse")

    @property
    def emission(self) -> float:
        """ac."""
        return self.a * (self.c or 0)


@dataclass(frozen=True, kw_only=True)
class SelfGravity:
    """The gas' own gravity."""

    G: float = key(
        Kind.POSITIVE, "the gas' own gravity, in periodic Cartesian boxes and in spheres", REQUIRED
    )


@dataclass(frozen=True, kw_only=True)
class Physics:
    """The equations."""

    equations: str = key(Choice("equations", EQUATIONS), "gas dynamics or ideal MHD", "euler")
    gamma: float | None = key(Kind.REAL, "the ratio of specific heats, above 1; by default 1.4")
    sound_speed: float | None = key(
        Kind.POSITIVE, "in place of `gamma`: an isothermal gas, with pressure c²ρ"
    )
    gravity: Mapping[str, Formula] | None = key(
        Kind.BY_AXIS, "the acceleration by axis, as in `{y: -0.1}`; formulas of position"
    )
    self_gravity: SelfGravity | None = key(SelfGravity)
    materials: Mapping[str, Material] | None = key(
        Kind.MATERIALS, "regions with their own gamma; Lagrangian"
    )
    viscosity: Formula | None = key(
        Kind.LAW, "dynamic; like the next two, a formula of `density` and `temperature`"
    )
    conductivity: Formula | None = key(Kind.LAW, "the heat flux is −conductivity × ∇T")
    resistivity: Formula | None = key(Kind.LAW, "the magnetic diffusivity")
    heating: Formula | None = key(
        Kind.RATE, "energy per unit volume and time; a formula of those, position and `t`"
    )
    cooling: Formula | None = key(Kind.RATE, "the same, taken away")
    two_temperature: TwoTemperature | None = key(TwoTemperature)
    radiation: Radiation | None = key(Radiation)
    added: Mapping[str, Any] = field(default_factory=dict)
    """The values of keys that a term or an equation of state defines in its own file."""

    def given(self, name: str) -> Any:
        """The value of any key, or None."""
        return self.added.get(name, getattr(self, name, None))

    @property
    def eos(self) -> EquationOfState:
        """The equation of state."""
        if self.radiation:
            return RadiatingGas(self.index, self.radiation.a)
        for name, kind in EQUATIONS_OF_STATE.items():
            if (value := self.given(name)) is not None:
                return kind(self.index, float(value))
        return IdealGas(self.index)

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
