"""Which constraints bind at a fit, and at what price."""

import numpy as np
import pandas as pd

from gstruct._support._arrays import Flags, Floats
from gstruct.regression._solved import Solved

COLUMNS = ["constraint", "value", "binds", "n_binding", "multiplier"]
SLACK = 1e-7  # relative to the size of the terms


def constraint_table(solved: Solved) -> pd.DataFrame:
    """A row per linear constraint, then one per statement of bounds."""
    constraints, solution = solved.model.constraints, solved.solution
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
    prices = np.where(binds, solution.multipliers[0], 0.0)
    rows = list(zip(constraints.row_labels, values, binds, binds.astype(int), prices, strict=True))
    if constraints.bounds:
        with solved.model.learner() as learner:
            multipliers = learner.solver.bound_multipliers(solution, 0)
        for bound in constraints.bounds:
            values, prices = coef[bound.columns], multipliers[bound.columns]
            low, high = (
                _touches(values, end, np.abs(values)) for end in (bound.lower, bound.upper)
            )
            prices = np.where((low & (prices < 0)) | (high & (prices > 0)), prices, 0.0)
            value = values[0] if len(values) == 1 else np.nan
            count = int((low | high).sum())
            rows.append((bound.label, value, count > 0, count, prices[np.abs(prices).argmax()]))
    return pd.DataFrame(rows, columns=COLUMNS)


def _touches(values: Floats, ends: Floats, sizes: Floats) -> Flags:
    return np.abs(values - ends) <= SLACK * sizes
