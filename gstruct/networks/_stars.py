"""``stars`` and its result."""

import dataclasses
import math
from typing import Any, Self

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats, Indices
from gstruct._support._checks import check_count, check_number
from gstruct._support._lazy_types import Axes, Summary
from gstruct._support._seeds import Seed, resolve_seed
from gstruct._support._warnings import warn
from gstruct.networks._cv_result import NetworkCV
from gstruct.networks._describe import candidate_table, rows_note
from gstruct.networks._path import GaussianPath
from gstruct.report.tables._notes import count_of
from gstruct.report.tables._tables import build_summary
from gstruct.report.tuning._resampling_plots import plot_instability
from gstruct.selection._resampled import Resampled
from gstruct.selection._resampling import Resampler, Scheme, resample, resampler_of


def stars(
    path: Any,
    *,
    max_instability: float = 0.05,
    n_resamples: int = 20,
    fraction: float | None = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> "Stars":
    """Choose a network's penalty by StARS: the least at which its edges are still stable.

    An edge that a share ``f`` of the subsamples has is ``2 f (1 - f)`` unstable, and a penalty's
    instability is the mean over all possible edges (Liu, Roeder and Wasserman, 2010).

    Parameters
    ----------
    path : path, grid or cross-validation
        Of `glasso`, `ggl`, `fgl` or `sson`.
    max_instability : float
        The most that is allowed at the chosen penalty and at every larger one.
    n_resamples : int
        The number of subsamples. They are drawn within each class.
    fraction : float, optional
        The share of the rows in each. By default ``10 / sqrt(n)`` and at most 0.8, where ``n`` is
        the classes' mean size.
    seed, n_jobs, progress
        As for `stability_selection`.

    Returns
    -------
    Stars

    Warns
    -----
    UserWarning
        If the choice is empty or at an end of the path, or some subsamples could not be fitted.

    Examples
    --------
    >>> import numpy as np
    >>> import gstruct as gs
    >>> rows = np.random.default_rng(0).standard_normal((300, 10))
    >>> rows[:, 1] += rows[:, 0]
    >>> fit = gs.stars(gs.glasso(rows, n_lam=6), n_resamples=5, seed=0).best()
    >>> fit.edges().loc[0, ["source", "target"]].tolist()
    ['x0', 'x1']
    """
    path = path.path if isinstance(path, NetworkCV) else path
    if not isinstance(path, GaussianPath):
        raise TypeError(
            "stars() chooses among a network's penalties, so it takes a path, such as "
            f"gs.glasso(data); got {type(path).__name__}."
        )
    limit = check_number("max_instability", max_instability, 0, 0.5, strict=True)
    n_resamples = check_count("n_resamples", n_resamples, minimum=2)
    resampler = resampler_of(path, "stars")
    n_classes = int(resampler.strata.max()) + 1
    if fraction is None:
        fraction = min(10 / math.sqrt(len(resampler.strata) / n_classes), 0.8)
    scheme = Scheme(resolve_seed(seed), check_number("fraction", fraction, 0, 1, strict=True))
    run, traces = resample(_list_edges, resampler, scheme, n_resamples, n_jobs, progress)
    totals = [_total_instability(edge_lists) for edge_lists in zip(*traces, strict=True)]
    instability = np.array(totals) / max(n_classes * resampler.n_candidates, 1)
    result = Stars(run, path, instability, limit, float(fraction))
    if note := result._end_note():
        warn(note)
    return result


def _list_edges(resampler: Resampler, counts: Indices) -> list[Indices]:
    return [each.get("class_edges", each["edges"]).numbers for each in resampler.trace(counts)]


def _total_instability(edge_lists: tuple[Indices, ...]) -> float:
    shares = np.unique(np.concatenate(edge_lists), return_counts=True)[1] / len(edge_lists)
    return float(2 * shares @ (1 - shares))


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Stars(Resampled, kind="selection.stars"):
    """The instability of a network's edges at each penalty, from `stars`.

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
    >>> list(gs.stars(gs.glasso(data), n_resamples=5, seed=0).table)
    ['lam', 'n_edges', 'instability', 'max_instability']
    """

    _path: GaussianPath[Any]
    _instability: Floats
    _limit: float
    _fraction: float

    def __repr__(self) -> str:
        options = self._path._problem.model.options
        return f"<StARS: {options.name_penalties(*self._path._points[self._choose()])}>"

    @property
    def table(self) -> pd.DataFrame:
        """A row for each fit on the path, with its ``n_edges`` and ``instability``.

        ``max_instability`` is the greatest at these penalties or any larger ones.
        """
        columns = [*self._path._problem.model.options.penalty_names, "n_edges"]
        table = self._path._table[columns]
        return table.assign(instability=self._instability, max_instability=self._ceiling())

    def best(self) -> Any:
        """The fit to all the rows at the smallest penalty that is stable enough.

        On a grid it is the allowed fit with the most edges.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
        >>> gs.stars(gs.glasso(data), n_resamples=5, seed=0).best().converged
        True
        """
        how = f"Chosen by StARS, for an instability of at most {self._limit:g} (seed {self.seed})."
        notes = (how, self._end_note(), self._run.failure_note())
        return self._path._fit(self._choose(), *filter(None, notes))

    def summary(self, max_rows: int | None = 15) -> "Summary":
        """The subsamples, about ``max_rows`` rows of `table`, and the choice.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
        >>> "StARS" in str(gs.stars(gs.glasso(data), n_resamples=5, seed=0).summary())
        True
        """
        run, table = self._run, self.table
        rows = candidate_table(table, {"StARS": self._choose()}, max_rows)
        right = [
            *run.facts(),
            ("Share of the rows", f"{self._fraction:.3g}"),
            ("Instability allowed", f"{self._limit:g}"),
        ]
        notes = [*run.findings, run.failure_note(), self._end_note(), rows_note(rows, len(table))]
        return build_summary(f"StARS: {run.title}", run.model_facts, right, [rows], notes)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the instability against the penalty, with the limit and the choice.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
        >>> ax = gs.stars(gs.glasso(data), n_resamples=5, seed=0).plot()
        """
        return plot_instability(self.table, self._path._varying(), self._choose(), self._limit, ax)

    def _without_data(self) -> Self:
        return dataclasses.replace(self, _path=self._path._without_data())

    def _ceiling(self) -> Floats:
        """Instability falls again as a graph fills up, which must not count as stable."""
        points = self._path._points
        return np.array([self._instability[(points >= at).all(axis=1)].max() for at in points])

    def _choose(self) -> int:
        allowed = np.flatnonzero(self._ceiling() <= self._limit)
        if len(self._path._varying()) > 1:
            n_edges = self._path._table["n_edges"].to_numpy()
            allowed = allowed[np.argsort(n_edges[allowed], kind="stable")]
        return int(allowed[-1]) if allowed.size else 0

    def _end_note(self) -> str | None:
        allowed = self._ceiling() <= self._limit
        if not allowed.all() and self._is_empty():
            return self._empty_note()
        if not allowed.any():
            return (
                f"No penalty has an instability of at most {self._limit:g}, so the largest was "
                "taken. Extend the path to larger values, or raise max_instability."
            )
        if allowed.all():
            return "Every penalty is stable enough. Extend the path to smaller values."
        return None

    def _is_empty(self) -> bool:
        """Whether the choice has no edge but the unpenalised ones."""
        model = self._path._problem.model
        weights = model.edge_weights
        n_free = 0 if weights is None else np.triu(weights == 0, 1).sum() * len(model.titles)
        return bool(self._path._table["n_edges"].iloc[self._choose()] <= n_free)

    def _empty_note(self) -> str:
        counts, ceiling = self._path._problem.margins.counts, self._ceiling()
        assert counts is not None
        rows = count_of(int(self._fraction * counts.min()), "row")
        if len(counts) > 1:
            rows += " in the smallest class"
        return (
            "StARS chose the empty graph, which does not show that there are no edges. Those that "
            f"enter differ between subsamples of {rows}: their instability is "
            f"{ceiling[ceiling > self._limit].min():.3g}, above {self._limit:g}. The rows may be "
            "too few, or the grid too coarse. Use more rows, or raise n_lam or max_instability."
        )
