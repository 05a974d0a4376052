"""A structured network's matrices, parts and criteria, whatever its loss."""

import dataclasses
import functools
from typing import ClassVar

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats
from gstruct.networks._solved_network import SolvedNetwork
from gstruct.report.network._graphs import Graphs
from gstruct.structured.network._estimate import StructuredEstimate, expand
from gstruct.structured.network._model import StructuredModel


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class StructuredNetwork(SolvedNetwork):
    """A network and its parts. Its edges are the pairs in the sparse part or in a block."""

    _model: StructuredModel
    _estimate: StructuredEstimate

    _unit_power: ClassVar[int] = 0  # of each node's standard deviation, in an entry's units

    def _edge_matrices(self) -> dict[str, Floats]:
        """The columns of ``edges()``, with the weights first."""
        raise NotImplementedError

    @functools.cached_property
    def _units(self) -> Floats:
        """What turns each packed entry from the penalised scale to the data's units."""
        scales = self._margins.scales
        scales = np.ones(len(self._model.nodes)) if scales is None else scales[0]
        return self._model.triangle.outer(scales**self._unit_power)

    def _in_units(self, matrix: Floats) -> Floats:
        return matrix * self._model.triangle.unpack(self._units)

    def _label(self, matrix: Floats) -> pd.DataFrame:
        names = pd.Index(self._model.nodes, tupleize_cols=False)
        return pd.DataFrame(matrix, index=names, columns=names)

    @functools.cached_property
    def _graphs(self) -> Graphs:
        return self._estimate.to_graphs(self._model)

    def _edge_columns(self) -> dict[str, Floats]:
        source, target = self._graphs.source, self._graphs.target
        return {name: each[None, source, target] for name, each in self._edge_matrices().items()}

    @property
    def params(self) -> pd.DataFrame:
        """The precision, the covariance, or the Ising couplings with thresholds on the diagonal."""
        return self._label(self._in_units(self._estimate.parameter(self._model)))

    @property
    def components(self) -> dict[str, pd.DataFrame]:
        """The symmetric matrices, by name, that add up to ``params``."""
        parts = {"diagonal": np.diag(self._estimate.diagonal), **self._penalised_parts()}
        return {name: self._label(self._in_units(matrix)) for name, matrix in parts.items()}

    def _penalised_parts(self) -> dict[str, Floats]:
        model, estimate = self._model, self._estimate
        packed = {"sparse": expand(estimate.sparse)} if model.sparse else {}
        for part, places, values in model.split(expand(estimate.blocks)):
            packed[part.name] = np.bincount(places, values, len(self._units)).astype(float)
        if model.dense:
            packed["dense"] = expand(estimate.dense)
        parts = {name: model.triangle.unpack(entries) for name, entries in packed.items()}
        if model.low_rank:
            parts["low rank"] = 0.0 - estimate.low_rank()
        return parts

    @property
    def n_iter(self) -> int:
        """ADMM iterations."""
        return self._estimate.n_iter

    @property
    def nobs(self) -> int | None:
        """The number of rows used; None for a covariance given without ``nobs``."""
        return None if self._margins.counts is None else int(self._margins.counts[0])

    @property
    def n_edges(self) -> int:
        """The number of rows in ``edges()``."""
        return len(self._graphs.source)

    @property
    def df_model(self) -> float:
        """Approximate degrees of freedom: a shrunken block counts less than its entries."""
        return self._estimate.sizes["df_model"]

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood, or the Ising log pseudo-likelihood, of the rows used."""
        return self._estimate.llf

    @property
    def aic(self) -> float:
        """Twice ``df_model - llf``."""
        return self._criterion("aic")

    @property
    def bic(self) -> float:
        """As ``aic``, with ``log(nobs)`` for each degree of freedom."""
        return self._criterion("bic")

    @property
    def ebic(self) -> float:
        """``bic``, plus ``2 log(p)`` for each block in use and each edge of the sparse part."""
        return self._criterion("ebic")

    def _criterion(self, name: str) -> float:
        return self._estimate.assess(self.nobs or np.nan)[name]
