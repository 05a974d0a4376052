"""Factors, dates and misread files, in every model."""

import io
import re

import numpy as np
import pandas as pd
import pytest

import gstruct as gs
from tests.checks.models import (
    DASK,
    MODELS,
    NETWORKS,
    REGRESSIONS,
    SERIES,
    expect_one,
    in_parts,
    make_table,
    watch,
)

OF_NODES = NETWORKS | SERIES | {"glasso-dask": DASK["glasso-dask"]}
UNDER_THE_DOT = [name for name in [*REGRESSIONS, "sgl-dask"] if name != "sgl-transformed"]
JOINT = {"lam1": 0.2, "lam2": 0.1}


def with_column(values):
    return make_table().assign(f=np.resize(np.array(values), 200))


@pytest.mark.parametrize("fit", [gs.glasso, gs.cv_glasso, gs.sson, gs.cv_sson, gs.sson_var])
def test_a_factor_is_no_node(fit):
    with pytest.raises(
        ValueError, match=r"'C\(f\)' is a factor with the levels 1, 2, 3.*I\(x == 1"
    ):
        fit("~ a + C(f)", with_column([1, 2, 3]))


def test_a_factor_is_no_node_in_classes_or_partitions():
    data = with_column([1, 2, 3])
    for arguments in (("~ a + factor(f) | I(b > 0)", data), ("~ a + C(f)", in_parts(data))):
        with pytest.raises(ValueError, match="is a factor"):
            gs.glasso(*arguments, lam=0.1)


@pytest.mark.parametrize("model", OF_NODES)
def test_unordered_codes_as_a_node(model):
    data = with_column([1, 2, 3]).astype({"f": "category"})
    assert "label them: 'f'" in expect_one(OF_NODES[model], data)


def test_two_values_and_ordered_codes_are_numbers():
    data = with_column([1, 2, 3]).assign(two=np.arange(200) % 2)
    coded = data.astype({"f": pd.CategoricalDtype([1, 2, 3], ordered=True), "two": "category"})
    fit, messages = watch(gs.glasso, "~ a + f + C(two)", coded, lam=0.01)
    assert not messages
    np.testing.assert_allclose(fit.precision, gs.glasso("~ a + f + two", data, lam=0.01).precision)


@pytest.mark.parametrize("model", UNDER_THE_DOT)
@pytest.mark.parametrize("dtype", [object, "category"])
def test_a_stray_full_stop(model, dtype):
    data = with_column(["Bath", "York", "Bath", "York", "Bath."]).astype({"f": dtype})
    assert "'Bath' and 'Bath.', which are kept apart" in expect_one(MODELS[model], data)


@pytest.mark.parametrize(
    "pair",
    [
        ("No", "No."),
        ("Bath", "bath,"),
        ("Bath", "'Bath'"),
        ("St Louis", "St. Louis"),
        ("non smoker", "non-smoker"),
    ],
)
def test_other_respellings(pair):
    assert "kept apart" in expect_one(REGRESSIONS["sgl"], with_column(pair))


def test_marks_that_mean_something():
    levels = ["A+", "A-", "A", "A*", "A'", "C", "C++", "C#", "1.5", "15", "1,5", ".5", "5", "AA"]
    levels += ["Aa", "v1.10", "v11.0", "NET", ".NET", "<10", ">10", "1-2", "12", "CD4+", "CD4-"]
    assert not watch(REGRESSIONS["sgl"], with_column(levels))[1]


@pytest.mark.parametrize("fit", [gs.ggl, gs.fgl])
def test_a_stray_class(fit):
    data = with_column(["Bath", "York", "Bath."])
    assert "'f' has the levels 'Bath' and 'Bath.'" in expect_one(fit, "~ . | f", data, **JOINT)
    assert "inside C()" in expect_one(fit, make_table(), by=data.f.to_numpy(), **JOINT)
    assert not watch(fit, "~ . | C(f)", data, **JOINT)[1]


def test_a_stray_answer_to_an_item():
    items = make_table().gt(0).astype(int)
    options = {"model": "ising", "lam": 0.2, "tol": 1e-3}
    with pytest.raises(ValueError, match=r"Are 'yes' and 'yes\.' the same"):
        gs.sson(items.assign(f=with_column(["yes", "no", "yes."]).f), **options)
    stray = items.assign(f=with_column(["yes", "yes."]).f)
    assert "only the values 'yes' and 'yes.'" in expect_one(gs.sson, stray, **options)


