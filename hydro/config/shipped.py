"""The setups that come with the package."""

from pathlib import Path

import yaml


def shipped_setups() -> dict[str, Path]:
    """Each shipped setup's file, by name. A wheel holds them inside the package."""
    package = Path(__file__).parents[1]
    folder = package / "setups" if (package / "setups").is_dir() else package.parent / "setups"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def description_of(path: Path) -> str:
    """The one line that says what a shipped setup is."""
    return str(yaml.load(path.read_text("utf-8"), yaml.BaseLoader)["description"])
