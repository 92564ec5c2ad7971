"""Draw snapshots: profiles over the exact solution, and maps at their true aspect."""

import io
import math
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from hydro.analysis import overlays
from hydro.analysis.particles import draw_particles
from hydro.analysis.phase_space import (
    draw_phase_space,
    kinetic_panels,
    species_shown,
)
from hydro.analysis.scales import scale_for
from hydro.analysis.view import View
from hydro.errors import SetupError
from hydro.exact.solutions import ExactSolution
from hydro.formulas.dimensions import LENGTH, dimension_of
from hydro.formulas.quantities import quantity
from hydro.io.files import replacing
from hydro.mesh.grid import MAGNETIC_FIELD
from hydro.names import match, unknown
from hydro.refined_snapshot import RefinedSnapshot
from hydro.snapshot import Snapshot

_SOLID = "0.6"


class Style(NamedTuple):
    """The options of a picture. See `hydro.plot`."""

    log: bool | None = None
    limits: Sequence[float] | None = None
    colormap: str | None = None
    field_lines: bool = False
    contours: str | None = None
    arrows: str | None = None
    streamlines: str | None = None
    zoom: Mapping[str, Sequence[float | str]] | None = None
    mirror: bool = False
    blocks: bool = False
    particles: bool = True

    def needs(self, view: View) -> list[str]:
        """The fields that it draws over a map."""
        vectors = [self.arrows, self.streamlines, MAGNETIC_FIELD * self.field_lines]
        found = [name for one in vectors if one for name in overlays.components_in(view, one)]
        return found + [
            one
            for one in (
                self.contours,
                "density" * bool(view.moved_nodes and "density" in view.snapshot),
            )
            if one
        ]

    def colours(self, usual: str) -> Any:
        """The map of colours. Raises SetupError."""
        if self.colormap and self.colormap not in colormaps:
            raise SetupError(unknown("colour map", self.colormap, colormaps))
        return colormaps[self.colormap or usual]


def shared_scale(
    views: Sequence[View], wanted: str, style: Style, is_map: bool = False
) -> Normalize:
    """One for a field in all these."""
    names, arrays = zip(*(view.field(wanted) for view in views), strict=True)
    return scale_for(names[0], arrays, style.log, is_map or len(views[0].axes) > 1, style.limits)


def _zoom(panel: Axes, view: View, style: Style) -> None:
    names = view.plane.names if len(view.axes) > 1 else [view.axes[0].name]
    for given, ends in (style.zoom or {}).items():
        if (name := match(given, names)) is None:
            raise SetupError(unknown("axis of the picture", given, names))
        unit = LENGTH if name == "R" else dimension_of(name)
        try:
            low, high = (
                quantity(x, view.snapshot.units, unit)[0] if isinstance(x, str) else x for x in ends
            )
        except ValueError as error:
            raise SetupError(f"a zoom has two ends for each axis. {error}") from None
        (panel.set_xlim, panel.set_ylim)[names.index(name)](low, high)


