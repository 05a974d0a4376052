"""The result of cross-validating a regression."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_option
from gstruct._support._lazy_types import Axes, Summary
from gstruct._support._pointers import pointing
from gstruct.regression._diagnoses import interpolation_note, separation_note
from gstruct.regression._fit import RegressionFit
from gstruct.regression._path import RegressionPath
from gstruct.regression._responses import label_rows
from gstruct.regression._solved import Solved
from gstruct.regression._summaries import model_facts, model_notes, model_title
from gstruct.regression.families._scores import Score
from gstruct.report.tables._notes import count_of
from gstruct.report.tables._tables import Table, build_summary
from gstruct.report.tuning._curve_plot import plot_cv_curve, split_curves
from gstruct.selection._cv_result import RULES, PathsValidation
from gstruct.selection._validation import Validation


@dataclass(frozen=True, eq=False, repr=False)
class RegressionCV(PathsValidation, kind="selection.regression"):
    """A cross-validated regression, from `cv_sgl` or `cv_sqrt_sgl`.

    Examples
    --------
    >>> import gstruct as gs
    >>> births = gs.datasets.load_birthwt()
    >>> cv = gs.cv_sgl("bwt ~ . - low", births, alpha=[0.2, 0.8], n_lam=20, seed=0)
    >>> len(cv.table)
    40
    >>> ax = cv.plot()
    """

    _paths: list[Solved]  # one per alpha and ridge; the candidates are their lambdas in turn
    _validation: Validation
    _loss: str
    _held_out: dict[str, Floats] = field(default_factory=dict)  # linear predictors, by rule
    _path_class: ClassVar[type[RegressionPath]] = RegressionPath

    def __repr__(self) -> str:
        return (
            f"<{model_title(self.path._solved.model)} cross-validation: "
            f"lam_min={self.lam_min:.4g}, lam_1se={self.lam_1se:.4g}, "
            f"{self._name_path(self.path._solved)}>"
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row per alpha and lambda: the ``mean`` held-out loss, its ``se`` and the model's size.

        ``converged`` holds if the fits in every fold and on all the rows did. With a ridge there
        is a column for that too, and a row for each of its values.
        """
        return self._build_table()

    @property
    def loss(self) -> str:
        """The name of the held-out loss."""
        return self._loss

    @property
    def alpha(self) -> float:
        """The alpha with the best mean loss."""
        return self.path.alpha

    @property
    def ridge(self) -> float:
        """The ridge with the best mean loss."""
        return self.path.ridge

    @cached_property
    def path(self) -> RegressionPath:
        """The path on all the rows, at the best alpha and ridge."""
        marks = {"lam_min": self.lam_min, "lam_1se": self.lam_1se}
        return self._path_class(self._locate("min")[0], marks)

    @property
    def history(self) -> pd.DataFrame:
        """The solver's work on ``path``."""
        return self.path.history

    def best(self, rule: str = "min") -> RegressionFit:
        """The fit on all the rows, at `lam_min` for "min" or at `lam_1se` for "1se".

        Examples
        --------
        >>> import gstruct as gs
        >>> cv = gs.cv_sgl("bwt ~ . - low", gs.datasets.load_birthwt(), seed=0)
        >>> cv.best("1se").lam == cv.lam_1se
        True
        """
        path, k = self._locate(rule)
        row = self._build_table().iloc[self._choose(rule)]
        validation = self._validation
        seed = "" if validation.seed is None else f", seed {validation.seed}"
        score = (
            f"{self._score.label} on held-out rows: {row['mean']:.6g}, with standard error "
            f"{row['se']:.3g} ({len(validation.labels)} folds, {validation.scheme}{seed})."
        )
        notes = [self._convergence_note(), self._grid_end_note(), score]
        chosen_by = self._name_rule(rule)
        return self._path_class._fit_class(path.only(k), chosen_by, tuple(filter(None, notes)))

    @pointing(lam="Use rule='min' or rule='1se', or path.at(lam).predict(new).")
    def predict(
        self,
        new: Any = None,
        kind: str = "response",
        *,
        rule: str = "min",
        offset: Any = None,
        exposure: Any = None,
        unseen: str = "raise",
    ) -> Any:
        """Predict with ``best(rule)``.

        Examples
        --------
        >>> import gstruct as gs
        >>> births = gs.datasets.load_birthwt()
        >>> gs.cv_sgl("bwt ~ . - low", births, seed=0).predict(births.tail(2)).index.tolist()
        [187, 188]
        """
        return self.best(rule).predict(new, kind, offset=offset, exposure=exposure, unseen=unseen)

    def out_of_fold(self, rule: str = "min", kind: str = "response") -> Any:
        """Each row's prediction by the fold that held it out, at the lambda that ``rule`` picks.

        A row that no fold held out is NaN. For one held out several times, the linear
        predictors are averaged.

        Examples
        --------
        >>> import gstruct as gs
        >>> cv = gs.cv_sgl("bwt ~ . - low", gs.datasets.load_birthwt(), seed=0)
        >>> cv.out_of_fold().shape
        (189,)
        """
        path = self._paths[0]
        path.check_kind(kind)
        path.model.data.check_present()
        eta = self._held_out[check_option("rule", rule, list(self._held_out))]
        return label_rows(path.from_link(eta, kind), path.model.data.index, path.model.responses)

    def summary(self) -> "Summary":
        """The folds, the loss and what each rule picks. ``best().summary()`` has the coefficients.

        Examples
        --------
        >>> import gstruct as gs
        >>> cv = gs.cv_sgl("bwt ~ . - low", gs.datasets.load_birthwt(), seed=0)
        >>> "1se" in str(cv.summary())
        True
        """
        table, loss = self._build_table(), self._score
        path, k = self._locate("min")
        picks = [(rule, self._choose(rule)) for rule in RULES]
        settings = list(self._settings_of(path))
        if len(self._paths) > 1:
            by_path = (loss.sign * table["mean"]).groupby(self._path_numbers).idxmin()
            varied = [name for name in settings if table[name].nunique() > 1]
            picks += [(f"min for this {' and '.join(varied)}", row) for row in by_path]
        shown = table[[*settings, "lam", "mean", "se", "n_groups", "n_nonzero"]].astype(object)
        for name in settings:
            shown[name] = [f"{value:g}" for value in table[name]]
        header = ["rule", *settings, "lambda", "mean", "se", "groups", "non-zero"]
        rows = [[rule, *shown.iloc[row]] for rule, row in picks]
        choices = Table(header, rows, "l" + "r" * shown.shape[1])
        right = [
            ("Loss", self._loss),
            *self._validation.facts(),
            ("Candidates", len(table)),
            ("Converged", f"{table['converged'].sum():,} of {len(table):,}"),
        ]
        unscored = int(np.count_nonzero(self._validation.weights == 0))
        notes = [
            self._convergence_note(),
            *self._cautions(),
            interpolation_note(path.only(k)),
            f"{count_of(unscored, 'fold')} held out nothing that could be scored."
            if unscored
            else None,
            *model_notes(path.model),
            "min has the best mean loss; 1se is the largest lambda within one se of it.",
        ]
        title = f"{model_title(path.model)} Cross-Validation"
        return build_summary(title, model_facts(path.model), right, [choices], notes)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the mean loss with bars of one standard error, and mark both lambdas.

        Examples
        --------
        >>> import gstruct as gs
        >>> ax = gs.cv_sgl("bwt ~ . - low", gs.datasets.load_birthwt(), seed=0).plot()
        """
        best = self._settings_of(self.path._solved)
        curves = split_curves(self._build_table(), list(best), "n_groups")
        return plot_cv_curve(
            curves.pop(tuple(best.values())),
            self.path._marks,
            loss=self._score.label,
            size_label="Groups in the model",
            others=list(curves.values()),
            ax=ax,
        )

    def _without_data(self) -> Self:
        best = self._locate("min")[0]
        paths = [path.without_data(reported=path is best) for path in self._paths]
        return replace(self, _paths=paths, _held_out={})

    @property
    def _score(self) -> Score:
        return self._paths[0].model.family.scores[self._loss]

    @property
    def _sign(self) -> int:
        return self._score.sign

    @property
    def _has_ridge(self) -> bool:
        return any(path.model.penalty.ridge > 0 for path in self._paths)

    def _settings_of(self, path: Solved) -> dict[str, float]:
        penalty = path.model.penalty
        return {"alpha": penalty.alpha, **({"ridge": penalty.ridge} if self._has_ridge else {})}

    def _cautions(self) -> list[str]:
        return list(filter(None, [separation_note(self._locate("min")[0]), self._grid_end_note()]))

    def _build_table(self) -> pd.DataFrame:
        columns = {
            "lam": self._lams,
            "mean": self._sign * self._validation.mean,
            "se": self._validation.se,
            **{name: self._setting_column(name) for name in self._settings_of(self._paths[0])},
            "n_groups": np.concatenate([path.n_groups() for path in self._paths]),
            "n_nonzero": np.concatenate([path.n_nonzero() for path in self._paths]),
            "converged": self._converged(),
        }
        return pd.DataFrame(columns)
