"""All that least squares with several responses needs of its rows."""

from dataclasses import dataclass

import numpy as np

from gstruct._support._arrays import Floats
from gstruct._support._parallel import checkpoint
from gstruct._support._persistence import Persistent

BATCH_VALUES = 1_000_000  # in each QR: larger ones are quicker, but keep Ctrl-C waiting


@dataclass(frozen=True, eq=False)
class CompressedRows(Persistent, kind="multi_response.rows"):
    """Stands in for any number of rows, with no more of them than X has columns.

    ``(Y - X B')'(Y - X B') / n = E'E + rest``, where ``E = errors(B)``.
    """

    spreads: Floats  # the positive singular values of X / sqrt(n)
    directions: Floats  # a right singular vector in each row
    targets: Floats
    rest: Floats

    @classmethod
    def of(cls, X: Floats, Y: Floats) -> "CompressedRows":
        root, rounding = np.sqrt(len(X)), max(X.shape) * np.finfo(float).eps
        X, Y = _shorten(X, Y)
        left, spreads, right = np.linalg.svd(X / root, full_matrices=False)
        kept = spreads > spreads[0] * rounding
        left, Y = left[:, kept], Y / root
        targets = left.T @ Y
        rest = Y - left @ targets
        return cls(spreads[kept], right[kept], targets, rest.T @ rest)

    @property
    def shape(self) -> tuple[int, int]:
        """Of ``B``, which has a row for each response."""
        return self.targets.shape[1], self.directions.shape[1]

    @property
    def factor(self) -> Floats:
        return self.spreads[:, None] * self.directions

    @property
    def null_loss(self) -> float:
        return float(np.sum(self.targets**2) + np.trace(self.rest)) / 2

    def errors(self, coef: Floats) -> Floats:
        return self.targets - self.factor @ coef.T

    def residual_products(self, coef: Floats) -> Floats:
        errors = self.errors(coef)
        return errors.T @ errors + self.rest

    def ridge_fit(self, coef: Floats, ridge: float) -> Floats:
        """What a ridge regression adds to ``coef``; the least-norm solution if ``ridge`` is 0."""
        return (self.errors(coef).T * (self.spreads / (self.spreads**2 + ridge))) @ self.directions

    def after_ridge(self, ridge: float) -> "CompressedRows":
        """Rows whose loss is the loss plus penalty that remains once `ridge_fit` is added."""
        left = np.sqrt(ridge / (ridge + self.spreads**2))
        return CompressedRows(
            left * self.spreads, self.directions, left[:, None] * self.targets, self.rest
        )


def _shorten(X: Floats, Y: Floats) -> tuple[Floats, Floats]:
    """Fewer rows with the same cross-products, a batch at a time so that Ctrl-C is heard."""
    width = X.shape[1] + Y.shape[1]
    batch = max(width, BATCH_VALUES // width)
    if len(X) <= batch:
        return X, Y
    triangle = np.empty((0, width))
    for first in range(0, len(X), batch):
        checkpoint()
        rows = np.hstack([X[first : first + batch], Y[first : first + batch]])
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, rows]), mode="r"))
    return triangle[:, : X.shape[1]], triangle[:, X.shape[1] :]
