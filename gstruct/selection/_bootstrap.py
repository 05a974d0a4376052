"""``bootstrap`` and its result."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from gstruct._support._arrays import Indices
from gstruct._support._checks import check_count, check_number, check_option
from gstruct._support._lazy_types import Axes, Summary
from gstruct._support._seeds import Seed, resolve_seed
from gstruct.report.tables._tables import build_summary
from gstruct.report.tuning._resampling_plots import plot_intervals
from gstruct.selection._cv_result import CrossValidation
from gstruct.selection._resampled import Tallied
from gstruct.selection._resampling import (
    Draws,
    Resampler,
    Scheme,
    Selection,
    resample,
    resampler_of,
)

BLOCK_ENTRIES = 2**22  # of dense draws at once
QUANTITIES = {
    "coefficients": "Coefficient",
    "groups": "Norm of the group's coefficients",
    "edges": "Partial correlation",
    "class_edges": "Partial correlation",
    "differences": "Change in partial correlation",
}


def bootstrap(
    result: Any,
    *,
    n_resamples: int = 200,
    level: float = 0.95,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> "Bootstrap":
    """Repeat a fit on rows drawn with replacement, to see how much its estimates vary.

    The penalty stays as it is. The intervals describe the shrunken estimates, and are not
    confidence intervals for the true values.

    Parameters
    ----------
    result : fit or cross-validation
        Of a regression or a network. A cross-validation stands for its ``best()``.
    n_resamples : int
        Each is drawn within the classes of a joint network or a binomial response.
    level : float
        The share of the estimates that lies between ``lower`` and ``upper``.
    seed, n_jobs, progress
        As for `stability_selection`.

    Returns
    -------
    Bootstrap

    Warns
    -----
    UserWarning
        If some resamples could not be fitted. They are counted and left out.

    Examples
    --------
    >>> import gstruct as gs
    >>> fit = gs.sgl("bwt ~ lwt + smoke + ui + ftv", gs.datasets.load_birthwt(), lam=50)
    >>> gs.bootstrap(fit, n_resamples=20, seed=0).table.index[-1]
    'ftv'
    """
    n_resamples = check_count("n_resamples", n_resamples, minimum=2)
    level = check_number("level", level, 0, 1, strict=True)
    if isinstance(result, CrossValidation):
        result = cast(Any, result).best()
    resampler = resampler_of(result, "bootstrap")
    if resampler.estimated is None:
        raise TypeError(
            "bootstrap() repeats one fit, and this is a path. Choose one with at() or select()."
        )
    scheme = Scheme(resolve_seed(seed), None)
    run, selections = resample(_fit_once, resampler, scheme, n_resamples, n_jobs, progress)
    draws = {kind: Draws.gather(resampler, selections, kind) for kind in resampler.estimated}
    main = next(kind for kind in ("coefficients", "class_edges", "edges") if kind in draws)
    return Bootstrap(run, draws, main, level)


def _fit_once(resampler: Resampler, counts: Indices) -> Selection:
    return next(resampler.trace(counts))


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(Tallied, kind="selection.bootstrap"):
    """A fit's estimates over resamples, from `bootstrap`.

    Each table has the ``estimate`` from all the rows; the resamples' ``mean``, ``sd`` and
    percentiles ``lower`` and ``upper``; and the ``frequency`` of selection, with its ``positive``
    and ``negative`` parts. What a resample leaves out counts as zero. Edges are measured by
    their partial correlation, and those that were never selected are left out.

    Examples
    --------
    >>> import gstruct as gs
    >>> fit = gs.sgl("bwt ~ lwt + C(race)", gs.datasets.load_birthwt(), lam=50)
    >>> list(gs.bootstrap(fit, n_resamples=10).tables)
    ['coefficients', 'groups']
    """

    _level: float

    def __repr__(self) -> str:
        return f"<Bootstrap: {self.n_resamples:,} resamples, {self.n_failed:,} failed>"

    @property
    def level(self) -> float:
        """The share of the estimates that lies between ``lower`` and ``upper``."""
        return self._level

    def draws(self, kind: str | None = None) -> pd.DataFrame:
        """The estimates themselves, with a row per resample, for one of the keys of `tables`.

        Examples
        --------
        >>> import gstruct as gs
        >>> fit = gs.sgl("bwt ~ lwt + smoke", gs.datasets.load_birthwt(), lam=50)
        >>> gs.bootstrap(fit, n_resamples=10).draws().shape
        (10, 2)
        """
        kind = self.kind if kind is None else check_option("kind", kind, list(self._draws))
        return pd.DataFrame(self._draws[kind].values.toarray(), columns=self._draws[kind].labels)

    def summary(self, max_rows: int | None = 15) -> "Summary":
        """The ``max_rows`` most often selected of each kind, with their intervals.

        Examples
        --------
        >>> import gstruct as gs
        >>> fit = gs.sgl("bwt ~ lwt + smoke", gs.datasets.load_birthwt(), lam=50)
        >>> "95%" in str(gs.bootstrap(fit, n_resamples=10).summary())
        True
        """
        kinds = [kind for kind in self._draws if kind != "edges" or kind == self.kind]
        columns = ["estimate", "lower", "upper", "frequency"]
        tables = [self._summary_table(kind, columns, max_rows) for kind in kinds]
        notes = [
            *self._run.findings,
            self._run.failure_note(),
            f"Estimates: {'; then '.join(QUANTITIES[kind].lower() for kind in kinds)}.",
            f"lower and upper hold {100 * self._level:g}% of the resamples' estimates. The penalty "
            "shrinks those, so this is no confidence interval for the true value.",
        ]
        run = self._run
        return build_summary(f"Bootstrap: {run.title}", run.model_facts, run.facts(), tables, notes)

    def plot(
        self, kind: str | None = None, *, max_rows: int | None = 30, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the most often selected estimates, with their intervals and frequencies.

        Parameters
        ----------
        kind : str, optional
            One of the keys of `tables`; by default `kind`.
        max_rows : int or None
            How many to draw.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Examples
        --------
        >>> import gstruct as gs
        >>> fit = gs.sgl("bwt ~ lwt + smoke", gs.datasets.load_birthwt(), lam=50)
        >>> ax = gs.bootstrap(fit, n_resamples=10).plot()
        """
        table = self._top(kind, max_rows)
        label = f"{QUANTITIES[kind or self.kind]}, and {100 * self._level:g}% of the resamples"
        return plot_intervals(table, label, ax)

    def _tabulate(self, kind: str) -> pd.DataFrame:
        draws, tail = self._draws[kind], (1 - self._level) / 2
        figures = np.zeros((4, len(draws.labels)))
        used = np.flatnonzero(np.diff(draws.values.indptr))
        width = max(BLOCK_ENTRIES // self.n_resamples, 1)
        for first in range(0, len(used), width):
            columns = used[first : first + width]
            block = draws.values[:, columns].toarray()
            figures[:2, columns] = block.mean(axis=0), block.std(axis=0, ddof=1)
            figures[2:, columns] = np.quantile(block, [tail, 1 - tail], axis=0)
        named = dict(zip(("mean", "sd", "lower", "upper"), figures, strict=True))
        spread = pd.DataFrame({"estimate": draws.estimates, **named}, index=draws.labels)
        return spread.assign(**{name: each.array for name, each in draws.frequencies().items()})
