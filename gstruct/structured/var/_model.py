"""A vector autoregression and its solutions: what a fit and a path both stand on."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._arrays import Flags, Floats, Indices
from gstruct._support._persistence import Persistent
from gstruct._support._progress import progress_bar
from gstruct._support._threads import blas_within
from gstruct.formula.design._nodes import NodeSpec
from gstruct.report.tables._notes import grid_end_note, list_briefly
from gstruct.selection._criteria import Evidence
from gstruct.solvers.multi_response._degrees_of_freedom import divergence
from gstruct.solvers.multi_response._problem import MultiResponseProblem
from gstruct.solvers.regression._penalty import GroupPenalty
from gstruct.structured.structures._latent import Blocks
from gstruct.structured.var._series import Moments, Series


@dataclass(frozen=True, eq=False)
class VARModel(Persistent, kind="var.model"):
    """Only ``series`` has a value per row."""

    series: Series | None
    spec: NodeSpec
    moments: Moments
    lags: int
    n_dropped: int
    has_full_covariance: bool  # whether the likelihood estimates the errors' correlations
    penalty: GroupPenalty
    blocks: Blocks
    hub_parts: list[str]
    dense: float | None
    intercept: bool
    standardize: bool
    tol: float
    max_iter: int | None
    n_jobs: int | None
    findings: tuple[str, ...] = ()  # of the checks on the data

    @property
    def names(self) -> pd.Index:
        return self.spec.nodes

    @property
    def problem(self) -> MultiResponseProblem:
        return MultiResponseProblem(self.moments.rows, self.penalty, self.dense)

    def threads(self) -> AbstractContextManager[None]:
        return blas_within(self.n_jobs)

    def training(self) -> Series:
        if self.series is None:
            raise ValueError(
                "This needs the training rows, and remove_data() has dropped them. Give the rows "
                "to use, or fit again."
            )
        return self.series


@dataclass(eq=False)
class VARSolved(Persistent, kind="var.solved"):
    """Each array has a row or an entry per lambda."""

    model: VARModel
    lams: Floats
    parts: sp.csr_array
    objectives: Floats
    gaps: Floats
    n_iter: Indices
    known_df: Floats | None = None

    @classmethod
    def of(
        cls,
        model: VARModel,
        lams: Floats,
        progress: bool | None = False,
        start: Floats | None = None,
    ) -> "VARSolved":
        with model.threads(), progress_bar(len(lams), "Path", progress) as advance:
            found = model.problem.solve(lams, model.tol, model.max_iter, start, advance)
            parts, objectives, gaps, n_iter = zip(*found, strict=True)
        stacked = sp.vstack(parts, format="csr")
        return cls(model, lams, stacked, np.array(objectives), np.array(gaps), np.array(n_iter))

    @property
    def converged(self) -> Flags:
        return self.gaps <= self.model.tol

    def only(self, k: int) -> "VARSolved":
        values = {name: value for name, value in vars(self).items() if name != "model"}
        return replace(self, **{name: v[[k]] for name, v in values.items() if v is not None})

    def without_data(self) -> "VARSolved":
        return replace(self, model=replace(self.model, series=None))

    def latent(self, k: int) -> Floats:
        return self.parts[[k]].toarray()[0]

    def scaled(self, k: int) -> Floats:
        """The coefficients that the penalty sees: a row per equation, one lag after another."""
        return self.model.problem.coefficients(self.latent(k), self.lams[k])

    def predict(self, k: int, past: Floats) -> Floats:
        own = self.model.moments.in_own_units(self.scaled(k))
        return past @ own.T + self.model.moments.intercepts(own)

    def selected(self, k: int) -> Flags:
        """By equation, lag and series. The dense part selects nothing, being nowhere zero."""
        model, size = self.model, len(self.model.names)
        coef = model.problem.add_up(self.latent(k)) if self.lams[k] > 0 else self.scaled(k)
        return coef.reshape(size, model.lags, size) != 0

    def sizes(self) -> pd.DataFrame:
        rows = []
        for k in range(len(self.lams)):
            used = self.selected(k)
            linked = used.any(axis=1)
            order = np.flatnonzero(np.append(True, used.any(axis=(0, 2))))[-1]
            rows.append((used.sum(), linked.sum() - np.trace(linked), order))
        return pd.DataFrame(rows, columns=["n_nonzero", "n_edges", "lag_order"])

    def residual_covariance(self, k: int) -> Floats:
        moments = self.model.moments
        products = moments.rows.residual_products(self.scaled(k))
        return products * np.outer(moments.scale, moments.scale)

    def df(self) -> Floats:
        if self.known_df is None:
            problem, lams = self.model.problem, enumerate(self.lams)
            with self.model.threads():
                self.known_df = np.array([divergence(problem, self.latent(k), x) for k, x in lams])
        return self.known_df

    def evidence(self) -> Evidence:
        model, size, n = self.model, len(self.model.names), self.model.moments.nobs
        covariances = (self.residual_covariance(k) for k in range(len(self.lams)))
        with np.errstate(divide="ignore"):
            if model.has_full_covariance:
                logs = np.array([np.linalg.slogdet(each)[1] for each in covariances])
            else:
                logs = np.array([np.log(np.diag(each)).sum() for each in covariances])
        llf = -n / 2 * (logs + size * (1 + np.log(2 * np.pi)))
        return Evidence(llf, -2 * llf, self.df(), size * model.intercept, n, size**2 * model.lags)

    def grid_end_note(self, k: int) -> str | None:
        empty = self.model.dense is None and not self.selected(k).any()
        return grid_end_note("lam", self.lams, self.lams[k], empty=empty)


def refuse_resampling(result: object, function: str) -> NoReturn:
    raise TypeError(
        f"{function}() draws rows independently, which would break a time series, so it cannot "
        "take the result of sson_var. To choose its penalty, use cv_sson_var."
    )


def convergence_note(paths: Sequence[VARSolved]) -> str | None:
    gaps, tol = np.concatenate([path.gaps for path in paths]), paths[0].model.tol
    missed = [
        f"lam={lam:.4g}" if len(paths) == 1 else f"lam={lam:.4g} (lags={path.model.lags})"
        for path in paths
        for lam in path.lams[~path.converged]
    ]
    if not missed:
        return None
    return (
        f"The fit did not converge at {list_briefly(missed)}: the duality gap reaches "
        f"{gaps.max():.2g}, against tol={tol:g}. The best iterate was kept. Raise max_iter or "
        "loosen tol."
    )
