"""Solve on a growing working set of pairs, with a sparse factor and no dense matrix."""

import math

import numpy as np

from gstruct._cython.common import Team
from gstruct._support._arrays import Floats, Indices
from gstruct._support._memory import check_memory
from gstruct.solvers.network._problem import Phase
from gstruct.solvers.sparse_network import _costs
from gstruct.solvers.sparse_network._descent import Descent, Pattern, bound_gap
from gstruct.solvers.sparse_network._factor import Factor, Ordering
from gstruct.solvers.sparse_network._pairs import Pairs
from gstruct.solvers.sparse_network._part import Answer, Part, Precision
from gstruct.solvers.sparse_network._screening import StrongPairs
from gstruct.solvers.sparse_network._violations import find_violations

METHOD = "sparse quasi-Newton"

_NEW_NEIGHBOURS = 8  # that a node may gain in one round, or as many as it has if that is more
_REDUCTION = 0.01  # of the error in one round, after which the working set may be reviewed
_SETTLED = 0.05  # violations for each pair in the working set: the next round may be the last
_MARGIN = 0.05  # the share of the gap that is left to the working set
_LARGEST_GUESS = 0.95  # of a correlation in the first guess, which keeps it far from singular
_LARGEST_ERROR = 0.02  # beyond it, the error no longer tells what the gap is


def descend_sparsely(
    strong: StrongPairs, part: Part, start: Precision | None, max_iter: int, team: Team
) -> Answer | None:
    """Stop early once another method is the cheaper, with None if nothing was gained."""
    degrees = (start or part.without_edges()).degrees
    if 2 * _costs.price_descent(0, degrees) >= _costs.price_rival(degrees):
        return None
    n_nodes, likely = len(part), strong.above(part.lam)
    n_expected = _costs.count_steps(likely._replace(values=_measure_excess(part, likely)), n_nodes)
    if start is None or start.edges.size == 0:
        start = _guess_precision(part, _choose_worst(part, likely, degrees))
    if _costs.price_descent(n_expected, start.degrees) > _costs.price_rival(start.degrees):
        return None
    answer, n_steps, spent, is_settled = None, 0, 0.0, False
    while True:
        ordering = Ordering(start.edges, n_nodes)
        step_cost = ordering.cost + _costs.price_direction(start.degrees)
        search_cost = _costs.price_search(n_nodes, int(ordering.starts[-1]))
        # So near the end, it is worth more than the usual patience.
        budget = _costs.price_rival(start.degrees) * (2 if is_settled else 1)
        if max(n_expected - n_steps, 0) * step_cost + search_cost > budget or spent > budget:
            return answer
        check_memory(
            ordering.n_bytes,
            f"A network with {n_nodes:,} connected variables and {start.edges.size:,} likely edges",
            "Use a larger penalty, which leaves fewer edges, or fewer variables.",
        )
        descent = Descent(part, start, Factor(start.edges, ordering, team))
        if not descent.is_valid:
            return answer
        most_steps = min(max_iter - n_steps, (budget - spent) / step_cost)
        patience = math.inf if is_settled else search_cost / step_cost
        is_stuck = not _descend(part, descent, patience, most_steps)
        n_steps += descent.n_steps
        spent += descent.n_factors * step_cost + search_cost
        answer, violations = _certify(part, strong, descent, n_steps)
        if answer.finished or is_stuck:
            return answer
        is_settled = violations.size <= _SETTLED * start.edges.size
        start = _widen(part, answer.precision, violations)
        del descent  # or two dense corners would be held at once


def _descend(part: Part, descent: Descent, patience: float, most_steps: float) -> bool:
    """Whether the error was brought down: to its target, or well down after ``patience`` steps."""
    target = min(max(_MARGIN * part.tol * len(part), descent.rounding / 8), _LARGEST_ERROR)
    error = first_error = descent.measure_error()
    # One step is always taken, so that rounds cannot go on for ever.
    while error > target or (descent.n_steps == 0 and error > 0):
        if descent.n_steps >= most_steps or not descent.step():
            return False
        error = descent.measure_error()
        if descent.n_steps >= patience and error <= _REDUCTION * first_error:
            break
    return True


def _certify(
    part: Part, strong: StrongPairs, descent: Descent, n_steps: int
) -> tuple[Answer, Pairs]:
    working = descent.precision
    violations, complete = find_violations(part, strong, working.edges, descent.factor)
    excess = _bound_whole_gap(part, descent, violations) if complete else math.inf
    gap = excess + descent.rounding
    # The gap is shared by all the nodes, so in a large graph it could hide one sizable edge.
    is_even = _measure_excess(part, violations).max(initial=0) ** 2 <= 10 * part.tol
    finished = (gap <= part.tol * len(part) and is_even) or excess <= descent.rounding / 4
    precision = Precision(working.edges.keep(working.edges.values != 0), working.diagonal)
    phase = Phase(METHOD, n_steps, 0, descent.objective, gap)
    return Answer(precision, descent.log_determinant, [phase], bool(finished)), violations


def _measure_excess(part: Part, violations: Pairs) -> Floats:
    """What the penalty leaves of each, on the scale of correlations."""
    spreads = np.sqrt(part.variances)
    excesses = np.abs(violations.values) - part.lam
    return excesses / spreads[violations.rows] / spreads[violations.columns]


def _choose_worst(part: Part, violations: Pairs, degrees: Indices) -> Pairs:
    excesses = violations._replace(values=_measure_excess(part, violations))
    return violations.keep(excesses.strongest(np.maximum(degrees, _NEW_NEIGHBOURS)))


def _guess_precision(part: Part, likely: Pairs) -> Precision:
    """The closed form for a tree, with each correlation shrunk by the others at its two nodes.

    That shrinking keeps the matrix positive definite whatever cycles the graph has.
    """
    rows, columns, covariances = likely
    sizes = np.minimum(_measure_excess(part, likely), _LARGEST_GUESS)
    totals = 1 + likely._replace(values=sizes).totals(len(part))
    sizes /= np.sqrt((totals[rows] - sizes) * (totals[columns] - sizes))
    entries = sizes / (1 - sizes**2)
    diagonal = 1 + likely._replace(values=entries * sizes).totals(len(part))
    spreads = np.sqrt(part.variances)
    values = -np.sign(covariances) * entries / spreads[rows] / spreads[columns]
    return Precision(likely._replace(values=values), diagonal / part.variances)


def _widen(part: Part, precision: Precision, violations: Pairs) -> Precision:
    """Add the worst violations of each node, as edges of size zero."""
    new = _choose_worst(part, violations, precision.degrees)
    edges = Pairs.join([precision.edges, new._replace(values=np.zeros(new.size))])
    return Precision(edges, precision.diagonal)


def _bound_whole_gap(part: Part, descent: Descent, violations: Pairs) -> float:
    pattern = Pattern(Pairs.join([violations, descent.precision.edges]), len(part))
    excesses = violations.values - np.copysign(part.lam, violations.values)
    x = np.concatenate([np.zeros(violations.size), descent.x])
    return bound_gap(pattern, x, np.concatenate([excesses, descent.residual]))
