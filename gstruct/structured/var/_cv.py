"""``cv_sson_var``, and its result."""

import numbers
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_count
from gstruct._support._keywords import fill_keywords
from gstruct._support._result import Result
from gstruct._support._warnings import ConvergenceWarning, warn
from gstruct.regression._lambdas import is_single
from gstruct.report.tables._tables import Table, build_summary
from gstruct.report.tuning._curve_plot import plot_cv_curve, split_curves
from gstruct.selection._folds import Fold, Folds, Rows, is_labelling, make_folds
from gstruct.selection._validation import FoldScore, Validation, cross_validate
from gstruct.structured.var._api import VARRequest, sson_var
from gstruct.structured.var._fit import VARFit
from gstruct.structured.var._model import VARModel, VARSolved, name_candidates
from gstruct.structured.var._path import VARPath
from gstruct.structured.var._series import Moments, Series
from gstruct.structured.var._summaries import TITLE, model_facts, model_notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


def cv_sson_var(
    formula: Any = None, data: Any = None, *, folds: Any = 5, **options: Any
) -> "VARCV":
    """Choose a vector autoregression's lambda and lags by predicting later rows from earlier ones.

    The loss is the mean squared error one step ahead, over the series, each at unit variance
    unless ``standardize=False``. Centring and scaling are learnt inside each fold.

    Parameters
    ----------
    formula, data
        As for `sson_var`.
    folds : int, scikit-learn splitter or (train, test) pairs
        A count cuts the later half of the rows into that many stretches, and predicts each from
        a fit to all the rows before it.
    **options
        Any other keyword of `sson_var`. Folds run side by side on ``n_jobs`` cores.

    Returns
    -------
    VARCV

    Examples
    --------
    >>> import gstruct as gs
    >>> series, _ = gs.datasets.make_var(6, seed=0)
    >>> gs.cv_sson_var(series, lags=2, n_lam=10).best().forecast(3).shape
    (3, 6)
    """
    request = VARRequest(**fill_keywords(sson_var, options, ["folds"]))
    if is_single(request.lam) and is_single(request.lags):
        raise ValueError("Cross-validation needs a choice: give lam several values, or none.")
    models, lams = request.prepare(formula, data)
    made = _make_folds(folds, models[0].training())
    validation, _ = cross_validate(
        _score_fold, (models, lams), made, n_jobs=request.n_jobs, progress=request.progress
    )
    result = VARCV([VARSolved.of(model, lams, request.progress) for model in models], validation)
    for note, category in zip(result._trouble(), (ConvergenceWarning, UserWarning), strict=True):
        if note:
            warn(note, category)
    return result


