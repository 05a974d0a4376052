"""The result of a Gaussian network model at one choice of penalties."""

from collections.abc import Hashable, Iterator
from typing import Any

from gstruct._support._arrays import Floats
from gstruct._support._lazy_types import Summary
from gstruct._support._warnings import ConvergenceWarning, warn
from gstruct.networks._alignment import find_class
from gstruct.networks._describe import missed_tolerance
from gstruct.networks._estimate import Estimate, Margins
from gstruct.networks._fit_summary import describe_fit
from gstruct.networks._gaussian_network import GaussianNetwork
from gstruct.networks._inputs import read_new_rows
from gstruct.networks._model import NetworkModel
from gstruct.networks._resampler import NetworkResampler
from gstruct.networks.analysis._joint_network import JointNetwork


class GaussianFit(GaussianNetwork):
    """What a single and a joint fit share."""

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

    def _resampler(self, function: str) -> NetworkResampler:
        if self._class is not None:
            raise ValueError(f"Give {function}() the whole joint fit, not one of its classes.")
        return NetworkResampler(function, self._model, [(self.lam1, self.lam2)], self._estimate)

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

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, 1, seed=0)
    >>> gs.glasso(data, lam=0.1).partial_corr.shape
    (12, 12)
    """

    @property
    def classes(self) -> list[Hashable] | None:
        """None, or the one label if this is a class of a joint fit."""
        classes = self._model.classes
        return None if classes is None else [classes[k] for k in self._shown]


class JointNetworkFit(GaussianFit, JointNetwork, kind="network.joint_fit"):
    """Gaussian networks for several classes, whose matrices have shape ``(K, p, p)``.

    ``fit[label]`` is the network of one class.

    Examples
    --------
    >>> import gstruct as gs
    >>> data, _ = gs.datasets.make_nearest_neighbour_networks(12, seed=0)
    >>> gs.ggl("~ . | group", data, lam1=0.1, lam2=0.1).precision.shape
    (3, 12, 12)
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
) -> Any:
    kind = NetworkFit if model.classes is None else JointNetworkFit
    return kind(model, margins, estimate, notes)


def warn_unless_converged(model: NetworkModel, estimates: list[Estimate]) -> None:
    if message := missed_tolerance(model.options, estimates):
        warn(message, ConvergenceWarning)
