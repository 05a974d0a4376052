import pickle

import numpy as np
import pandas as pd
import pytest

import gstruct as gs
from benchmarks import false_selections
from gstruct.selection._resampling import Scheme


def simulate(n=80):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((n, 8)), columns=list("abcdefgh"))
    data["k"] = np.resize(["u", "v"], n)
    data["b"] += data.a
    data["d"] += 1.5 * data.c * (data.k == "v")
    return data.assign(y=2 * data.e - 2 * data.f + rng.standard_normal(n))


DATA = simulate()
NODES = "~ a + b + c + d + e + f + g + h"
GROUPED = "y ~ a + b + c + group(e + h, name='eh') + f + free(g)"


def resamples(scheme, strata, count):
    positions = np.arange(len(strata))
    return [np.repeat(positions, scheme.draw(np.asarray(strata), k)) for k in range(count)]


def test_resamples_keep_each_class_and_halves_are_complementary():
    strata = np.array([0] * 7 + [1] * 4 + [-1] * 3)
    first, second, third = resamples(Scheme(0, 0.5, paired=True), strata, 3)
    assert np.bincount(strata[first]).tolist() == np.bincount(strata[second]).tolist() == [3, 2]
    assert not set(first) & set(second)
    assert set(first) != set(third)
    (drawn,) = resamples(Scheme(0, None), strata, 1)
    assert np.bincount(strata[drawn]).tolist() == [7, 4]
    assert len(set(drawn)) < 11


@pytest.mark.parametrize("options", [{}, {"adaptive": True}, {"weights": np.linspace(1, 3, 80)}])
def test_a_regression_bootstrap_is_the_fit_on_each_resample(options):
    result = gs.bootstrap(gs.sgl(GROUPED, DATA, lam=0.2, **options), n_resamples=4, seed=1)
    by_hand = []
    for k in range(4):
        weights = Scheme(1, None).draw(np.zeros(80, int), k) * options.get("weights", 1)
        by_hand.append(gs.sgl(GROUPED, DATA, lam=0.2, **{**options, "weights": weights}))
    coef = pd.DataFrame([fit.params[1:] for fit in by_hand])
    np.testing.assert_allclose(result.draws(), coef, atol=1e-5)
    table = result.table.loc[coef.columns]
    expected = [
        coef.mean(),
        coef.std(),
        coef.quantile(0.025),
        (coef != 0).mean(),
        (coef < 0).mean(),
    ]
    shown = table[["mean", "sd", "lower", "frequency", "negative"]]
    np.testing.assert_allclose(shown.T, expected, atol=1e-5)
    norms = [fit.groups["norm"] for fit in by_hand]
    np.testing.assert_allclose(result.draws("groups"), norms, atol=1e-5)


def test_a_network_bootstrap_is_the_fit_on_each_resample():
    def fit(rows):
        return gs.fgl(f"{NODES} | k", DATA.iloc[rows], lam1=0.2, lam2=0.1)

    result = gs.bootstrap(fit(np.arange(80)), n_resamples=3, seed=0)
    for k, rows in enumerate(resamples(Scheme(0, None), np.arange(80) % 2, 3)):
        edges = fit(rows).edges().set_index(["class", "source", "target"])["partial_corr"]
        changes = fit(rows).differential_edges().set_index(["before", "after", "source", "target"])
        for kind, expected in [("class_edges", edges), ("differences", changes["difference"])]:
            drawn = result.draws(kind).iloc[k]
            assert drawn[drawn != 0].to_dict() == pytest.approx(expected.to_dict())
    assert result.table.loc[("u", "a", "b"), "estimate"] == fit(np.arange(80)).partial_corr[0, 0, 1]


def test_each_half_stops_at_the_last_fit_within_the_limit():
    X, y = DATA[list("abcdefgh")], DATA.y
    path = gs.sgl(X, y, n_lam=20, lam_min_ratio=0.01)
    result = gs.stability_selection(path, max_false=4, n_resamples=4, seed=0)
    chosen = []
    for rows in resamples(Scheme(0, 0.5, paired=True), np.zeros(80, int), 4):
        active = gs.sgl(X.iloc[rows], y.iloc[rows], lam=path.lams).coef.toarray() != 0
        chosen.append(active[np.argmax(active.sum(axis=1) > 4) - 1])  # 4**2 = 4 * 0.5 * 8
    np.testing.assert_allclose(result.table["frequency"][X.columns], np.mean(chosen, axis=0))
    assert result.bound == pytest.approx(np.mean(np.sum(chosen, axis=1)) ** 2 / (0.5 * 8))


