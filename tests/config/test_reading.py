"""Setups as people type them: the same run, or one clear message."""

from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import cli

from hydro import SetupError
from hydro.config.schema import plain, to_yaml
from hydro.config.setup import load_setup

CLEAN = """\
description: A tube
parameters: {low: 0.001, high: 10000000000}
physics: {gamma: 1.6666666666666667}
mesh:
  x: {range: [-1, 1], cells: 100, boundary: wall}
initial:
  density: where(x < 0, 1, low)
  pressure: 100000
  velocity_x: -1
scheme:
  reconstruction: muscl
  limiter: van_leer
  flux: rusanov
time: {end: 0.001}
"""


def read(content, *overrides, name="case.yaml"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return plain(load_setup(name, overrides)) | {"name": None}


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


SAME = [
    edited("low: 0.001", "low: 1e-3"),
    edited("low: 0.001", "low: 1d-3"),
    edited("10000000000", "1.0e10"),
    edited("pressure: 100000", "pressure: 1E5"),
    edited("1.6666666666666667", "5/3"),
    edited("cells: 100", "cells: 100.0"),
    edited("cells: 100", "cells: 0100"),
    edited("cells: 100", "cells: '100'"),
    edited("end: 0.001", "end: “0.001”"),
    edited("[-1, 1]", "[-1,1]"),
    edited("-1", "\u22121"),
    edited(" ", "\u00a0"),
    edited("van_leer", "van Leer"),
    edited("rusanov", "LLF"),
    edited("muscl", "plm"),
    edited("wall", "[Reflecting, reflective]"),
    edited("velocity_x", "Velocity-X"),
    edited("velocity_x", "velocity x"),
    edited("mesh:\n  x:", "MESH:\n  X:"),
    edited("low: 0.001", "low: &small 0.001").replace("end: 0.001", "end: *small"),
    edited("{range: [-1, 1],", "{<<: {range: [-1, 1], cells: 5},"),
    edited("\n", " \t\n"),
    edited("\n", "\r\n"),
    edited("\n", "\r"),
    f"---\n{CLEAN}output:\n...\n",
    *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
    ("# 20 °C, café…\n" + CLEAN).encode("cp1252"),
    ("# ударная труба\n" + CLEAN).encode("cp1251"),
    ("# 衝撃波管\n" + CLEAN).encode("shift_jis"),
]


@pytest.mark.parametrize("content", SAME, ids=range(len(SAME)))
def test_variants_give_the_clean_setup(content):
    assert read(content, name="mön fichier 1.yaml") == read(CLEAN)


def test_a_code_page_outside_comments_is_not_guessed_silently(caplog):
    read(("# café\n" + CLEAN).encode("cp1252"))
    assert not caplog.text
    assert read(edited("A tube", "café").encode("cp1252"))["description"] == "café"
    assert "Line 1 is not UTF-8" in caplog.text


def test_typeset_quotes_inside_text_stay():
    assert read(edited("A tube", "'Sod’s “tube”'"))["description"] == "Sod’s “tube”"


def test_overrides_are_read_as_the_file_is():
    other = edited("cells: 100", "cells: 7").replace("rusanov", "hllc").replace("-1, 1", "0, 5")
    overrides = [
        "Mesh.X.Cells=0100",
        "scheme.flux = Local Lax-Friedrichs",
        "mesh.x.range=[\u22121, 1d0]",
    ]
    assert read(other, *overrides) == read(CLEAN)
    assert read(CLEAN, "scheme.limiter=null")["scheme"]["limiter"] == "mc"
    assert read(CLEAN, "mesh.x.range.1=3")["mesh"]["x"]["range"] == [-1, 3]


def test_an_override_changes_one_copy_of_an_alias():
    assert load_setup("blast_3d", ["mesh.y.cells=8"]).mesh.grid.shape == (96, 8, 96)


def test_a_new_reconstruction_drops_only_the_files_limiter():
    assert "limiter" not in read(CLEAN, "scheme.reconstruction=ppm")["scheme"]
    with pytest.raises(SetupError, match=r"override: scheme\.limiter: does not apply"):
        read(CLEAN, "scheme.reconstruction=ppm", "scheme.limiter=mc")


def test_the_resolved_setup_reads_back_and_keeps_its_parameters():
    resolved = read(edited("end: 0.001", "end: 2 * low"))
    assert read(to_yaml(resolved)) == resolved
    Path("again.yaml").write_text(to_yaml(resolved))
    assert load_setup("again.yaml", ["parameters.low=3"]).time.end == 6


BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(40)
)
REFUSED = [
    (edited("pressure: 100000", "pressure: max(x, 0,125)"), "line 8", "decimal comma"),
    (edited("pressure: 100000", "pressure: 2×10−3"), "line 8", "1e-3"),
    (edited("wall", "{state: {density: 1, pressure: 1 + T}}"), "line 5", "unknown name 'T'"),
    (edited("low: 0.001", "low: 0.001, Gamma: 2"), "line 2", "under physics"),
    (edited("end: 0.001", "end: 0.001, cfl"), "line 14: time.cfl", "value is missing"),
    (CLEAN + "gamma: 2\n", "line 15", "belongs under physics"),
    (edited("cells", "cels"), "line 5: mesh.x.cels", "Did you mean 'cells'"),
    (edited("rusanov", "hlcc"), "line 13: scheme.flux", "Did you mean 'hllc'"),
    (edited("1, low", "1, lwo"), "line 7: initial.density", "Did you mean 'low'"),
    (edited("velocity_x", "velocty_x"), "line 9: initial.velocty_x", "'velocity_x'"),
    (CLEAN + "time: {end: 2}\n", "line 15: time", "twice"),
    (edited("  velocity_x", "  Density: 2\n  velocity_x"), "line 9: initial.Density", "twice"),
    (edited("pressure: 100000", "pressure: 0,5"), "line 8: initial.pressure", "0.5"),
    (edited("end: 0.001", "end: 0,001"), "line 14: time.end", "decimal comma"),
    (edited("[-1, 1]", "[-0,5, 0,5]"), "line 5: mesh.x.range", "decimal"),
    (edited("  pressure", "\tpressure"), "line 8: pressure", "tab"),
    (edited("pressure: ", "pressure:\t"), "line 8: pressure", "tab"),
    (edited("end: 0.001", "end: min(1, 2, 3)"), "line 14: time.end", "in quotes"),
    (edited("end: 0.001}", "end: 0.001"), "line 14: time", "Close each bracket"),
    (edited("cells: 100", "cells:100"), "line 5", "space after"),
    ("", "line 1", "empty"),
    ("# only a comment\n", "line 1", "empty"),
    (b"\x89HDF\r\n\x1a\n\x00\x01" + bytes(range(200)), "line", "not text"),
    (edited("wall", "[periodic, wall]"), "line 5: mesh.x.boundary", "both sides"),
    (edited("muscl", "ppm"), "line 12: scheme.limiter", "Remove it"),
    (edited("pressure: 100000", "pressure: 0"), "line 8: initial.pressure", "positive"),
    (edited("1, low", "1, -low"), "line 7: initial.density", "x = 0.01 (cell 50)"),
    (
        edited("pressure: 100000", "pressure: sqrt(x)"),
        "line 8: initial.pressure",
        "nan at x = -0.99",
    ),
    (edited("pressure: 100000", "pressure: 1e-30"), "line 8: initial.pressure", "lost"),
    (edited("cells: 100", "cells: 100.5"), "line 5: mesh.x.cells", "whole number"),
    (edited("cells: 100", "cells: 1e13"), "line 4: mesh", "TB of memory"),
    (edited("  x:", "  y:"), "line 4: mesh.x", "required"),
    (edited("end: 0.001", "end: 9**9**9"), "line 14: time.end", "not a finite"),
    (edited("end: 0.001", "end: 1, cfl: 1.5"), "line 14: time.cfl", "at most 1"),
    (edited("low: 0.001", "low: 2*low"), "line 2: parameters.low", "itself"),
    (edited("low: 0.001", "low: 1, x: 1"), "line 2: parameters.x", "already has a meaning"),
    (edited("100000\n", "!!python/object/apply:os.getcwd []\n"), "line 8: initial.pressure", "tag"),
    (CLEAN + "output: {every: 1e-12}\n", "line 15: output.every", "at most 99999"),
    (CLEAN + "exact: {density: log(x)}\n", "line 15: exact.density", "finite"),
    (edited("-1\nscheme", "x\nexact: riemann\nscheme"), "line 10: exact", "two uniform states"),
    (CLEAN + "#" * 2**20, "case.yaml", "at most 1048576 bytes"),
    ("a: " + "[" * 5000, "line 1", "nest at most"),
    (BOMB, "line", "aliases expanded"),
    ("a: &a [*a]", "line 1", "anchor"),
    (CLEAN + "---\n" + CLEAN, "line 15", "second document"),
]


