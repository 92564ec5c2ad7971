"""What one picture shows of a snapshot."""

import contextlib
import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axis import Axis

from hydro.analysis.cuts import cut_through, finest_grid, telling_place
from hydro.analysis.derived import (
    NEIGHBOURS,
    dimension_in,
    field_of,
)
from hydro.analysis.leaves import cells_in, raster
from hydro.analysis.panels import liquid_fields, telling_fields
from hydro.analysis.phase_space import (
    in_phase_plane,
    kinetic_panels,
    species_shown,
)
from hydro.analysis.planes import Plane
from hydro.analysis.ticks import in_readable_unit
from hydro.errors import SetupError
from hydro.exact.solutions import ExactSolution
from hydro.formulas.dimensions import LENGTH, dimension_of
from hydro.mesh.axis import ANGLES
from hydro.mesh.grid import MAGNETIC_FIELD, components_of
from hydro.refined_snapshot import RefinedSnapshot
from hydro.snapshot import Snapshot, has_bodies

_FILM = 1e-4


@dataclass
class View:
    """A snapshot as one picture shows it: cut `at` some coordinates, or whole."""

    snapshot: Snapshot
    label: str = "hydro"
    exact: ExactSolution | None = None
    at: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        is_reduced = NEIGHBOURS in self.snapshot.left_out or self.snapshot.dimensions
        flat = [a for a in self.snapshot.grid.axes if a.cells == 1] if is_reduced else []
        if flat and isinstance(self.at or {}, Mapping):
            self.at = {axis.name: float(axis.centres[0]) for axis in flat} | dict(self.at or {})
        self.at = self.at or telling_place(self.snapshot)
        self.cut = cut_through(self.snapshot, self.at)
        self.has_bodies = has_bodies(self.snapshot)
        self._found: dict[str, tuple[str, np.ndarray]] = {}
        self.index: Any = self.cut
        """What takes the cut from a field."""
        pairs = list(zip(finest_grid(self.snapshot).axes, self.cut, strict=True))
        self.axes = [axis for axis, part in pairs if isinstance(part, slice)]
        if isinstance(self.snapshot, RefinedSnapshot) and len(self.axes) == 1:
            self.index = cells_in(self.snapshot, self.cut)
        elif isinstance(self.snapshot, RefinedSnapshot):
            self.axes, self.index = raster(self.snapshot, self.cut)
        cuts = {a.name: float(a.centre(np.array(n))) for a, n in pairs if isinstance(n, int)}
        show = self.snapshot.units.show
        self.place = "".join(
            f" at {n} = {show(x, dimension_of(n), '.3g')}" for n, x in cuts.items()
        ) * (not self.snapshot.dimensions and "column_density" not in self.snapshot.fields)
        heights = [place for name, place in cuts.items() if name == "theta"]
        if len(self.axes) == 2:
            self.plane = Plane(self.axes, float(np.prod(np.sin(heights))))

    def label_axis(self, axis: Axis, name: str, size: float) -> str:
        """Give an axis a readable unit for a field up to this size, and return its label."""
        dimension = (
            LENGTH
            if name == "R" and name not in self.snapshot.fields
            else dimension_in(self.snapshot, name)
        )
        return in_readable_unit(axis, name, self.snapshot.units.readable(size, dimension))

    @property
    def reach(self) -> float:
        """The largest coordinate."""
        lengths = [axis for axis in self.axes if axis.name not in ANGLES] or self.axes
        return max(abs(end) for axis in lengths for end in (axis.lower, axis.upper))

    def field(self, wanted: str) -> tuple[str, np.ndarray]:
        """A field's name and its values in the cut; NaN in the cells that are mostly solid."""
        if wanted not in self._found:
            name, values = self._field(wanted)
            self._found[wanted] = name, values.copy()
        return self._found[wanted]

    def keep_only(self, names: Sequence[str]) -> None:
        """Let go of a map's other fields, so that a movie's frames fit in memory together."""
        for name in names:
            self.field(name)
        if len(self.axes) > 1 and not self.snapshot.distributions:
            self.snapshot = snapshot = copy.copy(self.snapshot)
            snapshot.fields = {n: np.broadcast_to(1.0, v.shape) for n, v in snapshot.fields.items()}

    def _field(self, wanted: str) -> tuple[str, np.ndarray]:
        if species := species_shown(self.snapshot, wanted):
            if len(self.axes) < len(self.snapshot.grid.axes):
                raise SetupError("a picture of phase space is the mean over y, and takes no `at`")
            return wanted, in_phase_plane(self.snapshot, species).clip(0)
        name, values = field_of(self.snapshot, wanted)
        if name != "solid" and self.has_bodies:
            values = np.where(self.snapshot["solid"] > 0.5, np.nan, values)
        if self.is_shallow and name == "surface" and len(self.axes) > 1:
            depth = self.snapshot["depth"]
            values = np.where(depth > _FILM * depth.max(), values, np.nan)
        return name, values[self.index]

    @property
    def is_shallow(self) -> bool:
        """Whether it is of shallow water, whose dry land has no surface to show."""
        return self.snapshot.is_liquid and "pressure" not in self.snapshot.fields

    def exact_parts(self, name: str) -> list[np.ndarray]:
        """The exact solution in each slab; nothing if it is not known at this time."""
        if self.exact and name in self.exact.names:
            with contextlib.suppress(ValueError):
                slabs, time = self.snapshot.slabs(), self.snapshot.time
                return [
                    np.broadcast_to(self.exact.values(name, s, time), s[name].shape) for s in slabs
                ]
        return []

    @property
    def aspect(self) -> float:
        """A map's height over its width."""
        if not self.plane.has_shape:
            return 0.75
        across, up = map(np.ptp, self.moved_nodes or self.plane.corners)
        return float(up / across)

    @property
    def moved_nodes(self) -> list[np.ndarray]:
        """Across and up, if the mesh moves. Of a volume, those midway through a layer of cells."""
        if not (moved := self.snapshot.deformation):
            return []
        shown = [n for n, part in enumerate(self.cut) if isinstance(part, slice)]
        upper = tuple(part if isinstance(part, slice) else part + 1 for part in self.cut)
        return [(moved.nodes[n][tuple(self.cut)] + moved.nodes[n][upper]) / 2 for n in shown]

    @property
    def usual_fields(self) -> list[str]:
        """The fields worth a panel."""
        if self.snapshot.distributions:
            return kinetic_panels(self.snapshot, True)
        fields = {name: values[self.index] for name, values in self.snapshot.fields.items()}
        if self.snapshot.dimensions:
            return list(fields)
        if "column_density" in fields:
            return ["column_density"]
        is_whole = self.snapshot.is_liquid or {"density", "pressure"} <= fields.keys()
        if not is_whole or (self.snapshot.is_liquid and self.snapshot.left_out):
            return list(fields)[:4]
        fields = {name: values for name, values in fields.items() if "face_field" not in name}
        if has_bodies(self.snapshot) and (is_open := fields.pop("solid") < 1).any():
            fields = {name: values[is_open] for name, values in fields.items()}
        if self.snapshot.is_liquid:
            return liquid_fields(fields, len(self.axes) > 1, self.exact.names if self.exact else ())
        if "temperature" in fields or len(self.axes) > 1:
            fields.pop("sound_speed", None)
        fields |= {
            n: fields[n] / self.snapshot.units.field for n in components_of(MAGNETIC_FIELD, fields)
        }
        found = telling_fields(fields, len(self.axes) > 1, self.exact.names if self.exact else ())
        return [name for name in found if name in fields or not self.snapshot.left_out]
