"""Initial fields from tables, as people bring them."""

from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_same_bits, box, cli

import hydro
from hydro.io import tables

LINE = box([4], {}, 0.01, "outflow", (0, 1))
SPHERE = LINE | {"mesh": {"geometry": "spherical", "r": {"range": [0, 1], "cells": 4}}}
ROWS = "0 1 10\n1 2 20\n"


def start(text, setup=LINE, encoding="utf-8", **keys):
    """The first state, and the warnings as one text."""
    Path("table.dat").write_bytes(text.encode(encoding))
    simulation = hydro.Simulation(setup | {"initial": {"file": "table.dat", **keys}})
    return simulation.snapshot(), "\n".join(simulation.warnings.values())


# In each the density is 1 + x, and the pressure ten times that.
SOUND = [
    *(f"{mark}x density pressure\n{ROWS}" for mark in ("", "#", " # ", "! ", "%", "// ", "## ")),
    f"# columns: x rho p\n{ROWS}",
    f"# Profile along x at t = 0\n# x density pressure\n{ROWS}",
    f"# x pressure density\n# x density pressure\n{ROWS}",
    f"x density pressure\n# x in cm, and density in g/cc\n{ROWS}",
    f"x density pressure\ncm g/cc Ba\n--- --- ---\n{ROWS}",
    f"Profile at t = 0.2 step 100\n2 3\n# x density pressure\n\n{ROWS}",
    f"# x [cm] density [g / cc] pressure (dyn cm^(-2))\n{ROWS}",
    f"# [1]=x1 [2]=dens [3]=P\n{ROWS}",
    f"# 1:x (2) rho 3: press\n{ROWS}",
    f'VARIABLES = "X", "Mass density", "Gas pressure"\n{ROWS}',
    f'\'x\' "mass density" "p [a b]"  # at the start\n{ROWS}',
    "# x rho prs\n0,1,10\n1,2,20\n",
    "# x, rho, p\n0 1 10 # first\n1 2 20! last, 3\n",
    "x,rho,p\n0,1,10 % first, 1\n1,2,20, # last, 2\n",
    "x rho p\n1.0-100 1.0D0 1.0+001\n1.0E+00 2. .2e2\n",
    "x rho p\n0 1 10\n# x rho p\n1 2 20\n",
    "x\trho\tp\n0\t\t1\t10\n1.00000000\t2\t20\n",
    "#\tx\trho\tp\n0\t1\t10\n1\t2\t20\n",
    "x\trho\t\tp\t\n0\t1\t\t10\t\n1\t2\t\t20\t\n",
    "| x | rho | p |\n|---|---|---|\n| 0 | 1 | 10 |\n| 1 | 2 | 20 |\n",
    "x\tnote\trho\tp\n0\trun 3\t1\t10\n1\trun 4 of 5\t2\t20\n",
    "x rho p\n0 \t1 10\n1\t2\t20\n",
    f"# [01   x]  [02  density] [03 p]\n{ROWS}",
    "[x],[rho],[P]\n0,1,10\n1,2,20\n",
    f"# x dens pres\n2\n{ROWS}",
    "x id rho p\n0 #1 1 10\n1 #2 2 20\n",
    "x,note,rho,p\n0,1!,1,10\n1,2 # 3,2,20\n",
    f"4 5 7\n4 5 7\nx rho p\n{ROWS}",
    "rho\tT\tp\tx\tf\n1\t\t10\t0\t6 %\t\n2\t3\t20\t1\t7%\n",
    ",x,rho,p\n0,0,1,10\n1,1,2,20\n",
    "x rho p\n0,0 1,0 10,0\n1,0 2,0 20,0\n",
    "x;density;pressure;Remarks\n0;1;10;checked, twice.\n# a comment\n0,5;1,5;15\n1;2;20;\n",
    "\ufeffMy table\r\n\r\nX (cm);Rho [g/cc];Pressure;\r\n1;2,0;20;\r\n;;;\r\n0;1;1E1;\r\n",
    'sep=,\n"x","density","pressure"\n"0","1","10"\n"0,5","1,5","15"\n"1","2","20"\n',
    "x,T,rho,share,p\n0,,1,5%,10\n1,#N/A,2,#DIV/0!,20\n",
    "x rho p T T density_error\n0 1 10 nan 1 0\n1 2 20 ***** 1 0\n",
]


