"""Fit a network to one fold's training rows, and score it on the rest."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gstruct._support._arrays import Flags, Floats
from gstruct.networks._alignment import name_class
from gstruct.networks._estimate import Estimate
from gstruct.networks._grid import Point, walk
from gstruct.networks._model import GaussianProblem, NetworkModel
from gstruct.networks.covariance._moments import Moments, Sample, WideMoments
from gstruct.report.tables._notes import list_briefly
from gstruct.selection._folds import Fold, Folds
from gstruct.selection._validation import FoldScore


@dataclass(frozen=True, eq=False)
class FoldJob:
    model: NetworkModel
    points: list[Point]
    variances: Floats  # (K, p), on all the rows

    @classmethod
    def like(cls, problem: GaussianProblem, points: list[Point]) -> Self:
        scales = problem.margins.scales
        model = replace(problem.model, rows=None)  # or a cluster would be sent the rows twice
        return cls(model, points, problem.variances.copy() if scales is None else scales**2)

    def build_problem(self, moments: Moments | WideMoments) -> tuple[GaussianProblem, Flags]:
        """The problem on some rows' moments, and which columns are constant there.

        A rare value, such as a word on one page, can leave a column constant. It then takes its
        variance from all the rows, or no penalty would have a solution.
        """
        constant = moments.variances == 0
        moments.set_variances(constant, self.variances)
        return self.model.build_problem(moments), constant


def check_folds(model: NetworkModel, sample: Sample, folds: Folds) -> None:
    """Refuse, before any work, folds that leave a class too few rows to train on."""
    for fold in folds:
        try:
            model.check_counts(np.bincount(sample.codes[fold.train], minlength=sample.n_classes))
        except ValueError as error:
            raise ValueError(
                f"Fold {fold.label} leaves too few rows to train on, so the folds must cut across "
                f"the classes. {error}"
            ) from None


def score_fold(shared: tuple[FoldJob, Sample], fold: Fold) -> FoldScore:
    """The held-out negative log-likelihood per row, with means and scales from the rest."""
    job, sample = shared
    problem, constant = job.build_problem(job.model.measure(sample, fold.train))
    held_out = sample.deviate(problem.margins.means, fold.test)
    counts = {k: len(rows) for k, rows in held_out.items()}
    return score_held_out(problem, job.points, held_out, counts, constant)


def score_held_out(
    problem: GaussianProblem,
    points: list[Point],
    held_out: dict[int, Floats],
    counts: dict[int, int],
    constant: Flags,
) -> FoldScore:
    n_rows = sum(counts.values())
    losses, converged = np.full(len(points), np.nan), np.ones(len(points), dtype=bool)
    for j, outcome in enumerate(walk(problem, points)):
        if isinstance(outcome, Estimate):
            losses[j] = -outcome.total_log_density(problem.margins, held_out, counts) / n_rows
            converged[j] = outcome.converged
    return FoldScore(losses, converged, n_rows, constant)


def note_constants(model: NetworkModel, constants: list[Flags]) -> tuple[str, ...]:
    places = np.argwhere(np.any(constants, axis=0))
    if not len(places):
        return ()
    names = list_briefly(f"{model.nodes[i]!r}{name_class(model.classes, k)}" for k, i in places)
    return (
        f"Some folds' training rows are constant for {names}. There, the variance was taken from "
        "all the rows.",
    )