def _make_folds(folds: Any, series: Series) -> Folds:
    """Folds are of the rows that are predicted; their lagged values may come from any row."""
    n = len(series.targets)
    if is_labelling(folds):
        raise TypeError("folds must be a count, a splitter such as TimeSeriesSplit(5), or pairs.")
    if not isinstance(folds, numbers.Number):
        return make_folds(folds, Rows(series.n_given, series.positions[series.targets]))
    count = check_count("folds", folds, minimum=2)
    if count > n // 2:
        raise ValueError(f"folds={count} needs {2 * count} rows to predict, and there are {n}.")
    tests = enumerate(np.array_split(np.arange(n - n // 2, n), count), 1)
    return Folds([Fold(k, test, np.arange(test[0], n), n) for k, test in tests], "time-ordered")


def _score_fold(job: tuple[list[VARModel], Floats], fold: Fold) -> FoldScore:
    """The candidates are each model's lambdas in turn."""
    models, lams = job
    series = models[0].training()
    train, test = series.targets[fold.train], series.targets[fold.test]
    losses, converged = [], []
    for model in models:
        moments = Moments.of(
            series, train, model.lags, model.names, model.intercept, model.standardize
        )
        solved = VARSolved.of(replace(model, moments=moments), lams)
        past = series.past(test, model.lags)
        errors = (series.values[test] - solved.predict(k, past) for k in range(len(lams)))
        losses += [np.mean((each / model.moments.scale) ** 2) for each in errors]
        converged.append(solved.converged)
    return FoldScore(np.array(losses), np.concatenate(converged), len(test))


@dataclass(frozen=True, eq=False, repr=False)
class VARCV(Result, kind="selection.var"):
    """A cross-validated vector autoregression, from `cv_sson_var`.

    Examples
    --------
    >>> import gstruct as gs
    >>> cv = gs.cv_sson_var(gs.datasets.make_var(6, seed=0)[0], n_lam=10)
    >>> cv.lam_1se >= cv.lam_min
    True
    """

    _paths: list[VARSolved]
    _validation: Validation

    def __repr__(self) -> str:
        lams = f"lags={self.lags}, lam_min={self.lam_min:.4g}, lam_1se={self.lam_1se:.4g}"
        return f"<Structured VAR cross-validation: {lams}>"

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per ``lags`` and ``lam``: the ``mean`` held-out loss, its ``se`` and the size."""
        validation, path = self._validation, self.path
        columns = {
            "lags": np.repeat(path.lags, len(path.lams)),
            "lam": np.tile(path.lams, len(path.lags)),
            "mean": validation.mean,
            "se": validation.se,
            **pd.concat([each.sizes() for each in self._paths], ignore_index=True),
            "converged": path.converged & validation.converged.all(axis=0),
        }
        return pd.DataFrame(columns)

    @property
    def lags(self) -> int:
        """The number of lags with the least mean loss."""
        return self._locate("min")[0].model.lags

    @property
    def lam_min(self) -> float:
        """The lambda with the least mean loss."""
        return float(self.path.lams[self._locate("min")[1]])

    @property
    def lam_1se(self) -> float:
        """The largest lambda, at the best `lags`, within one standard error of the least loss."""
        return float(self.path.lams[self._locate("1se")[1]])

    @cached_property
    def path(self) -> VARPath:
        """The path on all the rows."""
        return VARPath(self._paths)

    def best(self, rule: str = "min") -> VARFit:
        """The fit on all the rows, at `lam_min` for "min" or at `lam_1se` for "1se".

        Examples
        --------
        >>> import gstruct as gs
        >>> cv = gs.cv_sson_var(gs.datasets.make_var(6, seed=0)[0], n_lam=10)
        >>> cv.best("1se").lam == cv.lam_1se
        True
        """
        chosen_by = f"{len(self._validation.labels)}-fold CV, {rule}"
        notes = tuple(note for note in self._trouble() if note)
        path, k = self._locate(rule)
        return VARFit(path.only(k), chosen_by, notes)

    def summary(self) -> "Summary":
        """The folds, and what each rule picks. ``best().summary()`` describes the fit.

        Examples
        --------
        >>> import gstruct as gs
        >>> cv = gs.cv_sson_var(gs.datasets.make_var(6, seed=0)[0], n_lam=10)
        >>> "time-ordered" in str(cv.summary())
        True
        """
        table = self.table
        shown = table[["lags", "lam", "mean", "se", "n_edges"]].astype(object)
        rows = [[rule, *shown.iloc[self._choose(rule)]] for rule in ("min", "1se")]
        choices = Table(["rule", "lags", "lambda", "mean", "se", "edges"], rows, "lrrrrr")
        converged = f"{table['converged'].sum():,} of {len(table):,}"
        right = [
            ("Loss", "mse, one step ahead"),
            *self._validation.facts(),
            ("Converged", converged),
        ]
        notes = [*self._trouble(), *model_notes(self._paths[-1].model)]
        title = f"{TITLE} Cross-Validation"
        return build_summary(title, model_facts(self._paths), right, [choices], notes)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the mean loss with bars of one standard error, and mark both lambdas.

        Examples
        --------
        >>> import gstruct as gs
        >>> ax = gs.cv_sson_var(gs.datasets.make_var(6, seed=0)[0], n_lam=10).plot()
        """
        curves = split_curves(self.table, "lags", "n_edges")
        return plot_cv_curve(
            curves.pop(self.lags),
            {"lam_min": self.lam_min, "lam_1se": self.lam_1se},
            loss="Mean squared error, one step ahead",
            size_label="Edges",
            others=list(curves.values()),
            ax=ax,
        )

    def _choose(self, rule: str) -> int:
        path_of, places = np.divmod(np.arange(len(self._validation.mean)), len(self.path.lams))
        complexity = places.astype(float)
        best = self._validation.choose("min", complexity)
        return self._validation.choose(rule, complexity, among=path_of == path_of[best])

    def _locate(self, rule: str) -> tuple[VARSolved, int]:
        number, k = divmod(self._choose(rule), len(self.path.lams))
        return self._paths[number], k

    def _trouble(self) -> tuple[str | None, str | None]:
        missed = self._validation.convergence_note(
            name_candidates(self._paths), self.path.converged
        )
        path, k = self._locate("min")
        return missed, path.grid_end_note(k)

    def _without_data(self) -> Self:
        return replace(self, _paths=[path.without_data() for path in self._paths])
