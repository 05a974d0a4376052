"""Clusters of two worker processes, on the loopback address."""

import os
from contextlib import contextmanager

import joblib
import numpy as np
import pandas as pd
import pytest

import gstruct as gs
from gstruct._support._parallel import run_tasks

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
dd = pytest.importorskip("dask.dataframe")

pytestmark = pytest.mark.filterwarnings("ignore:.*grid")


def simulate(n=120):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((n, 5)), columns=list("abcde"))
    data["k"], data["fold"] = np.resize(["u", "v"], n), np.arange(n) % 5
    return data.assign(y=data.a - data.b + rng.standard_normal(n))


DATA = simulate()
NODES = "~ a + b + c + y | k"


@contextmanager
def start_cluster():
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(scope="module")
def client():
    with start_cluster() as client:
        yield client


@pytest.fixture
def doomed():
    """A cluster for one test, whose lost worker stays lost: restarting it can hang Dask."""
    with start_cluster() as client:
        for nanny in client.cluster.workers.values():
            nanny.close_gracefully()  # despite its name, this only turns restarts off
        yield client


def on_cluster(client, call):
    """The answer, and the names of the tasks that the cluster ran for it."""
    # Picking tasks by time would go by the workers' clocks, which Dask only estimates.
    earlier = len(client.get_task_stream())
    with joblib.parallel_config(backend="dask", client=client):
        answer = call()
    return answer, [str(task["key"]) for task in client.get_task_stream()[earlier:]]


def validate(**options):
    return gs.cv_sgl("y ~ . - fold", DATA, n_lam=5, folds=6, seed=0, **options)


@pytest.mark.parametrize(
    "call",
    [
        validate,
        lambda **more: gs.cv_fgl(NODES, DATA, n_lam=(3, 2), folds=2, seed=0, **more),
        lambda **more: gs.bootstrap(gs.sgl("y ~ .", DATA, lam=0.1), n_resamples=4, seed=0, **more),
        lambda **more: gs.stability_selection(
            gs.ggl(NODES, DATA, lam1=0.2, lam2=0.1), n_resamples=4, seed=0, **more
        ),
    ],
)
def test_the_cluster_gives_the_serial_answer(client, call):
    answer, tasks = on_cluster(client, call)
    pd.testing.assert_frame_equal(answer.table, call(n_jobs=1).table, rtol=1e-10)
    assert sum("run_pickled" in task for task in tasks) >= 4


def test_shared_data_is_sent_once(client):
    sent = []

    class Counted:
        def __reduce__(self):
            sent.append(1)
            return int, (10,)

    def work(shared, task):
        return shared + task, os.getpid()

    answers, _ = on_cluster(client, lambda: run_tasks(work, Counted(), range(8), n_jobs=None))
    assert [value for value, _ in answers] == list(range(10, 18))
    assert os.getpid() not in {process for _, process in answers}
    assert len(sent) == 1


def test_an_error_in_a_fold_comes_back(client):
    def call():
        return gs.cv_sgl("k ~ a", DATA, family="binomial", folds=DATA.k, n_lam=2)

    with pytest.raises(ValueError, match=r"In fold u: .*only one class"):
        on_cluster(client, call)


def lose_a_worker(client, prefix, folder):
    """The first worker to finish such a task exits at once, with all that it holds."""

    class Exit(distributed.WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "memory" and prefix in str(key):
                try:
                    (folder / "lost").touch(exist_ok=False)
                except FileExistsError:
                    return
                os._exit(1)

    client.register_plugin(Exit())
    return folder / "lost"


def test_dask_input_gives_the_serial_answer_though_a_worker_is_lost(doomed, tmp_path):
    def halve(x):  # the workers cannot import this
        return x / 2

    options = {"folds": "fold", "n_lam": 5}
    expected = gs.cv_sgl("y ~ center(a) + halve(b) + k", DATA, **options)
    lost = lose_a_worker(doomed, "visit", tmp_path)
    with dask.config.set(scheduler=doomed):
        cv = gs.cv_sgl("y ~ center(a) + halve(b) + k", dd.from_pandas(DATA, 10), **options)
    assert lost.exists()
    pd.testing.assert_frame_equal(cv.table, expected.table, rtol=1e-6)


def test_losing_a_worker_loses_no_fold(doomed, tmp_path):
    lost = lose_a_worker(doomed, "run_pickled", tmp_path)
    answer, _ = on_cluster(doomed, validate)
    assert lost.exists()
    pd.testing.assert_frame_equal(answer.fold_losses, validate(n_jobs=1).fold_losses, rtol=1e-10)
