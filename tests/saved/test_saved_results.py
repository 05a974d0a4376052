"""What earlier versions saved must open, and give the figures that it gave then."""

import io
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import gstruct as gs
from gstruct._support._files import _Unpickler
from gstruct._support._persistence import FORMAT_VERSION, classes_by_kind
from gstruct._support._result import Result
from gstruct.structured.structures import _base
from tests.saved.make import DATA, MAKERS, decode, measure

SAVED = {
    file.stem: json.loads(file.read_text()) for file in sorted(Path(__file__).parent.glob("*.json"))
}


@pytest.mark.parametrize("name", SAVED)
def test_it_opens_whole_and_gives_the_same_figures(name, tmp_path):
    (tmp_path / name).write_bytes(decode(SAVED[name]["file"]))
    result = gs.load(tmp_path / name)
    assert result._kind == SAVED[name]["kind"]
    assert SAVED[name]["figures"]
    for figure, columns in SAVED[name]["figures"].items():
        found = measure(result, figure)
        for label, values in columns.items():
            # A new solve is only as exact as its tolerance.
            rtol = 1e-5 if figure == "at" else 1e-8
            np.testing.assert_allclose(found[label], values, rtol, 1e-10, err_msg=figure)
    before = str(result.summary())
    result.save(tmp_path / name, remove_data=True)
    assert str(gs.load(tmp_path / name).summary()) == before


@pytest.mark.parametrize("name", SAVED)
def test_it_names_only_the_entry_point_numpy_and_python(name):
    class Checked(_Unpickler):
        def find_class(self, module, attribute):
            is_entry = (module, attribute) == ("gstruct", "_restore")
            assert is_entry or module.split(".")[0] in ("numpy", "builtins", "datetime")
            return super().find_class(module, attribute)

    Checked(io.BytesIO(decode(SAVED[name]["file"]))).load()


def test_every_kind_of_result_has_been_saved_in_this_format():
    kinds = {kind for kind, cls in classes_by_kind().items() if issubclass(cls, Result)}
    current = [saved for name, saved in SAVED.items() if name.endswith(f".v{FORMAT_VERSION}")]
    assert kinds <= {saved["kind"] for saved in current}, "Add it to tests/saved/make.py."


@pytest.mark.parametrize("name", [name for name in SAVED if name.startswith("sson-path.")])
def test_a_saved_network_keeps_its_block_weights_when_the_default_changes(
    name, tmp_path, monkeypatch
):
    monkeypatch.setattr(_base, "network_weights", lambda sizes, alpha: np.full(len(sizes), 0.1))
    (tmp_path / name).write_bytes(decode(SAVED[name]["file"]))
    (released,) = SAVED[name]["figures"]["at"][""]
    assert gs.load(tmp_path / name).at(0.123).objective == pytest.approx(released, rel=1e-5)
    assert MAKERS["sson-path"]().at(0.123).objective < released - 0.01


def test_a_refit_opens_from_where_the_first_release_pickled_it():
    refit = gs.sgl("y ~ a + c", DATA, lam=0.1).refit()
    today = pickle.dumps(refit, protocol=2)
    then = today.replace(b"gstruct.regression.inference._refit", b"gstruct.regression._refit")
    assert then != today
    np.testing.assert_allclose(pickle.loads(then).predict(DATA), refit.fittedvalues)
