"""Where each key of a setup came from, so that a problem is told with its file, line and key."""

import logging
from dataclasses import dataclass, field, replace

from hydro.errors import SetupError
from hydro.names import SYNONYMS, printable, squash
from hydro.problem.complaints import Key

OVERRIDE = "override"
FOLLOWS = "uses a faulty parameter or definition"
"""A problem that only follows from another, and is left out if any other is found."""

_MOST_SHOWN = 50
_MEANT = {squash(synonym): squash(name) for name in SYNONYMS for synonym in SYNONYMS[name]}


def _canonical(key: Key) -> Key:
    return tuple(_MEANT.get(squash(part), squash(part)) for part in key)


@dataclass
class Problems:
    """Where each key of a setup came from, and the problems found so far."""

    source: str = "setup"
    found: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_quiet: bool = False
    """Whether the setup is only a guess at what was meant, so that its warnings are not told."""
    _places: dict[Key, str] = field(default_factory=dict)

    def fresh(self) -> "Problems":
        """The same places, with nothing found yet."""
        return replace(self, found=[])

    def note_line(self, key: Key, line: int) -> None:
        """Record that a key stands on this line of the file."""
        self._places[_canonical(key)] = f"{self.source}, line {line}"

    def note_override(self, key: Key) -> None:
        """Record that an override gave this key, and all below it."""
        top = _canonical(key)
        self._places = {k: place for k, place in self._places.items() if k[: len(top)] != top}
        self._places[top] = OVERRIDE

    def place(self, key: Key) -> str:
        """Where a key, or else the nearest key above it, was given."""
        known = (self._places.get(_canonical(key[:n])) for n in range(len(key), 0, -1))
        return next(filter(None, known), self.source)

    def add(self, key: Key, message: str, line: int | None = None) -> None:
        """Record a problem."""
        place = self.place(key) if line is None else f"{self.source}, line {line}"
        dotted = ".".join(str(part)[:60] for part in key)
        text = printable(": ".join(filter(None, [place, dotted, message]))).replace("\n", " ")
        if text not in self.found:
            self.found.append(text)

    def warn(self, message: str) -> None:
        """Tell the user once of something that is allowed, but may not be meant."""
        if (text := printable(f"Warning: {message}.")) not in self.warnings and not self.is_quiet:
            self.warnings.append(text)
            logging.getLogger("hydro").warning(text)

    def error(self) -> SetupError:
        """One error that lists them all."""
        found = [text for text in self.found if not text.endswith(FOLLOWS)] or self.found
        more = len(found) - _MOST_SHOWN
        return SetupError("\n".join(found[:_MOST_SHOWN] + [f"and {more} more"] * (more > 0)))

    def check(self) -> None:
        """Raise if anything was found."""
        if self.found:
            raise self.error()
