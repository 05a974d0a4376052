"""Tell statsmodels a refit's terms, so that it tests each as a whole.

This module imports statsmodels, so import it only for a refit.
"""

from collections import OrderedDict
from typing import Any

import patsy
from statsmodels.base.data import PandasData


class DataWithTerms(PandasData):
    """statsmodels can pickle a design only beside its formula, so ours is built on demand."""

    term_sizes: dict[tuple[str, ...], int]  # by the names of the factors; the intercept has none

    @property
    def model_spec(self) -> patsy.DesignInfo:
        design = patsy.DesignInfo(self.xnames)
        design.term_slices, design.term_name_slices = OrderedDict(), OrderedDict()
        start = 0
        for factors, size in self.term_sizes.items():
            term, span = patsy.Term(map(patsy.LookupFactor, factors)), slice(start, start + size)
            design.term_slices[term] = design.term_name_slices[term.name()] = span
            start += size
        return design

    design_info = model_spec  # its name before statsmodels 0.15


def attach_terms(result: Any, term_sizes: dict[tuple[str, ...], int]) -> None:
    result.model.data.__class__ = DataWithTerms
    result.model.data.term_sizes = term_sizes
