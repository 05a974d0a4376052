"""The obvious call of every model, on a table of y, a, b and c."""

import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd

import gstruct as gs

FOLDS = {"folds": 2, "seed": 0}
LAMS = [0.3, 0.2]


def halves(data):
    return np.arange(len(data)) % 2


def in_parts(data):
    return dd.from_pandas(data, npartitions=2)


REGRESSIONS = {
    "sgl": lambda d, **k: gs.sgl("y ~ .", d, lam=0.01, **k),
    "sgl-transformed": lambda d, **k: gs.sgl(
        "y ~ center(a) + bs(b, df=3) + I(c + 1)", d, lam=LAMS, **k
    ),
    "sgl-frame": lambda d, **k: gs.sgl(d.drop(columns="y"), d["y"], lam=0.01, **k),
    "sqrt_sgl": lambda d, **k: gs.sqrt_sgl("y ~ .", d, lam="auto", **k),
    "cv_sgl": lambda d, **k: gs.cv_sgl("y ~ .", d, lam=LAMS, **{**FOLDS, **k}),
    "sson_glm": lambda d, **k: gs.sson_glm("y ~ .", d, lam=0.01, **k),
    "cv_sson_glm": lambda d, **k: gs.cv_sson_glm("y ~ .", d, lam=LAMS, **{**FOLDS, **k}),
}
NETWORKS = {
    "glasso": lambda d, **k: gs.glasso(d, lam=0.2, **k),
    "glasso-path": lambda d, **k: gs.glasso("~ .", d, lam=LAMS, **k),
    "ggl": lambda d, **k: gs.ggl(d, by=halves(d), lam1=0.2, lam2=0.1, **k),
    "fgl": lambda d, **k: gs.fgl("~ . | k", d.assign(k=halves(d)), lam1=LAMS, lam2=0.1, **k),
    "cv_glasso": lambda d, **k: gs.cv_glasso(d, lam=LAMS, **{**FOLDS, **k}),
    "sson": lambda d, **k: gs.sson(d, lam=0.2, tol=1e-3, **k),
    "cv_sson": lambda d, **k: gs.cv_sson(d, lam=LAMS, tol=1e-3, **{**FOLDS, **k}),
}
SERIES = {
    "sson_var": lambda d: gs.sson_var(d, lam=0.2),
    "cv_sson_var": lambda d: gs.cv_sson_var(d, lam=LAMS, folds=2),
}
DASK = {
    "sgl-dask": lambda d: gs.sgl("y ~ .", in_parts(d), lam=0.01),
    "glasso-dask": lambda d, **k: gs.glasso(in_parts(d), lam=0.2, **k),
}
IN_MEMORY = REGRESSIONS | NETWORKS | SERIES
MODELS = IN_MEMORY | DASK


def make_table(n=200):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((n, 4)), columns=list("yabc"))
    return data.assign(y=data.y + data.a)


def watch(call, *arguments, **keywords):
    """The result, and the messages of its data warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call(*arguments, **keywords)
    return result, [str(each.message) for each in caught if each.category is gs.DataWarning]


def list_notes(result):
    return result.summary().extra_txt


def expect_one(call, *arguments, **keywords):
    """The one warning, which must stand in the summary too."""
    result, (message,) = watch(call, *arguments, **keywords)
    assert message in list_notes(result)
    return message
