"""What must hold whatever the flow, on seeded setups in which every pair of options meets."""

import numpy as np
import pytest
from net.options import CARTESIAN, MASSIVE, OPTIONS, ORBITING, all_pairs, describe, refused_choices
from net.particles import places_in
from net.problems import Problem, View
from scipy.interpolate import RegularGridInterpolator
from support import assert_same_bits

import hydro

PLAIN = View()
CLOSED = (None, "periodic", "wall", "symmetry", "no_slip")
AT_REST = ("bodies", "materials", "gravity", "sources", "damping", "driving", "frozen", "frame")
AT_REST += ("particles",)
"""Options that stand still on the mesh."""
LONG_DRAWS, QUICK_STRIDE = 3, 55


def is_slow(choice):
    return choice["refinement"] and choice["mesh"] in ("xyz", "barrel", "globe", "meridian")


def has_short_steps(choice):
    return choice["hall_diffusivity"] and choice["mesh"] in ("barrel", "globe")


def pytest_generate_tests(metafunc):
    """The quick run takes a part of one draw, since each case compiles kernels of its own."""
    if "case" in metafunc.fixturenames:
        is_full = metafunc.config.getoption("--full")
        cases = [
            pytest.param((choice, 1000 * draw + n), id=f"{1000 * draw + n}-{describe(choice)}")
            for draw in range(LONG_DRAWS if is_full else 1)
            for n, choice in enumerate(all_pairs(draw))
        ]
        # The first case has nearly every option, and takes as long as all these together.
        quick = [case for case in cases if not is_slow(case.values[0][0])][
            QUICK_STRIDE::QUICK_STRIDE
        ]
        quick = [case for case in quick if not has_short_steps(case.values[0][0])]
        metafunc.parametrize("case", cases if is_full else quick)


def start(problem, view=PLAIN, refinement=1):
    setup, options = problem.setup(view, refinement)
    return hydro.Simulation(setup, threads=1, **options)


def finish(simulation):
    try:
        simulation.advance()
    except hydro.RunError as error:
        if "inside out" in str(error) and simulation.setup.mesh.grid.shape[1:]:
            pytest.skip("the moving mesh has tangled, and said so")
        if "a hollow has closed" in str(error):
            pytest.skip("a free surface has reached the centre, and said so")
        raise


def result(problem, view=PLAIN, refinement=1, with_places=False):
    simulation = start(problem, view, refinement)
    finish(simulation)
    last = simulation.snapshot()
    return problem.undo(view, last) | (places_in(last, problem, view) if with_places else {})


def has_parabolas(choice):
    is_implied = not choice["reconstruction"] and (
        choice["order"] or choice["integrator"] == "traced"
    )
    return bool(is_implied or choice["reconstruction"] == "ppm" or choice["sharp_contacts"])


def has_multigrid(choice):
    is_plain = choice["mesh"] in CARTESIAN and not (choice["spacing"] or choice["refinement"])
    return choice["self_gravity"] and choice["method"] == "eulerian" and not is_plain


def scale_of(name, fields):
    """The size of a field; the components of a vector share theirs."""
    if name.startswith(("velocity", "magnetic")):
        kind = name.partition("_")[0]
        return max(1, *(abs(values).max() for n, values in fields.items() if n.startswith(kind)))
    return max(1, abs(fields[name]).max())


def distance(first, second, norm=np.mean):
    """The largest relative difference in any field, and that field's name."""
    return max((norm(abs(first[n] - second[n])) / scale_of(n, first), n) for n in first)


@pytest.mark.parametrize("choice", list(refused_choices()), ids=describe)
def test_what_cannot_work_is_refused(choice):
    with pytest.raises(hydro.SetupError):
        start(Problem(choice, 0, "smooth"))