def test_the_bound_counts_only_penalised_groups():
    result = gs.stability_selection(gs.sgl(GROUPED, DATA, lam=1.0), n_resamples=6, seed=0)
    assert result.kind == "groups"
    assert set(result.selected) == {"eh", "f"}
    assert result.bound == pytest.approx(result.table["frequency"].sum() ** 2 / 2.5)


def test_free_and_forbidden_edges_are_no_candidates():
    weights = np.ones((8, 8))
    weights[0, 1] = weights[1, 0] = np.inf
    weights[6, 7] = weights[7, 6] = 0
    fit = gs.glasso(NODES, DATA, lam=0.3, edge_weights=weights)
    result = gs.stability_selection(fit, n_resamples=4, seed=0)
    assert not {("a", "b"), ("g", "h")} & set(result.table.index)
    assert result.bound == pytest.approx(result.table["frequency"].sum() ** 2 / (0.5 * 26))


@pytest.mark.parametrize("function", [gs.fgl, gs.ggl])
def test_the_edge_that_one_class_lacks_is_the_stable_difference(function):
    path = function(f"{NODES} | k", simulate(400), lam2=0.1, n_lam=8, standardize=True)
    result = gs.stability_selection(path, n_resamples=6, seed=0)
    assert set(result.selected) == {("a", "b"), ("c", "d")}
    assert result.tables["differences"].query("stable").index.tolist() == [("u", "v", "c", "d")]


def test_false_selections_stay_under_the_bound():
    check = false_selections.FalseSelections("", "", false_selections.regression, 4, 16)
    false, bound, power = check.count()
    assert false <= bound <= 1
    assert power > 0.5


def test_stars_takes_the_least_penalty_that_is_still_stable():
    path = gs.glasso(NODES, DATA, n_lam=8, lam_min_ratio=1e-3)
    result = gs.stars(path, max_instability=0.1, n_resamples=5, seed=0)
    present = [
        [gs.glasso(NODES, DATA.iloc[rows], lam=lam).precision != 0 for lam in path.lams]
        for rows in resamples(Scheme(0, 0.8), np.zeros(80, int), 5)
    ]
    shares = np.mean(present, axis=0)
    instability = (2 * shares * (1 - shares)).sum(axis=(1, 2)) / 56
    np.testing.assert_allclose(result.table["instability"], instability)
    assert instability[-1] < 0.1 < instability.max()
    assert result.best().lam == path.lams[np.argmax(instability > 0.1) - 1]
    assert "StARS" in str(result.best().summary())
    with pytest.warns(UserWarning, match="Extend the path to larger"):
        gs.stars(gs.glasso(NODES, DATA, lam=[0.1, 0.05]), n_resamples=5, seed=0)


CALLS = [
    lambda **more: gs.bootstrap(gs.sgl(GROUPED, DATA, lam=0.2), **more),
    lambda **more: gs.stability_selection(gs.fgl(f"{NODES} | k", DATA, lam2=0.1), **more),
    lambda **more: gs.stars(gs.ggl(f"{NODES} | k", DATA, n_lam=(4, 2)), **more),
]


@pytest.mark.filterwarnings("ignore:StARS chose the empty graph")
@pytest.mark.parametrize("call", CALLS)
def test_a_seed_gives_one_result_for_any_n_jobs_and_it_reports_after_pickling(call):
    from matplotlib.figure import Figure

    first = call(n_resamples=4, n_jobs=1)
    second = pickle.loads(pickle.dumps(call(n_resamples=4, n_jobs=3, seed=first.seed)))
    pd.testing.assert_frame_equal(first.table, second.table, check_exact=True)
    assert str(first.summary()) == str(second.summary())
    assert second.plot(ax=Figure().subplots()).has_data()