@pytest.mark.parametrize("text", SOUND, ids=range(len(SOUND)))
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_same_profile_in_many_forms(text, encoding):
    first, warnings = start(text, encoding=encoding)
    assert first["density"] == pytest.approx(1 + first["x"])
    assert first["pressure"] == pytest.approx(10 + 10 * first["x"])
    assert not warnings or ("not used" in warnings and "\n" not in warnings)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x rho vx p T\n0 1 0 10 300\n1 1 10 300\n", "line 3 has 4 values"),
        ("x,rho,vx,p,T\n0,1,0,10,300\n1,1,10,300\n", "line 3 has 4 values"),
        ("x,rho,vx,p,T\n0,1,10,300\n1,1,10,300\n", "line 2 has 4 values"),
        ("x mass density pressure T\n0 1 10 300\n1 1 10 300\n", "needs quotes"),
        ("# x rho p\n# x pressure mass density\n" + ROWS, "4 headings of line 2"),
        ("x cm density g/cc pressure\n" + ROWS, "5 headings of line 1"),
        ("x rho p\n1 0 1 10\n2 1 2 20\n", "line 2 has more values"),
        ("x,density,pressure\n0,1,2\n1,1,5,2\n", "line 3 has more values"),
        ("x,rho,p\n0,1,10\n1,,20\n", "line 3: '' under 'rho'"),
        ("x,rho,p\n0,n/a,n/a\n0.1,1,10\n1,2,20\n", "line 2: 'n/a'"),
        ("x rho p\n0 1 10\n1 nan 20\n", "line 3: 'nan'"),
        ("x rho p\n0 1 10\n1 1-2 20\n", "line 3: '1-2'"),
        ("x,density,pressure\n0,1,2\n#DIV/0!,1,2\n1,1,2\n", "line 3: '#DIV/0!'"),
        (f"x rho p\n{ROWS}x rho p\n{ROWS}", "line 4: .* is not a row"),
        (f"x rho p\n0 1 10\nlost\n{ROWS}", "line 3: 'lost'"),
        ("x;density;pressure\n0;1.5;2\n1;1,500;2\n", "line 3: '1,500' .* ambiguous"),
        ('x,rho,p\n0,1,"101,325"\n1,2,"101,325"\n', "line 2: '101,325' .* ambiguous"),
        ("x rho p P\n0 1 10 1\n1 2 20 1\n", "'p' and 'P' both stand for pressure"),
        (f"x logRho p\n{ROWS}", r"add log10: \[density\]"),
        (f"x rho [log g/cc] p\n{ROWS}", "which base"),
        ("x,density,pressure\n0,1,2\n0.1,1,2\n", "does not cover"),
        ("x rho p\n0 1 10\n1 2 20\n0.5 1 1\n", "not in order"),
        ("x rho p\n0 1 1\n0 5 5\n1 1 1\n1 5 5\n", "values of x repeat"),
        ("x rho p\n-1 1 1\n0 1 1\n# x p rho\n1 5 7\n", "line 4 has other headings"),
        ("x rho p\n0 1.0_8 1\n1 1 1\n", "'1.0_8'"),
        (f"x rho p\n{ROWS}Lsun= 3.8e33\n", "line 4 .* start it with #"),
        ("x rho vx p T S\n0 1 10 300 # a\n1 1 10 300 # b\n", "line 2 has 4 values"),
        ("a,b\n1,2\n", "column headings"),
        (ROWS, "by its number"),
        ("x rho p\n0 1 10\n", "two rows"),
        ("", "not a table"),
        ("x,y,density,pressure\n" + "0,0,1,1\n" * 3 + "1,0,1,1\n" * 3, "not a profile"),
    ],
)
def test_faulty_tables(text, words):
    with pytest.raises(hydro.SetupError, match=words):
        start(text)


@pytest.mark.parametrize(
    "headings",
    [
        "x,density (log10),pressure [log10 Ba]",
        "x log10(rho) log10 p",
        "x log10_rho [g/cc] lg_P",
        "x,log10(rho [g/cc]),pressure_log10",
    ],
)
def test_logarithms_that_the_heading_names(headings):
    for keys in ({}, {"log10": ["density"]}):
        first, warnings = start(f"{headings}\n0 0 2\n1 1 2\n", **keys)
        assert first["density"] == pytest.approx(10 ** first["x"]) and not warnings
        assert first["pressure"] == pytest.approx(100)
    assert start("x lnrho p\n0 1 1\n1 1 1\n")[0]["density"] == pytest.approx(np.e)