def test_conservation(case):
    problem, choice = Problem(*case, "rough"), case[0]
    simulation = start(problem)
    before = simulation.solver.totals()
    finish(simulation)
    after, last = simulation.solver.totals(), simulation.view()
    change = {name: after[name] - before[name] for name in after}
    for name in list(change):  # what sources and damping have booked is no loss
        change[name] -= sum(
            change.get(f"{by}_{name}", 0) for by in ("source", "damping", "driving")
        )
    change["mass"] += change.get("accreted_mass", 0) - change.get("boundary_mass", 0)
    is_closed = choice["boundary"] in CLOSED and choice["other_sides"] in CLOSED
    assert not (is_closed and after.get("lost_swarm"))
    is_closed &= choice["frozen"] != "velocity"
    is_fed = choice["damping"] or choice["sources"] == "wind"
    # On a moving mesh, barotropic matter has only the energy that it has gained.
    energy = after["mass"] if problem.is_moving and problem.is_barotropic else after["energy"]
    speed = np.sqrt(2 * max(before["energy"], energy) / before["mass"]) + 1

    assert after.get("max_div_b", 0) < 1e-12
    if is_closed or problem.is_moving:
        assert abs(change["mass"] - change["floor_mass"]) < 1e-13 * after["mass"]
    keeps_parts = is_closed and not (after["floored_cells"] or choice["particles"] == "sink")
    if "mass_stiff" in change and keeps_parts:
        assert abs(change["mass_stiff"]) < 1e-13 * after["mass"]
    if choice["tracers"]:
        # Tracers are clipped where a stage empties a cell, or stiff diffusion overshoots.
        is_clipped = (
            choice["tracer_diffusivity"] and after["floored_cells"] and not problem.is_moving
        )
        if not (is_clipped or (choice["frozen"] == "temperature" and after["fallback_cells"])):
            assert abs(last["one"] + last["two"] + last["rest"] - 1).max() < 1e-12
        is_skewed = problem.is_moving and problem.dimensions > 1
        slack = (0.01 if is_skewed else 1e-15) * bool(choice["tracer_diffusivity"])
        assert last["one"].min() >= -slack and last["one"].max() <= 0.5 + 1e-14 + slack
        if keeps_parts and choice["method"] != "lagrangian":
            assert abs(change["mass_age"]) < 1e-13 * after["mass_age"]
    if choice["frozen"] or (choice["frame"] and (is_fed or after["floor_mass"])):
        return
    is_pushed = choice["gravity"] or choice["bodies"] or choice["frame"] or has_multigrid(choice)
    is_pushed = is_pushed or choice["radiation"] == "own"  # −λ∇E is no gradient where λ varies
    if all(problem.is_periodic) and not (is_pushed or after["floor_mass"]):
        for axis in "x" if choice["source"] else "xyz":
            own = (
                t.get("mass_swarm", 0) * t.get(f"velocity_{axis}_swarm", 0) for t in (before, after)
            )
            is_free = axis in problem.axes or choice["particles"] != "sink"
            gain = change[f"momentum_{axis}"] + np.diff(list(own))[0]
            assert abs(gain) < 1e-12 * after["mass"] * speed or not is_free
    if choice["particles"] in MASSIVE or has_multigrid(choice):
        return  # they exchange energy and angular momentum with the gas to second order only
    is_smooth_wall = choice["boundary"] in ("wall", "symmetry") and choice["other_sides"] in CLOSED
    is_smooth_wall &= not choice["bodies"]
    is_closed &= not (choice["bodies"] and choice["boundary"] == "temperature")
    is_smooth_wall &= problem.is_whole or "phi" not in problem.axes
    # Between levels a force's potential, and a frame's own speed, match to second order only.
    is_smooth_wall &= not (choice["refinement"] and choice["frame"])
    is_closed &= not (choice["refinement"] and (choice["gravity"] or choice["frame"]))
    if choice["rotation"] and is_smooth_wall and not (after["floor_mass"] or choice["damping"]):
        assert abs(change["angular_momentum"]) < 1e-12 * after["mass"] * speed
    is_closed &= not (choice["gravity"] == "swinging" or (choice["gravity"] and is_fed))
    # On uneven faces, a periodic force adds up to zero round the box to second order only.
    is_closed &= not (choice["gravity"] and choice["spacing"] and problem.is_periodic[0])
    is_closed &= choice["frame"] != "shearing" and not (
        choice["orbital_advection"] and problem.field
    )
    is_closed &= not (
        choice["frame"] and problem.geometry == "cartesian" and any(problem.is_periodic)
    )
    is_closed &= not (choice["self_gravity"] and (is_fed or after["floor_mass"]))
    if problem.is_moving or (is_closed and not problem.is_barotropic):
        added = ("heat_added", "floor_energy", "dual_energy_added", "boundary_work")
        gain = change["energy"] - sum(change.get(name, 0) for name in added)
        gain += change.get("centrifugal_energy", 0)
        if problem.is_moving and choice["gravity"]:  # it varies, so Φ balances to second order
            gain -= change["gravity_work"]
        else:
            gain += change.get("potential_energy", 0) - after["floor_mass"] * bool(
                choice["gravity"]
            )
        assert abs(gain) < 1e-11 * max(energy, after["energy"]) + 2 * after["floor_mass"] * bool(
            choice["gravity"]
        )


