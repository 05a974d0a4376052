import csv
import html.parser

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib.summary import Summary

from gstruct.report.tables._notes import grid_end_note
from gstruct.report.tables._tables import Table, build_summary, format_number

AWKWARD = "<b>$a_1$, 5% & \\x"


@pytest.fixture
def summary():
    table = Table([AWKWARD, "value"], [[AWKWARD, 1.5]], "lr")
    return build_summary(AWKWARD, [(AWKWARD, AWKWARD)], [], [table], [AWKWARD, None])


def test_names_stay_text_in_every_format(summary):
    assert isinstance(summary, Summary)
    assert str(summary).count(AWKWARD) == 6
    assert summary.as_latex().count(r"\textless{}b\textgreater{}\$a\_1\$, 5\% \& \textb") == 6
    assert [AWKWARD, "1.5000"] in csv.reader(summary.as_csv().splitlines())
    shown = []
    parser = html.parser.HTMLParser()
    parser.handle_data = shown.append
    parser.feed(summary.as_html())
    assert "".join(shown).count(AWKWARD) == 6


def test_a_long_table_says_how_much_was_cut():
    table = Table.from_frame(pd.DataFrame({"name": "x", "value": np.arange(2003)}), 3)
    assert table.rows[2:] == [("x", 2), ["... 2,000 more", ""]]


@pytest.mark.parametrize(
    ("value", "text"),
    [(-0.0, "0"), (2944.587, "2944.6"), (-0.00123456, "-0.0012346"), (3e-9, "3.000e-09")],
)
def test_numbers_keep_their_digits_in_any_units(value, text):
    assert format_number(value) == text


def test_the_grid_end_note_points_the_right_way():
    grid = np.array([0.1, 1.0, 0.5])
    assert "to smaller values" in grid_end_note("lam", grid, 0.1)
    assert "to larger values" in grid_end_note("lam", grid, 1.0)
    assert grid_end_note("lam", grid, 0.5) is None
    assert grid_end_note("lam", grid, 1.0, empty=True) is None
    assert grid_end_note("lam", np.array([1.0, 0.0]), 0.0) is None
