"""Match names as people type them: any letter case, with `-`, `_`, a space or nothing between."""

import difflib
import re
from collections.abc import Iterable

SYNONYMS: dict[str, tuple[str, ...]] = {
    "wall": ("reflecting", "reflective", "reflect", "solid"),
    "outflow": ("transmissive", "zero_gradient", "open"),
    "constant": ("pcm", "donor_cell", "first_order", "piecewise_constant"),
    "muscl": ("plm", "linear", "piecewise_linear"),
    "ppm": ("parabolic", "piecewise_parabolic"),
    "weno5": ("weno", "weno_z", "weno5_z"),
    "mc": ("monotonized_central", "monotonised_central"),
    "rusanov": ("llf", "local_lax_friedrichs"),
    "lax_friedrichs": ("lf",),
    "godunov": ("exact",),
    "hlle": ("hll",),
    "hancock": ("muscl_hancock",),
    "rk2": ("ssp_rk2", "heun"),
    "rk3": ("ssp_rk3",),
    "euler": ("hydro", "hd", "gas"),
    "von_neumann_richtmyer": ("von_neumann", "vnr", "quadratic"),
    "lagrangian": ("lagrange",),
    "mach": ("mach_number",),
    "centred": ("centered", "central", "ftcs"),
    "density": ("rho",),
    "min": ("minimum",),
    "max": ("maximum",),
    "characteristic": ("characteristics",),
}


def squash(name: object) -> str:
    """The form in which two spellings of one name are equal."""
    return re.sub(r"[-_\s]", "", str(name)).casefold()


def match(name: object, valid: Iterable[str]) -> str | None:
    """The valid name that this is a spelling or a synonym of, if there is one."""
    choices = list(valid)
    if name in choices:
        return str(name)
    typed = squash(name)
    found = [one for one in choices if squash(one) == typed] or [
        one for one in choices if typed in map(squash, SYNONYMS.get(one, ()))
    ]
    return found[0] if len(found) == 1 else None


def unknown(what: str, name: object, valid: Iterable[str]) -> str:
    """The message for a name that is not valid, with the nearest one that is."""
    choices = list(valid)
    spellings = {squash(s): one for one in choices for s in (*SYNONYMS.get(one, ()), one)}
    likeness = {s: difflib.SequenceMatcher(None, s, squash(name)[:100]).ratio() for s in spellings}
    nearest = max(likeness, key=likeness.__getitem__, default="")
    hint = f" Did you mean '{spellings[nearest]}'?" if likeness.get(nearest, 0) >= 0.6 else ""
    listed = f" Valid: {', '.join(choices)}." if 0 < len(choices) <= 40 else ""
    return f"unknown {what} {quote(name)}.{hint}{listed}"


def quote(text: object) -> str:
    """User text as it stands in a message: short, and with control characters escaped."""
    whole = str(text)
    return repr(whole if len(whole) <= 60 else whole[:57] + "...")


def printable(text: str) -> str:
    """Text with no control characters but line ends, fit for a terminal, a title or XML."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)
