"""Checks of parallel work: a second core, and data too tall for the workers' memory."""

import os
import resource
import time
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.scale import Builder, Figure
from benchmarks.solvers.ours import cross_validate
from benchmarks.worker import UnavailableError, Worker

TIME_LIMIT = 1800.0
SPEED_UP = 1.6
MEMORY_LIMIT = 2 * 10**9
N_COLUMNS = 100
TRUTH = np.append([1.0, -1.0, 0.5, 0.25, 0.1], np.zeros(N_COLUMNS - 5))


@dataclass
class TwoCores:
    """Ten-fold cross-validation with ``n_jobs=2`` against ``n_jobs=1``: the best of each."""

    name: str
    title: str
    build: Builder
    repeats: int = 3

    def measure(self) -> Figure:
        with Worker() as worker:
            one, two, busy = worker.call(_time_folds, self, limit=TIME_LIMIT)
        measured = f"{one:.3g} s on one core, {two:.3g} s on two ({one / two:.2f} times)"
        measured += f"; {busy:.1f} cores busy"
        target = f"{SPEED_UP:g} times, with at most 2 busy"
        return Figure(measured, target, one / two >= SPEED_UP and busy < 2.05)


def _time_folds(_: None, check: TwoCores) -> tuple[float, float, float]:
    if (os.cpu_count() or 1) < 2:
        raise UnavailableError("this machine has one core")
    warnings.simplefilter("ignore")
    problem = check.build()
    options = {"alpha": problem.alpha, "family": problem.loss, "progress": False}
    cross_validate(problem.miniature(), n_jobs=2, **options)
    runs: dict[int, list[tuple[float, float]]] = {1: [], 2: []}
    for n_jobs in [1, 2] * check.repeats:
        start, used = time.perf_counter(), time.process_time()
        cross_validate(problem, n_jobs=n_jobs, **options)
        runs[n_jobs].append((time.perf_counter() - start, time.process_time() - used))
    (one, _), (two, cpu) = min(runs[1]), min(runs[2])
    return one, two, cpu / two


@dataclass
class TallOnCluster:
    """Cross-validation of generated partitions, by two worker processes with 2 GB each."""

    name: str
    title: str
    n_partitions: int
    rows_each: int = 100_000

    def measure(self) -> Figure:
        with Worker() as worker:
            seconds, peak, error, sound = worker.call(_validate_on_cluster, self, limit=TIME_LIMIT)
        size = 8 * self.n_partitions * self.rows_each * (N_COLUMNS + 1)
        measured = (
            f"{seconds:.3g} s for {size / 1e9:.3g} GB, generating it included; the larger worker "
            f"peaked at {peak / 1e9:.2f} GB; coefficients within {error:.1e} of the truth"
            f"{'' if sound else '; rows or a worker were LOST, or a fit did NOT converge'}"
        )
        standard_error = 1 / np.sqrt(self.n_partitions * self.rows_each)
        met = sound and peak < MEMORY_LIMIT and error < 10 * standard_error
        return Figure(measured, "each worker under 2 GB", bool(met))


def generate(number: int, n_rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(number)
    X = rng.standard_normal((n_rows, N_COLUMNS))
    frame = pd.DataFrame(X, copy=False).add_prefix("x")
    return frame.assign(y=X @ TRUTH + rng.standard_normal(n_rows))


def _validate_on_cluster(_: None, check: TallOnCluster) -> tuple[float, int, float, bool]:
    try:
        import dask.dataframe as dd
        from distributed import Client, LocalCluster
    except ImportError as error:
        raise UnavailableError("Dask is not installed") from error
    import gstruct as gs

    data = dd.from_map(
        generate, range(check.n_partitions), n_rows=check.rows_each, meta=generate(0, 0)
    )
    local: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, memory_limit=MEMORY_LIMIT, **local)
    with cluster, Client(cluster) as client:
        workers = set(client.run(os.getpid).values())
        start = time.perf_counter()
        cv = gs.cv_sgl("y ~ .", data, seed=0, progress=False)
        seconds = time.perf_counter() - start
        peak = max(client.run(_peak_memory).values())
        survived = workers == set(client.run(os.getpid).values())
    fit = cv.best()
    complete = fit.nobs == check.n_partitions * check.rows_each
    sound = survived and complete and bool(cv.table["converged"].all())
    return seconds, peak, float(np.abs(fit.coef - TRUTH).max()), sound


def _peak_memory() -> int:
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # Linux counts in kB
