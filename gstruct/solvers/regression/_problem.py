"""What the regression solver takes and what it returns, in the data's own units."""

from dataclasses import dataclass, field

import scipy.sparse as sp

from gstruct._support._arrays import Flags, Floats, Indices, Matrix
from gstruct._support._persistence import Persistent
from gstruct.solvers.regression._losses import LeastSquares, RegressionLoss
from gstruct.solvers.regression._penalty import GroupPenalty

PHASES = ("newton", "ssnal")  # the methods, in the order in which they are tried


@dataclass(frozen=True, eq=False)
class LinearConstraints(Persistent, kind="regression.constraints"):
    """``row_lower <= rows @ b <= row_upper`` and ``lower <= b <= upper``; ends may be infinite."""

    rows: Matrix
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class RegressionProblem:
    """Finite data and a penalty. ``X`` has no intercept column and is never modified.

    If ``y`` has a column for each of K responses, coefficient ``j K + k`` is that of column ``j``
    for response ``k``, and the penalty is on those. There are then no constraints and no offset.
    """

    X: Matrix
    y: Floats
    penalty: GroupPenalty
    loss: RegressionLoss = field(default_factory=LeastSquares)
    weights: Floats | None = None  # on any scale; zero leaves a row out, as a fold does
    offset: Floats | None = None
    intercept: bool = True
    standardize: bool = True
    constraints: LinearConstraints | None = None
    frequencies: Floats | None = None  # each row's number of cases, which ``weights`` includes

    @property
    def n_coefficients(self) -> int:
        return self.X.shape[1] * (self.y.shape[1] if self.loss.is_stacked else 1)


@dataclass(frozen=True, eq=False)
class PathSolution(Persistent, kind="regression.solution"):
    """Solutions and their certificates, one row or entry per lambda."""

    lams: Floats
    coef: sp.csr_array
    intercepts: Floats  # with a column for each response, if there are several
    objectives: Floats  # with the loss measured from the saturated model
    deviances: Floats  # with weights that sum to n; the residual sum of squares if Gaussian
    gaps: Floats  # duality gap over objective
    converged: Flags
    n_iter: Indices  # Newton steps
    multipliers: Floats  # per constraint row: positive at its upper end, negative at its lower
    # Where the copies of a repeated column have been summed into ``coef``, their own values.
    latent: sp.csr_array | None = None
    # For each lambda and each of PHASES, iterations and Newton steps. Older files lack them.
    work: Indices | None = None

    @property
    def parts(self) -> sp.csr_array:
        """The coefficients that the penalty acts on."""
        return self.coef if self.latent is None else self.latent
