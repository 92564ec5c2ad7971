"""Read the sections that `problem` defines. All their problems are reported together."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import Any

from hydro.config.bodies import complete_body
from hydro.config.boundaries import read_boundaries
from hydro.config.coverage import unsupported
from hydro.config.equilibrium import complete_equilibrium, read_of_flux
from hydro.config.exact import read_exact
from hydro.config.fields import read_by_axis, read_formula, read_law, read_positive_field, read_rate
from hydro.config.initial import read_bottom, read_initial
from hydro.config.kinetic import (
    read_collision_time,
    read_components,
    read_of_phase_space,
    read_plasma,
)
from hydro.config.light import (
    complete_laser,
    complete_radiation,
    read_intensity,
    read_outside,
    read_power,
)
from hydro.config.matter import complete_material, read_matter, settle_gamma
from hydro.config.mesh import complete_axis, complete_mesh, read_range, read_spacing
from hydro.config.named import read_named
from hydro.config.output import complete_slice, read_columns, read_kept, read_place
from hydro.config.particles import (
    complete_particles,
    read_of_xyz,
    read_particle_file,
    read_vector,
    read_vector_of_xyz,
)
from hydro.config.physics import (
    added_keys,
    complete_physics,
    complete_self_gravity,
    read_frozen,
    read_sources,
)
from hydro.config.refinement import complete_refinement, read_condition, read_followed
from hydro.config.scheme import INCIDENTAL, complete_scheme
from hydro.config.scope import Scope, peek
from hydro.config.spans import seconds
from hydro.config.values import (
    Draft,
    known_keys,
    read_band,
    read_choice,
    read_count,
    read_flag,
    read_line,
    read_not_negative,
    read_number,
    read_positive,
    read_share,
)
from hydro.formulas.dimensions import Dimension
from hydro.lagrangian.viscosity import VISCOSITIES
from hydro.names import match, quote
from hydro.problem.boundaries import Vacuum
from hydro.problem.complaints import Complaints, attempt, raise_any
from hydro.problem.equilibrium import KEY, GradShafranov
from hydro.problem.keys import REQUIRED, Choice, Definition, Kind, keys_of
from hydro.problem.matter import Material
from hydro.problem.mesh import Body, Mesh, MeshAxis, Refinement
from hydro.problem.particles import ParticleSet
from hydro.problem.physics import INCOMPRESSIBLE, Laser, Physics, Radiation, SelfGravity
from hydro.problem.scheme import Scheme
from hydro.problem.setup import Setup, Slice

MAX_OUTPUTS = 99_999
SWITCHES = (SelfGravity, Radiation)
"""The sections for which `true` stands for their defaults."""
_IMPLICIT_CFL, _MOST_KINETIC_CFL = 20.0, 10


def _read_parameters(raw: Any, scope: Scope) -> dict[str, float]:
    if not isinstance(raw, Mapping):
        raise ValueError(f"expected names and values, as in {{radius: 0.1}}, not {quote(raw)}")

    def read(name: Any) -> float:
        if objection := scope.objection(name):
            raise ValueError(objection)
        number = read_number(raw[name], scope, None)
        if name in scope.circular:
            raise ValueError("depends on itself, or on too long a chain of parameters")
        return number

    complaints: Complaints = []
    parameters = {name: attempt(complaints, (str(name),), read, name) for name in raw}
    raise_any(complaints)
    return parameters


def _read_by_name(section: type, key: str, example: str, raw: Any, scope: Scope) -> dict[str, Any]:
    if not isinstance(raw, Mapping):
        raise ValueError(f"expected {key} by name, as in {example}")
    complaints: Complaints = []
    found = {}
    for name in (name for name in raw if raw[name] is not None):
        scope.within = key, name
        found[name] = attempt(complaints, (name,), read_section, section, raw[name], scope)
    scope.within = ()
    raise_any(complaints)
    return found


def _complete_vacuum(vacuum: Draft, scope: Scope) -> Complaints:
    is_unclear = (vacuum.current is None) == (vacuum.circuit is None)
    return [((), "give either a current or a circuit")] * is_unclear


_WITH_UNITS: dict[Kind, Callable[[Any, Scope, Dimension], Any]] = {
    Kind.REAL: read_number,
    Kind.POSITIVE: read_positive,
    Kind.NOT_NEGATIVE: read_not_negative,
    Kind.OF_TIME: lambda raw, scope, unit: read_formula(raw, scope, ["t"], unit=unit),
    Kind.OF_POSITION: lambda raw, scope, unit: read_formula(
        raw, scope, scope.coordinates, unit=unit, on_arrays=True
    ),
    Kind.POSITIVE_FIELD: read_positive_field,
    Kind.BY_AXIS: lambda raw, scope, unit: read_by_axis(raw, scope, unit=unit, on_arrays=True),
    Kind.GRAVITY: lambda raw, scope, unit: read_by_axis(raw, scope, unit=unit, later=["t"]),
    Kind.VECTOR: read_vector,
    Kind.OF_XYZ: read_of_xyz,
    Kind.VECTOR_OF_XYZ: read_vector_of_xyz,
    Kind.OF_FLUX: read_of_flux,
    Kind.LAW: read_law,
    Kind.RATE: read_rate,
}
_READERS: dict[Kind, Callable[[Any, Scope], Any]] = {
    Kind.SHARE: read_share,
    Kind.COUNT: read_count,
    Kind.WHOLE: lambda raw, scope: read_count(raw, scope, 0),
    Kind.CONDITION: read_condition,
    Kind.FOLLOWED: read_followed,
    Kind.FLAG: lambda raw, _: read_flag(raw),
    Kind.TEXT: lambda raw, _: read_line(raw),
    Kind.SECONDS: lambda raw, _: seconds(raw),
    Kind.RANGE: read_range,
    Kind.SPACING: read_spacing,
    Kind.BAND: read_band,
    Kind.SOURCES: read_sources,
    Kind.FROZEN: read_frozen,
    Kind.PARAMETERS: _read_parameters,
    Kind.DEFINITIONS: lambda raw, scope: read_named(raw, scope, "definitions"),
    Kind.TABLES: lambda raw, scope: read_named(raw, scope, "tables"),
    Kind.RANDOM_FIELDS: lambda raw, scope: read_named(raw, scope, "random_fields"),
    Kind.MATERIALS: partial(
        _read_by_name, Material, "materials", "{helium: {gamma: 5/3, where: x < 0}}"
    ),
    Kind.BODIES: partial(_read_by_name, Body, "bodies", "{step: {where: x > 0.6 and y < 0.2}}"),
    Kind.PARTICLES: partial(
        _read_by_name, ParticleSet, "particles", "{dye: {kind: tracer, count: 1000}}"
    ),
    Kind.PARTICLE_FILE: read_particle_file,
    Kind.EQUATION_OF_STATE: read_matter,
    Kind.BOUNDARIES: lambda raw, scope: read_boundaries(raw, scope, read_section),
    Kind.INITIAL: lambda raw, scope: (
        read_plasma(raw, scope, read_section) if scope.is_kinetic else read_initial(raw, scope)
    ),
    Kind.OF_PHASE_SPACE: read_of_phase_space,
    Kind.COMPONENTS: read_components,
    Kind.COLLISION_TIME: read_collision_time,
    Kind.BOTTOM: read_bottom,
    Kind.COLUMNS: read_columns,
    Kind.KEPT: read_kept,
    Kind.PLACE: read_place,
    Kind.SLICES: partial(_read_by_name, Slice, "slices", "{middle: {at: {z: 0}, every: 0.1}}"),
    Kind.EXACT: read_exact,
    Kind.OUTSIDE: read_outside,
    Kind.POWER: read_power,
    Kind.INTENSITY: read_intensity,
}

_RULES: dict[type, Callable[[Draft, Scope], Complaints]] = {
    Body: complete_body,
    GradShafranov: complete_equilibrium,
    Material: complete_material,
    ParticleSet: complete_particles,
    Radiation: complete_radiation,
    Laser: complete_laser,
    SelfGravity: complete_self_gravity,
    Physics: complete_physics,
    Vacuum: _complete_vacuum,
    MeshAxis: complete_axis,
    Refinement: complete_refinement,
    Mesh: complete_mesh,
    Scheme: complete_scheme,
    Slice: complete_slice,
}
"""Each fills in defaults that depend on other keys, and finds keys that contradict each other."""


def all_keys(section: type) -> dict[str, Definition]:
    """With what the tables of the solvers add to those of `problem`."""
    viscosity = Choice("viscosity", VISCOSITIES)
    keys = keys_of(section) | (added_keys() if section is Physics else {})
    return {
        name: key._replace(kind=viscosity) if key.kind is Kind.ARTIFICIAL_VISCOSITY else key
        for name, key in keys.items()
    }


def _read_value(key: Definition, raw: Any, scope: Scope) -> Any:
    if isinstance(kind := key.kind, Choice):
        return read_choice(kind.what, raw, kind.valid)
    if not isinstance(kind, Kind):
        is_word = kind in SWITCHES and match(str(raw), ["true", "yes", "on"])
        return read_section(kind, {} if is_word else raw, scope)
    value = (
        _READERS[kind](raw, scope) if kind in _READERS else _WITH_UNITS[kind](raw, scope, key.unit)
    )
    return MappingProxyType(value) if isinstance(value, dict) else value


def _draft(section: type, raw: Any, scope: Scope) -> tuple[Draft, Complaints, set[str]]:
    """The values, the problems, and the keys that are left without a value for those."""
    complaints: Complaints = []
    keys, draft, faulty = all_keys(section), Draft(), set()
    given = known_keys(raw, keys, complaints)
    for name, key in keys.items():
        value = key.default
        if name in given or isinstance(value, dict):
            before = len(complaints)
            value = attempt(complaints, (name,), _read_value, key, given.get(name, {}), scope)
            faulty |= (
                {name}
                if value is None and (key.kind is not Kind.SPACING or complaints[before:])
                else set()
            )
        elif value is REQUIRED:
            complaints.append(((name,), "this key is required"))
            value, faulty = None, faulty | {name}
        setattr(draft, name, value)
    return draft, complaints, faulty


def read_section(section: type, raw: Any, scope: Scope) -> Any:
    """One section, frozen. Its keys are matched loosely."""
    draft, complaints, faulty = _draft(section, raw, scope)
    if section in _RULES and faulty <= (INCIDENTAL if section is Scheme else set()):
        complaints += _RULES[section](draft, scope)
    raise_any(complaints)
    values = vars(draft)
    if section is Physics:
        added = {name: values.pop(name) for name in added_keys()}
        values["added"] = MappingProxyType({n: v for n, v in added.items() if v is not None})
        scope.physics = Physics(**values)
    return section(**values)


def _settle_time(setup: Draft, scope: Scope) -> Complaints:
    """The rules between `time`, `scheme` and `output`, as far as those have been read."""
    time, complaints = setup.time, Complaints()
    if setup.scheme and setup.scheme.integrator == "implicit":
        setup.time = time if scope.has_cfl else replace(time, cfl=_IMPLICIT_CFL)
    elif setup.scheme and setup.scheme.method in ("semi_lagrangian", "spectral"):
        message = f"may be {_MOST_KINETIC_CFL} at most, or the plasma's oscillation grows"
        complaints += [(("time", "cfl"), message)] * (time.cfl > _MOST_KINETIC_CFL)
    elif setup.scheme and time.cfl > 1:
        message = f"is a fraction of the stability limit, so at most 1, not {time.cfl:g}"
        complaints.append((("time", "cfl"), message))
    for key in ("every", "checkpoint_every"):
        if (every := getattr(setup.output, key, None)) and time.end / every > MAX_OUTPUTS:
            message = f"gives {time.end / every:.3g} outputs; a run may have at most {MAX_OUTPUTS}"
            complaints.append((("output", key), message))
    return complaints


def read_setup(raw: Any, scope: Scope) -> Setup:
    """The whole."""
    if scope.equations == INCOMPRESSIBLE and peek(raw, "initial") is None:  # it starts from rest
        raw = {key: value for key, value in raw.items() if not match(key, ["initial"])}
        raw["initial"] = {}
    has_gas = peek(raw, "initial") is not None or not peek(raw, "particles") or scope.is_liquid
    has_gas |= scope.is_kinetic
    if not has_gas:
        stand_in = {"density": 1} | ({} if scope.is_barotropic else {"pressure": 1})
        raw = {key: value for key, value in raw.items() if not match(key, ["initial"])} | {
            "initial": stand_in
        }
    draft, complaints, faulty = _draft(Setup, raw, scope)
    complaints += [] if faulty or not draft.physics.is_gas else settle_gamma(draft, scope)
    complaints += _settle_time(draft, scope) if draft.time else []
    found: dict[str, Any] = {
        "fields": scope.fields,
        "slots": scope.slots,
        "fractions": scope.fractions,
        "has_gas": has_gas,
    }
    found["has_temperature"] = scope.has_weight or not scope.units
    found["equilibrium"] = attempt([], (), scope.equilibrium.get, KEY)
    setup = Setup(**vars(draft), **found, origin=scope.problems)
    raise_any(complaints + ([] if faulty else unsupported(setup)))
    return replace(setup, time=setup.time.driven()) if setup.drivers else setup