def test_symmetries_and_units(case):
    """A mirror, an exchange of axes and a change of units at once, so that each costs no run."""
    problem, seed = Problem(*case, "rough"), case[1]
    mirrored, order = None, (0, 1, 2)
    # Where two sides give different states, the later axis has the corner.
    clash = case[0]["boundary"] in ("fixed", "nozzle") and case[0]["other_sides"] == "state"
    clash |= case[0]["method"] == "ale"  # it sweeps along one axis after another
    if problem.geometry == "cartesian" and not clash:
        order = [(0, 2, 1), (1, 0, 2), (2, 0, 1)][problem.dimensions - 1]
    if case[0]["method"] != "maccormack" and case[0]["mesh"] in ("x", "xy", "xyz", "rz"):
        mirrored = 1 if case[0]["mesh"] == "rz" else seed % problem.dimensions
    if any(map(case[0].get, ("driving", "random_field", "frame"))):  # these belong to the mesh
        mirrored, order = None, PLAIN.order
    sign = 1 if seed % 2 else -1
    view = View(mirrored, order, 2.0 ** (40 * sign), 2.0 ** (25 * sign), 4.0 ** (-30 * sign))
    difference, name = distance(*(result(problem, v, 1, True) for v in (PLAIN, view)), np.max)
    # PPM's test for an extremum is a switch, which round-off from the order of a sum can flip.
    flips = has_parabolas(case[0]) and order != PLAIN.order
    allowed = 1e-3 if flips and order[2] != 2 else 1e-8
    if has_multigrid(case[0]) and (order, mirrored) != (PLAIN.order, None):
        allowed = max(allowed, 1e-5)  # its coarse cells are laid out from one end
    is_wild = flips or case[0]["frozen"] == "temperature"  # its jumps feed the flow without end
    # Dual energy's ρ^γ rounds by the unit, and MHD on characteristics can magnify round-off.
    is_wild |= bool(case[0]["dual_energy"] and case[0]["characteristic"] and problem.field)
    is_wild |= case[0]["matter"] in ("table", "formulas")  # and so do their logarithms
    if is_wild and difference > allowed:  # then round-off alone, from another unit, must do as much
        others = (result(problem, View(density=unit)) for unit in (3.0, 7.0))
        allowed = 2 * max(distance(result(problem), one, np.max)[0] for one in others)
    assert difference < allowed, (name, problem)


