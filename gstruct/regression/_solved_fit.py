"""What a regression and a vector autoregression report alike at one lambda."""

from typing import Any

from gstruct._support._result import Result


class SolvedFit(Result):
    _solved: Any  # the solutions of a path that has one lambda

    @property
    def lam(self) -> float:
        """The level of the penalty."""
        return float(self._solved.lams[0])

    @property
    def converged(self) -> bool:
        """Whether the gap reached ``tol``."""
        return bool(self._solved.converged[0])

    @property
    def df_model(self) -> float:
        """How many parameters the fit has spent, apart from any intercept.

        For the lasso it counts the non-zero coefficients; a shrunken group counts for less.
        """
        return float(self._solved.df()[0])

    @property
    def aic(self) -> float:
        """``-2 llf + 2 k``, where ``k`` is ``df_model`` plus the number of intercepts."""
        return self._score("aic")

    @property
    def bic(self) -> float:
        """``-2 llf + k log(nobs)``."""
        return self._score("bic")

    def _score(self, criterion: str) -> float:
        return float(self._solved.evidence().score(criterion)[0])
