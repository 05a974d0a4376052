"""What the regression solver takes and what it returns, in the data's own units."""

from dataclasses import dataclass
from typing import Literal

import scipy.sparse as sp

from gstruct._support._arrays import Flags, Floats, Indices, Matrix
from gstruct._support._persistence import Persistent

LossName = Literal["gaussian", "sqrt", "binomial", "poisson"]


@dataclass(frozen=True, eq=False)
class GroupPenalty(Persistent, kind="regression.penalty"):
    """``alpha * sum_j v_j |b_j| + (1 - alpha) * sum_g w_g ||b_g||``.

    A weight of zero drops that part of the penalty, and an infinite one excludes the columns,
    whatever ``alpha`` is.
    """

    alpha: float
    group_of: Indices  # each column's group, from 0, in any order
    group_weights: Floats
    l1_weights: Floats
    # For overlapping groups, the column of X behind each coefficient; it may repeat.
    columns: Indices | None = None
    # Whether the last group, which has no l1 weights, costs ||b_g||^2 / 2 in place of ||b_g||.
    has_ridge: bool = False


@dataclass(frozen=True, eq=False)
class LinearConstraints(Persistent, kind="regression.constraints"):
    """``row_lower <= rows @ b <= row_upper`` and ``lower <= b <= upper``; ends may be infinite."""

    rows: Matrix
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class RegressionProblem(Persistent, kind="regression.problem"):
    """Finite data and a penalty. ``X`` has no intercept column and is never modified."""

    X: Matrix
    y: Floats  # in [0, 1] for the binomial loss
    penalty: GroupPenalty
    loss: LossName = "gaussian"
    weights: Floats | None = None  # on any scale; zero leaves a row out, as a fold does
    offset: Floats | None = None
    intercept: bool = True
    standardize: bool = True
    constraints: LinearConstraints | None = None


@dataclass(frozen=True, eq=False)
class PathSolution(Persistent, kind="regression.solution"):
    """Solutions and their certificates, one row or entry per lambda."""

    lams: Floats
    coef: sp.csr_array
    intercepts: Floats
    objectives: Floats  # with the loss measured from the saturated model
    deviances: Floats  # with weights that sum to n; the residual sum of squares if Gaussian
    gaps: Floats  # duality gap over objective
    converged: Flags
    n_iter: Indices  # Newton steps
    multipliers: Floats  # per constraint row: positive at its upper end, negative at its lower
    # Where the copies of a repeated column have been summed into ``coef``, their own values.
    latent: sp.csr_array | None = None

    @property
    def parts(self) -> sp.csr_array:
        """The coefficients that the penalty acts on."""
        return self.coef if self.latent is None else self.latent
