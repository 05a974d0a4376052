"""The result of a Gaussian network model at one choice of penalties."""

import dataclasses
import functools
from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from gstruct._support._arrays import Floats, Indices
from gstruct._support._warnings import ConvergenceWarning, warn
from gstruct.networks._alignment import find_class
from gstruct.networks._criteria import assess
from gstruct.networks._describe import describe_fit, missed_tolerance
from gstruct.networks._estimate import Estimate, Margins, invert
from gstruct.networks._inputs import read_new_rows
from gstruct.networks._model import NetworkModel
from gstruct.networks._solved_network import SolvedNetwork
from gstruct.networks.analysis._joint_network import JointNetwork
from gstruct.report.network._graphs import Graphs

if TYPE_CHECKING:
    from statsmodels.iolib.summary import Summary


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class GaussianFit(SolvedNetwork):
    """Matrices, likelihood and certificate. Dense arrays are built when first asked for."""

    _estimate: Estimate
    _class: int | None = None  # set in the view of one class of a joint fit

    @property
    def _shown(self) -> list[int]:
        return list(range(len(self._estimate.precisions))) if self._class is None else [self._class]

    def _shape(self, stack: Floats) -> Floats:
        return stack if isinstance(self, JointNetwork) else stack[0]

    @functools.cached_property
    def _own(self) -> tuple[Estimate, Margins]:
        """The estimate and margins of the classes that this result shows."""
        if self._class is None:
            return self._estimate, self._margins
        return self._estimate.take(self._class), self._margins.take(self._class)

    @functools.cached_property
    def _entries(self) -> tuple[Indices, Indices, Floats]:
        return self._own[0].list_edges()

    @functools.cached_property
    def _graphs(self) -> Graphs:
        source, target, entries = self._entries
        partial = self._own[0].partial_correlations(source, target, entries)
        titles = [self._model.titles[k] for k in self._shown]
        return Graphs(self._model.nodes, titles, source, target, partial)

    def _edge_columns(self) -> dict[str, Floats]:
        source, target, entries = self._entries
        if (scales := self._own[1].scales) is not None:
            entries = entries / (scales[:, source] * scales[:, target])
        return {"partial_corr": self._graphs.weights, "precision": entries}

    def _fill(self, entries: Floats, diagonals: Floats | float) -> Floats:
        graphs = self._graphs
        stack = np.zeros((len(entries), len(graphs.nodes), len(graphs.nodes)))
        stack[:, graphs.source, graphs.target] = stack[:, graphs.target, graphs.source] = entries
        np.einsum("kii->ki", stack)[:] = diagonals
        return self._shape(stack)

    @functools.cached_property
    def precision(self) -> Floats:
        """In the data's units: exactly symmetric, exactly sparse and positive definite."""
        estimate, margins = self._own
        variances = 1.0 if margins.scales is None else margins.scales**2
        return self._fill(self._edge_columns()["precision"], estimate.diagonals / variances)

    @functools.cached_property
    def partial_corr(self) -> Floats:
        """Each pair's correlation given all the other nodes, with ones on the diagonal."""
        return self._fill(self._graphs.weights, 1.0)

    @functools.cached_property
    def covariance(self) -> Floats:
        """The inverse of the precision."""
        estimate, margins = self._own
        stack = np.array([invert(matrix) for matrix in estimate.precisions])
        if margins.scales is not None:
            stack *= margins.scales[:, :, None] * margins.scales[:, None, :]
        return self._shape(stack)

    @property
    def lam1(self) -> float:
        """The l1 penalty."""
        return self._estimate.lam1

    @property
    def lam2(self) -> float:
        """The penalty that joins the classes; zero for ``glasso``."""
        return self._estimate.lam2

    @property
    def n_iter(self) -> int:
        """ADMM iterations plus Newton steps."""
        return self._estimate.n_admm + self._estimate.n_newton

    @property
    def nobs(self) -> int | None:
        """The number of rows used; None for covariances given without ``nobs``."""
        counts = self._own[1].counts
        return None if counts is None else int(counts.sum())

    @functools.cached_property
    def _assessment(self) -> dict[str, float]:
        return assess(*self._own, self._model.options)

    @property
    def n_edges(self) -> int:
        """The number of edges, summed over the classes."""
        return int(self._assessment["n_edges"])

    @property
    def df_model(self) -> int:
        """Non-zero entries on and above the diagonal. Entries fused to one value count once."""
        return int(self._assessment["df_model"])

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood of the rows used."""
        return self._assessment["llf"]

    @property
    def aic(self) -> float:
        """``-2 llf + 2 df_model``."""
        return self._assessment["aic"]

    @property
    def bic(self) -> float:
        """``-2 llf + log(nobs) df_model``."""
        return self._assessment["bic"]

    @property
    def ebic(self) -> float:
        """The extended BIC, with ``gamma=0.5``."""
        return self._assessment["ebic"]

    def score(self, data: Any, *, by: Any = None) -> float:
        """The mean Gaussian log-likelihood of new rows. Higher is better.

        Rows are centred at the fitted means or, after a fit to ``cov=``, at their own.
        Incomplete rows are left out. ``fit[label]`` scores every row under that one class.

        Parameters
        ----------
        data : DataFrame or array_like
            Columns are found by name in a frame, and by position in an array.
        by : column name, labels or pandas.Grouper, optional
            The class of each row. Not needed if the fit found its classes in a column.

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
        >>> sparse, empty = (gs.glasso(data[:400], lam=lam) for lam in (0.1, 9.0))
        >>> sparse.score(data[400:]) > empty.score(data[400:])
        True
        """
        sample = read_new_rows(self._model, data, by, self._class)
        deviations = sample.deviate(self._margins.means)
        if self._margins.means is None and min(map(len, deviations.values())) < 2:
            raise ValueError(
                "A fit to cov= knows no means, so new rows are centred at their own. That takes "
                "at least two rows in each class."
            )
        return self._estimate.total_log_density(self._margins, deviations) / len(sample.codes)

    def summary(self, max_rows: int | None = 15) -> "Summary":
        """The fit, its certificate, its classes and its strongest edges.

        Parameters
        ----------
        max_rows : int or None
            How many edges to list; None lists them all.

        Returns
        -------
        statsmodels Summary

        Examples
        --------
        >>> import gstruct as gs
        >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
        >>> "Graphical lasso" in str(gs.glasso(data, lam=0.1).summary())
        True
        """
        return describe_fit(self, max_rows)

    def __repr__(self) -> str:
        penalties = self._model.options.name_penalties(self.lam1, self.lam2)
        classes = f"classes={len(self._shown)} " if isinstance(self, JointNetwork) else ""
        return (
            f"<{type(self).__name__} {penalties} {classes}nodes={len(self._model.nodes)} "
            f"edges={self.n_edges} converged={self.converged}>"
        )


class NetworkFit(GaussianFit, kind="network.fit"):
    """One Gaussian network, whose matrices have shape ``(p, p)``.

    If it is one class of a joint fit, its objective and gap are those of the whole fit.
    """

    @property
    def classes(self) -> list[Hashable] | None:
        """None, or the one label if this is a class of a joint fit."""
        classes = self._model.classes
        return None if classes is None else [classes[k] for k in self._shown]


class JointNetworkFit(GaussianFit, JointNetwork, kind="network.joint_fit"):
    """Gaussian networks for several classes, whose matrices have shape ``(K, p, p)``.

    ``fit[label]`` is the network of one class.
    """

    @property
    def classes(self) -> list[Hashable]:
        """The labels, in the order of the matrices and of a fused chain."""
        return list(self._model.classes or ())

    @property
    def _compared(self) -> Floats:
        return self._entries[2]

    def __getitem__(self, label: Hashable) -> NetworkFit:
        k = find_class(self.classes, label)
        return NetworkFit(self._model, self._margins, self._estimate, self._notes, k)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.classes)

    def __len__(self) -> int:
        return len(self.classes)


def make_fit(
    model: NetworkModel, margins: Margins, estimate: Estimate, notes: tuple[str, ...] = ()
) -> NetworkFit | JointNetworkFit:
    kind = NetworkFit if model.classes is None else JointNetworkFit
    return kind(model, margins, estimate, notes)


def warn_unless_converged(model: NetworkModel, estimates: list[Estimate]) -> None:
    if message := missed_tolerance(model.options, estimates):
        warn(message, ConvergenceWarning)
