import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import gstruct as gs
from gstruct._support import _fingerprint

REOPEN = """
import pickle, sys
import gstruct as gs
births = gs.datasets.load_birthwt()
cv = pickle.load(sys.stdin.buffer)
answers = cv.predict(births), cv.path.at(0.0123).params, cv.best().aic, cv.out_of_fold()
assert not {"matplotlib", "statsmodels"} & set(sys.modules)
pickle.dump(answers, sys.stdout.buffer)
"""


@pytest.fixture
def large():
    rng = np.random.default_rng(3)
    X = rng.standard_normal((200, 2000))
    return X, 2 * X[:, 0] + rng.standard_normal(200)


def test_results_work_in_a_new_process(births):
    formula = "low ~ bs(age, df=3) + center(lwt) + C(race) + smoke"
    cv = gs.cv_sgl(
        formula, births, family="binomial", constraints="smoke >= 0", n_lam=10, folds=3, seed=0
    )
    saved = pickle.dumps(cv)
    for module in (b"patsy.", b"pandas.", b"scipy.", b"gstruct."):
        assert module not in saved
    run = subprocess.run([sys.executable, "-c", REOPEN], input=saved, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    here = cv.predict(births), cv.path.at(0.0123).params, cv.best().aic, cv.out_of_fold()
    for theirs, ours in zip(pickle.loads(run.stdout), here, strict=True):
        assert_allclose(theirs, ours, atol=1e-4)


def test_small_data_may_change_afterwards(xy):
    X, y = xy
    path = gs.sgl(X, y, lam=[1, 0.1])
    expected = gs.sgl(X.copy(), y.copy(), lam=0.3).resid
    X[:], y[:] = 0, 0
    assert_allclose(path.at(0.3).resid, expected, atol=1e-4)


@pytest.mark.parametrize("change", ["cell", "shuffle", "column of a huge X", "sparse"])
def test_a_change_to_large_data_is_refused_but_loses_no_fit(large, change, monkeypatch):
    X, y = large
    if "huge" in change:
        monkeypatch.setattr(_fingerprint, "SUMMED_BYTES", 0)
    X = sp.csc_array(X) if change == "sparse" else X
    path = gs.sgl(X, y, lam=[1, 0.5])
    new = np.ones((2, 2000))
    predicted = path.predict(new)
    if change == "shuffle":
        np.random.default_rng(0).shuffle(X)
    elif "huge" in change:
        X[:, 1234] *= 2
    else:
        X[17, 5] = 9.0
    for result in (path, pickle.loads(pickle.dumps(path))):
        assert_allclose(result.predict(new), predicted)
        assert "lambda" in str(result.summary())
        with pytest.raises(ValueError, match="X was changed in place"):
            result.at(0.7)


def test_a_memory_map_is_read_in_place(large, tmp_path):
    X, y = large
    np.save(tmp_path / "X.npy", X)
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    expected = gs.sgl(X, y, lam=0.5).fittedvalues
    tracemalloc.start()
    fitted = gs.sgl(mapped, y, lam=0.5).fittedvalues
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 2
    assert_allclose(fitted, expected)
