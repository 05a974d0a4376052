"""A network problem whose covariance is kept as the rows behind it."""

import functools
from dataclasses import dataclass

import numpy as np

from gstruct._support._arrays import Floats
from gstruct._support._memory import check_memory
from gstruct._support._persistence import Persistent
from gstruct.solvers.network._components import bytes_needed
from gstruct.solvers.network._problem import NetworkProblem
from gstruct.solvers.sparse_network._covariance import FactoredCovariance


@dataclass(frozen=True, eq=False)
class FactoredProblem(Persistent, kind="network.factored_problem"):
    """One class of weight one, with the same l1 penalty on every edge."""

    covariance: FactoredCovariance
    penalize_diagonal: bool

    @functools.cached_property
    def dense(self) -> NetworkProblem:
        n_nodes = len(self.covariance)
        check_memory(bytes_needed(1, n_nodes), f"Fitting a dense network of {n_nodes:,} nodes")
        covariances = self.covariance.to_array()[None]
        return NetworkProblem(covariances, np.ones(1), penalize_diagonal=self.penalize_diagonal)

    @property
    def covariances(self) -> Floats:
        return self.dense.covariances
