"""The whole setup, and its small sections."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, is_dataclass, replace
from typing import cast

from hydro.errors import SetupError
from hydro.formulas.dimensions import TIME
from hydro.formulas.expression import Call, Constant, Formula, Variable
from hydro.formulas.units import SYSTEMS, Units
from hydro.mesh.grid import VELOCITY, Axis, components_of
from hydro.problem.complaints import Complaints, Key
from hydro.problem.equilibrium import Equilibrium, GradShafranov
from hydro.problem.fields import Computed, Hydrostatic, Profile, Profiles
from hydro.problem.keys import REQUIRED, Choice, Kind, key
from hydro.problem.kinetic import Species
from hydro.problem.mesh import Mesh
from hydro.problem.origins import Problems
from hydro.problem.particles import ParticleSet, ParticleTable
from hydro.problem.physics import Physics
from hydro.problem.random_fields import Spectrum
from hydro.problem.scheme import Scheme
from hydro.problem.tables import ExactTable, NamedTable, StateTable

_DRIVEN_STEPS = 200
"""The least number of steps under a formula of time. Cold gas would step over a pulse in one."""


@dataclass(frozen=True, kw_only=True)
class Time:
    """How far to run, and in what steps."""

    end: float = key(Kind.POSITIVE, "the simulated time to reach", REQUIRED, TIME)
    cfl: float = key(
        Kind.POSITIVE,
        "the fraction of the scheme's stability limit, in any number of dimensions; for "
        "`implicit`, a multiple of the explicit limit, by default 20; up to 10 for "
        "`semi_lagrangian` and `spectral`",
        0.8,
    )
    max_step: float | None = key(
        Kind.POSITIVE,
        "the longest step; `time.end`/200 if a boundary or a rate depends on `t`",
        unit=TIME,
    )
    cooling_limit: float | None = key(
        Kind.POSITIVE, "the longest step, as a fraction of the shortest cooling time"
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
    """The volume integral, minimum or maximum of a formula; or its value at a place."""

    reduction: str
    formula: Formula
    place: Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class Slice:
    """A cut or a projection that is written at a cadence of its own."""

    every: float = key(Kind.POSITIVE, "simulated time between them", REQUIRED, TIME)
    at: Mapping[str, float] | None = key(Kind.PLACE, "the coordinates of a cut")
    project: str | None = key(Choice("axis", "xyz"), "the axis to project along")


@dataclass(frozen=True, kw_only=True)
class Output:
    """When files are written."""

    every: float | None = key(
        Kind.POSITIVE,
        "simulated time between snapshots; by default only the first and last",
        unit=TIME,
    )
    history_every: int = key(Kind.COUNT, "steps between rows of the history", 10)
    particles_every: float | None = key(
        Kind.POSITIVE, "simulated time between files that hold the particles alone", unit=TIME
    )
    checkpoint_every: float | None = key(
        Kind.POSITIVE, "simulated time between checkpoints", unit=TIME
    )
    checkpoint_wall_time: float = key(
        Kind.SECONDS, "wall-clock time between checkpoints: seconds, or as in `15m`", 900.0
    )
    checkpoints_kept: int = key(Kind.COUNT, "how many of the newest stay", 3)
    history: Mapping[str, Column] | None = key(Kind.COLUMNS, "your own columns of the history")
    fields: tuple[str, ...] | None = key(Kind.KEPT, "those that snapshots hold; by default all")
    precision: str | None = key(
        Choice("precision", ["double", "single"]),
        "of the fields in snapshots; by default the first",
    )
    compression: bool | None = key(Kind.FLAG, "pack snapshots, with no loss; by default false")
    slices: Mapping[str, Slice] | None = key(
        Kind.SLICES,
        "by name: `every`, and a cut `at` some coordinates or an axis to `project` along",
    )


def _formulas_in(value: object) -> Iterator[Formula]:
    if isinstance(value, Formula):
        yield value
    elif isinstance(value, Mapping) or is_dataclass(value):
        for part in (value if isinstance(value, Mapping) else vars(value)).values():
            yield from _formulas_in(part)
    elif isinstance(value, tuple | list):
        for part in value:
            yield from _formulas_in(part)


@dataclass(frozen=True, kw_only=True)
class Setup:
    """A checked setup, with every default filled in."""

    name: str = key(
        Kind.TEXT, "names the directory below `runs`; by default, the file's name", "run"
    )
    description: str = key(Kind.TEXT, "one line, for the terminal and the picture", "")
    units: str | None = key(Choice("system of units", SYSTEMS), "without it, numbers are plain")
    parameters: Mapping[str, float] = key(
        Kind.PARAMETERS, "named numbers; they may use each other, in any order", {}
    )
    definitions: Mapping[str, Formula] | None = key(
        Kind.DEFINITIONS, "named formulas, for all others"
    )
    tables: Mapping[str, NamedTable] | None = key(Kind.TABLES, "functions for formulas, from files")
    random_fields: Mapping[str, Spectrum] | None = key(
        Kind.RANDOM_FIELDS, "fields with a given spectrum, for initial formulas"
    )
    physics: Physics = key(Physics, default={})
    mesh: Mesh = key(Mesh, default=REQUIRED)
    grad_shafranov: GradShafranov | None = key(GradShafranov)
    initial: Profiles[Profile | Hydrostatic] = key(
        Kind.INITIAL, "the fields at time zero; only `particles` can do without", REQUIRED
    )
    particles: Mapping[str, ParticleSet] | None = key(
        Kind.PARTICLES, "sets by name: tracers, collisionless particles or point masses"
    )
    scheme: Scheme = key(Scheme, default={})
    time: Time = key(Time, default=REQUIRED)
    output: Output = key(Output, default={})
    exact: str | Mapping[str, Formula | ExactTable | Computed] | None = key(
        Kind.EXACT, "a solution by name, or formulas or a table by field"
    )

    fields: tuple[str, ...] = ()
    """The names of the fields, in the order in which a solver holds them."""
    slots: tuple[str, ...] = ()
    """The name for each place in a solver's state; spherical gas does not use all."""
    fractions: Mapping[str, int] = field(default_factory=dict)
    """Those among the fields that are a material's share of the volume, each with its number."""
    has_temperature: bool = True
    """False if there are units, and nothing gives it in kelvin."""
    has_gas: bool = True
    """False if there are only particles. The `initial` fields are then a stand-in."""
    equilibrium: Equilibrium | None = None
    """The solution of `grad_shafranov`."""
    origin: Problems = field(default_factory=Problems, repr=False)

    @property
    def profiles(self) -> dict[Key, Profile | Hydrostatic]:
        """The initial fields, each under its whole key. The tracers come last."""
        initial = self.initial
        keys = [("initial", *["tracers"] * (name in initial.tracers), name) for name in initial]
        return {key: initial[key[-1]] for key in sorted(keys, key=len)}

    @property
    def species(self) -> Mapping[str, Species]:
        """Those of a kinetic run."""
        return cast(
            Mapping[str, Species], self.initial.given["species"] if self.physics.is_kinetic else {}
        )

    def velocity_axes(self, species: str) -> tuple[Axis, ...]:
        """Those of one of them."""
        own, axes = self.species[species], self.mesh.velocities.items()
        return tuple((getattr(own, name) or axis).laid_out(name) for name, axis in axes)

    @property
    def system(self) -> Units:
        """That of `units`."""
        return Units(self.units)

    @property
    def laws(self) -> list[Formula]:
        """The formulas of the physics."""
        return list(_formulas_in(replace(self.physics, materials=None)))

    @property
    def side_formulas(self) -> list[Formula]:
        """Those of the boundaries."""
        return [one for sides in self.mesh.sides for side in sides for one in side.formulas]

    @property
    def drivers(self) -> list[Formula]:
        """Those of both that depend on the time."""
        return [one for one in self.laws + self.side_formulas if "t" in one.variables]

    @property
    def all_tables(self) -> dict[tuple[str, ...], NamedTable | StateTable | ParticleTable]:
        """Those of `tables`, `exact`, matter and particles, each under its whole key."""
        sections, matters = {"tables": self.tables, "exact": self.exact}, self.physics.matters
        found: dict[tuple[str, ...], NamedTable | StateTable | ParticleTable] = {
            k: m.table for k, m in matters.items() if m.table
        }
        found |= {
            ("particles", n, "file"): s.file for n, s in (self.particles or {}).items() if s.file
        }
        return found | {
            (section, name): one
            for section, entries in sections.items()
            for name, one in (entries.items() if isinstance(entries, Mapping) else ())
            if isinstance(one, NamedTable)
        }

    @property
    def is_kinematic(self) -> bool:
        """Whether the whole velocity is frozen."""
        velocity = components_of(VELOCITY, self.fields)
        return len(self.physics.frozen_among(velocity)) == len(velocity)

    @property
    def has_swirl(self) -> bool:
        """Whether anything gives the gas a velocity about the axis of a curved mesh."""
        states = (part.state for pair in self.mesh.sides for side in pair for part in side.parts)
        is_given = "velocity_phi" in self.initial or any("velocity_phi" in one for one in states)
        return is_given or "momentum_phi" in (self.physics.sources or ())

    @property
    def gravity(self) -> dict[str, Formula]:
        """By axis. In a Cartesian frame that turns it has the centrifugal force too."""
        found, frame = dict(self.physics.gravity or {}), self.physics.rotation
        for name in [n for n in self.mesh.axes if n in "xy"] if frame and frame.omega else ():
            assert frame
            tree = Call("*", (Constant(frame.omega**2), Variable(name)))
            given = found.get(name, Formula("0", Constant(0.0), frozenset()))
            found[name] = given.with_tree(Call("+", (given.tree, tree)))
        return found

    def particles_of(self, kind: str) -> dict[str, ParticleSet]:
        """The sets of one kind."""
        return {name: one for name, one in (self.particles or {}).items() if one.kind == kind}

    @property
    def gravitational_constant(self) -> float:
        """G."""
        if given := (self.physics.self_gravity or self.physics).G:
            return float(given)
        return self.system.constant("G")[0] if self.units else 1.0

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
