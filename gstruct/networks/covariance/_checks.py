"""Checks of a network's covariances, for units and dependence that would decide its graph."""

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from gstruct._support._arrays import Floats
from gstruct._support._findings import warn_of_data
from gstruct._support._threads import THREADED_SIZE, single_threaded_blas
from gstruct.formula._labels import show, show_some
from gstruct.networks._alignment import name_class
from gstruct.networks._model import NetworkModel
from gstruct.networks.covariance._moments import Moments, WideMoments

# An edge's penalty is in effect divided by both its nodes' spreads, and a path spans a factor of
# 100. So two nodes this much larger than others can take the whole path, as nearly can one that is
# twice as large again.
LARGE = 10.0
# The share of a column's variance that others may leave. It allows for a total that was rounded.
LEAST_UNEXPLAINED = 1e-4
SPARE_ROWS = 10  # with fewer beyond the nodes, chance alone can explain a column that well
MOST_NODES = 2000  # beyond it, the factor would cost more than a sparse fit does


def check_covariances(model: NetworkModel, moments: Moments | WideMoments, binary: bool) -> None:
    variances = moments.variances
    if not (np.isfinite(variances) & (variances > 0)).all():
        return  # which is an error, or a constant item that is left isolated
    if not (binary or model.options.standardize) and model.edge_weights is None:
        _check_units(model, np.sqrt(variances.mean(axis=0)))
    if isinstance(moments, Moments):  # with fewer rows than nodes, all of them are dependent
        _check_dependence(model, moments)


def _check_units(model: NetworkModel, spreads: Floats) -> None:
    order = np.argsort(-spreads)
    largest, smallest = spreads[order[[0, -1]]]
    # The extremes of many like columns lie far apart too, so the smallest few do not count.
    ratios = spreads[order] / np.quantile(spreads, 0.1, method="lower")
    if ratios[0] <= 2 * LARGE and ratios[:2].prod() <= LARGE**2:
        return
    large = [model.nodes[j] for j in order[ratios > LARGE]]
    warn_of_data(
        f"The nodes differ in scale: standard deviations run from {smallest:.3g} "
        f"({show(model.nodes[order[-1]])}) to {largest:.3g}. The penalty then favours the edges of "
        f"{show_some(large)}, and hides the others. Use standardize=True, unless the nodes share "
        "one unit and their sizes should count."
    )


def _check_dependence(model: NetworkModel, moments: Moments) -> None:
    n_nodes = len(model.nodes)
    if moments.counts is None or n_nodes > MOST_NODES:
        return
    for k in np.flatnonzero(moments.counts >= n_nodes + SPARE_ROWS).tolist():
        with single_threaded_blas(n_nodes < THREADED_SIZE):
            found = _find_dependence(moments.covariances[k])
        if found:
            *others, last = (model.nodes[j] for j in found)
            warn_of_data(
                f"{show(last)} is a linear function of {show_some(others, 8)}"
                f"{name_class(model.classes, k)}, to within 1% of its spread, as a total is of its "
                "items. Given the rest, those nodes fix each other, so their edges are artefacts "
                "and any smaller penalty seems to fit better. Leave one of them out."
            )
            return


def _find_dependence(covariance: Floats) -> list[int]:
    """The first column that earlier ones determine, after those that it depends on."""
    spreads = np.sqrt(covariance.diagonal())
    correlation = covariance / spreads / spreads[:, None]
    factor, failed = lapack.dpotrf(correlation)
    unexplained = factor.diagonal() ** 2
    if failed:
        unexplained[failed - 1 :] = 0
    if unexplained.min() > LEAST_UNEXPLAINED:
        return []
    last = int(np.argmax(unexplained <= LEAST_UNEXPLAINED))
    sizes = np.abs(scipy.linalg.cho_solve((factor[:last, :last], False), correlation[:last, last]))
    return [*np.flatnonzero(sizes > 0.01 * sizes.max()).tolist(), last]
