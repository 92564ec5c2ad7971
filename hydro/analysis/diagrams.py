"""Pictures that are no view of the mesh: histories, space-time and phase diagrams."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hydro.analysis.derived import dimension_in, field_of
from hydro.analysis.picture import Style, new_figure, shared_scale
from hydro.analysis.reductions import Source, history, parts_of, weights_in
from hydro.analysis.scales import scale_for
from hydro.analysis.ticks import in_readable_unit
from hydro.analysis.view import View
from hydro.config.setup import load_setup
from hydro.errors import SetupError
from hydro.formulas.dimensions import TIME
from hydro.formulas.units import PLAIN, Units
from hydro.io.directory import RunDirectory
from hydro.names import match, unknown

_BOOKED = ("floor_energy", "source_energy", "damping_energy")
_BINS = 128


def _units_of(run: Path) -> Units:
    with contextlib.suppress(SetupError):
        return Units(load_setup(RunDirectory(run).setup, saved=True).units)
    return PLAIN


def _is_an_energy(column: str) -> bool:
    """By its last word, since a setup's own columns are known by nothing but their names."""
    return column.endswith("energy") and column not in _BOOKED


def history_figure(
    labelled: Mapping[str, Path], fields: Sequence[str] | None, log: bool | None
) -> Figure:
    """Columns against time; by default the energies."""
    tables = {label: history(path) for label, path in labelled.items()}
    first, (units, *others) = next(iter(tables.values())), {*map(_units_of, labelled.values())}
    if others:
        raise SetupError("runs with different systems of units cannot share a picture")
    names = fields or [name for name in first if _is_an_energy(name)]
    columns = min(len(names), 3)
    figure = new_figure("History", rows := math.ceil(len(names) / columns), columns)
    for number, wanted in enumerate(names, 1):
        panel = figure.add_subplot(rows, columns, number, yscale="log" if log else "linear")
        for label, table in tables.items():
            if (name := match(wanted, table)) is None:
                raise SetupError(f"{label}: {unknown('column', wanted, table)}")
            panel.plot(table["time"], table[name], label=label.replace("$", r"\$").lstrip("_"))
            panel.set_ylabel(name + f" [{units.name}]" * bool(units))
        unit = units.readable(max(table["time"][-1] for table in tables.values()), TIME)
        panel.set_xlabel(in_readable_unit(panel.xaxis, "time", unit))
    if len(tables) > 1:
        figure.axes[0].legend(frameon=False, fontsize="small")
    return figure


def spacetime_figure(
    views: Sequence[View], title: str, fields: Sequence[str], style: Style
) -> Figure:
    """A line's fields against place and time. Each row has its own cells, so they may move."""
    if len(views) < 2 or len(views[0].axes) != 1:
        raise SetupError(
            "a space-time diagram needs several snapshots (output.every) of a line. Cut with --at"
        )
    times, first = np.array([view.snapshot.time for view in views]), views[0]
    edges = np.r_[times[0], (times[1:] + times[:-1]) / 2, times[-1]]
    figure, along = new_figure(title, 1, len(fields), 5.2, 4.2), first.axes[0].name
    for number, wanted in enumerate(fields, 1):
        panel, scale = (
            figure.add_subplot(1, len(fields), number),
            shared_scale(views, wanted, style, is_map=True),
        )
        colours = style.colours("RdBu_r" if (scale.vmin or 0) < 0 else "viridis")
        for n, view in enumerate(views):
            name, values = view.field(wanted)
            centres = view.field(along)[1]
            faces = np.r_[centres[0], (centres[1:] + centres[:-1]) / 2, centres[-1]]
            image = panel.pcolormesh(
                faces, edges[n : n + 2], values[None], norm=scale, cmap=colours
            )
        bar = figure.colorbar(image, ax=panel)
        panel.set_title(
            first.label_axis(bar.ax.yaxis, name, float(scale.vmax or 0)) + first.place,
            parse_math=False,
        )
        panel.set_xlabel(first.label_axis(panel.xaxis, along, first.reach))
        panel.set_ylabel(first.label_axis(panel.yaxis, "t", times[-1]))
    return figure


def phase_figure(
    source: Source, title: str, pair: Sequence[str], weight: str, style: Style
) -> Figure:
    """The share of the mass or volume that has each pair of values of two fields."""
    if len(pair := pair.split(",") if isinstance(pair, str) else pair) != 2:
        raise SetupError("a phase diagram takes two fields, as in density,temperature")
    ends: list[list[np.ndarray]] = [[], []]
    for part, own in parts_of(source, *pair):
        for found, wanted in zip(ends, pair, strict=True):
            values = field_of(part, wanted)[1][own]
            values = values[np.isfinite(values)]
            found.append(np.array([values.min(initial=np.inf), values.max(initial=-np.inf)]))
    figure = new_figure(title, 1, 1, 6.4, 4.8)
    panel, edges = figure.add_subplot(), []
    for found, wanted, axis in zip(ends, pair, (panel.xaxis, panel.yaxis), strict=True):
        low, high = np.min(found, axis=0)[0], np.max(found, axis=0)[1]
        is_log = low > 0 and (high > 30 * low if style.log is None else style.log)
        margin = 1e-9 * max(abs(low), abs(high)) * (not is_log or low == high) or 1e-9 * (
            low == high
        )
        edges.append(
            (np.geomspace if is_log else np.linspace)(low - margin, high + margin, _BINS + 1)
        )
        (panel.set_xscale if axis is panel.xaxis else panel.set_yscale)(
            "log" if is_log else "linear"
        )
        name = field_of(part, wanted)[0]
        unit = part.units.readable(max(-low, high), dimension_in(part, name))
        axis.set_label_text(in_readable_unit(axis, name, unit))
    shares = np.zeros((_BINS, _BINS))
    for part, own in parts_of(source, *pair):
        x, y = (field_of(part, wanted)[1][own].ravel() for wanted in pair)
        shares += np.histogram2d(x, y, edges, weights=weights_in(part, weight)[own].ravel())[0]
    shares = np.where(shares > 0, shares / shares.sum(), np.nan)
    scale = scale_for("", [shares], True, True, style.limits)
    image = panel.pcolormesh(*edges, shares.T, norm=scale, cmap=style.colours("viridis"))
    figure.colorbar(image, ax=panel, label=f"share of the {weight}")
    return figure
