"""The forces are the gradient of the discrete potential energy, found here by differences."""

import itertools

import numpy as np
import pytest

import hydro
from hydro.lagrangian import layout

GAMMA = 1.5
FIELDS = {
    ("cartesian", "x"): {
        "magnetic_field_x": 0.7,
        "magnetic_field_y": "noise()",
        "magnetic_field_z": "noise()",
    },
    ("cylindrical", "r"): {"magnetic_field_z": "noise()", "magnetic_field_phi": "noise()"},
    ("spherical", "r"): None,
    ("cartesian", "xy"): {"vector_potential_z": "0.2*noise()", "magnetic_field_z": "noise()"},
    ("cylindrical", "rz"): {"magnetic_field_phi": "noise()"},
    ("cartesian", "xyz"): {
        "magnetic_field_x": 3,
        "magnetic_field_y": -2,
        "magnetic_field_z": 1,
    },
}
CASES = [
    (*key, field) for key, given in FIELDS.items() for field in [{}, given] if field is not None
]


def corners(values):
    if values.ndim == 1:
        return np.array([values[:-1], values[1:]])
    return np.array([values[:-1, :-1], values[1:, :-1], values[1:, 1:], values[:-1, 1:]])


def jacobians(nodes):
    """Of hexahedra at each of eight Gauss points, as [..., component, direction]."""
    for point in itertools.product((0.5 - 12**-0.5, 0.5 + 12**-0.5), repeat=3):
        columns = []
        for direction in range(3):
            values = nodes
            for axis, share in enumerate(point):
                low, high = (np.delete(values, end, 1 + axis) for end in (-1, 0))
                values = high - low if axis == direction else low + share * (high - low)
            columns.append(values)
        yield np.moveaxis(columns, (0, 1), (-1, -2))


def volumes(geometry, nodes):
    """By the shoelace formula, Pappus' theorem and quadrature, not as the solver has them."""
    if nodes[0].ndim == 3:
        return np.mean([np.linalg.det(one) for one in jacobians(nodes)], axis=0)
    x = corners(nodes[0])
    if len(x) == 2:
        factor, power = {
            "cartesian": (1, 1),
            "cylindrical": (np.pi, 2),
            "spherical": (4 * np.pi / 3, 3),
        }[geometry]
        return factor * (x[1] ** power - x[0] ** power)
    y = corners(nodes[1])
    cross = x * np.roll(y, -1, 0) - np.roll(x, -1, 0) * y
    return (
        cross * (np.pi / 3 * (x + np.roll(x, -1, 0)) if geometry == "cylindrical" else 0.5)
    ).sum(axis=0)


def tangents(nodes):
    """The mean edge vectors of each cell, as [component, direction, ...]."""
    c = np.array([corners(values) for values in nodes])
    if c.shape[1] == 2:
        return (c[:, 1] - c[:, 0])[:, None]
    return (
        np.stack([c[:, 1] + c[:, 2] - c[:, 0] - c[:, 3], c[:, 2] + c[:, 3] - c[:, 0] - c[:, 1]], 1)
        / 2
    )


def potential_energy(first, start, nodes):
    """Adiabatic cells, with the flux through them frozen, after the nodes have moved."""
    geometry, old = first.grid.geometry, first["volume"]
    new = volumes(geometry, nodes)
    energy = first["pressure"] * old / (GAMMA - 1) * (old / new) ** (GAMMA - 1)
    moment = np.array([first[name] * old for name in first if name.startswith("magnetic")])
    if len(moment) and geometry == "cylindrical":
        moment[2] *= corners(nodes[0]).mean(axis=0) / corners(start[0]).mean(axis=0)
    elif len(moment) and old.ndim == 3:  # Cauchy's B dV = (∂x/∂x₀) B₀ dV₀
        pairs, field = (
            zip(jacobians(start), jacobians(nodes), strict=True),
            np.moveaxis(moment / old, 0, -1)[..., None],
        )
        parts = [
            now @ np.linalg.solve(then, field) * np.linalg.det(then)[..., None, None]
            for then, now in pairs
        ]
        moment = np.moveaxis(np.mean(parts, axis=0)[..., 0], -1, 0)
    elif len(moment):
        count = old.ndim
        basis = np.moveaxis(tangents(start)[:count], (0, 1), (-2, -1))
        fluxes = np.linalg.solve(basis, np.moveaxis(moment[:count], 0, -1)[..., None])[..., 0]
        moment += (tangents(nodes - start) * np.moveaxis(fluxes, -1, 0)).sum(axis=1)
    return energy.sum() + ((moment**2).sum(axis=0) / (2 * new)).sum()


@pytest.mark.parametrize(("geometry", "axes", "field"), CASES, ids=str)
def test_forces_are_the_gradient_of_the_potential_energy(geometry, axes, field):
    mesh = {
        name: {"range": [1, 2], "cells": 3 if axes == "xyz" else 5, "boundary": {"pressure": 0}}
        for name in axes
    }
    distortion = {name: f"{name} + 0.05*noise({n})" for n, name in enumerate(axes)}
    simulation = hydro.Simulation(
        {
            "physics": {"gamma": GAMMA, "equations": "mhd" if field else "euler"},
            "mesh": {"geometry": geometry, **mesh, "distortion": distortion},
            "initial": {"density": "2 + noise()", "pressure": "2 + noise()", **field},
            "scheme": {"method": "lagrangian"},
            "time": {"end": 1},
        }
    )
    first, solver, dt = simulation.snapshot(), simulation.solver, 1e-9
    start = np.zeros((3, *first.nodes[axes[0]].shape))
    start[: len(axes)] = list(first.nodes.values())
    assert first["volume"] == pytest.approx(volumes(geometry, start))
    simulation.advance(dt)
    masses = solver._mesh.nodes(solver._matter, layout.NODE_MASS)
    forces = np.array(
        [masses * solver._mesh.nodes(solver._state, v) / dt for v in layout.VELOCITIES]
    )
    gradient = np.zeros_like(start)
    for index in np.ndindex(start.shape):
        nudge = np.zeros_like(start)
        nudge[index] = 1e-6
        ahead, behind = (potential_energy(first, start, start + s * nudge) for s in (1, -1))
        gradient[index] = (ahead - behind) / 2e-6
    # At the surface a field that crosses it is also pulled from outside.
    nodes = (
        slice(None),
        *[slice(1, -1) if field and geometry == "cartesian" else slice(None)] * len(axes),
    )
    assert forces.reshape(start.shape)[nodes] == pytest.approx(-gradient[nodes], rel=1e-6, abs=1e-6)
    assert abs(gradient[nodes]).max() > 0.05
