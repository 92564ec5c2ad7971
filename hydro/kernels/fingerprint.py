"""Identify a function by its code and all that the code refers to, wherever that is defined."""

import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

_LIBRARIES = {"llvmlite", "numba", "numpy", *sys.stdlib_module_names}
"""Their functions go by name, since the cache is kept apart for each version of them."""

_first_seen: WeakKeyDictionary[FunctionType, str] = WeakKeyDictionary()


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _globals_of(function: FunctionType) -> dict[str, Any]:
    """The globals that a function may read, and those of the modules through which it reaches."""
    names = sorted({name for code in _nested(function.__code__) for name in code.co_names})
    found: dict[str, Any] = {}
    scopes, visited = [("", function.__globals__)], set()
    while scopes:
        prefix, scope = scopes.pop()
        for name in filter(scope.__contains__, names):
            value = found[prefix + name] = scope[name]
            is_ours = isinstance(value, ModuleType) and not _is_library(value.__name__)
            if is_ours and value not in visited:
                visited.add(value)
                scopes.append((f"{prefix}{name}.", vars(value)))
    return found


def _describe(value: Any, done: dict[FunctionType, str]) -> str:
    """Text that is the same in every process, and differs if the machine code could."""
    value = getattr(value, "py_func", value)  # a function that Numba has wrapped
    if isinstance(value, FunctionType) and not _is_library(value.__module__):
        return done.get(value) or _digest(value, done)
    if isinstance(value, CodeType):
        parts = value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_argcount
        return _describe(parts, done)
    if isinstance(value, dict):
        return _describe(list(value.items()), done)
    if isinstance(value, tuple | list):
        return f"({', '.join(_describe(part, done) for part in value)})"
    if isinstance(value, set | frozenset):
        return str(sorted(_describe(part, done) for part in value))
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.tolist()}"
    if value is None or isinstance(value, int | float | str | bytes | np.generic):
        return repr(value)
    return f"{type(value).__name__} {getattr(value, '__name__', '')}"


def _digest(function: FunctionType, done: dict[FunctionType, str]) -> str:
    name = done[function] = f"{function.__module__}.{function.__qualname__}"
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    parts = name, function.__code__, function.__defaults__, closure, _globals_of(function)
    done[function] = digest = hashlib.sha256(_describe(parts, done).encode()).hexdigest()
    if _first_seen.setdefault(function, digest) != digest:
        # Numba would inline the old code, and the cache would keep it under the new digest.
        raise RuntimeError(f"something that {name} uses has changed. Define {name} again")
    return digest


def fingerprint(function: Any) -> str:
    """A hash of a function's code, constants and closure, and of the functions that it calls."""
    return _describe(function, {})
