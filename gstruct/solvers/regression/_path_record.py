"""What is kept of a path's points as they come, and the solution that they make."""

import numpy as np
import scipy.sparse as sp

from gstruct._cython.regression import Point
from gstruct._support._arrays import Floats, Indices
from gstruct.solvers.regression._problem import PathSolution
from gstruct.solvers.regression._scaled_problem import ScaledProblem


class PathRecord:
    """It keeps nothing as long as the rows, so a point's memory is free once it is added."""

    def __init__(self, scaled: ScaledProblem) -> None:
        self._scaled = scaled
        self._columns: list[Indices] = []
        self._values: list[Floats] = []
        self._figures: list[tuple[float, float, float]] = []
        self._work: list[tuple[tuple[int, int], tuple[int, int]]] = []
        self._multipliers: list[Floats] = []

    def add(self, point: Point) -> None:
        self._columns.append(point.columns)
        self._values.append(point.values)
        self._figures.append((point.objective, point.loss, point.gap))
        self._work.append(point.work)
        self._multipliers.append(self._scaled.row_multipliers(point))

    def in_own_units(self) -> tuple[sp.csr_array, list[np.ndarray]]:
        """The coefficients; and intercepts, objectives, mean deviances, gaps, work, multipliers."""
        units = self._scaled.units
        coef, intercepts = self._scaled.to_coef(self._columns, self._values)
        objectives, losses, gaps = np.array(self._figures).T
        deviances = np.array([units.mean_deviance(loss) for loss in losses.tolist()])
        work, multipliers = np.array(self._work), np.array(self._multipliers)
        return coef, [
            intercepts,
            objectives * units.objective_unit,
            deviances,
            gaps,
            work,
            multipliers,
        ]


def solution_of(records: list[PathRecord], lams: Floats, tol: float, n_rows: float) -> PathSolution:
    coefs, figures = zip(*(record.in_own_units() for record in records), strict=True)
    coef = coefs[0] if len(coefs) == 1 else sp.csr_array(sp.vstack(coefs))
    coef.eliminate_zeros()
    columns = zip(*figures, strict=True)
    intercepts, objectives, deviances, gaps, work, multipliers = map(np.concatenate, columns)
    return PathSolution(
        lams=lams,
        coef=coef,
        intercepts=intercepts,
        objectives=objectives,
        deviances=n_rows * deviances,
        gaps=gaps,
        converged=gaps <= tol,
        n_iter=work[:, :, 1].sum(axis=1),
        multipliers=multipliers,
        work=work,
    )
