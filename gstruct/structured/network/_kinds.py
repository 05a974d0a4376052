"""The matrices that each kind of structured network adds to its result."""

import functools

import pandas as pd

from gstruct._support._arrays import Floats
from gstruct.networks._estimate import invert_dense
from gstruct.structured.network._fit import StructuredNetworkFit


class StructuredGaussianFit(StructuredNetworkFit, kind="structured.gaussian_fit"):
    """A Gaussian network whose precision is a sum of parts.

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_structured_network(10, seed=0)
    >>> gs.sson(data, lam=0.3).partial_corr.shape
    (10, 10)
    """

    _unit_power = -1

    @functools.cached_property
    def precision(self) -> Floats:
        """The sum of all the parts, in the data's units."""
        return self.params.to_numpy(copy=True)

    @functools.cached_property
    def covariance(self) -> Floats:
        """The inverse of the precision."""
        return invert_dense(self.precision)

    @functools.cached_property
    def partial_corr(self) -> Floats:
        """Each pair's correlation given the other nodes, and given any hidden variables."""
        return self._estimate.edge_weights(self._model)

    def _edge_matrices(self) -> dict[str, Floats]:
        conditional = self._in_units(self._estimate.conditional(self._model))
        return {"partial_corr": self.partial_corr, "precision": conditional}


class LatentFit(StructuredGaussianFit, kind="structured.latent_fit"):
    """Its ``precision`` is ``conditional_precision - low_rank``. The edges are the former's.

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_structured_network(10, seed=0)
    >>> gs.sson(data, model="latent", lam=0.3).low_rank.shape
    (10, 10)
    """

    @property
    def conditional_precision(self) -> Floats:
        """The precision given the hidden variables: every part but the low-rank one."""
        return self._edge_matrices()["precision"]

    @property
    def low_rank(self) -> Floats:
        """What the hidden variables take from the precision: positive semidefinite."""
        return self._in_units(self._estimate.low_rank())

    @property
    def rank(self) -> int:
        """The number of hidden variables."""
        return int(self._estimate.factors.shape[1])


class CovarianceFit(StructuredNetworkFit, kind="structured.covariance_fit"):
    """A covariance that is a sum of parts. Nodes without an edge are uncorrelated.

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_structured_network(10, seed=0)
    >>> gs.sson(data, model="covariance", lam=0.3).corr.shape
    (10, 10)
    """

    _unit_power = 1

    @functools.cached_property
    def covariance(self) -> Floats:
        """The sum of all the parts, in the data's units."""
        return self.params.to_numpy(copy=True)

    @functools.cached_property
    def corr(self) -> Floats:
        """The correlations."""
        return self._estimate.edge_weights(self._model)

    @functools.cached_property
    def precision(self) -> Floats:
        """The inverse of the covariance."""
        return invert_dense(self.covariance)

    def _edge_matrices(self) -> dict[str, Floats]:
        return {"corr": self.corr, "covariance": self.covariance}


class IsingFit(StructuredNetworkFit, kind="structured.ising_fit"):
    """A network of two-valued items, coded 0 and 1 in the order of ``levels``.

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_structured_network(10, seed=0)
    >>> gs.sson(data > 0, model="ising", lam=0.1).couplings.shape
    (10, 10)
    """

    @functools.cached_property
    def couplings(self) -> Floats:
        """Each pair's log odds ratio given the other items, with zeros on the diagonal."""
        return self._estimate.edge_weights(self._model)

    @property
    def thresholds(self) -> pd.Series:
        """Each item's log odds of a 1 when all the others are 0."""
        names = pd.Index(self.nodes, tupleize_cols=False)
        return pd.Series(self._estimate.diagonal, index=names, name="threshold", copy=True)

    @property
    def levels(self) -> dict[object, list[object]]:
        """For each item, the values that were coded 0 and 1."""
        return {node: list(self._model.reader.levels[j]) for j, node in enumerate(self.nodes)}

    def _edge_matrices(self) -> dict[str, Floats]:
        return {"coupling": self.couplings}


FITS: dict[str, type[StructuredNetworkFit]] = {
    "gaussian": StructuredGaussianFit,
    "latent": LatentFit,
    "covariance": CovarianceFit,
    "ising": IsingFit,
}
