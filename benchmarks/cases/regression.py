"""Builders of the regression problems."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks.cases._data import data_file
from benchmarks.problems import Formula, Regression
from gstruct.datasets import fetch_libsvm, load_birthwt


def polynomial(name: str, degree: int, gamma: float) -> Regression:
    features, y = fetch_libsvm(name, download=False)
    X = monomials(features, degree)
    lam = 2 * gamma * np.abs(X.T @ y).max() / len(y)
    return Regression(X, y, group_size=300, alpha=0.5, lams=np.array([lam]), intercept=False)


def wide(alpha: float = 0.0, group_size: int = 10, n: int = 500, p: int = 50_000) -> Regression:
    rng = np.random.default_rng(0)
    X = _standardized(_normal(rng, n, p))
    y = _signal(X, group_size=10, size=5) + 5 * rng.standard_normal(n)
    return _path(X, y, group_size, alpha, ratio=0.01)


def logistic() -> Regression:
    design = wide(n=1_000, p=10_000)
    return _path(design.X, (design.y > 0).astype(float), 10, 0.0, ratio=0.01, loss="binomial")


def correlated(alpha: float = 0.0) -> Regression:
    features, y = fetch_libsvm("housing", download=False)
    return _path(_standardized(monomials(features, 5)[:, 1:]), y, 30, alpha, ratio=1e-3)


def tall(alpha: float = 0.0, n: int = 100_000, p: int = 200) -> Regression:
    rng = np.random.default_rng(0)
    X = _normal(rng, n, p)
    X += 3 * rng.standard_normal((n, 1))  # a shared variance of 9 in 10
    X = _standardized(X)
    y = _signal(X, group_size=5, size=5) + 5 * rng.standard_normal(n)
    return _path(X, y, 5, alpha, ratio=1e-4)


def riboflavin() -> Regression:
    table = pd.read_csv(data_file("riboflavin.csv.gz"))
    y = table.pop("y").to_numpy(copy=True)
    return _path(_standardized(np.array(table, order="F")), y, 1, 1.0, ratio=0.01)


def newsgroups() -> Regression:
    """The five comp.* groups against the rest, on log counts scaled to unit variance."""
    counts = sparse.csc_array(sparse.load_npz(data_file("20ng_train_bow.npz")), dtype=float)
    labels = np.loadtxt(data_file("20ng_train_labels.txt"))
    X = counts.log1p()
    deviations = np.sqrt(X.power(2).mean(axis=0) - X.mean(axis=0) ** 2)
    X.data /= np.repeat(deviations, np.diff(X.indptr))
    y = np.isin(labels, range(1, 6)).astype(float)
    return _path(X, y, 1, 1.0, ratio=0.01, loss="binomial")


def constrained(p: int = 10_000, gamma: float = 1e-4) -> Regression:
    """The square-root paper's problem: each of 48 constraints sums two groups of ten.

    As in that paper's tables, the fit at the default gamma interpolates.
    """
    n, rng = 100, np.random.default_rng(0)
    X = _normal(rng, n, p)
    y = _signal(X, group_size=10, size=10) + rng.standard_normal(n)
    lams = np.array([gamma * np.abs(X.T @ y).max() / np.sqrt(n)])
    columns = np.arange(960)
    sums = sparse.csr_array((np.ones(960), (columns // 10 % 48, columns)), shape=(48, p))
    return Regression(
        X, y, 10, 0.5, lams, "sqrt", intercept=False, equalities=sums[::2], inequalities=sums[1::2]
    )


def sum_to_zero(n: int = 200, p: int = 1_000) -> Regression:
    """A square-root lasso path for a log-contrast model of simulated compositions."""
    rng = np.random.default_rng(0)
    abundances = np.exp(_normal(rng, n, p))
    X = np.log(abundances / abundances.sum(axis=1, keepdims=True))
    y = X[:, :8] @ [1, -0.8, 0.6, 0, 0, -1.5, -0.5, 1.2] + 0.5 * rng.standard_normal(n)
    X, y = X - X.mean(axis=0), y - y.mean()
    # The constraint's multiplier centres the range of the correlations.
    lam_max = np.ptp(X.T @ y) / 2 / (np.sqrt(n) * np.linalg.norm(y))
    lams = lam_max * np.geomspace(1, 0.2, 100)  # lower, the fit interpolates and c-lasso stops
    return Regression(X, y, 1, 1.0, lams, "sqrt", intercept=False, equalities=np.ones((1, p)))


def birthwt() -> Formula:
    formula = "bwt ~ bs(age, df=3) + bs(lwt, df=3) + C(race) + smoke + ht + ui"
    return Formula(formula, load_birthwt())


def thesis_dense(n: int = 1_000, p: int = 100_000) -> Regression:
    """The synthetic problem of the thesis's Table 3.1, at a tenth of the largest lambda."""
    rng = np.random.default_rng(0)
    X = _normal(rng, n, p)
    y = _signal(X, group_size=100, size=10) + rng.standard_normal(n)
    return _fit(X, y, group_size=100, ratio=0.1)


