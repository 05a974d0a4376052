import csv
import io

import numpy as np
import pandas as pd
import pytest

import gstruct as gs
from gstruct.report.tables._csv import keep_csv_literal
from gstruct.report.tables._tables import Table, build_summary

NAMES = ["=1+2", "+a", "-a", "-1+2", "@a", "\t=1", "\r=1", " =1", "a\r=1", "a\n=1", 'a",=1']


def read(text):
    return list(csv.reader(io.StringIO(text, newline=None)))


def list_formulas(text):
    cells = [cell for row in read(text) for cell in row]
    suspects = [cell for cell in cells if cell.lstrip(" ").startswith(tuple("=+-@\t\r"))]
    return [cell for cell in suspects if np.isnan(pd.to_numeric(cell, errors="coerce"))]


def simulate():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((80, 3)), columns=["=1+2", "@a,=3", "-y"])
    data["-y"] -= 2 * data["=1+2"]
    return data


@pytest.mark.parametrize("name", NAMES)
def test_no_title_fact_header_cell_or_note_is_a_formula(name):
    table = Table([name, "value"], [[name, -1.5]], "lr")
    summary = build_summary(name, [(name, name)], [], [table], [name, f"First\n{name}"])
    assert not list_formulas(summary.as_csv())
    assert read(summary.tables[1].as_csv())[1][1] == "-1.5000"


def test_names_get_an_apostrophe_and_numbers_do_not():
    table = Table(["name", "a", "b", "c"], [["=1+2", -3, -2e-9, -1234]], "lrrr")
    rows = read(build_summary("", [("n", 1)], [], [table]).as_csv())
    assert rows[-1] == ["'=1+2", "-3", "-2.000e-09", "-1,234"]


@pytest.mark.parametrize(
    "fit",
    [
        lambda d: gs.sgl(d.iloc[:, :2], d["-y"], lam=0.01),
        lambda d: gs.bootstrap(gs.glasso(d, lam=0.1), n_resamples=2, seed=0),
        lambda d: gs.fgl(d, by=np.resize(["=1+2", "+b"], 80), lam1=0.1, lam2=0.1),
        lambda d: gs.sson(d, lam=0.1),
        lambda d: gs.sson_var(d, lam=0.01),
    ],
)
def test_every_kind_of_summary_keeps_a_name_as_text(fit):
    text = fit(simulate()).summary().as_csv()
    assert "'=1+2" in text
    assert not list_formulas(text)


def test_a_summary_by_statsmodels_keeps_its_names_and_numbers():
    data = simulate()
    refit = gs.sgl(data.iloc[:, :2], data["-y"], lam=1e-4).refit()
    summary = refit.summary()
    keep_csv_literal(summary)
    assert not list_formulas(summary.as_csv())
    rows = read(summary.tables[1].as_csv())[1:]
    assert [row[0] for row in rows] == ["Intercept", "'=1+2", "'@a,=3"]
    assert [float(row[1]) for row in rows] == pytest.approx(list(refit.params), abs=1e-4)
