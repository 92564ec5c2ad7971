"""Blasts on adaptive meshes: their time and error, and how their cost grows with the blocks."""

import os
import re
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

import numpy as np
from cases import Blast
from processes import execute, run_ours, run_theirs

import hydro
from hydro.io.snapshots import write_snapshot

Blocks = Iterator[tuple[tuple[slice, ...], np.ndarray]]
"""The density in each block, with the cells of the finest level that it covers."""


@dataclass(frozen=True)
class RefinedBlast(Blast):
    """The peer refines by its own blast problem's rule, and hydro by its defaults."""

    levels: int = 0
    writes: bool = False

    @property
    def all_fine(self) -> "RefinedBlast":
        """The same with every cell at the finest level."""
        return replace(self.with_side(self.cells[0] << self.levels), levels=0)

    @property
    def arguments(self) -> list[str]:
        return super().arguments + [f"mesh.refinement.levels={self.levels}"] * bool(self.levels)

    def _peer_sections(self, block: tuple[int, ...], steps: int) -> dict[str, dict]:
        found = super()._peer_sections(block, steps)
        if self.levels:
            found["mesh"] |= {"refinement": "adaptive", "numlevel": self.levels + 1}
            found["mesh"]["derefine_count"], found["problem"]["thr"] = 5, 0.1
        output = {"file_type": "vtk", "variable": "d", "dt": self.end}
        return found | ({"output1": output} if self.writes else {})


BLASTS = {
    "gas_2d": RefinedBlast("gas_blast", (128, 128), 0.05, levels=4),
    "gas_3d": RefinedBlast("gas_blast", (64, 64, 64), 0.04, levels=2),
    "mhd_2d": RefinedBlast("mhd_blast", (128, 128), 0.05, levels=3),
}


def _their_blocks(case: RefinedBlast, executable: Path, side: int) -> Blocks:
    dimensions, finest = len(case.cells), case.all_fine.cells[0]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "input").write_text(
            replace(case, writes=True).peer_input((side,) * dimensions)
        )
        execute([executable.resolve(), "-i", "input"], folder)
        for path in Path(folder).glob("*.00001.vtk"):
            text, place = path.read_bytes(), []
            for axis in "XYZ"[:dimensions]:
                start = re.search(rb"%b_COORDINATES \d+ float\n" % axis.encode(), text).end()
                ends = np.frombuffer(text, ">f4", side + 1, start)[[0, -1]]
                place.append(slice(*np.rint((ends + 1) / 2 * finest).astype(int)))
            start = re.search(rb"LOOKUP_TABLE default\n", text).end()
            values = np.frombuffer(text, ">f4", side**dimensions, start)
            yield tuple(place), values.reshape((side,) * dimensions).T


def _our_blocks(case: RefinedBlast) -> Blocks:
    setup, *overrides = case.arguments
    last, count = hydro.run(setup, overrides), len(case.cells)
    if not case.levels:
        yield (slice(None),) * count, last["density"]
        return
    for level, first, values in zip(
        last.levels, last.firsts, last.by_block(last["density"]), strict=True
    ):
        ends = (one[:count] << case.levels - level for one in (first, first + last.block))
        yield tuple(map(slice, *ends)), values.reshape(values.shape[:count])


def _whole(case: RefinedBlast, blocks: Blocks, kept: Path | None) -> np.ndarray:
    """An all-fine run, unless it has been kept."""
    if kept and kept.exists():
        return np.load(kept)
    found = np.zeros(case.all_fine.cells, np.float32)
    for place, values in blocks:
        found[place] = values
    if kept:
        np.save(kept, found)
    return found


def _difference(blocks: Blocks, whole: np.ndarray) -> float:
    """The mean over the volume of |ρ − the all-fine run's mean over the same cell|, in the
    single precision of the peer's files.
    """
    total = 0.0
    for place, values in blocks:
        factor = len(part := whole[place]) // len(values)
        part = part.reshape([size for cells in values.shape for size in (cells, factor)])
        means = part.mean(axis=tuple(range(1, part.ndim, 2)), dtype=float)
        total += np.abs(values.astype(np.float32) - means).sum() * factor**values.ndim
    return total / whole.size


def _fastest(case: RefinedBlast, peer: Path) -> tuple[Path, int]:
    """The build and the block size, each from a sixth of the run."""
    sides, short = ((16, 32), (8, 16))[len(case.cells) - 2], replace(case, end=case.end / 6)
    trials = {
        (executable, side): trial.seconds
        for executable in peer.glob(f"{case.peer}*")
        for side in sides
        if (trial := run_theirs(executable, short.peer_input((side,) * len(case.cells))))
    }
    return min(trials, key=trials.__getitem__)


