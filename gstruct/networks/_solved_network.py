"""What the fits of ``glasso``, ``ggl``, ``fgl`` and ``sson`` report alike."""

import dataclasses
from typing import Any, Self

import pandas as pd

from gstruct._support._result import Result
from gstruct.networks._estimate import Margins
from gstruct.networks._model import NetworkModel
from gstruct.networks.analysis._network import Network


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SolvedNetwork(Network, Result):
    """A network with its penalty and certificate. A subclass narrows the fields' types."""

    _model: NetworkModel
    _margins: Margins
    _estimate: Any
    _notes: tuple[str, ...] = ()  # on how the penalties were chosen

    @property
    def lam(self) -> float:
        """The level of the penalty; ``lam1`` for a model that has two."""
        return self._estimate.lam1

    @property
    def objective(self) -> float:
        """The value that was minimised: for correlations, if the data were standardised."""
        return self._estimate.objective

    @property
    def gap(self) -> float:
        """The duality gap per class and node, which bounds the objective's error on that scale.

        For a covariance graph, it is the gap over the sum of the squared variances.
        """
        return self._estimate.gap

    @property
    def converged(self) -> bool:
        """Whether the gap reached ``tol``."""
        return self._estimate.converged

    @property
    def history(self) -> pd.DataFrame:
        """The solver's work: a row for each method that ran, in order.

        The columns are ``phase``, ``iterations``, ``newton_steps``, and the ``objective`` and
        ``gap`` when it ended. The counts are those of the connected component that took most,
        or of the largest in one network of many nodes.
        """
        return pd.DataFrame(self._estimate.list_phases())

    def _without_data(self) -> Self:
        return dataclasses.replace(self, _model=dataclasses.replace(self._model, rows=None))