def _profiles(
    panel: Axes, views: Sequence[View], wanted: str, scale: Normalize, fixed: bool, options: Style
) -> None:
    low, high = float(scale.vmin or 0), float(scale.vmax or 0)
    if isinstance(scale, LogNorm):
        panel.set(yscale="log", ylim=(low / 2, high * 2))
    elif isinstance(scale, SymLogNorm):
        panel.set_yscale("symlog", linthresh=scale.linthresh)
    elif fixed and high - low > 1e-12 * abs(high):
        panel.set_ylim(low - (high - low) / 20, high + (high - low) / 20)
    if options.limits:
        panel.set_ylim(low, high)
    drawn: list[np.ndarray] = []
    for view in views:
        (name, values), snapshot, (axis,) = view.field(wanted), view.snapshot, view.axes
        places, has_exact = snapshot[axis.name][view.index], False
        if parts := view.exact_parts(name):
            curve, has_exact = np.concatenate(parts, axis=-1)[view.index], True
            panel.plot(
                places, curve, color="black", linewidth=0.9, label=None if drawn else "exact"
            )
            drawn.append(curve)
        style = "-" if len(values) > 1000 else "." if has_exact else ".-"
        panel.plot(
            places,
            values,
            style,
            markersize=3.5,
            linewidth=0.8,
            label=view.label.replace("$", r"\$").lstrip("_"),
        )
    if name == "surface" and view.is_shallow:
        bottom = snapshot["bottom"][view.index]
        limits = panel.get_ylim()
        panel.fill_between(places, min(bottom.min(), limits[0]), bottom, color=_SOLID, zorder=3)
        panel.set_ylim(limits)
    panel.margins(x=0)
    if axis.nodes and axis.upper > 20 * axis.lower > 0 and axis.size(np.array(0)) < axis.lower:
        panel.set_xscale("log")
        panel.tick_params(axis="x", which="minor", labelbottom=False)
    else:
        panel.locator_params(axis="x", nbins=5)
    _zoom(panel, view, options)
    reach = np.abs(panel.get_xlim()).max() if options.zoom else view.reach
    panel.set_xlabel(view.label_axis(panel.xaxis, axis.name, reach) + view.place)
    panel.set_ylabel(view.label_axis(panel.yaxis, name, max(-low, high)))
    if (drawn or len(views) > 1) and not any(other.get_legend() for other in panel.figure.axes):
        panel.legend(frameon=False, fontsize="small")


def _core(view: View) -> list[tuple[float, float]]:
    """The limits of a map of the dense gas, if a thin corona has left that a speck; or none."""
    if "density" not in view.snapshot:
        return []
    density, nodes = view.field("density")[1], view.moved_nodes
    if not (nodes and 0 < density.min() < 1e-5 * density.max()):
        return []
    dense = [one[:-1, :-1][density > 0.02 * density.max()] for one in nodes]
    margin = 0.3 * max(map(np.ptp, dense))
    if not 0 < margin < 0.03 * min(map(np.ptp, nodes)):
        return []
    pairs = zip(dense, nodes, strict=True)
    return [(max(a.min() - margin, b.min()), min(a.max() + margin, b.max())) for a, b in pairs]


def _mirror(panel: Axes, view: View, values: np.ndarray, style: dict[str, Any]) -> None:
    """Draw a meridian's image beyond the axis."""
    if view.plane.names not in (("r", "z"), ("R", "z")):
        raise SetupError(
            "only a map in r and z, or in r and theta, has an axis to be mirrored about"
        )
    across, up = view.moved_nodes or view.plane.corners
    reach, height = panel.get_xlim()[1], panel.get_ylim()
    panel.pcolormesh(-across, up, values.repeat(view.plane.parts, 1), **style)
    panel.set(xlim=(-reach, reach), ylim=height)


def _decorate(panel: Axes, view: View, style: Style) -> None:
    limits = {"xlim": panel.get_xlim(), "ylim": panel.get_ylim()}
    before = {*panel.collections, *panel.patches}
    for sign in (-1, 1)[not style.mirror :]:
        if style.field_lines:
            overlays.draw_field_lines(panel, view)
        if style.contours:
            overlays.draw_contours(panel, view, style.contours)
        if style.streamlines:
            overlays.draw_streamlines(panel, view, style.streamlines)
        for drawn in {*panel.collections, *panel.patches} - before if sign < 0 else ():
            drawn.set_transform(Affine2D().scale(-1, 1) + panel.transData)
    panel.set(**limits)
    if style.arrows:
        overlays.draw_arrows(panel, view, style.arrows, style.mirror)
    if view.snapshot.particles and style.particles:
        draw_particles(panel, view.snapshot, view.plane)
    if style.blocks:
        overlays.draw_blocks(panel, view)
    panel.set(**limits)


