"""Which constraints bind at a fit, and at what price."""

import numpy as np
import pandas as pd

from gstruct._support._arrays import Flags, Floats
from gstruct.formula.constraints._constraints import BoundStatement, Constraints
from gstruct.regression._overlap import bound_multipliers
from gstruct.solvers.regression._problem import PathSolution
from gstruct.solvers.regression._solver import RegressionSolver

COLUMNS = ["constraint", "value", "binds", "n_binding", "multiplier"]
SLACK = 1e-7  # a limit this near, relative to the size of its terms, binds


def constraint_table(
    constraints: Constraints | None, solution: PathSolution, bound_prices: Floats
) -> pd.DataFrame:
    """A row per linear constraint, then one per statement of bounds."""
    if constraints is None:
        return pd.DataFrame(columns=COLUMNS)
    linear, coef = constraints.linear, solution.coef.toarray()[0]
    used = np.flatnonzero(coef)
    block = linear.rows[:, used]
    values, sizes = block @ coef[used], abs(block) @ np.abs(coef[used])
    values[np.abs(values) < 1e-10 * sizes] = 0.0
    binds = (
        _touches(values, linear.row_lower, sizes)
        | _touches(values, linear.row_upper, sizes)
        | (linear.row_lower == linear.row_upper)
    )
    prices = np.where(binds, solution.multipliers[0, : len(binds)], 0.0)
    rows = list(zip(constraints.row_labels, values, binds, binds.astype(int), prices, strict=True))
    for bound, price in zip(constraints.bounds, bound_prices[0], strict=True):
        values = coef[bound.columns]
        count = int(np.logical_or(*_at_ends(values, bound)).sum())
        value = values[0] if len(values) == 1 else np.nan
        rows.append((bound.label, value, count > 0, count, price))
    return pd.DataFrame(rows, columns=COLUMNS)


def price_bounds(
    constraints: Constraints, solution: PathSolution, solver: RegressionSolver
) -> Floats:
    largest = np.zeros((len(solution.lams), len(constraints.bounds)))
    for k in range(len(solution.lams)):
        coef, multipliers = solution.coef[[k]].toarray()[0], solver.bound_multipliers(solution, k)
        if (columns := solver.problem.penalty.columns) is not None:
            of_rows = solution.multipliers[k]
            multipliers = bound_multipliers(constraints.linear, columns, multipliers, of_rows)
        for j, bound in enumerate(constraints.bounds):
            (low, high), prices = _at_ends(coef[bound.columns], bound), multipliers[bound.columns]
            prices = np.where((low & (prices < 0)) | (high & (prices > 0)), prices, 0.0)
            largest[k, j] = prices[np.abs(prices).argmax()]
    return largest


def _at_ends(values: Floats, bound: BoundStatement) -> tuple[Flags, Flags]:
    sizes = np.abs(values)
    return _touches(values, bound.lower, sizes), _touches(values, bound.upper, sizes)


def _touches(values: Floats, ends: Floats, sizes: Floats) -> Flags:
    return np.abs(values - ends) <= SLACK * sizes
