import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def df():
    """Sixty complete rows: numbers y, a, b (positive) and c, codes k, text f and g, a flag s."""
    rng = np.random.default_rng(0)
    n = 60
    return pd.DataFrame(
        {
            "y": rng.normal(size=n),
            "a": rng.normal(size=n),
            "b": rng.uniform(1, 3, n),
            "c": rng.normal(size=n),
            "k": rng.integers(1, 4, n),
            "f": rng.choice(["u", "v", "w"], n),
            "g": rng.choice(["p", "q"], n),
            "s": rng.random(n) < 0.5,
        },
        index=pd.RangeIndex(100, 100 + n),
    )
