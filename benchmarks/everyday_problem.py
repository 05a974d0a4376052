"""A regression as a user has it: data, a family and perhaps groups. Each solver picks its lambdas.

The peers' environment imports this module too, so it needs only NumPy and SciPy.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special


class Path(NamedTuple):
    """A solver's answer in the data's own units, with a row or an entry per lambda.

    With classes, those of a column are adjacent in ``coef``, and ``intercept`` has one for each.
    """

    lams: np.ndarray
    coef: Any
    intercept: np.ndarray


@dataclass
class Everyday:
    """The lasso, or with ``groups`` the group lasso, on the scale of unit variances."""

    X: Any  # an array stored by row, as NumPy makes it, or a CSC matrix
    y: np.ndarray
    # Or "binomial", "poisson", "multinomial" with classes from 0, or "cox" with a column of
    # distinct times and one of events.
    family: str = "gaussian"
    groups: np.ndarray | None = None  # each column's group: 0, 1, ... in adjacent runs

    @property
    def group_starts(self) -> np.ndarray:
        if self.groups is None:
            return np.arange(self.X.shape[1])
        return np.flatnonzero(np.diff(self.groups, prepend=-1))

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The columns' means and standard deviations."""
        means = np.ravel(self.X.mean(axis=0))
        if sparse.issparse(self.X):
            return means, np.sqrt(np.ravel(self.X.power(2).mean(axis=0)) - means**2)
        return means, self.X.std(axis=0)

    def objective(self, path: Path) -> np.ndarray:
        """Half the mean deviance plus the penalty, at each of the path's own lambdas."""
        coef = path.coef.toarray() if sparse.issparse(path.coef) else np.asarray(path.coef)
        by_class = coef.reshape(len(coef), self.X.shape[1], -1)
        linear = np.array([self.X @ each for each in by_class])
        linear += path.intercept.reshape(len(coef), 1, -1)
        width = by_class.shape[2]
        starts = np.arange(coef.shape[1]) if self.groups is None else width * self.group_starts
        scaled = coef * np.repeat(self.moments()[1], width)
        norms = np.sqrt(np.add.reduceat(scaled**2, starts, axis=1))
        weights = np.sqrt(np.diff(starts, append=coef.shape[1]))
        return self._half_deviances(linear).mean(axis=1) + path.lams * (norms @ weights)

    def miniature(self) -> "Everyday":
        """A quick problem of the same types, on which a solver imports what it needs."""
        groups = None if self.groups is None else self.groups[:10]
        return replace(self, X=self.X[:500, :10].copy(), y=self.y[:500], groups=groups)

    def _half_deviances(self, linear: np.ndarray) -> np.ndarray:
        if self.family == "multinomial":
            return -special.log_softmax(linear, axis=2)[
                :, np.arange(len(self.y)), self.y.astype(int)
            ]
        linear = linear[:, :, 0]
        if self.family == "cox":
            order = np.argsort(-self.y[:, 0])
            linear = linear[:, order]
            return self.y[order, 1] * (np.logaddexp.accumulate(linear, axis=1) - linear)
        if self.family == "binomial":
            return np.logaddexp(0, linear) - self.y * linear
        if self.family == "poisson":
            return special.kl_div(self.y, np.exp(linear))
        return (self.y - linear) ** 2 / 2


@dataclass
class GivenPath:
    """The same at given lambdas, for a race. A solution is ``(coef, intercept)``."""

    model: Everyday
    lams: np.ndarray
    reference: np.ndarray | None = None  # the best known objective at each lambda

    @property
    def X(self) -> Any:
        return self.model.X

    def objective(self, solution: tuple[Any, Any]) -> np.ndarray:
        if solution[0].shape[0] < len(self.lams):
            return np.full(len(self.lams), np.inf)
        return self.model.objective(Path(self.lams, *solution))

    def excess(self, objective: np.ndarray, best: np.ndarray) -> float:
        return float(np.max((objective - best) / best))

    def miniature(self) -> "GivenPath":
        small = self.model.miniature()
        X = small.X if sparse.issparse(small.X) else np.asfortranarray(small.X)
        return GivenPath(replace(small, X=X), self.lams[:3])