def huge_sparse(n: int = 16_000, p: int = 4_000_000, nnz: int = 50_000_000) -> Regression:
    """Columns filled as unevenly as words are, at a tenth of the largest lambda."""
    rng = np.random.default_rng(0)
    popularity = np.arange(1, p + 1) ** -0.5
    lengths = np.clip(np.rint(popularity * nnz / popularity.sum()), 1, n).astype(np.int32)
    starts = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
    rows = rng.integers(n, size=starts[-1], dtype=np.int32)
    X = sparse.csc_array((rng.standard_normal(starts[-1]), rows, starts), shape=(n, p))
    X.sum_duplicates()
    y = _signal(X, group_size=300, size=10) + 5 * rng.standard_normal(n)
    return _fit(X, y, group_size=300, ratio=0.1)


def ill_conditioned(loss: str, n: int = 3_000, p: int = 15_000) -> Regression:
    """A long fit: a path to a small lambda on columns that share one strong factor."""
    design = tall(n=n, p=p)
    y = (design.y > 0).astype(float) if loss == "binomial" else design.y
    path = _path(design.X, y, 5, 0.5, ratio=1e-5, loss=loss)
    return replace(path, lams=path.lams / y.std()) if loss == "sqrt" else path


def crowded_sparse(n: int = 200_000, p: int = 2_000) -> Regression:
    """A long logistic fit, in which every pair of the active sparse columns shares many rows."""
    rng = np.random.default_rng(0)
    X = sparse.random_array((n, p), density=0.05, format="csc", rng=rng)
    y = X @ rng.standard_normal(p) + rng.standard_normal(n)
    path = _path(X, (y > np.median(y)).astype(float), 1, 1.0, ratio=1e-3, loss="binomial")
    return replace(path, lams=path.lams[-10:])


def monomials(features: np.ndarray, degree: int) -> np.ndarray:
    """All monomials up to ``degree``: the constant, then by degree, then by highest variable."""
    n, d = features.shape
    X = np.ones((n, math.comb(d + degree, degree)), order="F")
    previous, end = 0, 1
    for power in range(1, degree + 1):
        start = end
        for j in range(d):
            # Those of one degree less whose variables stop at j come first in their block.
            count = math.comb(j + power - 1, power - 1)
            X[:, end : end + count] = X[:, previous : previous + count] * features[:, [j]]
            end += count
        previous = start
    return X


def largest_lam(X: Any, y: np.ndarray, group_size: int, alpha: float) -> float:
    """The smallest lambda at which only the intercept is left, by bisection."""
    gradient = np.abs(X.T @ (y - y.mean())) / len(y)
    starts = np.arange(0, len(gradient), group_size)
    weights = np.sqrt(np.diff(starts, append=len(gradient)))
    low, high = 0.0, gradient.max()
    for _ in range(55):
        lam = (low + high) / 2
        norms = np.sqrt(np.add.reduceat(np.maximum(gradient - alpha * lam, 0) ** 2, starts))
        low, high = (lam, high) if (norms > (1 - alpha) * lam * weights).any() else (low, lam)
    return high


def _path(
    X: Any, y: np.ndarray, group_size: int, alpha: float, ratio: float, loss: str = "gaussian"
) -> Regression:
    lams = largest_lam(X, y, group_size, alpha) * np.geomspace(1, ratio, 100)
    return Regression(X, y, group_size, alpha, lams, loss)


def _fit(X: Any, y: np.ndarray, group_size: int, ratio: float) -> Regression:
    path = _path(X, y, group_size, 0.5, ratio)
    return replace(path, lams=path.lams[-1:])


def _normal(rng: np.random.Generator, n: int, p: int) -> np.ndarray:
    """Stored by column, which is what every coordinate descent peer wants."""
    return rng.standard_normal((p, n)).T


def _signal(X: Any, group_size: int, size: int) -> np.ndarray:
    """X b, where each of the first ten groups has the coefficients 1, ..., size, 0, ..., 0."""
    group = np.pad(np.arange(1.0, size + 1), (0, group_size - size))
    return X[:, : 10 * group_size] @ np.tile(group, 10)


def _standardized(X: np.ndarray) -> np.ndarray:
    X -= X.mean(axis=0)
    deviations = np.sqrt(np.einsum("ij,ij->j", X, X) / len(X))
    X /= np.where(deviations > 0, deviations, 1.0)
    return X
