"""Advice about a chosen penalty is given when it helps, and only then."""

import numpy as np
import pytest

import gstruct as gs
from tests.checks.models import expect_one, list_notes, make_table, watch


def test_a_complete_graph_gets_no_advice_to_extend_the_grid():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((5000, 3)) + rng.standard_normal((5000, 1))
    for path in (gs.glasso(X, n_lam=5), gs.sson(X, n_lam=5)):
        fit = path.select()
        assert (fit.lam, fit.n_edges) == (path.lams[-1], 3)
        assert "Extend" not in list_notes(fit)


@pytest.mark.parametrize("function", [gs.glasso, gs.sson])
def test_an_empty_graph_beside_a_plain_correlation(function):
    data = make_table(30).assign(y=lambda d: d.y + d.a)
    with pytest.warns(UserWarning, match="empty graph, yet 'y' and 'a' have a correlation of 0.88"):
        fit = function(data, standardize=True, n_lam=6).select(gamma=20)
    assert fit.n_edges == 0
    assert "not independent" in list_notes(fit)
    assert function(data[list("abc")], n_lam=6).select(gamma=20).n_edges == 0


def test_a_fit_that_needs_no_penalty_gets_no_advice_to_extend_the_grid():
    data = make_table(2000).assign(y=lambda d: d.y + d.b + d.c)
    path = gs.sgl("y ~ .", data)
    assert path.select("bic").lam == path.lams[-1]
    with pytest.warns(UserWarning, match="Extend the grid to smaller values, with lam_min_ratio="):
        gs.sgl("y ~ .", data, lam_min_ratio=0.05).select("bic")


def test_a_flat_held_out_loss_gets_no_advice_to_extend_the_grid():
    rng = np.random.default_rng(0)
    X, noise = rng.standard_normal((200, 5)), rng.standard_normal(200)
    X[:, 1] = X[:, 0] + 0.05 * X[:, 1]
    y = X @ [41, -40, 5, 5, 5] + 0.3 * noise
    cv = gs.cv_sgl(X, y, lam=np.geomspace(5, 3e-4, 20), seed=0)
    assert cv.lam_min == pytest.approx(3e-4)
    assert "Extend" not in list_notes(cv.best())
    with pytest.warns(UserWarning, match="Extend the grid to smaller values"):
        gs.cv_sgl(X, y, lam=np.geomspace(5, 4e-3, 20), seed=0)


def counts(spread):
    data, rng = make_table(300), np.random.default_rng(1)
    return data.assign(y=rng.poisson(np.exp(2 + 0.5 * data.a + spread * rng.normal(size=300))))


@pytest.mark.parametrize("function", [gs.sgl, gs.sson_glm])
def test_overdispersed_counts_are_named_where_they_matter(function):
    path, messages = watch(function, "y ~ .", counts(0.7), family="poisson")
    assert messages == []
    assert "times as much as the poisson family allows" in expect_one(path.select, "bic")
    refit, (message,) = watch(path.at(0.1).refit)
    assert f"varies {refit.deviance / refit.df_resid:.1f} times" in message
    assert watch(path.at(0.1).refit, cov_type="HC3")[1] == []
    assert watch(function("y ~ .", counts(0), family="poisson").select)[1] == []


def proportions(spread):
    data, rng = make_table(300), np.random.default_rng(1)
    chance = 1 / (1 + np.exp(-0.5 * data.a - spread * rng.normal(size=300)))
    return data.assign(y=rng.binomial(200, chance) / 200, n=200)


@pytest.mark.parametrize("function", [gs.sgl, gs.sson_glm])
def test_overdispersed_proportions_are_judged_by_their_rows(function):
    path, plain = (
        function("y ~ a + b + c", proportions(spread), family="binomial", freq_weights="n")
        for spread in (0.5, 0)
    )
    assert "times as much as the binomial family allows" in expect_one(path.select, "bic")
    refit, (message,) = watch(path.at(1e-5).refit)
    ratio = round(refit.deviance / (300 - 4), 1)
    assert f"refit(scale={ratio})" in message
    widened, messages = watch(path.at(1e-5).refit, scale=ratio)
    assert messages == []
    np.testing.assert_allclose(widened.bse, refit.bse * ratio**0.5)
    assert watch(plain.select, "bic")[1] == watch(plain.at(1e-5).refit)[1] == []


def test_repeated_cases_are_not_overdispersed():
    data = make_table().assign(y=lambda d: d.y > 0, n=50)
    path = gs.sgl("y ~ a + b + c", data, family="binomial", freq_weights="n")
    assert watch(path.select, "bic")[1] == watch(path.at(1e-5).refit)[1] == []


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("function", [gs.sgl, gs.sson_glm])
def test_a_column_that_follows_from_the_class(function, sign):
    data = make_table().assign(y=lambda d: np.where(d.y > 0, "card", "none"))
    assert watch(function, "y ~ .", data, family="binomial", lam=0.01)[1] == []
    data["spent"] = sign * np.exp(data.b) * ((data.y == "card") & (data.index > 5))
    message = expect_one(function, "y ~ .", data, family="binomial", lam=0.01)
    assert f"'spent' {'above' if sign > 0 else 'below'} 0 are 'card'" in message


def test_a_refit_keeps_the_findings_and_its_names_as_text():
    data = make_table().rename(columns={"a": "=1+2"})
    data.loc[[3, 8], "b"] = 9999
    summary = watch(gs.sgl, "y ~ .", data, lam=1e-3)[0].refit().summary()
    assert "'b' is 9999" in str(summary)
    assert "\n'=1+2" in summary.as_csv()
