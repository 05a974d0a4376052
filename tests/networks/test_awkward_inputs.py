import numpy as np
import pandas as pd
import pytest

import gstruct as gs


def certify(precision, covariance, lam):
    """The graphical lasso's objective, and a lower bound on its minimum, from NumPy alone."""
    off = 1 - np.eye(len(covariance))
    assert np.linalg.eigvalsh(precision)[0] > 0
    np.testing.assert_array_equal(precision, precision.T)
    primal = np.sum(covariance * precision + lam * off * np.abs(precision))
    shift = np.clip(np.linalg.inv(precision) - covariance, -lam, lam)
    shift = np.where(precision == 0, shift, lam * np.sign(precision)) * off
    assert np.linalg.eigvalsh(covariance + shift)[0] > 0
    dual = np.linalg.slogdet(covariance + shift)[1] + len(covariance)
    return primal - np.linalg.slogdet(precision)[1], dual


def three_factors(n=15, p=60):
    rng = np.random.default_rng(0)
    return rng.standard_normal((n, 3)) @ rng.standard_normal((3, p)) + 0.1 * rng.normal(size=(n, p))


@pytest.mark.parametrize("duplicate", [False, True])
def test_singular_covariances_give_a_certified_definite_fit(duplicate):
    x = three_factors()
    x = np.c_[x[:, :8], x[:, 0]] if duplicate else x
    # The bound is valid wherever it starts from, but sharp only very near the solution.
    _, bound = certify(gs.glasso(x, lam=0.02, tol=1e-11).precision, np.cov(x.T), 0.02)
    for solver in ("auto", "ppa"):
        fit = gs.glasso(x, lam=0.02, solver=solver)
        objective, _ = certify(fit.precision, np.cov(x.T), 0.02)
        assert fit.converged
        assert fit.objective == pytest.approx(objective, abs=1e-8)
        assert 0 <= objective - bound < 1e-5 * x.shape[1]


def test_no_penalty_on_a_singular_covariance_has_no_solution():
    x = three_factors(5, 8)
    with pytest.raises(ValueError, match="lam=0"):
        gs.glasso(x, lam=0)
    with pytest.warns(UserWarning, match="Left out 1 fit with no solution"):
        assert gs.glasso(x, lam=[0, 0.5, 1]).lams.tolist() == [1, 0.5]


@pytest.mark.parametrize("solver", ["auto", "ppa", "admm"])
@pytest.mark.parametrize("name", ["glasso", "ggl", "fgl"])
def test_an_early_stop_warns_once_and_its_gap_bounds_the_error(name, solver):
    x, by = three_factors(30, 12), np.arange(30) % 2
    lams = {"lam": 0.02} if name == "glasso" else {"lam1": 0.02, "lam2": 0.01}
    with pytest.warns(gs.ConvergenceWarning, match="Raise max_iter") as caught:
        early = getattr(gs, name)(x, by=by, max_iter=2, solver=solver, **lams)
    assert [warning.filename for warning in caught] == [__file__]
    error = (early.objective - getattr(gs, name)(x, by=by, **lams).objective) / (2 * 12)
    assert not early.converged
    assert 0 < error <= early.gap < np.inf
    assert np.linalg.eigvalsh(early.precision).min() > 0
    assert "did not converge" in str(early.summary())


@pytest.mark.parametrize("unit", [1e-10, 1.0, 1e10])
def test_a_covariance_is_judged_whatever_its_units(nodes, unit):
    cov = unit * np.cov(nodes.T)
    nudge = unit * np.triu(np.ones((5, 5)), 1)
    fit = gs.glasso(cov=cov + 1e-13 * nudge, nobs=125, lam=0.1 * unit)
    assert fit.objective == pytest.approx(gs.glasso(cov=cov, lam=0.1 * unit).objective)
    with pytest.raises(ValueError, match=r"not symmetric.*'x0', 'x2'"):
        gs.glasso(cov=cov + 1e-3 * nudge, nobs=125, lam=unit)
    with pytest.raises(ValueError, match=r"in class 'b' is not positive.*eigenvalue is -") as error:
        gs.ggl(cov={"a": np.eye(2), "b": unit * np.array([[1, 1.5], [1.5, 1]])}, lam1=1, lam2=1)
    assert f"{-0.5 * unit:.4g}" in str(error.value)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_singular_covariance_is_semidefinite(dtype):
    assert gs.glasso(cov=np.cov(three_factors(6, 20).T).astype(dtype), nobs=6, lam=0.5).converged


@pytest.mark.parametrize("options", [{}, {"ddof": 0}, {"standardize": True}])
def test_degenerate_classes_and_columns_are_named(frame, options):
    lonely = frame.assign(g=frame["g"].where(frame.index != 4, "solo"))
    with pytest.raises(ValueError, match="1 row in class 'solo'"):
        gs.fgl(lonely, by="g", lam1=0.1, lam2=0.1, **options)
    for values in ([0.0], [0.1], [1e9 + 0.1], [0.3, 0.1 + 0.2]):
        frame.loc[frame["g"] == "v", "c"] = np.resize(values, 40)
        with pytest.raises(ValueError, match="'c' is constant in class 'v'"):
            gs.ggl(frame, by="g", lam1=0.1, lam2=0.1, **options)


