"""Gather what is wrong with the parts of a setup, so that all of it is reported together."""

from collections.abc import Callable
from typing import Any

Key = tuple[str | int, ...]
"""The way to a value, from the top of the setup or from the value being checked."""

Complaints = list[tuple[Key, str]]


class _SeveralError(ValueError):
    def __init__(self, complaints: Complaints) -> None:
        super().__init__(complaints)
        self.complaints = complaints


def raise_any(complaints: Complaints) -> None:
    """Hand several problems to `attempt` at once."""
    if complaints:
        raise _SeveralError(complaints)


def attempt(complaints: Complaints, key: Key, read: Callable[..., Any], *arguments: Any) -> Any:
    """`read(*arguments)`, or None with its problems added to the complaints."""
    try:
        return read(*arguments)
    except _SeveralError as error:
        complaints += [((*key, *below), message) for below, message in error.complaints]
    except ValueError as error:
        complaints.append((key, str(error)))
    return None
