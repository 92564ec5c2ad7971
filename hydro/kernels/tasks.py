"""Gather a pipeline's steps into row kernels, and find the cells that each must cover.

A step whose results are wanted in the same cell by one kernel alone becomes part of that kernel,
so they stay in registers. Small functions therefore cost nothing.
"""

from dataclasses import dataclass, field

import numpy as np

from hydro.kernels.pipeline import HERE, Field, Fields, Pipeline, Scratch, Step, Stored, Total
from hydro.kernels.rows import ROW, RowKernel

_MOST_SHARED = 600
"""The instructions up to which a kernel takes over steps whose results others need too. That
saves reading their rows again, but each component and axis then has code of its own to compile."""

_MOST_ROWS = 40
"""Kernels that read more rows at once gain nothing, and take longer to compile."""


@dataclass(eq=False)
class Task:
    """One row kernel, applied to one or more groups of inputs and outputs."""

    kernel: RowKernel | None
    groups: list[tuple[Fields, Fields]]
    low: np.ndarray
    high: np.ndarray
    """Offsets, by axis, of the first and last cell covered from the tile's first and last."""
    closed: int | None
    lag: int = 0

    @property
    def inputs(self) -> list[Field]:
        """Every field that it reads."""
        return [one for inputs, _ in self.groups for one in inputs]

    @property
    def outputs(self) -> list[Field]:
        """Every field that it writes."""
        return [one for _, outputs in self.groups for one in outputs]

    @property
    def last(self) -> np.ndarray:
        """`high`, in a tile at the block's upper end."""
        return self.high + (np.arange(3) == self.closed)


@dataclass(eq=False)
class _Draft:
    """A task to which earlier steps may still be added."""

    low: tuple[int, ...]
    high: tuple[int, ...]
    closed: int | None
    steps: list[Step] = field(default_factory=list)
    rows: set[Field] = field(default_factory=set)
    """Those that it reads."""

    def rows_with(self, step: Step) -> set[Field]:
        return self.rows - set(step.outputs) | {one for one in step.inputs if one.kind == ROW}

    def has_room_for(self, step: Step) -> bool:
        return len(self.rows_with(step)) <= max(_MOST_ROWS, len(self.rows))

    def can_take_over(self, own: "_Draft", step: Step) -> bool:
        """Whether it may find results that later kernels read too."""
        size = sum(one.body.size for one in (step, *self.steps) if one.body)
        is_alike = (own.low, own.high) == (self.low, self.high) and self.closed is None
        return is_alike and size <= _MOST_SHARED

    def reaches(self, offset: tuple[int, ...]) -> list[tuple[int, ...]]:
        last = (end + (axis == self.closed) for axis, end in enumerate(self.high))
        return [tuple(map(sum, zip(at, offset, strict=True))) for at in (self.low, last)]


_Readers = dict[object, list[tuple[_Draft, Field]]]
"""By source, each draft that reads it, and where."""


def _drafts(pipeline: Pipeline) -> tuple[list[_Draft], _Readers]:
    """From the last step backwards. Unused steps are dropped."""
    drafts: list[_Draft] = []
    readers: _Readers = {}
    for step in reversed(pipeline.steps):
        if step.body is None:
            homes = [d for d in drafts if d.steps[-1].body is None and d.closed == step.closed]
            draft = homes[0] if homes else _Draft(HERE, HERE, step.closed)
        else:
            uses = [use for one in step.outputs for use in readers.get(one.source, ())]
            if not uses:
                continue
            draft = max((one for one, _ in uses), key=drafts.index)  # the first to run
            corners = list(zip(*(at for d, f in uses for at in d.reaches(f.offset)), strict=True))
            own = _Draft(tuple(map(min, corners)), tuple(map(max, corners)), None)
            is_private = all(other is draft for other, _ in uses)
            fits = all(one.offset == HERE for other, one in uses if other is draft)
            fits &= pipeline.early.isdisjoint(step.outputs)
            fits &= is_private or draft.can_take_over(own, step)
            is_fold = any(isinstance(one.source, Total) for one in step.inputs)
            if not (fits and (is_fold or draft.has_room_for(step))):
                draft = own
        drafts += [] if draft.steps else [draft]
        draft.rows = draft.rows_with(step)
        draft.steps.insert(0, step)
        for one in step.inputs:
            readers.setdefault(one.source, []).append((draft, one))
    return drafts[::-1], readers


def _task(draft: _Draft, readers: _Readers, exact: bool, lanes: int) -> Task:
    calls = [(step.body, step) for step in draft.steps if step.body]
    made = [one for _, step in calls for one in step.outputs]
    read = dict.fromkeys(one for step in draft.steps for one in step.inputs)
    inputs = tuple(sorted(read.keys() - set(made), key=list(read).index))
    places = {one: n for n, one in enumerate([*inputs, *made])}
    outputs = {f: f for f in made if any(d is not draft for d, _ in readers.get(f.source, ()))}
    for step in draft.steps:
        outputs |= () if step.body else zip(step.outputs, step.inputs, strict=True)
    kernel = RowKernel(
        tuple(one.kind for one in inputs),
        tuple((body, tuple(places[one] for one in step.inputs)) for body, step in calls),
        tuple((target.kind, places[value]) for target, value in outputs.items()),
        exact,
        lanes,
    )
    ends = np.array(draft.low), np.array(draft.high)
    return Task(kernel, [(inputs, tuple(outputs))], *ends, draft.closed)


def _can_share_a_call(first: Task, second: Task) -> bool:
    """Whether two tasks are one kernel on the same stencil, as for the components of a state."""

    def shape(task: Task) -> tuple[object, ...]:
        offsets = [one.offset for one in task.groups[0][0]]
        return task.kernel, task.closed, offsets, *task.low, *task.high

    made = {one.source for one in first.outputs}
    return shape(first) == shape(second) and not any(f.source in made for f in second.inputs)


def tasks_of(pipeline: Pipeline, exact: bool = False) -> list[Task]:
    """In an order in which they can run. See `RowKernel.exact`."""
    tasks: list[Task] = []
    drafts, readers = _drafts(pipeline)
    for task in (_task(draft, readers, exact, pipeline.lanes) for draft in drafts):
        if tasks and _can_share_a_call(tasks[-1], task):
            tasks[-1].groups += task.groups
        else:
            tasks.append(task)
    return tasks


def one_task(pipeline: Pipeline) -> Task:
    """All steps as one kernel. None may read the result of another in a different cell."""
    steps, wanted = [], set[Field]()
    for step in reversed(pipeline.steps):
        if step.body is None or not wanted.isdisjoint(step.outputs):
            steps.append(step)
            wanted.update(step.inputs)
    return _task(_Draft(HERE, HERE, None, steps[::-1]), {}, False, pipeline.lanes)


def scratch_among(fields: list[Field]) -> list[tuple[Scratch, Field]]:
    """The intermediate ones, each with its source."""
    return [(one.source, one) for one in fields if isinstance(one.source, Scratch)]


def reach(pipeline: Pipeline, below: bool = False) -> int:
    """The number of ghost cells that the pipeline reads; or those `below` the block, which leaves
    out the last cell that it reads for its lower face alone.
    """
    distances = (
        -cells if below else abs(cells)
        for draft in _drafts(pipeline)[0]
        for one in draft.rows
        if isinstance(one.source, Stored)
        for corner in draft.reaches(one.offset)
        for cells in corner
    )
    return max(distances, default=0)
