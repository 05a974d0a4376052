"""Refit any model to many resamples of its rows.

A model takes part through a ``Resampler``, which reports each fit as the things that it selects:
coefficients, groups, edges and so on. These are its *kinds*.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gstruct._support._arrays import Flags, Floats, Indices
from gstruct._support._parallel import run_tasks
from gstruct._support._persistence import Persistent
from gstruct._support._warnings import warn
from gstruct.report.tables._notes import count_of, list_briefly
from gstruct.report.tables._tables import Fact


class Selected(NamedTuple):
    """The members of one kind that a fit has, by number, and their non-zero estimates."""

    numbers: Indices
    values: Floats


Selection: TypeAlias = dict[str, Selected]  # by kind


class Resampler:
    """A model at one penalty or along a path of them, with its rows."""

    title: str
    facts: list[Fact]
    findings: tuple[str, ...]  # of the checks on the data
    strata: Indices  # each row's class, or -1 if it is never drawn
    main_kind: str  # the one whose members the penalty treats alike
    n_candidates: int  # of that kind, that the penalty may keep or drop
    n_steps: int  # on the path
    estimated: Selection | None  # by the fit to all the rows; None for a path
    is_grid = False  # whether it varies two penalties, and so is not one path
    has_blocks = False  # whether candidates can enter together, so that they are not alike
    selects_everything = False  # as a regression with a dense part or a pure ridge does

    def trace(self, counts: Indices, factors: Floats | None = None) -> Iterator[Selection]:
        """Fit each row ``counts`` times, from the largest penalty down, as far as is asked.

        With ``factors``, the penalties are those multiples of the path's largest.
        Raises ``ValueError`` on reaching a fit that has no certified solution.
        """
        raise NotImplementedError

    def is_free(self, kind: str, numbers: Indices) -> Flags:
        """Which of these members are in every fit, because no penalty acts on them."""
        raise NotImplementedError

    def list_members(self, kind: str, seen: Indices) -> tuple[Indices, pd.Index]:
        """The sorted numbers that a table lists, among them those ``seen``, and their labels."""
        raise NotImplementedError


def resampler_of(result: Any, function: str) -> Resampler:
    """A fit or a path supplies its own. ``function`` is the caller's name, for errors."""
    if not hasattr(result, "_resampler"):
        raise TypeError(
            f"{function}() takes the result of sgl, sqrt_sgl, glasso, ggl, fgl, sson or sson_glm, "
            f"or of their cross-validation, as in {function}(gs.sgl(formula, data, lam=0.1)); got "
            f"{type(result).__name__}."
        )
    return result._resampler(function)


def check_converged(converged: bool) -> None:
    if not converged:
        raise ValueError("The fit did not converge. Raise max_iter or loosen tol.")


@dataclass(frozen=True)
class Scheme:
    """Resample ``k`` depends on the seed and on ``k`` alone, whoever draws it."""

    seed: int
    share: float | None  # of each class, drawn without replacement; None for the bootstrap
    paired: bool = False  # each odd resample takes rows that the one before it left

    def draw(self, strata: Indices, k: int) -> Indices:
        stream, second = divmod(k, 2) if self.paired else (k, 0)
        rng = np.random.default_rng([self.seed, stream])
        drawn = []
        for stratum in np.unique(strata[strata >= 0]):
            rows = np.flatnonzero(strata == stratum)
            if self.share is None:
                drawn.append(rng.choice(rows, len(rows)))
            else:
                size = int(self.share * len(rows))
                drawn.append(rng.permutation(rows)[second * size :][:size])
        return np.bincount(np.concatenate(drawn), minlength=len(strata))


@dataclass(frozen=True, eq=False)
class Run(Persistent, kind="selection.run"):
    """How the resamples were drawn, and which of them failed."""

    title: str
    model_facts: list[Fact]
    n_resamples: int
    seed: int
    stratified: bool
    failures: dict[str, int]  # by reason, the commonest first
    findings: tuple[str, ...] = ()

    @property
    def n_failed(self) -> int:
        return sum(self.failures.values())

    def facts(self) -> list[Fact]:
        return [
            ("Resamples", self.n_resamples),
            ("Failed", self.n_failed),
            ("Within classes", self.stratified),
            ("Seed", str(self.seed)),
        ]

    def failure_note(self) -> str | None:
        if not self.failures:
            return None
        reasons = list_briefly((f"{n:,} with: {why!r}" for why, n in self.failures.items()), 2)
        return (
            f"{self.n_failed:,} of {count_of(self.n_resamples, 'resample')} failed and "
            f"{'is' if self.n_failed == 1 else 'are'} left out ({reasons})."
        )


def resample(
    study: Callable[[Resampler, Indices], Any],
    resampler: Resampler,
    scheme: Scheme,
    n_resamples: int,
    n_jobs: int | None,
    progress: bool | None,
) -> tuple[Run, list[Any]]:
    """``study(resampler, counts)`` for each resample that does not fail. Warns if any does."""
    job = study, resampler, scheme
    outcomes = run_tasks(
        _attempt, job, range(n_resamples), n_jobs=n_jobs, progress=progress, label="Resamples"
    )
    reasons = Counter(outcome for outcome in outcomes if isinstance(outcome, str))
    stratified = bool(resampler.strata.max() > 0)
    failures = dict(reasons.most_common())
    run = Run(
        resampler.title,
        resampler.facts,
        n_resamples,
        scheme.seed,
        stratified,
        failures,
        resampler.findings,
    )
    if note := run.failure_note():
        if n_resamples - run.n_failed < 2:
            raise ValueError(f"Too few resamples could be fitted. {note}")
        warn(note)
    return run, [outcome for outcome in outcomes if not isinstance(outcome, str)]


def _attempt(job: tuple[Callable[[Resampler, Indices], Any], Resampler, Scheme], k: int) -> Any:
    """The study's answer, or the reason why there is none."""
    study, resampler, scheme = job
    try:
        return study(resampler, scheme.draw(resampler.strata, k))
    except ValueError as error:
        return str(error)


@dataclass(frozen=True, eq=False)
class Draws(Persistent, kind="selection.draws"):
    """The estimates of one kind, with a column for each of ``labels``."""

    labels: pd.Index
    values: sp.csc_array  # a row per resample
    estimates: Floats | None  # from all the rows, if there is one fit

    @classmethod
    def gather(
        cls, resampler: Resampler, selections: list[Selection], kind: str, *, free: bool = True
    ) -> "Draws":
        """``free`` tells whether to list the unpenalised members too."""
        whole = [] if resampler.estimated is None else [resampler.estimated]
        parts = [selection[kind] for selection in [*selections, *whole]]
        seen, values = map(np.concatenate, zip(*parts, strict=True))
        numbers, labels = resampler.list_members(kind, np.unique(seen))
        starts = np.cumsum([0, *(len(part.numbers) for part in parts)])
        shape = len(parts), len(numbers)
        stack = sp.csr_array((values, numbers.searchsorted(seen), starts), shape=shape)
        if not free:
            penalised = np.flatnonzero(~resampler.is_free(kind, numbers))
            labels, stack = labels[penalised], stack[:, penalised]
        estimates = stack[[-1]].toarray()[0] if whole else None
        return cls(labels, sp.csc_array(stack[: len(selections)]), estimates)

    def frequencies(self) -> pd.DataFrame:
        count = self.values.shape[0]
        positive, negative = ((sign * self.values > 0).sum(axis=0) for sign in (1, -1))
        tallies = {"frequency": positive + negative, "positive": positive, "negative": negative}
        return pd.DataFrame(tallies, index=self.labels) / count
