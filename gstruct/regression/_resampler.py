"""What resampling needs of a regression."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gstruct._support._arrays import Flags, Floats, Indices
from gstruct.regression._cases import list_cases
from gstruct.regression._solved import Solved
from gstruct.regression._summaries import model_title, penalty_facts
from gstruct.report.tables._tables import shorten
from gstruct.selection._resampling import Resampler, Selected, Selection, check_converged
from gstruct.solvers.regression._problem import PathSolution

LAMS_AT_ONCE = 6  # a path is solved in stretches, because most of it is never asked for


class RegressionResampler(Resampler):
    def __init__(self, solved: Solved, *, is_path: bool) -> None:
        model = self._model = solved.model
        model.data.matrix()  # fails here, and not in each resample, if the rows are gone
        self._lams = solved.solution.lams
        self.title, self.n_steps = model_title(model), len(self._lams)
        self.findings = model.findings
        self.facts = [
            ("Dep. Variable", shorten(model.response_name, 24)),
            ("No. Observations", model.nobs),
            *penalty_facts(model),
            ("Lambda", "along the path" if is_path else f"{self._lams[0]:.4g}"),
        ]
        y, weights = model.data.y, model.data.row_weights
        strata = model.family.stratify(y)
        self.strata = np.zeros(len(y), np.intp) if strata is None else strata
        if weights is not None:
            self.strata[weights == 0] = -1
        self._cases = list_cases(model.data, model.family)
        if self._cases is not None:
            self.strata = self.strata[self._cases]
        penalty = model.plain_penalty or model.penalty
        self._has_groups = model.has_groups
        # A group that enters carries its idle coefficients along, so those are not alike.
        self.has_blocks = model.has_blocks
        self.selects_everything = penalty.keeps_everything
        by_group = self._has_groups and penalty.alpha < 1 and not self.has_blocks
        self.main_kind = "groups" if by_group else "coefficients"
        treated = penalty.effective_weights()
        members = penalty.group_of if by_group else model.part_columns
        free, excluded = treated.free[penalty.members], treated.excluded[penalty.members]
        self._free = {"coefficients": model.part_columns[free], "groups": penalty.group_of[free]}
        self.n_candidates = len(np.setdiff1d(members[~excluded], members[free]))
        self.estimated = None if is_path else self._select(solved.solution, 0)

    def trace(self, counts: Indices, factors: Floats | None = None) -> Iterator[Selection]:
        lams = self._lams if factors is None else self._lams[0] * factors
        learner = self._model.resampled(self._per_row(counts))
        start: Floats | None = None
        for first in range(0, len(lams), LAMS_AT_ONCE):
            solution = learner.solve(lams[first : first + LAMS_AT_ONCE], start)
            for k, unbounded in enumerate(learner.solver.separates(solution)):
                if unbounded:
                    raise ValueError("Unpenalised columns separate the response.")
                check_converged(solution.converged[k])
                yield self._select(solution, k)
            start = solution.parts[[-1]].toarray()[0]

    def is_free(self, kind: str, numbers: Indices) -> Flags:
        return np.isin(numbers, self._free[kind])

    def list_members(self, kind: str, seen: Indices) -> tuple[Indices, pd.Index]:
        is_group = kind == "groups"
        labels = self._model.group_labels if is_group else self._model.names
        return np.arange(len(labels)), labels.to_index().rename("group" if is_group else "term")

    def _per_row(self, counts: Indices) -> Floats:
        """How often each row is taken, given the counts of whatever was drawn: rows or cases."""
        frequencies = self._model.data.frequencies
        if self._cases is None or frequencies is None:
            return counts.astype(np.float64)
        return np.bincount(self._cases, counts, len(frequencies)) / np.maximum(frequencies, 1)

    def _select(self, solution: PathSolution, k: int) -> Selection:
        coef, parts = solution.coef[[k]], self._model.group_parts(solution)[[k]]
        coef.eliminate_zeros()
        parts.eliminate_zeros()
        selection = {"coefficients": Selected(coef.indices.astype(np.intp), coef.data)}
        if self._has_groups:
            owners = self._model.penalty.group_of[parts.indices]
            groups, places = np.unique(owners, return_inverse=True)
            selection["groups"] = Selected(groups, np.sqrt(np.bincount(places, parts.data**2)))
        return selection
