"""From the text of a formula to its tree.

The text is cut into numbers, names and operators, so nothing else gets as far as the parser. The
tree is then walked by this module; Python never executes it.
"""

import ast
import math
import re
import zlib
from collections.abc import Collection, Mapping
from typing import Any

from hydro.formulas.expression import Call, Constant, Formula, Node, Variable
from hydro.formulas.functions import FUNCTIONS
from hydro.names import SYNONYMS, match, quote, squash, unknown
from hydro.text import plain_text

MAX_LENGTH = 10_000
MAX_DEPTH = 200

# Only groups of three, since in Fortran 1.4_8 is 1.4.
_DIGITS = r"[0-9]+(?:_[0-9]{3}(?![0-9]))*"
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>(?:{_DIGITS}\.?(?:{_DIGITS})?|\.{_DIGITS})(?:[eEdD][-+]?[0-9]+)?)"
    r"|(?P<module>(?:np|numpy|math)\.)?(?P<name>[^\W\d]\w*)"
    r"|(?P<operator>\*\*|[<>=!]=|[-+*/%^<>(),]))"
)
_HINTS = {
    "=": "; compare with ==",
    "&": "; write 'and'",
    "|": "; write 'or'",
    "\u207b": "; write a power of ten as 1e-3",
    **dict.fromkeys("!~", "; write 'not'"),
    **dict.fromkeys("?:", "; write where(test, yes, no)"),
    **dict.fromkeys("[]{}", "; use round brackets"),
    ".": "; write a function by its name alone, and noise() for random numbers",
}
NAME = re.compile(r"[^\W\d]\w*")
KEYWORDS = ("and", "or", "not")
_OPERATORS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Mod: "mod", ast.Pow: "pow"},
    **{ast.USub: "negative", ast.Not: "not", ast.And: "and", ast.Or: "or"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
}


def _parse(text: str) -> tuple[ast.expr, list[Any]]:
    """The tree, with each name and number replaced by `_N`, its place in the list returned.

    So `lambda` is a fine name, and `0100` a hundred.
    """
    if len(text) > MAX_LENGTH:
        raise ValueError(f"a formula may have at most {MAX_LENGTH} characters")
    if re.fullmatch(r"[-+]?[0-9.]+,[0-9]+([eEdD][-+]?[0-9]+)?", text):
        mend = text.replace(".", "").replace(",", ".")
        raise ValueError(
            f"{quote(text)} has a comma. Write a decimal point ({mend}), and no thousands separator"
        )
    if ", " in text and (tight := re.search(r"(?<![\w.])[0-9]+,[0-9]+(?![\w.])", text)):
        raise ValueError(f"{tight[0]} may have a decimal comma. Write a point, or add a space")
    atoms: list[Any] = []
    words: list[str] = []
    position = 0
    while position < len(text):
        token = _TOKEN.match(text, position)
        if token is None:
            symbol = text[position:].lstrip()[0]
            raise ValueError(f"{symbol!r} cannot stand in a formula{_HINTS.get(symbol, '')}")
        position, word = token.end(), token["name"] or token.group().strip()
        if token["number"] and text[position : position + 1] == "_":
            raise ValueError(f"in {quote(text)}, _ may only stand before three digits, as in 1_000")
        if token["module"] and word in ("min", "max"):
            raise ValueError(f"NumPy's {word} is over an array. For each cell, write {word}(a, b)")
        # After a value no name can stand, so parameters may be called `if` and `else`.
        is_choice = word.lower() in ("if", "else") and words and words[-1][0] in "_)"
        if token["operator"] or word.lower() in KEYWORDS or is_choice:
            words.append("**" if word == "^" else word.lower())
        elif token["module"] and word == "e":
            words.append(f"_{len(atoms)}")
            atoms.append(math.e)
        else:
            words.append(f"_{len(atoms)}")
            atoms.append(word if token["name"] else float(word.lower().replace("d", "e")))
    try:
        return ast.parse(" ".join(words), mode="eval").body, atoms
    except (SyntaxError, RecursionError, MemoryError):
        if words.count("(") != words.count(")"):
            raise ValueError(f"the parentheses in {quote(text)} do not pair up") from None
        if words.count("if") != words.count("else"):
            raise ValueError(f"in {quote(text)}, write a choice as `yes if test else no`") from None
        raise ValueError(
            f"cannot read the formula {quote(text)}. Write every operator, as in 2*pi*x, "
            f"and nest at most {MAX_DEPTH} deep"
        ) from None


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
    ) -> None:
        self.text = " ".join(plain_text(text).split())
        self.names: set[str] = set()
        self._constants, self._variables, self._salt = constants, tuple(variables), salt
        self.doubts: list[str] = []
        """What it reads in a way that may not be meant."""
        self.clash: str | None = None
        """Why it is surely not meant: it has two spellings of one name."""
        self._spellings: dict[tuple[str, str], str] = {}
        self._noises = 0
        tree, self._atoms = _parse(self.text)
        root = self._node(tree, 0)
        is_constant = not (self._noises or self.names & set(self._variables))
        self.formula = Formula(self.text, root, frozenset(self.names), is_constant)

    def _node(self, node: ast.expr, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise ValueError(f"a formula may nest at most {MAX_DEPTH} operations")

        def apply(function: str, *operands: ast.expr) -> Call:
            return Call(function, tuple([self._node(one, depth + 1) for one in operands]))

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
                call = apply(self._function(self._atoms[int(name[1:])], len(arguments)), *arguments)
                return self._noise(*call.operands) if call.function == "noise" else call
            case ast.Tuple():
                raise ValueError(
                    f"{quote(self.text)} has a comma outside a function's arguments. "
                    "Write decimals with a point"
                )
        raise ValueError(f"cannot read the formula {quote(self.text)}. Write every operator")

    def _atom(self, atom: str | float) -> Node:
        if isinstance(atom, float):
            return Constant(atom)
        known = list(dict.fromkeys([*self._variables, *self._constants]))
        atom = "pi" if atom == "π" else atom
        name = match(atom, known)
        if name is None and atom == "e":
            if "density" in self._variables and not re.search(r"\be ?(\^|\*\*)", self.text):
                self.doubts.append("e is 2.718..., not an energy")
            return self._atom(math.e)
        if name is None or (atom, name) == ("T", "t"):  # that would be a temperature
            raise ValueError(unknown("name", atom, known))
        self._question(atom, name)
        self.names.add(name)
        return Variable(name) if name in self._variables else Constant(self._constants[name], name)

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

    def _function(self, atom: str | float, count: int) -> str:
        name = match(atom, FUNCTIONS)
        if isinstance(atom, float) or (name is None and atom in (*self._variables, "pi")):
            raise ValueError(f"an operator is missing between {atom} and '('")
        if name is None:
            raise ValueError(unknown("function", atom, FUNCTIONS))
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
        keys = Constant(stream), seed or Constant(0.0), *map(Variable, self._variables)
        return Call("noise", keys)
