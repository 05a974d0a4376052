"""What the cross-validations of all the models share."""

from typing import Any, Self

import numpy as np
import pandas as pd

from gstruct._support._arrays import Flags, Floats, Indices
from gstruct._support._result import Result
from gstruct._support._warnings import ConvergenceWarning, warn
from gstruct.selection._validation import Validation

RULES = ("min", "1se")
# At the end of a grid this deep, a gain of this many standard errors is not worth another run.
DEEP, NEGLIGIBLE = 1e-3, 0.1


class CrossValidation(Result):
    """The candidates are the rows of a subclass's ``table``. It also has ``best(rule)``."""

    _validation: Validation

    @property
    def fold_losses(self) -> pd.DataFrame:
        """The mean loss in each fold (a column), for each row of `table`."""
        folds = pd.Index(self._validation.labels, name="fold")
        return pd.DataFrame(self._sign * self._validation.losses.T, columns=folds)

    @property
    def seed(self) -> int | None:
        """The seed that reproduces the folds, if they were random."""
        return self._validation.seed

    @property
    def _sign(self) -> int:
        """-1 for a score such as the AUC, which is held as a loss."""
        return 1

    def _name_candidates(self) -> list[str]:
        raise NotImplementedError

    def _converged_on_all_rows(self) -> Flags:
        raise NotImplementedError

    def _cautions(self) -> list[str]:
        """What the user must be told, apart from convergence."""
        raise NotImplementedError

    def _converged(self) -> Flags:
        return self._converged_on_all_rows() & self._validation.converged.all(axis=0)

    def _convergence_note(self) -> str | None:
        names = self._name_candidates()
        return self._validation.convergence_note(names, self._converged_on_all_rows())

    def _warn_of_trouble(self) -> Self:
        if missed := self._convergence_note():
            warn(missed, ConvergenceWarning)
        for note in self._cautions():
            warn(note)
        return self


class PathsValidation(CrossValidation):
    """Of a path for each of some settings. The candidates are their lambdas in turn."""

    _paths: list[Any]  # each has lams, converged, only(k) and grid_end_note(k)

    @property
    def lam_min(self) -> float:
        """The lambda with the best mean loss."""
        return float(self._lams[self._choose("min")])

    @property
    def lam_1se(self) -> float:
        """The largest lambda on the path of `lam_min` within one standard error of its loss."""
        return float(self._lams[self._choose("1se")])

    def _settings_of(self, path: Any) -> dict[str, float]:
        """What tells this path from the others, by name."""
        raise NotImplementedError

    def _name_path(self, path: Any) -> str:
        return ", ".join(f"{name}={value:g}" for name, value in self._settings_of(path).items())

    @property
    def _lams(self) -> Floats:
        return np.concatenate([path.lams for path in self._paths])

    @property
    def _path_numbers(self) -> Indices:
        return np.repeat(np.arange(len(self._paths)), [len(path.lams) for path in self._paths])

    def _setting_column(self, name: str) -> np.ndarray:
        return np.array([self._settings_of(path)[name] for path in self._paths])[self._path_numbers]

    def _choose(self, rule: str) -> int:
        numbers, complexity = self._path_numbers, -self._lams
        best = self._validation.choose("min", complexity)
        return self._validation.choose(rule, complexity, among=numbers == numbers[best])

    def _locate(self, rule: str) -> tuple[Any, int]:
        """The path that a rule's choice lies on, and its place there."""
        k = self._choose(rule)
        for path in self._paths:
            if k < len(path.lams):
                break
            k -= len(path.lams)
        return path, k

    def _name_rule(self, rule: str) -> str:
        return f"{len(self._validation.labels)}-fold CV, {rule}"

    def _name_candidates(self) -> list[str]:
        if len(self._paths) == 1:
            return [f"lam={lam:.4g}" for lam in self._lams]
        names = [self._name_path(path) for path in self._paths]
        pairs = zip(self._lams, self._path_numbers, strict=True)
        return [f"lam={lam:.4g} ({names[number]})" for lam, number in pairs]

    def _converged_on_all_rows(self) -> Flags:
        return np.concatenate([path.converged for path in self._paths])

    def _grid_end_note(self) -> str | None:
        path, k = self._locate("min")
        return None if self._has_levelled_off(path.lams, k) else path.grid_end_note(k)

    def _has_levelled_off(self, lams: Floats, k: int) -> bool:
        """Whether the last fall in the loss, continued to a lambda of zero, is lost in noise."""
        if k == 0 or not lams[k] < min(lams[k - 1], DEEP * lams[0]):
            return False
        best, mean = self._choose("min"), self._validation.mean
        gain = (mean[best - 1] - mean[best]) * lams[k] / (lams[k - 1] - lams[k])
        return bool(gain < NEGLIGIBLE * self._validation.se[best])

    def _cautions(self) -> list[str]:
        return list(filter(None, [self._grid_end_note()]))
