"""What stops a run before its end: a number of steps, the wall clock, a file or a signal."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from types import FrameType

_SECONDS_PER_LOOK = 0.25
"""How often the stop file is looked for. On a cluster each look is a call to a server."""

_LATE, _ASKED = 0.25, 0.5
"""Causes that rank below the signals' numbers."""


@dataclass
class Limits:
    """They are looked at between steps only, so they never change a result."""

    max_steps: int | None = None
    wall_seconds: float | None = None
    started: float = field(default_factory=time.monotonic)
    signal: int | None = None
    _signalled: float = 0.0
    _looked: float = 0.0

    def reached(
        self, steps: int, stop_file: Path | None, agree: Callable[[float], float]
    ) -> str | None:
        """The reason to stop after this many steps of this invocation, if there is one. `agree`
        gives the largest of all ranks' values, so that they stop at the same step.
        """
        now = time.monotonic()
        cause = _LATE * (self.wall_seconds is not None and now - self.started >= self.wall_seconds)
        if stop_file and now > self._looked + _SECONDS_PER_LOOK:
            self._looked, cause = now, _ASKED if os.path.exists(stop_file) else cause
        cause = agree(self.signal or cause)
        if cause >= 1:
            self.signal = int(cause)
            return signal.Signals(self.signal).name
        if self.max_steps is not None and steps >= self.max_steps:
            return "the step limit"
        return {_LATE: "the wall-clock limit", _ASKED: "the stop file"}.get(cause)

    def _note(self, number: int, frame: FrameType | None) -> None:
        # Launchers often send one signal twice; only a later Ctrl-C means "do not wait".
        if self.signal is None:
            self.signal, self._signalled = number, time.monotonic()
        elif number == signal.SIGINT and time.monotonic() > self._signalled + 1:
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Let signals ask for a clean stop: SIGINT and SIGTERM; SIGHUP, unless it is ignored; and
        those that batch systems send as a warning, unless the program has a use for them.
        """
        numbers = [signal.SIGINT, signal.SIGTERM]
        if hasattr(signal, "SIGHUP"):
            numbers += [signal.SIGHUP] * (signal.getsignal(signal.SIGHUP) != signal.SIG_IGN)
            warnings = signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU
            numbers += [number for number in warnings if not callable(signal.getsignal(number))]
        if threading.current_thread() is not threading.main_thread():
            numbers = []
        previous = {number: signal.signal(number, self._note) for number in numbers}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler or signal.SIG_DFL)
