"""What the rest of a setup depends on: constants, coordinates and the names of the fields.

It is read first, and leniently, so that one mistake does not hide or cause others.
"""

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np

from hydro.formulas.dimensions import LENGTH, NUMBER, TIME, Dimension
from hydro.formulas.expression import (
    SHARED,
    Formula,
    Measure,
    Variable,
    call,
    specials_of,
    substituted,
)
from hydro.formulas.measures import Measurer
from hydro.formulas.parser import Parser, Vocabulary
from hydro.formulas.tokens import KEYWORDS, NAME
from hydro.formulas.units import SYSTEMS, Units
from hydro.mesh.grid import AXES, Axis, components_along
from hydro.names import match, quote
from hydro.physics.eos import EQUATIONS_OF_STATE
from hydro.problem.complaints import Key
from hydro.problem.derived import Derived, DerivedFields
from hydro.problem.equilibrium import KEY, FluxField
from hydro.problem.fields import RADIATION
from hydro.problem.kinetic import (
    FIELD_EQUATIONS,
    KINETIC_METHODS,
    VELOCITY_AXES,
    VLASOV,
    own_components,
)
from hydro.problem.origins import FOLLOWS, OVERRIDE, Problems
from hydro.problem.physics import (
    DEFAULT_GAMMA,
    DIFFUSION,
    EQUATIONS,
    LIQUIDS,
    SHALLOW_WATER,
    Physics,
)
from hydro.problem.scheme import METHODS, MOVING

_MAX_CHAIN = 20

NEEDS_WEIGHT = "with units, a temperature needs physics.mean_molecular_weight"

Entry = TypeVar("Entry")


_OF_MATTER = ["equations", "gamma", "sound_speed", "equation_of_state", "mean_molecular_weight"]
_OF_MATTER += ["python_source"]  # only a saved setup is sure to name it


def peek(raw: Any, *path: str) -> Any:
    """The value at a path in a setup that is not yet checked, or None."""
    for name in path:
        if not isinstance(raw, Mapping):
            return None
        raw = next((value for key, value in raw.items() if match(key, [name])), None)
    return raw


def _has_kelvins(section: Any) -> bool:
    """For `physics` or a material."""
    matter = peek(section, "equation_of_state")
    own = [peek(section, "mean_molecular_weight"), peek(matter, "energy"), peek(matter, "file")]
    return bool(match(str(matter), ["hydrogen"])) or any(one is not None for one in own)


def _has_real_matter(physics: Any, materials: Mapping[str, Any]) -> bool:
    """Whether the temperature is other than p/ρ."""
    matter = peek(physics, "equation_of_state")
    keys = ("equation_of_state", "stiffness", "mean_molecular_weight")
    is_barotropic = peek(matter, "pressure") is not None and peek(matter, "energy") is None
    own = (peek(one, key) for one in materials.values() for key in keys)
    return (matter is not None and not is_barotropic) or any(one is not None for one in own)


def formula_text(value: Any) -> str:
    """The text of a number or formula, whether it came from YAML or from Python."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not hasattr(value, "__float__") or np.ndim(value):
        raise ValueError(f"expected a number or a formula, not {quote(value)}")
    try:
        number = float(value)
    except (OverflowError, TypeError):
        number = math.inf
    if not math.isfinite(number):
        raise ValueError("the value is not a finite number")
    return repr(number)


class Lazy(Mapping[str, Entry]):
    """Named things that may use each other, so each is read when it is first asked for."""

    def __init__(self) -> None:
        self._readers: dict[str, Callable[[], Entry]] = {}
        self._found: dict[str, Entry | ValueError] = {}
        self._open: list[str] = []

    def add(self, name: str, read: Callable[[], Entry]) -> None:
        """`read` may raise ValueError."""
        self._readers[name] = read

    def read(self, name: str) -> Entry:
        """Raises the entry's own error."""
        if name not in self._found:
            self._open.append(name)
            try:
                self._found[name] = self._readers[name]()
            except ValueError as error:
                self._found[name] = error
            self._open.pop()
        if isinstance(found := self._found[name], ValueError):
            raise found
        return found

    def __getitem__(self, name: str) -> Entry:
        if name in self._open or len(self._open) > _MAX_CHAIN:
            raise ValueError("depends on itself, or on too long a chain of definitions")
        try:
            return self.read(name)
        except ValueError:
            raise ValueError(FOLLOWS) from None

    def __contains__(self, name: object) -> bool:
        return name in self._readers

    def __iter__(self) -> Iterator[str]:
        return iter(self._readers)

    def __len__(self) -> int:
        return len(self._readers)