def _aspect(view: View, style: Style) -> float:
    """That of what a map shows."""
    if not (style.zoom or style.mirror) or not view.plane.has_shape:
        return view.aspect
    trial = Figure().add_subplot()
    across, up = view.moved_nodes or view.plane.corners
    trial.set(
        xlim=(-across.max() if style.mirror else across.min(), across.max()),
        ylim=(up.min(), up.max()),
    )
    _zoom(trial, view, style)
    return float(np.ptp(trial.get_ylim()) / np.ptp(trial.get_xlim()))


def _map(
    panel: Axes, view: View, wanted: str, scale: Normalize, title: str, options: Style
) -> None:
    (name, values), (across, up) = view.field(wanted), view.axes
    colours = "gray" if name == "schlieren" else "RdBu_r" if (scale.vmin or 0) < 0 else "viridis"
    style: dict[str, Any] = {"norm": scale, "cmap": options.colours(colours)}
    if view.has_bodies or view.is_shallow:
        style["cmap"] = style["cmap"].with_extremes(bad=_SOLID)
    if nodes := view.moved_nodes:
        if max(values.shape) <= 160:
            style |= {"edgecolors": (1, 1, 1, 0.35), "linewidth": 0.15}
        image: Any = panel.pcolormesh(*nodes, values, **style)
    elif not view.plane.is_regular:
        image = panel.pcolormesh(*view.plane.corners, values.repeat(view.plane.parts, 1), **style)
    else:
        extent = across.lower, across.upper, up.lower, up.upper
        image = panel.imshow(values.T, origin="lower", extent=extent, **style)
    reach = view.reach
    if nodes and (core := _core(view)):
        panel.set(xlim=core[0], ylim=core[1])
        reach = np.abs(core).max()
    if options.mirror:
        _mirror(panel, view, values, style)
    if options.zoom:
        _zoom(panel, view, options)
        reach = np.abs([panel.get_xlim(), panel.get_ylim()]).max()
    aspect = _aspect(view, options)
    # The true aspect, unless that would leave a sliver.
    panel.set(
        xlabel=view.label_axis(panel.xaxis, view.plane.names[0], reach),
        ylabel=view.label_axis(panel.yaxis, view.plane.names[1], reach),
        aspect="equal" if view.plane.has_shape and 1 / 12 <= aspect <= 12 else "auto",
    )
    thickness = 0.05 * float(np.clip(aspect, 0.1, 1)) ** 0.5
    bar = panel.figure.colorbar(image, cax=panel.inset_axes((1.02, 0, thickness, 1)))
    bar.ax.yaxis.set_offset_position("left")  # or it would run into the title of a narrow map
    label = view.label_axis(bar.ax.yaxis, name, float(scale.vmax or 0))
    panel.set_title(title + label + view.place, parse_math=False, fontsize="medium")


class _Picture(Figure):
    """A figure that a notebook shows, even if it has not imported pyplot."""

    def _repr_png_(self) -> bytes:
        render(self, stream := io.BytesIO(), dpi=80)
        return stream.getvalue()


def new_figure(
    title: str, rows: int, columns: int, width: float = 4.2, height: float = 3.6
) -> Figure:
    """A figure with room for panels of this size. The title is shown as the text that it is."""
    figure = _Picture(figsize=(columns * width, rows * height + 0.4), layout="compressed")
    letters = int(10.5 * columns * width)
    if len(title) > 2.5 * letters:  # its end has the time
        title = title[: 2 * letters] + "… " + title[-22:]
    lines = textwrap.wrap(title.replace(" = ", "\N{NBSP}=\N{NBSP}"), letters)
    figure.suptitle("\n".join(lines), parse_math=False)
    return figure


def _with_phase_space(
    views: Sequence[View], title: str, scales: Mapping[str, Normalize], is_fixed: bool, style: Style
) -> Figure:
    """Each run has its own maps."""
    is_line, first = len(views[0].axes) == 1, views[0].snapshot
    panels = [
        (name, some)
        for name in scales
        for some in (
            [views] if is_line and not species_shown(first, name) else [[one] for one in views]
        )
    ]
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    figure = new_figure(title, rows := math.ceil(len(panels) / columns), columns, 5)
    for number, (name, some) in enumerate(panels, 1):
        panel = figure.add_subplot(rows, columns, number)
        label = f"{some[0].label}\n" * (len(views) > 1)
        if species := species_shown(first, name):
            draw_phase_space(panel, some[0].snapshot, species, scales[name], label, is_fixed)
        elif is_line:
            _profiles(panel, some, name, scales[name], is_fixed, style)
        else:
            _map(panel, some[0], name, scales[name], label, style)
    return figure


