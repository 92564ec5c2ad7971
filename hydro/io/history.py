"""The history: a table of totals that lives in its file, and a checkpoint's excerpt of it."""

import contextlib
import itertools
import os
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hydro.io.files import replacing, sync, writing
from hydro.solver import REPAIRS

_COUNTS = {"step", "cells", *(entry.name for entry in REPAIRS if entry.is_count)}
_FLUSH_SECONDS = 1.0
_BLOCK_BYTES, _BLOCK_ROWS = 1 << 20, 1 << 12
_LEAST_KEPT, _MOST_KEPT = 128, 1 << 16
"""The limits on an excerpt's rows. Between them it has a number for every second cell."""


@dataclass
class Excerpt:
    """Every `stride`-th of `count` rows, and the size and CRC-32 of the file that had them all."""

    rows: Any
    """An array, or whatever gives slices of one."""
    count: int
    last_step: int
    stride: int = 1
    size: int = 0
    checksum: int = 0

    def _blocks_of(self, path: Path) -> Iterator[bytes]:
        with path.open("rb") as file:
            while block := file.read(min(_BLOCK_BYTES, self.size - file.tell())):
                yield block

    def is_from(self, path: Path) -> bool:
        """Whether a file starts with the whole history. Raises OSError, unless it is missing."""
        size = checksum = 0
        with contextlib.suppress(FileNotFoundError):
            for block in self._blocks_of(path):
                size, checksum = size + len(block), zlib.crc32(block, checksum)
        return size > 0 and (size, checksum) == (self.size, self.checksum)

    def lines(self, columns: Sequence[str], whole: Path | None) -> Iterator[bytes]:
        """The lines below the heading: those of the `whole` file, or else of its own rows."""
        if whole:
            with whole.open("rb") as file:
                yield from itertools.islice(file, 1, 1 + self.count)
            return
        for start in range(0, -(-self.count // self.stride), _BLOCK_ROWS):
            yield from (_line(columns, row) for row in self.rows[start : start + _BLOCK_ROWS])


def _line(columns: Sequence[str], row: Iterable[float]) -> bytes:
    """Counts as whole numbers, and the rest with the digits that give back the same float64."""
    pairs = zip(columns, map(float, row), strict=True)  # a setup's own column may be named `cells`
    cells = (str(int(v)) if name in _COUNTS and v.is_integer() else repr(v) for name, v in pairs)
    return (",".join(cells) + "\n").encode()


def last_step(path: Path) -> int:
    """The step of a history file's last whole row, or -1."""
    with contextlib.suppress(OSError, ValueError, IndexError), path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _BLOCK_BYTES))
        return int(file.read().split(b"\n")[-2].split(b",")[1])
    return -1


def read_history(path: Path) -> dict[str, np.ndarray]:
    """The columns of a history file. Raises OSError or ValueError."""
    with path.open(encoding="utf-8") as file:
        names = file.readline().rstrip("\n").split(",")
        # A live run's last line may be partial.
        table = np.loadtxt((line for line in file if line[-1] == "\n"), delimiter=",", ndmin=2)
    return dict(zip(names, table.T, strict=True))


class History:
    """Starts a new file with the lines so far, and appends to it about once a second."""

    def __init__(
        self, path: Path, columns: Sequence[str], lines: Iterable[bytes], cells: int
    ) -> None:
        self._path, self._columns = path, list(columns)
        self._room = min(max(_LEAST_KEPT, cells // (2 * len(columns))), _MOST_KEPT)
        heading = (",".join(columns) + "\n").encode()
        self._size, self._checksum = len(heading), zlib.crc32(heading)
        self._kept: list[bytes] = []
        self._count, self._stride = 0, 1
        self._waiting: list[bytes] = []
        self._flushed = time.monotonic()
        with replacing(path) as partial, partial.open("wb") as file:
            file.write(heading)
            file.writelines(map(self._noted, lines))

    def _noted(self, line: bytes) -> bytes:
        if self._count % self._stride == 0:
            self._kept.append(line)
            if len(self._kept) > self._room:
                self._kept, self._stride = self._kept[::2], 2 * self._stride
        self._count, self._size = self._count + 1, self._size + len(line)
        self._checksum = zlib.crc32(line, self._checksum)
        return line

    def append(self, row: dict[str, float]) -> None:
        """Add a row."""
        self._waiting.append(self._noted(_line(self._columns, (row[n] for n in self._columns))))
        if time.monotonic() > self._flushed + _FLUSH_SECONDS:
            self.flush()

    def excerpt(self, last_step: int) -> Excerpt:
        """What a checkpoint holds. The rows that it leaves out are first sent to the disk."""
        self.flush(durably=self._stride > 1)
        rows = np.loadtxt(self._kept, delimiter=",", ndmin=2)
        return Excerpt(rows, self._count, last_step, self._stride, self._size, self._checksum)

    def flush(self, durably: bool = False) -> None:
        """Write the waiting rows, all or none."""
        with writing(self._path):
            size = self._path.stat().st_size
            try:
                with self._path.open("ab") as file:
                    file.write(b"".join(self._waiting))
                    if durably:
                        file.flush()
                        sync(file.fileno())
            except OSError:
                os.truncate(self._path, size)
                raise
        self._waiting, self._flushed = [], time.monotonic()
