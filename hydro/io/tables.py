"""CSV tables: written plainly, and read as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hydro.config.formula import plain_text
from hydro.config.names import match, quote
from hydro.config.reader import decode
from hydro.io.files import write_text

_MAX_BYTES = 1 << 28
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([ed][-+]?[0-9]+)?", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[^\W\d][\w/]*[!?]|##+)")


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Text that a spreadsheet would take for a formula is marked as text."""

    def safe(cell: Any) -> Any:
        is_risky = (
            isinstance(cell, str) and cell.startswith(tuple("=+-@")) and not _NUMBER.fullmatch(cell)
        )
        return f"'{cell}" if is_risky else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(safe, row) for row in (header, *rows)])
    write_text(path, text.getvalue())


def _name(cell: str) -> str:
    """A heading without a comment sign before it, or a unit after it."""
    return re.sub(r"\s*[(\[].*[)\]]$", "", cell.strip().lstrip("# "))


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.sub(r"^#+ ", "", line).split()
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    ]


class Table:
    """The rows below a line of headings. A column need hold numbers only if it is asked for."""

    def __init__(self, lines: list[str], top: int, separator: str, names: list[str]) -> None:
        if twice := [name for name in names if name and names.count(name) > 1]:
            raise ValueError(f"line {top + 1} has the heading {quote(twice[0])} twice")
        self.places = {name: place for place, name in enumerate(names) if name}
        self._rows: dict[int, list[str]] = {}
        for number, line in enumerate(lines[top + 1 :], top + 2):
            cells = _split(line, separator)
            is_comment = line.startswith("#") and not _SPREADSHEET_ERROR.fullmatch(
                line.split(separator)[0].strip()
            )
            if is_comment or not any(cells):
                continue
            if any(cells[len(names) :]):
                raise ValueError(
                    f"line {number} has more values than there are headings. "
                    "Is a comma a decimal mark?"
                )
            self._rows[number] = cells + [""] * (len(names) - len(cells))
        if len(self._rows) < 2:
            raise ValueError("it needs at least two rows of numbers")
        every = (cell for row in self._rows.values() for cell in row)
        self._has_points = any("." in cell and _NUMBER.fullmatch(cell) for cell in every)

    def column(self, name: str) -> np.ndarray:
        """Raises ValueError. A comma is a decimal mark only if no number has a point."""
        values = []
        for number, row in self._rows.items():
            cell = row[self.places[name]]
            if not _NUMBER.fullmatch(text := cell if self._has_points else cell.replace(",", ".")):
                raise ValueError(
                    f"line {number}: {quote(cell)} under {quote(name)} is not a plain number"
                )
            values.append(float(text.lower().replace("d", "e")))
        return np.array(values)


def read_table(path: Path, coordinates: Sequence[str]) -> Table:
    """The columns below the first line that names a coordinate. Raises ValueError or OSError."""
    if path.stat().st_size > _MAX_BYTES:
        raise ValueError(f"a table may have at most {_MAX_BYTES} bytes")
    lines = plain_text(decode(path.read_bytes())).replace("\0", "").rstrip("\x1a").splitlines()
    try:
        for number, line in enumerate(lines):
            for separator in ";\t,| ":
                names = [_name(cell) for cell in _split(line, separator)]
                is_prose = separator == " " and any(sign in line for sign in ";,|")
                if (
                    len(names) > 1
                    and not is_prose
                    and any(match(name, coordinates) for name in names)
                ):
                    return Table(
                        lines, number, separator, [match(n, coordinates) or n for n in names]
                    )
    except csv.Error as error:
        raise ValueError(f"it is not a table: {error}") from None
    raise ValueError(f"no line has the column headings, with {' or '.join(coordinates)} among them")
