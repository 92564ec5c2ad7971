"""What stops a run before its end: a number of steps, the wall clock, or a signal."""

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from types import FrameType


@dataclass
class Limits:
    """They are looked at between steps only, so they never change a result."""

    max_steps: int | None = None
    wall_seconds: float | None = None
    started: float = field(default_factory=time.monotonic)
    signal: int | None = None
    _signalled: float = 0.0

    def reached(self, steps: int, agree: Callable[[float], float]) -> str | None:
        """The reason to stop after this many steps of this invocation, if there is one. `agree`
        gives the largest of all ranks' values, so that they stop at the same step.
        """
        late = (
            self.wall_seconds is not None and time.monotonic() - self.started >= self.wall_seconds
        )
        cause = agree(self.signal or 0.5 * late)
        if cause >= 1:
            self.signal = int(cause)
            return signal.Signals(self.signal).name
        if self.max_steps is not None and steps >= self.max_steps:
            return "the step limit"
        return "the wall-clock limit" if cause else None

    def _note(self, number: int, frame: FrameType | None) -> None:
        # Launchers often send one signal twice; only a later Ctrl-C means "do not wait".
        if self.signal is None:
            self.signal, self._signalled = number, time.monotonic()
        elif number == signal.SIGINT and time.monotonic() > self._signalled + 1:
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Let SIGINT, SIGTERM and, unless it is ignored, SIGHUP ask for a clean stop."""
        numbers = [signal.SIGINT, signal.SIGTERM]
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            numbers.append(signal.SIGHUP)
        if threading.current_thread() is not threading.main_thread():
            numbers = []
        previous = {number: signal.signal(number, self._note) for number in numbers}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler or signal.SIG_DFL)
