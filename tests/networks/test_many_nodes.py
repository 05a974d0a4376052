"""One network with more nodes than rows, whose covariance is never formed."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import gstruct as gs
from benchmarks.cases.sparse_networks import simulate
from gstruct._support import _memory
from gstruct.networks import _model
from gstruct.solvers.sparse_network import _routes, _solver
from tests.stress.sparse_networks import steering

UNITS = np.linspace(1, 2, 150)
ROWS = simulate("random", 150, 100) * UNITS + 5
ENDS = ["source", "target"]


@pytest.fixture
def unformed(monkeypatch):
    monkeypatch.setattr(_model, "_SMALL_COVARIANCE", 0)
    monkeypatch.setattr(_solver, "_FEWEST_NODES", 80)


@pytest.mark.usefixtures("unformed")
@pytest.mark.parametrize(
    "options", [{}, {"standardize": True}, {"penalize_diagonal": True, "ddof": 0}]
)
def test_a_fit_is_that_of_the_dense_solver(options):
    fit, dense = (
        gs.glasso(ROWS, lam=0.4, tol=1e-13, solver=solver, **options) for solver in ("auto", "admm")
    )
    assert "coordinate descent" in str(fit.summary())
    assert_allclose(fit.precision, dense.precision, atol=2e-5)
    assert_allclose(fit.covariance, dense.covariance, atol=5e-5)
    assert (fit.n_edges, fit.df_model) == (dense.n_edges, dense.df_model)
    assert_allclose([fit.objective, fit.ebic], [dense.objective, dense.ebic], rtol=1e-7)
    normal = stats.multivariate_normal(ROWS.mean(axis=0), fit.covariance)
    assert fit.llf == pytest.approx(normal.logpdf(ROWS).sum())
    assert fit.score(ROWS[:9]) == pytest.approx(normal.logpdf(ROWS[:9]).mean())


@pytest.mark.usefixtures("unformed")
@pytest.mark.filterwarnings("ignore:The best lam")
def test_paths_folds_and_resamples_are_those_of_the_dense_solver():
    options = {"n_lam": 4, "lam_min_ratio": 0.2, "standardize": True, "tol": 1e-11}
    cv, dense = (
        gs.cv_glasso(ROWS, folds=2, seed=0, solver=solver, **options) for solver in ("auto", "admm")
    )
    assert_allclose(cv.path.lams, dense.path.lams)
    assert_allclose(cv.path.table["objective"], dense.path.table["objective"])
    assert_allclose(cv.table["mean"], dense.table["mean"], rtol=1e-6)
    assert_allclose(cv.path.at(0.3).precision, dense.path.at(0.3).precision, atol=1e-4)
    stars = [gs.stars(each, n_resamples=2, seed=0, max_instability=0.01) for each in (cv, dense)]
    assert_allclose(*(each.table["instability"] for each in stars), atol=2e-4)


@pytest.mark.usefixtures("unformed")
@pytest.mark.parametrize("remove_data", [False, True])
def test_a_saved_path_solves_again(remove_data, tmp_path):
    path = gs.glasso(ROWS, lam=[0.8, 0.5], tol=1e-12)
    path.save(tmp_path / "path", remove_data=remove_data)
    loaded = gs.load(tmp_path / "path")
    assert loaded.table.equals(path.table)
    assert_allclose(loaded.at(0.4).precision, path.at(0.4).precision, atol=1e-6)
    root = loaded._problem.matrices.covariance.root
    assert np.array_equal(root, np.tril(root)) == remove_data


def test_the_history_follows_a_fit_from_one_method_to_the_next(monkeypatch):
    monkeypatch.setattr(_routes, "_DEFAULT_MAX_ITER", 2)
    rows = np.column_stack([ROWS, np.random.default_rng(0).standard_normal((100, 20))])
    with steering("descent"):
        fit = gs.glasso(rows, lam=0.3, standardize=True, tol=1e-13)
    history = fit.history
    assert history["phase"][:2].tolist() == ["sparse quasi-Newton", "coordinate descent"]
    assert fit.converged
    assert history["iterations"].sum() == fit.n_iter
    assert history.iloc[-1][["objective", "gap"]].tolist() == [fit.objective, fit.gap]
    assert 0 < history["objective"][0] - fit.objective <= 170 * history["gap"][0]


@pytest.mark.usefixtures("unformed")
def test_the_data_are_checked():
    with pytest.raises(ValueError, match="'x150' is constant"):
        gs.glasso(np.column_stack([ROWS, np.full(100, 0.1)]), lam=0.5)
    with pytest.raises(ValueError, match="singular"):
        gs.glasso(ROWS, lam=0)
    with pytest.warns(UserWarning, match="differ in scale.*x150"):
        gs.glasso(np.column_stack([ROWS, 1000 * ROWS[::-1, 0]]), lam=1e5)
    with pytest.warns(UserWarning, match="'x0' and 'x150' have a correlation of 1.00"):
        gs.glasso(np.column_stack([ROWS, ROWS[:, 0]]), lam=[9, 8]).select()


@pytest.mark.usefixtures("unformed")
@pytest.mark.parametrize("unit", [1e-60, 1e-20, 1e20, 1e60])
def test_units_change_nothing(unit):
    plain, scaled = (gs.glasso(ROWS * u, lam=0.6 * u**2, tol=1e-11) for u in (1, unit))
    assert_allclose(scaled.partial_corr, plain.partial_corr, atol=1e-4)


def test_a_default_path_of_very_many_nodes_ends_while_the_graph_is_sparse(monkeypatch):
    rows = simulate("chain", 1_100, 200)
    monkeypatch.setattr(_solver, "_SHORT_PATH_NODES", 1_000)
    monkeypatch.setattr(_solver, "_LAST_FACTOR_NODES", 850)
    path = gs.glasso(rows, n_lam=3, standardize=True)
    assert path.converged.all()
    assert path.table["n_edges"].iloc[0] == 0
    assert 1_099 <= path.table["n_edges"].iloc[-1] < 11_000
    given = gs.glasso(rows, n_lam=2, lam_min_ratio=0.9, standardize=True)
    assert_allclose(given.lams, path.lams[0] * np.array([1, 0.9]))


def test_a_large_graph_needs_no_dense_matrix_and_refuses_one_that_cannot_fit(monkeypatch, tmp_path):
    p = 4_000
    rows = simulate("chain", p, 150)
    gs.glasso(rows[:, :300], lam=0.4).summary()  # imports
    monkeypatch.setattr(_memory, "_total_memory", lambda: 7 * p**2)
    tracemalloc.start()
    try:
        fit = gs.glasso(rows, lam=0.36, standardize=True)
        edges, summary = fit.edges(), str(fit.summary())
        fit.save(tmp_path / "fit")
        for name in ("precision", "covariance", "partial_corr"):
            with pytest.raises(MemoryError, match=r"4,000 nodes needs .* Use edges\(\)"):
                getattr(fit, name)
        for options in ({"solver": "admm"}, {"edge_weights": {("x0", "x1"): 0}}):
            with pytest.raises(MemoryError, match="4,000 nodes needs"):
                gs.glasso(rows, lam=0.38, **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4 * p**2
    with pytest.raises(MemoryError, match=r"Clustering [\d,]+ connected nodes"):
        fit.plot("pattern", layout="cluster")
    assert fit.converged
    assert "sparse quasi-Newton" in summary
    found = set(edges[ENDS].itertuples(index=False, name=None))
    assert len(found & {(f"x{j}", f"x{j + 1}") for j in range(p)}) > 0.99 * p > 0.7 * len(found)
    assert_array_equal(gs.load(tmp_path / "fit").edges(), edges)