class Scope(Mapping[str, float]):
    """As a mapping, the constants: `pi`, `gamma` and the parameters, which may use each other."""

    def __init__(
        self,
        raw: Mapping[str, Any],
        problems: Problems,
        folder: Path,
        is_saved: bool = False,
        carried: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        self.problems, self.is_saved, self._raw = problems, is_saved, raw
        self.carried = carried or {}
        """The rows of the tables that a checkpoint has, by name."""
        self.files: WeakValueDictionary[Path, Any] = WeakValueDictionary()
        """Those from which some initial field has yet to be read."""
        self.folder = folder
        """Where the names of files start from."""

        self.misspelt: dict[tuple[str, ...], list[str]] = {}
        """The keys on which others depend that have no valid value, each with those that are."""

        def choice(valid: list[str], *path: str) -> str:
            if not (found := match(str(given := peek(raw, *path)), valid)) and given is not None:
                self.misspelt[path] = valid
            return found or valid[0]

        self.geometry = choice(list(AXES), "mesh", "geometry")
        given = tuple(a for a in AXES[self.geometry] if peek(raw, "mesh", a) is not None)
        self.coordinates = given or AXES[self.geometry]
        self.components = components_along(self.geometry, self.coordinates)
        self.has_frame = any(peek(raw, "physics", key) for key in ("rotation", "shearing_box"))
        self.equations = choice(list(EQUATIONS), "physics", "equations")
        self.is_kinetic = self.equations == VLASOV
        methods = dict.fromkeys([*KINETIC_METHODS[: self.is_kinetic], *METHODS])
        self.method = choice(list(methods), "scheme", "method")
        self.velocities = tuple(n for n in VELOCITY_AXES if peek(raw, "mesh", n) is not None)
        self.velocities = self.velocities or VELOCITY_AXES[:1]
        self.is_moving = self.method in MOVING
        has_units = peek(raw, "units") is not None
        self.units = Units(choice(list(SYSTEMS), "units") if has_units else None)
        physics = peek(raw, "physics")
        materials = peek(physics, "materials")
        entries = materials.items() if isinstance(materials, Mapping) else ()
        materials = {name: one for name, one in entries if one is not None}
        has_weight = peek(physics, "mean_molecular_weight") is not None
        self.has_weight = has_weight or all(map(_has_kelvins, [physics, *materials.values()]))
        """Whether, with units, all of the matter has a temperature in kelvin."""
        self.physics = Physics(gamma=DEFAULT_GAMMA)
        """The setup's own, once that has been read."""
        self.within: Key = ()
        """The key of the material that is being read, below `physics`."""
        self.isothermal = peek(physics, "sound_speed") is not None
        given_laws = [
            peek(physics, "equation_of_state", n) is not None for n in ("pressure", "energy")
        ]
        self.is_barotropic = self.isothermal or given_laws == [True, False]

        def vector(name: str) -> tuple[str, ...]:
            return tuple(f"{name}_{component}" for component in self.components)

        magnetic = self.equations == "mhd"
        tracers = peek(raw, "initial", "tracers")
        self.tracers = (
            tuple(name for name in tracers if isinstance(name, str))
            if isinstance(tracers, Mapping)
            else ()
        )
        self.has_light = peek(physics, "radiation", "planck_opacity") is not None
        self.magnetic_names = vector("magnetic_field") + vector("vector_potential")
        self.slots = (
            "density",
            *vector("velocity"),
            "pressure",
            *self.magnetic_names[:3] * magnetic,
            *self.tracers,
        )
        """The name for each place in a solver's state."""
        hidden = vector("velocity")[1:] if (self.geometry, len(given)) == ("spherical", 1) else ()
        self.temperatures: tuple[str, ...] = ("temperature",)
        if peek(raw, "physics", "two_temperature") is not None:
            self.temperatures += ("electron_temperature", "ion_temperature")
        self.radiates = peek(physics, "radiation") is not None and not self.has_light
        self.has_cfl = peek(raw, "time", "cfl") is not None
        self.diffuses = any(peek(raw, "physics", name) is not None for name in DIFFUSION)
        keys = physics.items() if isinstance(physics, Mapping) else ()
        self.terms = [str(k) for k, value in keys if value is not None and not match(k, _OF_MATTER)]
        """The keys under `physics` that add to the ideal equations."""
        self.fields = tuple(name for name in self.slots if name not in hidden)
        self.slots += (RADIATION,) * self.has_light
        has_law = any(peek(raw, "physics", name) is not None for name in EQUATIONS_OF_STATE)
        is_plain = not (self.radiates or self.has_light or has_weight) and (
            self.isothermal or not has_law
        )
        is_plain &= not (
            _has_real_matter(physics, materials) and (self.has_weight or not has_units)
        )
        self.fields += self.temperatures[:1] * (not is_plain) + self.temperatures[1:]
        self.fractions = {
            name: n
            for n, name in enumerate(f"fraction_{material}" for material in materials)
            if NAME.fullmatch(name) and name not in self.tracers
            if all(peek(raw, section, name) is None for section in ("parameters", "definitions"))
        }
        """See `Setup.fractions`. A name that the setup has for something else stays that."""
        self.fields += tuple(self.fractions)
        self.results = ("potential",) * bool(
            peek(physics, "self_gravity")
            and all(peek(raw, name, "potential") is None for name in ("parameters", "definitions"))
        )
        self.results += ("radiation_energy", "radiation_temperature") * self.has_light
        """The fields that only a snapshot has."""
        frozen = peek(raw, "physics", "frozen")
        listed = frozen if isinstance(frozen, list | tuple) else [frozen]
        self.is_kinematic = all(
            any(match(str(one), [name, "velocity"]) for one in listed)
            for name in vector("velocity")
            if name in self.fields
        )
        """Whether the whole velocity is frozen."""
        self.variables = tuple(dict.fromkeys([*self.fields, "temperature", *self.coordinates, "t"]))
        """All that a formula of the gas may use."""
        self.is_liquid = self.equations in LIQUIDS
        if self.is_liquid:
            self._name_liquid_fields()
        if self.is_kinetic:
            self._name_kinetic_fields()
        self.definitions, self.tables, self.spectra = Lazy[Formula](), Lazy[Any](), Lazy[Any]()
        self.refused: dict[tuple[str, Any], str] = {}
        """Why some of those cannot have their names, by section and name."""
        self.equilibrium, self.fluxes = Lazy[Any](), tuple[str, ...]()
        """That of Grad and Shafranov under its key, and the names that it gives to formulas."""
        self._measures: dict[str, Measure] = {}

        parameters = peek(raw, "parameters")
        parameters = parameters if isinstance(parameters, Mapping) else {}
        self.parameters = [name for name in parameters if not self.objection(name)]
        self._texts = {name: parameters[name] for name in self.parameters}
        gamma = peek(physics, "equation_of_state", "gamma") or peek(physics, "gamma")
        self._texts["gamma"] = 1 if self.isothermal else DEFAULT_GAMMA if gamma is None else gamma
        self._values = {"pi": math.pi}
        self._open: list[str] = []
        self.circular: set[str] = set()
        """Constants that depend on themselves."""
        self.used: set[str] = set()
        self.faulty: set[str] = set()
        """Constants that have no value, for a fault in them or in one that they use."""

    def _name_liquid_fields(self) -> None:
        self.results = ("pressure",)
        if self.equations == SHALLOW_WATER:
            self.slots = ("depth", "velocity_x", "velocity_y", *self.tracers)
            sections = [peek(self._raw, name) for name in ("parameters", "definitions")]
            taken = [name for one in sections if isinstance(one, Mapping) for name in one]
            self.results = tuple(name for name in ("surface", "bottom") if name not in taken)
        self.fields = tuple(name for name in self.slots if name not in self.results)
        self.variables = (*self.fields, *self.results, *self.coordinates, "t")
        self.temperatures, self.has_light = (), False

    def _name_kinetic_fields(self) -> None:
        species = peek(self._raw, "initial", "species")
        names = [n for n, one in species.items() if one] if isinstance(species, Mapping) else []
        kind = match(str(peek(self._raw, "physics", "fields") or ""), FIELD_EQUATIONS)
        self.fields = tuple(
            f"{m}_{n}" for n in names for m in ("density", *self.velocities, "temperature")
        )
        self.fields += own_components(
            kind or FIELD_EQUATIONS[0], len(self.coordinates), len(self.velocities)
        )
        self.slots, self.results, self.temperatures = self.fields, (), ()
        self.variables = (*self.fields, *self.velocities, *self.coordinates, "t")

    def _parser(
        self, raw: Any, variables: tuple[str, ...] = (), salt: str = "", **more: Any
    ) -> Parser:
        if self.units and hasattr(raw, "units"):
            raise ValueError("write a quantity as text, as in '3 pc', and an array in base units")
        named: dict[str, Any] = {"definitions": self.definitions, "tables": self.tables}
        vocabulary = Vocabulary(units=self.units, measures=self._measures, **named, **more)
        return Parser(formula_text(raw), self, variables, salt, vocabulary)

    def formula(
        self,
        raw: Any,
        variables: tuple[str, ...] = (),
        salt: str = "",
        unit: Dimension | None = NUMBER,
        on_arrays: bool = False,
        has_kelvins: bool = False,
        derived: Mapping[str, Derived] | None = None,
        **more: Any,
    ) -> Formula:
        """A formula of the constants and these variables, with this dimension or any. One that is
        not `on_arrays` is for kernels, and one that `has_kelvins` defines the temperature itself.
        It may name some `derived` fields. The rest is that of a `Vocabulary`. Raises ValueError.
        """
        taken = [*self, *self.definitions, *variables]
        rows = {n: row.dimension for n, row in (derived or {}).items() if not match(n, taken)}
        more["later"] = [*more.get("later", ()), *rows]
        if fluxes := [name for name in self.fluxes if "z" in variables and name not in variables]:
            more["later"] = [*more.get("later", ()), *fluxes]
        parser = self._parser(raw, variables, salt, **more)
        formula = self.with_fluxes(parser.formula) if fluxes else parser.formula

        def doubt(text: str) -> None:
            self.problems.warn(f"in {quote(formula.text)}, {text}")

        if parser.clash and not self.is_saved:  # a run that has begun must be able to go on
            raise ValueError(parser.clash)
        for text in parser.doubts:
            doubt(text)
        if formula.names & self.faulty:
            raise ValueError(FOLLOWS)
        for special in specials_of(formula.tree):
            if not (special.in_kernels or on_arrays):
                raise ValueError(f"{special.kind} {special.name} is for initial fields alone")
        if self.units:
            if not (
                has_kelvins or self.has_weight or formula.variables.isdisjoint(self.temperatures)
            ):
                raise ValueError(NEEDS_WEIGHT)
            found = (measurer := Measurer(self.units, doubt, rows)).of(formula.tree)
            if unit:
                measurer.require(found, unit, quote(formula.text))
        return formula

    @property
    def derived(self) -> DerivedFields:
        """The table of this run."""
        is_gas = not (self.is_liquid or self.is_kinetic)
        return DerivedFields(self.fields, self.geometry, self.coordinates, self.units, is_gas)

    def with_fluxes(self, formula: Formula) -> Formula:
        """With the equilibrium's solution in the place of their names. Raises ValueError."""
        place, used = (Variable("r"), Variable("z")), formula.variables.intersection(self.fluxes)
        trees = {n: call(SHARED, call(FluxField(n, self.equilibrium[KEY]), *place)) for n in used}
        return formula.with_tree(substituted(formula.tree, trees))

    def _number(self, raw: Any, unit: Dimension) -> float:
        try:
            if math.isfinite(value := float(self.formula(raw, unit=unit)())):
                return value
        except ValueError:  # it is reported at its own key
            pass
        raise ValueError(FOLLOWS)

    def end(self) -> float:
        """The time at which the run ends."""
        return self._number(peek(self._raw, "time", "end"), TIME)

    def axes(self) -> list[Axis]:
        """Those of the mesh."""
        found = []
        for name in self.coordinates:
            ends, cells = (peek(self._raw, "mesh", name, key) for key in ("range", "cells"))
            pair = ends if isinstance(ends, list | tuple) and len(ends) == 2 else (None, None)
            lower, upper = (self._number(end, LENGTH) for end in pair)
            if lower >= upper:
                raise ValueError(FOLLOWS)
            found.append(Axis(name, lower, upper, round(self._number(cells, NUMBER))))
        return found

    def objection(self, name: Any) -> str | None:
        """Why a parameter cannot have this name, if it cannot."""
        if not isinstance(name, str) or not NAME.fullmatch(name) or name.lower() in KEYWORDS:
            return "a name has letters, digits and _, and starts with a letter"
        if name == "gamma":
            return "set gamma under physics; formulas see it from there"
        if name in ("pi", "t", *self.coordinates):
            return f"'{name}' already has a meaning in formulas. Choose another name"
        return None

    def gives_way(self, key: Key, cause: Key) -> bool:
        """Whether an option is dropped because an override of `cause` has made it pointless."""
        overridden = [self.problems.place(one) == OVERRIDE for one in (key, cause)]
        if overridden != [False, True]:
            return False
        logging.getLogger("hydro").info(
            "The setup's %s does not go with the new %s.", key[-1], cause[-1]
        )
        return True

    def __iter__(self) -> Iterator[str]:
        return iter([*self._texts, "pi"])

    def __len__(self) -> int:
        return len(self._texts) + 1

    def __getitem__(self, name: str) -> float:
        """A faulty constant counts as 1 here; the schema reports it at its own key."""
        self.used.add(name)
        if name in self._open or len(self._open) > _MAX_CHAIN:
            self.circular.add(name)
            return 1.0
        if name not in self._values:
            self._open.append(name)
            try:
                formula = self._parser(self._texts[name]).formula
                if self.units and name != "gamma":
                    found = Measurer(self.units, lambda _: None).of(formula.tree)
                    is_plain = found.dimension == NUMBER
                    self._measures[name] = (
                        Measure(has_scale=True)
                        if is_plain
                        else found._replace(has_unit=found.has_unit or not found.has_scale)
                    )
                value = math.nan if formula.names & self.faulty else float(formula())
            except ValueError:
                value = math.nan
            except RecursionError:
                self.circular.add(name)
                value = math.nan
            self._open.pop()
            self.faulty |= set() if math.isfinite(value) else {name}
            self._values[name] = value if math.isfinite(value) else 1.0
        return self._values[name]


ReadSection = Callable[[type, Any, Scope], Any]
