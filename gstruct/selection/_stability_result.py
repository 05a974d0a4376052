"""The result of stability selection."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from gstruct._support._lazy_types import Axes, Summary
from gstruct.report.tables._tables import Fact, build_summary
from gstruct.report.tuning._resampling_plots import plot_frequencies
from gstruct.selection._resampled import Tallied


@dataclass(frozen=True, eq=False, repr=False)
class StabilitySelection(Tallied, kind="selection.stability"):
    """How often each thing was selected, from `stability_selection`.

    Each table has the ``frequency`` of selection, its ``positive`` and ``negative`` parts by the
    estimate's sign, and whether that is ``stable``. Unpenalised terms and edges are left out, as
    are edges that were never selected.

    Examples
    --------
    >>> import gstruct as gs
    >>> path = gs.sgl("bwt ~ . - low", gs.datasets.load_birthwt(), n_lam=30)
    >>> stable = gs.stability_selection(path, max_false=3, n_resamples=10, seed=0)
    >>> stable.bound <= 3
    True
    """

    _threshold: float
    _n_candidates: int
    _mean_selected: float
    _limit: int | None
    _notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return (
            f"<Stability selection: {len(self.selected):,} stable {self.kind}, of which at most "
            f"{self.bound:.3g} are expected to be false>"
        )

    @property
    def threshold(self) -> float:
        """The least frequency of a stable selection."""
        return self._threshold

    @property
    def selected(self) -> list[Any]:
        """The labels of the stable rows of `table`, the most often selected first."""
        table = self.table
        return list(table.index[table["stable"]])

    @property
    def bound(self) -> float:
        """The most false selections to expect in `selected`. It covers no other table."""
        return self._mean_selected**2 / ((2 * self._threshold - 1) * self._n_candidates)

    def summary(self, max_rows: int | None = 15) -> "Summary":
        """The bound, and the ``max_rows`` most often selected of each kind.

        Examples
        --------
        >>> import gstruct as gs
        >>> fit = gs.sgl("bwt ~ . - low", gs.datasets.load_birthwt(), lam=150)
        >>> "Expected false" in str(gs.stability_selection(fit, n_resamples=10).summary())
        True
        """
        right: list[Fact] = [
            (f"Stable {self.kind}", len(self.selected)),
            ("Expected false, at most", f"{self.bound:.3g}"),
            ("Threshold", f"{self._threshold:g}"),
            ("Candidates", self._n_candidates),
            ("Selected per half", f"{self._mean_selected:.1f}"),
            *([] if self._limit is None else [("Allowed per half", self._limit)]),
        ]
        kinds = dict.fromkeys([self.kind, *self._draws])
        tables = [self._summary_table(kind, ["frequency", "stable"], max_rows) for kind in kinds]
        which = ", the first table" if len(kinds) > 1 else ""
        notes = [
            *self._run.findings,
            self._run.failure_note(),
            *self._notes,
            f"The bound is for the {self.kind}{which}. It takes "
            "the rows to be independent, and all the false candidates to be equally likely to be "
            "selected; one that is correlated with a true one is likelier.",
        ]
        if 0 < len(self.selected) <= self.bound:
            notes.append(
                "The bound is no less than the number selected, so it vouches for none of them."
            )
        left = [*self._run.model_facts, *self._run.facts()]
        return build_summary(f"Stability Selection: {self._run.title}", left, right, tables, notes)

    def plot(
        self, kind: str | None = None, *, max_rows: int | None = 30, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the highest frequencies as bars, split by sign, against the threshold.

        Parameters
        ----------
        kind : str, optional
            One of the keys of `tables`; by default `kind`.
        max_rows : int or None
            How many bars to draw.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Examples
        --------
        >>> import gstruct as gs
        >>> fit = gs.sgl("bwt ~ . - low", gs.datasets.load_birthwt(), lam=150)
        >>> ax = gs.stability_selection(fit, n_resamples=10).plot("coefficients")
        """
        return plot_frequencies(self._top(kind, max_rows), self._threshold, ax)

    def _tabulate(self, kind: str) -> pd.DataFrame:
        table = self._draws[kind].frequencies()
        return table.assign(stable=table["frequency"] >= self._threshold)
