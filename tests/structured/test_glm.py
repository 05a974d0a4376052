import pickle

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

import gstruct as gs

STRUCTURES = [
    gs.RowBlocks(4, weight=0.7),
    gs.Communities({"a": [1, 2, 9], "b": ["x2", "x10", "x11"]}, weight=0.6, alpha=0),
]
BLOCKS = [(range(j, j + 4), 0.7, 0.5) for j in (0, 4, 8)]
BLOCKS += [([1, 2, 9], 0.6, 0), ([2, 10, 11], 0.6, 0)]


def simulate(family, n=50):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((n, 12))
    eta = X @ [0.5, 0.4, 0.6, -0.5, 0, 0, 0.9, 0, 0.1, -0.1, 0.1, 0.1]
    draws = {
        "gaussian": 3 * (eta + rng.standard_normal(n)),
        "binomial": rng.binomial(1, 1 / (1 + np.exp(-eta))),
        "poisson": rng.poisson(np.exp(eta / 2)),
    }
    return X * np.geomspace(0.1, 10, 12) + 1, draws[family].astype(float)


def solve_in_cvxpy(X, y, family, lam, sparse, dense, blocks=BLOCKS, where=lambda b: []):
    """The objective from the saturated model, and the coefficients."""
    total, penalty = 0, 0
    for columns, weight, alpha in [*blocks, *[(range(12), sparse, 1)] * bool(sparse)]:
        z = cp.Variable(len(columns))
        total += np.eye(12)[:, columns] @ z
        penalty += weight * (alpha * cp.norm1(z) + (1 - alpha) * len(columns) ** 0.5 * cp.norm(z))
    if dense:
        e = cp.Variable(12)
        total, penalty = total + e, penalty + dense / 2 * cp.sum_squares(e)
    coef = total / X.std(axis=0)
    eta = X @ coef + cp.Variable()
    losses = {
        "gaussian": cp.square(y - eta) / 2,
        "binomial": cp.logistic(eta) - cp.multiply(y, eta),
        "poisson": cp.exp(eta) - cp.multiply(y, eta) - y + y * np.log(np.where(y > 0, y, 1)),
    }
    problem = cp.Problem(cp.Minimize(cp.mean(losses[family]) + lam * penalty), where(coef))
    return problem.solve(solver="CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10), coef.value


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
@pytest.mark.parametrize(("sparse", "dense"), [(0.9, False), (0.9, 8.0), (False, 8.0)])
def test_each_family_matches_cvxpy(family, sparse, dense):
    X, y = simulate(family)
    options = {"structures": STRUCTURES, "sparse": sparse, "dense": dense, "tol": 1e-10}
    fit = gs.sson_glm(X, y, family=family, lam=0.05, **options)
    objective, coef = solve_in_cvxpy(X, y, family, 0.05, sparse, dense)
    assert fit.objective == pytest.approx(objective, rel=1e-7)
    assert fit.coef * X.std(axis=0) == pytest.approx(coef * X.std(axis=0), abs=1e-4)
    assert sum(fit.components.values()).to_numpy() == pytest.approx(fit.coef)
    assert ("sparse" in fit.components, "dense" in fit.components) == (bool(sparse), bool(dense))


def test_a_wide_sparse_path_with_constraints_matches_cvxpy():
    X, y = simulate("gaussian", n=9)
    options = {"structures": STRUCTURES, "dense": 2.0, "n_lam": 6}
    path = gs.sson_glm(sp.csr_array(X), y, constraints=["sum(.) = 0", "x3 >= 0"], **options)
    for k in (0, 3):
        limits = {"where": lambda b: [cp.sum(b) == 0, b[3] >= 0]}
        objective, _ = solve_in_cvxpy(X, y, "gaussian", path.lams[k], 1, 2.0, **limits)
        assert path.objectives[k] == pytest.approx(objective, rel=1e-6)


@pytest.mark.parametrize(
    ("parts", "plain"),
    [
        ({"structures": []}, {"alpha": 1}),
        (
            {"structures": gs.RowBlocks(4, weight=1, alpha=0.3), "sparse": False},
            {"alpha": 0.3, "groups": np.arange(12) // 4},
        ),
    ],
)
def test_one_part_is_sgl(parts, plain):
    X, y = simulate("gaussian")
    ours, theirs = gs.sson_glm(X, y, n_lam=8, **parts), gs.sgl(X, y, n_lam=8, **plain)
    assert ours.lams == pytest.approx(theirs.lams)
    assert ours.params.to_numpy() == pytest.approx(theirs.params.to_numpy(), abs=1e-6)
    assert ours.table["df_model"].to_numpy() == pytest.approx(theirs.table["df_model"], abs=1e-5)


def test_the_dense_part_alone_is_ridge():
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((30, 300)), rng.standard_normal(30)
    path = gs.sson_glm(X, y, structures=[], sparse=False, dense=4, n_lam=5, tol=1e-12)
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    hat = Z @ np.linalg.solve(Z.T @ Z + 30 * 4 * path.lams[2] * np.eye(300), Z.T)
    fit = path.at(path.lams[2])
    assert fit.fittedvalues.to_numpy() == pytest.approx(y.mean() + hat @ y, abs=1e-5)
    assert fit.df_model == pytest.approx(np.trace(hat))


def test_the_default_dense_weight_ignores_units():
    X, y = simulate("gaussian")
    one, other = (gs.sson_glm(X, unit * y, dense=True, lam=0.2 * unit) for unit in (1, 1000))
    assert other.components["dense"].to_numpy() / 1000 == pytest.approx(
        one.components["dense"], abs=1e-4
    )
    assert len(one.blocks()) > 0


def test_terms_are_blocks_and_free_terms_stay():
    births = gs.datasets.load_birthwt()
    formula = "bwt ~ free(age) + C(race) + smoke + ht + ui"
    start = gs.sson_glm(formula, births, n_lam=2).at(1e4)
    assert start.params[start.params != 0].tolist() == pytest.approx(
        np.polyfit(births["age"], births["bwt"], 1)[::-1]
    )
    assert "groups: C(race)" in start.groups.index
    mother = gs.Communities({"mother": ["race", "smoke"]}, weight=0.3)
    fit = gs.sson_glm(formula, births, structures=mother, lam=100)
    assert fit.blocks().iloc[0].tolist()[:4] == ["communities", "mother", 3, 3]


def test_cross_validation_scores_fits_to_the_training_rows():
    X, y = simulate("binomial")
    options = {"structures": STRUCTURES, "dense": 5.0, "family": "binomial"}
    folds = np.arange(50) % 2
    cv = gs.cv_sson_glm(X, y, lam=[5, 0.1, 1e-4], folds=folds, loss="mse", **options)
    errors = [
        y[folds == k]
        - gs.sson_glm(X[folds != k], y[folds != k], lam=0.1, **options).predict(X[folds == k])
        for k in (0, 1)
    ]
    assert cv.table["mean"][1] == pytest.approx(np.mean(np.square(errors)), rel=1e-4)
    fit = pickle.loads(pickle.dumps(cv)).best()
    assert "Structured Regression Results" in str(fit.summary())
    legend = [
        text.get_text().removesuffix(" (empty)")
        for text in fit.plot_components().get_legend().texts
    ]
    assert legend == list(fit.components)


@pytest.mark.parametrize("function", [gs.sson_glm, gs.cv_sson_glm])
def test_dask_input_is_refused(function):
    array = pytest.importorskip("dask.array")
    with pytest.raises(TypeError, match="rows in memory"):
        function(*map(array.from_array, simulate("gaussian")))


def test_penalty_keywords_of_sgl_point_to_structures():
    with pytest.raises(TypeError, match="Communities"):
        gs.sson_glm(*simulate("gaussian"), groups=np.arange(12))
