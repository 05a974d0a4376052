import pickle
import warnings

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR

import gstruct as gs
from gstruct.solvers.multi_response import _problem

TIMES = pd.date_range("2020-01-01", periods=120, freq="B")


@pytest.fixture
def series():
    frame, _ = gs.datasets.make_var(4, n_times=120, lags=2, seed=0)
    return (frame * [1, 10, 0.1, 3] + [0, 5, 100, -2]).set_axis(TIMES)


@pytest.fixture(params=["newton", "admm"])
def each_solver(request, monkeypatch):
    if request.param == "admm":
        monkeypatch.setattr(_problem, "MOST_FOR_NEWTON", 0)
        monkeypatch.delattr(_problem.MultiResponseProblem, "_stack")


def lagged(frame, lags):
    values = np.asarray(frame)
    return np.hstack([values[lags - k : -k] for k in range(1, lags + 1)]), values[lags:]


def mask(equations, columns):
    chosen = np.zeros((8, 4))
    chosen[np.ix_(columns, equations)] = 1
    return chosen


ALL = range(4)
BLOCKS = {
    gs.Hubs: [mask(ALL, [j, j + 4]) for j in ALL],
    gs.Lags: [mask(ALL, range(4)), mask(ALL, range(8))],
    gs.SquareBlocks: [mask([i, i + 1], [j, j + 1]) for i in (0, 2) for j in (0, 2, 4, 6)],
}


