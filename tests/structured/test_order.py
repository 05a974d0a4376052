"""What the order of the columns, and of the rows, means to a structured model."""

import numpy as np
import pandas as pd
import pytest

import gstruct as gs

X = np.random.default_rng(0).standard_normal((60, 6))
LAMS = [0.5, 0.4]
MODELS = {
    "sson": lambda **k: gs.sson(X, lam=LAMS, **k),
    "sson_glm": lambda **k: gs.sson_glm(X[:, 1:], X[:, 0], lam=LAMS, **k),
    "sson_var": lambda **k: gs.sson_var(X, lam=LAMS, **k),
    "cv_sson": lambda **k: gs.cv_sson(X, lam=LAMS, folds=2, seed=0, **k),
    "cv_sson_glm": lambda **k: gs.cv_sson_glm(X[:, 1:], X[:, 0], lam=LAMS, folds=2, seed=0, **k),
    "cv_sson_var": lambda **k: gs.cv_sson_var(X, lam=LAMS, folds=2, **k),
}


def mentions_order(result):
    return "order of the columns" in result.summary().extra_txt


@pytest.mark.filterwarnings("ignore:The best lam")
@pytest.mark.parametrize("name", MODELS)
def test_summaries_say_when_blocks_follow_the_columns(name, tmp_path):
    result = MODELS[name](structures=gs.RowBlocks(2, name="pairs"))
    result.save(tmp_path / "result")
    fit = result.best() if name.startswith("cv") else result.at(0.45)
    assert all(map(mentions_order, [result, fit, gs.load(tmp_path / "result")]))
    assert mentions_order(MODELS[name]()) == ("var" not in name)
    assert not mentions_order(MODELS[name](structures=gs.RowBlocks(6)))


def test_square_blocks_follow_the_columns_and_hubs_do_not():
    assert mentions_order(gs.sson(X, lam=0.5, structures=gs.SquareBlocks(3)))
    assert not mentions_order(gs.sson(X, lam=0.5, structures=gs.Hubs()))


def make_panel(times, names=("id", "t"), subjects=range(12)):
    index = pd.MultiIndex.from_product([subjects, times], names=names)
    return pd.DataFrame(X[:, :2], index, ["a", "b"])


DAYS = pd.date_range("2020-01-01", periods=5)


@pytest.mark.parametrize(
    "panel",
    [
        make_panel(DAYS),
        make_panel(range(5), (None, None)),
        make_panel(DAYS.to_period(), subjects=list("lkjihgfedcba")),
        make_panel(range(2001, 2006), ("firm", "year")),
    ],
)
def test_each_subject_is_predicted_from_its_own_past(panel, tmp_path):
    panel = panel.copy()
    panel.iloc[7, 0] = np.nan
    fit = gs.sson_var(panel, lags=2, lam=0)
    by_subject = panel.groupby(level=0)
    rows = pd.concat([panel, by_subject.shift(1), by_subject.shift(2)], axis=1).dropna()
    past = np.column_stack([np.ones(len(rows)), rows.iloc[:, 2:]])
    expected = np.linalg.lstsq(past, rows.iloc[:, :2], rcond=None)[0]
    np.testing.assert_allclose(fit.params, expected, atol=1e-6)
    fit.save(tmp_path / "fit")
    for predicted in (gs.load(tmp_path / "fit").fittedvalues, fit.predict(panel)):
        assert list(predicted.index) == list(rows.index)
    assert "12 subjects" in fit.summary().extra_txt


def test_a_panel_is_cross_validated_and_forecast_by_subject():
    panel = make_panel(DAYS)
    fit = gs.cv_sson_var(panel.swaplevel(), lam=LAMS, folds=2).best()
    assert fit.nobs == 48
    assert fit.forecast(history=panel.loc[3]).index[0] == pd.Timestamp("2020-01-06")
    np.testing.assert_array_equal(fit.forecast(), fit.forecast(history=panel.loc[11]))
    with pytest.raises(ValueError, match="one subject"):
        gs.sson_var(panel[:-4], lags=2, lam=0.1).forecast()


def test_a_panel_out_of_order_is_refused():
    panel = make_panel(DAYS).swaplevel().sort_index()
    with pytest.raises(ValueError, match=r"sort_index\(level=\['id'\]\)"):
        gs.sson_var(panel, lam=0.1)
    assert gs.sson_var(panel.sort_index(level=["id"]), lam=0.1).nobs == 48
    with pytest.raises(ValueError, match="time order"):
        gs.sson_var(make_panel(DAYS[::-1]), lam=0.1)
    with pytest.raises(ValueError, match=r"at least two rows.*12 subjects"):
        gs.sson_var(make_panel(DAYS), lags=5, lam=0.1)


def test_years_and_months_are_one_series():
    fit = gs.sson_var(make_panel(range(5), ("Year", "Month")), lam=0.1)
    assert fit.nobs == 59
    assert len(fit.forecast(2)) == 2