def test_a_restart_changes_no_bit(case):
    problem = Problem(*case, "rough")
    if problem.is_moving:
        finish(start(problem))
    setup, options = problem.setup(PLAIN)
    half = setup["time"]["end"] / 2
    setup["output"] = {"every": half}
    hydro.run(setup, {"time.end": half}, output="run", plot=False, **options)
    resumed = hydro.restart("run", {"time.end": 2 * half}, plot=False, **options)
    assert_same_bits(resumed, hydro.run(setup, **options))


def test_a_steady_state_stays(case):
    """To round-off; or with a force, to an error that falls with the cells' size."""
    choice = case[0] | dict.fromkeys(("sources", "driving", "laser"))
    if choice["radiation"] != "own" or choice["boundary"] == "pressure" or choice["materials"]:
        choice["radiation"] = None
    choice["gravity"] = choice["gravity"] and True
    is_endless = {choice["boundary"], choice["other_sides"]} <= set(CLOSED)
    is_endless &= choice["mesh"] in CARTESIAN
    if choice["gravity"] or choice["isothermal"] == "local" or not is_endless:
        choice["self_gravity"] = None
    choice["particles"] = choice["particles"] and "tracer"
    if choice["boundary"] in ("outflow", "diode", "fixed") or choice["other_sides"] == "outflow":
        choice |= {"gravity": None, "rotation": None, "frame": None}
    is_wedge = choice["mesh"] in ORBITING and choice["other_sides"] != "periodic"
    if choice["boundary"] == "no_slip" or is_wedge or choice["bodies"]:
        choice |= {"rotation": None, "frame": None}
    if choice["frame"] == "shearing" and choice["boundary"] == "periodic":
        choice |= dict.fromkeys(("viscosity", "diffusion", "source"))  # these act on the shear
    elif choice["mesh"] in CARTESIAN:
        choice |= {"frame": None, "orbital_advection": None}
    if choice["gravity"] or choice["rotation"]:
        choice["isothermal"] = choice["isothermal"] and True
        if is_slow(choice):  # merging blocks has an error too, and the first mesh merges none
            choice["refinement"] = "patch"
    conducts = choice["conductivity"] or choice["parallel_conductivity"]
    if choice["boundary"] == "vacuum" or (choice["boundary"] == "temperature" and not conducts):
        choice["boundary"] = "wall"
    if choice["materials"] == "real" or choice["matter"] == "stiffened":  # p/ρ is no temperature
        choice |= dict.fromkeys(("conductivity", "parallel_conductivity", "saturation", "cooling"))
        choice |= {"cooling_limit": None, "diffusion": None, "radiation": None}
        choice["boundary"] = "wall" if choice["boundary"] == "temperature" else choice["boundary"]
    problem = Problem(choice, case[1], "steady")

    def drift(refinement):
        first = problem.undo(PLAIN, start(problem, PLAIN, refinement).snapshot())
        return distance(first, result(problem, PLAIN, refinement))

    coarse = drift(1)
    if coarse[0] > 1e-12:
        is_uneven = choice["frame"] == "turning" or choice["isothermal"] == "local"
        is_uneven |= bool(choice["frame"]) and choice["reconstruction"] == "constant"
        assert choice["gravity"] or choice["rotation"] or is_uneven, (coarse, problem)
        assert coarse[0] < (0.1 if is_uneven else 0.03), (coarse, problem)
        halvings = (1,) if choice["refinement"] and problem.dimensions == 3 else (1, 2)
        if choice["refinement"] and problem.dimensions == 1:
            halvings += (3,)  # whole blocks refine more of the first mesh than of the later ones
        assert any(drift(2**n)[0] < 0.7**n * coarse[0] for n in halvings), (coarse, problem)


