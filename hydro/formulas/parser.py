"""From the text of a formula to its tree, with each name looked up. Python never executes it."""

import ast
import math
import re
import zlib
from collections.abc import Collection, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from hydro.formulas.expression import (
    MAX_DEPTH,
    SHARED,
    Call,
    Constant,
    Formula,
    Measure,
    Node,
    Special,
    Variable,
    call,
    substituted,
)
from hydro.formulas.functions import FUNCTIONS
from hydro.formulas.tokens import NO_UNITS, Atom, Unit, parse
from hydro.formulas.units import PLAIN, Units, spelt_constant, spelt_unit
from hydro.names import SYNONYMS, match, quote, squash, unknown
from hydro.text import plain_text

_OPERATORS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Mod: "mod", ast.Pow: "pow"},
    **{ast.USub: "negative", ast.Not: "not", ast.And: "and", ast.Or: "or"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
}


class Vocabulary(NamedTuple):
    """What a formula may name besides its constants and variables."""

    later: Collection[str] = ()
    """Variables that the first release did not have there, so a constant's name comes first."""
    definitions: Mapping[str, Formula] = MappingProxyType({})
    tables: Mapping[str, Any] = MappingProxyType({})
    """Each has a `lookup`."""
    units: Units = PLAIN
    measures: Mapping[str, Measure] = MappingProxyType({})
    """Those of the constants that have been read."""
    noise_keys: Collection[str] | None = None
    """The variables on which noise depends, if not on all."""
    is_initial: bool = False
    """Whether a definition's `t` is zero."""


