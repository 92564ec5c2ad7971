"""Measurements of single steps.

The things to compare take turns, a few steps at a time, so that a slow spell of the machine falls
on all of them alike.
"""

import ctypes
import multiprocessing
import os
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from multiprocessing.connection import Connection

import numpy as np
from cases import CASES, IDEAL_BOXES, MOVING, TERMS, Blast, Case

from hydro import Simulation
from hydro.config.shipped import SHIPPED_TABLES, shipped_folder
from hydro.kernels.pipeline import Pipeline, stored, uniform
from hydro.kernels.rows import row_kernel
from hydro.kernels.tasks import tasks_of
from hydro.mesh.block import aligned_zeros
from hydro.numerics.integrators import INTEGRATORS
from hydro.numerics.riemann import FLUXES
from hydro.physics.euler import Gas
from hydro.physics.mhd import Plasma

Job = tuple[Callable[[], object], int]
"""An action, and the number of cells or faces that it treats."""


def stepping(case: Case, threads: int = 1, more: Sequence[str] = ()) -> tuple[Simulation, Job]:
    """A simulation under way, and its step."""
    setup, *overrides = replace(case, end=100).arguments
    simulation = Simulation(setup, [*overrides, *more], threads=threads)
    for _ in range(2):  # compile, and touch all the memory
        simulation.step()
    return simulation, (simulation.step, simulation.grid.cells)


def _cost(job: Job, least_seconds: float) -> float:
    (action, cells), start, done = job, time.perf_counter(), 0
    while (seconds := time.perf_counter() - start) < least_seconds:
        action()
        done += cells
    return seconds / done


def _costs(jobs: Sequence[Job], turns: int) -> np.ndarray:
    """Seconds for each cell, indexed [turn, job]."""
    return np.array([[_cost(job, 0.02) for job in jobs] for _ in range(turns)])


def _step_when_told(case: Case, threads: int, pipe: Connection) -> None:
    job = stepping(case, threads)[1]
    while seconds := pipe.recv():
        pipe.send(1 / _cost(job, seconds))


def _summed_speed(pipes: Sequence[Connection], seconds: float) -> float:
    time.sleep(0.01)  # until the threads of the last turn have stopped polling
    for pipe in pipes:
        pipe.send(seconds)
    return sum(pipe.recv() for pipe in pipes)


def threads(repeats: int) -> None:
    """One process of two threads, in turn with two of one thread that run side by side."""
    print("Two threads, as a share of two independent one-thread runs: median and quartiles")
    spawn = multiprocessing.get_context("spawn")
    plan = ("gas_2d", 512, 0.25), ("gas_3d", 128, 0.5), ("mhd_2d", 512, 0.25), ("mhd_3d", 128, 1)
    for name, side, seconds in plan:
        case, pipes = CASES[name].with_side(side), []
        for count in (2, 1, 1):
            ours, theirs = spawn.Pipe()
            spawn.Process(target=_step_when_told, args=(case, count, theirs), daemon=True).start()
            pipes.append(ours)
        _summed_speed(pipes, seconds)
        shares = [
            _summed_speed(pipes[:1], seconds) / _summed_speed(pipes[1:], seconds)
            for _ in range(8 * repeats)
        ]
        for pipe in pipes:
            pipe.send(0)
        low, middle, high = np.percentile(shares, [25, 50, 75])
        print(f"{name:11}{case.size:13}{middle:5.0%} ({low:.0%} to {high:.0%})")


def sizes(repeats: int) -> None:
    """Large meshes, and powers of two beside their neighbours. It needs 6 GB."""
    print("The cost of a cell, over that on the first mesh")
    plan = [
        ("gas_2d", (500, 512, 520, 1000, 1024, 1040)),
        ("gas_3d", (96, 120, 128, 136, 256)),
        ("mhd_3d", (96, 120, 128, 136, 256)),
    ]
    for name, sides in plan:
        costs = _costs([stepping(CASES[name].with_side(n))[1] for n in sides], 4 * repeats)
        ratios = np.median(costs / costs[:, :1], axis=0)
        print(
            f"{name:11}", *(f"{n}: {r:.2f}" for n, r in zip(sides, ratios, strict=True)), sep="  "
        )


