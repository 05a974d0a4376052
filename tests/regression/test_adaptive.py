import numpy as np
import pytest
from numpy.testing import assert_allclose

import gstruct as gs


def test_weights_are_the_inverse_sizes_in_the_first_fit(wide):
    X, y = wide
    groups = np.arange(200) // 4
    first = gs.sgl(X, y, groups=groups, n_lam=40).select("aicc", max_df=np.inf)
    with np.errstate(divide="ignore"):
        v = 1 / np.abs(first.coef * X.std(axis=0))
        w = 2 / first.groups["scaled_norm"].to_numpy()
    fit = gs.sgl(X, y, groups=groups, adaptive=True, lam=0.1)
    assert_allclose(fit.l1_weights, v, rtol=1e-6)
    by_hand = gs.sgl(X, y, groups=groups, l1_weights=v, group_weights=w, lam=0.1)
    assert fit.objective == pytest.approx(by_hand.objective, rel=1e-6)
    assert np.flatnonzero(fit.coef).tolist() == [0, 1, 2]


@pytest.mark.parametrize(("response", "family"), [("bwt", "gaussian"), ("low", "binomial")])
def test_free_terms_stay_free(births, response, family):
    formula = f"{response} ~ free(ftv) + lwt + smoke"
    fit = gs.sgl(formula, births, family=family, adaptive=True, lam=1e9)
    assert (fit.coef != 0).tolist() == [True, False, False]
    assert "Adaptive" in str(fit.summary())


def test_a_first_fit_that_misses_tol_is_reported(wide):
    with pytest.warns(gs.ConvergenceWarning, match="first fit"):
        fit = gs.sgl(*wide, adaptive=True, lam=100, max_iter=1, tol=1e-14)
    assert not fit.converged
