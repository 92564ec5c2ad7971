"""What the architecture promises, beyond the layers that `lint-imports` checks."""

import ast
import dataclasses
import math

import pytest
from support import ROOT, box

import hydro
from hydro.eulerian.term import Term
from hydro.eulerian.terms import TERMS
from hydro.physics.euler import Conserved
from hydro.problem.boundaries import BOUNDARIES, BoundaryKind
from hydro.problem.keys import Definition, Kind


def test_every_pointwise_function_says_what_it_computes():
    functions = [
        (path.name, node)
        for path in (ROOT / "hydro").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.FunctionDef)
        and "pointwise" in map(ast.unparse, node.decorator_list)
    ]
    assert len(functions) > 100
    assert not [(file, node.name) for file, node in functions if not ast.get_docstring(node)]


def test_a_checked_setup_is_frozen():
    setup = hydro.Simulation("rayleigh_taylor").setup
    for section, name in ((setup, "time"), (setup.physics, "gamma"), (setup.mesh.x, "cells")):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(section, name, 2)
    for table in (setup.parameters, setup.initial, setup.physics.gravity):
        with pytest.raises(TypeError):
            table["y"] = 2


@pytest.mark.parametrize("name", ["magnetic_field_line", "vector_potential_dye", "velocity_tag"])
def test_a_tracer_is_no_vector_whatever_its_name(name):
    initial = {"density": 1, "pressure": "1 + 1e3 * (abs(x) < 0.1)", "tracers": {name: "1 + x"}}
    first = hydro.Simulation(box([16], initial, 1, exact="sedov"))
    assert first.snapshot()[name] == pytest.approx(1 + first.snapshot()["x"])
    hydro.run(box([16], initial, 1e-3, exact="sedov"))


def test_tracers_keep_their_share_of_gas_that_a_term_takes_away(monkeypatch):
    class Sink(Term):
        key = Definition(Kind.FLAG)

        def rates(self, pipeline, cells):
            return pipeline.map(lambda cell: Conserved(-cell.density, 0.0, 0.0, 0.0, 0.0), cells)

    monkeypatch.setitem(TERMS, "sink", Sink)
    initial = {"density": 1, "pressure": 1, "tracers": {"dye": "x^2"}}
    last = hydro.run(box([32], initial, 0.3, physics={"sink": True}))
    assert last["density"] == pytest.approx(math.exp(-0.3), rel=1e-4)
    assert last["dye"] == pytest.approx(last["x"] ** 2, rel=1e-12)


def test_a_moving_mesh_refuses_a_boundary_that_acts_on_ghosts(monkeypatch):
    monkeypatch.setitem(BOUNDARIES, "vent", BoundaryKind(ghost=lambda cell, eos: cell))
    with pytest.raises(hydro.SetupError, match=r"vent boundary needs scheme\.method: eulerian"):
        hydro.Simulation("sod", {"mesh.x.boundary": "vent", "scheme.method": "lagrangian"})
