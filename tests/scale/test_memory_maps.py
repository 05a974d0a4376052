import tracemalloc

import numpy as np
import pytest

import gstruct as gs


@pytest.mark.filterwarnings("ignore:.*grid")
@pytest.mark.parametrize("order", ["C", "F"])
def test_a_wide_memory_map_is_read_in_place(order, tmp_path):
    X = np.random.default_rng(0).standard_normal((400, 5000))
    np.save(tmp_path / "X.npy", np.asarray(X, order=order))
    mapped, y = np.load(tmp_path / "X.npy", mmap_mode="r"), X[:, 7] + X[:, 9]

    def analyse(X):
        cv = gs.cv_sgl(X, y, lam=[0.5, 0.3], folds=2, seed=0, n_jobs=1)
        resampled = gs.bootstrap(cv, n_resamples=2, seed=0, n_jobs=1)
        return cv.table["mean"], cv.predict(X), resampled.draws()

    expected = analyse(X)
    tracemalloc.start()
    found = analyse(mapped)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 4
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-7)
