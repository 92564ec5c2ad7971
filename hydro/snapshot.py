"""The fields at one instant."""

from collections.abc import Iterator, Mapping

import numpy as np

from hydro.config.names import match, unknown
from hydro.mesh.grid import Grid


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

    def __repr__(self) -> str:
        cells = " × ".join(map(str, self.grid.shape))
        return (
            f"<Snapshot at t = {self.time:g}, step {self.step}: {cells} cells, {', '.join(self)}>"
        )
