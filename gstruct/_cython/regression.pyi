from collections.abc import Iterator, Sequence

from gstruct._cython.common import Heartbeat, Team
from gstruct._support._arrays import Flags, Floats, Indices, Matrix

class Storage:
    n_rows: int
    n_columns: int
    n_stored: int
    def survey(self, weights: Floats, origin: Floats, vector: Floats) -> Floats: ...
    def remember(self, vector: Floats, product: Floats) -> None: ...

class DenseStorage(Storage):
    def __init__(self, values: Floats) -> None: ...

class SparseStorage(Storage):
    team: Team
    def __init__(self, matrix: Matrix) -> None: ...
    def useful_threads(self) -> int: ...

class Design:
    n_blocks: int
    n_rows: int
    n_columns: int
    is_sparse: bool
    is_coupled: bool
    entries_per_column: float
    def __init__(
        self,
        data: Storage,
        constraints: SparseStorage | None,
        border: Floats,
        row_factors: Floats,
        sources: Indices,
        coefficients: Indices,
        centres: Floats,
        column_factors: Floats,
        explicit: Flags,
    ) -> None: ...
    def dense_columns(self, columns: Indices) -> Floats: ...
    def times(self, columns: Indices, coef: Floats) -> Floats: ...
    def transposed_times(self, columns: Indices, vector: Floats) -> Floats: ...
    def products(self, few: Indices, columns: Indices, weights: Floats) -> Floats: ...

class StackedDesign(Design):
    def __init__(
        self,
        inner: Design,
        inner_columns: Indices,
        blocks: Indices,
        n_blocks: int,
        is_relative: bool,
    ) -> None: ...

class Point:
    lam: float
    columns: Indices
    values: Floats
    fit: Floats
    dual: Floats
    loss: float
    objective: float
    gap: float
    n_steps: int
    work: tuple[tuple[int, int], tuple[int, int]]
    def __init__(
        self, lam: float, columns: Indices, values: Floats, fit: Floats, dual: Floats
    ) -> None: ...

class Loss:
    is_smooth: bool
    is_quadratic: bool
    size: int
    floor: float
    def evaluate(self, fit: Floats) -> float: ...
    def gradient_at(self, fit: Floats) -> Floats: ...
    def curvature_at(self, fit: Floats) -> Floats: ...

class SquaredLoss(Loss):
    def __init__(self, y: Floats, floor: float) -> None: ...

class SquareRootLoss(Loss):
    def __init__(self, y: Floats, floor: float) -> None: ...

class ConstrainedLoss(Loss):
    def __init__(self, inner: Loss, targets: Floats, tolerances: Floats) -> None: ...

class LikelihoodLoss(Loss):
    def __init__(
        self, y: Floats, roots: Floats, offset: Floats, unit: float, floor: float
    ) -> None: ...

class BinomialLoss(LikelihoodLoss): ...
class PoissonLoss(LikelihoodLoss): ...
class GammaLoss(PoissonLoss): ...

class NegativeBinomialLoss(BinomialLoss):
    def __init__(
        self, y: Floats, roots: Floats, offset: Floats, unit: float, floor: float, size: float
    ) -> None: ...

class HuberLoss(Loss):
    def __init__(self, y: Floats, limits: Floats, floor: float) -> None: ...

class MultinomialLoss(PoissonLoss):
    def __init__(
        self, y: Floats, roots: Floats, offset: Floats, unit: float, floor: float, n_classes: int
    ) -> None: ...

class RiskSets:
    def __init__(
        self,
        firsts: Indices,
        ends: Indices,
        event_times: Indices,
        row_runs: Indices,
        time_runs: Indices,
        term_times: Indices,
        keeps: Floats,
    ) -> None: ...
    def sum_rows(self, by_row: Floats) -> Floats: ...
    def sum_terms(self, by_term: Floats) -> Floats: ...

def count_concordant(sets: RiskSets, weights: Floats, ranks: Indices) -> float: ...

class RiskHessian:
    def __init__(self, sets: RiskSets, roots: Floats, masses: Floats, unit: float) -> None: ...

class SurvivalDesign(Design):
    def __init__(self, hessian: RiskHessian, *arguments: object) -> None: ...

class CoxLoss(Loss):
    def __init__(
        self,
        hessian: RiskHessian,
        events: Floats,
        offset: Floats,
        saturated: float,
        floor: float,
        has_entries: bool,
    ) -> None: ...

class Jacobian:
    def __init__(self, capacity: int) -> None: ...
    def active_positions(self) -> Indices: ...
    def times(self, vector: Floats, ridge: Floats) -> Floats: ...
    def inverse_times(self, vector: Floats) -> Floats: ...
    def inverse(self) -> Floats: ...

class NormPenalty:
    size: int
    is_polyhedral: bool
    def list_free(self, x: Floats) -> Indices: ...
    def column_norms(self) -> Floats: ...
    def evaluate(self, x: Floats) -> float: ...
    def proximal_point(self, centre: Floats, slope: Floats, lam: float, sigma: float) -> Floats: ...
    def jacobian(self, x: Floats, lam: float, sigma: float) -> Jacobian: ...
    def dual_norm(self, x: Floats, slope: Floats, rounding: float = 0.0) -> float: ...
    def bound_multipliers(self, x: Floats, slope: Floats, lam: float) -> Floats: ...
    def restrict(self, columns: Indices) -> NormPenalty: ...

class SparseGroupPenalty(NormPenalty):
    def __init__(
        self,
        starts: Indices,
        group_weights: Floats,
        l1_weights: Floats,
        norms: Floats,
        metric: Floats,
        lower: Floats | None = None,
        upper: Floats | None = None,
        ridges: Floats | None = None,
    ) -> None: ...

class SumOfNorms(NormPenalty):
    def __init__(
        self, plain: SparseGroupPenalty, starts: Indices, members: Indices, weights: Floats
    ) -> None: ...

class PathSolver:
    def __init__(
        self,
        design: Design,
        loss: Loss,
        penalty: NormPenalty,
        required: Indices,
        heartbeat: Heartbeat,
    ) -> None: ...
    def slopes(self, duals: Floats) -> Floats: ...
    def judge(self, point: Point, slope: Floats) -> None: ...
    def solve(
        self,
        lams: Sequence[float],
        start: Point,
        slope: Floats | None,
        tol: float,
        max_steps: int,
        polish: bool = False,
    ) -> Iterator[Point]: ...

class Concavity:
    def __init__(self, plateau: float, gamma: float) -> None: ...
    def reweigh_all(self, weights: Floats, sizes: Floats, lam: float) -> Floats: ...
    def tangent(self, plain: NormPenalty, x: Floats, lam: float) -> NormPenalty: ...

class ReweightingSolver(PathSolver):
    def __init__(
        self,
        design: Design,
        loss: Loss,
        penalty: NormPenalty,
        required: Indices,
        heartbeat: Heartbeat,
        concavity: Concavity,
        least_lam: float,
    ) -> None: ...
