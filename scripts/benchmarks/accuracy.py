"""Errors beside those of the peer: on random Riemann problems, and against the time taken."""

import re
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple

import numpy as np
from cases import input_text
from processes import execute

import hydro
from hydro.exact.riemann import Tube
from hydro.experiments.random_tubes import CELLS, density_error, random_tubes, setup_of

_COUNT, _SEED = 50, 2027
_SHARPEST = "integrator: traced, characteristic: true, sharp_contacts: true"
_PLM, _PPM, _FOURTH = ("2", "vl2"), ("3", "rk3"), ("4", "rk4")
_ON_TUBES = {
    "reconstruction: muscl": _PLM,
    "reconstruction: ppm": _PPM,
    "reconstruction: ppm, characteristic: true": ("3c", "rk3"),
    "integrator: traced": _PPM,
    "integrator: traced, characteristic: true": _PPM,
    "integrator: traced, sharp_contacts: true": _PPM,
    _SHARPEST: _PPM,
}
_LAX = Tube(0, 0.5, [0.445, 0.698, 0, 0, 3.528, 1.4], [0.5, 0, 0, 0, 0.571, 1.4]), 0.14
_GOAL, _LONGEST = 1e-6, 10.0
"""The error at which the vortex's times are compared; and the seconds after which a scheme gets
no finer mesh."""


class Result(NamedTuple):
    """The stepping time of a run, and its mean error in density."""

    seconds: float
    error: float


def _peer_densities(
    executables: list[Path], sections: dict[str, dict], scheme: tuple[str, str]
) -> tuple[float, np.ndarray, np.ndarray] | None:
    """The seconds, and the first and last density, of the first build that finishes the run."""
    time = sections["time"] | {"xorder": scheme[0], "integrator": scheme[1], "ncycle_out": 0}
    output = {"file_type": "tab", "variable": "d", "dt": time["tlim"], "data_format": "%24.16e"}
    text = input_text(sections | {"job": {"problem_id": "peer"}, "time": time, "output1": output})
    for executable in executables:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "input").write_text(text)
            said = execute([executable.resolve(), "-i", "input"], folder).output
            if "time limit" in said and (seconds := re.search(r"cpu time used\s*=\s*(\S+)", said)):
                first, *_, last = (np.loadtxt(f)[:, -1] for f in sorted(Path(folder).glob("*.tab")))
                return float(seconds[1]), first, last
    return None


def _peer_mesh(cells: list[int], lower: float, upper: float, side: str) -> dict[str, Any]:
    mesh: dict[str, Any] = {}
    for n, count in enumerate([*cells, 1, 1][:3], 1):
        mesh |= {f"nx{n}": count, f"x{n}min": lower, f"x{n}max": upper}
        mesh |= {f"ix{n}_bc": side, f"ox{n}_bc": side}
    return mesh


def _peer_tube(peer: Path, tube: Tube, end: float, scheme: tuple[str, str], cells: int) -> Result:
    """NaN if the peer's run breaks down."""
    problem = {"shock_dir": 1, "xshock": 0.5}
    for side, state in (("l", tube.left), ("r", tube.right)):
        problem |= {name + side: value for name, value in zip("duvwp", state, strict=False)}
    sections: dict[str, dict] = {
        "time": {"cfl_number": 0.8, "tlim": end, "nlim": 20 * cells},
        "mesh": _peer_mesh([cells], 0, 1, "outflow"),
        "hydro": {"gamma": tube.left[-1]},
        "problem": problem,
    }
    found = _peer_densities(sorted(peer.glob("shock_tube*")), sections, scheme)
    return Result(found[0], density_error(tube, end, found[2])) if found else Result(np.nan, np.nan)


def _peer_vortex(peer: Path, scheme: tuple[str, str], cells: int) -> Result:
    """It is back where it began."""
    sections: dict[str, dict] = {
        "time": {"cfl_number": 0.5 if scheme == _FOURTH else 0.4, "tlim": 16},
        "mesh": _peer_mesh([cells, cells], -8, 8, "periodic"),
        "hydro": {"gamma": 1.4},
    }
    found = _peer_densities(sorted(peer.glob("vortex*")), sections, scheme)
    assert found
    return Result(found[0], float(abs(found[2] - found[1]).mean()))


def _our_run(setup: Any, overrides: list[str]) -> tuple[float, np.ndarray, np.ndarray]:
    hydro.Simulation(setup, overrides, threads=1).step()  # it compiles
    simulation = hydro.Simulation(setup, overrides, threads=1)
    first = simulation.snapshot()["density"]
    simulation.step()
    start = process_time()
    simulation.advance()
    seconds = (process_time() - start) * simulation.steps / (simulation.steps - 1)
    return seconds, first, simulation.view()["density"]


