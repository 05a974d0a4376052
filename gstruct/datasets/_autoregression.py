"""Simulated vector autoregressions."""

import numpy as np
import pandas as pd

from gstruct._support._arrays import Floats
from gstruct._support._checks import check_count
from gstruct._support._seeds import Seed, resolve_seed

BURN_IN = 200  # steps thrown away: more cost time, and fewer would remember the start


def make_var(
    n_series: int = 10, *, n_times: int = 300, lags: int = 1, n_hubs: int = 1, seed: Seed = None
) -> tuple[pd.DataFrame, Floats]:
    """Simulate a stable vector autoregression in which the first few series lead the rest.

    Each series follows its own past, with coefficients of ``0.4 / lags`` at every lag. Each hub
    enters four in five of the other series' equations at every lag, with a coefficient of either
    sign and a size from 0.2 to 0.4, over the lag. The errors are independent standard normals.

    Parameters
    ----------
    n_series, n_times : int
        The numbers of columns and rows.
    lags : int
        The order of the process.
    n_hubs : int
        How many series lead.
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    series : DataFrame
        With the columns ``x0``, ``x1``, ...
    coefs : ndarray
        ``coefs[l, i, j]`` is the coefficient of series j at lag l + 1 in equation i.

    Examples
    --------
    >>> import gstruct as gs
    >>> series, coefs = gs.datasets.make_var(5, lags=2, seed=0)
    >>> series.shape, coefs.shape
    ((300, 5), (2, 5, 5))
    """
    size, lags = check_count("n_series", n_series), check_count("lags", lags)
    if check_count("n_hubs", n_hubs, minimum=0) > size:
        raise ValueError(f"n_hubs must be at most n_series, {size}; got {n_hubs}.")
    rng = np.random.default_rng(resolve_seed(seed))
    coefs = np.tile(0.4 / lags * np.eye(size), (lags, 1, 1))
    shape = size - n_hubs, n_hubs
    effects = rng.uniform(0.2, 0.4, shape) * rng.choice([-1, 0, 1], shape, p=[0.4, 0.2, 0.4])
    # Hubs follow nothing but themselves, so the matrices are triangular and the process is stable.
    coefs[:, n_hubs:, :n_hubs] = effects / np.arange(1, lags + 1)[:, None, None]
    values = rng.standard_normal((lags + BURN_IN + check_count("n_times", n_times), size))
    for t in range(lags, len(values)):
        values[t] += np.einsum("lij,lj->i", coefs[::-1], values[t - lags : t])
    return pd.DataFrame(values[-n_times:], columns=[f"x{j}" for j in range(size)]), coefs
