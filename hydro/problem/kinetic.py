"""The keys of a kinetic run: its species, and the axes of their velocities."""

from dataclasses import dataclass

from hydro.formulas.expression import Formula
from hydro.mesh.axis import Axis
from hydro.problem.keys import REQUIRED, Kind, key

VLASOV = "vlasov"
KINETIC_METHODS = "semi_lagrangian", "eulerian", "spectral", "particles"
FIELD_EQUATIONS = "electrostatic", "electromagnetic", "gravity", "none"
VELOCITY_AXES = "velocity_x", "velocity_y", "velocity_z"
FIELD_COMPONENTS = tuple(
    f"{one}_field_{axis}" for one in ("electric", "magnetic") for axis in "xyz"
)


def acting_components(velocities: int) -> tuple[str, ...]:
    """Those of E and B that turn no velocity out of so many dimensions."""
    magnetic = FIELD_COMPONENTS[3:] if velocities == 3 else FIELD_COMPONENTS[5:] * (velocities == 2)
    return FIELD_COMPONENTS[:velocities] + magnetic


def own_components(fields: str, dimensions: int, velocities: int) -> tuple[str, ...]:
    """The names of the field that the plasma makes."""
    return {
        "electrostatic": FIELD_COMPONENTS[:dimensions],
        "electromagnetic": acting_components(velocities),
        "gravity": ("gravity_x", "gravity_y")[:dimensions],
    }.get(fields, ())


@dataclass(frozen=True, kw_only=True)
class VelocityAxis:
    """Equal cells along one component."""

    range: tuple[float, float] = key(
        Kind.RANGE, "of a kinetic run; `velocity_y` and `velocity_z` have these keys too", REQUIRED
    )
    cells: int = key(Kind.COUNT, "the number of cells", REQUIRED)

    def laid_out(self, name: str) -> Axis:
        """Its cells."""
        return Axis(name, float(self.range[0]), float(self.range[1]), self.cells)


@dataclass(frozen=True, kw_only=True)
class Species:
    """One kind of particle. An axis that it has takes the place of the mesh's."""

    charge: float = key(Kind.REAL, default=0.0)
    mass: float = key(Kind.POSITIVE, default=1.0)
    distribution: Formula = key(Kind.OF_PHASE_SPACE, default=REQUIRED)
    velocity_x: VelocityAxis | None = key(VelocityAxis)
    velocity_y: VelocityAxis | None = key(VelocityAxis)
    velocity_z: VelocityAxis | None = key(VelocityAxis)
