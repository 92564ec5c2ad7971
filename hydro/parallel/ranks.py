"""The processes that share a run. Until `join` is called there is one, and MPI is not imported.

An error on one rank must not leave the others waiting. So every collective call begins with the
same reduction, which a rank that has failed takes part in too, and then all raise its error.
"""

import contextlib
import math
import pickle
import socket
import traceback
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hydro.errors import SetupError
from hydro.mesh.block import Piece
from hydro.parallel.launcher import REMEDY, Launch

Result = TypeVar("Result")
Message = tuple[np.ndarray, int, int]
"""A contiguous array, the other rank, and a tag."""

_ALONE = contextlib.nullcontext()


class Neighbour(NamedTuple):
    """The cores and control groups of a rank on this machine."""

    cores: frozenset[int]
    groups: frozenset[str]


class Ranks:
    """All methods but `exchange` are collective."""

    def __init__(self) -> None:
        self.rank, self.size = 0, 1
        self.neighbours: list[Neighbour] = []
        """Once joined, the ranks on this machine, with this one."""
        self._mpi: Any = None
        self._shared: BaseException | None = None

    def join(self, tasks: Launch, place: Neighbour) -> None:
        """Join the ranks that a launcher has started."""
        started = f"started as task {tasks.rank} of {tasks.size or 'several'} (by {tasks.variable})"
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            raise SetupError(
                f"{started}, but mpi4py cannot be imported ({error}). For one run on all tasks, "
                f'install it with `pip install ".[mpi]"` in the clone. {REMEDY}'
            ) from None
        size = MPI.COMM_WORLD.size
        if size != (tasks.size or max(size, tasks.least_size)):
            raise SetupError(
                f"{started}, but MPI joins {size}. For one run on all tasks, use the launcher of "
                f"the MPI that mpi4py uses, or give srun the right --mpi. {REMEDY}"
            )
        self._mpi, self.rank, self.size = MPI, MPI.COMM_WORLD.rank, size
        here = socket.gethostname()
        self.neighbours = [other for host, other in self.gather((here, place)) if host == here]

    def maximum(self, value: float, error: BaseException | None = None) -> float:
        """The largest value of any rank. Raises the error of the first rank that has one."""
        if self.size == 1:
            return value
        values = np.array([value, error is not None], float)
        self._mpi.COMM_WORLD.Allreduce(self._mpi.IN_PLACE, values, self._mpi.MAX)
        if values[1]:
            self._shared = next(
                filter(None, self._mpi.COMM_WORLD.allgather(error and _portable(error)))
            )
            raise self._shared from None
        return float(values[0])

    def maxima(self, values: list[float]) -> list[float]:
        """The same for several values at once."""
        return values if self.size == 1 else list(map(max, *self.gather(values)))

    def exact_sum(self, terms: np.ndarray) -> float:
        """That of all ranks' terms. With its rounding error each sends enough for the split not to
        show in the bits.
        """
        own = terms[terms != 0].tolist()  # a term may act in few of many blocks
        try:
            pair = [math.fsum(own)]
            pair += [math.fsum([*own, -pair[0]])] if self.size > 1 else []
        except (OverflowError, ValueError):
            pair = [sum(own)]
        parts = [one for some in self.gather(pair) for one in some]
        return math.fsum(parts) if all(map(math.isfinite, parts)) else sum(parts)

    def exact_sums(self, rows: list[list[float]]) -> list[float]:
        """The same for several lists of finite terms at once."""
        sums = list(map(math.fsum, rows))
        if self.size == 1:
            return sums
        pairs = [(own, math.fsum([*row, -own])) for own, row in zip(sums, rows, strict=True)]
        return [math.fsum(sum(parts, ())) for parts in zip(*self.gather(pairs), strict=True)]

    def check(self) -> None:
        """Wait for the others, and raise if one has failed."""
        if self.size > 1:
            self.maximum(0.0)

    def gather(self, value: Result) -> list[Result]:
        """Every rank's value, in order."""
        if self.size == 1:
            return [value]
        self.check()
        return list(self._mpi.COMM_WORLD.allgather(value))

    def gather_on_first(self, value: Result) -> list[Result]:
        """The same on the first rank; on the others, nothing."""
        if self.size == 1:
            return [value]
        self.check()
        return list(self._mpi.COMM_WORLD.gather(value) or ())

    def trade(self, values: list[Result]) -> list[Result]:
        """Give each rank one value, and get one from each."""
        if self.size == 1:
            return values
        self.check()
        return list(self._mpi.COMM_WORLD.alltoall(values))

    def stacked(self, rows: np.ndarray) -> Piece:
        """As a part of all ranks' rows, in their order."""
        ends, rest = np.cumsum([0, *self.gather(len(rows))]).tolist(), rows.shape[1:]
        place = slice(*ends[self.rank :][:2]), *(slice(0, count) for count in rest)
        return Piece(rows, place, (ends[-1], *rest))

    def first(self, action: Callable[[], Result]) -> Result:
        """Act on the first rank alone, and give all the result."""
        with self.together():
            result = action() if self.rank == 0 else None
        return result if self.size == 1 else self._mpi.COMM_WORLD.bcast(result)  # type: ignore[return-value]

    def together(self) -> contextlib.AbstractContextManager[None]:
        """All ranks leave this block with the same error, or with none."""
        return _ALONE if self.size == 1 else self._sharing_errors()

    @contextlib.contextmanager
    def _sharing_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if error is not self._shared:
                self.maximum(0.0, error)
            raise
        self.check()

    def exchange(self, sends: list[Message], receives: list[Message]) -> None:
        """Send and receive without blocking, then wait for all. `check` must come before."""
        world = self._mpi.COMM_WORLD
        requests = [world.Irecv(*message) for message in receives]
        self._mpi.Request.Waitall(requests + [world.Isend(*message) for message in sends])

    def abort(self) -> None:
        """End all ranks now."""
        if self.size > 1:
            self._mpi.COMM_WORLD.Abort(130)


def _portable(error: BaseException) -> BaseException:
    """An error that other ranks can rebuild. One that is not ours keeps its traceback."""
    if not type(error).__module__.startswith("hydro"):
        error.add_note("".join(traceback.format_tb(error.__traceback__)))
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(repr(error))


ranks = Ranks()