@pytest.mark.parametrize(
    ("structures", "sparse", "dense"),
    [
        ([gs.Hubs(weight=0.6), gs.Lags(weight=0.7, alpha=0.2)], 1.0, False),
        ([gs.Lags(weight=0.5, alpha=0)], False, False),
        ([gs.SquareBlocks(2, weight=0.7)], 0.8, 15.0),
        ([], False, 3.0),
    ],
)
def test_objective_and_coefficients_match_cvxpy(series, each_solver, structures, sparse, dense):
    options = {"structures": structures, "sparse": sparse, "dense": dense}
    fit = gs.sson_var(series, lags=2, lam=0.08, tol=1e-10, **options)
    X, Y = lagged(series, 2)
    scale = Y.std(axis=0)
    total, penalty = 0, 0
    for structure in structures:
        for block in BLOCKS[type(structure)]:
            z = cp.Variable(block.shape)
            total += cp.multiply(block, z)
            norms = cp.sum(cp.abs(z)), np.sqrt(block.sum()) * cp.norm(z, "fro")
            penalty += structure.weight * (
                structure.alpha * norms[0] + (1 - structure.alpha) * norms[1]
            )
    for weight, cost in ((sparse, lambda z: cp.sum(cp.abs(z))), (dense / 2, cp.sum_squares)):
        if weight:
            z = cp.Variable((8, 4))
            total, penalty = total + z, penalty + weight * cost(z)
    errors = (Y - Y.mean(axis=0)) / scale - (X - X.mean(axis=0)) / np.tile(scale, 2) @ total
    problem = cp.Problem(cp.Minimize(cp.sum_squares(errors) / (2 * len(Y)) + 0.08 * penalty))
    expected = problem.solve(solver="CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    assert fit.objective == pytest.approx(expected, rel=1e-8)
    slopes = fit.params.iloc[1:].to_numpy()
    assert slopes * np.tile(scale, 2)[:, None] / scale == pytest.approx(total.value, abs=1e-5)
    assert sum(fit.components.values()).to_numpy() == pytest.approx(slopes)


def test_without_structures_each_equation_is_a_lasso(series):
    fit = gs.sson_var(series, lags=2, lam=0.2, structures=[], standardize=False, tol=1e-11)
    X, Y = lagged(series, 2)
    lassos = [gs.sgl(X, y, lam=0.2, alpha=1, standardize=False, tol=1e-11) for y in Y.T]
    assert fit.params.T.to_numpy() == pytest.approx(np.array([each.params for each in lassos]))
    assert fit.df_model == pytest.approx(sum(each.df_model for each in lassos), abs=1e-4)


@pytest.mark.parametrize("intercept", [True, False])
def test_no_penalty_is_statsmodels(series, intercept):
    fit = gs.sson_var(series, lags=2, lam=0, intercept=intercept)
    ols = VAR(series).fit(2, trend="c" if intercept else "n")
    assert fit.params.to_numpy() == pytest.approx(ols.params.to_numpy(), rel=1e-6)
    assert fit.params.index[-8:].equals(ols.params.index[-8:])
    assert fit.coefs == pytest.approx(ols.coefs, rel=1e-6)
    assert (fit.llf, fit.df_model, fit.converged) == (pytest.approx(ols.llf), 32, True)
    pd.testing.assert_frame_equal(fit.resid, ols.resid, atol=1e-7, check_freq=False)
    assert fit.spectral_radius == pytest.approx(1 / np.abs(ols.roots).min())
    mean, _, upper = ols.forecast_interval(series.to_numpy()[-2:], 5, alpha=0.1)
    limits = fit.forecast_interval(5, level=0.9)
    assert limits["mean"].to_numpy() == pytest.approx(mean)
    shrink = np.sqrt(ols.df_resid / ols.nobs)
    assert (limits["upper"] - mean).to_numpy() == pytest.approx((upper - mean) * shrink)
    assert limits.index[0] == TIMES[-1] + pd.offsets.BDay()


@pytest.mark.parametrize("dense", [None, 20.0])
def test_degrees_of_freedom_are_the_divergence(dense):
    from gstruct.solvers.multi_response._compressed_rows import CompressedRows
    from gstruct.solvers.multi_response._degrees_of_freedom import divergence

    frame, _ = gs.datasets.make_var(3, n_times=12, seed=1)
    structures = [gs.Hubs(weight=0.75), gs.Hubs(weight=0.8, direction="in", name="followers")]
    penalty = gs.sson_var(frame, lam=1, structures=structures)._solved.model.penalty
    X, Y = lagged(frame, 1)

    def solve(response):
        problem = _problem.MultiResponseProblem(CompressedRows.of(X, response), penalty, dense)
        parts = next(problem.solve(np.array([0.15]), 1e-13, None)).parts.toarray()[0]
        return problem, parts, X @ problem.coefficients(parts, 0.15).T

    problem, parts, fitted = solve(Y)
    nudges = np.eye(Y.size).reshape(-1, *Y.shape)
    slopes = [np.sum((solve(Y + 1e-4 * e)[2] - fitted) * e) / 1e-4 for e in nudges]
    assert parts[9:].any()
    assert divergence(problem, parts, 0.15) == pytest.approx(sum(slopes), abs=5e-3)


def test_the_order_and_the_hub_are_found():
    frame, truth = gs.datasets.make_var(8, n_times=800, lags=2, seed=0)
    path = gs.sson_var(frame, lags=range(1, 4), n_lam=10)
    fit = path.select("bic")
    assert (fit.lags, fit.lag_order, fit.nobs) == (2, 2, 797)
    assert fit.hubs()["node"][0] == "x0"
    assert path.table["n_nonzero"][::10].max() == 0
    graph = fit.to_networkx()
    for i in np.flatnonzero(truth[0, 1:, 0]) + 1:
        assert graph["x0"][f"x{i}"]["weight"] * truth[0, i, 0] > 0
    assert fit.edges()["source"][0] == "x0"
    with pytest.raises(ValueError, match="Say which lags"):
        path.at(0.1)


def test_nested_lags_enter_in_order(series):
    options = {"structures": gs.Lags("pair", alpha=0, weight=1), "sparse": False}
    used = gs.sson_var(series, lags=3, lam=0.08, **options).coefs != 0
    assert (used[:-1] >= used[1:]).all()
    assert used[0].sum() > used[2].sum() > 0


def test_no_lag_reaches_across_a_gap(series):
    series.iloc[50, 1] = np.nan
    X, Y = lagged(series, 2)
    whole = ~np.isnan(np.hstack([X, Y])).any(axis=1)
    expected = np.linalg.lstsq(np.insert(X[whole], 0, 1, axis=1), Y[whole], rcond=None)[0]
    fit = gs.sson_var(series, lags=2, lam=0)
    assert fit.params.to_numpy() == pytest.approx(expected, rel=1e-6)
    assert fit.nobs == 115
    with pytest.raises(ValueError, match="last 2 rows"):
        fit.forecast(history=series[:52])


def test_folds_see_only_the_past(series):
    lams = [1, 0.1, 0]
    cv = gs.cv_sson_var(series, lags=2, lam=lams, folds=2)
    errors = []
    for start, stop in ((61, 91), (91, 120)):
        fit = gs.sson_var(series[:start], lags=2, lam=0.1)
        errors.append(fit.predict(series[start - 2 : stop]) - series[start:stop])
    expected = np.mean((pd.concat(errors) / series[2:].std(ddof=0)).to_numpy() ** 2)
    assert cv.table["mean"][1] == pytest.approx(expected, rel=1e-5)
    assert cv.best().lam == cv.lam_min == 0.1
    assert "time-ordered" in str(cv.summary())


def test_a_stripped_result_reports_and_forecasts(series):
    fit = gs.sson_var("~ . - x3", series, lags=2, lam=0.1, dense=True)
    text, expected = str(fit.summary()), fit.forecast(2)
    fit.remove_data()
    fit = pickle.loads(pickle.dumps(fit))
    assert str(fit.summary()) == text
    pd.testing.assert_frame_equal(fit.forecast(2, history=series), expected)
    assert len(fit.plot().artists) + len(fit.plot().patches) == len(fit.edges())
    with pytest.raises(ValueError, match="remove_data"):
        fit.forecast()


def test_more_coefficients_than_rows():
    frame, _ = gs.datasets.make_var(12, n_times=15, seed=0)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "BIC keeps falling")
        fit = gs.sson_var(frame.assign(twin=frame["x0"]), lags=2, n_lam=5).select()
    assert np.isfinite(fit.bic)
    assert fit.df_model <= 13 * 13 / 2
    assert "independent" in str(fit.summary())


