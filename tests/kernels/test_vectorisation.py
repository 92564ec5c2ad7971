"""The step's kernels do their arithmetic on whole vectors, as LLVM's output shows."""

import re

import hydro
from hydro.kernels import machine_code, rows


def test_the_kernels_of_a_step_are_vectorised(monkeypatch):
    sources = []
    monkeypatch.setattr(
        rows, "address_of", lambda text: sources.append(text) or machine_code.address_of(text)
    )
    rows.row_kernel.cache_clear()
    laws = {"physics.viscosity": "1e-5 * temperature^0.7", "physics.cooling": "exp(-1/temperature)"}
    for name, more in (("implosion", {"scheme.reconstruction": "ppm"}), ("orszag_tang", laws)):
        hydro.Simulation(name, {"mesh.x.cells": 16, **more}).step()
    counts = []
    for source in sources:
        types = re.findall(
            r"= f(?:add|sub|mul|div) (<\d+|double)", str(machine_code.optimised(source))
        )
        counts.append((len(types) - types.count("double"), types.count("double")))
    assert max(vector for vector, _ in counts) > 200  # HLLD is among them
    # What is the same for all cells, such as gamma - 1, is rightly worked out once as a scalar.
    assert not [(vector, scalar) for vector, scalar in counts if scalar > 4 + vector / 10]
