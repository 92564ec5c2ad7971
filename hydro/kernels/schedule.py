"""Plan a pipeline over one tile: what each step covers, when it runs, where its results live.

A tile is swept row by row. Rows are numbered through the tile and its margin, so a neighbour in y
is one row away and a neighbour in z a whole plane of rows. At tick t a step works on row t − lag,
and each intermediate field is a ring that holds just the rows that a later step still needs.

Here x is the axis along which the rows lie in memory; see `Block.order`.
"""

from dataclasses import dataclass

import numpy as np

from hydro.kernels.pipeline import Field, Pipeline, Scratch, Step, Stored


@dataclass(eq=False)
class Task:
    """A step with its place in the plan."""

    step: Step
    low: np.ndarray
    high: np.ndarray
    """Offsets, by axis, of the first and last cell covered from the tile's first and last."""
    lag: int = 0


@dataclass
class Ring:
    """The rows of scratch memory that hold one intermediate field."""

    producer: Task
    depth: int = 1
    first_row: int = 0


def _scratch(fields: list[Field]) -> list[tuple[Scratch, Field]]:
    return [(one.source, one) for one in fields if isinstance(one.source, Scratch)]


def cover(pipeline: Pipeline) -> list[Task]:
    """Find, from the last step backwards, the cells where each is needed. Drop unused steps."""
    needed: dict[Scratch, list[np.ndarray]] = {}
    tasks: list[Task] = []
    for step in reversed(pipeline.steps):
        corners = [at for source, _ in _scratch(step.outputs) for at in needed.get(source, [])]
        if not _scratch(step.outputs):
            corners = [np.zeros(3, int)]
        if not corners:
            continue
        task = Task(step, np.min(corners, axis=0), np.max(corners, axis=0))
        last = task.high + (np.arange(3) == step.closed)
        for source, one in _scratch(step.inputs):
            needed.setdefault(source, []).extend([task.low + one.offset, last + one.offset])
        if tasks and _can_share_a_call(task, tasks[-1]):
            tasks[-1].step = Step(
                step.function, step.layout, step.groups + tasks[-1].step.groups, step.closed
            )
        else:
            tasks.append(task)
    return tasks[::-1]


def _can_share_a_call(first: Task, second: Task) -> bool:
    """Whether two tasks are one kernel on the same stencil, as for the components of a state."""

    def shape(task: Task) -> tuple[object, ...]:
        step = task.step
        offsets = [one.offset for one in step.groups[0][0]]
        return step.function, step.layout, step.closed, offsets, *task.low, *task.high

    made = {one.source for one in first.step.outputs}
    return shape(first) == shape(second) and not any(f.source in made for f in second.step.inputs)


def reach(pipeline: Pipeline) -> int:
    """The number of ghost cells that the pipeline reads."""
    return max(
        int(np.abs(corner + one.offset).max())
        for task in cover(pipeline)
        for one in task.step.inputs
        if isinstance(one.source, Stored)
        for corner in (task.low, task.high + (np.arange(3) == task.step.closed))
    )


class Schedule:
    """The plan for tiles of up to `tile_rows` cells in y."""

    def __init__(self, pipeline: Pipeline, tile_rows: int) -> None:
        self.tasks = cover(pipeline)
        self.low = np.min([task.low for task in self.tasks], axis=0)
        self.high = np.max(
            [task.high + (np.arange(3) == task.step.closed) for task in self.tasks], axis=0
        )
        self.plane = int(tile_rows + self.high[1] - self.low[1])
        self.rings = {
            source: Ring(task) for task in self.tasks for source, _ in _scratch(task.step.outputs)
        }
        self._choose_lags()
        for task in self.tasks:
            for source, one in _scratch(task.step.inputs):
                ring = self.rings[source]
                ring.depth = max(ring.depth, self.age(task, one) + 1)
        self.rows = self._place_rings()

    def rows_ahead(self, one: Field) -> int:
        """A field's offset, in rows of the tile."""
        return one.offset[1] + one.offset[2] * self.plane

    def age(self, task: Task, one: Field) -> int:
        """How many ticks before a task uses a row of scratch that row was written."""
        assert isinstance(one.source, Scratch)
        return task.lag - self.rows_ahead(one) - self.rings[one.source].producer.lag

    def _choose_lags(self) -> None:
        """Run each step as late as possible, but early if that leaves fewer fields waiting."""
        consumed: set[Task] = set()
        for task in reversed(self.tasks):
            for source, one in _scratch(task.step.inputs):
                producer = self.rings[source].producer
                age = self.age(task, one)
                if age < 0 or producer not in consumed:
                    producer.lag += age
                consumed.add(producer)
        for task in self.tasks:
            inputs = _scratch(task.step.inputs)
            if task in consumed and len(dict(inputs)) > len(task.step.outputs):
                task.lag -= min(self.age(task, one) for _, one in inputs)
        earliest = min(task.lag for task in self.tasks)
        for task in self.tasks:
            task.lag -= earliest

    def _place_rings(self) -> int:
        """Reuse rows that live within one tick, so that they stay in the first-level cache."""
        last_use = {
            source: task
            for task in self.tasks
            for source, _ in _scratch(task.step.outputs + task.step.inputs)
        }
        rows = 0
        free: list[int] = []
        for task in self.tasks:
            for source, _ in _scratch(task.step.outputs):
                ring = self.rings[source]
                if ring.depth == 1 and free:
                    ring.first_row = free.pop()
                else:
                    ring.first_row = rows
                    rows += ring.depth
            for source in dict(_scratch(task.step.inputs + task.step.outputs)):
                if last_use[source] is task and self.rings[source].depth == 1:
                    free.append(self.rings[source].first_row)
        return rows
