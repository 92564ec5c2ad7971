"""A source term that the user gives as a Python function."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from hydro.config.names import unknown
from hydro.errors import SetupError
from hydro.eulerian.domain import Domain
from hydro.mesh.block import BlockArray
from hydro.snapshot import Snapshot

SourceTerm = Callable[[Snapshot], Mapping[str, Any]]
"""From the fields, the rates of `mass`, `momentum_x`, ... and `energy`, per unit volume."""


def apply_source(
    domain: Domain,
    source: SourceTerm,
    fields_of: Callable[[BlockArray], dict[str, np.ndarray]],
    state: BlockArray,
    time: float,
    dt: float,
) -> None:
    """Advance a state in place by the midpoint rule. Tracers keep their share of the mass."""
    model, cells = domain.model, domain.block.view(state)
    names = ["mass", *(name.replace("velocity", "momentum") for name in model.names[1:4]), "energy"]
    valid = [
        n
        for n, slot in zip(names[: 5 - model.isothermal], model.names, strict=False)
        if slot in domain.setup.fields
    ]
    start = cells.copy()
    for elapsed, span in ((0.0, dt / 2), (dt / 2, dt)):
        snapshot = Snapshot(
            time + elapsed, -1, domain.grid, domain.setup.physics.index, fields_of(state)
        )
        rates = source(snapshot)
        if not isinstance(rates, Mapping):
            raise SetupError(f"a source must return a dict with some of {', '.join(valid)}")
        for name, rate in rates.items():
            if name not in valid:
                raise SetupError(unknown("source term", name, valid))
            number = names.index(name)
            cells[number] = start[number] + span * np.broadcast_to(rate, domain.grid.shape).reshape(
                cells.shape[1:]
            )
        cells[model.width :] = start[model.width :] * (cells[0] / start[0])
