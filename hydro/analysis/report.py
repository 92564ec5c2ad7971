"""`hydro report`: one page on a run, which needs no other file."""

import base64
import contextlib
import io
from collections.abc import Mapping
from html import escape
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hydro.analysis.diagrams import history_figure
from hydro.analysis.exporting import snapshot_of
from hydro.analysis.picture import Style, render
from hydro.analysis.plotting import about, frames_of, views_over_time
from hydro.analysis.reductions import history
from hydro.analysis.view import View
from hydro.errors import SetupError
from hydro.io.directory import RunDirectory
from hydro.io.files import write_text
from hydro.names import printable
from hydro.paths import Place, user_path

STYLE = """<style>
body {font: 15px system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em}
table {border-collapse: collapse; width: 100%} td, th {padding: 0.2em 0.8em; text-align: left}
tr {border-bottom: 1px solid #ddd} img {max-width: 100%} input {width: 100%} pre {overflow: auto}
.pass {color: #060} .FAIL {color: #b00; font-weight: bold}</style>"""
_SLIDER = """<script>
const slider = document.getElementById("time"), frames = document.querySelectorAll("#frames img");
slider.oninput = () => frames.forEach((one, n) => one.hidden = n != slider.value);
slider.oninput();
</script>"""
_MOST_FRAMES = 60
_TOTALS = ("mass", "momentum_", "angular_momentum", "energy")


def image_of(picture: bytes, text: str) -> str:
    """An element that holds a PNG."""
    data = base64.b64encode(picture).decode()
    return f'<img alt="{escape(text)}" src="data:image/png;base64,{data}">'


def _image(figure: Figure, text: str) -> str:
    render(figure, stream := io.BytesIO(), dpi=80)
    return image_of(stream.getvalue(), text)


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = ["".join(f"<td>{escape(cell)}" for cell in row) for row in rows]
    return "<tr>".join(["<table>", "".join(f"<th>{one}" for one in header), *lines]) + "</table>"


def _pictures(run: RunDirectory) -> str:
    files, exact = list(run.snapshots().values()), about(run.path)[1]
    chosen = np.unique(np.linspace(0, len(files) - 1, min(len(files), _MOST_FRAMES)).round())
    if not files:
        return "<p>There is no snapshot yet.</p>"
    files = [files[int(n)] for n in chosen]
    views, fields = views_over_time(
        files, lambda path, at: View(snapshot_of(path), exact=exact, at=at), None, Style()
    )
    images = [
        _image(one, f"Snapshot {n}")
        for n, one in enumerate(frames_of([views], "", fields, Style()))
    ]
    last = len(images) - 1
    slider = f'<input id="time" type="range" aria-label="Time" min="0" max="{last}" value="{last}">'
    return f'{slider}<div id="frames">{"".join(images)}</div>{_SLIDER}'


def _conservation(columns: Mapping[str, np.ndarray]) -> str:
    rows = [
        [name, *(f"{one:.6g}" for one in (values[0], values[-1])), f"{values[-1] - values[0]:.2e}"]
        for name, values in columns.items()
        if values.any()
        and (
            name.startswith(_TOTALS)
            or name.endswith(("_added", "_work", "_cells"))
            or name.startswith(("floor_", "source_", "max_div", "potential"))
        )
    ]
    note = "<p>Open sides, forces and sources change these too.</p>"
    return _table(["column", "first", "last", "change"], rows) + note


def _warnings(run: RunDirectory, columns: Mapping[str, np.ndarray]) -> list[str]:
    summary, found = run.last_summary(), []
    with contextlib.suppress(OSError):
        found = run.warnings.read_text("utf-8", "replace").splitlines()
    if summary:
        found += [*summary.get("warnings", ()), summary.get("caveat", "")]
        found += [summary.get("reason", "")] * (summary["status"] == "failed")
    for name, what in (
        ("fallback_cells", "fell back to first order"),
        ("floored_cells", "were floored"),
    ):
        if name in columns and columns[name][-1]:
            found.append(f"{columns[name][-1]:.0f} cell updates {what}.")
    return [text for text in dict.fromkeys(found) if text]


def report(run: Place, output: Place | None = None) -> Path:
    """Write the page, by default as report.html in the run's directory, and return its path."""
    directory, columns = RunDirectory(user_path(run)), history(run)
    target = user_path(output) if output else directory.path / "report.html"
    if target.suffix.lower() not in (".html", ".htm"):
        raise SetupError(f"cannot write {target}: its name must end in .html")
    title, summary = escape(printable(about(directory.path)[0])), directory.last_summary()
    status = summary["status"] if summary else "in progress, or was killed"
    varied = [
        n
        for n, v in columns.items()
        if n not in ("time", "step") and np.ptp(v) > 1e-12 * abs(v).max()
    ]
    errors = summary["errors"].items() if summary else ()
    rows = [[name, *(f"{one:.3e}" for one in norms.values())] for name, norms in errors]
    items = "".join(f"<li>{escape(text)}" for text in _warnings(directory, columns))
    setup = directory.setup.read_text("utf-8", "replace") if directory.setup.exists() else ""
    parts = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>{STYLE}',
        f"<h1>{title}</h1><p>This run is {escape(status)}. Its history reaches "
        f"t = {columns['time'][-1]:.6g}, at step {columns['step'][-1]:.0f}.</p>",
        f"<h2>Warnings</h2>{f'<ul>{items}</ul>' if items else '<p>None.</p>'}",
        f"<h2>Pictures</h2>{_pictures(directory)}",
        f"<h2>Errors</h2>{_table(['field', 'L1', 'L2', 'max'], rows)}" * bool(rows),
        "<h2>History</h2>",
        _image(history_figure({"": directory.path}, varied[:18] or ["dt"], None), "The history"),
        f"<h2>Conservation</h2>{_conservation(columns)}",
        f"<h2>Setup</h2><pre>{escape(setup)}</pre></html>\n",
    ]
    write_text(target, "\n".join(parts))
    return target
