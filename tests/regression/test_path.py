from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gstruct as gs


def test_the_default_grid_falls_from_the_exact_lam_max(xy, wide):
    for (X, y), ratio in ((xy, 1e-4), (wide, 0.01)):
        path = gs.sgl(X, y, alpha=1, n_lam=5)
        top = np.abs((y - y.mean()) @ X / X.std(axis=0)).max() / len(y)
        assert_allclose(path.lams, top * np.geomspace(1, ratio, 5))
        assert path.table["n_nonzero"][0] == 0


def test_a_given_grid_is_sorted(xy):
    assert gs.sgl(*xy, lam=(0.1, 0, 1, 0.1)).lams.tolist() == [1, 0.1, 0]


def test_at_solves_between_the_grid_points_even_from_threads(xy, reference):
    groups = [0, 0, 1, 1, 2, 2]
    path = gs.sgl(*xy, groups=groups, lam=[2, 0.001])
    lams = [0.4, 0.05, 0.001]
    with ThreadPoolExecutor(3) as pool:
        fits = list(pool.map(path.at, lams))
    for lam, fit in zip(lams, fits, strict=True):
        assert fit.objective == pytest.approx(reference(*xy, lam, groups)[0], rel=1e-6)


def test_the_table_follows_the_documented_formulas(xy):
    X, y = xy
    path = gs.sgl(X, y, alpha=1, lam=[1, 0.3, 0.01])
    table, n = path.table, 60
    rss = ((y[:, None] - path.predict(X)) ** 2).sum(axis=0)
    k = (path.coef.toarray() != 0).sum(axis=1) + 1
    misfit = n * (np.log(2 * np.pi * rss / n) + 1)
    assert_allclose(table["aic"], misfit + 2 * k)
    assert_allclose(table["aicc"], misfit + 2 * k + 2 * k * (k + 1) / (n - k - 1))
    assert_allclose(table["bic"], misfit + np.log(n) * k)
    assert_allclose(table["ebic"], table["bic"] + (k - 1) * np.log(6))
    assert_allclose(table["gcv"], rss / n / (1 - k / n) ** 2)


@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic", "ebic", "gcv"])
def test_select_takes_the_least_score(xy, criterion):
    path = gs.sgl(*xy, n_lam=20)
    fit = path.select(criterion)
    assert fit.lam == path.lams[path.table[criterion].argmin()]
    assert criterion.upper() in str(fit.summary())


def test_criteria_do_not_run_off_to_interpolation(wide):
    path = gs.sgl(*wide, n_lam=40, lam_min_ratio=1e-3)
    assert path.table["bic"].argmin() == 39
    for criterion in ("bic", "ebic", "aicc"):
        fit = path.select(criterion)
        assert fit.coef[:3].all()
        assert fit.df_model < 20
    with pytest.warns(UserWarning, match="nears interpolation"):
        assert path.select("aic").df_model <= 25
    with pytest.warns(UserWarning, match="smaller values"):
        assert path.select("aic", max_df=np.inf).df_model > 45


def test_select_says_which_way_to_extend_the_grid(xy):
    with pytest.warns(UserWarning, match="smaller values"):
        gs.sgl(*xy, lam=[1.5, 1]).select("aic")
    with pytest.warns(UserWarning, match="larger values"):
        gs.sgl(xy[0], np.sin(np.arange(60)), lam=[0.05, 0]).select("bic")
