"""The picture of a run's last state."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from hydro.exact.solutions import ExactSolution
from hydro.io.files import replacing
from hydro.snapshot import Snapshot


def _shown(snapshot: Snapshot) -> list[str]:
    """The fields worth a panel: in 1-D all but those that are uniform."""
    if len(snapshot.grid.axes) > 1:
        return ["density", "pressure"]
    first = list(snapshot.fields)[1]
    return [
        name
        for name, values in snapshot.fields.items()
        if name in ("density", first) or np.ptp(values) > 1e-10 * np.abs(values).max()
    ]


def _needs_log(name: str, values: np.ndarray) -> bool:
    return (
        name.endswith(("density", "pressure", "temperature")) and values.max() > 500 * values.min()
    )


def _profile(panel: Axes, snapshot: Snapshot, name: str, exact: ExactSolution | None) -> None:
    (axis,) = snapshot.grid.axes
    values = snapshot[name]
    has_exact = exact is not None and name in exact.names
    if exact is not None and has_exact:
        curve = np.concatenate(
            [exact.values(name, part, snapshot.time) for part in snapshot.slabs()]
        )
        panel.plot(snapshot[axis.name], curve, color="black", linewidth=0.9, label="exact")
    style = "-" if axis.cells > 1000 else "." if has_exact else ".-"
    panel.plot(snapshot[axis.name], values, style, markersize=3.5, linewidth=0.8, label="hydro")
    if _needs_log(name, values):
        panel.set(yscale="log", ylim=(values.min() / 2, values.max() * 2))
    panel.set(xlabel=axis.name, ylabel=name, xlim=snapshot.nodes[axis.name][[0, -1]])
    if has_exact and name == exact.names[0]:  # type: ignore[union-attr]
        panel.legend(frameon=False)


def _map(panel: Axes, snapshot: Snapshot, name: str) -> None:
    across, up, *depth = snapshot.grid.axes
    values, title = snapshot[name], name
    if depth:
        middle = depth[0].cells // 2
        values = values[:, :, middle]
        title += f" at {depth[0].name} = {depth[0].centres[middle]:.3g}"
    norm = "log" if _needs_log(name, values) else None
    if snapshot.deformation:
        lines: dict[str, Any] = (
            {"edgecolors": (1, 1, 1, 0.35), "linewidth": 0.15} if max(values.shape) <= 160 else {}
        )
        image: ScalarMappable = panel.pcolormesh(
            *snapshot.deformation.nodes, values, norm=norm, **lines
        )
    else:
        extent = across.lower, across.upper, up.lower, up.upper
        image = panel.imshow(values.T, origin="lower", extent=extent, norm=norm)
    aspect = "equal" if _height_over_width(snapshot) == _true_aspect(snapshot) else "auto"
    panel.set(xlabel=across.name, ylabel=up.name, title=title, aspect=aspect)
    thickness = 0.05 * min(1, _height_over_width(snapshot)) ** 0.5
    panel.figure.colorbar(image, cax=panel.inset_axes((1.02, 0, thickness, 1)))


def _true_aspect(snapshot: Snapshot) -> float:
    across, up, *_ = snapshot.nodes.values()
    return float(np.ptp(up) / np.ptp(across))


def _height_over_width(snapshot: Snapshot) -> float:
    """The true aspect, unless that would leave a sliver."""
    return float(np.clip(_true_aspect(snapshot), 1 / 8, 8))


def draw(path: Path, snapshot: Snapshot, title: str, exact: ExactSolution | None) -> None:
    """Profiles over the exact solution in 1-D, maps in 2-D, and the middle slice in 3-D."""
    names = _shown(snapshot)
    if len(snapshot.grid.axes) == 1:
        columns, width, height = min(len(names), 3), 4.2, 3.6
    else:
        aspect = _height_over_width(snapshot)
        side = 9 if aspect < 0.6 else min(4.6, 7 / aspect)
        columns, width, height = 1 if aspect < 0.6 else len(names), side + 1.6, side * aspect + 0.9
    rows = math.ceil(len(names) / columns)
    figure = Figure(figsize=(columns * width, rows * height + 0.4), layout="constrained")
    figure.suptitle(f"{title[:200]}, t = {snapshot.time:.6g}", parse_math=False, wrap=False)
    for number, name in enumerate(names, 1):
        panel = figure.add_subplot(rows, columns, number)
        if len(snapshot.grid.axes) == 1:
            _profile(panel, snapshot, name, exact)
        else:
            _map(panel, snapshot, name)
    with replacing(path) as partial, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(partial, format="png", dpi=110)