@pytest.mark.parametrize(("content", "place", "mend"), REFUSED, ids=range(len(REFUSED)))
def test_refusals_name_the_place_and_the_mend_and_write_nothing(content, place, mend):
    Path("case.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    message = cli("run", "case.yaml", status=2).err
    assert "case.yaml" in message and place in message and mend in message, message
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("parameters.lwo=3", "Did you mean 'low'"),
        ("mesh.x.cell=3", "Did you mean 'cells'"),
        ("time.end=0,5", "decimal point"),
        ("time.cfl=", "value is missing"),
        ("time.end", "KEY=VALUE"),
        ("mesh.x.range.2=1", "numbered from 0"),
    ],
)
def test_bad_overrides(override, words):
    with pytest.raises(SetupError, match=words):
        read(CLEAN, override)


def test_all_errors_come_together():
    text = (
        edited("cells", "cells: 50, cels")
        .replace("rusanov", "roe")
        .replace("end: 0.001", "end: 0,1")
    )
    text = text.replace("muscl", "ppm").replace("wall", "[periodic, wall]")
    with pytest.raises(SetupError) as caught:
        read(text.replace("pressure: 100000", "pressure: x") + "physics: {}\n")
    for key in (
        "cels",
        "boundary",
        "scheme.flux",
        "scheme.limiter",
        "time.end",
        "physics",
        "initial.pressure",
    ):
        assert key in str(caught.value)


