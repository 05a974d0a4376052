"""What the network solver takes and what it returns, in the data's own units."""

from dataclasses import dataclass
from typing import Literal

from gstruct._support._arrays import Floats
from gstruct._support._persistence import Persistent

PenaltyName = Literal["l1", "group", "chain", "pairs"]
SolverName = Literal["auto", "ppa", "admm"]


class NoSolutionError(ValueError):
    """The objective has no minimum: a covariance is singular where nothing is penalised."""

    def __init__(self, message: str, class_index: int | None = None) -> None:
        super().__init__(message)
        self.class_index = class_index  # None when no single class is at fault


@dataclass(frozen=True, eq=False)
class NetworkProblem(Persistent, kind="network.problem"):
    """Find a sparse precision matrix ``T_k`` for each class's covariance ``S_k``, by minimising

    ``sum_k c_k (<S_k, T_k> - logdet T_k) + sum_{i != j} w_ij (lam1 |t|_1 + lam2 C(t))``.

    Here ``t`` holds entry ``(i, j)`` of every class, and ``penalty`` names the coupling ``C``:

    - ``"l1"``: none, so ``lam2`` is ignored;
    - ``"group"``: the Euclidean norm of ``t``;
    - ``"chain"``: ``sum_k |t_k - t_(k-1)|``;
    - ``"pairs"``: ``sum_{k < l} |t_k - t_l|``.

    An edge weight of zero frees the edge from both terms, and an infinite one forbids it whatever
    the penalties are. A penalised diagonal has weight one.
    """

    covariances: Floats  # (K, p, p): finite, symmetric, semidefinite; never modified
    class_weights: Floats  # (K,): the positive c_k
    penalty: PenaltyName = "l1"
    edge_weights: Floats | None = None  # (p, p), symmetric; its diagonal is ignored
    penalize_diagonal: bool = False  # adds the diagonal to the l1 term and to a group term
    fuse_diagonal: bool = False  # adds the diagonal to a "chain" or "pairs" term


@dataclass(frozen=True)
class Phase(Persistent, kind="network.phase"):
    """One method's turn at a problem. The counts are those of the component that took most."""

    phase: str
    iterations: int
    newton_steps: int
    objective: float  # of the whole problem when the turn ended, as is the gap
    gap: float


@dataclass(frozen=True, eq=False)
class NetworkSolution(Persistent, kind="network.solution"):
    """A solution and its certificate."""

    lam1: float
    lam2: float
    precision: Floats  # (K, p, p): exactly symmetric, sparse and fused, and positive definite
    covariance: Floats  # (K, p, p): the inverse of the precision
    log_determinants: Floats  # (K,): of the precision
    objective: float
    gap: float  # duality gap over K * p * mean(c_k); infinite if no dual point was found
    converged: bool
    n_admm: int  # ADMM iterations, in the connected component that took most
    n_newton: int  # sweeps of column Newton steps, plus PPA's Newton steps, likewise
    n_components: int  # the parts that were solved apart, counting isolated nodes
    solver: str  # what finished: "closed form", or the last of the phases
    dual: Floats | None = None  # (K, p, p), on request: the feasible covariance behind the gap
    phases: tuple[Phase, ...] = ()

    @property
    def n_iter(self) -> int:
        return self.n_admm + self.n_newton