def _our_tube(tube: Tube, end: float, scheme: str, cells: int) -> Result:
    overrides = [f"scheme={{{scheme}}}", f"mesh.x.cells={cells}"]
    seconds, _, last = _our_run(setup_of(tube, end), overrides)
    return Result(seconds, density_error(tube, end, last))


def _our_vortex(scheme: str, cells: int) -> Result:
    overrides = [f"scheme={{{scheme}}}", f"mesh.x.cells={cells}", f"mesh.y.cells={cells}"]
    seconds, first, last = _our_run("isentropic_vortex", overrides)
    return Result(seconds, float(abs(last - first).mean()))


def tubes(peer: Path | None) -> None:
    """The error of each scheme over that of the peer's like scheme."""
    if not peer:
        return
    problems = list(random_tubes(_COUNT, _SEED))
    print(f"Error in density over the peer's, on {_COUNT} random Riemann problems")
    print(f"{'':64}{'geometric mean':>15}{'least':>8}{'most':>8}{'smaller in':>12}")
    for ours, theirs in _ON_TUBES.items():
        ratios = np.array(
            [
                _our_tube(*one, ours, CELLS).error / _peer_tube(peer, *one, theirs, CELLS).error
                for one in problems
            ]
        )
        ratios = ratios[np.isfinite(ratios)]
        line = f"{ours:64}{np.exp(np.log(ratios).mean()):15.2f}{ratios.min():8.2f}"
        print(f"{line}{ratios.max():8.2f}{(ratios < 1).sum():6} of {len(ratios)}")


def _series(run: Callable[[int], Result], cells: float) -> Iterator[Result]:
    """On meshes that grow by √2."""
    while True:
        yield (last := run(4 * round(cells / 4)))
        if last.seconds > _LONGEST or last.error < _GOAL:
            return
        cells *= 2**0.5


def _seconds_to_goal(series: np.ndarray) -> float:
    """On the power law through the last two runs."""
    (first, last), (before, after) = np.log(series[-2:].T)
    return float(np.exp(last + (last - first) * (np.log(_GOAL) - after) / (after - before)))


def errors(peer: Path | None, plot: Path | None) -> None:
    """Error against time, for a smooth problem and a shocked one, on one core."""
    ours = {"MUSCL": "", "PPM, rk3": "reconstruction: ppm", "PPM, traced": "integrator: traced"}
    theirs = {"PLM": _PLM, "PPM": _PPM} if peer else {}
    smooth = ours | {"WENO5": "reconstruction: weno5", "fourth order": "order: 4"}
    on_vortex = {name: partial(_our_vortex, one) for name, one in smooth.items()}
    shocked = ours | {"traced, sharp contacts": _SHARPEST}
    on_tube = {name: partial(_our_tube, *_LAX, one) for name, one in shocked.items()}
    if peer:
        for name, one in (theirs | {"fourth order": _FOURTH}).items():
            on_vortex[f"Athena++ {name}"] = partial(_peer_vortex, peer, one)
        on_tube |= {f"Athena++ {n}": partial(_peer_tube, peer, *_LAX, s) for n, s in theirs.items()}
    found: dict[str, dict[str, np.ndarray]] = {"The isentropic vortex": {}, "Lax's shock tube": {}}
    for (title, curves), runs, cells in zip(
        found.items(), (on_vortex, on_tube), (64, 1024), strict=True
    ):
        print(f"{title}: seconds, and the error in density, from {cells} cells a side")
        for name, run in runs.items():
            curves[name] = series = np.array(list(_series(run, cells)))
            print(f"{name:24}", *(f"{seconds:.3g} {error:.2e} |" for seconds, error in series))
            if runs is on_vortex:
                print(f"{'':24} {_GOAL:g} after {_seconds_to_goal(series):.3g} s")
    if plot:
        _draw(found, plot)


def _draw(found: dict[str, dict[str, np.ndarray]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4.4), layout="constrained")
    names = [name.replace("PLM", "MUSCL") for curves in found.values() for name in curves]
    kinds = list(dict.fromkeys(name for name in names if not name.startswith("Athena")))
    for panel, (title, curves) in zip(figure.subplots(1, 2), found.items(), strict=True):
        for name, series in curves.items():
            like = name.removeprefix("Athena++ ").replace("PLM", "MUSCL")
            colour = next(n for n, kind in enumerate(kinds) if kind.startswith(like))
            style = "s--" if name.startswith("Athena") else "o-"
            panel.loglog(*series.T, style, color=f"C{colour}", markersize=3, label=name)
        panel.set(title=title, xlabel="seconds on one core", ylabel="L1 error in density")
        panel.legend(fontsize=8)
    figure.savefig(path, dpi=90)
