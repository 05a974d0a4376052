"""The graphical lasso for one network: a covariance in, a sparse certified solution out."""

from dataclasses import dataclass, replace

import numpy as np

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct._support._parallel import run_aside, run_tasks
from gstruct._support._threads import count_jobs, single_threaded_blas
from gstruct.solvers.network._problem import Phase
from gstruct.solvers.sparse_network import _costs
from gstruct.solvers.sparse_network._covariance import Covariance
from gstruct.solvers.sparse_network._dense import solve_densely
from gstruct.solvers.sparse_network._factor import Ordering
from gstruct.solvers.sparse_network._pairs import Pairs
from gstruct.solvers.sparse_network._part import Answer, Part, Precision
from gstruct.solvers.sparse_network._routes import solve_part
from gstruct.solvers.sparse_network._screening import StrongPairs, label_components

_FEWEST_NODES = 180  # with fewer, the dense solver is as quick, having less fixed cost
_BUNDLE_NODES = 400  # small components go to the dense solver together, which splits them again
_SMALL_PROBLEM = 500  # with more nodes, this solver's fixed cost no longer shows
_FEW_NEIGHBOURS = 4  # the guess at a node's degree, until there is a solution to go by
# With more nodes, Ctrl-C would wait noticeably for a library's call, and two parts at once would
# take much memory.
_LARGE_PART = 1_000
# With so many nodes, the dense end of a default path would take hours and many gigabytes. It ends
# instead where its factor would cost more than a dense one of the second size.
_SHORT_PATH_NODES, _LAST_FACTOR_NODES = 10_000, 4_000


@dataclass(frozen=True, eq=False)
class SparseSolution:
    lam: float
    precision: Matrix  # CSR: exactly symmetric, and positive definite
    log_determinant: float
    trace: float  # <S, T>
    objective: float
    gap: float  # duality gap over the number of nodes; infinite if no dual point was found
    phases: tuple[Phase, ...]  # of the largest component, counting the others as solved
    converged: bool
    parts: list[tuple[Indices, list[Answer]]]  # the nodes of each, and what each method made of it


