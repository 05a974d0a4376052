"""Information criteria, and choosing by them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_option

CRITERIA = ("aic", "aicc", "bic", "ebic", "gcv")
EBIC_GAMMA = 0.5


def check_criterion(criterion: Any, known: Sequence[str]) -> str:
    name = criterion.lower() if isinstance(criterion, str) else criterion
    return check_option("criterion", name, known)


def label_criterion(name: str, gamma: float) -> str:
    return f"EBIC, gamma={gamma:g}" if name == "ebic" else name.upper()


@dataclass(frozen=True)
class Evidence:
    """What the criteria need to know about each fit on a path."""

    llf: Floats
    deviance: Floats
    df_model: Floats
    intercept: int  # how many
    nobs: int
    n_columns: int

    def score(self, criterion: str, gamma: float = EBIC_GAMMA) -> Floats:
        n, k = self.nobs, self.df_model + self.intercept
        with np.errstate(divide="ignore", invalid="ignore"):
            match criterion:
                case "aic":
                    return -2 * self.llf + 2 * k
                case "aicc":
                    return np.where(k < n - 1, -2 * self.llf + 2 * k * n / (n - k - 1), np.inf)
                case "bic":
                    return -2 * self.llf + np.log(n) * k
                case "ebic":
                    search = 2 * gamma * self.df_model * np.log(max(self.n_columns, 1))
                    return self.score("bic") + search
                case _:
                    return np.where(k < n, self.deviance / n / (1 - k / n) ** 2, np.inf)

    def interpolation_limit(self) -> float:
        """The most degrees of freedom at which a Gaussian criterion can be trusted.

        With about as many columns as rows the residuals can vanish. The estimated variance then
        goes with them, and the likelihood outgrows any charge for complexity.
        """
        return self.nobs / 2 if self.n_columns + self.intercept >= 0.9 * self.nobs else np.inf

    def choose(self, scores: Floats, max_df: float) -> tuple[int, bool]:
        """The best fit before the path first passes ``max_df``, and whether that limit decided.

        It did if the scores are still at their least in the last fifth of the allowed range.
        """
        beyond = np.flatnonzero(self.df_model > max_df)
        if not beyond.size:
            return int(np.argmin(scores)), False
        allowed = max(int(beyond[0]), 1)
        best = int(np.argmin(scores[:allowed]))
        at_limit = best == allowed - 1 or self.df_model[best] > 0.8 * max_df
        return best, bool(at_limit and scores.min() < scores[best])
