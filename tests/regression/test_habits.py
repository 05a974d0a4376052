"""Calls that users bring from glmnet, statsmodels and scikit-learn."""

import copy
import pickle

import pytest

import gstruct as gs

BIRTHS = gs.datasets.load_birthwt()
NODES = BIRTHS[["age", "lwt", "bwt"]] / BIRTHS[["age", "lwt", "bwt"]].std()
ONE_LAM = {"lam": [0.1], "folds": 2}


@pytest.fixture(scope="module")
def cv():
    return gs.cv_sgl("bwt ~ lwt + smoke", BIRTHS, **ONE_LAM)


def test_an_absent_attribute_points_to_what_works(cv):
    fit = cv.best()
    network, series = gs.cv_glasso(NODES, **ONE_LAM), gs.cv_sson_var(NODES, **ONE_LAM)
    for result, name, advice in [
        *((cv, name, r"\.best\(\)") for name in ("params", "coef", "pvalues")),
        *((fit, name, rf"\.refit\(.*\)\.{name}") for name in ("conf_int", "pvalues", "bse")),
        (fit, "rsquared", "null_deviance"),
        (fit, "coef_", r"\.params"),
        (fit, "sigma", "Only a fit of sqrt_sgl"),
        (fit, "parms", "has no attribute 'parms'$"),
        (cv, "lambda_min", r"\.lam_min"),
        (cv.path, "refit", r"\.select\(\)"),
        (network, "edges", r"\.best\(\)"),
        (network.path, "precision", r"\.select\(\)"),
        (series, "params", r"\.best\(\)"),
        (series.path, "forecast", r"\.select\(\)"),
    ]:
        assert not hasattr(result, name)
        with pytest.raises(AttributeError, match=advice):
            getattr(result, name)
    for twin in (copy.copy(cv), copy.deepcopy(cv), pickle.loads(pickle.dumps(cv))):
        assert twin.best().params.equals(fit.params)


def test_a_foreign_keyword_points_to_what_works(cv):
    for call, advice in [
        (lambda: cv.path.predict(BIRTHS, lam=1), r"at\(lam\)\.predict"),
        (lambda: cv.predict(BIRTHS, s="lambda.1se"), "rule='1se'"),
        (lambda: cv.best().predict(BIRTHS, type="link"), "kind="),
        (lambda: cv.predict(newdata=BIRTHS), "new="),
        (lambda: gs.sgl(NODES, BIRTHS.low, group=[0, 0, 1]), "'groups'"),
        (lambda: gs.sson_glm(NODES, BIRTHS.low, group=[0, 0, 1]), "Communities"),
        (lambda: gs.cv_sgl(NODES, BIRTHS.low, type_measure="mae"), "'loss'"),
    ]:
        with pytest.raises(TypeError, match=advice):
            call()


@pytest.mark.parametrize("function", [gs.sgl, gs.sqrt_sgl, gs.cv_sgl, gs.cv_sqrt_sgl])
def test_an_alpha_without_groups_is_said_to_give_the_lasso(function):
    def summarize(terms, **options):
        return str(function(f"bwt ~ {terms}", BIRTHS, lam=[0.1], **options).summary())

    with pytest.warns(gs.DataWarning, match="alpha=0 gives the lasso.*ridge"):
        ridge = summarize("lwt + smoke", alpha=0)
    for summary in (ridge, summarize("lwt + smoke", alpha=0.5)):
        assert "glmnet" in summary
        assert "Group Lasso" not in summary
    assert "glmnet" not in summarize("lwt + smoke") + summarize("lwt + smoke", alpha=1)
    grouped = summarize("lwt + C(race)", alpha=0)
    assert "glmnet" not in grouped
    assert "Group Lasso" in grouped
