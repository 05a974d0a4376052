"""Structured networks along a path of ``lam``."""

import dataclasses
from typing import Any, Self

import numpy as np
import pandas as pd

from gstruct.networks._fit import warn_unless_converged
from gstruct.networks._path import Fit, NetworkPath
from gstruct.report.tables._notes import grid_end_note
from gstruct.solvers.sparse_network._covariance import Covariance, HeldCovariance
from gstruct.structured.network._kinds import FITS
from gstruct.structured.network._resampler import StructuredResampler


class StructuredNetworkPath(NetworkPath[Fit], kind="structured.network_path"):
    """Fits of `sson` for decreasing values of ``lam``.

    ``table`` also has ``n_blocks``, the blocks in use, and for a latent model ``rank``.

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_structured_network(10, seed=0)
    >>> "n_blocks" in gs.sson(data, n_lam=5).table
    True
    """

    _problem: Any  # a StructuredProblem
    _estimates: list[Any]  # of StructuredEstimate
    _resampler_class = StructuredResampler

    def _tabulate(self, gamma: float) -> pd.DataFrame:
        certificate = ("objective", "gap", "converged")
        rows = [
            {"lam": each.lam1}
            | each.assess(self._problem.nobs, gamma)
            | {name: getattr(each, name) for name in certificate}
            for each in self._estimates
        ]
        return pd.DataFrame(rows)

    def _covariances(self) -> list[Covariance] | None:
        problem = self._problem
        if problem.covariance is None or problem.model.dense or problem.model.low_rank:
            return None
        return [HeldCovariance(problem.covariance)]

    def _grid_end_notes(self, row: int) -> list[str]:
        sizes = self._estimates[row].sizes
        empty = not (sizes["n_edges"] or sizes.get("rank") or self._problem.model.dense)
        p = len(self.nodes)
        full = sizes["n_edges"] == p * (p - 1) // 2
        note = grid_end_note("lam", self.lams, self.lams[row], empty=empty, full=full)
        return [note] if note else []

    def _fit(self, row: int, *notes: str) -> Any:
        return self._wrap(self._estimates[row], notes)

    def _wrap(self, estimate: Any, notes: tuple[str, ...] = ()) -> Any:
        model = self._problem.model
        return FITS[model.name](model, self._problem.margins, estimate, (*self._notes, *notes))

    def _solve_at(self, lam1: float, lam2: float) -> Any:
        check_positive([lam1])
        nearest = self._estimates[int(np.argmin(np.abs(np.log(self.lams / lam1))))]
        if nearest.lam1 == lam1:
            return self._wrap(nearest)
        (estimate,) = self._problem.walk([lam1], self._n_jobs, nearest)
        warn_unless_converged(self._problem.model, [estimate])
        return self._wrap(estimate)

    def _without_data(self) -> Self:
        return dataclasses.replace(self, _problem=self._problem.without_data())


def check_positive(lams: Any) -> None:
    if min(lams) <= 0:
        raise ValueError("lam must be above 0: without a penalty, the parts cannot be told apart.")
