"""Measurements of whole runs, each in a process of its own."""

import math
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from statistics import median

from cases import CASES, CURVE, IDEAL_BOXES, MOVING, MOVING_LINES, Case
from processes import PROGRAMS, execute, run_ours, run_theirs

_PYRO = """
import time
from pyro import Pyro
pyro = Pyro("compressible")
pyro.initialize_problem("sod")
start = time.perf_counter()
pyro.single_step()
print(time.perf_counter() - start)
"""


def _best_peer(case: Case, folder: Path) -> tuple[Path, tuple[int, ...]]:
    """The fastest build and block size, from a short run of each."""
    trials, steps = {}, math.ceil(5e5 / math.prod(case.cells))
    for executable in sorted(folder.glob(f"{case.peer}*")):
        for block in case.peer_blocks:
            if trial := run_theirs(executable, case.peer_input(block, steps)):
                trials[executable, block] = trial.speed
    if not trials:
        sys.exit(f"no {case.peer}* in {folder} runs this case with {case.scheme}")
    # One short run is a noisy judge, so the best three run again.
    finalists = sorted(trials, key=trials.__getitem__)[-3:]
    for executable, block in finalists:
        trials[executable, block] += run_theirs(executable, case.peer_input(block, 2 * steps)).speed
    return max(finalists, key=trials.__getitem__)


def speed(cases: list[tuple[str, Case]], peer: Path | None, repeats: int) -> None:
    """Each case on one thread and on all, in turn with the peer."""
    print("Million cell updates a second, peak MB, and how many times sooner one thread finishes")
    print(f"{'':28}{'1 thread':>10}{'all':>10}{'MB':>9}" + "     peer   ratio" * bool(peer))
    for name, case in cases:
        best = _best_peer(case, peer) if peer else None
        ones, alls, theirs = [], [], []
        # A run of a few milliseconds is at the mercy of whatever else the machine does.
        for _ in range(repeats * (7 if math.prod(case.cells) < 1000 else 1)):
            ones.append(run_ours(case.arguments))
            if best:
                theirs.append(run_theirs(best[0], case.peer_input(best[1])))
            alls.append(run_ours(case.arguments, os.cpu_count() or 1))
        line = f"{name:17}{case.scheme:11}"
        line += "".join(f"{median(run.speed for run in runs) / 1e6:10.1f}" for runs in (ones, alls))
        line += f"{max(run.memory for run in ones) / 1e6:9.0f}"
        if best:
            # A moving mesh takes other steps than a fixed one, so there speeds are compared.
            ratios = [
                a.speed / b.speed if case.scheme in MOVING else b.seconds / a.seconds
                for a, b in zip(ones, theirs, strict=True)
            ]
            line += f"{median(run.speed for run in theirs) / 1e6:9.2f}{median(ratios):8.2f}"
            line += f" ({min(ratios):.2f} to {max(ratios):.2f})  {best[0].name}, blocks {best[1]}"
        print(line)


def _in_three_stages(case: Case) -> Case:
    return replace(case, scheme="ppm") if case.scheme == "traced" else case


def beside(cases: list[tuple[str, Case]], other: Path, repeats: int) -> None:
    """Each case on one thread, in turn with another checkout of hydro, whose PPM takes rk3."""
    print(f"Speed over that of {other}")
    runs = [
        (f"{name:17}{case.scheme}", case.arguments, _in_three_stages(case).arguments)
        for name, case in cases
    ]
    for label, own, others in runs + [(name, [name], [name]) for name in MOVING_LINES]:
        pairs = [
            (run_ours(own), run_ours(others, PYTHONPATH=str(other.resolve())))
            for _ in range(repeats)
        ]
        ratios = [theirs.seconds / ours.seconds for ours, theirs in pairs]
        spread = f"({min(ratios):.2f} to {max(ratios):.2f})"
        print(f"{label:28}{median(ratios):6.2f} {spread}")


def _peaks(case: Case) -> list[int]:
    """The peak memory of a run that stops after a step, and of its restart."""
    with tempfile.TemporaryDirectory() as folder:
        commands = ["run", *case.arguments, "-o", "run"], ["restart", "run"]
        options = ["--max-steps", "1", "--threads", "1"]
        return [execute([PROGRAMS / "hydro", *c, *options], folder).memory for c in commands]