def small_runs(repeats: int) -> None:
    """Meshes on both sides of the size at which a second thread joins in."""
    print("The speed of a small run on all threads, over that on one")
    plan = ("sod_256", (256, 131072)), ("gas_2d", (64, 128, 182, 256)), ("gas_3d", (16, 32, 48))
    for name, sides in plan:
        gains = []
        for side in sides:
            case = CASES[name].with_side(side)
            costs = _costs([stepping(case, n)[1] for n in (1, os.cpu_count() or 1)], 20 * repeats)
            gains.append(f"{case.size}: {np.median(costs[:, 0] / costs[:, 1]):.2f}")
        print(*gains, sep="  ")


def ratio(jobs: Sequence[Job], repeats: int) -> str:
    """The cost of the second over that of the first: median and quartiles."""
    costs = np.array([[_cost(job, 0.1) for job in jobs] for _ in range(4 * repeats)])
    low, middle, high = np.percentile(costs[:, 1] / costs[:, 0], [25, 50, 75])
    return f"{middle:7.2f} ({low:.2f} to {high:.2f})"


def terms(repeats: int) -> None:
    """The step with each term, in turn with the ideal step of the same blast."""
    print(f"A step over the ideal one: median and quartiles\n{'':13}{'2-D':>7}{'3-D':>22}")
    for term in TERMS:
        line, peer = f"{term:13}", "mhd_blast" if term == "resistive" else "gas_blast"
        for cells in ((448, 448), (96, 96, 96)):
            jobs = [stepping(Blast(peer, cells, 1, term=one))[1] for one in (None, term)]
            line += ratio(jobs, repeats)
        print(line)


def matter(repeats: int) -> None:
    """The same for other matter, and for bodies. The table and the formulas are the ideal gas."""
    print(f"A step over the ideal one: median and quartiles\n{'':13}{'2-D':>7}{'3-D':>22}")
    with tempfile.TemporaryDirectory() as folder:
        grid = np.meshgrid(np.geomspace(1e-4, 1e4, 200), np.geomspace(1e-3, 1e3, 200))
        density, temperature = (one.ravel() for one in grid)
        rows = np.c_[density, temperature, density * temperature, 2 * temperature]
        np.savetxt(table := f"{folder}/gas.dat", rows, header="density temperature pressure energy")
        key, ball = ["physics.gamma=null"], "(x - 0.4)^2 + y^2 - 0.09"
        cases = {
            "table": [*key, f"physics.equation_of_state.file={table}"],
            "formulas": [
                *key,
                "physics.equation_of_state.pressure=density * temperature",
                "physics.equation_of_state.energy=2 * temperature",
            ],
            "hydrogen": [*key, "physics.equation_of_state=hydrogen"],
            "materials": [f"physics.materials.drop={{gamma: 3, stiffness: 1, where: {ball} < 0}}"],
            "where": [f"mesh.bodies.ball.where={ball} < 0"],
            "distance": [f"mesh.bodies.ball.distance={ball}"],
        }
        for name, more in cases.items():
            line = f"{name:13}"
            for cells in ((448, 448), (96, 96, 96)):
                jobs = [stepping(Blast("gas_blast", cells, 1), 1, one)[1] for one in ((), more)]
                line += ratio(jobs, repeats)
            print(line)