def test_failed_resamples_are_counted_and_left_out():
    data = DATA.assign(event=(DATA.y > 0) * 1, z=np.where(DATA.y > 0, 1.0, -1.0))
    exceptions = {data.y.idxmin(), data.y.idxmax()}
    data.loc[list(exceptions), "z"] *= -1  # z separates a resample that lacks either row
    fit = gs.sgl("event ~ a + free(z)", data, family="binomial", lam=0.05)
    drawn = resamples(Scheme(0, None), data.event, 10)
    with pytest.warns(UserWarning, match="of 10 resamples failed.*separate"):
        result = gs.bootstrap(fit, n_resamples=10, seed=0)
    assert 0 < sum(not exceptions <= set(rows) for rows in drawn) == result.n_failed
    assert len(result.draws()) == 10 - result.n_failed == 10 - sum(result.failures.values())
    assert result.table.loc["z", "frequency"] == 1
    assert "failed" in str(result.summary())
    with pytest.warns(gs.ConvergenceWarning):
        rough = gs.glasso(NODES, DATA, lam=0.01, max_iter=1)
    with pytest.raises(ValueError, match=r"Too few resamples.*did not converge"):
        gs.bootstrap(rough, n_resamples=3, seed=0)


def test_an_empty_network_still_reports():
    from matplotlib.figure import Figure

    fit = gs.fgl(f"{NODES} | k", DATA, lam1=99, lam2=1)
    for result in (gs.bootstrap(fit, n_resamples=2), gs.stability_selection(fit, n_resamples=2)):
        assert all(table.empty for table in result.tables.values())
        assert "Resamples" in str(result.summary())
        assert result.plot(ax=Figure().subplots()).texts[0].get_text() == "Nothing was selected"


def test_a_network_whose_large_data_changed_is_not_resampled():
    X = np.random.default_rng(0).standard_normal((70_000, 2))
    fit = gs.glasso(X, lam=0.1)
    X[:, 0] *= -1
    for result in (fit, pickle.loads(pickle.dumps(fit))):
        with pytest.raises(ValueError, match="changed in place"):
            gs.bootstrap(result)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gs.bootstrap("y ~ a"), "takes the result of sgl"),
        (lambda: gs.bootstrap(gs.sgl(GROUPED, DATA, n_lam=2)), "this is a path"),
        (lambda: gs.bootstrap(gs.glasso(cov=np.eye(2), lam=0.1)), "needs the rows"),
        (lambda: gs.bootstrap(gs.glasso(f"{NODES} | k", DATA, lam=1)["u"]), "whole joint fit"),
        (lambda: gs.stars(gs.glasso(NODES, DATA, lam=1)), "takes a path"),
        (lambda: gs.stability_selection(None, threshold=0.5), "above 0.5"),
        (lambda: gs.stability_selection(gs.sgl(GROUPED, DATA, lam=1), max_false=1), "one penalty"),
        (lambda: gs.stability_selection(gs.sgl("y ~ a", DATA, n_lam=2)), "least bound.* is 2"),
        (lambda: gs.stability_selection(gs.ggl(f"{NODES} | k", DATA, n_lam=2)), "both penalties"),
    ],
)
def test_misuse_is_explained(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_a_structured_regression_is_resampled_by_coefficient():
    options = {"structures": gs.RowBlocks(2), "lam": 0.5}
    fit = gs.sson_glm("y ~ . - k", DATA, **options)
    result = gs.stability_selection(fit, n_resamples=4, seed=0)
    assert set(result.selected) == {"e", "f"}
    assert "only a guide" in str(result.summary())
    dense = gs.sson_glm("y ~ . - k", DATA, dense=True, **options)
    assert (gs.bootstrap(dense, n_resamples=2, seed=0).table["frequency"] == 1).all()
    with pytest.raises(ValueError, match="dense=False"):
        gs.stability_selection(dense)


@pytest.mark.parametrize("resample", [gs.stability_selection, gs.bootstrap])
def test_an_autoregression_is_refused_with_the_reason(resample):
    cv = gs.cv_sson_var(gs.datasets.make_var(4, seed=0)[0], lam=[1, 0.1, 0], folds=2)
    for result in (cv, cv.path, cv.best()):
        with pytest.raises(TypeError, match="would break a time series"):
            resample(result)
