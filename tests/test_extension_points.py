"""A new family or covariance estimator needs no change to the package."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit, gammaln

import gstruct as gs
from gstruct.networks import _inputs
from gstruct.networks.covariance._moments import Pearson
from gstruct.regression.families._base import LikelihoodFamily
from gstruct.regression.families._binomial import Binomial

LOGISTIC = Binomial()


@dataclass(frozen=True)
class OutOf(LikelihoodFamily, kind="tests.out_of"):
    """Marks out of a fixed number, with a parameter of its own."""

    marks: int
    name, link = "marks", "logit"
    core, largest_mean = Binomial.core, 1.0
    mean, variance = LOGISTIC.mean, LOGISTIC.variance
    null_intercept, unit_deviance = LOGISTIC.null_intercept, LOGISTIC.unit_deviance

    def code_response(self, response, what, event):
        return response.to_numpy(float) / self.marks, None

    def loglike(self, deviance, nobs):
        return -self.marks * deviance / 2

    def loglike_constant(self, y, weights):
        right, wrong = self.marks * y, self.marks * (1 - y)
        ways = gammaln(self.marks + 1) - gammaln(right + 1) - gammaln(wrong + 1)
        return weights @ (ways + right * np.log(y + (y == 0)) + wrong * np.log(1 - y + (y == 1)))


@pytest.fixture(scope="module")
def exam():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((150, 4)), columns=list("abcd"))
    return data.assign(mark=rng.binomial(12, expit(0.3 + data.a - 0.5 * data.b)))


def test_a_new_family_fits_as_statsmodels_does(exam):
    fit = gs.sgl("mark ~ .", exam, family=OutOf(12), lam=0)
    counts = np.column_stack([exam.mark, 12 - exam.mark])
    glm = sm.GLM(counts, sm.add_constant(exam[list("abcd")]), sm.families.Binomial()).fit()
    np.testing.assert_allclose(fit.params, glm.params, atol=1e-6)
    assert (fit.llf, fit.aic) == pytest.approx((glm.llf, glm.aic))


def test_a_new_family_gets_a_path_cross_validation_and_summaries(exam, tmp_path):
    path = gs.sgl("mark ~ .", exam, family=OutOf(12), n_lam=30, lam_min_ratio=1e-3)
    assert path.select("bic").groups.query("n_nonzero > 0").index[:2].tolist() == ["a", "b"]
    cv = gs.cv_sgl("mark ~ .", exam, family=OutOf(12), n_lam=30, seed=0)
    assert cv.best("1se").groups.query("n_nonzero > 0").index.tolist() == ["a", "b"]
    for result in (path, cv, cv.best()):
        assert "marks (logit)" in str(result.summary())
    assert gs.bootstrap(cv, n_resamples=5, seed=0).table.loc["a", "frequency"] == 1
    cv.save(tmp_path / "cv")
    assert gs.load(tmp_path / "cv").best().llf == cv.best().llf


class OfRanks(Pearson, kind="tests.ranks"):
    def estimate(self, rows, ddof, out):
        return super().estimate(pd.DataFrame(rows).rank(pct=True).to_numpy(copy=True), ddof, out)


def test_a_new_covariance_estimator_serves_fits_and_resamples(exam, monkeypatch):
    rows = exam.assign(mark=exam.a + exam.c)
    expected = gs.glasso(cov=rows.corr("spearman"), lam=0.1).partial_corr
    monkeypatch.setattr(_inputs, "Pearson", OfRanks)
    fit, skewed = (gs.glasso(each, lam=0.1, standardize=True) for each in (rows, np.exp(rows)))
    np.testing.assert_allclose(skewed.partial_corr, expected, atol=1e-6)
    draws = (gs.bootstrap(each, n_resamples=3, seed=0).draws() for each in (fit, skewed))
    pd.testing.assert_frame_equal(*draws)