def _over_bare(name: str, overrides: dict, keys: Sequence[str], share: float, repeats: int) -> str:
    """A step from this share of the run, over one from the same state without these keys."""
    whole = Simulation(name, overrides | {"output": None}, threads=1)
    whole.advance(share * whole.setup.time.end)
    given, last = whole.setup.initial, whole.snapshot().fields
    start = {n: one.text for n, one in given.items() if n.startswith("magnetic")}
    start |= {n: one for n, one in last.items() if n.startswith(("dens", "velo")) and one.any()}
    start |= {"pressure": last["pressure"]} if whole.setup.physics.gamma else {}
    bare = Simulation(name, overrides | dict.fromkeys(keys) | {"initial": start}, threads=1)
    jobs = [(one.step, 1) for one in (bare, whole)]
    costs = np.array([[_cost(job, 0.03) for job in jobs] for _ in range(1 + 4 * repeats)])[1:]
    low, middle, high = np.percentile(costs[:, 1] / costs[:, 0], [25, 50, 75])
    return f"{middle:7.2f} ({low:.2f} to {high:.2f})"


def problems(repeats: int) -> None:
    """Shipped problems under way, in turn with their flow alone."""
    print("A step over that of the flow alone: median and quartiles")
    curve = np.loadtxt(shipped_folder() / "solar_cooling.dat")
    with tempfile.TemporaryDirectory() as folder:
        for rows in (40, 4000):
            knots, path = np.linspace(*curve[[0, -1], 0], rows), f"{folder}/{rows}.dat"
            np.savetxt(path, np.c_[knots, np.interp(knots, *curve.T)])
            table = {"tables.loss": SHIPPED_TABLES["solar_cooling"] | {"file": path}}
            keys = "physics.cooling", "physics.temperature_floor"
            found = (_over_bare("cloud_in_wind", table, keys, s, repeats) for s in (0.05, 0.4))
            print(f"{f'cloud, {rows} rows, early and late':36}", *found)
    plane = {"mesh.z": None, "mesh.x.cells": 448, "mesh.y.cells": 448}
    for name in ("driven_turbulence", "driven_mhd_turbulence"):
        found = (_over_bare(name, mesh, ["physics.driving"], 0.05, repeats) for mesh in (plane, {}))
        print(f"{f'{name}, 2-D and 3-D':36}", *found)


def _riemann_solves(simulation: Simulation) -> Job:
    """The flux alone, on a row of 128 faces that stays in the first-level cache."""
    setup, faces, rounds = simulation.setup, 128, 2000
    kind, pipeline = Plasma if setup.physics.equations == "mhd" else Gas, Pipeline()
    sides = (kind(*stored(name, len(kind.names))) for name in ("left", "right"))
    flux = pipeline.map(FLUXES[setup.scheme.flux].function, *sides, uniform(setup.physics.eos))
    pipeline.store(stored("flux", len(flux)), flux)
    (task,), word = tasks_of(pipeline), ctypes.c_int64
    kernel = ctypes.CFUNCTYPE(None, ctypes.POINTER(word), word, word)(row_kernel(task.kernel))
    fields = task.inputs + task.outputs
    rows = aligned_zeros((len(fields), faces + 8))
    rows[...] = np.random.default_rng(0).uniform(0.5, 1, rows.shape)
    operands = [getattr(f.source, "values", row) for f, row in zip(fields, rows, strict=True)]
    table = (ctypes.c_int64 * (rounds * len(operands)))(*[a.ctypes.data for a in operands] * rounds)
    # The table holds bare addresses, so the action must keep the arrays alive.
    return lambda arrays=operands: kernel(table, faces, rounds), faces * rounds


def floor(cases: list[tuple[str, Case]], repeats: int) -> None:
    """A step cannot be faster than its Riemann solves: one for each axis and stage."""
    print("Nanoseconds a cell for a step, for its Riemann solves alone, and their ratio")
    for name, case in cases:
        if case.scheme not in MOVING and name in IDEAL_BOXES:
            simulation, job = stepping(case)
            solves = len(case.cells) * len(INTEGRATORS[simulation.setup.scheme.integrator])
            costs = 1e9 * _costs([job, _riemann_solves(simulation)], 5 * repeats) * [1, solves]
            step, least = np.median(costs, axis=0)
            times = np.median(costs[:, 0] / costs[:, 1])
            print(f"{name:11}{case.scheme:11}{step:10.0f}{least:10.0f}{times:9.1f}")
