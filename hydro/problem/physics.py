"""The `physics` section."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from hydro.formulas.dimensions import (
    ACCELERATION,
    DENSITY,
    DIFFUSIVITY,
    LENGTH,
    POWER_DENSITY,
    PRESSURE,
    RATE,
    SPEED,
    TEMPERATURE,
    TIME,
)
from hydro.formulas.expression import Formula
from hydro.mesh.grid import VECTOR_OF
from hydro.physics.eos import EQUATIONS_OF_STATE
from hydro.physics.eos.ideal import IdealGas, IsothermalGas, RadiatingGas
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.eos.stiffened import StiffenedGas
from hydro.problem.fields import Profile
from hydro.problem.keys import REQUIRED, Choice, Kind, key
from hydro.problem.kinetic import FIELD_EQUATIONS, VLASOV
from hydro.problem.matter import Material, Matter

LIQUIDS = INCOMPRESSIBLE, SHALLOW_WATER = "incompressible", "shallow_water"
EQUATIONS = ("euler", "mhd", *LIQUIDS, VLASOV)
DIFFUSION = (
    *("viscosity", "conductivity", "resistivity", "tracer_diffusivity"),
    *("parallel_conductivity", "ambipolar_diffusivity"),
)
DEFAULT_GAMMA = 1.4
_OPACITY = (DENSITY * LENGTH) ** -1


@dataclass(frozen=True, kw_only=True)
class TwoTemperature:
    """Electrons and ions, whose temperatures differ for a while."""

    relaxation_time: Formula = key(
        Kind.LAW, "of the difference between electrons and ions", REQUIRED, TIME
    )


@dataclass(frozen=True, kw_only=True)
class Radiation:
    """With a `planck_opacity` it has its own energy. Otherwise it is in equilibrium with the gas,
    and with an opacity it diffuses.
    """

    a: float = key(
        Kind.POSITIVE,
        "the radiation constant; with `units`, by default the true one",
        unit=PRESSURE / TEMPERATURE**4,
    )
    c: float | None = key(Kind.POSITIVE, "the speed of light, likewise", unit=SPEED)
    opacity: Formula | None = key(
        Kind.LAW, "Rosseland's mean, per unit mass; makes the radiation diffuse", unit=_OPACITY
    )
    planck_opacity: Formula | None = key(
        Kind.LAW,
        "gives the radiation its own energy; it is the default `opacity` too",
        unit=_OPACITY,
    )
    limiter: str | None = key(
        Choice("flux limiter", ["levermore_pomraning", "none"]), "by default the first"
    )
    outside: Mapping[str, tuple[Formula | None, ...]] | None = key(
        Kind.OUTSIDE, "the temperature of the light beyond the sides, as in `{x: [1, 0]}`"
    )


@dataclass(frozen=True, kw_only=True)
class Laser:
    """Light that heats the electrons, up to the critical density."""

    power: Formula | None = key(
        Kind.POWER, "of light that converges, as if it came from all round; of `t` and `angle`"
    )
    intensity: Formula | None = key(
        Kind.INTENSITY, "of a parallel beam; of `t` and the place across it"
    )
    axis: str | None = key(Choice("axis", ["x", "y", "z"]), "of that beam; by default x")
    side: str | None = key(
        Choice("side", ["upper", "lower"]), "at which it enters; by default the upper"
    )
    wavelength: float = key(Kind.POSITIVE, "in a vacuum", REQUIRED, LENGTH)
    charge: Formula = key(Kind.LAW, "the mean Z of the ions", REQUIRED)
    mass_number: Formula = key(Kind.LAW, "their mean A", REQUIRED)
    coulomb_logarithm: Formula | None = key(Kind.LAW, "by default 5")
    dump: float = key(
        Kind.SHARE, "of the light that reaches the critical density; the rest is reflected", 1.0
    )


@dataclass(frozen=True, kw_only=True)
class SelfGravity:
    """The gas' own gravity."""

    G: float = key(
        Kind.POSITIVE,
        "the gravity of the gas and of collisionless particles; "
        "with `units`, `self_gravity: true` will do",
        unit=RATE**2 / DENSITY,
    )


