"""Physical dimensions, and those of the fields."""

from dataclasses import dataclass
from fractions import Fraction

from hydro.mesh.grid import FACE_FIELD, MAGNETIC_FIELD, VECTOR_OF, VECTOR_POTENTIAL, VELOCITY


@dataclass(frozen=True, eq=False)
class Dimension:
    """The powers of mass, length, time, temperature, current and the magnetic field. A system of
    units expresses the last one or two by the others.
    """

    powers: tuple[float, ...] = (0.0,) * 6

    def __mul__(self, other: "Dimension") -> "Dimension":
        return Dimension(tuple(a + b for a, b in zip(self.powers, other.powers, strict=True)))

    def __pow__(self, exponent: float) -> "Dimension":
        return Dimension(tuple(power * exponent for power in self.powers))

    def __truediv__(self, other: "Dimension") -> "Dimension":
        return self * other**-1

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Dimension) and all(abs(p) < 1e-9 for p in (self / other).powers)

    def __hash__(self) -> int:
        return hash(tuple(round(power, 6) for power in self.powers))

    def written_in(self, symbols: tuple[str, ...]) -> str:
        """As in g/(cm*s^2), from a word for each of the first powers. Empty for a pure number."""

        def product(sign: int) -> list[str]:
            sizes = (Fraction(sign * power).limit_denominator(1000) for power in self.powers)
            return [
                symbol + ("" if size == 1 else f"^{size}" if size % 1 == 0 else f"^({size})")
                for symbol, size in zip(symbols, sizes, strict=False)
                if size > 0
            ]

        above, below = "*".join(product(1)), "*".join(parts := product(-1))
        return f"{above or 1}/{f'({below})' if parts[1:] else below}" if below else above


NUMBER = Dimension()
MASS, LENGTH, TIME, TEMPERATURE, CURRENT, MAGNETIC = (
    Dimension(tuple(float(n == base) for n in range(6))) for base in range(6)
)
VOLUME, SPEED, RATE = LENGTH**3, LENGTH / TIME, TIME**-1
DENSITY, ACCELERATION, DIFFUSIVITY = MASS / VOLUME, SPEED / TIME, LENGTH * SPEED
ENERGY, PRESSURE = MASS * SPEED**2, DENSITY * SPEED**2
POWER_DENSITY, VOLTAGE = PRESSURE / TIME, ENERGY / (CURRENT * TIME)

_OF_VECTORS = {VELOCITY: SPEED, MAGNETIC_FIELD: MAGNETIC, VECTOR_POTENTIAL: MAGNETIC * LENGTH}
_OF_VARIABLES = {
    **{name: _OF_VECTORS[vector] for name, vector in VECTOR_OF.items()},
    **dict.fromkeys(("x", "y", "z", "r", "depth", "surface", "bottom"), LENGTH),
    **dict.fromkeys(("temperature", "electron_temperature", "ion_temperature"), TEMPERATURE),
    **{"t": TIME, "density": DENSITY, "pressure": PRESSURE, "sound_speed": SPEED},
    **{"radiation_temperature": TEMPERATURE, "radiation_energy": PRESSURE},
    **{f"{FACE_FIELD}_{axis}": MAGNETIC for axis in "xyz"},
    **{"poloidal_flux": MAGNETIC * LENGTH**2},
    **{"potential": SPEED**2, "particle_density": DENSITY, "column_density": DENSITY * LENGTH},
}


def dimension_of(name: str) -> Dimension:
    """That of a field, a coordinate or `t`. A tracer is a pure number."""
    return _OF_VARIABLES.get(name, NUMBER)
