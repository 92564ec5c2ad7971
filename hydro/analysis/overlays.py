"""What is drawn over a map: field lines, contours, arrows and blocks."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from hydro.analysis.derived import derived_in
from hydro.analysis.leaves import blocks_in
from hydro.analysis.scales import scale_for
from hydro.analysis.view import View
from hydro.errors import SetupError
from hydro.mesh.grid import MAGNETIC_FIELD
from hydro.names import match, unknown
from hydro.refined_snapshot import RefinedSnapshot

_LINES: dict[str, Any] = {"linewidths": 0.5, "colors": "0.55", "linestyles": "solid"}
_ARROWS = 28


def components_in(view: View, vector: str) -> list[str]:
    """Those of a vector that lie in a map's plane."""
    known = [*view.snapshot.fields, *derived_in(view.snapshot)]
    first, second = (axis.name for axis in view.axes)
    stems = [name.removesuffix(f"_{first}") for name in known if name.endswith(f"_{first}")]
    if (
        stem := match(vector, valid := [one for one in stems if f"{one}_{second}" in known])
    ) is None:
        is_field = vector == MAGNETIC_FIELD
        raise SetupError(
            "field lines need a magnetic field, and this run has none"
            if is_field
            else unknown("vector", vector, valid)
        )
    return [f"{stem}_{first}", f"{stem}_{second}"]


def _centres(view: View) -> list[np.ndarray]:
    """The two coordinates of a map's cells."""
    if nodes := view.moved_nodes:
        return [(one[1:, 1:] + one[:-1, :-1] + one[1:, :-1] + one[:-1, 1:]) / 4 for one in nodes]
    return list(np.meshgrid(*(axis.centres for axis in view.axes), indexing="ij"))


def _evenly(view: View, vector: str, count: int) -> list[np.ndarray]:
    """See `Plane.resampled`."""
    u, v = (view.field(name)[1] for name in components_in(view, vector))
    if not view.moved_nodes:
        return view.plane.resampled(u, v, count)
    from scipy.interpolate import griddata

    places = tuple(one.ravel() for one in _centres(view))
    x, y = (np.linspace(one.min(), one.max(), count) for one in places)
    return [x, y, *(griddata(places, one.ravel(), tuple(np.meshgrid(x, y))) for one in (u, v))]


def draw_streamlines(panel: Axes, view: View, vector: str) -> None:
    """Of a vector's part in the plane."""
    x, y, u, v = _evenly(view, vector, 200)
    panel.streamplot(x, y, u, v, color="0.55", linewidth=0.5, arrowsize=0.5)


def draw_arrows(panel: Axes, view: View, vector: str, is_mirrored: bool) -> None:
    """About as many in whatever part the panel shows. The longest spans their spacing."""
    x, y, u, v = _evenly(view, vector, 400)
    if is_mirrored:
        x, u, v = np.r_[-x[::-1], x], np.ma.hstack([-u[:, ::-1], u]), np.ma.hstack([v[:, ::-1], v])
    shown = [
        np.flatnonzero((low <= a) & (a <= high))
        for a, (low, high) in ((x, panel.get_xlim()), (y, panel.get_ylim()))
    ]
    gap = max(np.ptp(panel.get_xlim()), np.ptp(panel.get_ylim())) / _ARROWS
    strides = (max(1, round(gap / (a[1] - a[0]))) for a in (x, y))
    across, up = (one[stride // 2 :: stride] for one, stride in zip(shown, strides, strict=True))
    u, v = (np.ma.masked_invalid(one[np.ix_(up, across)]) for one in (u, v))
    if u.count() and (longest := float(np.ma.hypot(u, v).max())):
        style: dict[str, Any] = {
            "color": "white",
            "edgecolor": "black",
            "linewidth": 0.3,
            "pivot": "middle",
        }
        panel.quiver(
            x[across], y[up], u, v, angles="xy", scale_units="xy", scale=longest / gap, **style
        )


def draw_contours(panel: Axes, view: View, wanted: str) -> None:
    """Twelve, evenly spaced on the scale that the field's own map would have."""
    name, values = view.field(wanted)
    scale = scale_for(name, [values], None, True)
    levels = scale.inverse((np.arange(12) + 0.5) / 12)
    if (np.diff(levels) > 1e-12 * abs(levels).max()).all():
        panel.contour(
            *view.plane.places(*_centres(view)), values, levels, colors="black", linewidths=0.5
        )


def draw_field_lines(panel: Axes, view: View) -> None:
    """The contours of the flux function, so that they crowd where the field is strong."""
    u, v = (view.field(name)[1] for name in components_in(view, MAGNETIC_FIELD))
    if len((grid := view.snapshot.grid).axes) == 3:  # in a slice the field has no flux function
        return draw_streamlines(panel, view, MAGNETIC_FIELD)
    x, y = _centres(view)
    first, second, third = (
        math.prod(
            a.scale(at) ** p for a, at, p in zip(view.axes, (x, y), grid.powers(n), strict=False)
        )
        for n in range(3)
    )
    u, v = u * second * third, v * first * third
    flux = np.zeros(x.shape)
    for axis, part in ((0, np.s_[:, :1]), (1, np.s_[:, :])):
        mean_u, mean_v = (
            np.delete(b[part], 0, axis) - np.diff(b[part], axis=axis) / 2 for b in (u, v)
        )
        steps = mean_u * np.diff(y[part], axis=axis) - mean_v * np.diff(x[part], axis=axis)
        flux += np.insert(steps, 0, 0, axis).cumsum(axis)
    if np.ptp(flux) > 0:
        panel.contour(*view.plane.places(x, y), flux, 24, **_LINES)


def draw_blocks(panel: Axes, view: View) -> None:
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
