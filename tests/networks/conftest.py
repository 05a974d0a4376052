import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def frame():
    """Five correlated columns on different scales, in three classes of unequal size."""
    rng = np.random.default_rng(3)
    shared = np.eye(5) + 0.4 * rng.standard_normal((5, 5))
    blocks = [
        rng.standard_normal((n, 5)) @ (shared + 0.2 * rng.standard_normal((5, 5))) + rng.random(5)
        for n in (40, 25, 60)
    ]
    data = pd.DataFrame(np.vstack(blocks) * [1, 2, 0.5, 1, 3], columns=list("abcde"))
    data["g"] = np.repeat(["v", "u", "w"], (40, 25, 60))
    return data.sample(frac=1, random_state=0).reset_index(drop=True)


@pytest.fixture
def nodes(frame):
    return frame.drop(columns="g")


@pytest.fixture
def parts(frame):
    """Each class's rows, in sorted order of the labels."""
    return [part.drop(columns="g").to_numpy() for _, part in frame.groupby("g")]
