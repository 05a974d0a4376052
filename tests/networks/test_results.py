import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import gstruct as gs

UPPER = np.triu_indices(5, 1)


@pytest.fixture(params=[False, True], ids=["raw", "standardised"])
def fit(frame, request):
    return gs.fgl("~ . | g", frame, lam1=0.1, lam2=0.08, standardize=request.param)


def log_likelihood(precision, mean, rows):
    return multivariate_normal(mean, np.linalg.inv(precision)).logpdf(rows).sum()


def test_tables_and_graphs_agree_with_the_matrices(fit):
    roots = np.sqrt(np.einsum("kii->ki", fit.precision))
    partial = 2 * np.eye(5) - fit.precision / roots[:, :, None] / roots[:, None, :]
    np.testing.assert_allclose(fit.partial_corr, partial, atol=1e-14)
    edges, graphs = fit.edges(), fit.to_networkx()
    assert len(edges) == fit.n_edges == np.count_nonzero(np.triu(fit.precision, 1))
    for label, source, target, correlation, precision, common in edges.to_numpy():
        k, i, j = "uvw".index(label), "abcde".index(source), "abcde".index(target)
        assert (correlation, precision) == (fit.partial_corr[k, i, j], fit.precision[k, i, j])
        assert common == fit.precision[:, i, j].all()
        assert graphs[label][target][source]["weight"] == correlation
    assert 0 < len(fit.common_edges()) == edges["common"].sum() / 3 < 10


def test_differences_are_those_of_the_penalised_scale(fit, parts):
    sd = np.array(
        [x.std(axis=0, ddof=1) if fit._model.options.standardize else [1] * 5 for x in parts]
    )
    values = (fit.precision * sd[:, :, None] * sd[:, None, :])[:, *UPPER]
    differs = np.abs(np.diff(values, axis=0)) > 1e-12
    steps, table = fit.change_points(), fit.differential_edges()
    assert np.any(~differs & (values[1:] != 0))
    assert steps["n_differential"].tolist() == differs.sum(axis=1).tolist()
    assert steps["gained"].tolist() == (differs & (values[:-1] == 0)).sum(axis=1).tolist()
    assert steps["lost"].tolist() == (differs & (values[1:] == 0)).sum(axis=1).tolist()
    for step in steps.itertuples():
        rows = table[(table["before"] == step.before) & (table["after"] == step.after)]
        assert np.linalg.norm(rows["difference"]) == pytest.approx(step.magnitude)
        assert (rows["change"] == "gained").sum() == step.gained
    assert len(fit.differential_edges("w", "u")) == np.sum(np.abs(values[2] - values[0]) > 1e-12)
    large = np.sum(table["difference"].abs() >= 0.1)
    assert len(fit.differential_edges(threshold=0.1)) == large < len(table)
    assert fit.change_points(threshold=0.1)["n_differential"].sum() == large
    assert fit.common_edges()["identical"].sum() == np.sum(
        ~differs.any(axis=0) & values.all(axis=0)
    )


def test_likelihood_and_score_are_gaussian(fit, frame, parts):
    means = [x.mean(axis=0) for x in parts]
    terms = list(map(log_likelihood, fit.precision, means, parts))
    assert fit.llf == pytest.approx(sum(terms))
    new = frame[frame["g"] == "w"].iloc[:7, ::-1]
    expected = log_likelihood(fit.precision[2], means[2], parts[2][:7]) / 7
    assert fit.score(new) == pytest.approx(expected)
    assert fit.score(new.drop(columns="g"), by=["w"] * 7) == pytest.approx(expected)
    assert fit["w"].score(new.drop(columns="g")) == pytest.approx(expected)
    assert fit["w"].llf == pytest.approx(terms[2])
    with pytest.raises(ValueError, match="'z'"):
        fit.score(new.assign(g="z"))


def test_a_fit_to_a_covariance_centres_new_rows_on_themselves(nodes):
    for cov, rows in ((nodes.cov(), nodes.iloc[:, ::-1]), (np.cov(nodes.T), nodes.to_numpy())):
        fit = gs.glasso(cov=cov, nobs=125, lam=0.1)
        expected = log_likelihood(fit.precision, nodes.mean(), nodes)
        assert 125 * fit.score(rows + 50) == pytest.approx(expected)
        assert fit.llf == pytest.approx(expected)
        with pytest.raises(ValueError, match="at least two rows"):
            fit.score(rows[:1])


def test_one_class_is_a_single_network(fit):
    view = fit["v"]
    for name in ("precision", "covariance", "partial_corr"):
        np.testing.assert_array_equal(getattr(view, name), getattr(fit, name)[1])
    assert (view.classes, view.nobs, list(fit)) == (["v"], 40, ["u", "v", "w"])
    assert "class v of a joint fit" in str(view.summary())
    with pytest.raises(KeyError, match="The classes are u, v, w"):
        fit[0]


def test_one_node_and_one_class_are_allowed(frame):
    assert gs.glasso("~ a", frame).select().precision.item() == pytest.approx(1 / frame["a"].var())
    lone = gs.fgl(frame.assign(g=1), by="g", lam1=0.1, lam2=0.1)
    assert lone.precision.shape == (1, 5, 5)
    assert lone.differential_edges().empty
    assert lone.change_points().empty
    assert "Classes" in str(lone.summary())


def test_results_pickle_as_plain_data(frame):
    grid = gs.fgl("~ a + b + center(c) | g", frame, n_lam=(3, 2), standardize=True)
    fit = grid.at(0.1, 0.05)
    saved = pickle.dumps([grid, fit, fit["u"]])
    assert not any(name in saved for name in (b"gstruct.", b"patsy", b"pandas", b"scipy"))
    grid_again, fit_again, view_again = pickle.loads(saved)
    pd.testing.assert_frame_equal(grid_again.table, grid.table)
    assert grid_again.at(0.1, 0.05).objective == fit.objective
    assert fit_again.score(frame[:9]) == fit.score(frame[:9])
    assert str(view_again.summary()) == str(fit["u"].summary())


def test_the_summary_shows_the_order_the_certificate_and_literal_names(frame):
    named = frame.rename(columns={"a": "<b>$x_1$", "b": 7})
    named["g"] = pd.Categorical(named["g"], ["w", "u", "v"])
    fit = gs.ggl(named, by="g", lam1=0.05, lam2=0.05)
    text = str(fit.summary())
    rows = [line.split()[:2] for line in text.splitlines() if line[:2] in ("u ", "v ", "w ")]
    assert rows == [["w", "60"], ["u", "25"], ["v", "40"]]
    assert "<b>$x_1$ -- 7" in text
    assert f"{fit.gap:.1e}" in text
    assert "<b>" not in fit.summary().as_html()
    assert f"... {len(fit._graphs.source) - 2} more" in str(fit.summary(max_rows=2))
