"""Save a small result of each kind, with its figures: ``python tests/saved/make.py``.

A file that exists is left alone, since it stands for what users saved with that version.
"""

import base64
import json
import tempfile
import textwrap
import warnings
import zlib
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import gstruct as gs
from gstruct._support._persistence import FORMAT_VERSION
from gstruct.formula.design import _assembly
from gstruct.networks import _model

FOLDER = Path(__file__).parent


def simulate(n=40):
    """From a generator whose stream NumPy has frozen."""
    rng = np.random.RandomState(0)
    data = pd.DataFrame(rng.standard_normal((n, 4)), columns=list("abcd"))
    data["b"] += data.a
    data["c"] += data.b
    data["k"], data["w"] = np.resize(["u", "v"], n), rng.uniform(1, 2, n)
    data["y"] = data.a - data.c + (data.k == "v") + rng.standard_normal(n)
    data["event"] = np.where(data.y + rng.standard_normal(n) > 0.5, "ill", "well")
    return data.set_axis(pd.date_range("2020-01-01", periods=n, name="day"))


DATA = simulate()
NODES = DATA[list("abcd")]
FORMULA = "y ~ bs(a, df=4) + center(b) + np.abs(c) + C(k, Sum) + offset(d)"
SURVIVAL = "Surv(np.exp(-y), event == 'ill') ~ a + c + strata(k)"
JOINT = "~ a + b + c | k"
FOLDS = {"n_lam": 3, "folds": 2, "seed": 0}
RESAMPLES = {"n_resamples": 4, "seed": 0}
PAIRS = {"structures": gs.Communities({"first": ["a", "b"], "second": ["c", "d"]})}
BLOCKS = [gs.Hubs(), gs.RowBlocks(2), gs.SquareBlocks(2)]


def fit_partitions():
    import dask.dataframe as dd

    return gs.sgl("y ~ a + c + k", dd.from_pandas(DATA, npartitions=2), lam=[0.3, 0.1])


def fit_sparse_design():
    with mock.patch.multiple(_assembly, SMALL_ENTRIES=0, MAX_DENSITY=1):
        return gs.sgl("y ~ a + c * k", DATA, n_lam=3)


def fit_unformed_covariance():
    with mock.patch.object(_model, "_SMALL_COVARIANCE", 0):
        return gs.glasso(NODES[:3], lam=[0.8, 0.5])


def without_data(result):
    result.remove_data()
    return result


