"""Formulas: arithmetic as data, evaluated on NumPy arrays.

The text is cut into numbers, names and operators, so nothing else gets as far as the parser. The
tree is then walked by this module; Python never executes it, and every number is a float64.
"""

import ast
import functools
import math
import re
import zlib
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from hydro.config.names import SYNONYMS, match, quote, squash, unknown

MAX_LENGTH = 10_000
MAX_DEPTH = 200

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-")
    | dict.fromkeys("\u200b\u2060\ufeff", "")
    | dict.fromkeys("×·⋅", "*")
    | {"≤": "<=", "≥": ">="}
)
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


def _special(name: str) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        import scipy.special  # slow to import, and seldom needed

        return getattr(scipy.special, name)(*arguments)

    return call


def _reciprocal(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda value: 1 / function(value)


_ONE_ARGUMENT: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("abs", "sign", "floor", "ceil", "sqrt", "cbrt")},
    **{name: getattr(np, name) for name in ("exp", "log", "log2", "log10")},
    **{
        spelling + name: getattr(np, numpy_prefix + name)
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
        for spelling, numpy_prefix in (("", ""), ("a", "arc"), ("arc", "arc"))
    },
    **{name: _special(name) for name in ("erf", "erfc", "j0", "j1")},
    **{name: getattr(np, name) for name in ("expm1", "log1p", "square", "fabs")},
    **{name: _reciprocal(f) for name, f in {"sec": np.cos, "csc": np.sin, "cot": np.tan}.items()},
    "sech": _reciprocal(np.cosh),
    "csch": _reciprocal(np.sinh),
    "coth": _reciprocal(np.tanh),
    "ln": np.log,
}
# Each function with its least and greatest number of arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int, int]] = {
    **{name: (function, 1, 1) for name, function in _ONE_ARGUMENT.items()},
    "where": (lambda test, yes, no: np.where(test != 0, yes, no), 3, 3),
    "min": (lambda *values: functools.reduce(np.minimum, values), 2, 99),
    "max": (lambda *values: functools.reduce(np.maximum, values), 2, 99),
    "hypot": (lambda *values: functools.reduce(np.hypot, values), 2, 3),
    "atan2": (np.arctan2, 2, 2),
    "arctan2": (np.arctan2, 2, 2),
    "mod": (np.mod, 2, 2),
    "fmod": (np.fmod, 2, 2),
    "pow": (np.power, 2, 2),
    "power": (np.power, 2, 2),
    "clip": (np.clip, 3, 3),
    "heaviside": (lambda value, at_zero=0.5: np.heaviside(value, at_zero), 1, 2),
    "noise": (lambda seed=0.0: seed, 0, 1),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}

Values = Mapping[str, Any]
Node = Callable[[Values], Any]


def plain_text(text: str) -> str:
    """Replace the spaces, dashes and signs of typeset text by their ASCII forms."""
    # A pasted power of ten loses its superscript. Mark it, so that it is not read as a difference.
    return re.sub(r"(?<![\w.])10\u2212(?=\d)", "10\u207b", text).translate(_TYPOGRAPHY)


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


class Formula:
    """A checked formula of `variables`, in which `constants` have their values already.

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
        """The constants and variables that it uses."""
        self._constants, self._variables, self._salt = constants, tuple(variables), salt
        self.doubts: list[str] = []
        """What it reads in a way that may not be meant."""
        self.clash: str | None = None
        """Why it is surely not meant: it has two spellings of one name."""
        self._spellings: dict[tuple[str, str], str] = {}
        self._noises = 0
        tree, self._atoms = _parse(self.text)
        self._root = self._compile(tree, 0)

    @property
    def is_constant(self) -> bool:
        """Whether the value is the same everywhere and always."""
        return not (self._noises or self.names & set(self._variables))

    def __call__(self, values: Values | None = None) -> np.ndarray:
        """The value. Overflow and undefined results give inf and NaN, for the caller to judge."""
        with np.errstate(all="ignore"):
            return self._root(values or {})

    def _compile(self, node: ast.expr, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise ValueError(f"a formula may nest at most {MAX_DEPTH} operations")

        def apply(function: Callable[..., Any], *operands: ast.expr) -> Node:
            parts = [self._compile(operand, depth + 1) for operand in operands]
            return lambda values: np.asarray(function(*[part(values) for part in parts]), float)

        match node:
            case ast.Name(id=name):
                return self._atom(self._atoms[int(name[1:])])
            case ast.BinOp(left=left, op=operator, right=right):
                return apply(_OPERATORS[type(operator)], left, right)
            case ast.UnaryOp(op=unary, operand=operand):
                return apply(_OPERATORS[type(unary)], operand)
            case ast.BoolOp(op=logic, values=operands):
                return apply(lambda *v: functools.reduce(_OPERATORS[type(logic)], v), *operands)
            case ast.IfExp(test=test, body=yes, orelse=no):
                return apply(FUNCTIONS["where"][0], test, yes, no)
            case ast.Compare(left=left, ops=tests, comparators=others):
                return apply(functools.partial(_chain, tests), left, *others)
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                function = self._function(self._atoms[int(name[1:])], len(arguments))
                call = apply(FUNCTIONS[function][0], *arguments)
                return self._noise(call) if function == "noise" else call
            case ast.Tuple():
                raise ValueError(
                    f"{quote(self.text)} has a comma outside a function's arguments. "
                    "Write decimals with a point"
                )
        raise ValueError(f"cannot read the formula {quote(self.text)}. Write every operator")

    def _atom(self, atom: str | float) -> Node:
        if isinstance(atom, float):
            return lambda values: np.asarray(atom)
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
        if name in self._variables:
            return lambda values: np.asarray(values[name], float)
        constant = np.asarray(self._constants[name], float)
        return lambda values: constant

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
        _, least, most = FUNCTIONS[name]
        if not least <= count <= most:
            wanted = f"{least}" if least == most else f"{least} to {most}"
            has_comma = count > most and re.search(r"[0-9],[0-9]", self.text)
            hint = ". Write decimals with a point" if has_comma else ""
            raise ValueError(f"{name}() takes {wanted} argument(s), not {count}{hint}")
        return name

    def _noise(self, seed: Node) -> Node:
        if not self._variables:
            raise ValueError("noise() needs coordinates, so it can only stand in a field")
        self._noises += 1
        stream = zlib.crc32(f"{self._salt} {self._noises}".encode())
        return lambda values: _uniform(stream, seed(values), *(values[v] for v in self._variables))


def _chain(tests: list[ast.cmpop], *operands: Any) -> Any:
    """`a < b < c` as `a < b and b < c`."""
    links = (_OPERATORS[type(test)](*operands[n : n + 2]) for n, test in enumerate(tests))
    return functools.reduce(np.logical_and, links)


def _uniform(*keys: Any) -> np.ndarray:
    """Numbers uniform in [−1, 1) that are a hash of their keys, so no order of calls matters.

    The mixing function is that of SplitMix64 (Steele, Lea and Flood 2014).
    """
    bits = np.asarray(0, np.uint64)
    for key in keys:
        bits = bits + np.asarray(np.add(key, 0.0)).view(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray((bits >> np.uint64(11)) * 2.0**-52 - 1)