def test_an_early_stop_warns_and_bounds_its_error(series, each_solver):
    with pytest.warns(gs.ConvergenceWarning, match="lam=0.02") as caught:
        fit = gs.sson_var(series, lags=2, lam=0.02, max_iter=1)
    best = gs.sson_var(series, lags=2, lam=0.02).objective
    assert (len(caught), fit.converged) == (1, False)
    assert 0 < 1 - best / fit.objective <= fit.gap


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda s: s[::-1], {}, "time order"),
        (lambda s: s.assign(x2=7.1), {}, "'x2' is constant"),
        (lambda s: s[:4], {"lags": 3}, "fewer lags"),
        (lambda s: s, {"lags": 0}, "lags must be at least 1"),
        (lambda s: s, {"structures": [], "sparse": False}, "no parts"),
        (lambda s: s * [1, 1e9, 1, 1], {"standardize": False}, "rounding would hide"),
    ],
)
def test_bad_input_is_named(series, change, options, message):
    with pytest.raises(ValueError, match=message):
        gs.sson_var(change(series), **options)


def test_financial_returns(data_file):
    prices = pd.read_csv(
        data_file("sp500_adjclose_2004_2014.csv.gz"), index_col=0, parse_dates=True
    )
    sectors = pd.read_csv(data_file("sp500_sectors.csv"), index_col=0)["sector"].sort_values(
        kind="stable"
    )
    firms = sectors.index[sectors.isin(["Financials", "Real Estate"])]
    returns = np.log(prices[firms]).diff().loc["2007":"2009"].dropna(axis=1).iloc[:, :70]
    fit = gs.sson_var(returns, lags=2, lam=0.2)
    assert (fit.converged, fit.nobs, len(fit.nodes)) == (True, 754, 70)
    assert len(fit.hubs()) > 0
    assert fit.spectral_radius < 1


@pytest.mark.filterwarnings("error")
def test_any_kind_of_times_warns_when_it_runs_backwards(series):
    days = pd.date_range("2020-01-01", periods=len(series))
    for index in (days.date, days.astype(str), days - days[0], days.day_of_year.rename("day")):
        rows = series.set_axis(index)[:40]
        assert gs.sson_var(rows, lam=9).nobs == 39
        with pytest.warns(UserWarning, match="does not rise"):
            gs.sson_var(rows[::-1], lam=9)
    assert gs.sson_var(series.reset_index(drop=True)[39::-1], lam=9).nobs == 39
