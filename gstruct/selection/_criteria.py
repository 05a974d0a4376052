"""Information criteria, and choosing by them."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from gstruct._support._arrays import Floats

EBIC_GAMMA = 0.5  # the usual choice, as in qgraph


def label_criterion(name: str, gamma: float) -> str:
    return f"EBIC, gamma={gamma:g}" if name == "ebic" else name.upper()


class DfBounds(Protocol):
    """Bounds on each fit's degrees of freedom, which meet after enough calls of ``refine``."""

    lower: Floats
    upper: Floats

    def refine(self, k: int) -> None: ...


@dataclass(frozen=True)
class Evidence:
    """What the criteria need to know about each fit on a path."""

    llf: Floats
    deviance: Floats  # for GCV
    df_model: Floats
    intercept: int  # how many
    nobs: float
    n_columns: int  # among which the fit chose
    n_chosen: Floats | None = None  # what EBIC charges for, if not df_model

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
                    chosen = self.df_model if self.n_chosen is None else self.n_chosen
                    return self.score("bic") + 2 * gamma * chosen * np.log(max(self.n_columns, 1))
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

    def choose_within(
        self, bounds: DfBounds, criterion: str, gamma: float = EBIC_GAMMA, max_df: float = np.inf
    ) -> tuple[int, bool]:
        """What ``choose`` would give, refining the bounds only where they leave that open.

        Every criterion rises with the degrees of freedom, so a fit that is best at their lower
        bounds, and whose own bounds have met, is best.
        """
        while True:
            beyond = np.flatnonzero(bounds.upper > max_df)
            if beyond.size and bounds.lower[beyond[0]] <= max_df:
                bounds.refine(int(beyond[0]))
                continue
            hopeful = replace(self, df_model=bounds.lower)
            scores = hopeful.score(criterion, gamma)
            best, at_limit = hopeful.choose(scores, max_df)
            worst = replace(self, df_model=bounds.upper).score(criterion, gamma)
            if bounds.lower[best] < bounds.upper[best]:
                bounds.refine(best)
            elif at_limit and not worst.min() < scores[best]:
                bounds.refine(int(np.argmin(scores)))
            else:
                return best, at_limit


def score_network(
    llf: Any, df_model: Any, n_chosen: Any, nobs: float, n_nodes: int, gamma: float
) -> dict[str, Any]:
    """Foygel and Drton's EBIC charges as if a network chose among the square of its nodes.

    Numbers give floats, and arrays give lists.
    """
    evidence = Evidence(llf, -2 * llf, df_model, 0, nobs, n_nodes**2, n_chosen)
    names = ("aic", "bic", "ebic")
    return {name: np.asarray(evidence.score(name, gamma), float).tolist() for name in names}
