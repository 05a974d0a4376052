"""A parameter's layout, and a structure's blocks in it as sets of entries."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from gstruct._support._arrays import Floats, Indices


@dataclass(frozen=True)
class Layout:
    """A matrix of ``rows`` by ``n_lags * columns``, one lag after another, flattened by row.

    A regression has one row. A network is ``symmetric``, and its blocks lie above the diagonal.
    """

    rows: Sequence[Hashable]
    columns: Sequence[Hashable]
    n_lags: int = 1
    symmetric: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), self.n_lags * len(self.columns)

    @property
    def is_vector(self) -> bool:
        return len(self.rows) == 1 and self.n_lags == 1 and not self.symmetric

    @property
    def n_parameters(self) -> int:
        height, width = self.shape
        return height * (width - 1) // 2 if self.symmetric else height * width

    def entries(
        self, rows: Sequence[int], columns: Sequence[int], lags: Sequence[int] | None = None
    ) -> Indices:
        """Where these rows meet these columns, at these lags (counted from 0; all by default)."""
        down, across = np.asarray(rows, np.intp)[:, None], np.asarray(columns, np.intp)
        if self.symmetric:
            upper = np.minimum(down, across) * len(self.columns) + np.maximum(down, across)
            return upper[down != across] if len(down) == 1 else np.unique(upper[down != across])
        shifts = np.asarray(range(self.n_lags) if lags is None else lags, np.intp)
        lagged = (shifts[:, None] * len(self.columns) + across).ravel()
        return (down * self.shape[1] + lagged).ravel()


@dataclass(frozen=True)
class Part:
    """One block-sparse part. Blocks may overlap: each has its own copy of its entries.

    Block ``b`` holds ``entries[starts[b]:starts[b + 1]]``, and its values ``z`` cost
    ``lam * (l1[b] * sum(abs(z)) + l2[b] * norm(z))``.
    """

    name: str
    labels: list[Hashable]
    starts: Indices
    entries: Indices
    weights: Floats
    alpha: float
    owners: Indices | None = None  # in a network, the node whose row each block lies in

    @property
    def sizes(self) -> Indices:
        return np.diff(self.starts)

    @property
    def l1(self) -> Floats:
        return self.weights * self.alpha

    @property
    def l2(self) -> Floats:
        return self.weights * (1 - self.alpha) * np.sqrt(self.sizes)


def network_weights(sizes: Indices, alpha: float) -> Floats:
    """Weights at which a block of m beats the sparse part once it has ``2.5 sqrt(m)`` equal edges.

    The scores of edges that share a node are correlated, so the rule for independent noise would
    let blocks take over graphs that have none. The constants were chosen on simulated graphs.
    """
    return np.clip(1 / (alpha + (1 - alpha) * np.sqrt(np.sqrt(sizes) / 2.5)), 0.5, 0.95)


def automatic_weights(sizes: Indices, alpha: float, n_parameters: int) -> Floats:
    """Weights at which noise lets a block in at about the ``lam`` that lets one entry in.

    In standard errors, the largest of N null scores is about ``sqrt(2 log N)``, and the largest
    root mean square among B blocks of m is about ``1 + sqrt(2 log B / m)``.
    """
    single = math.sqrt(2 * math.log(max(n_parameters, 2)))
    block = 1 + alpha / 2 + np.sqrt(2 * math.log(max(len(sizes), 2)) / sizes)
    return np.minimum(block / single, _HEAVIEST)


# At 1 a block could never be cheaper than the same entries in the sparse part.
_HEAVIEST = 0.9
