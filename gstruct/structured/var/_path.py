"""A vector autoregression along a sequence of lambdas."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from gstruct._support._arrays import Flags, Floats
from gstruct._support._checks import check_count, check_number, check_option
from gstruct._support._lazy_types import Axes, Summary
from gstruct._support._warnings import ConvergenceWarning, warn
from gstruct.report.tables._notes import count_of, list_briefly
from gstruct.report.tuning._score_plots import plot_score_curves
from gstruct.selection._criteria import EBIC_GAMMA, label_criterion
from gstruct.selection._path import Path
from gstruct.structured.var._fit import VARFit
from gstruct.structured.var._model import VARSolved, convergence_note, refuse_resampling
from gstruct.structured.var._summaries import summarize_path


def warn_if_missed(paths: list[VARSolved]) -> list[VARSolved]:
    if note := convergence_note(paths):
        warn(note, ConvergenceWarning)
    return paths


@dataclass(frozen=True, eq=False, repr=False)
class VARPath(Path, kind="var.path"):
    """A structured vector autoregression at each of a decreasing sequence of lambdas.

    Examples
    --------
    >>> import gstruct as gs
    >>> series, _ = gs.datasets.make_var(6, seed=0)
    >>> len(gs.sson_var(series, lags=2, n_lam=10).table)
    10
    """

    _paths: list[VARSolved]  # one for each number of lags, from the fewest, on the same lambdas
    _resampler = refuse_resampling

    def __repr__(self) -> str:
        lams, missed = self.lams, np.count_nonzero(~self.converged)
        grid = f"{count_of(len(lams), 'lambda')} from {lams[0]:.4g} to {lams[-1]:.4g}"
        trouble = f", {missed} NOT converged" if missed else ""
        return f"<Structured VAR path: lags {list_briefly(self.lags)}; {grid}{trouble}>"

    @property
    def lams(self) -> Floats:
        """The lambdas, in decreasing order."""
        return self._paths[0].lams.copy()

    @property
    def lags(self) -> list[int]:
        """The numbers of lags that were fitted, each at every lambda."""
        return [path.model.lags for path in self._paths]

    @property
    def gaps(self) -> Floats:
        """The duality gap over the objective, for each row of `table`."""
        return np.concatenate([path.gaps for path in self._paths])

    @property
    def converged(self) -> Flags:
        """Whether each gap reached ``tol``."""
        return np.concatenate([path.converged for path in self._paths])

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per ``lags`` and ``lam``: the model's size, every criterion and the certificate."""
        return pd.concat(map(_tabulate, self._paths), ignore_index=True)

    def at(self, lam: float, lags: int | None = None) -> VARFit:
        """The fit at any lambda: solved exactly, starting from the nearest on the path.

        ``lags`` is needed if the path has several.

        Examples
        --------
        >>> import gstruct as gs
        >>> series, _ = gs.datasets.make_var(6, seed=0)
        >>> gs.sson_var(series, n_lam=5).at(0.1).lam
        0.1
        """
        lam, solved = check_number("lam", lam), self._with_lags(lags)
        nearest = int(np.argmin(np.abs(solved.lams - lam)))
        if solved.lams[nearest] == lam:
            return VARFit(solved.only(nearest))
        found = VARSolved.of(solved.model, np.array([lam]), start=solved.latent(nearest))
        return VARFit(warn_if_missed([found])[0])

    def select(self, criterion: str = "bic", *, gamma: float = EBIC_GAMMA) -> VARFit:
        """The fit with the least value of an information criterion, over lambdas and lags.

        If an equation has nearly as many coefficients as there are rows, only the fits with at
        most half a degree of freedom per row and equation are compared.

        Parameters
        ----------
        criterion : {"aic", "bic", "ebic"}
        gamma : float
            "ebic" adds to "bic" ``2 gamma log(number of coefficients)`` per degree of freedom.

        Examples
        --------
        >>> import gstruct as gs
        >>> series, _ = gs.datasets.make_var(6, seed=0)
        >>> gs.sson_var(series, lags=[1, 2, 3], n_lam=10).select("bic").lags
        1
        """
        return self._select(criterion, gamma)

    def summary(self, max_rows: int | None = 15) -> "Summary":
        """The model, and its size and fit at up to ``max_rows`` evenly spaced lambdas.

        Examples
        --------
        >>> import gstruct as gs
        >>> series, _ = gs.datasets.make_var(6, seed=0)
        >>> "5 of 5" in str(gs.sson_var(series, n_lam=5).summary())
        True
        """
        return summarize_path(self._paths, max_rows)

    def plot(self, lags: int | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the criteria against lambda, with the number of edges on top.

        ``lags`` is needed if the path has several.

        Examples
        --------
        >>> import gstruct as gs
        >>> series, _ = gs.datasets.make_var(6, seed=0)
        >>> ax = gs.sson_var(series, n_lam=10).plot()
        """
        solved = self._with_lags(lags)
        table = _tabulate(solved)
        scores = {name.upper(): table[name].to_numpy() for name in VARPath._criteria}
        label, sizes = f"Criterion, with lags={solved.model.lags}", table["n_edges"].to_numpy()
        return plot_score_curves(
            self.lams, scores, label=label, lam_label="lambda", sizes=sizes, ax=ax
        )

    def _with_lags(self, lags: int | None) -> VARSolved:
        if lags is None and len(self._paths) > 1:
            raise ValueError(f"Say which lags= you mean: this path has {list_briefly(self.lags)}.")
        if lags is None:
            return self._paths[0]
        check_option("lags", check_count("lags", lags), self.lags)
        return self._paths[self.lags.index(lags)]

    def _least(self, name: str, gamma: float, max_df: Any) -> tuple[Any, tuple[str, ...]]:
        picks = [(path, *self._choose(path, name, gamma)) for path in self._paths]
        solved, _, best, at_limit = min(picks, key=lambda pick: pick[1])
        note = solved.grid_end_note(best)
        if at_limit:
            note = (
                f"{name.upper()} keeps falling as the fit nears interpolation, so the limit on "
                "degrees of freedom decided. Cross-validate, or use a stricter criterion."
            )
        notes = (note,) if note else ()
        return VARFit(solved.only(best), label_criterion(name, gamma), notes), notes

    def _choose(self, path: VARSolved, criterion: str, gamma: float) -> tuple[float, int, bool]:
        evidence, (size, width) = path.evidence(), path.model.moments.rows.shape
        equation = replace(evidence, intercept=path.model.intercept, n_columns=width)
        scores = evidence.score(criterion, gamma)
        best, at_limit = evidence.choose(scores, size * equation.interpolation_limit())
        return scores[best], best, at_limit

    def _without_data(self) -> Self:
        return replace(self, _paths=[path.without_data() for path in self._paths])


def _tabulate(solved: VARSolved) -> pd.DataFrame:
    evidence = solved.evidence()
    columns = {
        "lags": solved.model.lags,
        "lam": solved.lams,
        **solved.sizes(),
        "df_model": evidence.df_model,
        "llf": evidence.llf,
        **{name: evidence.score(name) for name in VARPath._criteria},
        "objective": solved.objectives,
        "gap": solved.gaps,
        "converged": solved.converged,
        "n_iter": solved.n_iter,
    }
    return pd.DataFrame(columns)
