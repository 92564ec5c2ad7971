"""Draw snapshots: profiles over the exact solution, and maps at their true aspect."""

import contextlib
import io
import math
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize, SymLogNorm
from matplotlib.figure import Figure

from hydro.analysis.derived import (
    cut_through,
    dimension_in,
    field_of,
    finest_grid,
    is_magnetised,
    scale_factor,
)
from hydro.analysis.leaves import blocks_in, cells_in, raster
from hydro.analysis.panels import liquid_fields, telling_fields
from hydro.analysis.particles import draw_particles
from hydro.analysis.phase_space import (
    draw_phase_space,
    in_phase_plane,
    kinetic_panels,
    species_shown,
)
from hydro.analysis.planes import Plane
from hydro.analysis.ticks import in_readable_unit
from hydro.errors import SetupError
from hydro.exact.solutions import ExactSolution
from hydro.formulas.dimensions import LENGTH, dimension_of
from hydro.io.files import replacing
from hydro.mesh.axis import ANGLES
from hydro.mesh.grid import MAGNETIC_FIELD, VECTOR_OF, components_of
from hydro.refined_snapshot import RefinedSnapshot
from hydro.snapshot import Snapshot, has_bodies

_SOLID, _FILM = "0.6", 1e-4
_SIGNED = {*VECTOR_OF, "vorticity", "current"}
_WIDE = ("density", "pressure", "temperature", "beta")
"""The last words of fields that may span decades. A tracer is known by nothing but its name."""


@dataclass
class View:
    """A snapshot as one picture shows it: cut `at` some coordinates, or whole."""

    snapshot: Snapshot
    label: str = "hydro"
    exact: ExactSolution | None = None
    at: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        self.cut = cut_through(self.snapshot, self.at)
        self.index: Any = self.cut
        """What takes the cut from a field."""
        pairs = list(zip(finest_grid(self.snapshot).axes, self.cut, strict=True))
        self.axes = [axis for axis, part in pairs if isinstance(part, slice)]
        if isinstance(self.snapshot, RefinedSnapshot) and len(self.axes) == 1:
            self.index = cells_in(self.snapshot, self.cut)
        elif isinstance(self.snapshot, RefinedSnapshot):
            self.axes, self.index = raster(self.snapshot, self.cut)
        cuts = {a.name: float(a.centre(np.array(n))) for a, n in pairs if isinstance(n, int)}
        show = self.snapshot.units.show
        self.place = "".join(
            f" at {n} = {show(x, dimension_of(n), '.3g')}" for n, x in cuts.items()
        )
        heights = [place for name, place in cuts.items() if name == "theta"]
        if len(self.axes) == 2:
            self.plane = Plane(self.axes, float(np.prod(np.sin(heights))))

    def label_axis(self, axis: Axis, name: str, size: float) -> str:
        """Give an axis a readable unit for a field up to this size, and return its label."""
        dimension = (
            LENGTH
            if name == "R" and name not in self.snapshot.fields
            else dimension_in(self.snapshot, name)
        )
        return in_readable_unit(axis, name, self.snapshot.units.readable(size, dimension))

    @property
    def reach(self) -> float:
        """The largest coordinate."""
        lengths = [axis for axis in self.axes if axis.name not in ANGLES] or self.axes
        return max(abs(end) for axis in lengths for end in (axis.lower, axis.upper))

    def field(self, wanted: str) -> tuple[str, np.ndarray]:
        """A field's name and its values in the cut; NaN in the cells that are mostly solid."""
        if species := species_shown(self.snapshot, wanted):
            if len(self.axes) < len(self.snapshot.grid.axes):
                raise SetupError("a picture of phase space is the mean over y, and takes no `at`")
            return wanted, in_phase_plane(self.snapshot, species).clip(0)
        name, values = field_of(self.snapshot, wanted)
        if name != "solid" and has_bodies(self.snapshot):
            values = np.where(self.snapshot["solid"] > 0.5, np.nan, values)
        if self.is_shallow and name == "surface" and len(self.axes) > 1:
            depth = self.snapshot["depth"]
            values = np.where(depth > _FILM * depth.max(), values, np.nan)
        return name, values[self.index]

    @property
    def is_shallow(self) -> bool:
        """Whether it is of shallow water, whose dry land has no surface to show."""
        return self.snapshot.is_liquid and "pressure" not in self.snapshot.fields

    def exact_parts(self, name: str) -> list[np.ndarray]:
        """The exact solution in each slab; nothing if it is not known at this time."""
        if self.exact and name in self.exact.names:
            with contextlib.suppress(ValueError):
                slabs, time = self.snapshot.slabs(), self.snapshot.time
                return [
                    np.broadcast_to(self.exact.values(name, s, time), s[name].shape) for s in slabs
                ]
        return []

    @property
    def aspect(self) -> float:
        """A map's height over its width."""
        if not self.plane.has_shape:
            return 0.75
        across, up = map(np.ptp, self.moved_nodes or self.plane.corners)
        return float(up / across)

    @property
    def moved_nodes(self) -> list[np.ndarray]:
        """Across and up, if the mesh moves. Of a volume, those midway through a layer of cells."""
        if not (moved := self.snapshot.deformation):
            return []
        shown = [n for n, part in enumerate(self.cut) if isinstance(part, slice)]
        upper = tuple(part if isinstance(part, slice) else part + 1 for part in self.cut)
        return [(moved.nodes[n][tuple(self.cut)] + moved.nodes[n][upper]) / 2 for n in shown]

    @property
    def usual_fields(self) -> list[str]:
        """The fields worth a panel."""
        if self.snapshot.distributions:
            return kinetic_panels(self.snapshot, True)
        fields = {name: values[self.index] for name, values in self.snapshot.fields.items()}
        if "pressure" not in fields and not self.snapshot.is_liquid:  # it has no gas
            return list(fields)
        if has_bodies(self.snapshot) and (is_open := fields.pop("solid") < 1).any():
            fields = {name: values[is_open] for name, values in fields.items()}
        if self.snapshot.is_liquid:
            return liquid_fields(fields, len(self.axes) > 1, self.exact.names if self.exact else ())
        if "temperature" in fields or len(self.axes) > 1:
            fields.pop("sound_speed", None)
        fields |= {
            n: fields[n] / self.snapshot.units.field for n in components_of(MAGNETIC_FIELD, fields)
        }
        return telling_fields(fields, len(self.axes) > 1, self.exact.names if self.exact else ())


