"""Where the solver keeps what. An index holds a node, and the cell whose lowest corner that is.

An axis that is not periodic has one node more than cells; the cell at its last index has no mass.
What only a third dimension needs comes last in each array.
"""

from hydro.kernels.pipeline import Field, Stored, stored
from hydro.solver import Entry

STATE_NAMES = (
    *("position_0", "position_1", "velocity_0", "velocity_1", "velocity_2"),
    *("energy", "volume", "rate", "moment_0", "moment_1", "moment_2", "electron_energy"),
    "position_2",
)
STATE = stored("state", len(STATE_NAMES))
POSITIONS, VELOCITIES, MOMENTS = (*STATE[:2], STATE[12]), STATE[2:5], STATE[8:11]
ENERGY, VOLUME, RATE, ELECTRON_ENERGY = *STATE[5:8], STATE[11]
"""RATE is one over the cell's stable time step, as the last step found it."""

MATTER = stored("matter", 37)
MASS, GAMMA, THINNEST, HOOP, NODE_MASS = MATTER[:5]
PER_MASSES, WEIGHTS = MATTER[5:9] + MATTER[15:19], MATTER[9:13] + MATTER[19:23]
TWISTS = MATTER[13:15] + MATTER[23:]
"""What only a remap changes. THINNEST is the `cell_quality` at which a cell counts as about to
invert, PER_MASSES one over the mass that it gives to each corner, and TWISTS those at rest."""

DRIVE = stored("drive", 10)
MOBILITIES, GIVEN, GRAVITY, ATTRACTION = DRIVE[:3], DRIVE[3:6], (*DRIVE[6:8], DRIVE[9]), DRIVE[8]
"""For each component of a node's velocity: 1/M, and the outside force; or 0, and the velocity that
a side gives it. Then the acceleration of outside gravity, and G times the mass inside a
node of a sphere."""

BOUNDARY_WORK, GRAVITY_WORK = Entry("boundary_work"), Entry("gravity_work")
MAGNETIC_REMAINDER = Entry("magnetic_remainder")
"""The running totals that close the balance of energy."""


def sizes(dimensions: int) -> dict[str, int]:
    """The components of each array that a mesh uses."""
    if dimensions == 3:
        return {"state": len(STATE), "matter": len(MATTER), "drive": len(DRIVE)}
    return {"state": 12, "matter": 15, "drive": 9}


def place(field: Field) -> int:
    """The component of its array that a stored field is."""
    assert isinstance(field.source, Stored)
    return field.source.component


def in_result(field: Field) -> Field:
    """The same field of `result` as one of `state`."""
    return Field(Stored("result", place(field)))
