import numpy as np
import pytest

import gstruct as gs
from gstruct.selection._folds import Rows, make_folds
from gstruct.selection._validation import FoldScore, cross_validate

FOLDS = make_folds(list("aabc"), Rows(4, np.arange(4)))


def validate(losses, missed=()):
    def score(table, fold):
        converged = [(fold.label, j) not in missed for j in range(len(table[fold.label]))]
        return FoldScore(table[fold.label], converged, len(fold.test))

    return cross_validate(score, losses, FOLDS, n_jobs=1, progress=False)[0]


def test_mean_and_standard_error_weigh_folds_by_size():
    validation = validate({"a": [1.0], "b": [3.0], "c": [7.0]})
    assert validation.mean == pytest.approx([3.0])
    assert validation.se == pytest.approx([np.sqrt((2 * 4 + 0 + 16) / 4 / 2)])


def test_rules_skip_unscored_candidates_and_prefer_the_simple():
    validation = validate(
        {"a": [9, 2.5, 1, 1, 0], "b": [9, 2.5, 3, 3, 0], "c": [9, 2.5, 3, 3, np.nan]}
    )
    complexity = np.array([0, 1, 3, 2, 4])
    assert validation.choose("min", complexity) == 3
    assert validation.choose("1se", complexity) == 1


def test_one_note_names_every_fold_and_candidate_that_missed():
    validation = validate(dict.fromkeys("abc", (1, 2, 3)), missed={("a", 2), ("c", 1)})
    note = validation.convergence_note(["x", "y", "z"], np.array([True, True, False]))
    assert "3 of 12 fits did not converge: in folds a, c and on all the rows, at y, z." in note


def test_an_error_names_its_fold():
    def fail(shared, fold):
        raise ValueError("one class only")

    with pytest.raises(ValueError, match="In fold a: one class only"):
        cross_validate(fail, None, FOLDS, n_jobs=1, progress=False)


@pytest.mark.parametrize("name", ["cv_sgl", "cv_glasso", "cv_sson", "cv_sson_glm", "cv_sson_var"])
def test_another_packages_keyword_is_translated(name):
    with pytest.raises(TypeError, match=rf"{name}\(\) got .*'nlambda'. Did you mean 'n_lam'"):
        getattr(gs, name)(np.eye(3), nlambda=5)