def scale_for(name: str, arrays: Sequence[np.ndarray], log: bool | None, is_map: bool) -> Normalize:
    """One scale for several arrays. A map of a signed field has zero in its middle, and a positive
    field with a wide range is logarithmic by default.
    """
    values = np.concatenate([array[np.isfinite(array)] for array in arrays])
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    if low < 0 or (name in _SIGNED and not log):
        peak = max(-low, high) or 1.0
        if log:
            return SymLogNorm(peak / 1e3, vmin=-peak, vmax=peak)
        return Normalize(-peak, peak) if is_map else Normalize(low, high)
    is_wide = name.endswith(_WIDE) and high > 500 * low > 0
    if high > 0 and (is_wide if log is None else log):
        return LogNorm(values[values > 0].min(), high)
    return Normalize(low, high)


def _shared_scale(views: Sequence[View], wanted: str, log: bool | None) -> Normalize:
    names, arrays = zip(*(view.field(wanted) for view in views), strict=True)
    return scale_for(names[0], arrays, log, len(views[0].axes) > 1)


def _profiles(
    panel: Axes, views: Sequence[View], wanted: str, scale: Normalize, fixed: bool
) -> None:
    low, high = float(scale.vmin or 0), float(scale.vmax or 0)
    if isinstance(scale, LogNorm):
        panel.set(yscale="log", ylim=(low / 2, high * 2))
    elif isinstance(scale, SymLogNorm):
        panel.set_yscale("symlog", linthresh=scale.linthresh)
    elif fixed and high - low > 1e-12 * abs(high):
        panel.set_ylim(low - (high - low) / 20, high + (high - low) / 20)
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
    panel.set_xlabel(view.label_axis(panel.xaxis, axis.name, view.reach) + view.place)
    panel.set_ylabel(view.label_axis(panel.yaxis, name, max(-low, high)))
    if (drawn or len(views) > 1) and not any(other.get_legend() for other in panel.figure.axes):
        panel.legend(frameon=False, fontsize="small")


