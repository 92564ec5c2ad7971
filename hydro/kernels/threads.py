"""A team of threads for compiled functions that release the GIL."""

import functools
import os
import threading
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from hydro.kernels.cache import address_of_compiled, compiled
from hydro.parallel.machine import available_cores

_POLLS = 3_000_000
"""A waiting thread polls for a millisecond or so before it sleeps. Waking an idle core can take as
long as a whole stage, above all in a virtual machine."""


@intrinsic
def _peek(context: Any, counter: Any) -> Any:
    def emit(context: Any, builder: Any, call: Any, values: Any) -> Any:
        data = context.make_array(call.args[0])(context, builder, values[0]).data
        return builder.load_atomic(data, "acquire", 8)

    return types.int64(counter), emit


def _poll(counter: np.ndarray, seen: int, polls: int) -> None:
    for _ in range(polls):
        if _peek(counter) != seen:
            return


class _Baton:
    """Passes one value at a time from one thread to another."""

    def __init__(self, polls: int) -> None:
        self._poll, self._polls = compiled(_poll, "void(i8[::1], i8, i8)"), polls
        self._given, self._taken, self._value = np.zeros(1, np.int64), 0, None
        self._empty = threading.Lock()
        self._empty.acquire()

    def give(self, value: Any) -> None:
        self._value = value
        self._empty.release()
        self._given[0] += 1

    def take(self) -> Any:
        self._poll(self._given, self._taken, self._polls)
        self._empty.acquire()
        self._taken += 1
        value, self._value = self._value, None
        return value


def _help(thread: int, jobs: _Baton, outcomes: _Baton) -> None:
    while job := jobs.take():
        try:
            outcome = job[0](thread, *job[1])
        except Exception as error:
            outcome = error
        del job  # or a sleeping thread would keep the arrays alive
        outcomes.give(outcome)


class Call(NamedTuple):
    """A task of one thread, in a form that compiled code can make. See `call_compiled`."""

    address: int
    arguments: tuple[Any, ...]

    @classmethod
    def of(cls, task: Any, *more: Any) -> "Call":
        """From what a `Team` of one has made, with further arguments."""
        return cls(address_of_compiled(task.func), (*task.args, *more))


class Team:
    """`size` threads, the calling one among them."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._helpers: list[tuple[_Baton, _Baton]] = []
        self._process = 0

    def _hire(self) -> None:
        polls = _POLLS if self.size <= available_cores() else 0
        self._helpers = [(_Baton(polls), _Baton(polls)) for _ in range(1, self.size)]
        for thread, (jobs, outcomes) in enumerate(self._helpers, 1):
            threading.Thread(target=_help, args=(thread, jobs, outcomes), daemon=True).start()
            weakref.finalize(self, jobs.give, None).atexit = False
        self._process = os.getpid()

    def task(self, function: Callable[..., float], *fixed: Any) -> Callable[..., float]:
        """A function that calls `function(thread, *fixed, *its_arguments)` on every thread, and
        returns the largest result. With one thread no Python stands between the two.
        """
        if self.size == 1:
            return functools.partial(function, 0, *fixed)
        return functools.partial(self._run, function, *fixed)

    def _run(self, function: Callable[..., float], *arguments: Any) -> float:
        if self._process != os.getpid():  # threads do not survive a fork
            self._hire()
        # If Ctrl-C cuts this call short, the next one starts with new helpers.
        process, self._process = self._process, 0
        for jobs, _ in self._helpers:
            jobs.give((function, arguments))
        try:
            own = function(0, *arguments)
        finally:
            others = [outcomes.take() for _, outcomes in self._helpers]
        self._process = process
        for outcome in others:
            if isinstance(outcome, Exception):
                raise outcome
        return max(own, *others)
