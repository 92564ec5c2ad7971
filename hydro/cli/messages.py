"""Print text as it is. It often quotes the user, so nothing in it may steer the terminal."""

import logging
import sys
from typing import TextIO

from hydro.names import printable


def say(text: str = "", stream: TextIO | None = None) -> None:
    """Print a message."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    stream.write(printable(text).encode(encoding, "backslashreplace").decode(encoding) + "\n")


class _Notices(logging.Handler):
    """Shows each of the library's notices once."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self._shown:
            self._shown.add(text)
            say(text, sys.stderr)


def show_notices(quiet: bool) -> None:
    """Print the library's notices, or only its warnings."""
    logger = logging.getLogger("hydro")
    logger.handlers = [_Notices()]
    logger.setLevel(logging.WARNING if quiet else logging.INFO)