class Parser:
    """Reads one `formula` of `variables`, and gives the `constants` in it their values.

    `salt` gives the `noise()` of each field its own random numbers. Raises ValueError.
    """

    def __init__(
        self,
        text: str,
        constants: Mapping[str, float],
        variables: Collection[str] = (),
        salt: str = "",
        more: Vocabulary = Vocabulary(),  # noqa: B008
    ) -> None:
        self.text = " ".join(plain_text(text).split())
        self.names: set[str] = set()
        self._constants, self._variables, self._salt = constants, tuple(variables), salt
        self._more = more
        self.doubts: list[str] = []
        """What it reads in a way that may not be meant."""
        self.clash: str | None = None
        """Why it is surely not meant: it has two spellings of one name."""
        self._spellings: dict[tuple[str, str], str] = {}
        self._noises = 0
        tree, self._atoms = parse(self.text, bool(more.units))
        # Read first, so that chains of definitions do not add to the depth of Python's stack.
        used = (name for name in more.definitions if name in self._atoms)
        self._shared = {name: self._definition(name) for name in used}
        self._tables = {
            name: more.tables[name].lookup for name in more.tables if name in self._atoms
        }
        self.formula = Formula(self.text, self._node(tree, 0), frozenset(self.names))

    def _definition(self, name: str) -> Node:
        formula = self._more.definitions[name]
        self.names |= {name, *formula.names}
        tree = substituted(formula.tree, {"t": Constant(0.0)} if self._more.is_initial else {})
        known = {*self._variables, *self._more.later}
        if missing := sorted(formula.with_tree(tree).variables - known):
            raise ValueError(f"the definition {name} needs {missing[0]}, which is not known here")
        return call(SHARED, tree)

    def _node(self, node: ast.expr, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise ValueError(f"a formula may nest at most {MAX_DEPTH} operations")

        def apply(function: str | Special, *operands: ast.expr) -> Call:
            return call(function, *[self._node(one, depth + 1) for one in operands])

        match node:
            case ast.Name(id=name):
                return self._atom(self._atoms[int(name[1:])])
            case ast.BinOp(left=left, op=operator, right=right):
                return apply(_OPERATORS[type(operator)], left, right)
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self._node(operand, depth + 1)
            case ast.UnaryOp(op=unary, operand=operand):
                return apply(_OPERATORS[type(unary)], operand)
            case ast.BoolOp(op=logic, values=operands):
                return apply(_OPERATORS[type(logic)], *operands)
            case ast.IfExp(test=test, body=yes, orelse=no):
                return apply("where", test, yes, no)
            case ast.Compare(left=left, ops=tests, comparators=others):
                return apply(" ".join(_OPERATORS[type(test)] for test in tests), left, *others)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                found = apply(
                    self._function(self._atoms[int(name[1:])], len(arguments)), *arguments
                )
                return self._noise(*found.operands) if found.function == "noise" else found
            case ast.Tuple():
                raise ValueError(
                    f"{quote(self.text)} has a comma outside a function's arguments. "
                    "Write decimals with a point"
                )
        raise ValueError(f"cannot read the formula {quote(self.text)}. Write every operator")

    def _atom(self, atom: Atom) -> Node:
        if isinstance(atom, float):
            return Constant(atom)
        known, more = list(dict.fromkeys([*self._variables, *self._constants])), self._more
        if isinstance(atom, Unit):
            if atom.name in (*known, *more.later, *more.definitions):
                self.doubts.append(f"{atom.name} after a value is the unit, not the setup's own")
            return self._unit(atom.name, is_surely_one=True)
        atom = "pi" if atom == "π" else atom
        if atom in self._shared:
            return self._shared[atom]
        name = match(atom, known)
        is_new = bool(more.units or more.definitions or more.tables)
        if name != atom and (name is None or is_new or name in self._atoms):
            meant = [one for one in more.later if atom in (one, *SYNONYMS.get(one, ()))]
            name = meant[0] if meant and (name is None or atom == meant[0]) else name
            if name != atom and more.units and (spelt_constant(atom) or spelt_unit(atom)):
                return self._unit(atom)
        if name is None and atom == "e":
            if "density" in self._variables and not re.search(r"\be ?(\^|\*\*)", self.text):
                self.doubts.append("e is 2.718..., not an energy")
            return self._atom(math.e)
        if name is None or (atom, name) == ("T", "t"):  # that would be a temperature
            is_unit = atom != "T" and (spelt_constant(atom) or spelt_unit(atom))
            valid = dict.fromkeys([*known, *more.definitions, *more.later])
            raise ValueError(unknown("name", atom, valid) + f" {NO_UNITS}." * bool(is_unit))
        self._question(atom, name)
        self.names.add(name)
        if name in self._variables or name not in known:
            return Variable(name)
        return Constant(self._constants[name], name, more.measures.get(name))

    def _unit(self, atom: str, is_surely_one: bool = False) -> Constant:
        """Or a physical constant."""
        units = self._more.units
        if (name := spelt_constant(atom)) and not is_surely_one:
            size, dimension = units.constant(name)
            measure = Measure(dimension, has_constant=True)
        elif atom == "T" and not is_surely_one and "density" in self._variables:
            raise ValueError("T could be two things. Write temperature or tesla")
        else:
            size, dimension = units.unit(str(spelt_unit(atom)))
            measure = Measure(dimension, has_unit=True)
        self.names.add(f"[{atom}]")
        return Constant(size, atom, measure)

    def _question(self, atom: str, name: str) -> None:
        """In physics R is not r, but released setups rely on names that match loosely."""
        if name in self._variables and name in list(self._constants):
            self.doubts.append(f"{name} is the field, not the parameter. Rename the parameter")
        if atom != name and atom not in SYNONYMS.get(name, ()):
            self.doubts.append(f"{atom} is not defined, and is read as {name}")
        if (other := self._spellings.setdefault((name, squash(atom)), atom)) != atom:
            loose = other if atom == name else atom
            self.clash = (
                f"{loose} is not defined, and {quote(self.text)} has both {other} and {atom}. "
                f"Define {loose} under parameters, or write {name} for both"
            )

    def _function(self, atom: Atom, count: int) -> str | Special:
        if atom in self._tables:
            self.names.add(name := str(atom))
            if count != len((table := self._tables[name]).inputs):
                raise ValueError(f"{name}() takes {len(table.inputs)} argument(s), not {count}")
            return table
        if atom in self._shared:
            raise ValueError(f"{atom} is a definition, which takes no arguments")
        name = match(atom, FUNCTIONS) or ""
        if isinstance(atom, float) or (not name and atom in (*self._variables, "pi")):
            raise ValueError(f"an operator is missing between {atom} and '('")
        if not name:
            raise ValueError(unknown("function", atom, [*FUNCTIONS, *self._more.tables]))
        least, most = FUNCTIONS[name].least, FUNCTIONS[name].most
        if not least <= count <= most:
            wanted = f"{least}" if least == most else f"{least} to {most}"
            has_comma = count > most and re.search(r"[0-9],[0-9]", self.text)
            hint = ". Write decimals with a point" if has_comma else ""
            raise ValueError(f"{name}() takes {wanted} argument(s), not {count}{hint}")
        return name

    def _noise(self, seed: Node | None = None) -> Node:
        if not self._variables:
            raise ValueError("noise() needs coordinates, so it can only stand in a field")
        self._noises += 1
        stream = zlib.crc32(f"{self._salt} {self._noises}".encode())
        keys = (
            Constant(stream),
            seed or Constant(0.0),
            *map(Variable, self._more.noise_keys or self._variables),
        )
        return Call("noise", keys)