def _field_lines(panel: Axes, view: View) -> None:
    if isinstance(view.snapshot, RefinedSnapshot) and len(view.cut) == 2:
        level = max(axis.parts for axis in view.axes).bit_length() - 1
        view = View(view.snapshot.uniform(level))
    snapshot, (across, up) = view.snapshot, view.axes
    if not is_magnetised(snapshot):
        raise SetupError("field lines need a magnetic field, and this run has none")
    u, v = (snapshot[f"magnetic_field_{axis.name}"][view.index] for axis in view.axes)
    style: dict[str, Any] = {"linewidths": 0.5, "colors": "0.55", "linestyles": "solid"}
    if len(snapshot.grid.axes) == 3:  # in a slice the field has no flux function
        is_even = view.plane.is_regular and not (across.power or up.power)
        regular = [across.centres, up.centres, u.T, v.T]
        x, y, u, v = regular if is_even else view.plane.resampled(u, v)
        panel.streamplot(x, y, u, v, color="0.55", linewidth=0.5, arrowsize=0.5)
        return
    x, y = snapshot[across.name], snapshot[up.name]
    first, second, third = (scale_factor(snapshot, n) for n in range(3))
    u, v = u * second * third, v * first * third
    flux = np.zeros(x.shape)
    for axis, part in ((0, np.s_[:, :1]), (1, np.s_[:, :])):
        mean_u, mean_v = (
            np.delete(b[part], 0, axis) - np.diff(b[part], axis=axis) / 2 for b in (u, v)
        )
        steps = mean_u * np.diff(y[part], axis=axis) - mean_v * np.diff(x[part], axis=axis)
        flux += np.insert(steps, 0, 0, axis).cumsum(axis)
    if np.ptp(flux) > 0:
        panel.contour(*view.plane.places(x, y), flux, 24, **style)


def _blocks(panel: Axes, view: View) -> None:
    """Their outlines on a map, and their ends on a profile."""
    if not isinstance(view.snapshot, RefinedSnapshot):
        return
    _, ends = blocks_in(view.snapshot, view.cut)
    if len(view.axes) == 1:
        places, frame = np.unique(ends), panel.get_xaxis_transform()
        panel.vlines(places, 0, 1, transform=frame, colors="0.8", linewidths=0.4, zorder=0)
        return
    along = np.linspace(0, 1, 2 if view.plane.names[0] == view.axes[0].name else 33)
    shares = np.r_[0 * along, 1 + 0 * along, 0], np.r_[along, along[::-1], 0]
    corners = (
        lower[:, None] + share * (upper - lower)[:, None]
        for (lower, upper), share in zip(ends.transpose(1, 2, 0), shares, strict=True)
    )
    lines = list(np.stack(view.plane.places(*corners), axis=-1))
    for colour, width in (("black", 0.5), ("white", 0.2)):  # one of the two shows on any map
        panel.add_collection(
            LineCollection(lines, colors=colour, linewidths=width, alpha=0.5), autolim=False
        )


def _core(view: View) -> list[tuple[float, float]]:
    """The limits of a map of the dense gas, if a thin corona has left that a speck; or none."""
    density, nodes = view.field("density")[1], view.moved_nodes
    if not (nodes and 0 < density.min() < 1e-5 * density.max()):
        return []
    dense = [one[:-1, :-1][density > 0.02 * density.max()] for one in nodes]
    margin = 0.3 * max(map(np.ptp, dense))
    if not 0 < margin < 0.03 * min(map(np.ptp, nodes)):
        return []
    pairs = zip(dense, nodes, strict=True)
    return [(max(a.min() - margin, b.min()), min(a.max() + margin, b.max())) for a, b in pairs]


