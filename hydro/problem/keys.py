"""How a section of the setup defines its keys. `config` has a reader for each kind of value."""

import dataclasses
from collections.abc import Iterable
from enum import Enum, auto
from typing import Any, NamedTuple

from hydro.formulas.dimensions import NUMBER, Dimension


class Kind(Enum):
    """The kinds of value, besides a `Choice` and a section."""

    REAL = auto()
    POSITIVE = auto()
    NOT_NEGATIVE = auto()
    SHARE = auto()
    """From 0 to 1."""
    COUNT = auto()
    WHOLE = auto()
    """A count that may be zero."""
    FLAG = auto()
    TEXT = auto()
    SECONDS = auto()
    RANGE = auto()
    SPACING = auto()
    BAND = auto()
    """The least and the greatest wavenumber."""
    OF_TIME = auto()
    """A formula of `t`."""
    OF_POSITION = auto()
    POSITIVE_FIELD = auto()
    """A positive number, or a formula of position."""
    BY_AXIS = auto()
    """A formula of position for some of the axes."""
    GRAVITY = auto()
    """The same, of position and `t`."""
    LAW = auto()
    """A formula of the fields, position and `t` that is not negative."""
    RATE = auto()
    """One of either sign."""
    CONDITION = auto()
    """One that holds or does not."""
    FOLLOWED = auto()
    SOURCES = auto()
    FROZEN = auto()
    PARAMETERS = auto()
    DEFINITIONS = auto()
    TABLES = auto()
    RANDOM_FIELDS = auto()
    BODIES = auto()
    PARTICLES = auto()
    VECTOR = auto()
    """Three Cartesian numbers."""
    OF_XYZ = auto()
    """A formula of x, y and z, on any mesh."""
    VECTOR_OF_XYZ = auto()
    PARTICLE_FILE = auto()
    MATERIALS = auto()
    EQUATION_OF_STATE = auto()
    BOUNDARIES = auto()
    INITIAL = auto()
    BOTTOM = auto()
    OF_PHASE_SPACE = auto()
    COMPONENTS = auto()
    """Formulas for some of E and B."""
    COLLISION_TIME = auto()
    OF_FLUX = auto()
    """A formula of the poloidal flux, or of the normalised one."""
    ARTIFICIAL_VISCOSITY = auto()
    COLUMNS = auto()
    KEPT = auto()
    """Names of fields."""
    PLACE = auto()
    SLICES = auto()
    EXACT = auto()
    OUTSIDE = auto()
    """For some axes, a temperature beyond each side."""
    POWER = auto()
    INTENSITY = auto()


class Choice(NamedTuple):
    """One of some names. They may be the keys of a table, which can grow."""

    what: str
    valid: Iterable[str]


class Definition(NamedTuple):
    """One key."""

    kind: Kind | Choice | type
    meaning: str = ""
    default: Any = None
    unit: Dimension = NUMBER


REQUIRED: Any = dataclasses.MISSING


def key(
    kind: Kind | Choice | type, meaning: str = "", default: Any = None, unit: Dimension = NUMBER
) -> Any:
    """A field of a section. A section whose default is `{}` is there even if it is not given."""
    metadata = {"key": Definition(kind, meaning, default, unit)}
    if isinstance(default, dict):
        return dataclasses.field(metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def keys_of(section: Any) -> dict[str, Definition]:
    """The keys that a section's class defines, in order."""
    return {one.name: one.metadata["key"] for one in dataclasses.fields(section) if one.metadata}
