"""A structured network on some of its rows: a fold, or a resample."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gstruct._support._arrays import Flags, Floats, Indices
from gstruct.networks._cv_folds import FoldJob
from gstruct.networks._resampler import NetworkResampler
from gstruct.networks.covariance._moments import Sample
from gstruct.selection._resampling import Selected, Selection, check_converged
from gstruct.structured.network._model import StructuredModel
from gstruct.structured.network._problem import StructuredProblem


def problem_on_rows(
    job: FoldJob, sample: Sample, rows: Indices
) -> tuple[StructuredProblem, Flags | None]:
    """The problem on some rows and, unless they are Ising items, their constant columns."""
    assert isinstance(job.model, StructuredModel)
    if job.model.name == "ising":
        return StructuredProblem.of_items(job.model, sample.values[rows]), None
    gaussian, constant = job.build_problem(job.model.measure(sample, rows))
    return StructuredProblem.of_moments(job.model, gaussian), constant


class StructuredResampler(NetworkResampler):
    has_blocks = True

    def trace(self, counts: Indices, factors: Floats | None = None) -> Iterator[Selection]:
        problem, _ = problem_on_rows(
            self._job, self._sample, np.repeat(np.arange(len(counts)), counts)
        )
        for estimate in problem.walk([lam for lam, _ in self._list_points(factors)]):
            check_converged(estimate.converged)
            yield self._select(estimate)

    def _select(self, estimate: Any) -> Selection:
        model = self._model
        assert isinstance(model, StructuredModel)
        graphs = estimate.to_graphs(model)
        numbers = graphs.source * len(model.nodes) + graphs.target
        return {"edges": Selected(numbers, graphs.weights[0])}
