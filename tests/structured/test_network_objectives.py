import numpy as np
import pytest

import gstruct as gs
from tests.structured import network_reference as reference

P = 6
MODELS = ("gaussian", "latent", "covariance", "ising")
# For each layout: the structures, the same parts for CVXPY, and the other keywords.
LAYOUTS = {
    "hubs and rows": (
        [gs.Hubs(weight=0.6), gs.RowBlocks(3, weight=0.7, alpha=0.2)],
        [(reference.row_blocks(P, P), 0.6, 0.5), (reference.row_blocks(P, 3), 0.7, 0.2)],
        {},
    ),
    "overlapping communities and dense": (
        gs.Communities({"a": ["x0", "x1", "x2"], "b": ["x1", "x2", "x4"]}, weight=0.5, alpha=0),
        [([reference.inside([0, 1, 2]), reference.inside([1, 2, 4])], 0.5, 0.0)],
        {"sparse": 0.9, "dense": 12.0},
    ),
    "squares alone": (
        gs.SquareBlocks(4, weight=0.55),
        [
            (
                [reference.inside(range(4)), [(4, 5)], [(i, j) for i in range(4) for j in (4, 5)]],
                0.55,
                0.5,
            )
        ],
        {"sparse": False},
    ),
}


def simulate(model, n=60):
    data, _ = gs.datasets.make_structured_network(P, n, model=model, density=0.3, seed=3)
    return data if model == "ising" else data / data.std() * np.linspace(0.7, 1.5, P)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("model", MODELS)
def test_agrees_with_cvxpy(model, layout):
    structures, parts, options = LAYOUTS[layout]
    data, lam = simulate(model), {"ising": 0.02, "latent": 0.02}.get(model, 0.1)
    ours = {"latent": {"low_rank": 2.5}, "covariance": {"min_eigenvalue": 0.48}}.get(model, {})
    theirs = {"low_rank": ours.get("low_rank"), "floor": ours.get("min_eigenvalue")}
    fit = gs.sson(data, model=model, structures=structures, lam=lam, tol=1e-10, **options, **ours)
    value, parameter = reference.solve(model, data.to_numpy(float), lam, parts, **options, **theirs)
    assert len(fit.blocks())
    assert fit.objective == pytest.approx(value, abs=1e-7)
    np.testing.assert_allclose(fit.params, parameter, rtol=1e-4, atol=3e-4)
    np.testing.assert_allclose(sum(fit.components.values()), fit.params, atol=1e-12)
    if model == "latent":
        assert fit.rank > 0
    if model == "covariance" and "dense" not in options:
        assert 0.48 <= np.linalg.eigvalsh(fit.covariance)[0] < 0.48 + 1e-6


@pytest.mark.parametrize("standardize", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {"structures": []},
        {"structures": gs.Hubs(weight=1.01)},
        {"structures": gs.Hubs(weight=1, alpha=1), "sparse": False},
        {"structures": [], "model": "latent", "low_rank": 1e3},
    ],
)
def test_special_cases_are_the_graphical_lasso(options, standardize):
    data, shared = simulate("gaussian"), {"lam": 0.1, "standardize": standardize, "tol": 1e-13}
    fit, plain = gs.sson(data, **options, **shared), gs.glasso(data, **shared)
    np.testing.assert_allclose(fit.precision, plain.precision, atol=1e-5)
    np.testing.assert_allclose(fit.partial_corr, plain.partial_corr, atol=1e-6)
    assert fit.edges().iloc[:, :2].equals(plain.edges().iloc[:, :2])
    for name in ("objective", "df_model", "llf", "aic", "bic", "ebic"):
        assert getattr(fit, name) == pytest.approx(getattr(plain, name), rel=1e-6), name
    assert fit.score(data[:9]) == pytest.approx(plain.score(data[:9]), rel=1e-6)


def test_a_sparse_covariance_is_soft_thresholding():
    data = simulate("covariance")
    sample = data.cov().to_numpy()
    expected = sample - np.clip(sample, -0.2, 0.2) * (1 - np.eye(P))
    fit = gs.sson(data, model="covariance", structures=[], lam=0.2)
    np.testing.assert_allclose(fit.covariance, expected, atol=1e-7)


def test_a_pair_of_items_has_its_log_odds_ratio():
    items = np.repeat([[0, 0], [0, 1], [1, 0], [1, 1]], [30, 10, 5, 25], axis=0)
    fit = gs.sson(items, model="ising", lam=1e-6, tol=1e-9)
    assert fit.couplings[0, 1] == pytest.approx(np.log(15), abs=1e-3)
    np.testing.assert_allclose(fit.thresholds, np.log([5 / 30, 10 / 30]), atol=1e-3)


@pytest.mark.parametrize("model", MODELS)
def test_the_path_starts_where_the_first_part_enters(model):
    path = gs.sson(simulate(model), model=model, n_lam=2, lam_min_ratio=0.98, tol=1e-10)
    assert path.table["df_model"][0] == P < path.table["df_model"][1]


@pytest.mark.parametrize("model", MODELS)
def test_an_early_stop_warns_and_its_gap_bounds_the_error(model):
    data = simulate(model)
    options = {
        "model": model,
        "lam": 0.02,
        "min_eigenvalue": 0.48 if model == "covariance" else None,
    }
    with pytest.warns(gs.ConvergenceWarning, match="did not converge"):
        early = gs.sson(data, max_iter=2, **options)
    unit = (data.var() ** 2).sum() if model == "covariance" else P
    assert not early.converged
    assert 0 < early.objective - gs.sson(data, **options).objective <= early.gap * unit < np.inf


@pytest.mark.parametrize("model", MODELS[:3])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_do_not_matter(model, unit):
    data, options = simulate(model), {"model": model, "dense": True, "n_lam": 3}
    path, scaled = gs.sson(data, **options), gs.sson(data * unit, **options)
    np.testing.assert_allclose(scaled.lams, path.lams * unit**2)
    first, second = path.at(path.lams[1]), scaled.at(scaled.lams[1])
    np.testing.assert_allclose(second.covariance / unit**2, first.covariance, atol=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_plain_admm_reaches_the_same_objective(model):
    path = gs.sson(simulate(model), model=model, lam=[0.03])
    _, certificate = path._problem.make_solver(plain=True).solve(0.03, 1e-7, None)
    assert certificate.converged
    assert certificate.objective == pytest.approx(path.table["objective"][0], abs=2e-6)
