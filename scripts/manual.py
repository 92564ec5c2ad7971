"""Hooks for MkDocs: the README as the first page, and equations as MathML."""

import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File


def on_files(files, config):
    text = Path(config.config_file_path).with_name("README.md").read_text("utf-8")
    files.append(File.generated(config, "index.md", content=text.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown, **_):
    def rendered(found):
        return f"<div>{convert(found[1], display='block')}</div>"

    return re.sub(r"(?m)^\$\$(.+)\$\$$", rendered, markdown)
