"""Text as other programs write it: in any encoding, and with the signs of typesetting."""

import codecs
import logging
import re
from collections.abc import Mapping
from typing import Any

Json = Mapping[str, Any]
"""A record as a file holds it."""

_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-")
    | dict.fromkeys("\u200b\u2060\ufeff", "")
    | dict.fromkeys("×·⋅", "*")
    | {"≤": "<=", "≥": ">="}
)


def plain_text(text: str) -> str:
    """Replace the spaces, dashes and signs of typeset text by their ASCII forms."""
    # A pasted power of ten loses its superscript. Mark it, so that it is not read as a difference.
    return re.sub(r"(?<![\w.])10\u2212(?=\d)", "10\u207b", text).translate(_TYPOGRAPHY)


def decode(raw: bytes) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, marked or not; failing those, from Windows-1252."""
    for mark, encoding in (
        (codecs.BOM_UTF32_LE, "utf-32"),
        (codecs.BOM_UTF32_BE, "utf-32"),
        (codecs.BOM_UTF16_LE, "utf-16"),
        (codecs.BOM_UTF16_BE, "utf-16"),
    ):
        if raw.startswith(mark):
            return raw.decode(encoding, "replace")
    if raw.count(0) > len(raw) // 4:
        little = raw[1::2].count(0) > raw[::2].count(0)
        return raw.decode("utf-16-le" if little else "utf-16-be", "replace")
    lines = raw.removeprefix(codecs.BOM_UTF8).splitlines()
    return "\n".join(_decode_line(line, number) for number, line in enumerate(lines, 1))


def _decode_line(line: bytes, number: int) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:
        if not line.split(b"#")[0].isascii():
            message = "Line %d is not UTF-8, and is read as Windows-1252. Save the file as UTF-8."
            logging.getLogger("hydro").warning(message, number)
        return line.decode("cp1252", "replace")