class SparseSolver:
    """Solves one problem at any positive penalty. Threads may share it."""

    def __init__(self, covariance: Covariance, penalize_diagonal: bool = False) -> None:
        self._covariance, self._penalize_diagonal = covariance, penalize_diagonal
        self._strong: StrongPairs | None = None

    @staticmethod
    def suits(variances: Floats) -> bool:
        """Whether there are enough nodes to gain by it, in units whose powers stay in range."""
        in_range = variances.min() > 1e-50 and variances.max() < 1e50
        return bool(in_range) and len(variances) >= _FEWEST_NODES

    def pays(self, lam: float, start: Matrix | None) -> bool:
        """Whether to take this fit. In a small one, the dense solver may well do all the work."""
        if len(self._covariance) > _SMALL_PROBLEM:
            return True
        n_links = np.count_nonzero(np.abs(self._covariance.to_array()) > lam, axis=1) - 1
        degrees = np.minimum(n_links, _FEW_NEIGHBOURS)
        if start is not None:
            degrees = np.maximum(degrees, np.diff(start.indptr) - 1)
        linked = degrees[degrees > 1]
        if len(linked) < _FEWEST_NODES:
            return False
        return _costs.price_sweeps(linked) < _costs.price_dense(len(linked))

    def solve(
        self,
        lam: float,
        *,
        tol: float = 1e-7,
        max_iter: int | None = None,
        n_jobs: int | None = None,
        start: Matrix | None = None,
        keep_dual: bool = False,
    ) -> SparseSolution:
        """``start`` is any CSR precision. ``max_iter`` caps the iterations of each component."""
        n_nodes, n_threads = len(self._covariance), count_jobs(n_jobs)
        diagonal_lam = lam if self._penalize_diagonal else 0.0
        strong = self._find_strong(n_threads)
        edges = None if start is None else Pairs.of_matrix(start)

        def solve_nodes(threads: int, group: tuple[Indices, bool]) -> list[Answer]:
            nodes, is_bundle = group
            part = Part(self._covariance.take(nodes), lam, diagonal_lam, tol, threads, keep_dual)
            first = None
            if start is not None and edges is not None:
                first = Precision(edges.among(nodes, n_nodes), start.diagonal()[nodes])
            if is_bundle:
                return [solve_densely(part, first, max_iter)]
            return solve_part(part, strong.among(nodes, n_nodes), first, max_iter)

        with single_threaded_blas():
            groups = _group_nodes(label_components(self._covariance, strong, lam))
            large = [group for group in groups if len(group[0]) > _LARGE_PART]
            small = groups[len(large) :]
            answers = [run_aside(solve_nodes, n_threads, group) for group in large]
            if len(small) == 1:
                answers.append(solve_nodes(n_threads, small[0]))
            else:
                answers += run_tasks(solve_nodes, 1, small, n_jobs=n_threads, in_process=True)
        parts = [(nodes, each) for (nodes, _), each in zip(groups, answers, strict=True)]
        return self._collect(lam, diagonal_lam, tol, parts)

    def largest_lam(self, n_jobs: int | None = None) -> float:
        """The smallest penalty at which every edge is zero."""
        return self._find_strong(count_jobs(n_jobs)).largest

    def smallest_lam(self, n_jobs: int | None = None) -> float:
        """The least penalty that a default path should try, judged by the covariances above it."""
        n_nodes = len(self._covariance)
        if n_nodes < _SHORT_PATH_NODES:
            return 0.0
        strong = self._find_strong(count_jobs(n_jobs))
        sizes = np.sort(np.abs(strong.above(strong.floor).values))[::-1]
        count = n_nodes // 4  # too few pairs to be costly, however they lie
        while (larger := count * 5 // 4) < len(sizes):
            ordering = run_aside(Ordering, strong.above(sizes[larger]), n_nodes)
            if ordering.cost > _costs.DENSE_FLOP * _LAST_FACTOR_NODES**3:
                return float(sizes[count])
            count = larger
        return strong.floor

    def _find_strong(self, n_threads: int) -> StrongPairs:
        if self._strong is None:
            with single_threaded_blas():
                self._strong = StrongPairs.find(self._covariance, n_threads)
        return self._strong

    def _collect(
        self, lam: float, diagonal_lam: float, tol: float, parts: list[tuple[Indices, list[Answer]]]
    ) -> SparseSolution:
        variances = self._covariance.variances
        diagonal, alone = 1 / (variances + diagonal_lam), np.ones(len(variances), dtype=bool)
        pieces = [Pairs.none()]
        for nodes, (*_, answer) in parts:
            diagonal[nodes], alone[nodes] = answer.precision.diagonal, False
            pieces.append(answer.precision.edges.renumber(nodes))
        edges, logs = Pairs.join(pieces), np.log(diagonal[alone])
        finals = [answers[-1] for _, answers in parts]
        others = [answer.last for answer in finals[1:]]
        objective = float(np.sum(1 - logs) + sum(last.objective for last in others))
        gap = sum(last.gap for last in others) / len(variances)
        phases = tuple(
            replace(each, objective=objective + each.objective, gap=gap + each.gap / len(variances))
            for _, answers in parts[:1]
            for answer in answers
            for each in answer.phases
        )
        if phases:
            objective, gap = phases[-1].objective, phases[-1].gap
        products = self._covariance.entries(edges.rows, edges.columns) @ edges.values
        return SparseSolution(
            lam=lam,
            precision=edges.symmetric(diagonal),
            log_determinant=float(logs.sum() + sum(answer.log_determinant for answer in finals)),
            trace=float(2 * products + variances @ diagonal),
            objective=objective,
            gap=gap,
            phases=phases,
            converged=gap <= tol,
            parts=parts,
        )


def _group_nodes(labels: Indices) -> list[tuple[Indices, bool]]:
    """Components from the largest down, and whether each is a bundle of small ones.

    Isolated nodes are left out.
    """
    sizes = np.bincount(labels)
    order = np.lexsort((labels, -sizes[labels]))
    groups: list[tuple[Indices, bool]] = []
    first = stop = 0
    for size in np.sort(sizes[sizes > 1])[::-1].tolist():
        stop += size
        is_small = size < _FEWEST_NODES
        if not is_small or stop - first >= _BUNDLE_NODES:
            groups.append((order[first:stop], is_small))
            first = stop
    if first < stop:
        groups.append((order[first:stop], True))
    return groups