def test_values_too_large_to_square_are_named(nodes):
    with pytest.raises(ValueError, match="'b' is too large or small"):
        gs.glasso(nodes.assign(b=nodes["b"] * 1e200), lam=0.1)


@pytest.mark.parametrize("solver", ["auto", "ppa"])
@pytest.mark.parametrize("function", [gs.ggl, gs.fgl])
def test_classes_on_very_different_scales_converge(frame, function, solver):
    frame.loc[frame["g"] == "v", list("abcde")] *= 100
    fit = function(frame, by="g", lam1=0.1, lam2=0.05, solver=solver)
    assert fit.converged
    variances = frame.groupby("g").var().to_numpy()
    np.testing.assert_allclose(np.einsum("kii->ki", fit.covariance), variances, rtol=5e-3)


@pytest.mark.filterwarnings("ignore:The nodes differ in scale")
def test_square_symmetric_data_are_still_data(nodes):
    square = np.cov(nodes.T)
    assert gs.glasso(nodes[:5], lam=0.3).nobs == 5
    with pytest.warns(UserWarning, match="as cov="):
        fit = gs.glasso(square, lam=0.3)
    assert fit.nobs == 5
    assert fit.objective == pytest.approx(gs.glasso(cov=np.cov(square.T), lam=0.3).objective)


def test_pure_noise_gives_an_empty_graph_that_still_reports():
    x = np.random.default_rng(0).standard_normal((200, 6))
    single = gs.glasso(x).select("ebic")
    joint = gs.fgl(x, by=np.arange(200) % 2, lam1=1, lam2=1)
    np.testing.assert_allclose(single.precision, np.diag(1 / x.var(axis=0, ddof=1)))
    for fit in (single, joint):
        assert fit.edges().empty
        assert "The graph is empty" in str(fit.summary())
    assert joint.common_edges().empty
    assert joint.differential_edges().empty
    assert joint.change_points()["magnitude"].tolist() == [0]
    assert single.to_networkx().number_of_nodes() == 6


def test_edge_weights_are_aligned_by_name(nodes):
    weights = pd.DataFrame(1.0, list("abcde"), list("abcde"))
    weights.loc["a", "d"] = weights.loc["d", "a"] = 0
    source, target = gs.glasso(nodes, lam=0.2).edges().loc[0, ["source", "target"]]
    weights.loc[source, target] = weights.loc[target, source] = np.inf
    i, j = "abcde".index(source), "abcde".index(target)
    expected = gs.glasso(nodes, lam=0.2, edge_weights=weights.to_numpy(), tol=1e-12)
    assert expected.precision[i, j] == 0
    assert expected.covariance[0, 3] == pytest.approx(nodes["a"].cov(nodes["d"]), abs=1e-5)
    shuffled = weights.loc[list("dbeac"), list("ceadb")]
    for given in (shuffled, {("d", "a"): 0, (source, target): np.inf}):
        fit = gs.glasso(nodes, lam=0.2, edge_weights=given, tol=1e-12)
        np.testing.assert_array_equal(fit.precision, expected.precision)
    path = gs.glasso(nodes, edge_weights=shuffled, n_lam=3)
    assert path.at(path.lams[0]).edges()[["source", "target"]].to_numpy().tolist() == [["a", "d"]]


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.ones((4, 4)), "each of the 5 nodes"),
        (np.triu(np.ones((5, 5))), "symmetric"),
        (-np.ones((5, 5)), "at least 0"),
        (pd.DataFrame(1.0, list("abcdz"), list("abcde")), "no row for 'e'"),
        ({("a", "b"): np.nan}, r"nan at \('a', 'b'\)"),
        ({("a", "b"): 1, ("b", "a"): 2}, "symmetric"),
        ({("a", "bb"): 1}, "Did you mean 'b'"),
        ({"a": 1}, "pairs"),
    ],
)
def test_bad_edge_weights_are_named(nodes, weights, message):
    with pytest.raises(ValueError, match=message):
        gs.glasso(nodes, lam=0.1, edge_weights=weights)


@pytest.mark.parametrize("given", ["rows", "covariances"])
def test_an_impossible_size_is_refused_before_allocating(given):
    if given == "rows":
        arguments = {"data": np.arange(4.0)[:, None] * np.ones(200_000), "by": [0, 0, 1, 1]}
    else:
        arguments = {"cov": np.broadcast_to(1.0, (5000, 20_000, 20_000))}
    with pytest.raises(MemoryError, match=r"0,000 nodes needs [\d.,]+ [GT]B"):
        gs.fgl(**arguments, lam1=0.1, lam2=0.1)
