import pickle
import pickletools
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import gstruct
from gstruct._support._persistence import FORMAT_VERSION, Persistent


@dataclass
class Box(Persistent, kind="test.box"):
    content: object


INDEXES = [
    pd.RangeIndex(2, 8, 2, name="row"),
    pd.Index(["a", 1, ("b", 2)], tupleize_cols=False),
    pd.Index(["a", "b", "c"]),
    pd.Index(["a", "b", "c"], dtype=object),
    pd.to_datetime(["2020-01-01", "2020-03-01", "2021-01-01"]),
    pd.to_datetime(["2020-01-01", "2020-03-01", "2021-01-01"]).tz_localize("Europe/Paris"),
    pd.period_range("2020", periods=3, freq="Y"),
    pd.interval_range(0, 3),
    pd.CategoricalIndex(["b", "a", "b"], categories=["b", "a"], ordered=True),
    pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)], names=["k", "i"]),
]


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_frames_survive_without_naming_pandas(index):
    columns = {"x": [1.0, np.nan, 3], 7: pd.array([1, None, 3], dtype="Int64"), "s": list("abc")}
    frame = pd.DataFrame(columns).assign(o=lambda f: f.s.astype(object)).set_axis(index)
    saved = pickle.dumps(Box(frame))
    pd.testing.assert_frame_equal(pickle.loads(saved).content, frame)
    words = {word for _, word, _ in pickletools.genops(saved) if isinstance(word, str)}
    assert not [word for word in words if word.startswith(("pandas", "gstruct."))]


@pytest.mark.parametrize("layout", ["csr", "csc"])
def test_sparse_arrays_keep_their_layout(layout):
    matrix = sp.csr_array(np.triu(np.ones((3, 4)))).asformat(layout)
    restored = pickle.loads(pickle.dumps(Box(matrix))).content
    assert restored.format == layout
    np.testing.assert_array_equal(restored.toarray(), matrix.toarray())


def test_a_newer_format_asks_for_an_upgrade():
    with pytest.raises(ValueError, match="Upgrade gstruct"):
        gstruct._restore("test.box", FORMAT_VERSION + 1, {"content": 1})


@pytest.mark.parametrize(("kind", "field"), [("test.box", "colour"), ("test.crate", "content")])
def test_an_unknown_kind_or_field_asks_for_an_upgrade(kind, field):
    with pytest.raises(ValueError, match="Upgrade gstruct"):
        gstruct._restore(kind, FORMAT_VERSION, {field: 1})


def test_an_older_state_is_upgraded(monkeypatch):
    monkeypatch.setattr(Box, "_upgrade", lambda state, version: {"content": state["contents"]})
    assert gstruct._restore("test.box", FORMAT_VERSION - 1, {"contents": 1}) == Box(1)
