"""The sides of the mesh, and the one table of their kinds."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from hydro.formulas.dimensions import CURRENT, LENGTH, TIME, VOLTAGE
from hydro.formulas.expression import Formula
from hydro.kernels.lanes import pointwise
from hydro.physics.eos.interface import EquationOfState
from hydro.physics.euler import Gas
from hydro.problem.fields import Profiles
from hydro.problem.keys import REQUIRED, Kind, key


class Parities(NamedTuple):
    """The signs that a mirror gives to the normal, next and last components of two vectors."""

    velocity: tuple[int, int, int]
    field: tuple[int, int, int]


TIED = Parities((-1, -1, -1), (1, 1, 1))
"""A perfect conductor that holds the field lines through it."""


class BoundaryKind(NamedTuple):
    """A row of the table. Unless it says otherwise, the ghosts repeat the last cell."""

    is_periodic: bool = False
    mirror: Parities | None = None
    """If the ghosts are mirror images."""
    is_given: bool = False
    """Whether the ghosts have a state of their own."""
    ghost: Callable[[Gas, EquationOfState], Gas] | None = None
    """A pointwise function that changes the ghosts' gas, seen along the outward normal."""
    ties_field: bool = False
    """Whether field lines that cross it are tied to it."""
    holds_column: bool = False
    """Whether it bears the weight of a hydrostatic column, though it is no mirror."""
    is_one_way: bool = False
    """Whether a flux of mass into the mesh is taken back."""
    holds_nodes: bool = False
    """Whether it sets the normal velocity of a moving mesh."""
    is_word: bool = True
    """Whether a setup gives it by its name alone."""
    methods: tuple[str, ...] = ("eulerian", "lagrangian")

    @property
    def lets_gas_cross(self) -> bool:
        """Unless the method is purely Lagrangian."""
        return "eulerian" in self.methods and not (self.is_periodic or self.mirror)


@pointwise
def _outwards(cell: Gas, eos: EquationOfState) -> Gas:
    """Gas that moves inwards has its mirror image behind it, as at a wall."""
    return cell.replace(u=abs(cell.u))


_SURFACE = BoundaryKind(is_word=False, methods=("lagrangian",))

BOUNDARIES = {
    "periodic": BoundaryKind(is_periodic=True),
    "shearing": BoundaryKind(is_periodic=True, methods=("eulerian",)),
    "outflow": BoundaryKind(holds_column=True),
    "diode": BoundaryKind(ghost=_outwards, holds_column=True, is_one_way=True),
    # A perfect conductor, with no field through it unless that is tied.
    "wall": BoundaryKind(
        mirror=Parities((-1, 1, 1), (-1, 1, 1)), ties_field=True, holds_nodes=True
    ),
    # A true mirror, in which B is an axial vector.
    "symmetry": BoundaryKind(mirror=Parities((-1, 1, 1), (1, -1, -1)), holds_nodes=True),
    "fixed": BoundaryKind(is_given=True, holds_column=True),
    # The axis, a pole or the centre. The last component stands for the azimuthal one.
    "axis": BoundaryKind(mirror=Parities((-1, 1, -1), (-1, 1, -1)), holds_nodes=True),
    "state": BoundaryKind(is_given=True, is_word=False),
    "piston": _SURFACE._replace(ties_field=True, holds_nodes=True),
    "pressure": _SURFACE,
    "vacuum": _SURFACE,
    "absorbing": BoundaryKind(methods=()),
    "wave": BoundaryKind(is_word=False, methods=()),
}

_RESISTANCE = VOLTAGE / (CURRENT * LENGTH)


@dataclass(frozen=True, kw_only=True)
class CircuitElements:
    """A charged capacitor in series with the plasma, all per unit length of it."""

    capacitance: float = key(Kind.POSITIVE, default=REQUIRED, unit=TIME / _RESISTANCE)
    voltage: float = key(Kind.REAL, default=REQUIRED, unit=VOLTAGE / LENGTH)
    inductance: float = key(Kind.NOT_NEGATIVE, default=0.0, unit=_RESISTANCE * TIME)
    resistance: float = key(Kind.NOT_NEGATIVE, default=0.0, unit=_RESISTANCE)
    wall_radius: float = key(
        Kind.POSITIVE, "of the conductor that returns the current", REQUIRED, LENGTH
    )


@dataclass(frozen=True, kw_only=True)
class Vacuum:
    """What sets the current along a cylinder of plasma."""

    current: Formula | None = key(Kind.OF_TIME, unit=CURRENT)
    circuit: CircuitElements | None = key(CircuitElements)


@dataclass(frozen=True)
class Boundary:
    """One side of the mesh."""

    kind: str
    state: Profiles[Formula] = field(default_factory=Profiles)
    """The given fields; the velocity of a `wall` that slides; or the one formula of a `piston` or
    `pressure`, under that name."""
    where: Formula | None = None
    otherwise: "Boundary | None" = None
    no_slip: bool = False
    temperature: Formula | None = None
    """What a wall may also hold fixed."""
    vacuum: Vacuum | None = None

    @property
    def traits(self) -> BoundaryKind:
        """Its row of the table."""
        return BOUNDARIES[self.kind]

    @property
    def parts(self) -> list["Boundary"]:
        """The parts of the side, the first with precedence; the last covers the rest."""
        return [self, *(self.otherwise.parts if self.otherwise else [])]

    @property
    def formulas(self) -> list[Formula]:
        """All that the side has, in all of its parts."""
        found = [self.temperature, self.vacuum.current if self.vacuum else None]
        found += [f for part in self.parts for f in (*part.state.values(), part.where)]
        return [formula for formula in found if formula]
