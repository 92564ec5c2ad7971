"""Errors on random Riemann problems, beside those of the peer."""

import tempfile
from pathlib import Path

import numpy as np
from cases import input_text
from processes import execute

import hydro
from hydro.exact.riemann import Tube
from hydro.experiments.criteria import PEER_SCHEMES
from hydro.experiments.random_tubes import CELLS, density_error, random_tubes, setup_of

_COUNT, _SEED = 100, 1
_PEER_SCHEMES = {"MUSCL": ("2", "vl2"), "PPM": ("3", "rk3"), "PPM, characteristic": ("3c", "rk3")}


def peer_error(executable: Path, tube: Tube, end: float, order: str, integrator: str) -> float:
    """NaN if the peer's run breaks down."""
    mesh = {"nx1": CELLS, "x1min": 0, "x1max": 1, "ix1_bc": "outflow", "ox1_bc": "outflow"}
    for n in (2, 3):
        mesh |= {f"nx{n}": 1, f"x{n}min": 0, f"x{n}max": 1}
    problem = {"shock_dir": 1, "xshock": 0.5}
    for side, state in (("l", tube.left), ("r", tube.right)):
        problem |= {name + side: value for name, value in zip("duvwp", state, strict=False)}
    time = {"cfl_number": 0.8, "tlim": end, "nlim": 20 * CELLS}
    sections = {
        "job": {"problem_id": "peer"},
        "output1": {"file_type": "tab", "variable": "prim", "dt": end, "data_format": "%24.16e"},
        "time": time | {"integrator": integrator, "xorder": order},
        "mesh": mesh,
        "hydro": {"gamma": tube.left[-1]},
        "problem": problem,
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "input").write_text(input_text(sections))
        if "time limit" not in execute([executable.resolve(), "-i", "input"], folder).output:
            return np.nan
        return density_error(tube, end, np.loadtxt(max(Path(folder).glob("*.tab")))[:, 2])


def tubes(peer: Path | None) -> None:
    """The error of each scheme over that of the peer's like scheme."""
    if not peer:
        return
    executable, problems = min(peer.glob("shock_tube*")), list(random_tubes(_COUNT, _SEED))
    print(f"Error in density over the peer's, on {_COUNT} random Riemann problems")
    print(f"{'':22}{'geometric mean':>15}{'least':>8}{'most':>8}{'smaller in':>12}")
    for (name, theirs), ours in zip(_PEER_SCHEMES.items(), PEER_SCHEMES, strict=True):
        ratios = np.array(
            [
                density_error(*problem, hydro.run(setup_of(*problem), ours)["density"])
                / peer_error(executable, *problem, *theirs)
                for problem in problems
            ]
        )
        ratios = ratios[np.isfinite(ratios)]
        line = f"{name:22}{np.exp(np.log(ratios).mean()):15.2f}{ratios.min():8.2f}"
        print(f"{line}{ratios.max():8.2f}{(ratios < 1).sum():6} of {len(ratios)}")
