"""Standard output and error that never end a run, but remember a failure to write."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from hydro.parallel.launcher import launch


class Outlet:
    """Stands for a stream, and drops what it cannot write."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.is_muted = False
        self.loss: str | None = None
        """Why text was lost, unless its reader just went away, as `head` does."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def isatty(self) -> bool:
        """A launcher may give each task a terminal, which leads to a log."""
        return self._stream.isatty() and launch() is None

    def write(self, text: str) -> int:
        """Write at once."""
        try:
            if not self.is_muted:
                self._stream.write(text)
                self._stream.flush()
        except OSError as error:
            if error.errno != errno.EPIPE:
                self.loss = "it is closed" if error.errno == errno.EBADF else error.strerror
        return len(text)

    def flush(self) -> None:
        """Nothing waits."""

    def release(self) -> None:
        """Drop what the stream could not write, or Python would try again as it exits."""
        try:
            self._stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())


def _reopened(descriptor: int) -> TextIO:
    """For a stream that was closed, one that fails to write. A file of the run would otherwise get
    its descriptor, and then whatever a library prints.
    """
    os.dup2(os.open(os.devnull, os.O_RDONLY), descriptor)
    return open(descriptor, "w", closefd=False)


@contextlib.contextmanager
def forgiving_streams() -> Iterator[Outlet]:
    """Put outlets in the place of both streams, and give that of standard output."""
    out, err = Outlet(sys.stdout or _reopened(1)), Outlet(sys.stderr or _reopened(2))
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        yield out
    out.release()
    err.release()


def mute(*streams: Any) -> None:
    """Drop all further text to these outlets."""
    for stream in streams:
        stream.is_muted = True
