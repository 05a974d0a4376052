"""The results of a Gaussian network model along a path of penalties or over a grid."""

import dataclasses
import functools
from collections.abc import Hashable
from typing import ClassVar, Generic, Self, TypeVar

import numpy as np
import pandas as pd

from gstruct._support._arrays import Flags, Floats
from gstruct._support._checks import check_number, check_option
from gstruct._support._lazy_types import Axes, Summary
from gstruct._support._persistence import State
from gstruct.networks import _describe
from gstruct.networks._criteria import assess
from gstruct.networks._estimate import Estimate
from gstruct.networks._fit import JointNetworkFit, make_fit, warn_unless_converged
from gstruct.networks._model import GaussianProblem
from gstruct.networks._resampler import NetworkResampler
from gstruct.networks.covariance._evidence import note_lost_edge
from gstruct.report.tables._notes import grid_end_note
from gstruct.report.tables._tables import Fact, build_summary
from gstruct.report.tuning._score_plots import plot_score_curves, plot_surface
from gstruct.selection._criteria import EBIC_GAMMA
from gstruct.selection._path import Path
from gstruct.solvers.sparse_network._covariance import Covariance

Fit = TypeVar("Fit")
EDGE_COUNTS = {
    "n_edges": "all edges",
    "n_common": "in every class",
    "n_differential": "differing between successive classes",
}


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class GaussianPath(Path, Generic[Fit]):
    """What a path and a grid share. Solutions are held sparsely."""

    _problem: GaussianProblem
    _estimates: list[Estimate]
    _notes: tuple[str, ...] = ()
    _n_jobs: int | None = None
    _resampler_class: ClassVar[type[NetworkResampler]] = NetworkResampler

    @classmethod
    def _upgrade(cls, state: State, version: int) -> State:
        if version == 1:
            state["_problem"] = state.pop("_posed")
        return state

    @property
    def nodes(self) -> list[Hashable]:
        """The names of the variables."""
        return list(self._problem.model.nodes)

    @property
    def classes(self) -> list[Hashable] | None:
        """The labels of the classes, in order; None if there are none."""
        classes = self._problem.model.classes
        return None if classes is None else list(classes)

    @property
    def gaps(self) -> Floats:
        """The duality gap per class and node, for each row of ``table``."""
        return np.array([estimate.gap for estimate in self._estimates])

    @property
    def converged(self) -> Flags:
        """Whether the gap reached ``tol``, for each row of ``table``."""
        return np.array([estimate.converged for estimate in self._estimates])

    @property
    def table(self) -> pd.DataFrame:
        """A row for each fit: penalties, edges, ``df_model``, ``llf``, criteria and certificate.

        ``n_edges`` sums over the classes, and ``ebic`` has ``gamma=0.5``.
        """
        return self._table.copy()

    @property
    def history(self) -> pd.DataFrame:
        """The solver's work: each fit's penalties, beside the rows of its own ``history``."""
        names = self._problem.model.options.penalty_names
        return pd.DataFrame(
            dict(zip(names, point, strict=False)) | dataclasses.asdict(phase)
            for point, estimate in zip(self._points, self._estimates, strict=True)
            for phase in estimate.list_phases()
        )

    @functools.cached_property
    def _table(self) -> pd.DataFrame:
        return self._tabulate(EBIC_GAMMA)

    @functools.cached_property
    def _points(self) -> Floats:
        return np.array([(estimate.lam1, estimate.lam2) for estimate in self._estimates])

    def _tabulate(self, gamma: float) -> pd.DataFrame:
        options = self._problem.model.options
        return pd.DataFrame(
            {
                **dict(zip(options.penalty_names, self._points.T, strict=False)),
                **assess(self._estimates, self._problem.margins, options, gamma),
                "objective": [estimate.objective for estimate in self._estimates],
                "gap": self.gaps,
                "converged": self.converged,
            }
        )

    def select(self, criterion: str = "ebic", *, gamma: float = EBIC_GAMMA) -> Fit:
        """The fit with the least criterion. Warns if a better one may lie beyond the grid.

        Parameters
        ----------
        criterion : {"ebic", "bic", "aic"}
        gamma : float
            EBIC adds ``4 * gamma * log(p)`` to BIC for each edge parameter.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
        >>> path = gs.glasso(data)
        >>> path.select("bic").n_edges <= path.select("aic").n_edges
        True
        """
        return self._select(criterion, gamma)

    def _least(self, criterion: str, gamma: float, max_df: None) -> tuple[Fit, tuple[str, ...]]:
        table = self._table if gamma == EBIC_GAMMA else self._tabulate(gamma)
        best = self._find_least(table, criterion)
        beyond = self._grid_end_notes(best)
        if table["n_edges"][best] == 0 and (covariances := self._covariances()) is not None:
            beyond += note_lost_edge(self._problem.model, covariances, self._problem.margins.counts)
        rule = f"EBIC (gamma={gamma:g})" if criterion == "ebic" else criterion.upper()
        fit = self._fit(best, f"Chosen by {rule} among {len(table)} fits.", *beyond)
        return fit, (" ".join(beyond),) if beyond else ()

    def _covariances(self) -> list[Covariance] | None:
        """Unless the model can hold a relation otherwise than by an edge."""
        return self._problem.covariances if self._problem.model.edge_weights is None else None

    def _find_least(self, table: pd.DataFrame, criterion: str) -> int:
        if self._problem.margins.counts is None:
            raise ValueError(f"{criterion.upper()} needs the number of rows: give nobs with cov.")
        return int(np.argmin(table[criterion]))

    def _grid_end_notes(self, row: int) -> list[str]:
        options = self._problem.model.options
        source, target, entries = self._estimates[row].list_edges()
        if (weights := self._problem.model.edge_weights) is not None:
            entries = entries[:, weights[source, target] > 0]
        empty = not entries.any()
        spent = (empty, not np.diff(entries, axis=0).any() if options.fused else empty)
        # Once every edge is in, a smaller penalty gives the same graph.
        p = len(self._problem.model.nodes)
        full = np.count_nonzero(entries) == len(entries) * p * (p - 1) // 2
        notes = (
            grid_end_note(name, self._points[:, j], self._points[row, j], empty=spent[j], full=full)
            for j, name in enumerate(options.penalty_names)
        )
        return [note for note in notes if note]

    def _fit(self, row: int, *notes: str) -> Fit:
        return make_fit(self._problem.model, self._problem.margins, self._estimates[row], notes)

    def _solve_at(self, lam1: float, lam2: float) -> Fit:
        totals = np.maximum(self._points + np.array([lam1, lam2]), np.finfo(float).tiny)
        distances = np.sum(np.abs(self._points - (lam1, lam2)) / totals, axis=1)
        nearest = int(np.argmin(distances))
        if distances[nearest] == 0:
            return self._fit(nearest)
        start = self._estimates[nearest]
        solution = self._problem.solve(lam1, lam2, start=start, n_jobs=self._n_jobs)
        estimate = self._problem.condense(solution)
        warn_unless_converged(self._problem.model, [estimate])
        return make_fit(self._problem.model, self._problem.margins, estimate)

    def _varying(self) -> list[str]:
        """The names of the penalties that take several values, or else the first."""
        names = self._problem.model.options.penalty_names
        return [name for name in names if self._table[name].nunique() > 1] or [names[0]]

    def _facts(self) -> list[Fact]:
        ranges = [
            (name, " to ".join(f"{lam:.4g}" for lam in dict.fromkeys([max(lams), min(lams)])))
            for name, lams in zip(
                self._problem.model.options.penalty_names, self._points.T, strict=False
            )
        ]
        return [("Fits", len(self._estimates)), *ranges]

    def summary(self, max_rows: int | None = 15) -> "Summary":
        """The model, a spread of rows from ``table``, and each criterion's choice.

        Parameters
        ----------
        max_rows : int or None
            About how many rows to show; None shows them all.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
        >>> "EBIC" in str(gs.glasso(data).summary())
        True
        """
        model = self._problem.model
        criteria = () if self._problem.margins.counts is None else self._criteria
        chosen = {name.upper(): self._find_least(self._table, name) for name in criteria}
        columns = [*model.options.penalty_names, "n_edges", "df_model", *criteria]
        rows = _describe.candidate_table(self._table[columns], chosen, max_rows)
        right = [
            *self._facts(),
            ("Converged", f"{self.converged.sum()} of {len(self.converged)}"),
            ("Largest duality gap", f"{self.gaps.max():.1e}"),
        ]
        notes = [
            _describe.missed_tolerance(model.options, self._estimates),
            *self._notes,
            *_describe.model_notes(model),
            _describe.classes_note(model),
            f"EBIC has gamma={EBIC_GAMMA}." if criteria else None,
            _describe.rows_note(rows, len(self._table)),
        ]
        left = _describe.model_facts(model, self._problem.margins)
        title = f"{model.title} path"
        return build_summary(title, left, right, [rows], notes)

    def plot(self, kind: str | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Criteria or the number of edges: curves along a path, and a surface over a grid.

        Parameters
        ----------
        kind : {"ebic", "bic", "aic", "edges"}, optional
            By default all three criteria along a path, and EBIC over a grid.
        ax : matplotlib Axes, optional

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
        >>> gs.glasso(data).plot("edges").get_ylabel()
        'Edges'
        """
        if kind is not None:
            check_option("kind", kind, (*self._criteria, "edges"))
        elif self._problem.margins.counts is None:
            kind = "edges"
        table, varying = self._table, self._varying()
        if kind == "edges":
            if len(varying) == 2:
                return plot_surface(table, "n_edges", {}, label="Edges", ax=ax)
            scores = {text: table[name] for name, text in EDGE_COUNTS.items() if name in table}
            label, sizes = "Edges", None
        else:
            criterion = kind or "ebic"
            label = criterion.upper()
            marks = {f"least {label}": self._find_least(table, criterion)}
            if len(varying) == 2:
                return plot_surface(table, criterion, marks, label=label, ax=ax)
            scores = {name.upper(): table[name] for name in ([kind] if kind else self._criteria)}
            label, sizes = label if kind else "Criterion", table["n_edges"].to_numpy()
        lams = table[varying[0]].to_numpy()
        return plot_score_curves(
            lams, scores, label=label, lam_label=varying[0], sizes=sizes, ax=ax
        )

    def _resampler(self, function: str) -> NetworkResampler:
        points = [(lam1, lam2) for lam1, lam2 in self._points.tolist()]
        return self._resampler_class(function, self._problem.model, points)

    def _without_data(self) -> Self:
        return dataclasses.replace(self, _problem=self._problem.without_rows())

    def __len__(self) -> int:
        return len(self._estimates)

    def __repr__(self) -> str:
        ranges = ", ".join(f"{name} {span}" for name, span in self._facts()[1:])
        return f"<{type(self).__name__} of {len(self)} fits: {ranges}>"


class NetworkPath(GaussianPath[Fit], kind="network.path"):
    """Graphical lasso fits for decreasing values of ``lam``.

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
    >>> len(gs.glasso(data, n_lam=8).table)
    8
    """

    @property
    def lams(self) -> Floats:
        """The penalty in each row of ``table``."""
        return self._points[:, 0].copy()

    def at(self, lam: float) -> Fit:
        """The fit at any penalty: solved exactly, from the nearest on the path.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
        >>> gs.glasso(data).at(0.123).lam
        0.123
        """
        return self._solve_at(check_number("lam", lam), 0.0)


class NetworkGrid(GaussianPath[JointNetworkFit], kind="network.grid"):
    """Joint fits for pairs of penalties. Both decrease down ``table``, ``lam1`` fastest.

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, seed=0)
    >>> len(gs.ggl("~ . | group", data, n_lam=(4, 2)).table)
    8
    """

    @property
    def lam1s(self) -> Floats:
        """The distinct values of ``lam1``, in decreasing order."""
        return np.unique(self._points[:, 0])[::-1]

    @property
    def lam2s(self) -> Floats:
        """The distinct values of ``lam2``, in decreasing order."""
        return np.unique(self._points[:, 1])[::-1]

    def at(self, lam1: float | None = None, lam2: float | None = None) -> JointNetworkFit:
        """The fit at any penalties: solved exactly, from the nearest on the grid.

        A penalty that has one value throughout the grid may be left out.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, seed=0)
        >>> gs.fgl("~ . | group", data, lam1=[0.2, 0.1], lam2=0.05).at(0.15).lam2
        0.05
        """
        point = []
        for name, value, values in (("lam1", lam1, self.lam1s), ("lam2", lam2, self.lam2s)):
            if value is None and len(values) > 1:
                raise TypeError(f"at() needs {name}, which takes several values on this grid.")
            point.append(check_number(name, values[0] if value is None else value))
        return self._solve_at(*point)
