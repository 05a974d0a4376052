"""The result along a sequence of lambdas."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._arrays import Flags, Floats
from gstruct._support._checks import check_number
from gstruct._support._findings import warn_of_data
from gstruct._support._lazy_types import Axes, Summary
from gstruct._support._pointers import pointing
from gstruct.formula._labels import index_of
from gstruct.regression._diagnoses import overdispersion_note, warn_of_trouble
from gstruct.regression._fit import RegressionFit
from gstruct.regression._history import history_table
from gstruct.regression._plots import plot_path
from gstruct.regression._resampler import RegressionResampler
from gstruct.regression._responses import cross_with
from gstruct.regression._solved import Solved
from gstruct.regression._summaries import model_title, summarize_path
from gstruct.report.tables._notes import count_of
from gstruct.selection._criteria import EBIC_GAMMA, label_criterion
from gstruct.selection._path import Path


@dataclass(frozen=True, eq=False, repr=False)
class RegressionPath(Path, kind="regression.path"):
    """A regression at each of a decreasing sequence of lambdas.

    Examples
    --------
    >>> import gstruct as gs
    >>> path = gs.sgl("bwt ~ lwt + C(race) + smoke", gs.datasets.load_birthwt(), n_lam=20)
    >>> path.coef.shape
    (20, 4)
    """

    _solved: Solved
    _marks: dict[str, float] = field(default_factory=dict)  # lambdas to draw, by name
    _fit_class: ClassVar[type[RegressionFit]] = RegressionFit
    _criteria = ("aic", "aicc", "bic", "ebic", "gcv")

    def __repr__(self) -> str:
        lams, missed = self.lams, np.count_nonzero(~self.converged)
        return (
            f"<{model_title(self._solved.model)} path: {count_of(len(lams), 'lambda')} from "
            f"{lams[0]:.4g} to {lams[-1]:.4g}{f', {missed} NOT converged' if missed else ''}>"
        )

    @property
    def lams(self) -> Floats:
        """The lambdas, in decreasing order."""
        return self._solved.solution.lams.copy()

    @property
    def lam_max(self) -> float:
        """The least lambda at which every penalised coefficient is zero, if it can be."""
        return float(self._solved.lam_max)

    @property
    def alpha(self) -> float:
        """The l1 part's share of the penalty."""
        return self._solved.model.penalty.alpha

    @property
    def ridge(self) -> float:
        """The squared term's share of the penalty."""
        return self._solved.model.penalty.ridge

    @property
    def nobs(self) -> float:
        """The number of complete rows with a positive weight, or the sum of their frequencies."""
        return self._solved.model.nobs

    @cached_property
    def coef(self) -> sp.csr_array:
        """The coefficients without the intercept: sparse, with a row per lambda.

        With K classes or responses, column ``j * K + k`` is that of column j for the k-th.
        """
        return self._solved.coefficients(scaled=False)

    @property
    def intercept(self) -> Floats:
        """The intercept at each lambda, with a column for each class or response if need be."""
        return self._solved.solution.intercepts.copy()

    @property
    def objectives(self) -> Floats:
        """Loss plus penalty at each lambda."""
        return self._solved.solution.objectives.copy()

    @property
    def gaps(self) -> Floats:
        """The duality gap over the objective at each lambda; NaN for MCP and SCAD."""
        return self._solved.duality_gaps()

    @property
    def stationarity(self) -> Floats:
        """For MCP and SCAD, each fit's largest violation of its conditions, over lambda."""
        return self._solved.stationarity()

    @property
    def converged(self) -> Flags:
        """Whether each gap reached ``tol``."""
        return self._solved.solution.converged.copy()

    @cached_property
    def params(self) -> pd.DataFrame:
        """The intercept and coefficients by name: dense, with a row per lambda.

        With several classes or responses the columns have two levels: ``response`` and ``term``.
        """
        values, names = self._solved.params()
        if (responses := self._solved.model.responses) is not None:
            names = cross_with(index_of(responses), names, ["response", "term"])
            values = values.swapaxes(1, 2).reshape(len(values), -1)
        return pd.DataFrame(values, pd.Index(self.lams, name="lam"), names, copy=False)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per lambda: the model's size, its fit, every criterion and the certificate."""
        solved, solution = self._solved, self._solved.solution
        solved.model.warn_of_lost_total()
        evidence = solved.evidence()
        columns = {
            "lam": solution.lams,
            "n_groups": solved.n_groups(),
            "n_nonzero": solved.n_nonzero(),
            "df_model": evidence.df_model,
            "deviance": solution.deviances,
            "explained": solved.explained(),
            "llf": evidence.llf,
            **{name: evidence.score(name) for name in self._criteria},
            "objective": solution.objectives,
            solved.gap_name: solution.gaps,
            "converged": solution.converged,
            "n_iter": solution.n_iter,
        }
        return pd.DataFrame(columns)

    @property
    def history(self) -> pd.DataFrame:
        """The solver's work: each ``lam``, beside the rows of its fit's ``history``."""
        return history_table(self._solved.solution, self._solved.gap_name)

    def at(self, lam: float) -> RegressionFit:
        """The fit at any lambda: solved exactly, starting from the nearest on the path.

        Examples
        --------
        >>> import gstruct as gs
        >>> gs.sgl("bwt ~ lwt + smoke", gs.datasets.load_birthwt()).at(25).lam
        25.0
        """
        lam = check_number("lam", lam)
        solution = self._solved.solution
        nearest = int(np.argmin(np.abs(solution.lams - lam)))
        if solution.lams[nearest] == lam:
            return self._fit_class(self._solved.only(nearest))
        start = solution.parts[[nearest]].toarray()[0]
        solved = Solved.of(self._solved.model, np.array([lam]), start=start)
        warn_of_trouble(solved)
        return self._fit_class(solved)

    def select(
        self, criterion: str = "bic", *, gamma: float = EBIC_GAMMA, max_df: float | None = None
    ) -> RegressionFit:
        """The fit with the least value of an information criterion.

        Parameters
        ----------
        criterion : {"aic", "aicc", "bic", "ebic", "gcv"}
            With more columns than rows, prefer "ebic" to select and "aicc" to predict.
        gamma : float
            How much more "ebic" charges than "bic": ``2 gamma log(p)`` per degree of freedom.
        max_df : float, optional
            Look only at the fits before the path passes this many degrees of freedom. The
            default is half the rows for a Gaussian model with nearly as many columns as rows or
            more, whose likelihood grows without bound as it nears interpolation; else no limit.
            Under MCP or SCAD that default is n / log(n).

        Examples
        --------
        >>> import gstruct as gs
        >>> path = gs.sgl("bwt ~ lwt + smoke + ui + ftv", gs.datasets.load_birthwt())
        >>> float(path.select("bic").params["ftv"])
        0.0
        """
        return self._select(criterion, gamma, max_df)

    @pointing(lam="Use at(lam).predict(new).")
    def predict(
        self,
        new: Any = None,
        kind: str = "response",
        *,
        offset: Any = None,
        exposure: Any = None,
        unseen: str = "raise",
    ) -> Any:
        """Predict as a fit does, with a column per lambda: a DataFrame, or an array for an array.

        A missing value gives NaN only at the lambdas that use its term. With ``unseen="nan"``, so
        do a new level and an absent column. Several classes or responses add a level to the
        columns, or a last axis to the array.

        Examples
        --------
        >>> import gstruct as gs
        >>> births = gs.datasets.load_birthwt()
        >>> gs.sgl("bwt ~ lwt + smoke", births, n_lam=5).predict(births.head(3)).shape
        (3, 5)
        """
        values, index = self._solved.predict(new, kind, offset, exposure, unseen)
        if index is None:
            return values
        columns = pd.Index(self.lams, name="lam")
        if values.ndim == 3:
            responses = index_of(self._solved.model.responses or [])
            columns = cross_with(columns, responses, ["lam", "response"])
        return pd.DataFrame(values.reshape(len(values), len(columns)), index, columns)

    def summary(self, max_rows: int | None = 15) -> "Summary":
        """The model, and its size and fit at up to ``max_rows`` evenly spaced lambdas.

        Examples
        --------
        >>> import gstruct as gs
        >>> path = gs.sgl("bwt ~ lwt + smoke", gs.datasets.load_birthwt())
        >>> "100 of 100" in str(path.summary())
        True
        """
        return summarize_path(self._solved, max_rows)

    def plot(self, kind: str = "coef", *, scaled: bool = False, ax: "Axes | None" = None) -> "Axes":
        """Draw the path. The twelve largest groups are coloured and named; the rest are grey.

        Parameters
        ----------
        kind : {"coef", "norm"}
            A line for each coefficient, or for each group's norm.
        scaled : bool
            Use the penalty's scale, where columns in different units compare.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Examples
        --------
        >>> import gstruct as gs
        >>> path = gs.sgl("bwt ~ lwt + C(race)", gs.datasets.load_birthwt())
        >>> ax = path.plot("norm", scaled=True)
        """
        return plot_path(self._solved, kind, scaled, self._marks, ax)

    def _least(self, name: str, gamma: float, max_df: Any) -> tuple[Any, tuple[str, ...]]:
        solved = self._solved
        guarded = max_df is None and solved.model.family.estimates_variance
        limit = solved.evidence_so_far().interpolation_limit() if guarded else np.inf
        if solved.is_local and limit < np.inf:  # unshrunk columns fit noise far sooner
            limit = min(limit, np.ceil(self.nobs / np.log(max(self.nobs, 2))))
        if max_df is not None and max_df != np.inf:
            limit = check_number("max_df", max_df)
        best, at_limit = solved.choose(name, gamma, limit)
        chosen = solved.only(best)
        note = solved.grid_end_note(best)
        if at_limit and guarded:
            note = (
                f"{name.upper()} keeps falling as the fit nears interpolation, so only fits with "
                f"at most {limit:g} degrees of freedom were compared, and that limit decided. "
                "Cross-validate, use a stricter criterion, or set max_df."
            )
        cautions: tuple[str, ...] = (note,) if note else ()
        notes = cautions
        if name != "gcv":  # a ratio, in which the scale of the weights and of the noise cancels
            model = solved.model
            model.warn_of_lost_total()
            deviance, df_fit = chosen.solution.deviances[0], chosen.df()[0] + model.n_intercepts
            spread = overdispersion_note(model.family, model.data, deviance, model.nobs, df_fit)
            if spread and model.data.n_cases is None:  # or the weights' scale is to blame
                warn_of_data(spread)
                notes = (*cautions, spread)
        return self._fit_class(chosen, label_criterion(name, gamma), notes), cautions

    def _resampler(self, function: str) -> RegressionResampler:
        return RegressionResampler(self._solved, is_path=True)

    def _without_data(self) -> Self:
        return replace(self, _solved=self._solved.without_data())
