"""The results of a structured regression: those of ``sgl``, with their parts."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_flag
from gstruct._support._lazy_types import Axes
from gstruct.regression._fit import RegressionFit
from gstruct.regression._path import RegressionPath
from gstruct.report.regression._part_bars import plot_part_bars
from gstruct.structured.glm._model import StructuredRegressionModel


@dataclass(frozen=True, eq=False, repr=False)
class StructuredRegressionFit(RegressionFit, kind="structured.regression_fit"):
    """A `RegressionFit` from `sson_glm`, which adds the parts that its coefficients sum.

    Its ``groups`` are the sparse part, each block and the dense part.

    Examples
    --------
    >>> import gstruct as gs
    >>> births = gs.datasets.load_birthwt()
    >>> fit = gs.sson_glm("bwt ~ lwt + C(race) + ui", births, structures=[], dense=True, lam=50)
    >>> list(fit.components)
    ['sparse', 'dense']
    """

    @cached_property
    def components(self) -> dict[str, pd.Series]:
        """Each part by name, with a value for every column. They sum to ``coef``."""
        return self._split(self._solved.solution.parts.toarray()[0])

    def blocks(self) -> pd.DataFrame:
        """A row for each block in use, the largest first.

        Returns
        -------
        DataFrame
            ``part``, ``block``, ``size``, ``nonzero``, and the ``norm`` that the penalty sees.

        Examples
        --------
        >>> import gstruct as gs
        >>> births = gs.datasets.load_birthwt()
        >>> illness = gs.Communities({"illness": ["ht", "ui"]}, weight=0.5)
        >>> fit = gs.sson_glm("bwt ~ lwt + ht + ui", births, structures=illness, lam=50)
        >>> fit.blocks()["block"].tolist()
        ['illness']
        """
        if len(self._model.names) == 0:
            return pd.DataFrame(columns=["part", "block", "size", "nonzero", "norm"])
        return self._model.blocks.tabulate(self._model.penalty, self._scaled_latent())

    def plot_components(self, *, scaled: bool = False, ax: "Axes | None" = None) -> "Axes":
        """Draw each coefficient, in the columns' order, as a stack of its parts.

        Parameters
        ----------
        scaled : bool
            Use the penalty's scale, where columns in different units compare.
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Examples
        --------
        >>> import gstruct as gs
        >>> fit = gs.sson_glm("bwt ~ . - low", gs.datasets.load_birthwt(), lam=30)
        >>> ax = fit.plot_components(scaled=True)
        """
        scaled = check_flag("scaled", scaled) and self._model.standardize
        parts = self._split(self._scaled_latent()) if scaled else self.components
        label = "Coefficient (standardised columns)" if scaled else "Coefficient"
        return plot_part_bars(pd.DataFrame(parts), label=label, ax=ax)

    @property
    def _model(self) -> StructuredRegressionModel:
        return cast(StructuredRegressionModel, self._solved.model)

    def _scaled_latent(self) -> Floats:
        solved = self._solved
        return np.asarray(
            solved.solution.parts.toarray()[0] * solved.scale[self._model.part_columns]
        )

    def _split(self, latent: Floats) -> dict[str, pd.Series]:
        model = self._model
        parts = model.blocks.split(model.penalty, latent, len(model.names))
        return {k: pd.Series(part, model.names.to_index(), name=k) for k, part in parts.items()}


@dataclass(frozen=True, eq=False, repr=False)
class StructuredRegressionPath(RegressionPath, kind="structured.regression_path"):
    """A `RegressionPath` from `sson_glm`, whose fits have ``components``.

    Examples
    --------
    >>> import gstruct as gs
    >>> path = gs.sson_glm("bwt ~ . - low", gs.datasets.load_birthwt())
    >>> "sparse" in path.select("bic").components
    True
    """

    _fit_class = StructuredRegressionFit

    if TYPE_CHECKING:

        def at(self, lam: float) -> StructuredRegressionFit: ...
        def select(
            self, criterion: str = ..., *, gamma: float = ..., max_df: float | None = ...
        ) -> StructuredRegressionFit: ...
