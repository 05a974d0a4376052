"""What is found is warned of once, and stays with the result."""

import warnings

import numpy as np
import pytest

import gstruct as gs
from tests.checks.models import MODELS, list_notes, make_table, watch

CODED = make_table().assign(b=lambda d: d.b.mask(d.index % 10 == 0, 9999))


@pytest.mark.parametrize("name", MODELS)
def test_clean_data_gets_no_warning(name):
    assert watch(MODELS[name], make_table())[1] == []


@pytest.mark.parametrize("name", MODELS)
def test_a_finding_survives_filtering_and_saving(name, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        MODELS[name](CODED).save(tmp_path / "result", remove_data=True)
    assert "'b' is 9999" in list_notes(gs.load(tmp_path / "result"))


def test_a_finding_passes_to_all_that_comes_from_a_result():
    path, _ = watch(gs.glasso, CODED, standardize=True, n_lam=5)
    cv, _ = watch(gs.cv_sgl, "y ~ .", CODED, n_lam=5, folds=2)
    resamples = {"n_resamples": 2, "seed": 0}
    for derive in (
        lambda: path.at(0.1),
        lambda: path.select(),
        lambda: cv.best(),
        lambda: cv.path,
        lambda: gs.stars(path, **resamples),
        lambda: gs.bootstrap(cv, **resamples),
        lambda: gs.stability_selection(path, **resamples),
    ):
        result, messages = watch(derive)
        assert messages == []
        assert "'b' is 9999" in list_notes(result)


def test_a_finding_does_not_reach_the_next_call():
    watch(gs.sgl, "y ~ .", CODED, lam=0.1)
    with pytest.raises(ValueError, match="Dropped"):
        gs.sgl("y ~ a", make_table().assign(a=[np.nan, *range(199)]), groups={"g": ["z"]})
    notes = list_notes(gs.sgl("y ~ .", make_table(), lam=0.1))
    assert "9999" not in notes
    assert "Dropped" not in notes


def test_the_warning_can_be_made_an_error_and_points_at_the_call():
    with pytest.warns(gs.DataWarning) as caught:
        gs.sgl("y ~ .", CODED, lam=0.1)
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error", gs.DataWarning)
        with pytest.raises(gs.DataWarning):
            gs.sgl("y ~ .", CODED, lam=0.1)