@pytest.mark.parametrize(
    ("headings", "fields"),
    [
        ("vx V_y Bz", "velocity_x velocity_y magnetic_field_z"),
        ("u v w", "velocity_x velocity_y velocity_z"),
        ("vel3 Bcc2 vx1", "velocity_z magnetic_field_y velocity_x"),
        ("u vx By", "- velocity_x magnetic_field_y"),
        ("U v V", "- velocity_x -"),
        ("u velocity T", "- velocity_x -"),
    ],
)
def test_the_names_of_vectors(headings, fields):
    magnetised = LINE | {"physics": {"equations": "mhd"}}
    first, warnings = start(f"x rho p {headings}\n0 1 1 2 3 4\n1 1 1 2 3 4\n", magnetised)
    wanted = dict(zip(fields.split(), (2, 3, 4), strict=True))
    for name in set(first.fields) - {"density", "pressure"}:
        assert first[name] == pytest.approx(wanted.get(name, 0)), name
    assert ("not used" in warnings) == ("-" in wanted)
    assert ("is read as velocity_x" in warnings) == (" v " in headings)


def test_a_field_is_not_taken_from_a_tracers_column_or_for_plain_gas():
    tracers = {"u": {"file": "table.dat"}}
    first, warnings = start("x rho p u Bx\n0 1 1 2 3\n1 1 1 2 3\n", tracers=tracers)
    assert (first["u"][0], first["velocity_x"][0]) == (2, 0) and "'Bx' is not used" in warnings


def mesa_profile():
    """ρ = 3/r² and p = 5/r, from the surface inwards, below MESA's two blocks of headings."""
    rows = [
        f"{zone} {r:.16E} {np.log10(r):.16E} {np.log10(3 / r**2):.16E} {np.log10(5 / r):.16E} 0.7"
        for zone, r in enumerate([1, 0.7, 0.3, 0.01], 1)
    ]
    top = '1 2 3\nmodel_number num_zones version\n50 4 "r24.08.1"\n\n1 2 3 4 5 6\n'
    return top + "zone mass logR logRho logP x_mass_fraction_H\n" + "\n".join(rows)


@pytest.mark.parametrize(
    "columns",
    [{"r": "logR", "density": 4, "pressure": "logP"}, {"r": 3, "rho": "4", "pressure": 5}, {}],
)
def test_a_mesa_profile_is_a_power_law_between_its_rows(columns):
    keys = {"columns": columns, "log10": ["r", "density", "pressure"]}
    first, warnings = start(mesa_profile(), SPHERE, **keys)
    assert first["density"] == pytest.approx(3 / first["r"] ** 2, rel=1e-12)
    assert first["pressure"] == pytest.approx(5 / first["r"], rel=1e-12)
    assert "'zone', 'mass', 'x_mass_fraction_H' are not used" in warnings


def test_a_logarithm_that_is_chosen_by_name_stays_one_with_a_warning():
    first, warnings = start(f"x logT p\n{ROWS}", columns={"density": "logT"})
    assert first["density"] == pytest.approx(1 + first["x"]) and "log10: [density]" in warnings


@pytest.mark.parametrize("columns", [{}, {"x": "x1v", "pressure": "press"}, {"x": 2, "density": 3}])
def test_a_tab_file_of_athena(columns):
    head = "# Athena++ data at time=2.5e-01  cycle=438  variables=prim \n"
    head += "# i       x1v         rho          press          vel1         vel2\n"
    rows = (
        f"{i + 2:04d} {(i + 0.5) / 3:12.5e} {i + 1:12.5e} 1e0 2.0e+00-3.0e+00" for i in range(3)
    )
    three = box([3], {}, 1, extent=(0, 1))
    first, warnings = start(head + "\n".join(rows), three, columns=columns)
    assert first["density"] == pytest.approx([1, 2, 3], rel=1e-5) and "held" not in warnings
    assert (first["velocity_x"][0], first["velocity_y"][0]) == (2, -3)


