"""How well an estimate recovers known networks."""

from typing import Any

import numpy as np
import pandas as pd
import scipy.linalg

from gstruct._support._arrays import Flags, Floats
from gstruct._support._checks import check_number


def network_recovery(estimate: Any, truth: Any, *, threshold: float = 1e-6) -> pd.Series:
    """Compare estimated precision matrices with the true ones.

    Parameters
    ----------
    estimate : network result or array_like
        A fit, or its precision matrices: ``(p, p)`` or ``(K, p, p)``.
    truth : array_like
        The true precision matrices, with nodes and classes in the same order.
    threshold : float
        An edge is differential when it changes by more than this between successive classes.

    Returns
    -------
    Series
        ``true_edges``, ``false_edges`` and ``missed_edges``: pairs ``i < j``, over all classes.
        ``true_differential``, ``false_differential`` and ``missed_differential``: the same for
        changes, over all successive classes. ``squared_error``: summed over ``i < j`` and classes.
        ``kl_divergence``: the mean over classes of ``<T, C> - logdet(T C) - p``, for the estimate
        ``T`` and the true covariance ``C``. That is the convention of the joint graphical lasso
        literature, and twice the Kullback-Leibler divergence in nats.

    Examples
    --------
    >>> import numpy as np
    >>> import gstruct as gs
    >>> truth = [[1.0, 0.5], [0.5, 1.0]]
    >>> gs.datasets.network_recovery(np.eye(2), truth)[["missed_edges", "squared_error"]].tolist()
    [1.0, 0.25]
    """
    threshold = check_number("threshold", threshold)
    fitted = _read_matrices("estimate", getattr(estimate, "precision", estimate))
    actual = _read_matrices("truth", truth)
    if fitted.shape != actual.shape:
        raise ValueError(
            "estimate and truth must have the same classes and nodes; their shapes are "
            f"{fitted.shape} and {actual.shape}."
        )
    first, second = np.triu_indices(actual.shape[1], 1)
    found, real = fitted[:, first, second], actual[:, first, second]
    found_changes, real_changes = (np.abs(np.diff(v, axis=0)) > threshold for v in (found, real))
    measures = {
        **_count_hits("edges", found != 0, real != 0),
        **_count_hits("differential", found_changes, real_changes),
        "squared_error": np.sum((found - real) ** 2),
        "kl_divergence": np.mean([_diverge(*pair) for pair in zip(fitted, actual, strict=True)]),
    }
    return pd.Series(measures, dtype=float)


def _read_matrices(name: str, value: Any) -> Floats:
    try:
        matrices = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must be precision matrices or a single fit; got {type(value).__name__}."
        ) from None
    if matrices.ndim not in (2, 3) or matrices.shape[-1] != matrices.shape[-2]:
        raise ValueError(f"{name} must have shape (p, p) or (K, p, p); got {matrices.shape}.")
    if not np.isfinite(matrices).all():
        raise ValueError(f"{name} has missing or infinite entries.")
    return matrices.reshape(-1, *matrices.shape[-2:])


def _count_hits(what: str, found: Flags, real: Flags) -> dict[str, int]:
    return {
        f"true_{what}": int(np.sum(found & real)),
        f"false_{what}": int(np.sum(found & ~real)),
        f"missed_{what}": int(np.sum(~found & real)),
    }


def _diverge(estimate: Floats, truth: Floats) -> float:
    try:
        ratios = scipy.linalg.eigvalsh(estimate, truth)
    except np.linalg.LinAlgError:
        raise ValueError("truth must be positive definite.") from None
    return float(np.sum(ratios - np.log(ratios) - 1)) if ratios[0] > 0 else np.inf