@dataclass(frozen=True, kw_only=True)
class Damping:
    """Zones in which the gas returns to its initial state."""

    rate: Formula = key(Kind.LAW, "at which the gas returns to its initial state", REQUIRED, RATE)


@dataclass(frozen=True, kw_only=True)
class Driving:
    """A random force that keeps turbulence going."""

    power: float = key(
        Kind.NOT_NEGATIVE, "that a random force puts in, per unit volume", REQUIRED, POWER_DENSITY
    )
    wavenumbers: tuple[float, float] = key(
        Kind.BAND, "its band, in waves across the box; by default `[1, 3]`", (1.0, 3.0)
    )
    correlation_time: float = key(Kind.POSITIVE, "in which its pattern changes", REQUIRED, TIME)
    solenoidal: float = key(Kind.SHARE, "the share of its mean square that has no divergence", 1.0)
    seed: float = key(Kind.REAL, "of its random numbers", 0)


@dataclass(frozen=True, kw_only=True)
class Rotation:
    """A frame that turns about z."""

    omega: float = key(Kind.REAL, "at which the frame turns about z", REQUIRED, RATE)


@dataclass(frozen=True, kw_only=True)
class ShearingBox:
    """A small part of a disc, in which x is radial and y azimuthal (Hawley, Gammie and Balbus
    1995).
    """

    omega: float = key(Kind.REAL, "of the orbit at x = 0", REQUIRED, RATE)
    q: float = key(Kind.REAL, "the shear, −d ln Ω/d ln r", 1.5)
    slid_for: float | None = key(
        Kind.REAL, "how long its sides have slid at t = 0, as in a snapshot", unit=TIME
    )

    @property
    def shear(self) -> float:
        """dv_y/dx of circular orbits."""
        return -self.q * self.omega


@dataclass(frozen=True, kw_only=True)
class Friction:
    """Of shallow water on its bottom. The three laws add up."""

    manning: Formula | None = key(
        Kind.OF_POSITION,
        "n in the stress g n² v²/h^(1/3); like the next two, a formula of position",
        unit=TIME / LENGTH ** (1 / 3),
    )
    drag: Formula | None = key(Kind.OF_POSITION, "C in the stress C v²")
    rate: Formula | None = key(Kind.OF_POSITION, "k in the stress k h v", unit=RATE)