@pytest.mark.parametrize("top", ["", "2\n", "# nothing useful\n", "x mass density gas pressure\n"])
def test_columns_by_number_need_no_heading(top):
    first, _ = start(top + ROWS, columns={"x": 1, "density": 3, "pressure": 2})
    assert first["density"] == pytest.approx(10 + 10 * first["x"])


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (ROWS, {"columns": {"x": 1, "density": 4}}, "no column 4"),
        *(
            (text, {"columns": {"x": 1, "density": 2, "pressure": 3}}, "'101.325' under column 3")
            for text in ("0\t1\t101 325\n1\t1\t100 129", "0 1 101\u202f325\n1 1 100\u202f129")
        ),
        (ROWS, {"columns": {"x": 0}}, "from 1"),
        (ROWS, {"columns": {"x": "a"}}, "no line has the heading 'a'"),
        (ROWS, {"columns": {"densty": 2}}, "Did you mean 'density'"),
        (f"pos rho p\n{ROWS}", {"columns": {"x": "poss"}}, "Did you mean 'pos'"),
        (f"x rho p\n{ROWS}", {"log10": "velocity_x"}, "no column .* is read as that"),
        (f"x lnrho p\n{ROWS}", {"log10": "density"}, "natural logarithm"),
        (
            "x rho p b\n0 1 1 1\n1 1 1 1\n",
            {"columns": {"magnetic_field_y": 4}},
            "needs physics.equations",
        ),
        ("0 1 10 5\n1 20 5\n", {"columns": {"x": 1, "density": 2}}, "line 2 has 3 values"),
        (f"-1 1 1\nn/a n/a n/a\n{ROWS}", {"columns": {"x": 1, "density": 2}}, "line 2"),
    ],
)
def test_faulty_requests(text, keys, words):
    with pytest.raises(hydro.SetupError, match=words):
        start(text, **keys)


def test_coverage_is_judged_where_the_values_are_needed():
    first, warnings = start("x rho p\n0 1 1\n0.5 2 1\n")
    assert list(first["density"]) == [1.25, 1.75, 2, 2] and "at 0.5 are held" in warnings
    star = "radius rho p vr\n0.003 5 5 0\n0.004 5 5 0\n0.5 2 2 0\n1 1 1 0\n"
    assert not start(star, SPHERE)[1]
    nodes = start(star, SPHERE | {"scheme": {"method": "lagrangian"}})[1]
    assert "at 0.003 are held as far as 0." in nodes


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x;rho;p\n0;1;1,125\n1;1;1,125\n", "ambiguous"),
        ("x;rho;p;T\n0;1;1.125;1,5\n1;1;1.125;2,5\n", "as decimal marks"),
        ("x rho p [10^5 Pa]\n0 1 1.125\n1 1 1.125\n", "power of ten"),
        ("x,rho,p\ncm,dex,Pa\n0,1,1.125\n1,1,1.125\n", "line 2 speaks of logarithms"),
        ("a,x,rho,p\n1,2,3,4\n0,1,1,1.125\n0,0,1,1.125\n", "may only number the columns"),
    ],
)
def test_doubts_are_spoken(text, words):
    first, warnings = start(text)
    assert first["pressure"] == pytest.approx(1.125) and words in warnings


def test_a_file_is_parsed_once():
    with mock.patch.object(tables, "decode", wraps=tables.decode) as parse:
        start("x rho p vx a\n0 1 1 1 1\n1 1 1 1 1\n", tracers={"a": {"file": "table.dat"}})
    assert parse.call_count == 1


def test_columns_survive_check_a_sweep_and_a_restart():
    Path("star.data").write_text(mesa_profile())
    initial = "initial={file: star.data, columns: {r: logR}, log10: [r, density, pressure]}"
    case = ["sedov", initial, "exact=null", "mesh.r={range: [0.1, 1], cells: 16}", "time.end=0.02"]
    Path("checked.yaml").write_text(cli("check", *case).out)
    cli("run", *case, "-o", "run", "--max-steps", 1, "--no-plot")
    (row,) = hydro.sweep("checked.yaml", {"time.cfl": [0.8]}, output="sweep")
    Path("star.data").unlink()
    assert_same_bits(hydro.restart("run", plot=False), hydro.load(f"sweep/{row['directory']}"))


PIECES = [*'x p01.,;#!%\t\n\n"([])-', "rho", "log10", "\n0 1 2\n1 2 3", "x rho p", "1e999"]


@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_any_text_is_read_or_refused(text):
    try:
        first, _ = start(text)
    except hydro.SetupError:
        return
    assert np.isfinite(first["density"]).all()
