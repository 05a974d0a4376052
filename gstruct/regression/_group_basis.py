"""``standardize="groups"``: columns that make each group's norm the size of its part of the fit."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct._support._memory import check_memory
from gstruct.solvers.regression._columns import chunks
from gstruct.solvers.regression._observations import as_solver_matrix, column_moments
from gstruct.solvers.regression._problem import PathSolution, RegressionProblem

DEPENDENT = 1e-10  # a singular value below this share of its group's largest is rounding


@dataclass(frozen=True, eq=False)
class GroupBasis:
    """In ``X @ transform`` each penalised group is orthonormal, after any centring.

    Each block is the symmetric inverse root, which is the same on every machine.
    """

    transform: sp.csr_array
    ranks: Indices  # per group
    spreads: Floats  # per column

    @classmethod
    def of(cls, problem: RegressionProblem) -> "GroupBasis":
        X, penalty = as_solver_matrix(problem.X), problem.penalty
        width, weights = problem.n_coefficients // X.shape[1], penalty.effective_weights()
        shares = np.ones(X.shape[0]) if problem.weights is None else problem.weights
        means, spreads = column_moments(X, shares := shares / shares.sum())
        centres = means * problem.intercept
        sizes = np.hypot(spreads, means - centres)
        scale = np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
        scale[weights.excluded[::width]] = 0
        group_of = penalty.group_of[::width]
        is_mixed = weights.is_grouped[::width] & (np.bincount(group_of) > 1)[group_of]
        _check_size(X, group_of, is_mixed)
        ranks = np.bincount(group_of[~is_mixed & (scale > 0)], minlength=len(penalty.group_weights))
        alone = np.flatnonzero(~is_mixed)
        entries = [(scale[alone], alone, alone)]
        for members in _list_groups(group_of, is_mixed, X.shape[0]):
            block = X[:, members.ravel()]
            block = (block.toarray() if sp.issparse(block) else block) - centres[members.ravel()]
            block = block * scale[members.ravel()] * np.sqrt(shares)[:, None]
            roots, ranks[group_of[members[:, 0]]] = _invert_roots(
                block.reshape(len(block), *members.shape).swapaxes(0, 1)
            )
            roots *= scale[members][:, :, None] * (scale[members] > 0)[:, None, :]
            rows, columns = np.broadcast_arrays(members[:, :, None], members[:, None, :])
            entries.append((roots.ravel(), rows.ravel(), columns.ravel()))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        transform = sp.csr_array((values, (rows, columns)), shape=(len(scale), len(scale)))
        transform.eliminate_zeros()
        return cls(transform, ranks, np.where(spreads > 0, spreads, 1))

    def apply(self, problem: RegressionProblem) -> RegressionProblem:
        return replace(problem, X=problem.X @ self.transform, standardize=False)

    def undo(self, solution: PathSolution) -> PathSolution:
        """With the coefficients of the columns as given, and the basis's kept as ``latent``."""
        width = solution.coef.shape[1] // len(self.spreads)
        coef = sp.csr_array(solution.coef @ sp.kron(self.transform.T, sp.eye_array(width), "csr"))
        coef.eliminate_zeros()
        coef.sort_indices()
        return replace(solution, coef=coef, latent=solution.coef)


def _list_groups(group_of: Indices, is_mixed: np.ndarray, n_rows: int) -> list[Indices]:
    """Tables with a row of columns for each group, so that those of one size are done together."""
    columns = np.flatnonzero(is_mixed)
    columns = columns[np.argsort(group_of[columns], kind="stable")]
    sizes, tables = np.bincount(group_of[columns])[group_of[columns]], []
    for size in np.unique(sizes).tolist():
        table = columns[sizes == size].reshape(-1, size)
        tables += [table[span] for span in chunks(len(table), size * n_rows)]
    return tables


def _invert_roots(blocks: Floats) -> tuple[Floats, Indices]:
    """Of each block's cross-products, without forming them, and its rank."""
    _, values, vectors = np.linalg.svd(np.linalg.qr(blocks, mode="r"), full_matrices=False)
    kept = values > DEPENDENT * values[:, :1]
    inverses = np.divide(1, values, out=np.zeros_like(values), where=kept)
    return vectors.swapaxes(1, 2) * inverses[:, None, :] @ vectors, kept.sum(axis=1)


def _check_size(X: Matrix, group_of: Indices, is_mixed: np.ndarray) -> None:
    """A sparse group fills in every row that has any of its columns."""
    sizes = np.bincount(group_of, is_mixed)
    n_bytes = 8 * X.size
    if sp.issparse(X):
        filled = np.minimum(np.bincount(group_of, np.diff(X.indptr)), X.shape[0])
        n_bytes = 24 * filled @ np.maximum(sizes, 1)
    check_memory(
        int(n_bytes + 24 * X.shape[0] * sizes.max(initial=0)),
        "standardize='groups' copies the columns and fills in each group, which",
        "Use standardize=True, which copies nothing.",
    )