def other_scheme(problem):
    """The same physics by the other method where it can be, or else by another scheme."""
    choice = problem.choice
    numerics = ("reconstruction", "flux", "integrator", "limiter", "characteristic", "diffusion")
    numerics += (
        "dual_energy",
        "artificial_viscosity",
        "remap",
        "order",
        "sharp_contacts",
        "low_mach",
    )
    other = choice | dict.fromkeys(numerics)
    other["orbital_advection"] = choice["orbital_advection"] and False  # on the same mesh
    if problem.is_moving:
        only_moving = any(choice[name] for name in ("materials", "two_temperature", "laser"))
        only_moving |= choice["radiation"] is True
        only_moving |= bool(choice["damping"])  # on a fixed mesh it changes the density too
        if only_moving or not {choice["boundary"], choice["other_sides"]} <= set(CLOSED[:4]):
            return None
    elif choice["reconstruction"] in (None, "muscl") and not has_parabolas(choice):
        other["reconstruction"] = "ppm"
    return other | {"method": "eulerian", "distortion": None}


def resampled(problem, fields, like, shift):
    """Eulerian fields at the centres of another run's cells."""
    if problem.angles.keys() & fields:  # only a fixed mesh has these, and then it is the same
        return fields
    axes = [name for name in fields if len(name) == 1]
    lines = [np.unique(fields[name]) for name in axes]
    points = [like[name] - shift * (n == 0) for n, name in enumerate(axes)]
    pads = [(1, 1) if periodic else (0, 0) for periodic in problem.is_periodic]
    for n in np.flatnonzero(problem.is_periodic):
        lines[n], points[n] = np.r_[lines[n][-1] - 1, lines[n], lines[n][0] + 1], points[n] % 1
    return {
        name: RegularGridInterpolator(
            lines, np.pad(values, pads, "wrap"), bounds_error=False, fill_value=None
        )(np.stack(points, -1))
        for name, values in fields.items()
        if name not in axes and name in like
    }


def test_two_schemes_converge_to_one_answer_in_any_frame(case):
    problem, boost = Problem(*case, "smooth"), 0.0
    choice = problem.choice
    if problem.is_periodic[0] and choice["other_sides"] != "state":
        tied = problem.field and choice["other_sides"] == "wall"
        tied = tied or choice["isothermal"] == "local"
        boost = min(problem.mach, 5) * (not (tied or any(map(choice.get, AT_REST))))
    other = other_scheme(problem)

    def difference(refinement):
        own = result(problem, View(boost=boost), refinement)
        if boost:
            own["velocity_x"] = own["velocity_x"] - boost
        if other:
            theirs = result(problem.twin(other, case[1]), PLAIN, refinement)
            return distance(resampled(problem, theirs, own, boost * problem.end), own)
        # Only a moving mesh has this physics, so take a finer one, whose cells nest in these.
        finer = result(problem, PLAIN, 2 * refinement)
        finer["x" if "x" in finer else "r"] += boost * problem.end
        shape = [size for cells in own["density"].shape for size in (cells, 2)]
        within = tuple(range(1, len(shape), 2))
        return distance(own, {n: values.reshape(shape).mean(within) for n, values in finer.items()})

    # The first meshes are coarse, so a difference that has not begun to fall gets a finer one.
    refinements = (4, 16) if problem.dimensions == 1 else (2, 4)
    has_room = not (is_slow(choice) and problem.dimensions == 3)  # 32 GB otherwise
    if choice["reconstruction"] == "constant" and problem.dimensions > 1 and has_room:
        refinements = (4, 8)  # at first order it begins later
    refinements = refinements[: 1 if is_slow(choice) else 2]
    # HLLE smears a slip line along a side, at order 1/2. A lone coarse pair does not reach that.
    factor = 0.85 if len(refinements) == 1 else 0.75
    found = [difference(1)]
    for refinement in (6,) if choice["method"] == "lax" else refinements:
        found.append(difference(refinement))
        if found[-1][0] < max(factor * found[-2][0], 1e-4):
            return
    pytest.fail(f"the differences {found} do not fall: {problem}")


def test_every_value_of_every_option_is_drawn():
    drawn = {pair for choice in all_pairs(0) for pair in choice.items()}
    assert drawn == {(name, value) for name, values in OPTIONS.items() for value in values}