def refinement(peer: Path | None, repeats: int, keep: Path | None) -> None:
    """Each blast on one thread, in turn with the peer."""
    print("Seconds of stepping, and the L1 difference in density from the code's own all-fine run")
    for name, case in BLASTS.items():
        best, ours, theirs = _fastest(case, peer) if peer else None, [], []
        for _ in range(repeats):
            ours.append(run_ours(case.arguments).seconds)
            if best:
                text = case.peer_input((best[1],) * len(case.cells))
                theirs.append(run_theirs(best[0], text).seconds)
        whole = _whole(case, _our_blocks(case.all_fine), keep and keep / f"hydro_{name}.npy")
        line = f"{name:8}{median(ours):7.1f}{_difference(_our_blocks(case), whole):10.2e}"
        if best:
            fine = _their_blocks(case.all_fine, best[0], 256 if len(case.cells) == 2 else 64)
            whole = _whole(case, fine, keep and keep / f"peer_{name}.npy")
            error = _difference(_their_blocks(case, *best), whole)
            ratios = [b / a for a, b in zip(ours, theirs, strict=True)]
            line += f"   peer{median(theirs):7.1f}{error:10.2e}   {median(ratios):.2f} times sooner"
            line += (
                f" ({min(ratios):.2f} to {max(ratios):.2f})  {best[0].name}, blocks of {best[1]}"
            )
        print(line)


def sharing(repeats: int, has_ranks: bool) -> None:
    """Each blast on two threads and on two ranks, in turn with two such runs side by side."""
    print("Speed on a refined mesh, as a share of two independent runs: median and range")
    ways = {"threads": (2, 1)} | ({"ranks": (1, 2)} if has_ranks else {})
    for name, case in BLASTS.items():
        shares = []
        for _ in range(repeats):
            with ThreadPoolExecutor(2) as pool:
                apart = sum(run.speed for run in pool.map(run_ours, [case.arguments] * 2))
            shares.append([run_ours(case.arguments, *way).speed / apart for way in ways.values()])
        columns = zip(ways, np.transpose(shares), strict=True)
        print(
            f"{name:8}",
            *(f"{way} {median(s):.0%} ({min(s):.0%} to {max(s):.0%})" for way, s in columns),
        )


def _stopwatch(owner: object, method: str, seconds: list[float]) -> None:
    """Add the time of each call to the first of some seconds."""
    inner = getattr(owner, method)

    def timed(*arguments: object, **options: object) -> object:
        start = time.perf_counter()
        result = inner(*arguments, **options)
        seconds[0] += time.perf_counter() - start
        return result

    setattr(owner, method, timed)


def _overheads(case: RefinedBlast) -> np.ndarray:
    setup, *overrides = case.arguments
    simulation, ghosts, regrids = hydro.Simulation(setup, overrides, threads=1), [0.0], [0.0]
    _stopwatch(simulation.solver._boundaries, "fill", ghosts)
    _stopwatch(simulation.solver, "adapt", regrids)
    start, looking = time.perf_counter(), 0.0
    while simulation.time < case.end:
        before = ghosts[0]
        simulation.solver.adapt(simulation.time)
        looking += ghosts[0] - before
        simulation.step()
    return np.array([ghosts[0] - looking, regrids[0]]) / (time.perf_counter() - start)


def overheads(repeats: int) -> None:
    """The share of a step that goes into ghosts and into changing the mesh."""
    print("Share of the stepping time in ghosts and regridding")
    for name, case in BLASTS.items():
        _overheads(case)  # compile; the first regrid may come late
        shares = np.array([_overheads(case) for _ in range(repeats)])
        (ghosts, regrids), sums = np.median(shares, axis=0), shares.sum(axis=1)
        both = f"{np.median(sums):.0%} ({min(sums):.0%} to {max(sums):.0%})"
        print(f"{name:8} ghosts {ghosts:.0%}, regridding {regrids:.0%}, both {both}")


def _clocks() -> tuple[float, float]:
    """The wall clock, and the program's own time. That leaves out the system's first touch of
    memory, whose cost on a virtual machine varies tenfold with what the host has taken back.
    """
    return time.perf_counter(), os.times().user


def _costs_at(side: int) -> tuple[int, np.ndarray]:
    """The blocks; and the seconds for each cell in set-up, a step and a snapshot, by each clock."""
    setup, *overrides = replace(BLASTS["gas_2d"], cells=(side, side), levels=2).arguments
    where = "mesh.refinement.where=sin(9*x + t) * sin(7*y) > 0.7"
    times = [_clocks()]
    simulation = hydro.Simulation(setup, [*overrides, where], threads=1)
    times.append(_clocks())
    for _ in range(40):
        simulation.step()
    times.append(_clocks())
    with tempfile.TemporaryDirectory() as folder:
        write_snapshot(Path(folder, "snapshot.h5"), view := simulation.view(), [True] * 2)
        times.append(_clocks())
    return len(view.tree), np.diff(np.transpose(times)) / [1, 40, 1] / simulation.cells


def blocks(repeats: int) -> None:
    """A moving pattern of fine blocks, on two meshes in turn."""
    _costs_at(64)  # compile
    turns = [[_costs_at(side) for side in (384, 1792)] for _ in range(repeats)]
    (few, small), (many, large) = turns[-1]
    ratios = np.median([second[1] / first[1] for first, second in turns], axis=0)
    print(f"Nanoseconds for each cell with {few} and {many} blocks, and the median ratio")
    print(f"{'':34}{'in user time':>14}")
    names = "set-up", "step", "snapshot"
    for row in zip(names, 1e9 * small[0], 1e9 * large[0], *ratios, strict=True):
        print("{:10}{:8.0f}{:8.0f}{:8.2f}{:14.2f}".format(*row))
