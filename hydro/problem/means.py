"""The means of a setup's fields over cells, for a scheme of fourth order."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from hydro.formulas.expression import Call, Formula, Node, Variable, substituted
from hydro.formulas.functions import COMPARISONS

_JUMPING = {*COMPARISONS, "sign", "heaviside", "floor", "ceil", "noise"}


def _with_jumps_on_faces(tree: Node, centres: Mapping[str, Node]) -> Node:
    """Whatever jumps takes its value at the cell's centre, as it does at second order."""
    known: dict[int, Node] = {}

    def rebuilt(node: Node) -> Node:
        if not isinstance(node, Call):
            return node
        if id(node) not in known:
            jumps = isinstance(node.function, str) and node.function.split()[0] in _JUMPING
            known[id(node)] = (
                substituted(node, centres)
                if jumps
                else Call(node.function, tuple(map(rebuilt, node.operands)))
            )
        return known[id(node)]

    return rebuilt(tree)


def mean_over(
    function: Callable[..., Any], points: dict[str, Any], widths: Mapping[str, float]
) -> np.ndarray:
    """Over cells of these widths round the points, by Gauss' rule of two points along each axis.
    Where that gives no finite value, it is the one at the point.
    """
    at_points = np.asarray(function(points))
    if not widths or at_points.dtype.kind not in "biuf":
        return at_points
    places = [points | {f"{name} centre": points[name] for name in widths}]
    if isinstance(function, Formula):
        centres = {name: Variable(f"{name} centre") for name in widths}
        function = replace(function, tree=_with_jumps_on_faces(function.tree, centres))
    else:
        places = [points]
    for name, width in widths.items():
        sides = -width / 12**0.5, width / 12**0.5
        places = [one | {name: one[name] + side} for side in sides for one in places]
    values = [np.asarray(function(one), float) for one in places]
    # Opposite corners first: on a plane neither a mirror nor an exchange of axes changes a bit.
    while half := len(values) // 2:
        values = [0.5 * values[n] + 0.5 * values[-1 - n] for n in range(half)]
    return np.where(np.isfinite(values[0]), values[0], at_points)
