"""A fit's active columns, and the penalty's Hessian on them."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices
from gstruct.solvers.regression._scaled_problem import ScaledProblem

BOUND_MARGIN = 1e-9  # a coefficient this near a bound, for its size, is held there
LEAST_HELD = 1e-12  # a smaller share of a group's squared norm is rounding


@dataclass(frozen=True, eq=False)
class Curvature:
    """A group's norm is flat along the group's own direction and bends equally in all others.

    So it acts like a ridge on the group's columns, beside one more column for that direction.
    """

    columns: Indices  # increasing
    ridges: Floats  # per column; zero where the penalty is linear
    groups: Indices  # per column: its number among the groups that bend, or -1
    directions: Floats  # per column: its entry in its group's unit vector
    # Per group that bends. A ridge term, or a coordinate at a bound, bends it along its direction.
    direction_ridges: Floats

    @classmethod
    def at(
        cls, problem: ScaledProblem, columns: Indices, values: Floats, lam: float
    ) -> "Curvature":
        """``columns`` are increasing, and include the free ones."""
        groups = problem.starts.searchsorted(columns, "right") - 1
        squares = np.bincount(groups, values**2)
        if problem.bounds is not None:
            lower, upper = (ends[columns] for ends in problem.bounds)
            margin = BOUND_MARGIN * np.abs(values)
            inside = (values > lower + margin) & (values < upper - margin)
            columns, values, groups = columns[inside], values[inside], groups[inside]
        present, local, sizes = np.unique(groups, return_inverse=True, return_counts=True)
        weights, lengths = problem.group_weights[present], np.sqrt(squares[present])
        if problem.concavity is not None:
            weights = problem.concavity.reweigh_all(weights, lengths, lam)
        lengths[weights == 0] = 1
        moving = np.sqrt(np.bincount(local, values**2, len(present)))
        held = 1 - (moving / lengths) ** 2
        held[held < LEAST_HELD] = 0
        bends = (weights > 0) & ((sizes > 1) | (held > 0))
        bending = np.where(bends, lam * weights / lengths, 0.0)
        added = np.zeros(len(columns)) if problem.ridges is None else lam * problem.ridges[columns]
        # For each group that bends: its curvature across its direction, and along it.
        shared = (np.bincount(local, added, len(present)) / sizes)[bends]
        across, along = bending[bends] + shared, (bending * held)[bends] + shared
        flattening = bending[bends] * (moving[bends] / lengths[bends]) ** 2
        return cls(
            columns=columns,
            ridges=bending[local] + added,
            groups=np.where(bends, np.cumsum(bends) - 1, -1)[local],
            directions=values * bends[local] / np.where(bends, moving, 1)[local],
            direction_ridges=across * along / flattening,
        )

    @property
    def is_flat(self) -> bool:
        """As for the lasso, whose divergence is the rank of the columns."""
        return not self.ridges.any()

    def on(self, columns: Indices) -> tuple[Floats, sp.csr_array]:
        """The ridges of these columns, and their rows of the matrix of the groups' directions.

        A negative column, which stands for the intercept, has neither.
        """
        places = self.columns.searchsorted(columns)
        bends = (columns >= 0) & (self.groups[places] >= 0)
        entries = self.directions[places[bends]], self.groups[places[bends]]
        starts = np.append(0, np.cumsum(bends))
        shape = len(columns), len(self.direction_ridges)
        return self.ridges[places] * (columns >= 0), sp.csr_array((*entries, starts), shape=shape)

    def least_divergence(self, columns: Indices, inflations: Floats) -> float:
        """A lower bound, from some independent columns and the diagonal of their inverse products.

        Leaving a column out cannot raise the divergence. Nor can charging each group as if it had
        only that part of its columns which all the others leave unexplained.
        """
        _, places, known = np.intersect1d(self.columns, columns, True, return_indices=True)
        loads, groups = self.ridges[places] * inflations[known], self.groups[places]
        shares, grouped = 1 / (1 + loads), groups >= 0

        def by_group(values: Floats | None) -> np.ndarray:
            chosen = None if values is None else values[grouped]
            return np.bincount(groups[grouped], chosen, len(self.direction_ridges))

        # A group that is all here keeps its flat direction, and the others share its load.
        sizes = np.bincount(self.groups[self.groups >= 0])
        whole = (by_group(None) == sizes) & (self.direction_ridges == 0)
        others = np.maximum(sizes - 1, 1)
        with_direction = np.where(whole, 1 + others / (1 + by_group(loads) / others), 0)
        return float(shares[~grouped].sum() + np.maximum(by_group(shares), with_direction).sum())
