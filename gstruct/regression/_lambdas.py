"""Which lambdas to solve at."""

import numbers
from typing import Any

import numpy as np

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_number
from gstruct._support._seeds import own_generator
from gstruct.regression._keywords import Options
from gstruct.regression._model import Model
from gstruct.regression._solved import Solved

NOISE_DRAWS = 1000  # enough that the seed hardly moves the quantile
NOISE_ENTRIES = 2**22  # held at once


def is_single(lam: Any) -> bool:
    return isinstance(lam, numbers.Number) or getattr(lam, "ndim", None) == 0


def check_lams(lam: Any) -> Floats | None:
    """The distinct values in decreasing order, or ``None`` if the default grid is wanted."""
    if lam is None:
        return None
    if isinstance(lam, str):
        message = f"lam must be a number, a sequence of numbers or None; got {lam!r}."
        if lam == "auto":
            message += " Only sqrt_sgl has lam='auto'; cv_sgl chooses lam from the data."
        raise ValueError(message)
    values = [np.asarray(lam).item()] if is_single(lam) or not np.iterable(lam) else list(lam)
    if not values:
        raise ValueError("lam is empty: give at least one value, or None for the default grid.")
    return np.unique([check_number("lam", value) for value in values])[::-1].copy()


def solve_model(model: Model, lams: Floats | None, options: Options) -> Solved:
    """At these lambdas or along the default grid, after adapting the penalty if that is asked."""
    if options["adaptive"]:
        model = model.adapted()
    if lams is None:
        lams = _default_grid(model, options)
    return Solved.of(model, lams, options["progress"] if len(lams) > 1 else False)


def _default_grid(model: Model, options: Options) -> Floats:
    # Adaptive weights leave few columns in play, and spread their entry over a wider range.
    n_columns = np.isfinite(model.penalty.l1_weights).sum() if model.adaptive else len(model.names)
    with model.for_grid().learner(for_path=True) as learner:
        return learner.grid(
            options["n_lam"], n_columns / model.family.width, options["lam_min_ratio"]
        )


def pivotal_lam(model: Model, quantile: float, seed: int) -> float:
    """The lambda at which pure noise gives an empty square-root fit, with chance ``quantile``.

    The square-root loss's ``lam_max`` does not depend on the noise level, so none is needed.
    """
    weights, n = model.data.row_weights, len(model.data.y)
    spread = np.ones(n) if weights is None else np.where(weights > 0, weights, 1.0) ** -0.5
    rng = own_generator(seed)
    step = max(NOISE_ENTRIES // n, 1)
    counts = np.diff([*range(0, NOISE_DRAWS, step), NOISE_DRAWS])
    noises = ((rng.standard_normal((count, n)) * spread).T for count in counts)
    with model.learner() as learner:
        draws = [learner.solver.noise_lam_max(noise) for noise in noises]
    levels = np.concatenate(draws)
    if model.data.frequencies is not None:
        levels *= np.sqrt(_share_between_rows(model, model.data.frequencies, rng))
    return float(np.quantile(levels, quantile))


def _share_between_rows(model: Model, frequencies: Floats, rng: np.random.Generator) -> Floats:
    """Draws of the share of the cases' squared noise that shows in the means of their rows."""
    if (frequencies % 1).any():
        raise ValueError("lam='auto' simulates each case, so freq_weights must be whole numbers.")
    weights = model.data.weights
    n_rows = np.count_nonzero(frequencies if weights is None else frequencies * weights)
    if model.nobs == n_rows:
        return np.ones(NOISE_DRAWS)
    n_free = model.intercept + model.penalty.effective_weights().free.sum()
    return rng.beta(max(n_rows - n_free, 1) / 2, (model.nobs - n_rows) / 2, NOISE_DRAWS)
