"""Run folds, average their losses and choose, for any model.

A model's candidates (lambdas, or pairs of them) form one flat list, and smaller losses are better.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gstruct._support._arrays import Flags, Floats
from gstruct._support._checks import check_option
from gstruct._support._parallel import run_tasks
from gstruct._support._persistence import Persistent
from gstruct.report.tables._notes import count_of, list_briefly
from gstruct.report.tables._tables import Fact
from gstruct.selection._folds import Fold, Folds


@dataclass(frozen=True, eq=False)
class FoldScore:
    losses: Floats  # the mean held-out loss of each candidate
    converged: Flags
    weight: float  # of the held-out rows: their number, or the sum of their weights
    extra: Any = None  # whatever else the model wants back


@dataclass(frozen=True, eq=False)
class Validation(Persistent, kind="selection.validation"):
    """Held-out losses, with a row per fold and a column per candidate."""

    labels: list[Hashable]
    losses: Floats
    converged: Flags
    weights: Floats
    scheme: str
    seed: int | None

    @property
    def mean(self) -> Floats:
        """Infinite for a candidate that some fold could not score."""
        losses, weights = self._scored()
        return np.average(np.where(np.isnan(losses), np.inf, losses), axis=0, weights=weights)

    @property
    def se(self) -> Floats:
        """The standard error of the mean, from the spread between folds, as in glmnet."""
        losses, weights = self._scored()
        with np.errstate(invalid="ignore", over="ignore"):
            spread = np.average((losses - self.mean) ** 2, axis=0, weights=weights)
        return np.sqrt(spread / (len(weights) - 1))

    def _scored(self) -> tuple[Floats, Floats]:
        return self.losses[self.weights > 0], self.weights[self.weights > 0]

    def choose(self, rule: str, complexity: Floats, among: Flags | None = None) -> int:
        """The candidate that a rule picks; ties go to the least complex.

        "min" has the least mean loss. "1se" is the least complex within one standard error of
        that, looking only ``among`` the flagged candidates if these are given.
        """
        check_option("rule", rule, ("min", "1se"))
        mean = self.mean
        best = int(np.lexsort((complexity, mean))[0])
        if rule == "min":
            return best
        close = mean <= mean[best] + self.se[best]
        eligible = np.flatnonzero(close if among is None else close & among)
        return int(eligible[np.lexsort((mean[eligible], complexity[eligible]))[0]])

    def facts(self) -> list[Fact]:
        seed = [] if self.seed is None else [("Seed", str(self.seed))]
        return [("Folds", f"{len(self.labels)}, {self.scheme}"), *seed]

    def convergence_note(self, candidates: Sequence[str], full_converged: Flags) -> str | None:
        """One message for every fit that missed ``tol``, in the folds or on all the rows.

        ``candidates`` are names such as "lam=0.1".
        """
        missed = ~np.vstack([self.converged, full_converged])
        if not missed.any():
            return None
        folds = [self.labels[k] for k in np.flatnonzero(missed[:-1].any(axis=1))]
        noun = "fold" if len(folds) == 1 else "folds"
        places = [f"in {noun} {list_briefly(folds, 10)}"] if folds else []
        if missed[-1].any():
            places.append("on all the rows")
        at = list_briefly(candidates[int(j)] for j in np.flatnonzero(missed.any(axis=0)))
        return (
            f"{missed.sum():,} of {count_of(missed.size, 'fit')} did not converge: "
            f"{' and '.join(places)}, at {at}. Their best iterates were used. "
            "Raise max_iter or loosen tol."
        )


def cross_validate(
    score_fold: Callable[[Any, Fold], FoldScore],
    shared: Any,
    folds: Folds,
    *,
    n_jobs: int | None,
    progress: bool | None,
) -> tuple[Validation, list[Any]]:
    """Run ``score_fold(shared, fold)``, which must not warn. Also return each fold's ``extra``."""
    scores = run_tasks(
        _score, (score_fold, shared), folds.folds, n_jobs=n_jobs, progress=progress, label="Folds"
    )
    validation = Validation(
        labels=[fold.label for fold in folds],
        losses=np.array([score.losses for score in scores], dtype=float),
        converged=np.array([score.converged for score in scores], dtype=bool),
        weights=np.array([score.weight for score in scores], dtype=float),
        scheme=folds.scheme,
        seed=folds.seed,
    )
    if np.count_nonzero(validation.weights) < 2:
        raise ValueError("Fewer than two folds have held-out rows that can be scored.")
    if not np.isfinite(validation.mean).any():
        raise ValueError("No penalty on the grid has a finite held-out loss in every fold.")
    return validation, [score.extra for score in scores]


def _score(job: tuple[Callable[[Any, Fold], FoldScore], Any], fold: Fold) -> FoldScore:
    score_fold, shared = job
    try:
        return score_fold(shared, fold)
    except ValueError as error:
        raise ValueError(f"In fold {fold.label}: {error}") from error
