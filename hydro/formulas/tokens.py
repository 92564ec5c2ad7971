"""From the text of a formula to Python's tree of it.

The text is cut into numbers, names and operators, so nothing else gets as far as Python's parser.
"""

import ast
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from hydro.formulas.expression import MAX_DEPTH
from hydro.formulas.units import spelt_unit
from hydro.names import quote

MAX_LENGTH = 10_000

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
NO_UNITS = "To use units, set units: cgs or si"


class Unit(NamedTuple):
    """A name that stands where only a unit can."""

    name: str


Atom = str | float | Unit


class _Token(NamedTuple):
    word: str
    """An operator, or _ for an atom."""
    atom: Atom | None = None
    is_tight: bool = False
    """Whether no space stands before it."""


def _tokens(text: str) -> Iterator[_Token]:
    position, last = 0, ""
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
        is_choice = word.lower() in ("if", "else") and last in ("_", ")")
        atom: Atom | None = word
        if token["operator"] or word.lower() in KEYWORDS or is_choice:
            atom = None
        elif token["module"] and word == "e":
            atom = math.e
        elif token["number"]:
            atom = float(word.lower().replace("d", "e"))
        last = "_" if atom is not None else "**" if word == "^" else word.lower()
        yield _Token(last, atom, not token.group()[0].isspace())


def _is_unit(tokens: list[_Token], n: int) -> bool:
    atom, after = (tokens[n].atom if n < len(tokens) else None), tokens[n + 1 : n + 2]
    return isinstance(atom, str) and bool(spelt_unit(atom)) and [t.word for t in after] != ["("]


def _unit_from(tokens: list[_Token], n: int) -> tuple[list[_Token], int]:
    """The whole unit that starts here, such as erg cm^3/s, and the place after it."""
    found, words = list[_Token](), "".join("^" if t.word == "**" else t.word[0] for t in tokens)
    while True:
        power = re.match(r"(\^[-+]?(_|\([-+]?_(/_)?\)))?", words[n + 1 :])
        end = n + 1 + (power.end() if power else 0)
        found += [_Token("_", Unit(str(tokens[n].atom))), *tokens[n + 1 : end]]
        is_joined = words[end : end + 1] in ("*", "/") and tokens[end].is_tight
        n = end + is_joined
        if not _is_unit(tokens, n) or (is_joined and tokens[n].atom in ("G", "T")):
            return found, end
        found.append(tokens[end] if is_joined else _Token("*"))


def _with_units(tokens: list[_Token]) -> list[_Token]:
    """A unit after a value multiplies it. With a number it binds first, so x / 3 pc is a ratio."""
    found, n = list[_Token](), 0
    while n < len(tokens):
        if not (found and found[-1].word in ("_", ")") and _is_unit(tokens, n)):
            found.append(tokens[n])
            n += 1
            continue
        unit, n = _unit_from(tokens, n)
        before = [token.word for token in found[-3:-1]]
        is_exponent = before[-1:] == ["**"] or before in (["**", "-"], ["**", "+"])
        if isinstance(found[-1].atom, float) and not is_exponent:
            found[-1:] = [_Token("("), found[-1], _Token("*"), *unit, _Token(")")]
        else:
            found += [_Token("*"), _Token("("), *unit, _Token(")")]
    return found


def parse(text: str, has_units: bool) -> tuple[ast.expr, list[Atom]]:
    """The tree, with each name and number replaced by `_N`, its place in the list returned.

    So `lambda` is a fine name, and `0100` a hundred. Raises ValueError.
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
    tokens = list(_tokens(text))
    if (joined := _with_units(tokens)) != tokens and not has_units:
        raise ValueError(f"cannot read the formula {quote(text)}. Write every operator. {NO_UNITS}")
    atoms = [token.atom for token in joined if token.atom is not None]
    numbers = iter(range(len(atoms)))
    words = [f"_{next(numbers)}" if token.word == "_" else token.word for token in joined]
    try:
        return ast.parse(" ".join(words), mode="eval").body, atoms
    except (SyntaxError, RecursionError, MemoryError):
        if words.count("(") != words.count(")"):
            raise ValueError(f"the parentheses in {quote(text)} do not pair up") from None
        if words.count("if") != words.count("else"):
            raise ValueError(f"in {quote(text)}, write a choice as `yes if test else no`") from None
        raise ValueError(
            f"cannot read the formula {quote(text)}. Write every operator, as in 2*pi*x"
            f"{' or 0.1 * c' * has_units}, "
            f"and nest at most {MAX_DEPTH} deep"
        ) from None