def memory(cases: list[tuple[str, Case]]) -> None:
    """Through set-up, snapshots, checkpoints and the picture."""
    print(f"Peak bytes a cell at 128 cubed, above a tiny run\n{'':28}{'run':>10}{'restart':>10}")
    for name, case in cases:
        if len(case.cells) == 3 and name in IDEAL_BOXES:
            # The first run may compile, which takes memory of its own.
            *_, tiny, large = (_peaks(replace(case.with_side(n), end=1)) for n in (8, 8, 128))
            figures = (f"{(b - a) / 128**3:10.0f}" for a, b in zip(tiny, large, strict=True))
            print(f"{name:17}{case.scheme:11}", *figures, sep="")


def ranks(repeats: int) -> None:
    """Two ranks at 128 cubed, against two independent runs of half that mesh."""
    whole = replace(CASES["gas_3d"].with_side(128), end=0.03).arguments
    half = [*whole, "mesh.z.cells=64", "mesh.z.range=[0, 0.5]"]
    shares = []
    for _ in range(3 * repeats):
        with ThreadPoolExecutor(2) as pool:
            apart = sum(run.speed for run in pool.map(run_ours, [half] * 2))
        shares.append(run_ours(whole, ranks=2).speed / apart)
    spread = f"{min(shares):.0%} to {max(shares):.0%}"
    print(f"Two ranks reach {median(shares):.0%} ({spread}) of two half-size runs")
    peaks = (run_ours([*whole, "time.end=0.001"], 1, count).memory / 1e6 for count in (1, 2, 4))
    print("Peak MB of one rank among 1, 2 and 4: " + ", ".join(f"{peak:.0f}" for peak in peaks))


def stiffness() -> None:
    """Super-steps against explicit steps, at 100 times the explicit limit of viscosity."""
    stiff = ["shear_wave_decay", "mesh.x.cells=8192", "parameters.viscosity=0.009", "time.end=0.01"]
    fast, slow = (run_ours([*stiff, f"scheme.diffusion={way}"]) for way in ("rkl2", "explicit"))
    print(f"Super-steps are {slow.seconds / fast.seconds:.1f} times as fast as explicit steps")


def orbits(repeats: int) -> None:
    """Half an orbit of the planet, with and without orbital advection."""
    wake, ratios = ["planet_wake", "time.end=pi"], []
    for _ in range(repeats):
        fast, slow = (run_ours([*wake, f"scheme.orbital_advection={on}"]) for on in (True, False))
        ratios.append(slow.seconds / fast.seconds)
    spread = f"({min(ratios):.1f} to {max(ratios):.1f})"
    print(
        f"With orbital advection the planet's run ends {median(ratios):.1f} times sooner {spread}"
    )


def startup(pyro: Path | None, repeats: int) -> None:
    """Sod's tube with an empty cache and with a full one, on the wall clock."""
    sod, bare = [PROGRAMS / "hydro", "run", "sod"], [sys.executable, "-c", "import numba, h5py"]
    cold, warm, imports, first_steps = [], [], [], []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            cold.append(execute(sod, folder, HYDRO_CACHE=folder).seconds)
            for _ in range(3):
                warm.append(execute([*sod, "--no-plot"], folder, HYDRO_CACHE=folder).seconds)
                imports.append(execute(bare, folder).seconds)
            if pyro:
                step = execute([pyro.absolute(), "-c", _PYRO], folder, NUMBA_CACHE_DIR=folder)
                first_steps.append(float(step.output.split()[-1]))
    ratio = median(a / b for a, b in zip(warm, imports, strict=True))
    print(f"A later Sod run takes {median(warm):.2f} s, {ratio:.1f} times importing Numba and h5py")
    print(f"The first, with compilation and the picture, takes {median(cold):.1f} s")
    if pyro:
        print(f"That is {median(cold) / median(first_steps):.2f} times pyro's first step")


def formulas() -> None:
    """Sod's tube with a formula that the cache has not seen, and again with another parameter."""
    print("Seconds more than plain Sod: with a new formula, then with a new parameter in it")
    laws = {
        "cooling": "physics.cooling=a * density^2 * temperature^0.7",
        "cooling_curve": f"physics.cooling=a * {CURVE}",
        "conduction": "physics.conductivity=a * temperature^2.5",
    }
    with tempfile.TemporaryDirectory() as folder:

        def seconds(*overrides: str) -> float:
            command = [PROGRAMS / "hydro", "run", "sod", "--no-plot", *overrides]
            return execute(command, folder, HYDRO_CACHE=folder).seconds

        *_, plain = seconds(), seconds()
        for name, law in laws.items():
            extra = (seconds(law, f"parameters.a={a}") - plain for a in (1e-3, 2e-3))
            print(f"{name:15}", *(f"{one:5.1f}" for one in extra))