@dataclass(frozen=True, kw_only=True)
class Physics:
    """The equations."""

    equations: str = key(
        Choice("equations", EQUATIONS), "the first two are gas dynamics and ideal MHD", "euler"
    )
    gamma: float | None = key(Kind.REAL, "the ratio of specific heats, above 1; by default 1.4")
    sound_speed: float | Formula | None = key(
        Kind.POSITIVE_FIELD,
        "in place of `gamma`: an isothermal gas, with pressure c²ρ; may depend on position",
        unit=SPEED,
    )
    equation_of_state: Matter | None = key(
        Kind.EQUATION_OF_STATE,
        "in place of an ideal gas: formulas, a table, a stiffened gas, `hydrogen` or `radiation`",
    )
    mean_molecular_weight: float | None = key(
        Kind.POSITIVE, "in proton masses; with `units`, it gives the temperature in kelvin"
    )
    gravity: Mapping[str, Formula] | None = key(
        Kind.GRAVITY,
        "the acceleration by axis, as in `{y: -0.1}`; formulas of position and `t`",
        unit=ACCELERATION,
    )
    self_gravity: SelfGravity | None = key(SelfGravity)
    G: float | None = key(
        Kind.POSITIVE,
        "for point masses without `self_gravity`, and kinetic gravity; by default 1, or with "
        "`units` the true value",
        unit=RATE**2 / DENSITY,
    )
    rotation: Rotation | None = key(Rotation)
    shearing_box: ShearingBox | None = key(ShearingBox)
    materials: Mapping[str, Material] | None = key(
        Kind.MATERIALS, "regions with their own equation of state"
    )
    viscosity: Formula | None = key(
        Kind.LAW,
        "dynamic; like the next eight, a formula of the fields, position and `t`",
        unit=DENSITY * DIFFUSIVITY,
    )
    conductivity: Formula | None = key(
        Kind.LAW, "the heat flux is −conductivity × ∇T", unit=PRESSURE * DIFFUSIVITY / TEMPERATURE
    )
    resistivity: Formula | None = key(Kind.LAW, "the magnetic diffusivity", unit=DIFFUSIVITY)
    tracer_diffusivity: Formula | None = key(
        Kind.LAW, "D in each tracer's flux −ρD∇X", unit=DIFFUSIVITY
    )
    parallel_conductivity: Formula | None = key(
        Kind.LAW,
        "κ in the heat flux −κ b b·∇T along the field",
        unit=PRESSURE * DIFFUSIVITY / TEMPERATURE,
    )
    ambipolar_diffusivity: Formula | None = key(
        Kind.LAW, "η in the electric field η J⊥", unit=DIFFUSIVITY
    )
    hall_diffusivity: Formula | None = key(
        Kind.RATE, "η in the electric field η J × b; of either sign", unit=DIFFUSIVITY
    )
    heating: Formula | None = key(Kind.RATE, "energy per unit volume and time", unit=POWER_DENSITY)
    cooling: Formula | None = key(Kind.RATE, "the same, taken away", unit=POWER_DENSITY)
    saturation: float | None = key(
        Kind.POSITIVE, "φ in the greatest conducted heat flux, 5φ p √(p/ρ)"
    )
    temperature_floor: float | None = key(
        Kind.POSITIVE, "cooling stops there, and colder gas is raised to it", unit=TEMPERATURE
    )
    sources: Mapping[str, Formula] | None = key(
        Kind.SOURCES, "rates per unit volume of `mass`, `momentum_x`, ..., `energy` and tracers"
    )
    python_source: bool | None = key(Kind.FLAG, "the setup runs only with a `source` from Python")
    damping: Damping | None = key(Damping)
    driving: Driving | None = key(Driving)
    frozen: tuple[str, ...] | None = key(Kind.FROZEN, "the fields that keep their initial values")
    two_temperature: TwoTemperature | None = key(TwoTemperature)
    radiation: Radiation | None = key(Radiation)
    laser: Laser | None = key(Laser)
    g: float | None = key(
        Kind.POSITIVE, "gravity, for shallow water; by default the Earth's", unit=ACCELERATION
    )
    bottom: Profile | None = key(Kind.BOTTOM, "its height: a formula of position, or a file")
    coriolis: Formula | None = key(
        Kind.OF_POSITION, "its Coriolis parameter f; a formula of position", unit=RATE
    )
    friction: Friction | None = key(Friction)
    fields: str | None = key(
        Choice("fields", FIELD_EQUATIONS), "those that a kinetic plasma makes; by default the first"
    )
    speed_of_light: float | None = key(Kind.POSITIVE, "for electromagnetic fields; by default 1")
    external_fields: Mapping[str, Formula] | None = key(
        Kind.COMPONENTS, "`electric_field_x`, ..., `magnetic_field_z`, of position and `t`"
    )
    collision_time: Formula | None = key(
        Kind.COLLISION_TIME, "in which each kinetic species relaxes to its Maxwellian"
    )
    added: Mapping[str, Any] = field(default_factory=dict)
    """The values of keys that a term or an equation of state defines in its own file."""
    gas_constant: float = 1.0

    def given(self, name: str) -> Any:
        """The value of any key, or None."""
        return self.added.get(name, getattr(self, name, None))

    @property
    def is_liquid(self) -> bool:
        """Whether it is incompressible flow or shallow water, which have no thermodynamics."""
        return self.equations in LIQUIDS

    @property
    def is_kinetic(self) -> bool:
        """Whether it is Vlasov's equation."""
        return self.equations == VLASOV

    @property
    def needs_even_steps(self) -> bool:
        """Steps whose length comes and goes would pump light, as one pumps a swing."""
        return self.fields == "electromagnetic"

    @property
    def is_gas(self) -> bool:
        """Whether it is neither of those."""
        return not (self.is_liquid or self.is_kinetic)

    @property
    def eos(self) -> EquationOfState:
        """That of the gas outside all materials. One that depends on position needs `eos_at`."""
        if self.equation_of_state:
            return self.equation_of_state.eos(self.index, self.gas_constant)
        if isinstance(self.sound_speed, Formula):
            return IsothermalGas(self.index, self.gas_constant, 1.0)
        if self.radiation and not self.has_light:
            return RadiatingGas(self.index, self.gas_constant, self.radiation.a)
        for name, kind in EQUATIONS_OF_STATE.items():
            if (value := self.given(name)) is not None:
                return kind(self.index, self.gas_constant, float(value))
        return IdealGas(self.index, self.gas_constant)

    @property
    def media(self) -> list[EquationOfState]:
        """The equation of state of each material, and then `eos`."""
        found: list[EquationOfState] = []
        for one in (self.materials or {}).values():
            numbers = float(one.gamma or 1), one.gas_constant or self.gas_constant
            if one.equation_of_state:
                found.append(one.equation_of_state.eos(*numbers))
            elif one.stiffness:
                found.append(StiffenedGas(*numbers, float(one.stiffness)))
            elif self.equation_of_state or one.gas_constant:
                found.append(IdealGas(*numbers))
            else:
                found.append(self.eos.replace(gamma=numbers[0]))
        return [*found, self.eos]

    @property
    def matters(self) -> dict[tuple[str, ...], Matter]:
        """Each `equation_of_state`, under its key."""
        owners: dict[tuple[str, ...], Any] = {(): self}
        owners |= {("materials", name): one for name, one in (self.materials or {}).items()}
        return {
            ("physics", *place, "equation_of_state"): owner.equation_of_state
            for place, owner in owners.items()
            if owner.equation_of_state
        }

    @property
    def differs_in_gamma_alone(self) -> bool:
        """Whether all of the matter is one of the gases that `gamma` describes."""
        materials = (self.materials or {}).values()
        return not self.equation_of_state and all(one.is_plain for one in materials)

    def eos_at(self, points: Mapping[str, Any]) -> EquationOfState:
        """That at some places."""
        speed = self.sound_speed
        return self.eos.replace(sound_speed=speed(points)) if callable(speed) else self.eos

    @property
    def diffusion_laws(self) -> dict[str, Formula]:
        """Those that are given, by name."""
        return {name: law for name in DIFFUSION if (law := getattr(self, name))}

    @property
    def is_diffusive(self) -> bool:
        """Whether anything diffuses, heats or cools."""
        return bool(self.diffusion_laws) or self.is_heated

    @property
    def is_heated(self) -> bool:
        """Whether the gas is heated, cooled or held above a temperature."""
        return bool(self.heating or self.cooling or self.temperature_floor)

    def frozen_among(self, fields: Iterable[str]) -> set[str]:
        """Those that are frozen, also as a component of their vector."""
        frozen = self.frozen or ()
        return {name for name in fields if name in frozen or VECTOR_OF.get(name) in frozen}

    @property
    def opacity(self) -> Formula | None:
        """The opacity, if radiation diffuses in equilibrium with the gas."""
        return self.radiation.opacity if self.radiation and not self.has_light else None

    @property
    def emission(self) -> float:
        """ac, likewise; or zero."""
        return (
            self.radiation.a * (self.radiation.c or 0) if self.radiation and self.opacity else 0.0
        )

    @property
    def has_light(self) -> bool:
        """Whether radiation has an energy of its own."""
        return bool(self.radiation and self.radiation.planck_opacity)

    @property
    def index(self) -> float:
        """The adiabatic index; 1 for an isothermal gas, and infinite for what is no gas."""
        return float(self.gamma or 1) if self.is_gas else math.inf
