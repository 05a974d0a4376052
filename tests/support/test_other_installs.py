"""Files that were written under other versions of gstruct, NumPy and pandas."""

import contextlib
import datetime as dt
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gstruct as gs
from gstruct._support._files import _Unpickler
from tests.saved.make import decode
from tests.support.labels import LABELS, hours

# The first release saved the fit below with these kinds of index, and could not open most of them.
FILES = json.loads(Path(__file__).with_name("labels_in_format_1.json").read_text())
DATA = pd.DataFrame(np.random.default_rng(0).standard_normal((12, 3)), columns=list("aby"))
MAKERS = {**LABELS, "pytz offset": lambda n: hours(n, dt.timezone(dt.timedelta(minutes=330)))}


@pytest.mark.parametrize("name", FILES)
def test_a_file_of_the_first_release_opens_with_its_labels(name, tmp_path):
    kind = name.split(",")[0]
    index = MAKERS[kind](12)
    expectation = contextlib.nullcontext()
    if kind == "named offset":  # that release kept the name, and not the offset
        index, expectation = index.tz_convert("UTC"), pytest.warns(UserWarning, match="'CEST'")
    (tmp_path / "fit").write_bytes(decode(FILES[name]))
    with expectation:
        fitted = gs.load(tmp_path / "fit").fittedvalues
    assert list(map(str, fitted.index)) == list(map(str, index))
    np.testing.assert_allclose(fitted, gs.sgl("y ~ a + b", DATA, lam=0.01).fittedvalues, atol=1e-6)


@pytest.mark.parametrize("axes", [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
def test_arrays_open_in_every_layout(axes, tmp_path):
    array = np.arange(24.0).reshape(2, 3, 4).transpose(axes)
    (tmp_path / "array").write_bytes(pickle.dumps(array, 5))
    with (tmp_path / "array").open("rb") as file:
        opened = _Unpickler(file).load()
    np.testing.assert_array_equal(opened, array)
    assert opened.flags.writeable
