"""A formula's model gives the same answers whether its design is sparse or dense."""

import math
import re
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import gstruct as gs
from gstruct._support import _memory
from gstruct.formula.checks import _leaks
from gstruct.formula.design import _assembly
from gstruct.solvers.regression import _border

RNG = np.random.default_rng(0)
DATA = pd.DataFrame(RNG.standard_normal((400, 2)), columns=["a", "b"])
DATA["f"], DATA["g"] = RNG.choice(list("stuvwxyz"), 400), RNG.choice(list("pqr"), 400)
DATA["y"] = 2 * DATA.a + (DATA.f > "v") * (1 + DATA.b) + (DATA.g == "q") + RNG.normal(size=400)
DATA["count"] = RNG.poisson(np.exp(DATA.y / 4))
TERMS = "a + f * g + f:bs(b, df=3)"
FORMULA = f"y ~ {TERMS}"
TIGHT = {"tol": 1e-11}
LAMS = [9, 1, 0.2, 0.02]


def both_ways(compute):
    """What ``compute`` gives with every design sparse, and with every design dense."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_assembly, "SMALL_ENTRIES", 0)
        patch.setattr(_assembly, "MAX_DENSITY", math.inf)
        assert sp.issparse(gs.sgl(FORMULA, DATA, lam=9)._solved.model.data.X)
        sparse = compute()
    return sparse, compute()


def fit(**options):
    return gs.sgl(FORMULA, DATA, **{"lam": 0.05, **TIGHT, **options})


USES = {
    "params": lambda: fit().params,
    "full contrasts": lambda: fit(contrasts="full").params,
    "poisson": lambda: gs.sgl(f"count ~ {TERMS}", DATA, family="poisson", lam=0.03, **TIGHT).resid,
    "square root": lambda: gs.sqrt_sgl(FORMULA, DATA, lam="auto", **TIGHT).params,
    "free": lambda: gs.sgl("y ~ free(f) + a * g", DATA, lam=0.1, **TIGHT).params,
    "constraints": lambda: fit(constraints="sum(f) = 0; g >= 0.1").params,
    "criteria": lambda: fit(lam=LAMS).table[["df_model", "bic"]],
    "adaptive": lambda: fit(adaptive=True).params,
    "cv": lambda: gs.cv_sgl(FORMULA, DATA, lam=LAMS, folds=3, seed=0, **TIGHT).out_of_fold(),
    "bootstrap": lambda: gs.bootstrap(fit(), n_resamples=4, seed=0).table.select_dtypes("number"),
    "refit": lambda: fit(lam=0.2).refit().bse,
    "held out": lambda: fit(lam=0.2).refit(DATA.assign(y=DATA.y + DATA.b, a=DATA.a[5:])).params,
    "sson_glm": lambda: (
        gs.sson_glm(FORMULA, DATA, lam=0.1, dense=True, standardize=False, **TIGHT).params
    ),
}


@pytest.mark.filterwarnings("ignore:.*grid")
@pytest.mark.parametrize("use", USES)
def test_results_do_not_depend_on_the_layout(use):
    sparse, dense = both_ways(USES[use])
    assert type(sparse) is type(dense)
    assert sparse.index.equals(dense.index)
    assert_allclose(sparse, dense, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("unseen", ["nan", "reference"])
def test_gaps_and_new_levels_spoil_the_same_predictions(unseen):
    new = DATA.head(8).astype({"f": object})
    new.loc[0, "a"], new.loc[1, "b"], new.loc[2, "f"], new.loc[3, "f"] = np.nan, np.nan, None, "new"
    path = fit(lam=LAMS)
    sparse, dense = both_ways(lambda: path.predict(new, unseen=unseen))
    assert_allclose(sparse, dense)
    assert sparse.iloc[:4].isna().sum(axis=1).tolist() == [3, 2, 2, 2 if unseen == "nan" else 0]
    assert_allclose(sparse[4:], path.predict()[4:8])
    refit = path.at(0.2).refit()
    sparse, dense = both_ways(lambda: refit.predict(new, unseen=unseen))
    assert_allclose(sparse, dense)
    assert sparse.isna().tolist() == path.at(0.2).predict(new, unseen=unseen).isna().tolist()


def test_the_checks_find_the_same_faults():
    data = DATA.assign(a=DATA.a.mask(DATA.index < 4, 999), f=DATA.f.replace("s", "n/a"))
    data["b"] = data.b.mask(DATA.index > 300)

    def findings():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            gs.sgl(FORMULA, data, lam=1)
        return [str(each.message) for each in caught]

    sparse, dense = both_ways(findings)
    assert sparse == dense
    assert len(sparse) == 3


def test_the_largest_design_that_is_searched_for_leaks_is_dense():
    n_rows = _leaks.MOST_ENTRIES // 64
    data = pd.DataFrame({"f": np.arange(n_rows) % 64, "y": np.arange(n_rows) % 3 == 0})
    data["after"] = data.y * (data.index > 10) * 5.0
    with pytest.warns(UserWarning, match="rows with 'after' above 0 are True"):
        gs.sgl("y ~ after + C(f)", data, family="binomial", lam=0.1)


def test_training_rows_are_recognised_in_another_layout():
    model = both_ways(lambda: fit(lam=0.2))[0]
    with pytest.warns(UserWarning, match="selected on these same rows"):
        model.refit(DATA[:200].set_axis(range(1000, 1200)))


@pytest.fixture(scope="module")
def zips():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"zip": np.arange(20_000) % 2000, "a": rng.normal(size=20_000)})
    data["y"] = data.a + data.zip % 7 + rng.normal(size=20_000)
    return data, gs.sgl("y ~ a + C(zip, Treatment(5))", data, lam=[1, 0.002])


def test_many_new_levels_do_not_make_predictions_dense(zips):
    data, path = zips
    new = data.assign(zip=data.zip + 1000, a=data.a.mask(data.index % 3 == 0))
    tracemalloc.start()
    predicted = path.predict(new, unseen="nan")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7
    params = path.params.iloc[1]
    effects = params.reindex([f"C(zip, Treatment(5))[T.{code}]" for code in new.zip]).to_numpy()
    assert_allclose(predicted.iloc[:, 1], params["Intercept"] + params["a"] * new.a + effects)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize(
    ("empty_level", "constraints", "separated"),
    [
        (None, None, False),
        (5, None, True),
        (0, None, True),
        (5, "C(zip) >= -3", False),
        (5, "C(zip)[T.6] = C(zip)[T.7]", True),
        (5, "C(zip)[T.5] = C(zip)[T.6]", False),
    ],
)
def test_a_large_free_factor_is_searched_for_separation_as_it_is(
    monkeypatch, family, empty_level, constraints, separated
):
    monkeypatch.setattr(_border, "MAX_ENTRIES", 0)
    rng, n, n_levels = np.random.default_rng(0), 6000, 200
    data = pd.DataFrame({"zip": np.arange(n) % n_levels, "a": rng.normal(size=n)})
    data["y"] = (data.index // n_levels % 3 == 0) * (data.zip != empty_level) * 1
    options = {"family": family, "lam": 0.001, "constraints": constraints}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solved = gs.sgl("y ~ a + free(C(zip))", data, **options)._solved
    assert any("Perfect separation" in str(each.message) for each in caught) == separated
    with solved.model.learner() as learner:
        tracemalloc.start()
        learner.solver.separates(solved.solution)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 8 * n * n_levels / 2


def test_a_summary_lists_the_groups_that_a_large_factor_would_hide():
    model = gs.sgl("y ~ f:g + I(b > 2)", DATA, lam=1e-4)
    text = str(model.summary(max_rows=5))
    assert re.search(r"\nf:g +23 +23 .*\nI\(b > 2\) +1 +1 ", text)
    assert "selected group" not in str(model.summary())


def test_a_path_plot_draws_a_large_factors_largest_lines_under_the_others(zips):
    path = zips[1]
    ax, last = path.plot(ax=Figure().subplots()), path.params.iloc[-1]
    *levels, slope = (line.get_ydata()[-1] for line in ax.lines[1:])
    assert slope == last["a"]
    assert_allclose(np.sort(np.abs(levels)), np.sort(last[2:].abs())[-100:])
    assert "Only the 100 largest" in ax.get_ylabel()


def test_a_large_factor_is_saved_small(zips, tmp_path):
    data, path = zips
    path.at(0.002).save(tmp_path / "fit.pkl")
    assert (tmp_path / "fit.pkl").stat().st_size < 2 * 10**6
    opened = gs.load(tmp_path / "fit.pkl")
    assert_allclose(opened.predict(data.head()), path.predict().iloc[:5, 1])
    assert_allclose(opened.fittedvalues, path.predict().iloc[:, 1])


def test_a_refit_that_cannot_fit_is_refused(zips, monkeypatch):
    monkeypatch.setattr(_memory, "_total_memory", lambda: 10**8)
    message = (
        r"20,000 rows and 2,000 columns needs [\d.]+ GB.*'C\(zip, Treatment\(5\)\)', with 1,999"
    )
    with pytest.raises(MemoryError, match=message):
        zips[1].at(0.002).refit(whole_terms=True)
