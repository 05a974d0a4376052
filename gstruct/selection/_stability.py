"""``stability_selection``."""

import functools
import math
from typing import Any, NamedTuple, cast

import numpy as np

from gstruct._support._arrays import Indices
from gstruct._support._checks import check_count, check_number
from gstruct._support._seeds import Seed, resolve_seed
from gstruct._support._warnings import warn
from gstruct.report.tables._notes import count_of, list_briefly
from gstruct.selection._cv_result import CrossValidation
from gstruct.selection._resampling import (
    Draws,
    Resampler,
    Scheme,
    Selected,
    Selection,
    resample,
    resampler_of,
)
from gstruct.selection._stability_result import StabilitySelection

BLOCKS_NOTE = (
    "A block that enters carries its idle entries along, so for a model with blocks the bound is "
    "only a guide, and false selections can exceed it."
)
# A half that overshoots at the path's start tries penalties up to twice as large, and so on.
STEPS_TO_HALF = 0.5 ** (np.arange(12) / 12)  # finer would come nearer the limit, with more fits
MOST_DOUBLINGS = 20  # past a millionfold, the penalty is not what keeps them in


class _Half(NamedTuple):
    selection: Selection
    extended: bool = False  # it needed a penalty above the path's
    overshot: bool = False  # none was large enough


def stability_selection(
    result: Any,
    *,
    max_false: float | None = None,
    threshold: float = 0.75,
    n_resamples: int = 100,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> StabilitySelection:
    """Keep what a model selects in most random halves of its rows.

    If a half selects ``q`` of ``p`` candidates on average, the expected number of false
    selections is at most ``q**2 / ((2 * threshold - 1) * p)`` (Meinshausen and Bühlmann, 2010).

    Parameters
    ----------
    result : path, fit or cross-validation
        Of a regression or a network. On a path, or a cross-validation's path, each half goes
        down the penalties as far as ``max_false`` allows, starting above the path if it must. A
        fit is repeated at its own penalty. Unpenalised terms and edges are not candidates.
    max_false : float, optional
        The bound to hold a path to; 1 by default.
    threshold : float
        The least frequency of a stable selection: above 0.5, and at most 1.
    n_resamples : int
        The number of halves. They come in complementary pairs, drawn within each class.
    seed : int or numpy.random.Generator, optional
        By default one is drawn, and the summary shows it.
    n_jobs : int, optional
        How many cores to use; all by default. The result does not depend on it.
    progress : bool, optional
        By default a bar shows on a terminal or in a notebook, once work has run a while.

    Returns
    -------
    StabilitySelection

    Warns
    -----
    UserWarning
        If some halves could not be fitted. They are counted and left out.

    See Also
    --------
    bootstrap : How much a fit's estimates vary.
    stars : Choose a network's penalty by its stability.

    Examples
    --------
    >>> import numpy as np
    >>> import gstruct as gs
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((100, 60))
    >>> path = gs.sgl(X, X[:, 3] - X[:, 7] + rng.standard_normal(100))
    >>> gs.stability_selection(path, n_resamples=20, seed=0).selected
    ['x3', 'x7']
    """
    threshold = check_number("threshold", threshold, 0.5, 1)
    if threshold == 0.5:
        raise ValueError("threshold must be above 0.5, or no bound on false selections holds.")
    n_resamples = check_count("n_resamples", n_resamples, minimum=2)
    if isinstance(result, CrossValidation):
        result = cast(Any, result).path
    resampler = resampler_of(result, "stability_selection")
    if resampler.is_grid:
        raise ValueError(
            "Stability selection follows one path, and this grid varies both penalties. Fit with "
            "one value of lam2, such as cv.best().lam2."
        )
    if resampler.selects_everything:
        raise ValueError(
            "A dense part, or ridge=1, makes every coefficient non-zero, so there is nothing to "
            "select. Fit with dense=False or a lower ridge, or use bootstrap()."
        )
    limit = _limit_selections(resampler, max_false, threshold)
    study = functools.partial(_select_within, limit)
    scheme = Scheme(resolve_seed(seed), 0.5, paired=True)
    run, halves = resample(study, resampler, scheme, n_resamples, n_jobs, progress)
    selections = [half.selection for half in halves]
    notes = (*_note_start(halves), *_note_free(resampler, selections[0]))
    return StabilitySelection(
        run,
        {kind: Draws.gather(resampler, selections, kind, free=False) for kind in selections[0]},
        resampler.main_kind,
        threshold,
        resampler.n_candidates,
        float(np.mean([_count_candidates(resampler, selection) for selection in selections])),
        limit,
        (*notes, BLOCKS_NOTE) if resampler.has_blocks else notes,
    )


def _limit_selections(
    resampler: Resampler, max_false: float | None, threshold: float
) -> int | None:
    """The most candidates that a half may select; None for a fit, which has no choice."""
    if resampler.n_candidates == 0:
        raise ValueError("Nothing in this model is penalised, so there is nothing to select.")
    if resampler.estimated is not None:
        if max_false is not None:
            raise ValueError(
                "max_false chooses how far to follow a path, and this is a fit at one penalty. "
                "Give a path, or leave max_false out and read the result's bound."
            )
        return None
    wanted = 1.0 if max_false is None else check_number("max_false", max_false, strict=True)
    room = (2 * threshold - 1) * resampler.n_candidates
    limit = math.floor(math.sqrt(wanted * room * (1 + 1e-12)))
    if limit == 0:
        raise ValueError(
            f"With {count_of(resampler.n_candidates, 'candidate')} and threshold={threshold:g}, "
            f"the least bound that lets anything be selected is {1 / room:.3g}. Raise max_false "
            "or threshold."
        )
    return limit


def _select_within(limit: int | None, resampler: Resampler, counts: Indices) -> _Half:
    """The last fit before the path passes the limit, on a path that starts high enough."""
    for doublings in range(MOST_DOUBLINGS + 1):
        factors = 2.0**doublings * STEPS_TO_HALF if doublings else None
        last = None
        for selection in resampler.trace(counts, factors):
            if limit is not None and _count_candidates(resampler, selection) > limit:
                break
            last = selection
        if last is not None:
            return _Half(last, extended=doublings > 0)
    nothing = Selected(np.zeros(0, np.intp), np.zeros(0))
    return _Half(dict.fromkeys(selection, nothing), overshot=True)


def _count_candidates(resampler: Resampler, selection: Selection) -> int:
    kind = resampler.main_kind
    return int(np.count_nonzero(~resampler.is_free(kind, selection[kind].numbers)))


def _note_start(halves: list[_Half]) -> list[str]:
    notes = []
    if n_extended := sum(half.extended for half in halves):
        notes.append(
            f"In {n_extended:,} of {len(halves):,} halves the path's largest penalty selected too "
            "much, so larger ones were used."
        )
    if n_overshot := sum(half.overshot for half in halves):
        notes.append(
            f"In {n_overshot:,} of {len(halves):,} halves even much larger penalties than the "
            "path's select too much, as they do when constraints keep coefficients from zero. "
            "These count as selecting nothing, so true effects may be missed: raise max_false."
        )
        warn(notes[-1])
    return notes


def _note_free(resampler: Resampler, selection: Selection) -> list[str]:
    kind = resampler.main_kind
    numbers, labels = resampler.list_members(kind, np.sort(selection[kind].numbers))
    free = labels[resampler.is_free(kind, numbers)]
    if free.empty:
        return []
    return [f"Unpenalised, so in every fit and in no table: {list_briefly(map(repr, free))}."]
