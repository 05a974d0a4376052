"""``cv_sson_var``, and its result."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, Self, Unpack

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_count
from gstruct._support._keywords import Lams, with_keywords
from gstruct._support._lazy_types import Axes, Summary
from gstruct.regression._lambdas import is_single
from gstruct.report.tables._tables import Table, build_summary
from gstruct.report.tuning._curve_plot import plot_cv_curve, split_curves
from gstruct.selection._cv_result import RULES, PathsValidation
from gstruct.selection._folds import Fold, Folds, Rows, is_labelling, make_folds
from gstruct.selection._validation import FoldScore, Validation, cross_validate
from gstruct.structured.var._api import VARKeywords, prepare
from gstruct.structured.var._fit import VARFit
from gstruct.structured.var._model import VARModel, VARSolved
from gstruct.structured.var._path import VARPath
from gstruct.structured.var._series import Moments, Series
from gstruct.structured.var._summaries import TITLE, model_facts, model_notes


class VARCVKeywords(VARKeywords, total=False):
    lam: float | Lams
    lags: Annotated[int | Sequence[int], 1]
    folds: Annotated[Any, 5]


@with_keywords()
def cv_sson_var(formula: Any = None, data: Any = None, **options: Unpack[VARCVKeywords]) -> "VARCV":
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
    if is_single(options["lam"]) and is_single(options["lags"]):
        raise ValueError("Cross-validation needs a choice: give lam several values, or none.")
    models, lams = prepare(formula, data, options["lam"], options["lags"], options)
    folds, progress = _make_folds(options["folds"], models[0].training()), options["progress"]
    validation, _ = cross_validate(
        _score_fold, (models, lams), folds, n_jobs=options["n_jobs"], progress=progress
    )
    paths = [VARSolved.of(model, lams, progress) for model in models]
    return VARCV(paths, validation)._warn_of_trouble()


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
class VARCV(PathsValidation, kind="selection.var"):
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
        validation = self._validation
        columns = {
            "lags": self._setting_column("lags"),
            "lam": self._lams,
            "mean": validation.mean,
            "se": validation.se,
            **pd.concat([each.sizes() for each in self._paths], ignore_index=True),
            "converged": self._converged(),
        }
        return pd.DataFrame(columns)

    @property
    def lags(self) -> int:
        """The number of lags with the least mean loss."""
        return self._locate("min")[0].model.lags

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
        notes = tuple(filter(None, [self._convergence_note(), *self._cautions()]))
        path, k = self._locate(rule)
        return VARFit(path.only(k), self._name_rule(rule), notes)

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
        rows = [[rule, *shown.iloc[self._choose(rule)]] for rule in RULES]
        choices = Table(["rule", "lags", "lambda", "mean", "se", "edges"], rows, "lrrrrr")
        converged = f"{table['converged'].sum():,} of {len(table):,}"
        right = [
            ("Loss", "mse, one step ahead"),
            *self._validation.facts(),
            ("Converged", converged),
        ]
        notes = [self._convergence_note(), *self._cautions(), *model_notes(self._paths[-1].model)]
        title = f"{TITLE} Cross-Validation"
        return build_summary(title, model_facts(self._paths), right, [choices], notes)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the mean loss with bars of one standard error, and mark both lambdas.

        Examples
        --------
        >>> import gstruct as gs
        >>> ax = gs.cv_sson_var(gs.datasets.make_var(6, seed=0)[0], n_lam=10).plot()
        """
        curves = split_curves(self.table, ["lags"], "n_edges")
        return plot_cv_curve(
            curves.pop((self.lags,)),
            {"lam_min": self.lam_min, "lam_1se": self.lam_1se},
            loss="Mean squared error, one step ahead",
            size_label="Edges",
            others=list(curves.values()),
            ax=ax,
        )

    def _settings_of(self, path: VARSolved) -> dict[str, float]:
        return {"lags": path.model.lags}

    def _without_data(self) -> Self:
        return replace(self, _paths=[path.without_data() for path in self._paths])
