"""A team of threads for compiled functions that release the GIL."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

_CELLS_PER_THREAD = 16_384
"""With fewer cells than this for each, waking a thread costs more than it saves."""


class Team:
    """`size` threads, the calling one among them."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._pool: ThreadPoolExecutor | None = None
        self._process = 0

    def run(self, function: Callable[..., Any], *arguments: Any) -> None:
        """Call `function(thread, *arguments)` on every thread, and wait for all."""
        if self.size == 1:
            function(0, *arguments)
            return
        if self._pool is None or self._process != os.getpid():  # threads do not survive a fork
            self._pool, self._process = ThreadPoolExecutor(self.size - 1), os.getpid()
        helpers = [self._pool.submit(function, n, *arguments) for n in range(1, self.size)]
        try:
            function(0, *arguments)
        finally:
            for helper in helpers:
                helper.result()


def team_for(cells: int, threads: int) -> Team:
    """At most this many threads, and fewer for a small mesh."""
    return Team(max(1, min(threads, cells // _CELLS_PER_THREAD)))
