"""Whatever pandas can hold as an index, a label or a column comes back as it was."""

import io
import pickle
import sys
import zoneinfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal, assert_index_equal, assert_series_equal

import gstruct as gs
from gstruct._support._persistence import _plain
from tests.support.labels import LABELS, hours, objects

N = 30
DATA = pd.DataFrame(np.random.default_rng(0).standard_normal((N, 4)), columns=list("abcy"))
DATA["y"] += 2 * DATA.a
KINDS = st.sampled_from(sorted(LABELS))
NAMES = st.sampled_from([None, "row", 7, ("a", 1), pd.Timestamp("2020", tz="dateutil/Asia/Tokyo")])
NUMERIC = ["float32", "Float64", "Int32", "double[pyarrow]", pd.SparseDtype(float, 1.0)]


class WithoutLibraries(pickle.Unpickler):
    def find_class(self, module, name):
        assert module.split(".")[0] not in ("pandas", "pyarrow", "pytz", "dateutil", "scipy")
        return super().find_class(module, name)


def cycle(kind, n_labels):
    labels = LABELS[kind](n_labels).to_flat_index().take(np.arange(N) % n_labels)
    return pd.Series(labels, dtype=labels.dtype)


def through_a_pickle(value):
    return WithoutLibraries(io.BytesIO(pickle.dumps(_plain(value)))).load()


def assert_same_labels(found, expected):
    assert_index_equal(found, expected, exact=True)
    assert list(map(str, found)) == list(map(str, expected))  # equal moments may differ in zone
    assert getattr(found, "freq", None) == getattr(expected, "freq", None)


@pytest.fixture(scope="module")
def reopen(tmp_path_factory):
    file = tmp_path_factory.mktemp("labels") / "result"

    def save_and_load(result):
        result.save(file)
        return gs.load(file)

    return save_and_load


@pytest.mark.parametrize("kind", LABELS)
def test_each_kind_survives_as_an_index_and_as_a_column_with_a_gap(kind):
    index = LABELS[kind](6)
    assert_same_labels(through_a_pickle(index), index)
    empty = index.to_flat_index()[:0]
    assert_same_labels(through_a_pickle(empty), empty)
    frame = cycle(kind, 6).to_frame("x").reindex([2, N, 0])
    assert_frame_equal(through_a_pickle(frame), frame)


@settings(max_examples=60)
@given(rows=KINDS, levels=KINDS, name=NAMES, dtype=st.sampled_from(NUMERIC), shuffle=st.booleans())
def test_a_regression_keeps_its_rows_and_levels(reopen, rows, levels, name, dtype, shuffle):
    index = LABELS[rows](N)
    if shuffle:
        index = index.take(np.random.default_rng(0).permutation(N))
    index = index.set_names([name] * index.nlevels)
    table = DATA.assign(b=DATA.b.round().astype(dtype), k=cycle(levels, 3)).set_axis(index)
    fit = gs.sgl("y ~ a + b + C(k)", table, lam=0.01)
    loaded = reopen(fit)
    assert_same_labels(loaded.fittedvalues.index, index)
    assert_series_equal(loaded.params, fit.params)
    assert_series_equal(loaded.predict(table), fit.predict(table))


@settings(max_examples=60)
@given(rows=KINDS, nodes=KINDS, classes=KINDS)
def test_a_network_keeps_its_nodes_and_classes(reopen, rows, nodes, classes):
    table = DATA.set_axis(LABELS[rows](N)).set_axis(LABELS[nodes](4), axis=1)
    fit = gs.fgl(table, by=cycle(classes, 2).set_axis(table.index), lam1=0.1, lam2=0.05)
    loaded = reopen(fit)
    assert (loaded.nodes, loaded.classes) == (fit.nodes, fit.classes)
    assert_frame_equal(loaded.edges(), fit.edges())
    assert str(loaded.summary()) == str(fit.summary())


@pytest.mark.parametrize("kind", ["trading days", "every two months", "dateutil zone", "quarters"])
def test_a_forecast_keeps_its_calendar(reopen, kind):
    fit = gs.sson_var(DATA.set_axis(LABELS[kind](N)), lags=1, lam=0.1)
    assert_same_labels(reopen(fit).forecast(3).index, LABELS[kind](N + 3)[N:])


def test_missing_labels_stay_apart():
    found = through_a_pickle(objects([None, pd.NA, pd.NaT, np.nan]))
    assert list(map(repr, found)) == ["None", "<NA>", "NaT", "nan"]


@pytest.mark.parametrize("items", [[[1, 2], None, []], [{"a": 1}, None]])
def test_nested_arrow_values_come_back_as_objects(items):
    column = pd.Series(pd.arrays.ArrowExtensionArray(pa.array(items)))
    assert through_a_pickle(column).tolist() == items


@pytest.mark.parametrize("kind", ["arrow decimal", "arrow dictionary", "arrow int", "pytz offset"])
def test_the_values_open_without_the_library_that_held_them(kind, monkeypatch):
    library = "pyarrow" if "arrow" in kind else "pytz"
    pytest.importorskip(library)
    index = LABELS[kind](3)
    saved, labels = pickle.dumps(_plain(index)), list(map(str, index))
    monkeypatch.setitem(sys.modules, library, None)
    assert list(map(str, pickle.loads(saved))) == labels


def test_text_that_was_held_without_pyarrow_is_still_text():
    try:
        dtype = pd.StringDtype("python", na_value=np.nan)
    except TypeError:
        pytest.skip("This pandas has no str dtype.")
    assert through_a_pickle(pd.Index(["a", None], dtype=dtype)).dtype == dtype


def test_an_unknown_zone_gives_the_same_moments_in_utc(monkeypatch):
    index = hours(3, zoneinfo.ZoneInfo("Europe/Paris"))
    saved = pickle.dumps(_plain(index)).replace(b"Europe/Paris", b"Europe/Troia")
    with pytest.warns(UserWarning, match="Europe/Troia.* is not known"):
        assert_index_equal(pickle.loads(saved), index.tz_convert("UTC"))


class OneWayLabel:
    def __reduce__(self):
        return int, ("not a number",)


def test_a_result_that_would_not_open_leaves_the_old_file(tmp_path):
    (file := tmp_path / "fit").write_text("earlier")
    fit = gs.sgl("y ~ a", DATA.set_axis(objects(OneWayLabel() for _ in range(N))), lam=0.1)
    with pytest.raises(ValueError, match="Nothing was saved"):
        fit.save(file)
    assert file.read_text() == "earlier"
