"""Which options go together, found by asking for each pair on a plane."""

import logging
import re
from typing import Any

from hydro.config.setup import load_setup
from hydro.errors import SetupError

_GAS = {"pressure": "density * temperature", "energy": "1.5 * temperature"}
_OPTIONS: dict[str, dict[str, Any]] = {
    "MHD": {"physics.equations": "mhd"},
    "lagrangian": {"scheme.method": "lagrangian"},
    "ale": {"scheme.method": "ale"},
    "r-z": {"mesh.geometry": "cylindrical"},
    "spacing": {"mesh.z.spacing": "z"},
    "refinement": {"mesh.refinement.levels": 1},
    "bodies": {"mesh.bodies.step.where": "z > 1.5"},
    "isothermal": {"physics.sound_speed": 1, "initial.pressure": None},
    "equation_of_state": {"physics.equation_of_state": _GAS},
    "materials": {"physics.materials.stiff": {"gamma": 3, "where": "z > 1.5"}},
    "gravity": {"physics.gravity.z": -1},
    "self_gravity": {"physics.self_gravity.G": 1},
    "particles": {"particles.dust": {"kind": "tracer", "count": 9}},
    "rotation": {"physics.rotation.omega": 1},
    "viscosity": {"physics.viscosity": 1},
    "conductivity": {"physics.conductivity": 1},
    "cooling": {"physics.cooling": 1},
    "damping": {"physics.damping.rate": 1},
    "traced": {"scheme.integrator": "traced"},
    "order: 4": {"scheme.order": 4},
    "sharp_contacts": {"scheme.sharp_contacts": True},
    "low_mach": {"scheme.low_mach": True},
}


def _is_accepted(changes: dict[str, Any]) -> bool:
    side = {"range": [1, 2], "cells": 32, "boundary": "wall"}
    mesh = dict.fromkeys("rz" if "mesh.geometry" in changes else "xz", side)
    mesh |= {} if "r" in mesh else {"y": mesh.pop("z")}
    last = list(mesh)[-1]

    def renamed(part: Any) -> Any:
        if isinstance(part, dict):
            return {renamed(key): renamed(value) for key, value in part.items()}
        return re.sub(r"\bz\b", last, part) if isinstance(part, str) else part

    setup = {"mesh": mesh, "initial": {"density": 1, "pressure": 1}, "time": {"end": 1}}
    try:
        load_setup(setup, renamed(changes))
    except SetupError:
        return False
    return True


def table_of_pairs() -> str:
    """As Markdown, with a row and a numbered column for each option."""
    rows = [["", *map(str, range(1, len(_OPTIONS)))], ["---"] * len(_OPTIONS)]
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        for number, (name, own) in enumerate(_OPTIONS.items()):
            others = list(_OPTIONS.values())[:number]
            works = (own.keys().isdisjoint(one) and _is_accepted(one | own) for one in others)
            marks = ["✓" if one else "no" for one in works]
            rows.append([f"{number + 1} {name}", *marks, *[""] * (len(_OPTIONS) - 1 - number)])
    finally:
        logging.disable(before)
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
