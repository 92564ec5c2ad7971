"""Write CSV that a spreadsheet opens safely."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from hydro.io.files import write_text
from hydro.io.tables import NUMBER


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Text that a spreadsheet would take for a formula is marked as text."""

    def safe(cell: Any) -> Any:
        is_risky = (
            isinstance(cell, str) and cell.startswith(tuple("=+-@")) and not NUMBER.fullmatch(cell)
        )
        return f"'{cell}" if is_risky else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(safe, row) for row in (header, *rows)])
    write_text(path, text.getvalue())
