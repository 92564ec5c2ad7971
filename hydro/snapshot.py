"""The fields at one instant."""

from collections.abc import Iterator, Mapping

import numpy as np

from hydro.config.names import match, unknown
from hydro.mesh.grid import Grid


class Slab(dict[str, np.ndarray]):
    """A part of a snapshot, with the same keys."""

    def __init__(self, snapshot: "Snapshot", cells: tuple[slice, ...]) -> None:
        super().__init__({name: snapshot[name][cells] for name in snapshot})
        self._snapshot, self._cells = snapshot, cells

    def extent(self, axis: str) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper end of each cell along an axis, as arrays that broadcast."""
        number = [one.name for one in self._snapshot.grid.axes].index(axis)
        faces, part = self._snapshot.grid.axes[number].faces, self._cells[number]
        shape = [-1 if n == number else 1 for n in range(len(self._cells))]
        return faces[:-1][part].reshape(shape), faces[1:][part].reshape(shape)


class Snapshot(Mapping[str, np.ndarray]):
    """Fields by name, with each axis' coordinate and the cells' `volume`.

    All have one shape, and are indexed in the order of the axes.
    """

    def __init__(
        self, time: float, step: int, grid: Grid, gamma: float, fields: dict[str, np.ndarray]
    ) -> None:
        self.time, self.step, self.gamma = time, step, gamma
        self.grid, self.fields = grid, fields

    def __getitem__(self, key: str) -> np.ndarray:
        name = match(key, self)
        if name is None:
            raise KeyError(unknown("field", key, self))
        if name in self.fields:
            return self.fields[name]
        if name == "volume":
            return self.grid.volumes()
        centres = self.grid.coordinates(self.grid.box)[name]
        return np.broadcast_to(centres, tuple(map(len, self.grid.box))).reshape(self.grid.shape)

    def __iter__(self) -> Iterator[str]:
        return iter([*self.fields, *(axis.name for axis in self.grid.axes), "volume"])

    def __len__(self) -> int:
        return len(self.fields) + len(self.grid.axes) + 1

    def slabs(self) -> Iterator[Slab]:
        """Parts that cover the mesh, small enough for NumPy's temporaries not to matter."""
        for box in self.grid.slabs():
            yield Slab(self, tuple(slice(r.start, r.stop) for r in box[: len(self.grid.axes)]))

    def __repr__(self) -> str:
        cells = " × ".join(map(str, self.grid.shape))
        return (
            f"<Snapshot at t = {self.time:g}, step {self.step}: {cells} cells, {', '.join(self)}>"
        )
