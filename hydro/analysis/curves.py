"""`hydro profile` and `hydro spectrum`: their two arrays as text, a table or a picture."""

from pathlib import Path

import numpy as np

from hydro.analysis.derived import dimension_in, field_of
from hydro.analysis.exporting import check_table
from hydro.analysis.reductions import parts_of, profile, spectrum, usual_direction
from hydro.io.csv_writer import write_table


def _written(
    headings: list[str], x: np.ndarray, y: np.ndarray, target: Path | None, is_log: bool
) -> str:
    rows = np.column_stack([x, y]).tolist()
    if not target:
        return "\n".join(["# " + "; ".join(headings), *(f"{a:.9g} {b:.9g}" for a, b in rows)])
    if target.suffix.lower() not in (".png", ".pdf", ".svg"):
        check_table(target)
        write_table(target, headings, rows)
        return f"Table: {target}"
    from hydro.analysis.picture import new_figure, render  # Matplotlib is slow to import

    is_wide = np.nanmax(y) > 500 * np.nanmin(y) > 0
    scales = {
        "xscale": "log" if is_log else "linear",
        "yscale": "log" if is_log or is_wide else "linear",
    }
    figure = new_figure("", 1, 1, 6.4, 4.4)
    figure.add_subplot(xlabel=headings[0], ylabel=headings[1], **scales).plot(x, y, ".-")
    render(figure, target, target.suffix[1:].lower())
    return f"Picture: {target}"


def write_profile(
    source: Path, field: str, along: str | None, bins: int | None, weight: str, target: Path | None
) -> str:
    """Returns what to print."""
    first, _ = next(parts_of(source))
    names = [field_of(first, one)[0] for one in (along or usual_direction(first), field)]
    symbols = (first.units.symbol(dimension_in(first, name)) for name in names)
    headings = [n + f" [{s}]" * bool(s) for n, s in zip(names, symbols, strict=True)]
    return _written(headings, *profile(source, field, along, bins, weight), target, False)


def write_spectrum(source: Path, field: str, target: Path | None) -> str:
    """Returns what to print."""
    return _written(["wavenumber", f"power of {field}"], *spectrum(source, field), target, True)
