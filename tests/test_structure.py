"""What the architecture promises, beyond the layers that `lint-imports` checks."""

import ast
import dataclasses

import pytest
from support import ROOT, box

import hydro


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
