"""The result at one lambda."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_flag
from gstruct._support._lazy_types import Axes, Summary
from gstruct._support._pointers import pointing
from gstruct.regression._history import history_table
from gstruct.regression._plots import plot_fit
from gstruct.regression._resampler import RegressionResampler
from gstruct.regression._responses import label_rows
from gstruct.regression._solved import Solved
from gstruct.regression._solved_fit import SolvedFit
from gstruct.regression._summaries import model_title, summarize_fit
from gstruct.regression._survival_curves import survival_curves
from gstruct.regression.inference._refit import refit_selected


@dataclass(frozen=True, eq=False, repr=False)
class RegressionFit(SolvedFit, kind="regression.fit"):
    """A regression at one lambda, in the data's own units.

    `sgl` and `sqrt_sgl` return one when ``lam`` is a number, as do a path's ``at`` and
    ``select`` and a cross-validation's ``best``.

    Examples
    --------
    >>> import gstruct as gs
    >>> fit = gs.sgl("bwt ~ lwt + C(race) + ftv", gs.datasets.load_birthwt(), lam=50)
    >>> fit.groups["n_nonzero"].to_dict()
    {'lwt': 1, 'C(race)': 2, 'ftv': 0}
    >>> fit.converged
    True
    """

    _solved: Solved
    _chosen_by: str = "the caller"
    _notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        solved = self._solved
        return (
            f"<{model_title(solved.model)} fit: lam={self.lam:.4g}, {solved.n_nonzero()[0]:,} of "
            f"{len(solved.model.names):,} coefficients non-zero"
            f"{'' if self.converged else ', NOT converged'}>"
        )

    @cached_property
    def params(self) -> Any:
        """The coefficients by name, after ``"Intercept"`` if the model has one.

        A Series, or a DataFrame with a column for each multinomial class or each response.
        """
        values, names = self._solved.params()
        return label_rows(values[0], names, self._solved.model.responses)

    @cached_property
    def coef(self) -> Floats:
        """The coefficients in the order of the columns, without the intercept, as in `params`."""
        coef, model = self._solved.solution.coef.toarray()[0], self._solved.model
        return coef if model.responses is None else coef.reshape(-1, len(model.responses))

    @property
    def intercept(self) -> Any:
        """A float, or an array if `params` has several columns. Zero if the model has none.

        A Cox model's only centres the predictor, so that the average row has a hazard ratio of 1.
        """
        intercept = self._solved.solution.intercepts[0]
        return intercept.copy() if intercept.ndim else float(intercept)

    @cached_property
    def groups(self) -> pd.DataFrame:
        """A row per group: ``size``, ``n_nonzero``, ``norm``, ``scaled_norm`` and ``weight``.

        ``scaled_norm`` is the norm that the penalty sees, and ``weight`` multiplies it.
        """
        solved, penalty = self._solved, self._solved.model.penalty
        count = len(penalty.group_weights)
        used = solved.parts().nonzero()[1]
        columns = {
            "size": np.bincount(penalty.group_of, minlength=count),
            "n_nonzero": np.bincount(penalty.group_of[used], minlength=count),
            "norm": solved.group_norms(scaled=False).toarray()[0],
            "scaled_norm": solved.group_norms(scaled=True).toarray()[0],
            "weight": penalty.group_weights,
        }
        return pd.DataFrame(columns, index=solved.model.group_labels.to_index().rename("group"))

    @cached_property
    def latent(self) -> pd.Series:
        """Each group's part of each of its coefficients, indexed by ``group`` and ``term``.

        With ``overlap="latent"`` a term has several, which sum to its coefficient. With
        ``overlap="sum"`` each of its groups holds the whole coefficient.
        """
        model = self._solved.model
        index = pd.MultiIndex(
            levels=[model.group_labels.to_index(), model.names.to_index()],
            codes=[model.penalty.group_of, model.part_columns],
            names=["group", "term"],
        )
        return pd.Series(self._solved.parts().toarray()[0], index=index)

    @property
    def l1_weights(self) -> pd.Series:
        """Each column's weight in the l1 part of the penalty, as adapted if it was.

        Where groups overlap there is one for each part, on the index of `latent`.
        """
        model = self._solved.model
        index = model.names.to_index() if model.penalty.columns is None else self.latent.index
        return pd.Series(model.penalty.l1_weights, index=index, copy=True)

    @cached_property
    def constraints(self) -> pd.DataFrame:
        """A row per constraint: its ``value``, whether it ``binds``, and its ``multiplier``.

        A multiplier is positive at an upper limit and negative at a lower one. A bound on
        several coefficients has one row, with ``n_binding`` and the largest multiplier.
        """
        return self._solved.constraint_table()

    @property
    def alpha(self) -> float:
        """The l1 part's share of the penalty."""
        return self._solved.model.penalty.alpha

    @property
    def ridge(self) -> float:
        """The squared term's share of the penalty."""
        return self._solved.model.penalty.ridge

    @property
    def family(self) -> str:
        """Its name, such as ``"gaussian"``."""
        return self._solved.model.family.name

    @property
    def dispersion(self) -> float:
        """That of a negative binomial or gamma fit, as given or estimated."""
        return self._read_parameter("dispersion")

    @property
    def threshold(self) -> float:
        """That of a Huber fit, as given or estimated."""
        return self._read_parameter("threshold")

    @property
    def classes(self) -> list[Any] | None:
        """The values of a multinomial response, or of a binomial one with the event last."""
        classes = self._solved.model.class_labels
        return None if classes is None else list(classes)

    @property
    def objective(self) -> float:
        """Loss plus penalty, with the loss measured from the saturated model."""
        return float(self._solved.solution.objectives[0])

    @property
    def gap(self) -> float:
        """The duality gap over the objective: a bound on the objective's relative error.

        It is NaN for MCP and SCAD, which have only `stationarity`.
        """
        return float(self._solved.duality_gaps()[0])

    @property
    def stationarity(self) -> float:
        """For MCP and SCAD, the largest violation of the optimality conditions, over lambda."""
        return float(self._solved.stationarity()[0])

    @property
    def n_iter(self) -> int:
        """The number of Newton steps."""
        return int(self._solved.solution.n_iter[0])

    @property
    def history(self) -> pd.DataFrame:
        """The solver's work: a row for each method that ran, in order.

        ``phase`` is ``"newton"`` or ``"ssnal"``, or ``"start"`` if the starting point needed no
        work. The counts are ``iterations`` and ``newton_steps``. The last row has the
        ``objective`` and the ``gap``; a method that gave up certified nothing.
        """
        return history_table(self._solved.solution, self._solved.gap_name).drop(columns="lam")

    @property
    def nobs(self) -> float:
        """The number of complete rows with a positive weight, or the sum of their frequencies."""
        return self._solved.model.nobs

    @property
    def df_resid(self) -> float:
        """The degrees of freedom that are left."""
        model = self._solved.model
        return model.family.count_values(self.nobs) - self.df_model - model.n_intercepts

    @property
    def deviance(self) -> float:
        """For a Gaussian response, the weighted residual sum of squares."""
        return float(self._solved.solution.deviances[0])

    @property
    def null_deviance(self) -> float:
        """The deviance with only the intercept and the offset."""
        return float(self._solved.null_deviance)

    @property
    def sigma(self) -> float:
        """The square-root fit's estimate of the noise level, ``sqrt(RSS / n)``."""
        if not self._solved.model.family.is_root:
            raise AttributeError("Only a fit of sqrt_sgl has sigma; see deviance and df_resid.")
        return float(np.sqrt(self.deviance / self.nobs))

    @property
    def llf(self) -> float:
        """The log-likelihood, without the penalty."""
        return float(self._solved.llf()[0])

    @cached_property
    def fittedvalues(self) -> Any:
        """The fitted means, on the index of the rows that were used."""
        return self.predict()

    @cached_property
    def resid(self) -> Any:
        """The response less its fitted mean. For a Cox model, the martingale residuals."""
        model, eta = self._solved.model, self.predict(kind="link")
        values = model.family.residuals(model.data.y, eta.to_numpy(), model.data.row_weights)
        return label_rows(values, eta.index, model.responses)

    @pointing(lam="A fit has one lambda. For another, use a path's at(lam).")
    def predict(
        self,
        new: Any = None,
        kind: str = "response",
        *,
        offset: Any = None,
        exposure: Any = None,
        unseen: str = "raise",
    ) -> Any:
        """Predict new rows.

        Parameters
        ----------
        new : DataFrame, dict, array or sparse matrix, optional
            In the form that the fit was given. By default, the rows it was fitted to.
        kind : {"response", "link", "class"}
            The mean (a Cox model's hazard ratio), the linear predictor, or the likeliest class.
        offset, exposure : array, str or float, optional
            Needed if the fit's were arrays. ``exposure=1`` gives rates.
        unseen : {"raise", "nan", "reference"}
            What a level that the fit did not see gives: an error, NaN, or the prediction for the
            factor's reference level.

        Returns
        -------
        pandas.Series, pandas.DataFrame or numpy.ndarray
            On the index of ``new``; an array for an array. Only the terms in use are read, and a
            missing value in one of them gives NaN. Each multinomial class, or each of several
            responses, has a column.

        Examples
        --------
        >>> import gstruct as gs
        >>> births = gs.datasets.load_birthwt()
        >>> fit = gs.sgl("low ~ lwt + ht", births, family="binomial", lam=0.01)
        >>> fit.predict({"lwt": [100, 200], "ht": [1, 0]}, kind="class").tolist()
        [1, 0]
        """
        values, index = self._solved.predict(new, kind, offset, exposure, unseen)
        if index is None:
            return values[:, 0]
        return label_rows(values[:, 0], index, self._solved.model.responses)

    def survival_function(
        self, new: Any, *, offset: Any = None, unseen: str = "raise"
    ) -> pd.DataFrame:
        """For a Cox model, each new row's chance of surviving past each event time.

        Parameters
        ----------
        new, offset, unseen
            As for `predict`. A row's values are taken to hold from time zero.

        Returns
        -------
        pandas.DataFrame
            A row for each time, and a column for each row of ``new``. It is NaN past the last
            time at which that row's stratum was observed.

        Examples
        --------
        >>> import gstruct as gs
        >>> trial = {"weeks": [3, 5, 8, 9], "died": [1, 1, 0, 1], "dose": [0, 2, 1, 3]}
        >>> fit = gs.sgl("Surv(weeks, died) ~ dose", trial, family="cox", lam=0.1)
        >>> fit.survival_function({"dose": [0, 3]}).index.tolist()
        [0.0, 3.0, 5.0, 9.0]
        """
        return survival_curves(self._solved, new, offset, unseen)

    def refit(
        self,
        data: Any = None,
        y: Any = None,
        *,
        whole_terms: bool = False,
        weights: Any = None,
        freq_weights: Any = None,
        offset: Any = None,
        exposure: Any = None,
        **options: Any,
    ) -> Any:
        """Fit the selected columns again without a penalty, by statsmodels.

        On the rows that chose the columns, its p-values ignore that choice and are too small. On
        held-out rows they are valid. Its summary says which applies.

        Parameters
        ----------
        data, y : optional
            Held-out rows: a frame, or ``X`` and ``y`` if the fit was given those.
        whole_terms : bool
            Fit every column of a factor or spline that has any selected.
        weights, freq_weights, offset, exposure : array or str, optional
            For the held-out rows. Needed if the fit's were arrays.
        **options
            For statsmodels' ``fit``, such as ``cov_type="HC3"``.

        Returns
        -------
        statsmodels results
            Of OLS or WLS, or of GLM for other families, frequencies, an offset or equality
            constraints. Of MNLogit for several classes, PHReg for survival times and RLM for
            Huber's loss. Several
            responses give a dict, with the results for each.

        Examples
        --------
        >>> import gstruct as gs
        >>> births = gs.datasets.load_birthwt()
        >>> fit = gs.sgl("bwt ~ smoke + ui + ftv", births[::2], lam=100)
        >>> fit.refit(data=births[1::2]).pvalues.index.tolist()
        ['Intercept', 'smoke', 'ui']
        """
        new = {
            "data": data,
            "y": y,
            "weights": weights,
            "freq_weights": freq_weights,
            "offset": offset,
            "exposure": exposure,
        }
        selected = np.flatnonzero(self._solved.solution.coef.toarray()[0])
        whole_terms = check_flag("whole_terms", whole_terms)
        return refit_selected(self._solved.model, selected, whole_terms, new, options)

    def summary(self, max_rows: int | None = 40) -> "Summary":
        """The model, its fit and its coefficients by group, as text, HTML or LaTeX.

        Parameters
        ----------
        max_rows : int or None
            A model with more columns shows only its largest non-zero coefficients.

        Examples
        --------
        >>> import gstruct as gs
        >>> fit = gs.sgl("bwt ~ lwt + smoke", gs.datasets.load_birthwt(), lam=10)
        >>> "smoke" in fit.summary().as_latex()
        True
        """
        return summarize_fit(self._solved, self._chosen_by, self._notes, max_rows)

    def plot(
        self, *, scaled: bool = False, max_rows: int | None = 40, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the coefficients as bars, coloured by group.

        Parameters
        ----------
        scaled : bool
            Show them on the penalty's scale, where columns in different units compare.
        max_rows : int or None
            As for `summary`.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Examples
        --------
        >>> import gstruct as gs
        >>> fit = gs.sgl("bwt ~ lwt + C(race)", gs.datasets.load_birthwt(), lam=10)
        >>> ax = fit.plot(scaled=True)
        """
        return plot_fit(self._solved, scaled, max_rows, ax)

    def _read_parameter(self, name: str) -> float:
        if (family := self._solved.model.family).parameter != name:
            raise AttributeError(f"A fit of the {family.name} family has no {name}.")
        return family.read_parameter(self.deviance, self.nobs)

    def _score(self, criterion: str) -> float:
        self._solved.model.warn_of_lost_total()
        return super()._score(criterion)

    def _resampler(self, function: str) -> RegressionResampler:
        return RegressionResampler(self._solved, is_path=False)

    def _without_data(self) -> Self:
        return replace(self, _solved=self._solved.without_data())
