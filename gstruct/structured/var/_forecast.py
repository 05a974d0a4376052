"""Running a vector autoregression forward. ``coefs[l, i, j]`` is j's effect on i after l + 1."""

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats
from gstruct.structured.var._series import Series


def forecast(coefs: Floats, intercepts: Floats, history: Series, steps: int) -> Floats:
    lags = len(coefs)
    if len(history.values) < lags or history.positions[-lags] != history.n_given - lags:
        raise ValueError(
            f"A forecast starts from the last {lags} rows, which must be there and complete. "
            "Fill in their missing values, or give an earlier history=."
        )
    if history.subjects is not None and history.subjects[-lags] != history.subjects[-1]:
        raise ValueError(
            f"A forecast starts from the last {lags} rows, which must belong to one subject. "
            "Give a subject's rows as history=, such as data.loc[subject]."
        )
    values = np.vstack([history.values[-lags:], np.empty((steps, len(intercepts)))])
    for t in range(steps):
        values[t + lags] = intercepts + np.einsum("lij,lj->i", coefs[::-1], values[t : t + lags])
    return values[lags:]


def forecast_variances(coefs: Floats, covariance: Floats, steps: int) -> Floats:
    """Each series' variance from the shocks to come, with the coefficients taken as known."""
    responses, variances = [np.eye(len(covariance))], []
    for _ in range(steps):
        variances.append(np.sum(responses[0] @ covariance * responses[0], axis=1))
        following = np.sum(coefs[: len(responses)] @ np.array(responses), axis=0)
        responses = [following, *responses][: len(coefs)]
    return np.cumsum(variances, axis=0)


def future_index(index: pd.Index, steps: int) -> pd.Index:
    """The times to come if the index has a regular step, and otherwise the steps from one."""
    if isinstance(index, pd.PeriodIndex):
        return pd.period_range(index[-1] + 1, periods=steps, name=index.name)
    if isinstance(index, pd.DatetimeIndex) and (step := index.freq or _infer_step(index)):
        return pd.date_range(index[-1], periods=steps + 1, freq=step, name=index.name)[1:]
    if index.dtype.kind in "iu" and (np.diff(index) == 1).all():
        return pd.RangeIndex(index[-1] + 1, index[-1] + 1 + steps, name=index.name)
    return pd.RangeIndex(1, steps + 1, name="step")


def _infer_step(index: pd.DatetimeIndex) -> pd.DateOffset | None:
    return pd.DatetimeIndex(index.copy(deep=True), freq="infer").freq


def spectral_radius(coefs: Floats) -> float:
    """Of the companion matrix."""
    lags, size, _ = coefs.shape
    companion = np.eye(lags * size, k=-size)
    companion[:size] = np.hstack(list(coefs))
    return float(np.abs(np.linalg.eigvals(companion)).max())
