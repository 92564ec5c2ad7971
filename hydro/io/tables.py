"""Tables of numbers in text, as spreadsheets, Fortran and other codes write them."""

import csv
import enum
import itertools
import math
import re
from array import array
from collections.abc import Callable
from pathlib import Path

import numpy as np

from hydro.io.headings import HeadingLine
from hydro.names import quote
from hydro.text import decode, plain_text

MAX_BYTES = 1 << 28

NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([ed][-+]?[0-9]+)?", re.IGNORECASE)
_NO_LETTER = re.compile(r"([-+]?[0-9]*\.[0-9]+)([-+][0-9]{3})")
"""Fortran leaves out the E of an exponent that has three digits."""
_TOUCHING = re.compile(r"(?i)(?<=[ed][-+][0-9]{2})(?=-[0-9]*\.[0-9])")
_DECIMAL_COMMA = re.compile(r"(?i)[-+]?[0-9]*,[0-9]+([ed][-+]?[0-9]+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_SPACED = re.compile(r"(^|\t) *[-+]?[0-9]{1,3}( [0-9]{3})+([.,][0-9]+)? *(\t|$)")
"""A cell between tabs that may have spaces between its thousands."""
_THIN_SPACE = re.compile(r"(?<=[0-9])[\u2009\u202f](?=[0-9]{3})")
_HASH = r"#(?!N/A|NV\b|[^\W\da-z][^\Wa-z]*(/0)?[!?]|#+\s*[,;|\t])"
"""A hash, unless it starts a spreadsheet's error such as #DIV/0!."""
_NO_DATA = re.compile(rf"\s*\"?({_HASH}|[!%]|//)|([\s,;|+:\"]|[-=_`]{{3,}})*+$")
"""A comment, an empty row or a rule."""
_REMARK = re.compile(
    rf"(?<=[0-9.\"])(\s*({_HASH}|(?<!/0)!|//)|\s+%\s*[^\W\d]|\s*[,;|]\s*[#!%] ).*"
    r"|\s[#!]\s[^,;|\t]*$"
)
"""A comment after a number, where % may also be a unit; or one after text, in the last cell."""
_SEPARATORS = ";|\t, "
_SAMPLE_LINES = 50


class _Kind(enum.IntEnum):
    BLANK = enum.auto()
    TEXT = enum.auto()
    WHOLE = enum.auto()
    POINT = enum.auto()
    COMMA = enum.auto()
    EITHER = enum.auto()
    """Its comma may be a decimal mark, or stand between thousands."""


def _read(cell: str) -> tuple[float, _Kind]:
    if NUMBER.fullmatch(cell) or cell.lower().lstrip("+-") in ("nan", "inf", "infinity"):
        kind = _Kind.POINT if "." in cell else _Kind.WHOLE
    elif _DECIMAL_COMMA.fullmatch(cell):
        kind = _Kind.EITHER if _THOUSANDS.fullmatch(cell) else _Kind.COMMA
    elif parts := _NO_LETTER.fullmatch(cell):
        return float("e".join(parts.groups())), _Kind.POINT
    else:
        return np.nan, _Kind.TEXT if cell else _Kind.BLANK
    return float(cell.lower().replace("d", "e").replace(",", ".")), kind


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        words = re.findall(r'"[^"]*"|\S+', _TOUCHING.sub(" ", line))
        return [word.strip('"') for word in words]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _cells_of(line: str, separator: str, width: int) -> list[str]:
    """Without a comment, unless that is a cell such as #3 which the row needs to have its width."""
    cells = _split(_REMARK.sub("", line), separator)
    if len(cells) < width <= len(whole := _split(line, separator)) and not any(whole[width:]):
        return cells if separator == " " and {"#", "!", "%"} & {*whole} else whole
    return cells


def _words_among_numbers(line: str, separator: str) -> int | None:
    """How many cells hold text, if two or more hold numbers."""
    kinds = [_read(cell)[1] for cell in _split(line, separator)]
    return kinds.count(_Kind.TEXT) if sum(kind > _Kind.TEXT for kind in kinds) > 1 else None


def _separator_of(lines: list[str]) -> str:
    """The first that makes a row of the last line, unless spaces leave less of it as text."""
    data = (line for line in reversed(lines) if not _NO_DATA.match(line))
    sample = list(itertools.islice(data, _SAMPLE_LINES))
    bare = [_REMARK.sub("", line) for line in sample]
    for line in itertools.chain(*zip(bare, sample, strict=True)):
        counts = {mark: _words_among_numbers(line, mark) for mark in _SEPARATORS}
        if found := {mark: count for mark, count in counts.items() if count is not None}:
            break
    else:
        return " "
    first = next(iter(found))
    if first == " " and (joined := re.search(r" [0-9]{3}(,[0-9]+)?([;|])[-+]?[0-9]", line)):
        return joined[2]  # the spaces stand between thousands
    if first == "\t" and any(map(_SPACED.search, bare)):
        return first
    if first in "\t," and found.get(" ", math.inf) < found[first]:
        return " "
    words = {line: _words_among_numbers(line, " ") for line in bare if "\t" in line}
    rows = [line for line, count in words.items() if count is not None]
    tabbed, spaced = (len({len(_split(line, mark)) for line in rows}) for mark in "\t ")
    tabs_only_align = first == "\t" and tabbed > spaced == 1 and not any(words.values())
    return " " if tabs_only_align else first


class _Rows:
    """Consecutive rows, which may differ in length."""

    def __init__(self) -> None:
        self.values, self.kinds = array("d"), bytearray()
        self.lengths, self.lines = array("q"), array("q")
        self.examples: dict[tuple[int, int], str] = {}
        """For a column and a kind, its first cell."""

    def add(self, number: int, values: list[float], kinds: bytes) -> None:
        self.values.extend(values)
        self.kinds += kinds
        self.lengths.append(len(values))
        self.lines.append(number)

    def add_plain(self, number: int, line: str, separator: str) -> bool:
        """Add a row that Python can read as it stands, as nearly all are."""
        try:
            values = list(map(float, line.split(None if separator == " " else separator)))
        except ValueError:
            return False
        if is_row := len(values) > 1 and "_" not in line:  # Python reads Fortran's 1.0_8 as 1.08
            kind = _Kind.POINT if "." in line else _Kind.WHOLE
            self.add(number, values, bytes([kind]) * len(values))
        return is_row

    def add_cells(self, number: int, cells: list[str], least: int) -> bool:
        """Add a row, if it has at least so many numbers."""
        values, kinds = zip(*map(_read, cells or [""]), strict=True)
        if sum(kind > _Kind.TEXT for kind in kinds) < least:
            return False
        self.add(number, list(values), bytes(kinds))
        for key, cell in zip(enumerate(kinds), cells, strict=True):
            self.examples.setdefault(key, cell)
        return True

    @property
    def ends_in_numbering(self) -> bool:
        """Whether the last row is 1, 2, 3, ..., as MESA writes above its headings."""
        return list(self.values[-self.lengths[-1] :]) == list(range(1, self.lengths[-1] + 1))


class TextTable:
    """The last rows of numbers in a file, and the lines above them. Raises ValueError or OSError.

    A column need hold numbers only if it is asked for.
    """

    def __init__(self, path: Path) -> None:
        if path.stat().st_size > MAX_BYTES:
            raise ValueError(f"a table may have at most {MAX_BYTES >> 20} MiB. Use .npy or HDF5")
        text = decode(path.read_bytes())
        text = text if text.isascii() else plain_text(_THIN_SPACE.sub("_", text))
        lines = text.replace("\0", "").rstrip("\x1a").splitlines()
        del text
        try:
            self.separator = _separator_of(lines)
            rows = self._last_rows(lines)
        except csv.Error as error:
            raise ValueError(f"it is not a table: {error}") from None
        if not rows.lines:
            raise ValueError("it is not a table: no line has two numbers or more")
        self.above = lines[: rows.lines[0] - 1]
        gaps = np.setdiff1d(np.arange(rows.lines[0], rows.lines[-1]), rows.lines)
        self.between = {int(n): lines[n - 1] for n in gaps if lines[n - 1].strip()}
        """The comments among the rows, by their lines' numbers."""
        self.lines, self._lengths = np.array(rows.lines), np.array(rows.lengths)
        """The number of each row's line."""
        self._starts, self._examples = np.cumsum(self._lengths) - self._lengths, rows.examples
        self._values, self._kinds = np.asarray(rows.values), np.asarray(rows.kinds)
        self._present = set(np.flatnonzero(np.bincount(self._kinds)))
        tops = [self._kinds_in(n).max() for n in range(self._lengths.max())]
        self.filled = [place for place, top in enumerate(tops) if top > _Kind.BLANK]
        self.numeric = [place for place, top in enumerate(tops) if top > _Kind.TEXT]
        """The columns in which any row has anything, and a number."""

    def _last_rows(self, lines: list[str]) -> _Rows:
        """Rows above a line of text are a preamble's, unless they look like part of the table."""
        rows, width = _Rows(), 0  # the width of the first line that surely has headings
        breaks: list[tuple[int, _Rows, int]] = []
        for number, line in enumerate(lines, 1):
            if rows.add_plain(number, line, self.separator):
                continue
            may_head = not width and len(rows.lines) < _SAMPLE_LINES
            found = HeadingLine(line, self.separator).sure_width if may_head else 0
            if not found and _NO_DATA.match(line):
                continue
            is_count = line.strip().isdecimal() and not rows.lines
            cells = _cells_of(line, self.separator, width)
            if not (found or is_count) and rows.add_cells(number, cells, 1 if width else 2):
                continue
            if rows.lines and (width or not rows.ends_in_numbering):
                breaks.append((number, rows, width))
            rows, width = _Rows(), width or found
        for number, before, was_headed in breaks:
            is_alike = not rows.lines or before.lengths[-1] == rows.lengths[0]
            if was_headed or (is_alike and not width):
                raise ValueError(
                    f"line {number}: {quote(lines[number - 1].strip())} is not a row of numbers. "
                    "Keep one table in a file, and start any other line below its top with #"
                )
        return rows

    @property
    def may_lack_a_row(self) -> bool:
        """Whether the line above the first row is as wide as that, and has a number too."""
        if not self.above or _NO_DATA.match(self.above[-1]):
            return False
        kinds = [_read(cell)[1] for cell in _cells_of(self.above[-1], self.separator, 0)]
        return len(kinds) == self._lengths[0] and max(kinds) > _Kind.TEXT

    @property
    def first_row(self) -> list[float]:
        """Its numbers."""
        return list(self._values[: self._lengths[0]])

    def _kinds_in(self, place: int) -> np.ndarray:
        kinds = self._kinds.take(self._starts + place, mode="clip")
        return np.where(self._lengths > place, kinds, _Kind.BLANK)

    def first_row_beyond(self, count: int) -> int | None:
        """The line of the first row that has anything after so many columns."""
        found = [np.argmax(self._kinds_in(n) > _Kind.BLANK) for n in self.filled if n >= count]
        return int(self.lines[min(found)]) if found else None

    def first_row_short_of(self, count: int) -> tuple[int, int] | None:
        """The line and length of the first row that has fewer cells."""
        row = np.argmax(self._lengths < count)
        length = int(self._lengths[row])
        return (int(self.lines[row]), length) if length < count else None

    def column(self, place: int, label: str, warn: Callable[[str], None]) -> np.ndarray:
        """The finite numbers of a column. Raises ValueError."""
        kinds, values = self._kinds_in(place), self._values.take(self._starts + place, mode="clip")

        def about(row: np.intp) -> str:
            cell = self._examples.get((place, kinds[row]), "")
            cell = values[row] if kinds[row] in (_Kind.WHOLE, _Kind.POINT) else cell
            return f"line {self.lines[row]}: {quote(cell)} under {label}"

        if (faulty := (kinds <= _Kind.TEXT) | ~np.isfinite(values)).any():
            raise ValueError(f"{about(np.argmax(faulty))} is not a plain, finite number")
        first = about(np.argmax(kinds >= _Kind.COMMA))
        doubt = f"{first} is ambiguous: its comma may be a decimal mark or stand between thousands"
        if kinds.max() < _Kind.COMMA:
            if _Kind.COMMA in self._present and (kinds == _Kind.POINT).any():
                warn(f"the points under {label} are read as decimal marks, as others' commas are")
        elif _Kind.POINT in self._present:
            raise ValueError(
                f"{first} is ambiguous, since other numbers have a point. Use no comma"
            )
        elif _Kind.COMMA not in self._present:
            if self.separator == ",":
                raise ValueError(f"{doubt}. Write a point or nothing in its place")
            warn(f"{doubt}. It is read as a decimal mark")
        return values
