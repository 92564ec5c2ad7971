"""The whole setup, and its small sections."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from hydro.errors import SetupError
from hydro.formulas.expression import Formula
from hydro.problem.complaints import Complaints, Key
from hydro.problem.fields import Hydrostatic, Profile, Profiles
from hydro.problem.keys import REQUIRED, Kind, key
from hydro.problem.mesh import Mesh
from hydro.problem.origins import Problems
from hydro.problem.physics import Physics
from hydro.problem.scheme import Scheme

_DRIVEN_STEPS = 200
"""The least number of steps under a formula of time. Cold gas would step over a pulse in one."""


@dataclass(frozen=True, kw_only=True)
class Time:
    """How far to run, and in what steps."""

    end: float = key(Kind.POSITIVE, "the simulated time to reach", REQUIRED)
    cfl: float = key(
        Kind.POSITIVE,
        "the fraction of the scheme's stability limit, in any number of dimensions; for "
        "`implicit`, a multiple of the explicit limit, by default 20",
        0.8,
    )
    max_step: float | None = key(
        Kind.POSITIVE, "the longest step; `time.end`/200 if a boundary or a rate depends on `t`"
    )

    def driven(self) -> "Time":
        """The same, with the default `max_step` of a run that something drives."""
        return replace(self, max_step=self.max_step or self.end / _DRIVEN_STEPS)

    @property
    def slack(self) -> float:
        """How many times longer than an explicit step an implicit one may be; at least 1."""
        return max(1.0, self.cfl)


@dataclass(frozen=True)
class Column:
    """The volume integral, minimum or maximum of a formula of the fields."""

    reduction: str
    formula: Formula


@dataclass(frozen=True, kw_only=True)
class Output:
    """When files are written."""

    every: float | None = key(
        Kind.POSITIVE, "simulated time between snapshots; by default only the first and last"
    )
    history_every: int = key(Kind.COUNT, "steps between rows of the history", 10)
    checkpoint_every: float | None = key(Kind.POSITIVE, "simulated time between checkpoints")
    checkpoint_wall_time: float = key(
        Kind.SECONDS, "wall-clock time between checkpoints: seconds, or as in `15m`", 900.0
    )
    checkpoints_kept: int = key(Kind.COUNT, "how many of the newest stay", 3)
    history: Mapping[str, Column] | None = key(Kind.COLUMNS, "your own columns of the history")


@dataclass(frozen=True, kw_only=True)
class Setup:
    """A checked setup, with every default filled in."""

    name: str = key(
        Kind.TEXT, "names the directory below `runs`; by default, the file's name", "run"
    )
    description: str = key(Kind.TEXT, "one line, for the terminal and the picture", "")
    parameters: Mapping[str, float] = key(
        Kind.PARAMETERS, "named numbers; they may use each other, in any order", {}
    )
    physics: Physics = key(Physics, default={})
    mesh: Mesh = key(Mesh, default=REQUIRED)
    initial: Profiles[Profile | Hydrostatic] = key(
        Kind.INITIAL, "the fields at time zero", REQUIRED
    )
    scheme: Scheme = key(Scheme, default={})
    time: Time = key(Time, default=REQUIRED)
    output: Output = key(Output, default={})
    exact: str | Mapping[str, Formula] | None = key(
        Kind.EXACT, "a solution by name, or formulas by field"
    )

    fields: tuple[str, ...] = ()
    """The names of the fields, in the order in which a solver holds them."""
    slots: tuple[str, ...] = ()
    """The name for each place in a solver's state; spherical gas does not use all."""
    origin: Problems = field(default_factory=Problems, repr=False)

    @property
    def profiles(self) -> dict[Key, Profile | Hydrostatic]:
        """The initial fields, each under its whole key. The tracers come last."""
        initial = self.initial
        keys = [("initial", *["tracers"] * (name in initial.tracers), name) for name in initial]
        return {key: initial[key[-1]] for key in sorted(keys, key=len)}

    @property
    def drivers(self) -> list[Formula]:
        """The formulas of the physics and the boundaries that depend on the time."""
        found = [*vars(self.physics).values(), *self.physics.added.values()]
        found += [one for sides in self.mesh.sides for side in sides for one in side.formulas]
        return [one for one in found if isinstance(one, Formula) and "t" in one.names]

    @property
    def is_hydrostatic(self) -> bool:
        """Whether an initial field is the scheme's own equilibrium."""
        return any(isinstance(profile, Hydrostatic) for profile in self.initial.values())

    @property
    def warnings(self) -> list[str]:
        """What the user has been told of its formulas and files."""
        return self.origin.warnings

    def error(self, complaints: Complaints) -> SetupError:
        """The error for problems that only show once the setup is put to use."""
        problems = self.origin.fresh()
        for place, message in complaints:
            problems.add(place, message)
        return problems.error()
