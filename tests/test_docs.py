"""Every setup, command and program in the README and the manual works as written."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW = ("tools-2", "tools-4", "analysis-0", "tutorial-2", "tutorial-3", "running-2", "gravity-0")
BLOCKS = [
    pytest.param(
        language,
        text,
        id=f"{page.stem}-{number}",
        marks=[pytest.mark.full] * ("laser_shell" in text or f"{page.stem}-{number}" in SLOW),
    )
    for page in PAGES
    for number, (language, text) in enumerate(
        re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text())
    )
]


def execute(*command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(("language", "text"), BLOCKS)
def test_block(language, text):
    assert language in ("yaml", "sh", "python")
    if language == "yaml":
        Path("block.yaml").write_text(text)
        assert "Results" in cli("run", "block.yaml", "--max-steps", 20, "--no-plot").out
    elif language == "python":
        execute(sys.executable, "-c", text)
    else:
        Path("scripts").symlink_to(ROOT / "scripts")
        text = text.replace("scripts/test", "scripts/test --version")  # or it would run itself
        # Plain commands run in this process, which saves seconds of imports for each.
        for number, part in enumerate(re.split(r"(?m)^hydro ([^>|$*\n]*)\n", text)):
            if number % 2:
                cli(*shlex.split(part, comments=True))
            elif part:
                execute("sh", "-ec", part)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if heading:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert heading in [name.replace(" ", "-") for name in headings]


def test_the_table_of_keys_is_the_schemas():
    assert cli("schema", "--table").out in (ROOT / "docs/setups.md").read_text()


def test_the_table_of_pairs_is_the_codes():
    assert cli("schema", "--pairs").out in (ROOT / "docs/compatibility.md").read_text()


def test_the_site_builds_with_sound_links(tmp_path):
    execute("mkdocs", "build", "-f", ROOT / "mkdocs.yml", "-d", site := tmp_path / "site")
    assert "<mfrac>" in (site / "eulerian.html").read_text()
    assert "waves along the longest side" in (site / "reference.html").read_text()
    assert "gresho" in (site / "search/search_index.json").read_text().lower()
