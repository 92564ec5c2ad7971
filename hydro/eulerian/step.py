"""One attempt at a time step, and the arrays that it works in."""

from collections.abc import Callable
from typing import NamedTuple

from hydro.mesh.block import BlockArray
from hydro.solver import Budget


class Outcome(NamedTuple):
    """The state after a part of a step."""

    state: BlockArray
    cfl_rate: float
    """The largest on any rank; infinite if a cell is not physical."""


class Pool:
    """Arrays for states. They are made when first needed, and then used again."""

    def __init__(self, allocate: Callable[[], BlockArray]) -> None:
        self._allocate = allocate
        self._all: list[BlockArray] = []
        self._free: list[BlockArray] = []

    def take(self) -> BlockArray:
        """One that nothing else uses."""
        if self._free:
            return self._free.pop()
        self._all.append(self._allocate())
        return self._all[-1]

    def give_back(self, *arrays: BlockArray) -> None:
        """Let others have these."""
        self._free += arrays

    def keep_only(self, state: BlockArray) -> None:
        """Give back all the others."""
        self._free = self._all.copy()
        self._free.remove(state)


class Step:
    """Nothing that it does counts until the solver accepts it."""

    def __init__(self, time: float, dt: float) -> None:
        self.time, self.dt = time, dt
        self.budget = Budget()
        self.before_flow: BlockArray | None = None
        """The state from which the flow started, with the ghosts that it had then."""
        self.undo: list[Callable[[], object]] = []
        """What restores the state at its start, if it is not accepted. The last is called first."""
