"""Measure speed and memory, alone or in turn with ready Athena++ executables. Nothing is built.

With --peer FOLDER, the executables there are matched to cases by name: gas_blast*, mhd_blast*,
mhd_sphere*, mhd_core*, orszag_tang*, shock_tube* and vortex*. Each is tried with several block
sizes, and the fastest is then run in turn with hydro to the same simulated time. Ratios are
medians. The last must start from the cell averages of the setup isentropic_vortex. tracer_blast*
is a gas_blast with four scalars, and gravity_blast* one with self-gravity.
"""

import argparse
import importlib
import sys
from dataclasses import replace
from pathlib import Path

from cases import CASES, IDEAL_BOXES, MOVING

_SCHEMES = ["muscl", "ppm", "traced", *MOVING]
_PARTS = ["speed", "memory", "threads", "stiffness", "startup", "sizes", "small_runs", "floor"]
_PARTS += ["tubes", "errors", "terms", "matter", "problems", "formulas", "orbits"]
_PARTS += ["refinement", "overheads", "blocks", "sharing", "gravity", "collapse", "liquids"]
_PARTS += ["kinetic"]


def _applies(name: str, scheme: str) -> bool:
    is_gas_box = name in ("gas_2d", "gas_3d")
    return is_gas_box if scheme in MOVING else scheme == "muscl" or name in IDEAL_BOXES


def main() -> None:
    """Run the parts that the command line names."""
    parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__)
    parser.add_argument("--peer", type=Path, metavar="FOLDER")
    parser.add_argument("--pyro", type=Path, metavar="PYTHON", help="one that can import pyro")
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="another version of hydro")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="for the long all-fine runs")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="for the errors against time")
    parser.add_argument("--parts", nargs="*", choices=_PARTS, default=_PARTS)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--schemes", nargs="+", choices=_SCHEMES, default=_SCHEMES)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--ranks", action="store_true", help="also MPI; run scripts/test first")
    options = parser.parse_args()
    repeats, wanted = options.repeats, options.parts + ["ranks"] * options.ranks
    wanted += ["beside"] * bool(options.beside)
    cases = [
        (name, replace(CASES[name], scheme=scheme))
        for name in options.cases
        for scheme in options.schemes
        if _applies(name, scheme)
    ]
    # A child's peak memory starts from its parent's, so this process imports hydro only at the end.
    parts = [
        ("whole_runs", "speed", cases, options.peer, repeats),
        ("whole_runs", "beside", cases, options.beside, repeats),
        ("whole_runs", "memory", cases),
        ("whole_runs", "ranks", repeats),
        ("whole_runs", "stiffness"),
        ("whole_runs", "startup", options.pyro, repeats),
        ("whole_runs", "formulas"),
        ("whole_runs", "orbits", repeats),
        ("single_steps", "threads", repeats),
        ("single_steps", "sizes", repeats),
        ("single_steps", "small_runs", repeats),
        ("single_steps", "terms", repeats),
        ("single_steps", "matter", repeats),
        ("single_steps", "problems", repeats),
        ("single_steps", "floor", cases, repeats),
        ("refinement", "refinement", options.peer, repeats, options.keep),
        ("refinement", "overheads", repeats),
        ("refinement", "blocks", repeats),
        ("refinement", "sharing", repeats, options.ranks),
        ("gravity", "gravity", repeats),
        ("gravity", "collapse", options.peer, repeats),
        ("liquids", "liquids", repeats),
        ("kinetic", "kinetic", repeats),
        ("accuracy", "tubes", options.peer),
        ("accuracy", "errors", options.peer, options.plot),
    ]
    sys.stdout.reconfigure(line_buffering=True)
    for module, part, *arguments in parts:
        if part in wanted:
            getattr(importlib.import_module(module), part)(*arguments)
            print()


if __name__ == "__main__":
    main()
