"""What the rest of a setup depends on: constants, coordinates and the names of the fields.

It is read first, and leniently, so that one mistake does not hide or cause others.
"""

import logging
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from hydro.formulas.expression import Formula
from hydro.formulas.parser import KEYWORDS, NAME, Parser
from hydro.mesh.grid import AXES, COMPONENTS
from hydro.names import match, quote
from hydro.physics.eos import EQUATIONS_OF_STATE
from hydro.problem.complaints import Key
from hydro.problem.origins import FOLLOWS, OVERRIDE, Problems
from hydro.problem.physics import DEFAULT_GAMMA, DIFFUSION, EQUATIONS
from hydro.problem.scheme import METHODS

_MAX_CHAIN = 20


def peek(raw: Any, *path: str) -> Any:
    """The value at a path in a setup that is not yet checked, or None."""
    for name in path:
        if not isinstance(raw, Mapping):
            return None
        raw = next((value for key, value in raw.items() if match(key, [name])), None)
    return raw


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


class Scope(Mapping[str, float]):
    """As a mapping, the constants: `pi`, `gamma` and the parameters, which may use each other."""

    def __init__(
        self, raw: Mapping[str, Any], problems: Problems, folder: Path, is_saved: bool = False
    ) -> None:
        self.problems, self._is_saved = problems, is_saved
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
        self.equations = choice(list(EQUATIONS), "physics", "equations")
        self.method = choice(list(METHODS), "scheme", "method")
        self.isothermal = peek(raw, "physics", "sound_speed") is not None

        def vector(name: str) -> tuple[str, ...]:
            return tuple(f"{name}_{component}" for component in COMPONENTS[self.geometry])

        magnetic = self.equations == "mhd"
        tracers = peek(raw, "initial", "tracers")
        self.tracers = (
            tuple(name for name in tracers if isinstance(name, str))
            if isinstance(tracers, Mapping)
            else ()
        )
        self.magnetic_names = vector("magnetic_field") + vector("vector_potential")
        self.slots = (
            "density",
            *vector("velocity"),
            "pressure",
            *self.magnetic_names[:3] * magnetic,
            *self.tracers,
        )
        """The name for each place in a solver's state."""
        hidden = vector("velocity")[1:] if self.geometry == "spherical" else ()
        self.temperatures: tuple[str, ...] = ("temperature",)
        if peek(raw, "physics", "two_temperature") is not None:
            self.temperatures += ("electron_temperature", "ion_temperature")
        self.radiates = peek(raw, "physics", "radiation") is not None
        self.has_cfl = peek(raw, "time", "cfl") is not None
        self.diffuses = any(peek(raw, "physics", name) is not None for name in DIFFUSION)
        self.fields = tuple(name for name in self.slots if name not in hidden)
        has_law = any(peek(raw, "physics", name) is not None for name in EQUATIONS_OF_STATE)
        is_ideal = not self.radiates and (self.isothermal or not has_law)
        self.fields += self.temperatures[:1] * (not is_ideal) + self.temperatures[1:]

        parameters = peek(raw, "parameters")
        parameters = parameters if isinstance(parameters, Mapping) else {}
        self.parameters = [name for name in parameters if not self.objection(name)]
        self._texts = {name: parameters[name] for name in self.parameters}
        gamma = peek(raw, "physics", "gamma")
        self._texts["gamma"] = 1 if self.isothermal else DEFAULT_GAMMA if gamma is None else gamma
        self._values = {"pi": math.pi}
        self._open: list[str] = []
        self.circular: set[str] = set()
        """Constants that depend on themselves."""
        self.used: set[str] = set()
        self.faulty: set[str] = set()
        """Constants that have no value, for a fault in them or in one that they use."""

    def formula(self, raw: Any, variables: tuple[str, ...] = (), salt: str = "") -> Formula:
        """A formula of the constants and these variables. Raises ValueError."""
        parser = Parser(formula_text(raw), self, variables, salt)
        formula = parser.formula
        if parser.clash and not self._is_saved:  # a run that has begun must be able to go on
            raise ValueError(parser.clash)
        for doubt in parser.doubts:
            self.problems.warn(f"in {quote(formula.text)}, {doubt}")
        if formula.names & self.faulty:
            raise ValueError(FOLLOWS)
        return formula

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
                formula = Parser(formula_text(self._texts[name]), self).formula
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
