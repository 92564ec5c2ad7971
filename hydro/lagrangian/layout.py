"""Where the solver keeps what. An index holds a node, and the cell whose lowest corner that is.

An axis that is not periodic has one node more than cells; the cell at its last index has no mass.
"""

from hydro.kernels.pipeline import Field, Stored, stored
from hydro.solver import Entry

STATE_NAMES = (
    *("position_0", "position_1", "velocity_0", "velocity_1", "velocity_2"),
    *("energy", "volume", "rate", "moment_0", "moment_1", "moment_2", "electron_energy"),
)
STATE, RESULT = stored("state", len(STATE_NAMES)), stored("result", len(STATE_NAMES))
POSITIONS, VELOCITIES, MOMENTS = STATE[:2], STATE[2:5], STATE[8:11]
ENERGY, VOLUME, RATE, ELECTRON_ENERGY = *STATE[5:8], STATE[11]
"""RATE is one over the cell's stable time step, as the last step found it."""

MATTER = stored("matter", 15)
(MASS, GAMMA, THINNEST, HOOP, NODE_MASS), PER_MASSES, WEIGHTS = (
    MATTER[:5],
    MATTER[5:9],
    MATTER[9:13],
)
TWISTS = MATTER[13:]
"""What never changes. THINNEST is the `cell_quality` at which a cell counts as about to invert,
PER_MASSES one over the mass that it gives to each corner, and TWISTS those at time zero."""

DRIVE = stored("drive", 9)
MOBILITIES, GIVEN, GRAVITY, ATTRACTION = DRIVE[:3], DRIVE[3:6], DRIVE[6:8], DRIVE[8]
"""For each component of a node's velocity: 1/M, and the outside force; or 0, and the velocity that
a wall or piston gives it. Then the acceleration of outside gravity, and G times the mass inside a
node of a sphere."""

BOUNDARY_WORK, GRAVITY_WORK = Entry("boundary_work"), Entry("gravity_work")
MAGNETIC_REMAINDER = Entry("magnetic_remainder")
"""The running totals that close the balance of energy."""


def place(field: Field) -> int:
    """The component of its array that a stored field is."""
    assert isinstance(field.source, Stored)
    return field.source.component


def in_result(field: Field) -> Field:
    """The same field of `result` as one of `state`."""
    return Field(Stored("result", place(field)))
