"""Names and shapes for a model with a coefficient for each column and response."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gstruct.formula._labels import Labels, index_of


@dataclass(frozen=True, eq=False, kw_only=True)
class CoefficientLabels(Labels):
    """Such as ``"setosa: petal_length"``, with the responses running fastest."""

    columns: Labels
    responses: list[Any]

    @classmethod
    def crossing(cls, columns: Labels, responses: list[Any]) -> "CoefficientLabels":
        size = len(columns) * len(responses)
        return cls(size, index_of([]), columns=columns, responses=responses)

    def take(self, positions: Any) -> list[Any]:
        columns, responses = np.divmod(np.asarray(positions, dtype=np.intp), len(self.responses))
        pairs = zip(responses.tolist(), self.columns.take(columns), strict=True)
        return [f"{self.responses[response]}: {column}" for response, column in pairs]


def label_rows(values: np.ndarray, index: pd.Index | None, responses: list[Any] | None) -> Any:
    """The values at one lambda: a Series, or a DataFrame with a column for each response."""
    if values.ndim == 1:
        return pd.Series(values, index=index, copy=True)
    return pd.DataFrame(values, index, index_of(responses or []), copy=True)


def cross_with(first: pd.Index, second: pd.Index, names: list[str]) -> pd.MultiIndex:
    """Every pair, in the order given. Unlike pandas' own product, it sorts and converts nothing."""
    codes = np.divmod(np.arange(len(first) * len(second)), len(second))
    return pd.MultiIndex(levels=[first, second], codes=list(codes), names=names)
