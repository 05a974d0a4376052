"""Series in time order, and the regression of each time on those before it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices
from gstruct._support._persistence import Persistent
from gstruct.formula._labels import show, show_some
from gstruct.formula.design._nodes import NodeData
from gstruct.solvers.multi_response._compressed_rows import CompressedRows
from gstruct.solvers.regression._observations import check_magnitudes, drop_rounding
from gstruct.structured.var._times import note_subjects, read_index

WIDEST_SCALES = 1e7  # of two unstandardised series; beyond it, rounding hides the smaller
# A residual correlation matrix with a smaller eigenvalue counts as singular.
SINGULAR = 1e-10


@dataclass(frozen=True, eq=False)
class Series(Persistent, kind="var.series"):
    """The complete rows. A dropped one leaves a hole in ``positions``, which no lag may cross."""

    values: Floats
    index: pd.Index
    positions: Indices
    n_given: int
    lags: int  # how many complete rows must come before one that is predicted
    subjects: Indices | None = None  # each row's, numbered in order, if there are several

    @classmethod
    def of(cls, data: NodeData, lags: int) -> "Series":
        values, subjects = np.array(data.X), read_index(data.index)
        return cls(values, data.index, data.positions, len(values) + data.n_dropped, lags, subjects)

    @property
    def notes(self) -> tuple[str, ...]:
        return () if self.subjects is None else (note_subjects(self.subjects),)

    @cached_property
    def targets(self) -> Indices:
        """The rows that directly follow ``lags`` complete ones of their own subject."""
        later = np.arange(self.lags, len(self.values))
        if self.subjects is not None:
            later = later[self.subjects[later] == self.subjects[later - self.lags]]
        return later[self.positions[later] - self.positions[later - self.lags] == self.lags]

    def past(self, rows: Indices, lags: int) -> Floats:
        """A row's predecessors side by side, the latest first."""
        return np.hstack([self.values[rows - lag] for lag in range(1, lags + 1)])


@dataclass(frozen=True, eq=False)
class Moments(Persistent, kind="var.moments"):
    """The regression on some of the times, centred, scaled and compressed."""

    rows: CompressedRows
    nobs: int
    spreads: Floats  # each series' standard deviation
    scale: Floats  # what it was divided by
    centres: Floats
    past_centres: Floats

    @classmethod
    def of(
        cls,
        series: Series,
        rows: Indices,
        lags: int,
        names: pd.Index,
        intercept: bool,
        standardize: bool,
    ) -> "Moments":
        if len(rows) < 2:
            raise ValueError(
                f"lags={series.lags} needs at least two rows that follow {series.lags} complete "
                f"ones, and there are {len(rows)}. Use fewer lags, or fill in the missing values."
                + "".join(f" {note}" for note in series.notes)
            )
        X, Y = series.past(rows, lags), series.values[rows]
        check_magnitudes(np.abs(Y).max(axis=0))
        spreads = drop_rounding((Y - Y[0]).std(axis=0), Y.mean(axis=0))
        if not spreads.all():
            constant = names[spreads == 0]
            what = show(constant[0]) + " is" if len(constant) == 1 else show_some(constant) + " are"
            raise ValueError(f"The series {what} constant. Leave out what does not vary.")
        if not standardize and spreads.max() > WIDEST_SCALES * spreads.min():
            raise ValueError(
                f"{show(names[spreads.argmin()])} varies so little beside "
                f"{show(names[spreads.argmax()])} that rounding would hide it. Change its units, "
                "or use standardize=True."
            )
        scale = spreads if standardize else np.ones(len(spreads))
        past_centres, centres = X.mean(axis=0) * intercept, Y.mean(axis=0) * intercept
        X, Y = (X - past_centres) / np.tile(scale, lags), (Y - centres) / scale
        if not X.any():
            raise ValueError("Every lagged value is the same, so there is nothing to predict from.")
        return cls(CompressedRows.of(X, Y), len(rows), spreads, scale, centres, past_centres)

    def has_full_covariance(self) -> bool:
        """Whether even least squares leaves residuals that no combination of series cancels."""
        sizes = np.sqrt(np.diag(self.rows.residual_products(np.zeros(self.rows.shape))))
        return bool(np.linalg.eigvalsh(self.rows.rest / np.outer(sizes, sizes))[0] > SINGULAR)

    def noise_level(self) -> float:
        """About the size of the loss's gradient in a coefficient that does not matter."""
        (size, width), spare = self.rows.shape, self.nobs - len(self.rows.spreads) - 1
        errors = (
            np.trace(self.rows.rest) / spare if spare > 0 else 2 * self.rows.null_loss / self.nobs
        )
        return float(np.sqrt(errors / size * np.sum(self.rows.spreads**2) / width))

    def in_own_units(self, coef: Floats) -> Floats:
        return coef * self.scale[:, None] / np.resize(self.scale, coef.shape[1])

    def intercepts(self, own: Floats) -> Floats:
        return self.centres - own @ self.past_centres
