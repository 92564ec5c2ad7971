"""Keep two processes from one job, on file systems where `flock` works, fails or lies.

Some Lustre and NFS mounts refuse `flock`, and others honour it within one machine only. So the
holder of a folder also keeps a claim there: a file of its own, whose content it changes every few
seconds. Each process writes its claim before it reads the others', so two cannot both go on.
"""

import contextlib
import json
import logging
import os
import secrets
import socket
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

BEAT_SECONDS = 3.0
SILENCE_SECONDS = 30.0
"""A claim from another machine is dead if it does not change in this time."""

_LONG_DEAD_SECONDS = 900.0
"""A claim of this age is dead, even if the machines' clocks differ."""


class HeldError(Exception):
    """Another process holds the lock."""


def _is_granted(descriptor: int) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # any other error means that this file system has no such locks
        return not isinstance(error, BlockingIOError)
    return True


@contextlib.contextmanager
def system_lock(path: Path, patience: float = 0.0) -> Iterator[bool]:
    """Take `flock` where there is one. Gives False if it is still held after so many seconds."""
    descriptor, deadline = os.open(path, os.O_RDWR | os.O_CREAT, 0o666), time.monotonic() + patience
    try:
        while not (granted := _is_granted(descriptor)) and time.monotonic() < deadline:
            time.sleep(0.05)
        yield granted
    finally:
        os.close(descriptor)


def _claims(lock: Path) -> list[Path]:
    return list(lock.parent.glob(f"{lock.name}.*"))


def _identity(process: int) -> list[object]:
    """What tells a process from those on other machines, in other containers, and before it."""
    namespace = ""
    with contextlib.suppress(OSError):
        namespace = os.readlink("/proc/self/ns/pid")
    with contextlib.suppress(psutil.Error):
        booted = psutil.boot_time()  # it moves with the clock, and with it the process' start
        if (found := psutil.Process(process)).status() != psutil.STATUS_ZOMBIE:
            age = round(found.create_time() - booted, 2)
            return [socket.gethostname() + namespace, process, age]
    return [socket.gethostname() + namespace, process, None]


def _is_live(claim: Path) -> bool | None:
    """None if only watching can tell."""
    try:
        content, age = claim.read_bytes(), time.time() - claim.stat().st_mtime
    except FileNotFoundError:
        return False
    with contextlib.suppress(ValueError, TypeError):
        _, inode, identity = json.loads(content)
        if (present := _identity(identity[1]))[0] == identity[0]:
            return present == identity and inode == claim.stat().st_ino  # or else it is a copy
    return None if age < _LONG_DEAD_SECONDS else False


def _any_is_live(claims: list[Path]) -> bool:
    verdicts = {claim: _is_live(claim) for claim in claims}
    if any(verdicts.values()):
        return True

    def beats() -> dict[Path, bytes]:
        found = {}
        for claim in (claim for claim, verdict in verdicts.items() if verdict is None):
            with contextlib.suppress(FileNotFoundError):
                found[claim] = claim.read_bytes()
        return found

    if first := beats():
        message = "Another machine has used %s. Watching up to %g s for a sign of life."
        logging.getLogger("hydro").info(message, claims[0].parent, SILENCE_SECONDS)
    deadline = time.monotonic() + SILENCE_SECONDS
    while (now := beats()) and time.monotonic() < deadline:
        if not now.items() <= first.items():
            return True
        time.sleep(BEAT_SECONDS / 10)
    return False


def is_claimed(lock: Path) -> bool:
    """Whether a live process holds this lock. It changes no file."""
    return _any_is_live(_claims(lock))


@contextlib.contextmanager
def _claiming(claim: Path) -> Iterator[None]:
    claim.touch()
    holder, ended = [claim.stat().st_ino, _identity(os.getpid())], threading.Event()

    def write(beat: int) -> None:
        # In place, so that it needs no room on a full disk. Closing makes NFS send it.
        with claim.open("r+") as file:
            file.write(json.dumps([beat, *holder]))

    def keep_beating() -> None:
        beat = 0
        while not ended.wait(BEAT_SECONDS):
            with contextlib.suppress(OSError):
                write(beat := beat + 1)

    try:
        write(0)
        threading.Thread(target=keep_beating, daemon=True).start()
        yield
    finally:
        ended.set()
        with contextlib.suppress(OSError):
            claim.unlink()


@contextlib.contextmanager
def holding(lock: Path) -> Iterator[None]:
    """Keep others out, until the block or the process ends. Raises HeldError or OSError."""
    own = lock.with_name(f"{lock.name}.{secrets.token_hex(8)}")
    with system_lock(lock) as granted:
        if not granted:
            raise HeldError
        with _claiming(own):
            others = [claim for claim in _claims(lock) if claim != own]
            if _any_is_live(others):
                raise HeldError
            for claim in others:
                claim.unlink(missing_ok=True)
            yield