EDITS = st.lists(
    st.tuples(
        st.integers(0, len(CLEAN)),
        st.integers(0, 12),
        st.one_of(
            st.text(max_size=3),
            st.sampled_from([*"{}[],:-&*!|>'\"#\n\t?%\\", "  ", ": ", "[]", "{}", "~", "<<"]),
        ),
    ),
    min_size=1,
    max_size=3,
)


def apply(edits):
    text = CLEAN
    for start, length, new in edits:
        text = text[:start] + new + text[start + length :]
    return text.encode()


@settings(max_examples=1500)
@given(st.one_of(st.binary(), st.text().map(str.encode), EDITS.map(apply)))
def test_any_text_gives_a_setup_or_a_setup_error(content):
    try:
        resolved = read(content)
    except SetupError as error:
        assert "case.yaml" in str(error)
    else:
        assert read(to_yaml(resolved)) == resolved


def keys(value, above=()):
    for name, below in value.items() if isinstance(value, dict) else ():
        yield ".".join((*above, name))
        yield from keys(below, (*above, name))


VALUES = st.recursive(
    st.one_of(st.none(), st.booleans(), st.integers(), st.floats(), st.text(max_size=5)),
    lambda inner: st.one_of(
        st.lists(inner, max_size=3),
        st.dictionaries(
            st.sampled_from(["x", "state", "where", "file", "density", 1]), inner, max_size=2
        ),
    ),
    max_leaves=5,
)


@settings(max_examples=400)
@given(st.data(), VALUES)
def test_any_value_at_any_key_gives_a_setup_or_a_setup_error(data, value):
    key = data.draw(st.sampled_from(list(keys(plain(load_setup("sound_wave"))))))
    try:
        assert load_setup("sound_wave", {key: value}).time.end > 0
    except SetupError as error:
        assert str(error)
