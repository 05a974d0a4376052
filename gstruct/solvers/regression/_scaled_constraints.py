"""Linear constraints in the solver's units, with a point that meets them."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Flags, Floats
from gstruct.solvers.regression._feasibility import find_feasible_point
from gstruct.solvers.regression._observations import as_solver_matrix
from gstruct.solvers.regression._problem import LinearConstraints

# A row holds when it is this close, both in the user's units and relative to the fit.
ABSOLUTE_TOLERANCE = 1e-9
RELATIVE_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class ScaledConstraints:
    """Everything is in the data's own units; ``row_factors`` bring each row to a size of one."""

    rows: sp.csc_array
    row_factors: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    feasible: Floats
    # Whether the feasible point has no penalty, so that a large enough lambda keeps it so.
    admits_null: bool
    # Any feasible point has about this size or more, as a contribution to the fit.
    least_size: float

    @property
    def is_inequality(self) -> Flags:
        return self.row_lower < self.row_upper

    def tolerances(self, fit_unit: float) -> Floats:
        return np.minimum(ABSOLUTE_TOLERANCE * self.row_factors / fit_unit, RELATIVE_TOLERANCE)


def scale_constraints(
    constraints: LinearConstraints, sizes: Floats, excluded: Flags, free: Flags
) -> ScaledConstraints:
    """``sizes`` are the columns' root mean squares. Raises ValueError if nothing is feasible."""
    rows = as_solver_matrix(sp.csc_array(constraints.rows))
    scaled = rows @ sp.diags_array(np.where(excluded, 0, 1 / sizes))
    largest = abs(scaled).max(axis=1).toarray().ravel() if rows.nnz else np.zeros(rows.shape[0])
    factors = 1 / np.where(largest > 0, largest, 1)
    scaled = sp.csc_array(sp.diags_array(factors) @ scaled)
    row_bounds = (constraints.row_lower * factors, constraints.row_upper * factors)

    def feasible_without(zeroed: Flags) -> Floats | None:
        lower = np.where(zeroed, np.maximum(constraints.lower, 0), constraints.lower)
        upper = np.where(zeroed, np.minimum(constraints.upper, 0), constraints.upper)
        point = find_feasible_point(scaled, row_bounds, (lower * sizes, upper * sizes))
        return None if point is None else np.clip(point / sizes, lower, upper)

    null = feasible_without(~free)
    feasible = feasible_without(excluded) if null is None else null
    if feasible is None:
        hint = ", with the excluded ones at zero" if excluded.any() else ""
        raise ValueError(
            f"The constraints are infeasible: no coefficients meet them all{hint}. "
            "Remove or loosen those that contradict each other."
        )
    nearest = np.clip(0, constraints.lower, constraints.upper) * sizes
    shortfalls = row_bounds[0] - scaled @ nearest, scaled @ nearest - row_bounds[1]
    return ScaledConstraints(
        rows=rows,
        row_factors=factors,
        row_lower=constraints.row_lower,
        row_upper=constraints.row_upper,
        lower=constraints.lower,
        upper=constraints.upper,
        feasible=feasible,
        admits_null=null is not None,
        least_size=float(np.concatenate([*shortfalls, np.abs(nearest)]).max(initial=0)),
    )
