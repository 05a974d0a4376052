"""The result of cross-validating a Gaussian network."""

import dataclasses
from typing import Any, Generic, Self, cast

import numpy as np
import pandas as pd

from gstruct._support._arrays import Flags
from gstruct._support._lazy_types import Axes, Summary
from gstruct.networks import _describe
from gstruct.networks._path import Fit, NetworkGrid, NetworkPath
from gstruct.report.tables._notes import list_briefly
from gstruct.report.tables._tables import build_summary
from gstruct.report.tuning._curve_plot import Curve, plot_cv_curve
from gstruct.report.tuning._score_plots import plot_surface
from gstruct.selection._cv_result import RULES, CrossValidation
from gstruct.selection._validation import Validation


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class NetworkCV(CrossValidation, Generic[Fit], kind="selection.network_cv"):
    """Held-out losses along a path or over a grid.

    Attributes
    ----------
    path : NetworkPath or NetworkGrid
        The fits to all the rows.

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
    >>> len(gs.cv_glasso(data, n_lam=8, folds=3, seed=0).table)
    8
    """

    path: NetworkPath[Fit] | NetworkGrid
    _validation: Validation
    _notes: tuple[str, ...] = ()

    @property
    def table(self) -> pd.DataFrame:
        """A row for each fit: its penalties, the ``mean`` held-out loss and its ``se``.

        The loss is the negative log-likelihood per row. ``n_edges`` and ``df_model`` are those of
        the fit to all the rows, and ``converged`` covers that and every fold.
        """
        fits, validation = self.path._table, self._validation
        return fits[list(self.path._problem.model.options.penalty_names)].assign(
            mean=validation.mean,
            se=validation.se,
            n_edges=fits["n_edges"],
            df_model=fits["df_model"],
            converged=self._converged(),
        )

    @property
    def lam_min(self) -> Any:
        """The penalty with the least mean loss: a number, or the pair ``(lam1, lam2)``."""
        return self._penalties("min")

    @property
    def lam_1se(self) -> Any:
        """The penalty of the simplest fit within one standard error of the least mean loss.

        Along a path that is the largest penalty, and over a grid the least ``df_model``.
        """
        return self._penalties("1se")

    @property
    def _loss(self) -> str:
        return f"Held-out negative {self.path._problem.model.likelihood} per row"

    def _penalties(self, rule: str) -> Any:
        lam1, lam2 = self.path._points[self._choose(rule)].tolist()
        return lam1 if isinstance(self.path, NetworkPath) else (lam1, lam2)

    def _choose(self, rule: str) -> int:
        # Penalties fall down the table, so the row number ranks a path and breaks a grid's ties.
        complexity = np.arange(len(self.path)) / len(self.path)
        if len(self.path._varying()) == 2:
            complexity += self.path._table["df_model"].to_numpy()
        return self._validation.choose(rule, complexity)

    def best(self, rule: str = "min") -> Fit:
        """The fit to all the rows at ``lam_min`` or ``lam_1se``.

        Parameters
        ----------
        rule : {"min", "1se"}
            "min" predicts best, but keeps many weak false edges; "1se" is sparser.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
        >>> cv = gs.cv_glasso(data, n_lam=8, folds=3, seed=0)
        >>> cv.best("1se").lam == cv.lam_1se
        True
        """
        row = self._choose(rule)
        how = f"Chosen by {len(self._validation.labels)}-fold cross-validation (rule {rule!r})."
        return cast(Fit, self.path._fit(row, how, *self.path._grid_end_notes(self._choose("min"))))

    def score(self, data: Any, *, by: Any = None, rule: str = "min") -> float:
        """The mean log-likelihood of new rows under ``best(rule)``.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
        >>> cv = gs.cv_glasso(data[:400], n_lam=8, folds=3, seed=0)
        >>> cv.score(data[400:]) == cv.best().score(data[400:])
        True
        """
        fit: Any = self.best(rule)
        return fit.score(data, by=by)

    def _name_candidates(self) -> list[str]:
        return [self.path._problem.model.options.name_penalties(*at) for at in self.path._points]

    def _converged_on_all_rows(self) -> Flags:
        return self.path.converged

    def _cautions(self) -> list[str]:
        notes = [*self._notes]
        if (unscored := np.flatnonzero(~np.isfinite(self._validation.mean))).size:
            names = self._name_candidates()
            at = list_briefly(names[j] for j in unscored)
            notes.append(f"Some folds have no solution at {at}, which cannot be chosen.")
        beyond = self.path._grid_end_notes(self._choose("min"))
        return [*notes, " ".join(beyond)] if beyond else notes

    def summary(self, max_rows: int | None = 10) -> "Summary":
        """The model, the folds, a spread of rows from ``table``, and each rule's choice.

        Parameters
        ----------
        max_rows : int or None
            About how many rows to show; None shows them all.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
        >>> "1se" in str(gs.cv_glasso(data, n_lam=8, folds=3, seed=0).summary())
        True
        """
        problem, table = self.path._problem, self.table
        chosen = {rule: self._choose(rule) for rule in RULES}
        rows = _describe.candidate_table(table.drop(columns="converged"), chosen, max_rows)
        right = [
            *self._validation.facts(),
            *self.path._facts(),
            ("Converged", table["converged"].all()),
        ]
        notes = [
            self._convergence_note(),
            *self.path._notes,
            *self._cautions(),
            *_describe.model_notes(problem.model),
            _describe.classes_note(problem.model),
            f"The mean is the {self._loss.lower()}.",
            _describe.rows_note(rows, len(table)),
        ]
        title = f"Cross-validated {problem.model.title[0].lower()}{problem.model.title[1:]}"
        left = _describe.model_facts(problem.model, problem.margins)
        return build_summary(title, left, right, [rows], notes)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """The held-out loss: a curve with error bars along a path, and a surface over a grid.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
        >>> gs.cv_glasso(data, n_lam=8, folds=3, seed=0).plot().get_xlabel()
        'lam'
        """
        table, varying = self.table, self.path._varying()
        rows = {f"lam_{rule}": self._choose(rule) for rule in RULES}
        if len(varying) == 2:
            return plot_surface(table, "mean", rows, label=self._loss, ax=ax)
        curve = Curve(*(table[name].to_numpy() for name in (varying[0], "mean", "se", "n_edges")))
        marks = {name: curve.lams[row] for name, row in rows.items()}
        return plot_cv_curve(
            curve, marks, loss=self._loss, size_label="Edges", lam_label=varying[0], ax=ax
        )

    def _without_data(self) -> Self:
        return dataclasses.replace(self, path=self.path._without_data())

    def __repr__(self) -> str:
        names = self._name_candidates()
        chosen = "; ".join(f"{rule}: {names[self._choose(rule)]}" for rule in RULES)
        return f"<NetworkCV of {len(self.path)} fits; {chosen}>"
