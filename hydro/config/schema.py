"""The keys of a setup, with their defaults and the rules between them."""

from collections.abc import Mapping
from typing import Annotated, Any

import yaml
from pydantic import (
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    field_validator,
)

from hydro.config.columns import Column, read_columns
from hydro.config.coverage import unsupported
from hydro.config.fields import Hydrostatic, Profile, read_fields, read_formula
from hydro.config.formula import Formula
from hydro.config.initial import read_initial
from hydro.config.mesh import Mesh
from hydro.config.names import quote
from hydro.config.physics import Physics
from hydro.config.problems import Key, Problems
from hydro.config.scheme import Scheme
from hydro.config.scope import Scope
from hydro.config.values import (
    Complaints,
    Count,
    Positive,
    Seconds,
    Section,
    Text,
    attempt,
    plain,
    raise_any,
    read_choice,
    read_number,
    scope_of,
)
from hydro.errors import SetupError

_DEFAULT_CFL, _IMPLICIT_CFL = 0.8, 20.0
_DRIVEN_STEPS = 200
"""The least number of steps under a formula of time. Cold gas would step over a pulse in one."""

MAX_OUTPUTS = 99_999
EXACT_SOLUTIONS = ("riemann", "sedov", "noh")


class Time(Section):
    """How far to run, and in what steps."""

    end: Positive
    cfl: Positive = _DEFAULT_CFL
    max_step: Positive | None = None

    def limit_step(self) -> None:
        """Give `max_step` the default of a run that something drives."""
        self.max_step = self.max_step or self.end / _DRIVEN_STEPS

    @property
    def slack(self) -> float:
        """How many times longer than an explicit step an implicit one may be; at least 1."""
        return max(1.0, self.cfl)


class Output(Section):
    """When files are written."""

    every: Positive | None = None
    history_every: Count = 10
    checkpoint_every: Positive | None = None
    checkpoint_wall_time: Seconds = 900.0
    checkpoints_kept: Count = 3
    history: Annotated[dict[str, Column] | None, PlainValidator(read_columns)] = None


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
        dict[str, Any], PlainValidator(lambda raw, info: read_initial(raw, scope_of(info)))
    ]
    scheme: Scheme = Field({}, validate_default=True)
    time: Time
    output: Output = Field({}, validate_default=True)
    exact: Annotated[str | dict[str, Formula] | None, PlainValidator(_read_exact)] = None

    _origin: Problems = PrivateAttr(default_factory=Problems)
    _fields: tuple[str, ...] = PrivateAttr(())
    _slots: tuple[str, ...] = PrivateAttr(())

    @field_validator("time")
    @classmethod
    def _limit_cfl(cls, time: Time, info: ValidationInfo) -> Time:
        scheme = info.data.get("scheme")
        if scheme and scheme.integrator == "implicit":
            time.cfl = time.cfl if "cfl" in time.model_fields_set else _IMPLICIT_CFL
        elif scheme and time.cfl > 1:
            raise_any(
                [
                    (
                        ("cfl",),
                        f"is a fraction of the stability limit, so at most 1, not {time.cfl:g}",
                    )
                ]
            )
        return time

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
        self._fields, self._slots, self._origin = scope.fields, scope.slots, scope.problems
        drivers = [self.physics.heating, self.physics.cooling]
        drivers += [
            f for axis in self.mesh.axes.values() for side in axis.boundary for f in side.formulas
        ]
        if any(formula and "t" in formula.names for formula in drivers):
            self.time.limit_step()
        return unsupported(self.physics, self.mesh, self.scheme, self.initial)

    @property
    def slots(self) -> tuple[str, ...]:
        """The name for each place in a solver's state; spherical gas does not use all."""
        return self._slots

    @property
    def profiles(self) -> dict[Key, Profile | Hydrostatic]:
        """The initial fields, tracers among them, each under its whole key."""
        fields: dict[Key, Any] = {
            ("initial", name): one for name, one in self.initial.items() if name != "tracers"
        }
        tracers = self.initial.get("tracers", {})
        return {**fields, **{("initial", "tracers", name): one for name, one in tracers.items()}}

    @property
    def is_hydrostatic(self) -> bool:
        """Whether an initial field is the scheme's own equilibrium."""
        return any(isinstance(profile, Hydrostatic) for profile in self.initial.values())

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the fields, in the order in which a solver holds them."""
        return self._fields

    @property
    def warnings(self) -> list[str]:
        """What the user has been told of its formulas and files."""
        return self._origin.warnings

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