def figure_of(
    views: Sequence[View],
    title: str,
    fields: Sequence[str] | None = None,
    style: Style = Style(),  # noqa: B008
    scales: Mapping[str, Normalize] | None = None,
) -> Figure:
    """Lines are overlaid, and maps set side by side on one scale."""
    if len({len(view.axes) for view in views}) > 1:
        raise SetupError("profiles and maps cannot share a picture. Cut the maps with --at")
    if len({view.snapshot.units for view in views}) > 1:
        raise SetupError("runs with different systems of units cannot share a picture")
    # A run may have begun on a uniform mesh, and so may its movie.
    if (
        style.blocks
        and not scales
        and not any(isinstance(view.snapshot, RefinedSnapshot) for view in views)
    ):
        raise SetupError("blocks need a refined mesh, and this run has none")
    first = views[0]
    if first.snapshot.distributions and len(views) > 1:
        fields = fields or kinetic_panels(first.snapshot, False)
    names = fields or first.usual_fields
    chosen = scales or {name: shared_scale(views, name, style) for name in names}
    if any(species_shown(first.snapshot, name) for name in names):
        return _with_phase_space(views, title, chosen, bool(scales), style)
    if len(first.axes) == 1:
        if style.field_lines or style.contours or style.arrows or style.streamlines or style.mirror:
            raise SetupError(
                "field lines need a map, as do contours, arrows and a mirror, and this is a profile"
            )
        columns = min(len(names), 3)
        rows = math.ceil(len(names) / columns)
        figure = new_figure(title, rows, columns, 4.2 if len(names) > 1 else 6.4)
        for number, name in enumerate(names, 1):
            panel = figure.add_subplot(rows, columns, number)
            _profiles(panel, views, name, chosen[name], bool(scales), style)
            for view in views if style.blocks else ():
                overlays.draw_blocks(panel, view)
        return figure
    aspect, panels = (
        float(np.clip(_aspect(first, style), 1 / 8, 8)),
        [(n, v) for n in names for v in views],
    )
    side = 9 if aspect < 0.6 else min(4.6, 7 / aspect)
    columns = 1 if aspect < 0.6 else min(len(views) if len(views) > 1 else len(names), 4)
    if aspect < 0.6 and len(panels) * aspect > 1.6:  # one column would be a strip
        side, columns = 6, 2
        panels = panels if len(views) == 2 else [(n, v) for v in views for n in names]
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(title, rows, columns, side + 1.6, side * aspect + 0.9)
    for number, (name, view) in enumerate(panels, 1):
        panel = figure.add_subplot(rows, columns, number)
        _map(panel, view, name, chosen[name], f"{view.label}\n" * (len(views) > 1), style)
        _decorate(panel, view, style)
    return figure


def render(figure: Figure, target: Path | IO[bytes], form: str = "png", dpi: int = 110) -> None:
    """Draw a figure, with no display, into a stream or a file."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if not isinstance(target, Path):
            figure.savefig(target, format=form, dpi=dpi)
            return
        with replacing(target) as partial:
            figure.savefig(partial, format=form, dpi=dpi)


def draw(
    target: Path | IO[bytes],
    snapshot: Snapshot,
    title: str,
    exact: ExactSolution | None,
    dpi: int = 110,
    fields: Sequence[str] | None = None,
) -> None:
    """The usual picture of one state."""
    title = f"{title}{', ' * bool(title)}t = {snapshot.units.show(snapshot.time)}"
    render(figure_of([View(snapshot, exact=exact)], title, fields), target, dpi=dpi)
