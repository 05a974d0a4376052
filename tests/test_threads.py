"""Fits from eight threads at once give the serial answers."""

import pickle
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info

import gstruct as gs

pytestmark = pytest.mark.filterwarnings("ignore:The best lam")


def simulate(n=80):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((n, 5)).cumsum(axis=1), columns=list("abcde"))
    y = data.a - 0.5 * data.c + rng.standard_normal(n)
    return data.assign(k=np.resize(list("uv"), n), y=y, ill=y > 0, count=rng.poisson(np.exp(y / 3)))


DATA = simulate()
TERMS = "bs(a, df=4) + center(b) * C(k) + np.abs(c) + d + e"
NODES = "~ a + b + scale(c) + d + I(e / 2)"
ITEMS = "~ I(a > 0) + I(b > 0) + I(c > 0) + I(d > 0)"
OVERLAP = {"groups": {"g": ["a", "b"], "h": ["b", "c"]}, "overlap": "latent"}
FOLDS = {"n_lam": 3, "folds": 3, "seed": 0}
PANDAS_OWN = "The behavior of Index.insert"  # pandas 2 hides this whenever it adds a column

# A function's name, so that the threads are the first to ask for it, and its arguments.
CALLS = [
    ("sgl", f"y ~ {TERMS}", {"n_lam": 5}),
    ("glasso", NODES, {"lam": 0.1}),
    ("sson", NODES, {"lam": 0.2}),
    ("sson_glm", f"ill ~ {TERMS}", {"family": "binomial", "lam": 0.05}),
    ("sson_var", NODES, {"lags": 2, "lam": 0.05}),
    ("cv_sgl", f"y ~ {TERMS}", FOLDS),
    ("cv_ggl", f"{NODES} | k", {"lam2": 0.05, **FOLDS}),
    ("sqrt_sgl", f"y ~ {TERMS}", {"lam": 0.05, "constraints": "d + e = 0; np.abs(c) >= 0"}),
    ("sgl", f"ill ~ {TERMS}", {"family": "binomial", "lam": 0.02}),
    ("sgl", f"count ~ {TERMS}", {"family": "poisson", "lam": 0.02, "n_jobs": 1}),
    ("sgl", "y ~ a + b + c", {"lam": 0.05, **OVERLAP}),
    ("sson", NODES, {"model": "latent", "lam": 0.2}),
    ("sson", NODES, {"model": "covariance", "lam": 0.2}),
    ("sson", ITEMS, {"model": "ising", "lam": 0.05}),
    *[
        (name, f"{NODES} | k", {"lam1": 0.1, "lam2": 0.05, "solver": solver})
        for name in ("ggl", "fgl")
        for solver in ("auto", "ppa", "admm")
    ],
]


def answer(call):
    name, formula, options = call
    result = getattr(gs, name)(formula, DATA, **options)
    if name.startswith("cv_"):
        return result.table["mean"].to_numpy()
    return np.asarray(result.params if hasattr(result, "params") else result.precision)


def at_once(work, tasks):
    start = threading.Barrier(8)
    with ThreadPoolExecutor(8, initializer=partial(start.wait, 60)) as pool:
        return list(pool.map(work, tasks))


def global_state():
    """pandas itself can leave a filter behind, which shows every DeprecationWarning."""
    filters = [each for each in warnings.filters if each[2] is not DeprecationWarning]
    filters = [each for each in filters if PANDAS_OWN not in str(each[1])]
    return [pool["num_threads"] for pool in threadpool_info()], filters, np.geterr()


@pytest.fixture(scope="module")
def serial():
    return [answer(call) for call in CALLS]


def assert_same(found, expected):
    for one, other in zip(found, expected, strict=True):
        assert_allclose(one, other, rtol=1e-9, atol=1e-12)


def test_every_model_gives_the_serial_answer(serial):
    before, interval = global_state(), sys.getswitchinterval()
    sys.setswitchinterval(1e-4)  # or most of these fits would end within one turn
    try:
        found = at_once(answer, CALLS * 2)
    finally:
        sys.setswitchinterval(interval)
    assert_same(found, serial * 2)
    assert global_state() == before


def test_the_threads_may_be_the_first_to_use_the_package(serial):
    code = (
        "import pickle, sys; from tests.test_threads import CALLS, answer, at_once; "
        "assert 'gstruct.formula' not in sys.modules; "
        "pickle.dump(at_once(answer, CALLS), sys.stdout.buffer)"
    )
    root = Path(__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, cwd=root)
    assert done.returncode == 0, done.stderr.decode()
    assert_same(pickle.loads(done.stdout), serial)


def test_no_fit_silences_warnings_even_briefly(serial, monkeypatch):
    actions = []

    def record(action, message="", *_, **__):
        if PANDAS_OWN not in str(message):
            actions.append(action)

    for name in ("simplefilter", "filterwarnings"):
        monkeypatch.setattr(warnings, name, record)
    for call in CALLS:
        answer(call)
    assert "ignore" not in actions


def test_reading_dask_input_hides_no_warning_of_another_thread():
    import dask.dataframe as dd

    reading, warned = threading.Event(), threading.Event()

    def paused(x):
        reading.set()
        assert warned.wait(60)
        return x

    def fit_partitions(paused=paused):
        return gs.sgl("y ~ paused(a) + b", dd.from_pandas(DATA, npartitions=2), lam=0.1)

    with warnings.catch_warnings(record=True, action="always") as caught:
        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(fit_partitions)
            assert reading.wait(60)
            gs.glasso(NODES, DATA, lam=0.1, max_iter=1)
            warned.set()
        assert other.result().converged
    assert gs.ConvergenceWarning in [each.category for each in caught]