@pytest.mark.parametrize(
    ("fitted", "given", "message"),
    [
        ([1, 2, 3], "3", "They are numbers, and this value is text"),
        (["1", "2", "3"], 3, "They are text, and this value is not"),
        ([True, False], "True", "They are not text, and this value is"),
    ],
)
def test_levels_of_another_type(fitted, given, message):
    data = with_column(fitted)
    regression, joint = gs.sgl("y ~ C(f)", data, lam=0), gs.ggl(data, by="f", **JOINT)
    for call in (regression.predict, joint.score):
        with pytest.raises(ValueError, match=message) as caught:
            call(data.assign(f=given))
        assert "Did you mean" not in str(caught.value)


def test_a_categorical_is_a_factor_already():
    data = make_table(400).assign(f=pd.Categorical(np.arange(400) % 120))
    assert not watch(REGRESSIONS["sgl"], data)[1]
    with pytest.raises(ValueError, match=r"identifier.*merge its rare levels") as caught:
        REGRESSIONS["sgl"](data[:130])
    assert "C(" not in str(caught.value)


@pytest.mark.parametrize("model", OF_NODES)
@pytest.mark.parametrize("dtype", ["datetime64[ns]", str])
def test_dates_go_in_the_index(model, dtype):
    data = make_table().assign(date=pd.date_range("2020-01-01", periods=200).astype(dtype))
    with pytest.raises(ValueError, match=r"data\.set_index\('date'\)") as caught:
        OF_NODES[model](data)
    assert "|" not in str(caught.value)
    assert not watch(OF_NODES[model], data.set_index("date"))[1]


def test_only_a_model_that_could_have_classes_is_told_of_them():
    data = with_column(["u", "v"])
    for model in ("ggl", "fgl", "sson_var"):
        with pytest.raises(ValueError, match=r"leave it out \('~ \. - f'\)\.$"):
            OF_NODES[model](data)
    with pytest.raises(ValueError, match=r"call ggl\('~ \. \| f', data\)"):
        gs.glasso(data, lam=0.1)


@pytest.mark.parametrize("model", [name for name in MODELS if name not in ("sgl-frame", "fgl")])
@pytest.mark.parametrize("mark", [";", "\t", " "])
def test_a_file_read_as_one_column(model, mark):
    text = make_table().to_csv(sep=mark, index=False)
    with pytest.raises(
        ValueError, match=re.escape(r'sep=r"\s+"' if mark == " " else f"sep={mark!r}")
    ):
        MODELS[model](pd.read_csv(io.StringIO(text)))


def test_a_file_with_decimal_commas():
    text = make_table().to_csv(sep=";", decimal=",", index=False)
    for model in ("sgl", "glasso", "sson_var"):
        with pytest.raises(ValueError, match=r"read_csv\(path, sep=';', decimal=','\)"):
            MODELS[model](pd.read_csv(io.StringIO(text)))


def test_predictors_read_as_one_column():
    data = make_table()
    X = pd.read_csv(io.StringIO(data[["a", "b"]].to_csv(sep=";", index=False)))
    with pytest.raises(ValueError, match="sep=';'"):
        gs.sgl(X, data.y, lam=0.1)
    places = pd.DataFrame({"town, county": ["Bath, Avon", "Hull, Yorks"] * 100})
    assert len(gs.sgl(places, data.y, lam=0.1).coef) == 1


def test_bands_with_open_ends_are_a_factor():
    data = make_table().assign(size=np.resize(["<=20", "20-50", ">50"], 200))
    fit, messages = watch(gs.sgl, "y ~ size", data, lam=0.1)
    assert (len(fit.coef), messages) == (2, [])


@pytest.mark.parametrize(("period", "count"), [(200, 1), (7, 0)])
def test_a_name_that_may_be_a_measure_is_an_identifier_only_if_no_value_repeats(period, count):
    data = make_table().assign(PID=np.arange(200) % period)
    assert len(watch(gs.sgl, "y ~ .", data, lam=0.1)[1]) == count
