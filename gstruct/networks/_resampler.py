"""What resampling needs of a Gaussian network."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._arrays import Flags, Floats, Indices
from gstruct.formula._labels import index_of
from gstruct.networks._cv_folds import FoldJob
from gstruct.networks._estimate import Estimate
from gstruct.networks._grid import Point, walk
from gstruct.networks._model import NetworkModel
from gstruct.selection._resampling import Resampler, Selected, Selection, check_converged


class NetworkResampler(Resampler):
    """An edge is numbered ``source * p + target``, and in class ``k`` that plus ``k * p * p``."""

    main_kind = "edges"

    def __init__(
        self, function: str, model: NetworkModel, points: Sequence[Point], estimate: Any = None
    ) -> None:
        if model.rows is None:
            raise ValueError(
                "Resampling needs the rows, and this result has none: it was fitted to cov= or to "
                "Dask input, or remove_data() has dropped them."
            )
        sample = self._sample = model.rows.sample()
        model = self._model = replace(model, rows=None)
        self._job = FoldJob(model, list(points), model.measure(sample).variances.copy())
        # Unfused values always differ, so only an edge's absence can be a stable difference.
        self._compare_presence = function == "stability_selection" and not model.options.fused
        self.is_grid = all(len(set(lams)) > 1 for lams in zip(*points, strict=True))
        self.title, self.n_steps = model.title, len(points)
        self.strata = sample.codes
        p, weights = len(model.nodes), model.edge_weights
        self.n_candidates = p * (p - 1) // 2
        if weights is not None:
            self.n_candidates -= int(np.triu((weights == 0) | np.isinf(weights), 1).sum())
        self.findings = model.findings
        self.facts = [
            ("No. Observations", len(sample.codes)),
            ("Nodes", p),
            *([] if model.classes is None else [("Classes", len(model.classes))]),
            *(
                (name, f"{lams[0]:.4g}" if len(set(lams)) == 1 else "along the path")
                for name, lams in zip(
                    model.options.penalty_names, np.transpose(points).tolist(), strict=False
                )
            ),
        ]
        self.estimated = None if estimate is None else self._select(estimate)

    def trace(self, counts: Indices, factors: Floats | None = None) -> Iterator[Selection]:
        rows = np.repeat(np.arange(len(counts)), counts)
        problem, _ = self._job.build_problem(self._model.measure(self._sample, rows))
        for outcome in walk(problem, self._list_points(factors)):
            if not isinstance(outcome, Estimate):
                raise outcome
            check_converged(outcome.converged)
            yield self._select(outcome)

    def is_free(self, kind: str, numbers: Indices) -> Flags:
        weights = self._model.edge_weights
        if weights is None:
            return np.zeros(len(numbers), dtype=bool)
        return np.asarray(weights.flat[numbers % weights.size] == 0)

    def list_members(self, kind: str, seen: Indices) -> tuple[Indices, pd.Index]:
        nodes, classes = index_of(self._model.nodes), index_of(self._model.classes or [])
        k, pair = np.divmod(seen, len(nodes) ** 2)
        levels = {"source": nodes[pair // len(nodes)], "target": nodes[pair % len(nodes)]}
        if kind == "class_edges":
            levels = {"class": classes[k], **levels}
        elif kind == "differences":
            levels = {"before": classes[k], "after": classes[k + 1], **levels}
        return seen, pd.MultiIndex.from_arrays(list(levels.values()), names=list(levels))

    def _list_points(self, factors: Floats | None) -> list[Point]:
        points = self._job.points
        if factors is None:
            return points
        lam1, lam2 = points[0]
        # More fusion need not remove edges, so a fused path always rises in lam1.
        if lam2 != points[-1][1] and not self._model.options.fused:
            return [(lam1, lam2 * factor) for factor in factors.tolist()]
        return [(lam1 * factor, lam2) for factor in factors.tolist()]

    def _select(self, estimate: Estimate) -> Selection:
        source, target, entries = estimate.list_edges()
        partial = estimate.partial_correlations(source, target, entries)
        p = len(self._model.nodes)

        def by_class(values: Floats) -> Selected:
            k, edge = np.nonzero(values)
            return Selected((k * p + source[edge]) * p + target[edge], values[k, edge])

        strongest = np.take_along_axis(partial, np.abs(partial).argmax(axis=0)[None], axis=0)
        selection = {"edges": by_class(strongest)}
        if len(entries) > 1:
            compared = entries != 0 if self._compare_presence else entries
            differences = np.diff(partial, axis=0) * (compared[1:] != compared[:-1])
            selection.update(class_edges=by_class(partial), differences=by_class(differences))
        return selection
