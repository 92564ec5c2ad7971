"""Keep compiled kernels between runs, safely.

A row kernel is one file of machine code, named by a hash of its instructions. The few loops that
Numba compiles go through Numba's cache. That does not notice an edit to an inlined function in
another file, mixes up the entries of processes that fill it together, and fails beside read-only
sources. So each loop gets its own folder, named by the `fingerprint` of its code. All entries there
are the same code, each written whole, so a lock only saves compiling it twice.
"""

import contextlib
import hashlib
import logging
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core.compiler_lock import global_compiler_lock
from platformdirs import user_cache_path

from hydro.errors import SetupError
from hydro.kernels.fingerprint import fingerprint
from hydro.locks import system_lock

CPU_NAME: str = numba.config.CPU_NAME or binding.get_host_cpu_name()
CPU_FEATURES: str = (
    binding.get_host_cpu_features().flatten()
    if numba.config.CPU_FEATURES is None
    else numba.config.CPU_FEATURES
)

_COMPILING = "Compiling kernels for this machine; later runs start at once."
_NO_CACHE = "Compiling kernels with no cache; set HYDRO_CACHE to a writable directory."

_PATIENCE = 15.0
"""The seconds to wait for another process that is compiling the same kernel."""

_log = logging.getLogger("hydro")
_loaded: dict[str, Any] = {}
_machine_code: dict[Callable[..., Any], Any] = {}
_seconds = 0.0


def running_seconds() -> float:
    """A clock that stands still while kernels are planned, compiled or loaded."""
    return time.perf_counter() - _seconds


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Stop `running_seconds` for a block of code."""
    global _seconds
    stopped_at = running_seconds()
    yield
    _seconds = time.perf_counter() - stopped_at


@cache
def _toolchain() -> str:
    """A hash of all that decides the machine code, but for the kernel's own functions."""
    versions = sys.version, numba.__version__, binding.llvm_version_info
    digest = hashlib.sha256(f"{versions} {CPU_NAME} {CPU_FEATURES}".encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _root() -> Path:
    root = Path(os.environ.get("HYDRO_CACHE") or user_cache_path("hydro")) / _toolchain()
    root.mkdir(parents=True, exist_ok=True)
    return root


def cached_bytes(name: str, build: Callable[[], bytes]) -> bytes:
    """What `build` returns, kept under a unique name. A checksum guards against running damage."""
    try:
        path = _root() / name
        with contextlib.suppress(FileNotFoundError):
            entry = path.read_bytes()
            if hashlib.sha256(entry[32:]).digest() == entry[:32]:
                return entry[32:]
        _log.info(_COMPILING)
        content = build()
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            Path(folder, name).write_bytes(hashlib.sha256(content).digest() + content)
            os.replace(Path(folder, name), path)
        return content
    except (OSError, RuntimeError):
        _log.info(_NO_CACHE)
        return build()


def _is_filled(folder: Path) -> bool:
    return any(folder.rglob("*.nbc"))


def _build_in(folder: Path, build: Callable[[bool], Any]) -> Any:
    if not _is_filled(folder):
        _log.info(_COMPILING)
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        folder.mkdir(exist_ok=True)
        return build(True)
    finally:
        numba.config.CACHE_DIR = previous


def _build(name: str, build: Callable[[bool], Any]) -> Any:
    try:
        folder = _root() / hashlib.sha256(name.encode()).hexdigest()[:16]
        lock = system_lock(folder.with_suffix(".lock"), _PATIENCE)
        with contextlib.nullcontext() if _is_filled(folder) else lock:
            try:
                return _build_in(folder, build)
            except numba.core.errors.NumbaError:
                raise
            except Exception:
                # Unpickling a damaged entry can raise nearly anything.
                shutil.rmtree(folder)
                return _build_in(folder, build)
    except (OSError, RuntimeError):
        _log.info(_NO_CACHE)
        return build(False)


def _cached(name: str, build: Callable[[bool], Any]) -> Any:
    """The kernel of this unique name. `build(cache)` compiles it with Numba's option so set."""
    if numba.config.DISABLE_JIT:
        raise SetupError(
            "NUMBA_DISABLE_JIT is set, which turns off Numba's compiler, but hydro's kernels exist "
            "only as compiled code. Unset it, or set it to 0"
        )
    with global_compiler_lock:
        if name not in _loaded:
            with compiling():
                _loaded[name] = _build(name, build)
        return _loaded[name]


def compiled(function: Callable[..., Any], signature: Any) -> Callable[..., Any]:
    """A Numba function that releases the GIL and allocates nothing, through the cache.

    Its arguments must be as the signature says. They are not checked, and arrays are not
    reference-counted, since on a small mesh that would take as long as the work.
    """

    def build(keep: bool) -> Any:
        options = {"cache": keep, "nogil": True, "error_model": "numpy", "_nrt": False}
        return numba.njit(signature, **options)(function)

    dispatcher = _cached(f"{fingerprint(function)} {signature}", build)
    (code,) = dispatcher.overloads.values()
    _machine_code[code.entry_point] = code
    return code.entry_point


def signature_of(*arguments: Any) -> Any:
    """The signature for `compiled` that takes these."""
    return tuple(map(numba.typeof, arguments))


def address_of_compiled(function: Callable[..., Any]) -> int:
    """That of a `compiled` function, for `call_compiled`."""
    code = _machine_code[function]
    return int(code.library.get_pointer_to_function(code.fndesc.llvm_func_name))
