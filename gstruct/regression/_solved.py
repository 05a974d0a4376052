"""A model and its solutions: what a fit (one lambda) and a path (many) both stand on."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._arrays import Flags, Floats, Indices
from gstruct._support._checks import check_option
from gstruct._support._persistence import Persistent
from gstruct._support._progress import progress_bar
from gstruct.formula._labels import index_of
from gstruct.formula.design._prediction import check_unseen, read_for_prediction
from gstruct.regression._binding import constraint_table, price_bounds
from gstruct.regression._linear import linear_predictor, predict_incomplete_rows
from gstruct.regression._model import Model
from gstruct.regression._overlap import largest_parts
from gstruct.report.tables._notes import grid_end_note
from gstruct.selection._criteria import Evidence
from gstruct.solvers.regression._problem import PathSolution

# A deviance that falls by less than this share, as lambda falls by a factor of e, has levelled off.
LEVEL = 1e-3
SAMPLED_ROWS = 200


@dataclass(eq=False)
class Solved(Persistent, kind="regression.solved"):
    """Each array has an entry per lambda, except ``scale``, which has one per coefficient."""

    model: Model
    solution: PathSolution
    unbounded: Flags  # the objective has no minimum
    separable: bool  # some fit splits the classes without error
    scale: Floats
    lam_max: float
    null_deviance: float
    # These cost time, so they wait until they are asked for.
    known_df: Floats | None = None  # NaN where a choice by a criterion could do without it
    loglike_constant: float | None = None
    known_prices: Floats | None = None

    @classmethod
    def of(
        cls, model: Model, lams: Floats, progress: bool | None = False, start: Floats | None = None
    ) -> "Solved":
        with model.learner() as learner, progress_bar(len(lams), "Path", progress) as advance:
            solution = learner.solve(lams, start, advance)
            return cls(
                model,
                solution,
                unbounded=learner.solver.separates(solution),
                separable=_splits_classes(model, solution),
                scale=learner.scale,
                lam_max=learner.lam_max,
                null_deviance=learner.null_deviance,
            )

    @property
    def lams(self) -> Floats:
        return self.solution.lams

    @property
    def converged(self) -> Flags:
        return self.solution.converged

    @property
    def is_local(self) -> bool:
        """Whether the solution's ``gaps`` measure stationarity, and prove no more than that."""
        return self.model.penalty.concave is not None

    def duality_gaps(self) -> Floats:
        return np.where(self.is_local, np.nan, self.solution.gaps)

    def stationarity(self) -> Floats:
        if not self.is_local:
            raise AttributeError("Only penalty='mcp' or 'scad' has stationarity; see the gap.")
        return self.solution.gaps.copy()

    @property
    def gap_name(self) -> str:
        return "stationarity" if self.is_local else "gap"

    def only(self, k: int) -> "Solved":
        values = {part.name: getattr(self.solution, part.name) for part in fields(PathSolution)}
        parts = {name: value[[k]] for name, value in values.items() if value is not None}
        df = self._df_so_far()[[k]]
        return replace(
            self,
            solution=PathSolution(**parts),
            unbounded=self.unbounded[[k]],
            known_df=None if np.isnan(df[0]) else df,
            known_prices=None if self.known_prices is None else self.known_prices[[k]],
        )

    def without_data(self, *, reported: bool = True) -> "Solved":
        """First works out whatever a report needs from the rows, unless none will be made."""
        if reported and self.model.data.is_intact():
            self.evidence()
            self.bound_prices()
        data = self.model.data.emptied("remove_data() has dropped them. Fit again")
        return replace(self, model=replace(self.model, data=data))

    def constraint_table(self) -> pd.DataFrame:
        return constraint_table(self.model.constraints, self.solution, self.bound_prices())

    def bound_prices(self) -> Floats:
        """The largest multiplier of each statement of bounds (a column) at each lambda."""
        constraints, solution = self.model.constraints, self.solution
        if constraints is None or not constraints.bounds:
            return np.zeros((len(solution.lams), 0))
        if self.known_prices is None:
            with self.model.learner() as learner:
                self.known_prices = price_bounds(constraints, solution, learner.solver)
        return self.known_prices

    def df(self) -> Floats:
        if np.isnan(self._df_so_far()).any():
            with self.model.learner() as learner:
                self.known_df = learner.solver.bound_df(self.solution, self.known_df).complete()
        return self._df_so_far()

    def _df_so_far(self) -> Floats:
        return np.full(len(self.lams), np.nan) if self.known_df is None else self.known_df

    def llf(self) -> Floats:
        family, data = self.model.family, self.model.data
        if self.loglike_constant is None and data.reduced is not None:
            self.loglike_constant = data.reduced.loglike_constant()
        if self.loglike_constant is None:
            data.check_present()
            weights = np.ones(len(data.y)) if data.weights is None else data.weights
            used = weights > 0
            rows = data.y[used], weights[used]
            if data.frequencies is None:
                self.loglike_constant = family.loglike_constant(*rows)
            else:
                frequencies = data.frequencies[used]
                self.loglike_constant = family.repeated_loglike_constant(*rows, frequencies)
        return self.loglike_constant + family.loglike(self.solution.deviances, self.model.nobs)

    def evidence(self) -> Evidence:
        return replace(self.evidence_so_far(), df_model=self.df())

    def evidence_so_far(self) -> Evidence:
        """With NaN for the degrees of freedom that nothing has needed yet."""
        model, df = self.model, self._df_so_far()
        sizes = model.n_intercepts, model.family.count_values(model.nobs), len(model.names)
        return Evidence(self.llf(), self.solution.deviances, df, *sizes)

    def choose(self, criterion: str, gamma: float, max_df: float) -> tuple[int, bool]:
        """As ``Evidence.choose``, but computing only the degrees of freedom that decide it."""
        evidence = self.evidence_so_far()
        if not np.isnan(evidence.df_model).any():
            return evidence.choose(evidence.score(criterion, gamma), max_df)
        with self.model.learner() as learner:
            df = learner.solver.bound_df(self.solution, self.known_df)
            choice = evidence.choose_within(df, criterion, gamma, max_df)
            self.known_df = df.known()
        return choice

    def explained(self) -> Floats:
        """The share of the null deviance that is explained; undefined if there is none."""
        if self.null_deviance <= 0:
            return np.full(len(self.solution.lams), np.nan)
        share = 1 - self.solution.deviances / self.null_deviance
        return np.where(np.abs(share) < 1e-12, 0.0, share)

    def interpolates(self) -> Flags:
        """Whether the residuals are zero, as far as the tolerance can tell."""
        small = min(max(self.model.tol, 1e-6) * 10, 1e-3) ** 2 * self.null_deviance
        return (self.solution.deviances < small) & self.model.family.estimates_variance

    def grid_end_note(self, k: int) -> str | None:
        """Advice to extend the grid past the chosen lambda, unless that would change nothing."""
        lams = self.solution.lams
        if k > 0 and self.interpolates()[k]:
            return None
        empty = lams[k] >= self.lam_max * (1 - 1e-9)
        return grid_end_note("lam", lams, lams[k], empty=empty, full=self._has_levelled_off(k))

    def _has_levelled_off(self, k: int) -> bool:
        """Whether the fit is, for any purpose, the one without a penalty."""
        lams, deviances = self.solution.lams, self.solution.deviances
        if k == 0 or not 0 < lams[k] < 0.01 * self.lam_max:
            return False
        fall = (deviances[k - 1] - deviances[k]) / np.log(lams[k - 1] / lams[k])
        return bool(fall < LEVEL * deviances[k])

    def n_nonzero(self) -> Indices:
        return np.asarray((self.solution.coef != 0).sum(axis=1), dtype=np.intp)

    def n_groups(self) -> Indices:
        return np.diff(self.group_norms(scaled=False).indptr).astype(np.intp)

    def coefficients(self, *, scaled: bool) -> sp.csr_array:
        coef = self.solution.coef.copy()
        coef.eliminate_zeros()
        if scaled:
            coef.data *= self.scale[coef.indices]
        return coef

    def parts(self) -> sp.csr_array:
        """A column for each member of each group."""
        return self.model.group_parts(self.solution)

    def group_norms(self, *, scaled: bool) -> sp.csr_array:
        """A row per lambda and a column per group."""
        in_basis = scaled and self.model.by_groups
        coef = (self.solution.parts if in_basis else self.parts()).tocoo(copy=True)
        coef.eliminate_zeros()
        if scaled and not in_basis:
            coef.data *= self.scale[self.model.part_columns[coef.col]]
        places = coef.row, self.model.penalty.group_of[coef.col]
        shape = coef.shape[0], len(self.model.group_labels)
        return sp.csr_array((coef.data**2, places), shape=shape).sqrt()

    def owners(self) -> Indices:
        """Each column's group; of several, the one with its largest part, or else the smallest."""
        penalty = self.model.penalty
        if penalty.columns is None:
            return penalty.group_of
        if penalty.copies is None:
            sizes = -np.bincount(penalty.group_of)[penalty.group_of].astype(float)
        else:
            sizes = abs(self.solution.parts).sum(axis=0)
        return penalty.group_of[largest_parts(sizes, penalty.columns)]

    def params(self) -> tuple[Floats, pd.Index]:
        """Dense, with a row per lambda and the intercept first. Responses make a last axis."""
        intercepts, names = self.solution.intercepts, self.model.spec.names.to_index()
        coef = self.solution.coef.toarray()
        coef = coef.reshape(len(coef), len(names), *intercepts.shape[1:])
        if not self.model.intercept:
            return coef, names
        return np.concatenate([intercepts[:, None], coef], axis=1), index_of(["Intercept", *names])

    def predict(
        self, new: Any, kind: str, offset: Any, exposure: Any, unseen: str
    ) -> tuple[np.ndarray, pd.Index | None]:
        """A column per lambda, and the rows' index unless the input had none."""
        model, solution = self.model, self.solution
        self.check_kind(kind)
        check_unseen(unseen)
        model.family.check_exposure(exposure)
        if new is None:
            for argument, value in (("offset", offset), ("exposure", exposure)):
                if value is not None:
                    raise ValueError(f"{argument}= applies to new rows; give those too.")
            X, offset, index = model.data.matrix(), model.data.offset, model.data.index
        else:
            columns = np.unique(solution.coef.indices // model.family.width)
            # Only along a path can the rows do without a column at some lambdas.
            lenient = unseen == "nan" and len(solution.lams) > 1
            rows = read_for_prediction(model.spec, new, columns, offset, exposure, unseen, lenient)
            X, offset, index = rows.X, rows.offset, None if _is_bare(new) else rows.index
        with model.threads():
            eta = predict_incomplete_rows(X, solution.coef, solution.intercepts, offset)
        return self.from_link(eta, kind), index

    def check_kind(self, kind: str) -> None:
        check_option("kind", kind, ("response", "link", "class"))
        if kind == "class" and self.model.class_labels is None:
            raise ValueError(
                "kind='class' needs family='binomial' or 'multinomial'; this model is "
                f"{self.model.family.name}."
            )

    def from_link(self, eta: Floats, kind: str) -> np.ndarray:
        if kind != "class":
            return eta if kind == "link" else self.model.family.mean(eta)
        classes = pd.Index(self.model.class_labels, tupleize_cols=False).to_numpy()
        labels = classes[self.model.family.classify(eta)]
        is_unknown = np.isnan(eta) if eta.ndim == labels.ndim else np.isnan(eta).any(axis=-1)
        if is_unknown.any():
            labels = labels.astype(float if labels.dtype.kind in "iuf" else object)
            labels[is_unknown] = np.nan
        return labels


def _splits_classes(model: Model, solution: PathSolution) -> bool:
    data = model.data
    if model.class_labels is None or not np.isin(data.y, (0, 1)).all():
        return False
    coef, intercept = solution.coef[[-1]], solution.intercepts[-1:]
    weights = data.row_weights
    counted = np.arange(len(data.y)) if weights is None else np.flatnonzero(weights > 0)
    # A sample usually has an error already.
    for rows in (counted[:: len(counted) // SAMPLED_ROWS + 1], counted):
        eta = linear_predictor(data.X, coef, intercept, None, rows)[:, 0]
        if (model.family.classify(eta) != model.family.stratify(data.y[rows])).any():
            return False
    return True


def _is_bare(new: Any) -> bool:
    return isinstance(new, np.ndarray | list | tuple) or sp.issparse(new)
