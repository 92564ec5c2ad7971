"""The keys of a setup, with their defaults and the rules between them."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import yaml
from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    field_validator,
)

from hydro.config.boundaries import Boundary, read_boundaries
from hydro.config.fields import POSITIVE, Profile, read_fields, read_formula, read_profile
from hydro.config.formula import Formula
from hydro.config.names import quote
from hydro.config.problems import Key, Problems
from hydro.config.scheme import Scheme
from hydro.config.scope import DEFAULT_GAMMA, Scope
from hydro.config.values import (
    Complaints,
    Count,
    Positive,
    Real,
    Seconds,
    Section,
    Text,
    attempt,
    choice,
    plain,
    raise_any,
    read_choice,
    read_number,
    scope_of,
)
from hydro.errors import SetupError
from hydro.mesh.grid import AXES, Axis, Grid

MAX_OUTPUTS = 99_999
EXACT_SOLUTIONS = ("riemann",)


class Physics(Section):
    """The equations."""

    equations: Annotated[str, choice("equations", ["euler"])] = "euler"
    gamma: Real = DEFAULT_GAMMA

    def complete(self, scope: Scope) -> Complaints:
        if "gamma" in scope.circular:
            return [(("gamma",), "depends on itself")]
        return [(("gamma",), f"must be above 1, not {self.gamma:g}")] * (self.gamma <= 1)


def _read_range(raw: Any, info: ValidationInfo) -> tuple[float, float]:
    if not isinstance(raw, list | tuple) or len(raw) != 2:
        raise ValueError(f"expected [lower, upper], with points as decimal marks, not {quote(raw)}")
    lower, upper = (read_number(end, scope_of(info)) for end in raw)
    if not 0 < upper - lower < math.inf:
        raise ValueError(
            f"the lower end must be below the upper, but they are {lower:g}, {upper:g}"
        )
    return lower, upper


class MeshAxis(Section):
    """One axis of the mesh."""

    range: Annotated[tuple[float, float], PlainValidator(_read_range)]
    cells: Count
    boundary: Annotated[
        tuple[Boundary, Boundary],
        PlainValidator(lambda raw, info: read_boundaries(raw, scope_of(info))),
    ] = (Boundary("outflow"), Boundary("outflow"))

    def complete(self, scope: Scope) -> Complaints:
        width = (self.range[1] - self.range[0]) / self.cells
        if width < max(4 * math.ulp(max(map(abs, self.range))), 1e-100) or width > 1e100:
            return [(("range",), f"float64 cannot work with cells of size {width:g} in this range")]
        return []

    def dump(self) -> Any:
        """As a setup writes it, with one boundary if both sides have the same."""
        keys = plain(dict(self))
        lower, upper = keys["boundary"]
        return keys | {"boundary": lower} if lower == upper else keys


class Mesh(Section):
    """The geometry and its axes."""

    geometry: Annotated[str, choice("geometry", AXES)] = "cartesian"
    x: MeshAxis | None = None
    y: MeshAxis | None = None
    z: MeshAxis | None = None

    @property
    def axes(self) -> dict[str, MeshAxis]:
        """The axes in use, in order."""
        return {name: getattr(self, name) for name in AXES[self.geometry] if getattr(self, name)}

    @property
    def grid(self) -> Grid:
        """The cells."""
        axes = (
            Axis(n, float(a.range[0]), float(a.range[1]), a.cells) for n, a in self.axes.items()
        )
        return Grid(self.geometry, tuple(axes))

    def complete(self, scope: Scope) -> Complaints:
        order = AXES[self.geometry]
        missing = [name for name in order[: max(1, len(self.axes))] if name not in self.axes]
        message = f"this axis is required: axes are used in the order {', '.join(order)}"
        return [((name,), message) for name in missing]


def _at_most_one(cfl: float) -> float:
    if cfl > 1:
        raise ValueError(f"is a fraction of the stability limit, so at most 1, not {cfl:g}")
    return cfl


class Time(Section):
    """How far to run, and in what steps."""

    end: Positive
    cfl: Annotated[Positive, AfterValidator(_at_most_one)] = 0.8


class Output(Section):
    """When files are written."""

    every: Positive | None = None
    history_every: Count = 10
    checkpoint_every: Positive | None = None
    checkpoint_wall_time: Seconds = 900.0
    checkpoints_kept: Count = 3


def _read_parameters(raw: Any, info: ValidationInfo) -> dict[str, float]:
    if not isinstance(raw, Mapping):
        raise ValueError(f"expected names and values, as in {{radius: 0.1}}, not {quote(raw)}")
    scope = scope_of(info)

    def read(name: Any) -> float:
        if objection := scope.objection(name):
            raise ValueError(objection)
        number = read_number(raw[name], scope)
        if name in scope.circular:
            raise ValueError("depends on itself, or on too long a chain of parameters")
        return number

    complaints: Complaints = []
    parameters = {name: attempt(complaints, (str(name),), read, name) for name in raw}
    raise_any(complaints)
    return parameters


def read_initial(raw: Any, scope: Scope) -> dict[str, Profile]:
    """The initial fields."""
    return read_fields(
        raw, scope.fields, lambda value, name: read_profile(value, scope, name), POSITIVE
    )


def _read_exact(raw: Any, info: ValidationInfo) -> str | dict[str, Formula]:
    scope = scope_of(info)
    if not isinstance(raw, Mapping):
        return read_choice("exact solution", raw, EXACT_SOLUTIONS)
    variables = (*scope.coordinates, "t")
    return read_fields(raw, scope.fields, lambda value, _: read_formula(value, scope, variables))


class Setup(Section):
    """A checked setup, with every default filled in."""

    name: Text = "run"
    description: Text = ""
    parameters: Annotated[dict[str, float], PlainValidator(_read_parameters)] = {}  # noqa: RUF012
    physics: Physics = Field({}, validate_default=True)
    mesh: Mesh
    initial: Annotated[
        dict[str, Profile], PlainValidator(lambda raw, info: read_initial(raw, scope_of(info)))
    ]
    scheme: Scheme = Field({}, validate_default=True)
    time: Time
    output: Output = Field({}, validate_default=True)
    exact: Annotated[str | dict[str, Formula] | None, PlainValidator(_read_exact)] = None

    _origin: Problems = PrivateAttr(default_factory=Problems)
    _fields: tuple[str, ...] = PrivateAttr(())

    @field_validator("output")
    @classmethod
    def _limit_outputs(cls, output: Output, info: ValidationInfo) -> Output:
        end = info.data["time"].end if "time" in info.data else 0
        raise_any(
            [
                ((key,), f"gives {end / every:.3g} outputs; a run may have at most {MAX_OUTPUTS}")
                for key in ("every", "checkpoint_every")
                if (every := getattr(output, key)) and end / every > MAX_OUTPUTS
            ]
        )
        return output

    def complete(self, scope: Scope) -> Complaints:
        self._fields, self._origin = scope.fields, scope.problems
        return []

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the fields, in the order in which a solver holds them."""
        return self._fields

    def error(self, complaints: list[tuple[Key, str]]) -> SetupError:
        """The error for problems that only show once the setup is put to use."""
        problems = self._origin.fresh()
        for key, message in complaints:
            problems.add(key, message)
        return problems.error()


def to_yaml(content: Any) -> str:
    """A setup, or its plain form, as YAML that reads back to the same numbers."""
    return yaml.safe_dump(
        plain(content), sort_keys=False, default_flow_style=None, allow_unicode=True, width=100
    )
