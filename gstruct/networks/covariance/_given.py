"""Read and check ``cov=`` and ``nobs=``."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy.linalg

from gstruct._support._arrays import Floats, Indices
from gstruct._support._checks import check_count, is_mapping
from gstruct._support._threads import THREADED_SIZE, single_threaded_blas
from gstruct.networks._alignment import align_matrix, by_class, check_unique, name_class, to_floats
from gstruct.report.tables._notes import list_briefly

# What counts as rounding error on the scale of correlations, in double and in single precision.
SLACK = 1e-8
SINGLE_SLACK = 1e-5


def list_covariances(cov: Any) -> tuple[list[Any], list[Hashable] | None]:
    """The matrices, not yet copied, and their classes: None for one matrix on its own."""
    if isinstance(cov, pd.DataFrame) and cov.index.nlevels == cov.columns.nlevels + 1:
        cov = {label: cov.loc[label] for label in cov.index.unique(level=0)}
    if is_mapping(cov):
        matrices, classes = list(cov.values()), list(cov)
    elif _count_axes(cov) == 3:
        matrices, classes = list(cov), list(range(len(cov)))
    else:
        matrices, classes = [cov], None
    if not matrices:
        raise ValueError("cov holds no matrix.")
    for k, matrix in enumerate(matrices):
        shape = np.shape(matrix)
        if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
            raise ValueError(
                f"cov{name_class(classes, k)} must be a square matrix; got shape {shape}. "
                "Rows of observations go in the first argument."
            )
    return matrices, classes


def _count_axes(cov: Any) -> int:
    return 1 + np.ndim(cov[0]) if isinstance(cov, list | tuple) and cov else np.ndim(cov)


def name_nodes(matrices: Sequence[Any]) -> list[Hashable] | None:
    """The labels of the first matrix that has any."""
    for matrix in matrices:
        if isinstance(matrix, pd.DataFrame):
            check_unique("cov", matrix.columns)
            return list(matrix.columns)
    return None


def stack_covariances(
    matrices: Sequence[Any], nodes: list[Hashable], classes: list[Hashable] | None
) -> Floats:
    stack = np.empty((len(matrices), len(nodes), len(nodes)))
    for k, given in enumerate(matrices):
        name = f"cov{name_class(classes, k)}"
        if isinstance(given, pd.DataFrame) and len(given) != len(nodes):
            raise ValueError(f"{name} has {len(given)} nodes, but the first has {len(nodes)}.")
        values = align_matrix(name, given, nodes)
        matrix = to_floats(name, values)
        scale = _check_entries(name, matrix, nodes)
        slack = SINGLE_SLACK if values.dtype == np.float32 else SLACK
        # The result's place serves first for the correlations, as fresh memory is slow to touch.
        correlation = np.divide(matrix, scale, out=stack[k])
        correlation /= scale[:, None]
        _check_semidefinite(name, matrix, correlation, nodes, slack)
        np.add(matrix, matrix.T, out=stack[k])
        stack[k] /= 2
    return stack


def _check_entries(name: str, matrix: Floats, nodes: list[Hashable]) -> Floats:
    """Return the standard deviations."""
    if not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        raise ValueError(f"{name} is {matrix[i, j]} at ({nodes[i]!r}, {nodes[j]!r}).")
    variances = np.diagonal(matrix)
    if (variances < 0).any():
        raise _indefinite(name, matrix)
    if (flat := np.flatnonzero(variances == 0)).size:
        listed = list_briefly(repr(nodes[i]) for i in flat)
        raise ValueError(f"{name} gives {listed} a variance of zero. Leave out what is constant.")
    return np.sqrt(variances)


def _check_semidefinite(
    name: str, matrix: Floats, correlation: Floats, nodes: list[Hashable], slack: float
) -> None:
    """``correlation`` is overwritten."""
    asymmetry = correlation - correlation.T
    i, j = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
    if asymmetry[i, j] > slack:
        raise ValueError(
            f"{name} is not symmetric: it is {matrix[i, j]:.10g} at ({nodes[i]!r}, {nodes[j]!r}) "
            f"but {matrix[j, i]:.10g} at ({nodes[j]!r}, {nodes[i]!r})."
        )
    np.fill_diagonal(correlation, 1 + slack)
    try:
        with single_threaded_blas(len(matrix) < THREADED_SIZE):
            scipy.linalg.cholesky(correlation.T, overwrite_a=True, check_finite=False)
    except np.linalg.LinAlgError:
        raise _indefinite(name, matrix) from None


def _indefinite(name: str, matrix: Floats) -> ValueError:
    smallest = scipy.linalg.eigvalsh(matrix, subset_by_index=[0, 0])[0]
    return ValueError(
        f"{name} is not positive semidefinite: its smallest eigenvalue is {smallest:.4g}. "
        "Rounding and pairwise deletion can cause this. Give the data instead, or repair the "
        "matrix first, for example with statsmodels' cov_nearest."
    )


def read_counts(nobs: Any, classes: list[Hashable] | None) -> Indices | None:
    if nobs is None:
        return None
    if not pd.api.types.is_list_like(nobs):
        nobs = [nobs] * (1 if classes is None else len(classes))
    counts = by_class("nobs", nobs, classes)
    whole = [int(n) if isinstance(n, float) and n.is_integer() else n for n in counts]
    return np.array([check_count("nobs", count) for count in whole])
