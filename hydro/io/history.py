"""The history: a table of totals, kept whole in memory so that each checkpoint can hold it."""

import contextlib
import os
import time
from array import array
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hydro.io.files import write_text, writing
from hydro.parallel.ranks import ranks
from hydro.solver import NO_REPAIRS

_FLUSH_SECONDS = 1.0


def _line(columns: Sequence[str], row: Sequence[float]) -> str:
    """Counts as whole numbers, and the rest with the digits that give back the same float64."""
    counts = (name == "step" or isinstance(NO_REPAIRS.get(name), int) for name in columns)
    cells = (str(int(v)) if count else repr(float(v)) for count, v in zip(counts, row, strict=True))
    return ",".join(cells) + "\n"


def last_step(path: Path) -> int:
    """The step of a history file's last whole row, or -1."""
    with contextlib.suppress(OSError, ValueError, IndexError):
        return int(path.read_bytes().split(b"\n")[-2].split(b",")[1])
    return -1


class History:
    """Starts a new file with the rows so far, and appends to it about once a second."""

    def __init__(self, path: Path, columns: Sequence[str], rows: np.ndarray) -> None:
        self._path, self.columns = path, list(columns)
        self._values = array("d", rows.tobytes())
        self._waiting: list[str] = []
        self._flushed = time.monotonic()
        lines = (_line(columns, row) for row in rows.tolist())
        ranks.first(lambda: write_text(path, ",".join(columns) + "\n" + "".join(lines)))

    @property
    def rows(self) -> np.ndarray:
        """A copy of the table."""
        return np.array(self._values).reshape(-1, len(self.columns))

    def append(self, row: dict[str, float]) -> None:
        """Add a row."""
        values = [row[name] for name in self.columns]
        self._values.extend(values)
        if ranks.rank == 0:
            self._waiting.append(_line(self.columns, values))
        if time.monotonic() > self._flushed + _FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        """Write the waiting rows, all or none."""
        if ranks.rank:
            return
        with writing(self._path):
            size = self._path.stat().st_size
            try:
                with self._path.open("a", newline="\n") as file:
                    file.write("".join(self._waiting))
            except OSError:
                os.truncate(self._path, size)
                raise
        self._waiting, self._flushed = [], time.monotonic()
