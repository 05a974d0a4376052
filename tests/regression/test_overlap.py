import pickle
import tracemalloc

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

import gstruct as gs

GROUPS = {"a": [0, 1, 2], "b": [1, 2, 3], "c": [0, 3, 4, 5]}
LATENT = {"groups": GROUPS, "overlap": "latent", "tol": 1e-10}
COLUMNS = np.concatenate(list(GROUPS.values()))
LABELS = np.repeat(list(GROUPS), [3, 3, 4])
ADD = np.eye(6)[:, COLUMNS]


@pytest.mark.parametrize("loss", ["gaussian", "sqrt", "binomial"])
@pytest.mark.parametrize("layout", [np.asarray, sp.csr_array])
def test_each_loss_matches_cvxpy(xy, reference, loss, layout):
    X, y = xy
    y = 1.0 * (y > 1) if loss == "binomial" else y
    options = {} if loss == "sqrt" else {"family": loss}
    fit = (gs.sqrt_sgl if loss == "sqrt" else gs.sgl)(layout(X), y, lam=0.04, **LATENT, **options)
    objective, parts = reference(X[:, COLUMNS], y, 0.04, LABELS, loss=loss)
    assert fit.objective == pytest.approx(objective, rel=1e-7)
    assert fit.coef == pytest.approx(ADD @ parts, abs=1e-4)
    assert fit.latent.groupby("term").sum().to_numpy() == pytest.approx(fit.coef)
    assert fit.predict(X, "link") == pytest.approx(X @ fit.coef + fit.intercept)


@pytest.mark.parametrize(
    ("text", "where"),
    [
        ("sum(.) = 0", lambda b, shift: cp.sum(b) == shift),
        ("sum(a) <= 0.2", lambda b, shift: cp.sum(b[:3]) <= 0.2 + shift),
        ("x1 >= 0", lambda b, shift: b[1] >= -shift),
        ("x0 <= 1", lambda b, shift: b[0] <= 1 + shift),
        ("x3 >= 0.5", lambda b, shift: b[3] >= 0.5 - shift),
        ("x4 <= 0.1", lambda b, shift: b[4] <= 0.1 + shift),
    ],
)
def test_constraints_act_on_the_sums(xy, reference, text, where):
    X, y = xy
    fit = gs.sgl(X, y, lam=0.1, constraints=text, **LATENT)

    def objective(shift):
        return reference(X[:, COLUMNS], y, 0.1, LABELS, where=lambda z: [where(ADD @ z, shift)])[0]

    assert fit.objective == pytest.approx(objective(0), rel=1e-7)
    price = abs(objective(1e-4) - fit.objective) / 1e-4
    assert fit.constraints["multiplier"].abs().item() == pytest.approx(price, rel=1e-2)


@pytest.mark.parametrize("adaptive", [False, True])
def test_cross_validation_equals_that_of_copied_columns(xy, adaptive):
    X, y = xy
    options = {"lam": [2, 0.5, 0.1, 0.01, 0], "folds": 3, "seed": 0, "adaptive": adaptive}
    cv = gs.cv_sgl(X, y, **LATENT, **options)
    copied = gs.cv_sgl(X[:, COLUMNS], y, groups=LABELS, tol=1e-10, **options)
    assert cv.table["mean"].to_numpy() == pytest.approx(copied.table["mean"], rel=1e-4)
    fit, expected = pickle.loads(pickle.dumps(cv)).path.at(0.3), copied.path.at(0.3)
    assert fit.df_model == pytest.approx(expected.df_model, rel=1e-4)
    assert fit.groups.to_numpy() == pytest.approx(expected.groups.to_numpy(), abs=1e-3)
    assert fit.l1_weights["c", "x4"] == pytest.approx(expected.l1_weights["x8"], rel=1e-3)


def test_a_column_stays_when_one_of_its_groups_leaves(xy):
    fit = gs.sgl(*xy, lam=0.1, group_weights={"b": np.inf}, **LATENT)
    assert not fit.latent["b"].any()
    assert fit.params["x1"] == fit.latent["a", "x1"] < 0


def test_reports_show_each_column_once(xy):
    path = gs.sgl(*xy, n_lam=10, **LATENT)
    fit = path.at(0.2)
    assert str(fit.summary()).count(" x1 ") == 1
    assert [bar.get_width() for bar in fit.plot().patches].count(fit.coef[1]) == 1
    ends = [line.get_ydata()[-1] for line in path.plot().lines[1:]]
    assert ends == pytest.approx(path.coef.toarray()[-1])


def test_x_is_not_copied():
    X = np.random.default_rng(0).standard_normal((500, 2000))
    windows = {start: range(start, start + 20) for start in range(0, 1981, 5)}
    tracemalloc.start()
    fit = gs.sgl(X, X[:, :20].sum(axis=1), groups=windows, overlap="latent", lam=0.7)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.groups["norm"].idxmax() == 0
    assert peak < X.nbytes / 2
