"""The setups that come with the package."""

from pathlib import Path

import yaml

SHIPPED_TABLES = {
    "solar_cooling": {
        **{"input": 1, "output": 2, "log10": ["input", "output"]},
        **{"input_unit": "K", "output_unit": "erg*cm^3/s"},
    }
}
"""The keys of each, but for its file."""


def shipped_folder() -> Path:
    """That of the setups and tables. A wheel holds it inside the package."""
    package = Path(__file__).parents[1]
    return package / "setups" if (package / "setups").is_dir() else package.parent / "setups"


def shipped_setups() -> dict[str, Path]:
    """Each shipped setup's file, by name."""
    return {path.stem: path for path in sorted(shipped_folder().glob("*.yaml"))}


def description_of(path: Path) -> str:
    """The one line that says what a shipped setup is."""
    return str(yaml.load(path.read_text("utf-8"), yaml.BaseLoader)["description"])
