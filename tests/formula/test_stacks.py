"""A list or dict with a table for each class."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import gstruct as gs

pytestmark = pytest.mark.filterwarnings("ignore:The best lam")

RNG = np.random.default_rng(0)
DATA = pd.DataFrame(RNG.normal(size=(90, 3)) + RNG.normal(size=(90, 1)), columns=list("abc"))
ONE, TWO = DATA[:50], DATA[50:]
CODES = np.repeat([0, 1], [50, 40])
JOINT = {"lam1": 0.1, "lam2": 0.05}
FOLDS = {"folds": 2, "seed": 0}
MODELS = {
    "glasso": lambda *data, **k: gs.glasso(*data, lam=0.1, **k),
    "ggl": lambda *data, **k: gs.ggl(*data, **JOINT, **k),
    "fgl": lambda *data, **k: gs.fgl(*data, **JOINT, **k),
    "cv_glasso": lambda *data, **k: gs.cv_glasso(*data, lam=[0.1, 0], **FOLDS, **k).best(),
    "cv_ggl": lambda *data, **k: gs.cv_ggl(*data, lam1=[0.1, 0], lam2=0.05, **FOLDS, **k).best(),
    "cv_fgl": lambda *data, **k: gs.cv_fgl(*data, lam1=[0.1, 0], lam2=0.05, **FOLDS, **k).best(),
}
FORMS = {
    "frames": ([ONE, TWO[["c", "a", "b"]].reset_index(drop=True)], [0, 1]),
    "arrays": ((ONE.to_numpy(), TWO.to_numpy()), [0, 1]),
    "dict": ({"b": ONE, "a": TWO}, ["b", "a"]),
    "pairs": ({("x", 2): ONE.to_numpy(), ("x", 1): TWO.to_numpy()}, [("x", 2), ("x", 1)]),
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("form", FORMS)
def test_each_table_is_a_class(model, form):
    tables, classes = FORMS[form]
    fit, expected = MODELS[model](tables), MODELS[model](DATA, by=CODES)
    assert fit.classes == classes
    assert_allclose(fit.precision, expected.precision, atol=1e-8)
    assert fit.score(tables) == pytest.approx(expected.score(DATA, by=CODES))


def test_a_formula_and_a_saved_fit(tmp_path):
    tables = {"b": ONE, "a": TWO}
    gs.ggl("~ a + exp(b)", tables, **JOINT).save(tmp_path / "fit")
    fit, expected = gs.load(tmp_path / "fit"), gs.ggl("~ a + exp(b)", DATA, by=CODES, **JOINT)
    assert fit.classes == ["b", "a"]
    assert fit.score(tables) == pytest.approx(expected.score(DATA, by=CODES))


def test_a_fit_to_one_table_scores_several():
    data = DATA.assign(k=np.where(CODES, "v", "u"))
    fit = gs.ggl("~ . | k", data, **JOINT)
    assert (
        fit.score([ONE, TWO]) == fit.score({"v": TWO, "u": ONE}) == pytest.approx(fit.score(data))
    )
    assert fit.score({"v": TWO}) == pytest.approx(fit["v"].score(TWO))
    with pytest.raises(ValueError, match="each of the 2 classes"):
        fit.score([ONE])
    with pytest.raises(ValueError, match="level 'w'"):
        fit.score({"w": ONE})
    with pytest.raises(ValueError, match="must be one table"):
        fit["u"].score([ONE, TWO])


def test_folds_run_through_the_tables():
    options = {"lam": [0.1, 0], "folds": np.arange(90) % 3}
    stacked, whole = gs.cv_glasso([ONE, TWO], **options), gs.cv_glasso(DATA, by=CODES, **options)
    pd.testing.assert_frame_equal(stacked.table, whole.table)
    with pytest.raises(ValueError, match="folds cannot name a column"):
        gs.cv_glasso([ONE, TWO], folds="a")


@pytest.mark.parametrize(
    "arguments",
    [
        ({name: DATA[name].to_numpy() for name in DATA},),
        (DATA.to_numpy().tolist(),),
        ("~ a + b + c", {name: DATA[[name]] for name in DATA}),
        ("~ d.a + d.b + d.c", {"d": DATA}),
    ],
)
def test_columns_and_rows_keep_their_meaning(arguments):
    fit, expected = gs.glasso(*arguments, lam=0.1), gs.glasso(DATA, lam=0.1)
    assert_allclose(fit.precision, expected.precision)
    assert fit.score(arguments[-1]) == pytest.approx(expected.score(DATA))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ([ONE, TWO.rename(columns={"c": "C"})], "table 1 lacks 'c' and adds 'C'"),
        ([ONE.to_numpy(), TWO.to_numpy()[:, :2]], "table 0 has 3 and table 1 has 2"),
        ([ONE, TWO.to_numpy()], "only DataFrames, or only arrays"),
        ([ONE, None], "Table 1 must be a DataFrame"),
        ({"u": ONE, "v": TWO[:0]}, "Table 'v' has no rows"),
        ([ONE, TWO, TWO[:2].assign(a=np.nan)], "Table 2 has no complete rows"),
        ({"u": ONE, "v": TWO.assign(a=np.inf)}, r"in row \('v', 0\)"),
        ([dd.from_pandas(ONE, npartitions=1)] * 2, "Dask input must be one table"),
    ],
)
def test_tables_that_do_not_fit(tables, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gs.ggl(tables, **JOINT)


def test_classes_come_from_one_place():
    with pytest.raises(ValueError, match="given twice: by a table for each, and as by="):
        gs.ggl([ONE, TWO], by=CODES, **JOINT)
    with pytest.raises(ValueError, match="given twice: by a table for each, and after the bar"):
        gs.ggl("~ . | c", [ONE, TWO], **JOINT)
    with pytest.raises(ValueError, match="one network"):
        gs.sson([ONE, TWO], lam=0.1)
    with pytest.raises(ValueError, match="Give one table"):
        gs.sson_var([ONE, TWO], lam=0.1)


def test_covariances_are_not_taken_for_rows_in_silence():
    with pytest.warns(gs.DataWarning, match="as cov="):
        gs.ggl([ONE.cov(), TWO.cov()], **JOINT)
