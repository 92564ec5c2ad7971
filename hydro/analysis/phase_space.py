"""Pictures of a kinetic run's distributions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from hydro.names import match
from hydro.snapshot import Snapshot

_PREFIX = "distribution_"
_SHOWN = 1e-4
"""The share of its peak at which a distribution's picture ends."""


def species_shown(snapshot: Snapshot, wanted: str) -> str | None:
    """The one whose distribution a panel's name stands for, if any."""
    name = match(wanted, [_PREFIX + one for one in snapshot.distributions])
    return name and name.removeprefix(_PREFIX)


def in_phase_plane(snapshot: Snapshot, species: str) -> np.ndarray:
    """As [x, v_x]: the integral over the other velocities, and the mean over y."""
    values, axes = snapshot.distributions[species]
    values = values.mean(axis=1) if len(snapshot.grid.axes) > 1 else values
    return values.reshape(*values.shape[:2], -1).sum(axis=2) * np.prod([a.width for a in axes[1:]])


def kinetic_panels(snapshot: Snapshot, is_alone: bool) -> list[str]:
    """For a line: each phase space, the densities and the strongest field; but for several runs,
    the moments. For a plane: the first density and that field.
    """
    species, fields = list(snapshot.distributions), snapshot.fields
    own = [name for name in fields if not name.endswith(tuple(f"_{one}" for one in species))]
    own = sorted(own, key=lambda name: -float(fields[name].std()))[:1]
    densities = [f"density_{name}" for name in species]
    if len(snapshot.grid.axes) > 1:
        return densities[: 2 - len(own)] + own
    if is_alone:
        return [*(_PREFIX + name for name in species), *densities, *own]
    return [
        f"{moment}_{name}"
        for name in species
        for moment in ("density", "velocity_x", "temperature")
    ] + own


def draw_phase_space(
    panel: Axes, snapshot: Snapshot, species: str, scale: Normalize, title: str, is_fixed: bool
) -> None:
    """Unless the frame `is_fixed`, it leaves out the velocities that hold next to nothing."""
    values, x = in_phase_plane(snapshot, species), snapshot.grid.axes[0]
    v = snapshot.distributions[species].axes[0]
    style: dict[str, Any] = {"norm": scale, "cmap": "magma", "origin": "lower", "aspect": "auto"}
    image = panel.imshow(values.T, extent=(x.lower, x.upper, v.lower, v.upper), **style)
    if len(filled := np.flatnonzero(values.max(axis=0) > _SHOWN * values.max())) and not is_fixed:
        panel.set_ylim(v.faces[filled[0]], v.faces[filled[-1] + 1])
    panel.figure.colorbar(image, ax=panel)
    panel.set(xlabel="x", ylabel="velocity_x")
    panel.set_title(title + _PREFIX + species, parse_math=False, fontsize="medium")