def _map(panel: Axes, view: View, wanted: str, scale: Normalize, title: str) -> None:
    (name, values), (across, up) = view.field(wanted), view.axes
    colours = "gray" if name == "schlieren" else "RdBu_r" if (scale.vmin or 0) < 0 else "viridis"
    style: dict[str, Any] = {"norm": scale, "cmap": colormaps[colours]}
    if has_bodies(view.snapshot) or view.is_shallow:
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
    # The true aspect, unless that would leave a sliver.
    panel.set(
        xlabel=view.label_axis(panel.xaxis, view.plane.names[0], reach),
        ylabel=view.label_axis(panel.yaxis, view.plane.names[1], reach),
        aspect="equal" if view.plane.has_shape and 1 / 12 <= view.aspect <= 12 else "auto",
    )
    thickness = 0.05 * float(np.clip(view.aspect, 0.1, 1)) ** 0.5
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
    views: Sequence[View], title: str, scales: Mapping[str, Normalize], is_fixed: bool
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
            _profiles(panel, some, name, scales[name], is_fixed)
        else:
            _map(panel, some[0], name, scales[name], label)
    return figure


def figure_of(
    views: Sequence[View],
    title: str,
    fields: Sequence[str] | None = None,
    log: bool | None = None,
    field_lines: bool = False,
    scales: Mapping[str, Normalize] | None = None,
    blocks: bool = False,
    particles: bool = True,
) -> Figure:
    """Lines are overlaid, and maps set side by side on one scale."""
    if len({len(view.axes) for view in views}) > 1:
        raise SetupError("profiles and maps cannot share a picture. Cut the maps with --at")
    if len({view.snapshot.units for view in views}) > 1:
        raise SetupError("runs with different systems of units cannot share a picture")
    if blocks and not any(isinstance(view.snapshot, RefinedSnapshot) for view in views):
        raise SetupError("blocks need a refined mesh, and this run has none")
    first = views[0]
    if first.snapshot.distributions and len(views) > 1:
        fields = fields or kinetic_panels(first.snapshot, False)
    names = fields or first.usual_fields
    chosen = scales or {name: _shared_scale(views, name, log) for name in names}
    if any(species_shown(first.snapshot, name) for name in names):
        return _with_phase_space(views, title, chosen, bool(scales))
    if len(first.axes) == 1:
        if field_lines:
            raise SetupError("field lines need a map, and this is a profile")
        columns = min(len(names), 3)
        rows = math.ceil(len(names) / columns)
        figure = new_figure(title, rows, columns, 4.2 if len(names) > 1 else 6.4)
        for number, name in enumerate(names, 1):
            panel = figure.add_subplot(rows, columns, number)
            _profiles(panel, views, name, chosen[name], bool(scales))
            for view in views if blocks else ():
                _blocks(panel, view)
        return figure
    aspect, panels = float(np.clip(first.aspect, 1 / 8, 8)), [(n, v) for n in names for v in views]
    side = 9 if aspect < 0.6 else min(4.6, 7 / aspect)
    columns = 1 if aspect < 0.6 else min(len(views) if len(views) > 1 else len(names), 4)
    if aspect < 0.6 and len(panels) * aspect > 1.6:  # one column would be a strip
        side, columns = 6, 2
        panels = panels if len(views) == 2 else [(n, v) for v in views for n in names]
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(title, rows, columns, side + 1.6, side * aspect + 0.9)
    for number, (name, view) in enumerate(panels, 1):
        panel = figure.add_subplot(rows, columns, number)
        _map(panel, view, name, chosen[name], f"{view.label}\n" * (len(views) > 1))
        if view.snapshot.particles and particles:
            draw_particles(panel, view.snapshot, view.plane)
        if field_lines:
            _field_lines(panel, view)
        if blocks:
            _blocks(panel, view)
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
