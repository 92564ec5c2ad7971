"""Ask for each row of a stored field one tick before a kernel needs it.

A sweep touches main memory in short bursts, between long stretches of arithmetic, and the
processor's own prefetcher does not run ahead through those. Requests that are spread over the tick
arrive while it computes. They change no result, and a wrong address does no harm.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

from hydro.kernels.pipeline import Stored
from hydro.kernels.schedule import Schedule
from hydro.kernels.tasks import Task

_STILL_CACHED = 4
"""The ticks for which a row that has been used is taken to stay near."""


@intrinsic
def prefetch_line(context: Any, address: Any) -> Any:
    """Start to bring one cache line into the second-level cache."""

    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        word, pointer = ir.IntType(32), ir.IntType(8).as_pointer()
        prototype = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
        to_read, second_level, as_data = word(0), word(2), word(1)
        line = builder.inttoptr(values[0], pointer)
        builder.call(function, [line, to_read, second_level, as_data])
        return context.get_dummy_value()

    return types.none(types.int64), emit


@register_jitable
def prefetch(address: int, cells: int) -> None:
    """Ask for the cache lines of a row."""
    for line in range(address & -64, address + 8 * cells, 64):
        prefetch_line(line)


def _requests(plan: Schedule) -> list[Task]:
    uses = [
        (task.lag - plan.rows_ahead(one), task, one)
        for task in plan.tasks
        for one in task.inputs + task.outputs
        if isinstance(one.source, Stored) and not one.source.is_by_row
    ]
    requests = []
    last_use: dict[object, int] = {}
    for tick, task, one in sorted(uses, key=lambda use: use[0]):
        if one.source not in last_use or tick - last_use[one.source] > _STILL_CACHED:
            where = task.low, task.high, task.closed
            requests.append(Task(None, [((one,), ())], *where, task.lag - 1))
        last_use[one.source] = tick
    return requests


def with_prefetches(plan: Schedule) -> list[Task]:
    """The plan's tasks, with requests among them at about equal intervals of work."""
    tasks, requests = list(plan.tasks), _requests(plan)
    work = np.cumsum([len(task.inputs + task.outputs) for task in tasks])
    places = np.searchsorted(work, (np.arange(len(requests)) + 0.5) * work[-1] / len(requests))
    for place, request in zip(places[::-1], requests[::-1], strict=True):
        tasks.insert(place, request)
    return tasks
