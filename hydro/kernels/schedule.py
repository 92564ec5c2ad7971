"""Plan a pipeline's tasks over one tile: when each runs, and where its results live.

A tile is swept row by row. Rows are numbered through the tile and its margin, so a neighbour in y
is one row away and a neighbour in z a whole plane of rows. At tick t a step works on row t − lag,
and each intermediate field is a ring that holds just the rows that a later step still needs.

A small tile is swept plane by plane instead. All that is said of rows then holds for its planes.

Here x is the axis along which the rows lie in memory; see `Block.order`.
"""

from dataclasses import dataclass

import numpy as np

from hydro.kernels.pipeline import Field, Scratch
from hydro.kernels.tasks import Task, scratch_among


@dataclass
class Ring:
    """The rows of scratch memory that hold one intermediate field."""

    producer: Task
    depth: int = 1
    first_row: int = 0


class Schedule:
    """The plan for tiles of up to `tile_rows` cells in y."""

    def __init__(self, tasks: list[Task], tile_rows: int, by_planes: bool) -> None:
        self.tasks, self.by_planes = tasks, by_planes
        self.low = np.min([task.low for task in self.tasks], axis=0)
        self.high = np.max([task.last for task in self.tasks], axis=0)
        self.height = int(tile_rows + self.high[1] - self.low[1])
        self.plane = 1 if by_planes else self.height
        """The ticks that a plane takes."""
        self.rings = {
            source: Ring(task) for task in self.tasks for source, _ in scratch_among(task.outputs)
        }
        self._choose_lags()
        for task in self.tasks:
            for source, one in scratch_among(task.inputs):
                ring = self.rings[source]
                ring.depth = max(ring.depth, self.age(task, one) + 1)
        self.rows = self._place_rings()

    def rows_ahead(self, one: Field) -> int:
        """A field's offset, in rows of the tile."""
        return one.offset[1] * (not self.by_planes) + one.offset[2] * self.plane

    def age(self, task: Task, one: Field) -> int:
        """How many ticks before a task uses a row of scratch that row was written."""
        assert isinstance(one.source, Scratch)
        return task.lag - self.rows_ahead(one) - self.rings[one.source].producer.lag

    def _choose_lags(self) -> None:
        """Run each step as late as possible, but early if that leaves fewer fields waiting."""
        consumed: set[Task] = set()
        for task in reversed(self.tasks):
            for source, one in scratch_among(task.inputs):
                producer = self.rings[source].producer
                age = self.age(task, one)
                if age < 0 or producer not in consumed:
                    producer.lag += age
                consumed.add(producer)
        for task in self.tasks:
            inputs = scratch_among(task.inputs)
            if task in consumed and len(dict(inputs)) > len(task.outputs):
                task.lag -= min(self.age(task, one) for _, one in inputs)
        earliest = min(task.lag for task in self.tasks)
        for task in self.tasks:
            task.lag -= earliest

    def _place_rings(self) -> int:
        """Reuse rows that live within one tick, so that they stay in the first-level cache."""
        last_use = {
            source: task
            for task in self.tasks
            for source, _ in scratch_among(task.outputs + task.inputs)
        }
        rows = 0
        free: list[int] = []
        for task in self.tasks:
            for source, _ in scratch_among(task.outputs):
                ring = self.rings[source]
                if ring.depth == 1 and free:
                    ring.first_row = free.pop()
                else:
                    ring.first_row = rows
                    rows += ring.depth
            for source in dict(scratch_among(task.inputs + task.outputs)):
                if last_use[source] is task and self.rings[source].depth == 1:
                    free.append(self.rings[source].first_row)
        return rows
