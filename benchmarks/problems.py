"""The problems that solvers are given, and the objectives by which all of them are judged.

The peers' environment imports this module too, so it needs only NumPy and SciPy.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

FEASIBILITY = 1e-6


@dataclass
class Regression:
    """A sparse group lasso at one lambda or along a path, with groups of adjacent columns.

    A solution is ``(coef, intercept)``, with a row and an entry per lambda.
    """

    X: Any
    y: np.ndarray
    group_size: int
    alpha: float
    lams: np.ndarray
    loss: str = "gaussian"  # or "binomial", or "sqrt"
    intercept: bool = True
    equalities: Any = None  # rows A of A b = 0
    inequalities: Any = None  # rows A of A b >= 0
    reference: np.ndarray | None = None  # the best known objective at each lambda

    @property
    def groups(self) -> np.ndarray:
        return np.arange(self.X.shape[1]) // self.group_size

    @property
    def group_starts(self) -> np.ndarray:
        return np.arange(0, self.X.shape[1], self.group_size)

    @property
    def group_weights(self) -> np.ndarray:
        return np.sqrt(np.bincount(self.groups))

    def objective(self, solution: tuple[Any, Any]) -> np.ndarray:
        """The objective at each lambda: infinite where a solution is missing or infeasible."""
        coef, intercept = sparse.csr_array(solution[0]), np.ravel(solution[1])
        support = np.unique(coef.indices)
        linear = self.X[:, support] @ coef[:, support].toarray().T + intercept
        values = np.full(len(self.lams), np.inf)
        for k in range(coef.shape[0]):
            b = coef[[k]].toarray().ravel()
            if np.isfinite(b).all() and self.violation(b) <= FEASIBILITY:
                values[k] = self._loss(linear[:, k]) + self.lams[k] * self._penalty(b)
        return values

    def excess(self, objective: np.ndarray, best: np.ndarray) -> float:
        return float(np.max((objective - best) / best))

    def miniature(self) -> "Regression":
        """A quick problem of the same types, on which a solver compiles and imports."""
        columns = slice(max(2 * self.group_size, 100))
        X = self.X[:100, columns]
        equalities, inequalities = (
            rows if rows is None else rows[:, columns]
            for rows in (self.equalities, self.inequalities)
        )
        return replace(
            self,
            X=X if sparse.issparse(X) else np.asfortranarray(X),
            y=self.y[:100],
            lams=self.lams[:3],
            equalities=equalities,
            inequalities=inequalities,
        )

    def violation(self, b: np.ndarray) -> float:
        worst = 0.0
        if self.equalities is not None:
            worst = np.abs(self.equalities @ b).max()
        if self.inequalities is not None:
            worst = max(worst, -(self.inequalities @ b).min())
        return worst

    def _loss(self, linear: np.ndarray) -> float:
        if self.loss == "binomial":
            return np.mean(np.logaddexp(0, linear) - self.y * linear)
        mean_square = np.mean((self.y - linear) ** 2)
        return np.sqrt(mean_square) if self.loss == "sqrt" else mean_square / 2

    def _penalty(self, b: np.ndarray) -> float:
        norms = np.sqrt(np.add.reduceat(b**2, self.group_starts))
        return self.alpha * np.abs(b).sum() + (1 - self.alpha) * self.group_weights @ norms


class Windows(Regression):
    """Its groups start at every half of their size, and the penalty sums their norms."""

    @property
    def members(self) -> np.ndarray:
        """A row for each group."""
        starts = np.arange(0, self.X.shape[1] - self.group_size + 1, self.group_size // 2)
        return starts[:, None] + np.arange(self.group_size)

    def _penalty(self, b: np.ndarray) -> float:
        norms = np.sqrt(self.group_size) * np.linalg.norm(b[self.members], axis=1)
        return self.alpha * np.abs(b).sum() + (1 - self.alpha) * norms.sum()


@dataclass
class Network:
    """A graphical lasso for one class or several. A solution is a (K, p, p) precision."""

    samples: list[np.ndarray]  # the raw rows of each class
    model: str  # "glasso", "ggl" or "fgl"
    lam1: float
    lam2: float = 0.0
    reference: np.ndarray | None = None  # the best known objective, as an array of one
    density: float | None = None  # at the optimum: the share of entries with 99.9% of the l1 norm

    def __post_init__(self) -> None:
        self.covariances = np.array([np.cov(rows, rowvar=False) for rows in self.samples])
        self.nobs = [len(rows) for rows in self.samples]

    def objective(self, solution: np.ndarray) -> np.ndarray:
        """The objective, as an array of one: infinite unless the solution is positive definite."""
        precision = np.reshape(solution, self.covariances.shape)
        precision = (precision + precision.transpose(0, 2, 1)) / 2
        if not np.isfinite(precision).all():
            return np.array([np.inf])
        eigenvalues = np.linalg.eigvalsh(precision)
        if eigenvalues.min() <= 0:
            return np.array([np.inf])
        loss = np.sum(self.covariances * precision) - np.log(eigenvalues).sum()
        edges = precision[:, ~np.eye(precision.shape[1], dtype=bool)]
        joint = np.diff(edges, axis=0) if self.model == "fgl" else np.linalg.norm(edges, axis=0)
        return np.array([loss + self.lam1 * np.abs(edges).sum() + self.lam2 * np.abs(joint).sum()])

    def excess(self, objective: np.ndarray, best: np.ndarray) -> float:
        n_classes, n_nodes, _ = self.covariances.shape
        return float((objective - best)[0] / (n_classes * n_nodes))

    def miniature(self) -> "Network":
        """A quick problem of the same types, on which a solver compiles and imports."""
        return replace(self, samples=[rows[:, :10] for rows in self.samples])


@dataclass
class Formula:
    """A model given as a formula. Only its time is compared, so it has no objective."""

    formula: str
    data: Any

    def miniature(self) -> "Formula":
        return self
