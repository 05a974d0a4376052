"""Builders of the problems with classes, survival times or overlapping groups."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from benchmarks.cases import everyday
from benchmarks.everyday_problem import Everyday, GivenPath
from benchmarks.problems import Windows
from benchmarks.solvers import as_typed, ours


def grouped(name: str) -> GivenPath:
    return _with_lams(everyday.build(name, grouped=True))


def classes(n: int = 10_000, n_classes: int = 5) -> GivenPath:
    problem = everyday.simulated_classes(n, 100, n_classes)
    return _with_lams(replace(problem, groups=np.arange(100)))


def survival(n: int) -> GivenPath:
    return _with_lams(everyday.simulated_times(n, 100))


def windows(count: int = 1, ratio: float = 0.1) -> Windows:
    """Two runs of columns matter, and neither starts where a window does."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((5_000, 500)).T
    y = X[:, np.r_[103:133, 2_002:2_022]] @ rng.standard_normal(50) + 2 * rng.standard_normal(500)
    problem = Windows(X, y, 10, 0.5, np.array([2.0, 1.0]))
    return replace(problem, lams=ours.fit(problem).lam_max * np.geomspace(ratio, 1, count)[::-1])


def _with_lams(problem: Everyday) -> GivenPath:
    """On columns of unit variance, which adelie needs. Sparse ones stay uncentred."""
    means, deviations = problem.moments()
    deviations[deviations == 0] = 1
    if sparse.issparse(problem.X):
        X = sparse.csc_array(problem.X @ sparse.diags_array(1 / deviations))
    else:
        X = np.asfortranarray((problem.X - means) / deviations)
    problem = replace(problem, X=X)
    return GivenPath(problem, as_typed.fit(problem, n_lam=1).lam_max * np.geomspace(1, 0.01, 100))
