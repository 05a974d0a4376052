import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gstruct as gs
from gstruct._support import _files


def simulate(n=60):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((n, 4)), columns=list("abcd"))
    return data.assign(
        y=2 * data.a - data.b + rng.standard_normal(n),
        w=rng.uniform(1, 2, n),
        g=np.resize(["u", "v"], n),
    ).set_axis([f"patient {i}" for i in range(n)])


REGRESSION = {"weights": "w", "offset": "d", "constraints": "b >= 0"}
FORMULA = "y ~ center(a) + b + c + g"
RESULTS = {
    "fit": lambda data: gs.sgl(FORMULA, data, lam=0.1, **REGRESSION),
    "path": lambda data: gs.sgl(FORMULA, data, n_lam=5, **REGRESSION),
    "cv": lambda data: gs.cv_sgl(
        FORMULA, data, alpha=[0.2, 1], n_lam=8, folds=3, seed=0, **REGRESSION
    ),
    "network": lambda data: gs.glasso("~ a + b + y", data, lam=0.1),
    "joint": lambda data: gs.fgl("~ a + b + y | g", data, lam1=0.1, lam2=0.1),
    "network path": lambda data: gs.glasso("~ a + b + y", data, n_lam=3),
    "grid": lambda data: gs.ggl("~ a + b + y | g", data, n_lam=2),
    "network cv": lambda data: gs.cv_glasso("~ a + b + y", data, n_lam=3, folds=3, seed=0),
}

pytestmark = pytest.mark.filterwarnings("ignore:.*grid")


@pytest.fixture
def fit():
    return RESULTS["fit"](simulate())


@pytest.fixture
def saved(fit, tmp_path):
    fit.save(tmp_path / "fit.pkl")
    return tmp_path / "fit.pkl"


@pytest.mark.parametrize("kind", RESULTS)
@pytest.mark.parametrize("remove_data", [False, True])
def test_a_loaded_result_reports_the_same(kind, remove_data, tmp_path):
    RESULTS[kind](simulate()).save(tmp_path / "result", remove_data=remove_data)
    loaded, fresh = gs.load(str(tmp_path / "result")), RESULTS[kind](simulate())
    assert type(loaded) is type(fresh)
    assert str(loaded.summary()) == str(fresh.summary())


@pytest.mark.parametrize("kind", RESULTS)
def test_no_row_is_left_after_remove_data(kind):
    data = simulate()
    result = RESULTS[kind](data)
    for cached in ("fittedvalues", "resid", "path"):
        getattr(result, cached, None)
    result.remove_data()
    content = pickle.dumps((result, vars(result)))
    assert b"patient" not in content
    assert not any(value.tobytes() in content for value in data[list("abcdy")].to_numpy().ravel())


def test_what_needs_the_rows_says_that_they_were_removed():
    data = simulate()
    cv = RESULTS["cv"](data)
    before = cv.best()
    cv.remove_data()
    fit = cv.best()
    for needs_rows in (cv.out_of_fold, fit.predict, lambda: fit.resid, lambda: cv.path.at(0.123)):
        with pytest.raises(ValueError, match="remove_data"):
            needs_rows()
    pd.testing.assert_series_equal(fit.predict(data), before.fittedvalues)
    pd.testing.assert_frame_equal(fit.constraints, before.constraints)
    assert fit.constraints["multiplier"][0] < 0
    assert fit.aic == before.aic


def test_saving_without_data_leaves_the_result_alone(fit, tmp_path):
    fit.save(tmp_path / "lean", remove_data=True)
    assert len(fit.resid) == 60


def test_a_new_process_predicts_the_same(fit, saved):
    new = {"a": [1.0], "b": [2.0], "c": [0.0], "d": [0.5], "g": ["v"]}
    code = f"import gstruct; print(gstruct.load({str(saved)!r}).predict({new})[0])"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert float(printed) == fit.predict(new)[0]


def test_the_file_is_a_pickle_and_a_pickle_loads(fit, saved):
    assert pickle.loads(saved.read_bytes()).params.equals(fit.params)
    for protocol in (2, 5):
        saved.write_bytes(pickle.dumps(fit, protocol))
        assert gs.load(saved).params.equals(fit.params)
    saved.write_bytes(pickle.dumps(fit)[:-100])
    with pytest.raises(ValueError, match="truncated"):
        gs.load(saved)


def test_every_cut_and_changed_byte_is_noticed(saved):
    whole = saved.read_bytes()
    cuts = [whole[:length] for length in (*range(45), len(whole) // 2, len(whole) - 1)]
    places = range(_files.HEADER.size, len(whole), 97)
    flips = [whole[:k] + bytes([whole[k] ^ 1]) + whole[k + 1 :] for k in places]
    for content in cuts + flips:
        saved.write_bytes(content)
        with pytest.raises(ValueError, match=r"fit\.pkl' is truncated or damaged"):
            gs.load(saved)


@pytest.mark.parametrize("content", [b"a,b\n1,2\n", pickle.dumps({"a": 1})])
def test_a_foreign_file_is_refused(content, saved):
    saved.write_bytes(content)
    with pytest.raises(ValueError, match="not a saved gstruct result"):
        gs.load(saved)


def test_a_newer_file_asks_for_an_upgrade(fit, saved, monkeypatch):
    monkeypatch.setattr(_files, "FORMAT_VERSION", _files.FORMAT_VERSION + 1)
    fit.save(saved)
    with pytest.raises(ValueError, match=r"fit\.pkl' was saved by a newer gstruct"):
        gs.load(saved)


def test_a_failed_save_leaves_the_old_file_and_nothing_else(fit, saved, monkeypatch):
    def fill_the_disk(value, file, protocol):
        file.write(b"half")
        raise OSError("No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(pickle, "dump", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        fit.save(saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_saving_again_keeps_links_and_permissions(fit, saved):
    saved.chmod(0o600)
    (link := saved.with_name("latest")).symlink_to(saved)
    fit.save(link)
    assert link.is_symlink()
    assert saved.stat().st_mode & 0o777 == 0o600


def test_bad_paths_are_named(fit, tmp_path):
    with pytest.raises(FileNotFoundError, match="folder does not exist"):
        fit.save(tmp_path / "missing" / "fit.pkl")
    with pytest.raises(ValueError, match="not a file"):
        fit.save(tmp_path)
    with pytest.raises(TypeError, match="file's name"):
        gs.load(3)
