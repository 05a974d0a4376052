"""All that a Gaussian network needs from its data: counts, means and covariances by class."""

from dataclasses import dataclass

import numpy as np

from gstruct._support._arrays import Flags, Floats, Indices
from gstruct._support._persistence import Persistent
from gstruct._support._threads import single_threaded_blas
from gstruct.solvers.sparse_network._covariance import FactoredCovariance

# A standard deviation this small, relative to the mean, is rounding error in a constant.
ROUNDING = 4 * np.finfo(float).eps
_MOST_THREADED_NODES = 10_000  # OpenBLAS's threaded product of rows can crash with twice as many


@dataclass(frozen=True, eq=False)
class Moments:
    counts: Indices | None  # (K,); unknown for covariances given without ``nobs``
    means: Floats | None  # (K, p); unknown for given covariances
    covariances: Floats  # (K, p, p), exactly symmetric, with divisor ``counts - ddof``

    @property
    def variances(self) -> Floats:
        return np.diagonal(self.covariances, axis1=1, axis2=2)

    def set_variances(self, which: Flags, variances: Floats) -> None:
        np.einsum("kii->ki", self.covariances)[which] = variances[which]


@dataclass(frozen=True, eq=False)
class WideMoments:
    """Those of one class with far more nodes than rows, whose covariance is left unformed."""

    counts: Indices
    means: Floats
    covariance: FactoredCovariance

    @property
    def variances(self) -> Floats:
        return self.covariance.variances[None]

    def set_variances(self, which: Flags, variances: Floats) -> None:
        self.variances[which] = variances[which]


@dataclass(frozen=True, eq=False)
class Sample:
    """Complete rows, and the class of each as a number below ``n_classes``."""

    values: Floats
    codes: Indices
    n_classes: int

    def split(self, rows: Indices | None = None) -> list[Indices]:
        """The given rows, which may repeat, class by class."""
        rows = np.arange(len(self.codes)) if rows is None else rows
        return [rows[self.codes[rows] == k] for k in range(self.n_classes)]

    def deviate(self, means: Floats | None, rows: Indices | None = None) -> dict[int, Floats]:
        """Each class's rows less its given mean, or else less their own."""
        parts = {k: self.values[each] for k, each in enumerate(self.split(rows)) if len(each)}
        return {k: x - (x.mean(axis=0) if means is None else means[k]) for k, x in parts.items()}


@dataclass(frozen=True)
class CovarianceEstimator(Persistent):
    """From rows to a matrix: for a fit, and afresh for each fold and resample."""

    def estimate(self, rows: Floats, ddof: int, out: Floats) -> Floats:
        """Write one class's covariance to ``out`` and return its means. ``rows`` is a copy."""
        raise NotImplementedError

    def measure(self, sample: Sample, members: list[Indices], ddof: int) -> Moments:
        """The moments of each class's rows. A constant column gets a variance of exactly zero."""
        n_nodes = sample.values.shape[1]
        means = np.empty((sample.n_classes, n_nodes))
        covariances = np.empty((sample.n_classes, n_nodes, n_nodes))
        for k, rows in enumerate(members):
            values = np.asarray(sample.values[rows], dtype=float)
            means[k] = self.estimate(values, ddof, covariances[k])
            zero_constants(covariances[k], means[k])
        return Moments(np.array([len(rows) for rows in members]), means, covariances)


class Pearson(CovarianceEstimator, kind="covariance.pearson"):
    """The sample covariance."""

    def estimate(self, rows: Floats, ddof: int, out: Floats) -> Floats:
        means = _turn_into_root(rows, ddof)
        with (
            np.errstate(over="ignore", invalid="ignore"),
            single_threaded_blas(len(out) > _MOST_THREADED_NODES),
        ):
            np.matmul(rows.T, rows, out=out)
        return means


def measure_wide(sample: Sample, rows: Indices, ddof: int) -> WideMoments:
    """What `Pearson` measures, without its product."""
    root = np.ascontiguousarray(sample.values[rows].T, dtype=float)
    means = _turn_into_root(root.T, ddof)
    with np.errstate(over="ignore", invalid="ignore"):
        variances = np.einsum("ij,ij->i", root, root)
    constant = _are_constant(variances, means)
    root[constant] = variances[constant] = 0.0
    return WideMoments(np.array([len(rows)]), means[None], FactoredCovariance(root, variances))


def _turn_into_root(rows: Floats, ddof: int) -> Floats:
    """Centre and scale the rows, so that their product is the covariance. Returns the means."""
    # Shifting by one row first keeps the digits of a column whose mean dwarfs its spread.
    origin = rows[0].copy()
    rows -= origin
    shift = rows.mean(axis=0)
    rows -= shift
    rows /= np.sqrt(len(rows) - ddof)
    return origin + shift


def _are_constant(variances: Floats, means: Floats) -> Flags:
    return np.sqrt(variances) <= ROUNDING * np.abs(means)


def zero_constants(covariance: Floats, means: Floats) -> None:
    constant = _are_constant(np.diagonal(covariance), means)
    covariance[constant] = covariance[:, constant] = 0.0
