"""A vector autoregression at one lambda."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from gstruct._support._checks import check_count, check_number
from gstruct._support._lazy_types import Summary
from gstruct.regression._solved_fit import SolvedFit
from gstruct.structured.var._forecast import (
    forecast,
    forecast_variances,
    future_index,
    spectral_radius,
)
from gstruct.structured.var._model import VARSolved, refuse_resampling
from gstruct.structured.var._network import LeadLagNetwork
from gstruct.structured.var._series import Series
from gstruct.structured.var._summaries import summarize_fit


@dataclass(frozen=True, eq=False, repr=False)
class VARFit(LeadLagNetwork, SolvedFit, kind="var.fit"):
    """A structured vector autoregression at one lambda, in the data's own units.

    `sson_var` returns one when ``lam`` is a number, as do a path's ``at`` and ``select``.

    Examples
    --------
    >>> import gstruct as gs
    >>> series, _ = gs.datasets.make_var(6, seed=0)
    >>> gs.sson_var(series, lags=2, lam=0.15).coefs.shape
    (2, 6, 6)
    """

    _solved: VARSolved
    _chosen_by: str = "the caller"
    _notes: tuple[str, ...] = ()
    _resampler = refuse_resampling

    def __repr__(self) -> str:
        return (
            f"<Structured VAR fit: lam={self.lam:.4g}, {len(self.nodes):,} series, lag order "
            f"{self.lag_order}, {len(self._graphs.source):,} edges"
            f"{'' if self.converged else ', NOT converged'}>"
        )

    @cached_property
    def params(self) -> pd.DataFrame:
        """A column per equation, and the rows ``"Intercept"``, ``"L1.x"``, ... ``"L2.x"``, ..."""
        slopes = self._label(self._solved.scaled(0))
        if not self._solved.model.intercept:
            return slopes
        return pd.concat([self.intercept.to_frame("Intercept").T, slopes])

    @property
    def intercept(self) -> pd.Series:
        """Each equation's; zero if the model has none."""
        model = self._solved.model
        return pd.Series(model.moments.intercepts(np.hstack(list(self.coefs))), model.names)

    @property
    def lags(self) -> int:
        """The largest lag that this fit may use: the one chosen, if there were several."""
        return self._solved.model.lags

    @property
    def lag_order(self) -> int:
        """The largest lag that it selected; zero if none."""
        return int(self._solved.sizes()["lag_order"][0])

    @cached_property
    def resid_cov(self) -> pd.DataFrame:
        """The residuals' mean products, with the divisor ``nobs``."""
        names = self._solved.model.names
        return pd.DataFrame(self._solved.residual_covariance(0), names, names)

    @cached_property
    def spectral_radius(self) -> float:
        """The companion matrix's largest modulus. Below one, the fitted process is stable."""
        return spectral_radius(self.coefs)

    @property
    def objective(self) -> float:
        """Loss plus penalty."""
        return float(self._solved.objectives[0])

    @property
    def gap(self) -> float:
        """The duality gap over the objective: a bound on the objective's relative error."""
        return float(self._solved.gaps[0])

    @property
    def n_iter(self) -> int:
        """The number of ADMM and Newton steps."""
        return int(self._solved.n_iter[0])

    @property
    def nobs(self) -> int:
        """The number of rows that were predicted."""
        return self._solved.model.moments.nobs

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood, without the penalty."""
        return float(self._solved.evidence().llf[0])

    @cached_property
    def fittedvalues(self) -> pd.DataFrame:
        """The predictions one step ahead, on the index of the rows that were fitted."""
        return self.predict()

    @cached_property
    def resid(self) -> pd.DataFrame:
        """The series less their fitted values."""
        series = self._solved.model.training()
        return series.values[series.targets] - self.fittedvalues

    def predict(self, new: Any = None) -> pd.DataFrame:
        """Predict each row that follows ``lags`` complete ones from those rows.

        Parameters
        ----------
        new : DataFrame or array, optional
            In time order, in the form that the fit was given. By default, the training rows.

        Examples
        --------
        >>> import gstruct as gs
        >>> series, _ = gs.datasets.make_var(6, seed=0)
        >>> gs.sson_var(series[:-5], lags=2, lam=0.15).predict(series[-7:]).shape
        (5, 6)
        """
        series = self._read(new)
        if not series.targets.size:
            raise ValueError(
                f"No complete row follows {self.lags} others. To go past the data, use forecast()."
            )
        values = self._solved.predict(0, series.past(series.targets, self.lags))
        return pd.DataFrame(values, series.index[series.targets], self._solved.model.names)

    def forecast(self, steps: int = 1, *, history: Any = None) -> pd.DataFrame:
        """The expected values of the next times.

        Parameters
        ----------
        steps : int
            How many.
        history : DataFrame or array, optional
            The rows to go on from, at least ``lags`` of them. By default, the training rows.

        Returns
        -------
        DataFrame
            Its index continues the history's if that is regular, and else counts from one.

        Examples
        --------
        >>> import gstruct as gs
        >>> series, _ = gs.datasets.make_var(6, n_times=200, seed=0)
        >>> gs.sson_var(series, lags=2, lam=0.15).forecast(3).index.tolist()
        [200, 201, 202]
        """
        series, steps = self._read(history), check_count("steps", steps)
        values = forecast(self.coefs, self.intercept.to_numpy(), series, steps)
        return pd.DataFrame(values, future_index(series.index, steps), self._solved.model.names)

    def forecast_interval(
        self, steps: int = 1, *, level: float = 0.95, history: Any = None
    ) -> pd.DataFrame:
        """`forecast` with Gaussian limits, under the headings "mean", "lower" and "upper".

        The limits allow for the shocks to come, and not for error in the coefficients.

        Examples
        --------
        >>> import gstruct as gs
        >>> series, _ = gs.datasets.make_var(6, seed=0)
        >>> gs.sson_var(series, lags=2, lam=0.15).forecast_interval(3)["upper"].shape
        (3, 6)
        """
        from scipy.special import ndtri

        quantile = ndtri((1 + check_number("level", level, 0, 1, strict=True)) / 2)
        mean = self.forecast(steps, history=history)
        margin = quantile * np.sqrt(
            forecast_variances(self.coefs, self.resid_cov.to_numpy(), steps)
        )
        return pd.concat({"mean": mean, "lower": mean - margin, "upper": mean + margin}, axis=1)

    def summary(self, max_rows: int | None = 10) -> "Summary":
        """The model, its lags, and up to ``max_rows`` of its largest blocks and edges.

        Examples
        --------
        >>> import gstruct as gs
        >>> series, _ = gs.datasets.make_var(6, seed=0)
        >>> "Lag order" in str(gs.sson_var(series, lags=2, lam=0.15).summary())
        True
        """
        return summarize_fit(self, self.spectral_radius, self._chosen_by, self._notes, max_rows)

    def _read(self, new: Any) -> Series:
        model = self._solved.model
        return model.training() if new is None else Series.of(model.spec.transform(new), model.lags)

    def _without_data(self) -> Self:
        return replace(self, _solved=self._solved.without_data())
