import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import gstruct as gs

NAMES = ["$a^$", "_b", "<b>", "body mass", "größe", "1/0"]


@pytest.fixture
def ax():
    return Figure().subplots()


def test_a_summary_has_the_fit_and_the_coefficients_by_group(births):
    births.loc[:2, "lwt"] = np.nan
    fit = gs.sgl("bwt ~ age + smoke + lwt", births, groups={"mother": ["age", "lwt"]}, lam=5)
    text = str(fit.summary())
    for fact in ("Observations: +186", "Rows dropped: +3", f"AIC: +{fit.aic:.2f}", "ged: +yes"):
        assert re.search(fact, text)
    rows = [row[:3] for row in fit.summary().tables[1].data[2:]]
    assert [row[:2] for row in rows] == [["mother", "age"], ["", "lwt"], ["smoke", "smoke"]]
    assert_allclose([float(row[2]) for row in rows], fit.coef[[0, 2, 1]], rtol=1e-4)


def test_reports_stay_readable_with_50000_columns(ax):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((12, 50_000))
    fit = gs.sgl(X, X[:, 4321] + X[:, 0] / 9, groups=np.arange(50_000) // 50, alpha=0, lam=0.05)
    text = str(fit.summary())
    assert len(text.splitlines()) < 70
    assert max(map(len, text.splitlines())) == 78
    assert f"{np.sum(fit.coef == 0):,} zero coefficients" in text
    assert f"x{np.abs(fit.coef * X.std(axis=0)).argmax()} " in text
    assert len(fit.plot(ax=ax).patches) == 40


def test_awkward_names_stay_text(xy):
    path = gs.sgl(pd.DataFrame(xy[0], columns=NAMES), xy[1], n_lam=5)
    fit = path.at(0.001)
    assert all(name in str(fit.summary()) for name in NAMES)
    assert "<b>" not in fit.summary().as_html()
    axes = Figure().subplots(2)
    path.plot(ax=axes[0])
    fit.plot(ax=axes[1]).figure.draw_without_rendering()
    for labels in (axes[0].texts, axes[1].get_yticklabels()):
        assert [label.get_text().replace("\\$", "$") for label in labels] == NAMES


def test_path_plots_draw_the_coefficients_or_norms_by_group(xy):
    path = gs.sgl(*xy, groups=list("aabbcc"), lam=[1, 0.1, 0])
    coef, (first, second) = path.coef.toarray(), Figure().subplots(2)
    lines = path.plot(ax=first).lines[1:]
    assert_allclose([line.get_ydata() for line in lines], coef.T)
    assert pd.factorize(np.array([line.get_color() for line in lines]))[0].tolist() == [
        0,
        0,
        1,
        1,
        2,
        2,
    ]
    norms = np.linalg.norm((coef * xy[0].std(axis=0)).reshape(3, 3, 2), axis=2)
    lines = path.plot("norm", scaled=True, ax=second).lines[1:]
    assert_allclose([line.get_ydata() for line in lines], norms.T)
    assert second.get_xlim() == (1, 0)
    second.figure.draw_without_rendering()
    (top,) = second.child_axes
    ticks = [top.transData.transform((tick, 0))[0] for tick in top.get_xticks()]
    assert_allclose(ticks, [second.transData.transform((lam, 0))[0] for lam in path.lams])


@pytest.mark.filterwarnings("error")
def test_an_empty_model_still_summarises_and_plots(wide):
    path = gs.sgl(*wide, lam=[100], intercept=False)
    assert "0 of 200" in str(path.at(100).summary())
    for result in (path, path.at(100)):
        ax = result.plot(ax=Figure().subplots())
        ax.figure.draw_without_rendering()
        assert ax.texts[0].get_text() == "Every coefficient is zero"
