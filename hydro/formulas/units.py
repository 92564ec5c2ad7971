"""The systems of units. Pint knows the sizes, and is imported only when one is asked for."""

import math
from functools import cache
from typing import Any, NamedTuple

from hydro.formulas import dimensions
from hydro.formulas.dimensions import CURRENT, LENGTH, MAGNETIC, MASS, NUMBER, TIME, Dimension

SYSTEMS = ("cgs", "si")

# Pint would also read `cs` as a centisecond, so a misspelt parameter could pass for a unit.
_AS_IN_PINT = (
    "m cm mm um nm km meter metre angstrom au ly g mg kg amu "
    "s ms us ns ps fs min minute hr hour day yr year kyr Myr Gyr Hz kHz MHz GHz K mK kK MK kelvin "
    "erg J mJ kJ MJ GJ eV keV MeV GeV W kW MW GW TW N dyn dyne "
    "Pa hPa kPa MPa GPa TPa bar mbar kbar Mbar atm torr rad deg "
    "A kA MA V kV MV ohm F uF nF pF H uH nH C"
)
# The nominal values of IAU 2015 Resolution B3, which gives masses as GM.
_BODIES = {"sun": (1.3271244e20, 6.957e8), "earth": (3.986004e14, 6.3781e6)}
_BODIES |= {"jup": (1.2668653e17, 7.1492e7)}
_PREFIXES = {"n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6}
_TESLAS = {"tesla": 1.0, "gauss": 1e-4} | {
    prefix + unit: size * tesla
    for prefix, size in _PREFIXES.items()
    for unit, tesla in (("T", 1), ("G", 1e-4))
}
_OTHERS = {
    **{name: name for name in _AS_IN_PINT.split()},
    **{f"M{body}": f"{gm} m^3/s^2 / gravitational_constant" for body, (gm, _) in _BODIES.items()},
    **{f"R{body}": f"{radius} m" for body, (_, radius) in _BODIES.items()},
    # Resolution B2; Pint takes the tangent of an arcsecond.
    **{f"{p}pc": f"{648000 / math.pi * 1e3**n} au" for n, p in enumerate(("", "k", "M", "G"))},
    **{"Lsun": "3.828e26 W", "AU": "au", "cc": "cm^3"},
}
UNITS = (*_OTHERS, *_TESLAS)
CONSTANTS = {
    **{name: name for name in ("c", "k_B", "m_p", "m_e", "m_u", "hbar", "mu_0")},
    **{"G": "gravitational_constant", "h": "planck_constant", "q_e": "elementary_charge"},
    **{"sigma_SB": "stefan_boltzmann_constant", "sigma_T": "thomson_cross_section"},
    **{"a_rad": "4 * stefan_boltzmann_constant / c", "epsilon_0": "vacuum_permittivity"},
}
_ALSO = {"kB": "k_B", "mp": "m_p", "M_sun": "Msun", "R_sun": "Rsun", "L_sun": "Lsun"} | {
    mu + name[1:]: name for name in UNITS if name[0] == "u" for mu in "\u00b5\u03bc"
}

_STATAMPERES = 2.99792458e9
_BASES = {"cgs": ("g", "cm", "s", "K"), "si": ("kg", "m", "s", "K", "A")}
_NAMED = {
    "cgs": {dimensions.PRESSURE: "dyn/cm^2", dimensions.ENERGY: "erg", MAGNETIC: "gauss"}
    | {CURRENT / LENGTH**2: "statA/cm^2"},
    "si": {dimensions.PRESSURE: "Pa", dimensions.ENERGY: "J", MAGNETIC: "T"},
}
_WORDS = {
    "mass": MASS,
    "length": LENGTH,
    "time": TIME,
    "temperature": dimensions.TEMPERATURE,
    "pure number": NUMBER,
    "speed": dimensions.SPEED,
    "density": dimensions.DENSITY,
    "pressure": dimensions.PRESSURE,
    "energy": dimensions.ENERGY,
    "magnetic field": MAGNETIC,
}
_LADDERS: dict[Dimension, dict[str, float]] = {
    LENGTH: {"um": 1, "mm": 1, "": 1, "km": 1, "au": 0.1, "pc": 0.05, "kpc": 1, "Mpc": 1},
    TIME: {"ps": 1, "ns": 1, "us": 1, "ms": 1, "": 1, "hr": 1, "day": 2}
    | dict.fromkeys(("yr", "kyr", "Myr", "Gyr"), 1),
    dimensions.SPEED: {"": 0, "km/s": 1},
    MAGNETIC: {"nG": 0, "uG": 0.1, "mG": 1, "": 1},
}
"""The units in which people read, each with the size from which it is used; '' is the base."""
_TESLA_LADDER: dict[str, float] = {"nT": 0, "uT": 1, "mT": 1, "": 1}


def spelt_unit(name: str) -> str | None:
    """The unit that this name stands for after a number, if any."""
    return found if (found := _ALSO.get(name, name)) in UNITS else None


def spelt_constant(name: str) -> str | None:
    """The same for a physical constant."""
    return found if (found := _ALSO.get(name, name)) in CONSTANTS else None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def _in_si(text: str) -> tuple[float, Dimension]:
    quantity = _registry().Quantity(_registry()(text)).to_base_units()
    bases = ("[mass]", "[length]", "[time]", "[temperature]", "[current]", "")
    powers = dict(quantity.dimensionality)
    return float(quantity.magnitude), Dimension(tuple(float(powers.get(b, 0)) for b in bases))


class Units(NamedTuple):
    """Gaussian cgs, SI, or with no name plain numbers."""

    name: str | None = None

    def __bool__(self) -> bool:
        return self.name is not None

    def _converted(self, size: float, dimension: Dimension) -> tuple[float, Dimension]:
        if self.name == "cgs":
            factors = 1e3, 1e2, 1, 1, _STATAMPERES, 1e4
            size *= math.prod(map(pow, factors, dimension.powers))
        return float(f"{size:.15g}"), dimension  # so that an erg is 1, to the bit

    def unit(self, name: str) -> tuple[float, Dimension]:
        """The size, in base units, and the dimension of one of the `UNITS`."""
        found = (_TESLAS[name], MAGNETIC) if name in _TESLAS else _in_si(_OTHERS[name])
        return self._converted(*found)

    def constant(self, name: str) -> tuple[float, Dimension]:
        """The same for one of the `CONSTANTS`."""
        return self._converted(*_in_si(CONSTANTS[name]))

    def reduced(self, dimension: Dimension) -> Dimension:
        """In the system's base dimensions alone."""
        current, field = dimension.powers[4:]
        rest = dimension / MAGNETIC**field
        if self.name == "si":
            return rest * (MASS / (CURRENT * TIME**2)) ** field
        root = dimensions.PRESSURE**0.5
        return rest * root**field * (root * LENGTH * dimensions.SPEED / CURRENT) ** current

    @property
    def field(self) -> float:
        """The size of the solvers' unit of B, in which the magnetic pressure is B²/2."""
        if self.name == "si":
            return math.sqrt(self.constant("mu_0")[0])
        return math.sqrt(4 * math.pi) if self else 1.0

    @property
    def current(self) -> float:
        """That of their unit of current, which has the field 1/2πr."""
        return (self.constant("c")[0] if self.name == "cgs" else 1.0) / self.field

    def size_in(self, other: "Units", dimension: Dimension) -> float:
        """That of a base unit in another system; 1 if either is plain."""
        if not (self and other):
            return 1.0
        return other._converted(1, dimension)[0] / self._converted(1, dimension)[0]

    def symbol(self, dimension: Dimension) -> str:
        """That of the base unit; empty for a plain or pure number."""
        if self.name is None:
            return ""
        named = _NAMED[self.name].get(dimension)
        return named or self.reduced(dimension).written_in(_BASES[self.name])

    def described(self, dimension: Dimension) -> str:
        """A dimension in words, with its base unit."""
        own = self.reduced(dimension)
        words = [word for word, one in _WORDS.items() if self.reduced(one) == own]
        word = words[0] if words else own.written_in((*list(_WORDS)[:4], "current"))
        symbol = self.symbol(_WORDS.get(word, dimension))
        return f"{word} ({symbol})" if symbol else word

    def readable(self, size: float, dimension: Dimension) -> tuple[float, str]:
        """The size and symbol of a unit in which a value of this size is easy to read."""
        base = 1.0, self.symbol(dimension)
        if not (self and size and dimension in _LADDERS):
            return base
        ladder = _TESLA_LADDER if base[1] == "T" else _LADDERS[dimension]
        steps = [(self.unit(n.partition("/")[0])[0], n) if n else base for n in ladder]
        pairs = zip(steps, ladder.values(), strict=True)
        return [steps[0], *(step for step, least in pairs if abs(size) >= least * step[0])][-1]

    def show(self, value: float, dimension: Dimension = TIME, form: str = "g") -> str:
        """A value for a message."""
        size, symbol = self.readable(value, dimension)
        return f"{value / size:{form}} {symbol}".rstrip()


PLAIN = Units()
