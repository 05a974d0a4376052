import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import gstruct as gs

RNG = np.random.default_rng(0)
DATA = pd.DataFrame(RNG.standard_normal((150, 3)), columns=["idle", "a", "b"])
DATA["g"], DATA["h"] = RNG.choice(list("uvw"), 150), RNG.choice(list("pq"), 150)
DATA["y"] = 4 * DATA.a + DATA.b + 3 * (DATA.g == "v") + RNG.standard_normal(150) / 4
NEW = DATA.head(4)
FORMULA = "y ~ idle + a + h + b + g + bs(idle, df=3) + a:h"
MODELS = {
    "sgl": lambda: gs.sgl(FORMULA, DATA, lam=0.4),
    "sqrt_sgl": lambda: gs.sqrt_sgl(FORMULA, DATA, lam=0.5),
    "sson_glm": lambda: gs.sson_glm(FORMULA, DATA, structures=[], lam=0.4),
    "frame": lambda: gs.sgl(DATA.drop(columns="y"), DATA.y, lam=0.4),
    "path": lambda: gs.sgl(FORMULA, DATA, lam=[0.5, 0.4]),
    "cv": lambda: gs.cv_sgl(FORMULA, DATA, lam=[0.4], folds=2, seed=0),
    "refit": lambda: gs.sgl(FORMULA, DATA, lam=0.4).refit(),
}


@pytest.mark.parametrize("name", MODELS)
def test_only_the_terms_in_use_are_read(name):
    model = MODELS[name]()
    expected = np.asarray(model.predict() if name != "refit" else model.fittedvalues)[:4]
    for new in (
        NEW.assign(idle=np.nan, h=None),
        NEW.assign(idle=np.inf, h="new"),
        NEW.assign(idle="text"),
        NEW.drop(columns=["idle", "h"]),
    ):
        assert_allclose(model.predict(new), expected)
    with pytest.raises(ValueError, match="no column 'b'"):
        model.predict(NEW.drop(columns="b"))

    new = NEW.assign(g=["new", *NEW.g[1:]], b=NEW.b.mask(NEW.index == 1))
    with pytest.raises(ValueError, match=r"level 'new'.*unseen='nan'"):
        model.predict(new)
    expected = expected.copy()
    expected[:2] = np.nan
    assert_allclose(model.predict(new, unseen="nan"), expected)
    expected[0] = np.asarray(model.predict(NEW.assign(g="u")))[0]
    assert_allclose(model.predict(new.astype({"g": "category"}), unseen="reference"), expected)
    with pytest.raises(ValueError, match="unseen must be one of"):
        model.predict(NEW, unseen="drop")


@pytest.mark.parametrize(
    ("formula", "reference"),
    [("y ~ C(g, Treatment('w')) * a", "w"), ("y ~ 0 + g", "u"), ("y ~ C(g, Sum)", "u")],
)
def test_the_reference_is_that_of_the_coding(formula, reference):
    fit = gs.sgl(formula, DATA, lam=0)
    predicted = fit.predict(NEW.assign(g="new"), unseen="reference")
    assert_allclose(predicted, fit.predict(NEW.assign(g=reference)))


def test_a_path_predicts_wherever_the_term_is_out():
    path = gs.sgl("y ~ a + b + g + offset(idle)", DATA, lam=[9, 2.5, 0.1])
    expected = path.predict(NEW).to_numpy(copy=True)
    expected[:, 2] = np.nan
    assert_allclose(path.predict(NEW.assign(b=np.nan)), expected)
    for new in (NEW.assign(g="new"), NEW.drop(columns="g"), NEW.drop(columns="b")):
        assert_allclose(path.predict(new, unseen="nan"), expected)
    assert path.predict(NEW.assign(idle=np.nan)).isna().all(axis=None)
    with pytest.raises(ValueError, match="no column 'b'"):
        path.at(0.1).predict(NEW.drop(columns="b"), unseen="nan")


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, sp.csc_array])
def test_a_matrix_may_have_gaps_in_idle_columns(form):
    X = DATA[["idle", "a", "b"]].to_numpy()
    path = gs.sgl(form(X), DATA.y, lam=[2, 0.4])
    new, expected = X[:3].copy(), path.predict(X[:3])
    new[0, 0], new[1, 0], new[2, 2], expected[2, 1] = np.nan, np.inf, np.nan, np.nan
    assert_allclose(path.predict(form(new)), expected)
    assert_allclose(path.at(0.4).predict(form(new)), expected[:, 1])
    new[0, 1] = np.inf
    with pytest.raises(ValueError, match="'x1' is infinite"):
        path.predict(form(new))


def test_a_sparse_frame_needs_only_the_columns_in_use():
    X = DATA[["idle", "a", "b"]].astype(pd.SparseDtype(float, 0))
    fit = gs.sgl(X, DATA.y, lam=0.4)
    assert_allclose(fit.predict(X[["b", "a"]]), fit.fittedvalues)
    assert_allclose(gs.sgl(X, DATA.y, lam=99).predict(X), DATA.y.mean())