MAKERS = {
    "fit": lambda: gs.sgl(FORMULA, DATA, lam=0.05, weights="w", constraints="center(b) >= 0"),
    "fit-binomial": lambda: gs.sgl("event ~ a * k + c", DATA, family="binomial", lam=0.03),
    "fit-without-data": lambda: without_data(gs.sqrt_sgl("y ~ a + c", DATA, lam=0.1)),
    "path": lambda: gs.sgl(NODES, DATA.y, n_lam=3, adaptive=True, constraints="a + c = 0"),
    "path-dask": fit_partitions,
    "path-sparse": fit_sparse_design,
    "cv": lambda: gs.cv_sgl("y ~ a + c + k", DATA, alpha=[0.2, 1], **FOLDS),
    "cv-ridge": lambda: gs.cv_sgl("y ~ a + c + k", DATA, ridge=[0.5, 1], **FOLDS),
    "path-sum": lambda: gs.sgl(
        NODES, DATA.y, groups=[["a", "b"], ["b", "c"]], overlap="sum", n_lam=3
    ),
    "path-group-mcp": lambda: gs.sgl(
        FORMULA, DATA, standardize="groups", alpha=0, penalty="mcp", n_lam=3
    ),
    "fit-counts": lambda: gs.sgl("cbind(w, 2 - w) ~ a + c", DATA, family="binomial", lam=0.01),
    "path-responses": lambda: gs.sgl("cbind(y, d) ~ a + c + k", DATA, n_lam=3),
    "cv-multinomial": lambda: gs.cv_sgl(
        "I(event + k) ~ a + c", DATA, family="multinomial", **FOLDS
    ),
    "path-negative-binomial": lambda: gs.sgl(
        "I(np.round(y**2)) ~ a + d", DATA, family="negativebinomial", n_lam=3
    ),
    "fit-gamma": lambda: gs.sgl("w ~ a + c", DATA, family="gamma", lam=0.001),
    "cv-huber": lambda: gs.cv_sgl("y ~ a + c + k", DATA, family="huber", **FOLDS),
    "cv-cox": lambda: gs.cv_sgl(SURVIVAL, DATA, family="cox", loss="concordance", **FOLDS),
    "network": lambda: gs.glasso(NODES, lam=0.2),
    "network-joint": lambda: gs.fgl(NODES, by=pd.Grouper(freq="20D"), lam1=0.2, lam2=0.1),
    "network-path": lambda: gs.glasso(NODES, n_lam=3, standardize=True),
    "network-path-wide": fit_unformed_covariance,
    "network-grid": lambda: gs.ggl(JOINT, DATA, n_lam=2),
    "network-cv": lambda: gs.cv_fgl(JOINT, DATA, lam2=0.1, **FOLDS),
    "stability": lambda: gs.stability_selection(gs.sgl(FORMULA, DATA, lam=0.2), **RESAMPLES),
    "bootstrap": lambda: gs.bootstrap(gs.fgl(JOINT, DATA, lam1=0.2, lam2=0.1), **RESAMPLES),
    "stars": lambda: gs.stars(gs.glasso(NODES, n_lam=3), **RESAMPLES),
    "sson": lambda: gs.sson(NODES, structures=BLOCKS, dense=True, lam=0.2),
    "sson-latent": lambda: gs.sson(NODES, model="latent", lam=0.2, **PAIRS),
    "sson-covariance": lambda: gs.sson(NODES, model="covariance", lam=0.2, **PAIRS),
    "sson-ising": lambda: gs.sson(NODES > 0, model="ising", lam=0.05, **PAIRS),
    "sson-cv": lambda: gs.cv_sson(NODES, **PAIRS, **FOLDS),
    "sson-path": lambda: gs.sson(NODES, n_lam=3, **PAIRS),
    "sson-glm": lambda: gs.sson_glm("y ~ a + b + c + d", DATA, dense=True, lam=0.1, **PAIRS),
    "sson-glm-path": lambda: gs.sson_glm("y ~ a + b + c + d", DATA, n_lam=3, **PAIRS),
    "sson-glm-cv": lambda: gs.cv_sson_glm("y ~ a + b + c + d", DATA, **PAIRS, **FOLDS),
    "var": lambda: gs.sson_var(NODES, lags=2, lam=0.1),
    "var-path": lambda: gs.sson_var(NODES, lags=2, n_lam=3),
    "var-cv": lambda: gs.cv_sson_var(NODES, lags=[1, 2], n_lam=3, folds=2),
}

# Each is recorded for the results that have it. Some are stored, and some are computed afresh.
FIGURES = {
    "params": lambda result: result.params,
    "precision": lambda result: result.precision,
    "objective": lambda result: result.objective,
    "llf": lambda result: result.llf,
    "table": lambda result: result.table.select_dtypes("number"),
    "history": lambda result: result.history.select_dtypes("number"),
    "edges": lambda result: result.edges().select_dtypes("number"),
    "components": lambda result: [result.components[name] for name in result.components],
    "bound": lambda result: result.bound,
    "out_of_fold": lambda result: result.out_of_fold(),
    "predict": lambda result: result.predict(DATA[:5]),
    "score": lambda result: result.score(NODES > 0 if hasattr(result, "couplings") else DATA),
    "forecast": lambda result: result.forecast(2),
    "at": lambda result: result.at(0.123).objective,
}


def measure(result, name):
    figure = FIGURES[name](result)
    if isinstance(figure, pd.DataFrame):
        return {str(label): values.astype(float).tolist() for label, values in figure.items()}
    return {"": np.asarray(figure, dtype=float).ravel().tolist()}


def encode(result):
    with tempfile.TemporaryDirectory() as folder:
        result.save(file := Path(folder, "result"))
        return textwrap.wrap(base64.b64encode(zlib.compress(file.read_bytes())).decode(), 96)


def decode(lines):
    return zlib.decompress(base64.b64decode("".join(lines)))


def record(result):
    names = [name for name in FIGURES if hasattr(type(result), name)]
    if type(result).__name__ == "NetworkGrid":
        names.remove("at")  # it takes two penalties
    lines = [f"{json.dumps(name)}: {json.dumps(measure(result, name))}" for name in names]
    return (
        f'{{"kind": "{result._kind}",\n"figures": {{\n' + ",\n".join(lines) + "},\n"
        f'"file": {json.dumps(encode(result), indent=0)}}}\n'
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for name, make in MAKERS.items():
        if not (target := FOLDER / f"{name}.v{FORMAT_VERSION}.json").exists():
            target.write_text(record(make()))
            print(f"Wrote {target.name}")
