"""Paths as a user gives them."""

import os
from pathlib import Path

Place = str | os.PathLike[str]


def user_path(place: Place) -> Path:
    """With ~ expanded. Unlike `Path.expanduser`, it lets a file be named ~draft."""
    return Path(os.path.expanduser(place))
