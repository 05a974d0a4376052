"""Solve on a growing working set of pairs, with a sparse factor and no dense matrix of the nodes."""

import math
from collections.abc import Callable

import numpy as np

from gstruct._cython.common import Team
from gstruct._support._arrays import Indices
from gstruct._support._memory import check_memory
from gstruct.solvers.sparse_network import _costs
from gstruct.solvers.sparse_network._descent import Descent, Pattern, bound_gap
from gstruct.solvers.sparse_network._factor import Factor, Ordering
from gstruct.solvers.sparse_network._pairs import Pairs
from gstruct.solvers.sparse_network._part import Answer, Part, Precision
from gstruct.solvers.sparse_network._screening import StrongPairs
from gstruct.solvers.sparse_network._violations import find_violations

METHOD = "sparse quasi-Newton"

_NEW_NEIGHBOURS = 3  # that a node may gain in one round, or as many as it has if that is more
_REDUCTION = 1e-3  # of the squared residual in a round, after which the working set is reviewed
_MARGIN = 0.5  # the share of the gap that the working set may take


def descend_sparsely(
    part: Part,
    strong: StrongPairs,
    start: Precision | None,
    max_iter: int,
    price_rival: Callable[[Indices], float],
    team: Team,
) -> Answer | None:
    """Stop early once another method, priced by the nodes' degrees, would have been cheaper.

    None if nothing was gained by then.
    """
    n_nodes, goal = len(part), part.tol * len(part)
    if start is None:
        start = _widen(part, part.without_edges(), strong.above(part.lam))
    answer, n_steps, spent, settles = None, 0, 0.0, False
    while True:
        budget, ordering = price_rival(start.degrees), Ordering(start.edges, n_nodes)
        search_cost = _costs.price_search(n_nodes, int(ordering.starts[-1]))
        if max(_costs.TYPICAL_FACTORS * ordering.cost + search_cost, spent) > budget:
            return answer
        check_memory(
            ordering.n_bytes,
            f"A network with {n_nodes:,} connected variables and {start.edges.size:,} likely edges",
            "Use a larger penalty, which leaves fewer edges, or fewer variables.",
        )
        factor = Factor(start.edges, ordering, team)
        descent = Descent(part, start, factor)
        if not descent.is_valid:
            return answer
        target = max(_MARGIN * goal, descent.rounding / 8)
        if not settles:
            target = max(target, _REDUCTION * _measure(descent))
        moves = True
        while moves and _measure(descent) > target:
            moves = n_steps < max_iter and spent + descent.n_factors * ordering.cost <= budget
            moves = moves and descent.step()
            n_steps += moves
        spent += descent.n_factors * ordering.cost + search_cost
        violations, complete = find_violations(part, strong, start.edges, factor)
        excess = _bound_whole_gap(part, descent, violations) if complete else math.inf
        gap = excess + descent.rounding
        values = descent.precision
        kept = Precision(values.edges.keep(values.edges.values != 0), values.diagonal)
        finished = gap <= goal or excess <= descent.rounding / 4
        print(f"  set {start.edges.size} nz {kept.edges.size} dense {n_nodes-ordering.n_sparse} lead {ordering.starts[-1]} cost {ordering.cost:.3f} steps {n_steps} fac {descent.n_factors} m {_measure(descent):.1e} viol {violations.size} gap {gap/n_nodes:.1e} t {__import__('time').process_time():.1f}")
        answer = Answer(
            METHOD, kept, descent.log_determinant, descent.objective, gap, finished, n_steps, n_steps
        )
        if finished or not moves:
            return answer
        settles = violations.size <= start.edges.size / 20
        start = _widen(part, kept, violations)
        del factor, descent


def _measure(descent: Descent) -> float:
    """About the gap of the working set, once that is small."""
    pattern, residual = descent.pattern, descent.residual
    return pattern.dot(residual, pattern.sandwich(descent.x, residual)) / 2


def _widen(part: Part, precision: Precision, violations: Pairs) -> Precision:
    """Add the worst violations of each node, as edges of size zero."""
    spreads = np.sqrt(part.variances)
    excesses = np.abs(violations.values) - part.lam
    excesses /= spreads[violations.rows] * spreads[violations.columns]
    quotas = np.maximum(precision.degrees, _NEW_NEIGHBOURS)
    new = violations.keep(violations._replace(values=excesses).strongest(quotas))
    edges = Pairs.join([precision.edges, new._replace(values=np.zeros(new.size))])
    return Precision(edges, precision.diagonal)


def _bound_whole_gap(part: Part, descent: Descent, violations: Pairs) -> float:
    pattern = Pattern(Pairs.join([violations, descent.precision.edges]), len(part))
    excesses = violations.values - np.copysign(part.lam, violations.values)
    x = np.concatenate([np.zeros(violations.size), descent.x])
    return bound_gap(pattern, x, np.concatenate([excesses, descent.residual]))
