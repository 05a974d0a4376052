import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import gstruct as gs


def test_a_path_starts_exactly_at_the_empty_graph(nodes):
    path = gs.glasso(nodes, n_lam=6)
    top = np.abs(np.triu(nodes.cov(), 1)).max()
    np.testing.assert_allclose(path.lams, top * np.geomspace(1, 0.01, 6))
    assert path.table["n_edges"][0] == 0
    assert path.at(0.999 * top).n_edges == 1
    for lam, objective in zip(path.lams, path.table["objective"], strict=True):
        assert objective == pytest.approx(gs.glasso(nodes, lam=lam).objective, abs=1e-6)


@pytest.mark.parametrize("function", [gs.ggl, gs.fgl])
def test_a_grid_spans_empty_to_separate_fits(frame, function):
    grid = function(frame, by="g", n_lam=(4, 3), n_jobs=2)
    table = grid.table
    assert (len(grid.lam1s), len(grid.lam2s), grid.lam2s[-1]) == (4, 3, 0)
    assert (table["n_edges"][table["lam1"] == grid.lam1s[0]] == 0).all()
    separate = gs.glasso(frame, by="g", lam=grid.lam1s[-1])
    assert table["objective"].iloc[-1] == pytest.approx(separate.objective, abs=3e-6)
    direct = function(frame, by="g", lam1=0.11, lam2=0.07)
    assert grid.at(0.11, 0.07).objective == pytest.approx(direct.objective, abs=3e-6)
    pd.testing.assert_frame_equal(function(frame, by="g", n_lam=(4, 3), n_jobs=1).table, table)
    with pytest.raises(TypeError, match="needs lam2"):
        grid.at(0.1)


def test_a_path_in_lam2_starts_where_the_classes_agree(frame):
    grid = gs.fgl(frame, by="g", lam1=0.05, n_lam=4)
    assert grid.table["n_differential"][0] == 0 < grid.table["n_differential"][1]
    assert grid.at(lam2=0.02).lam1 == 0.05
    assert gs.ggl(frame, by="g", lam1=0.05, n_lam=4).table["n_edges"][0] == 0


def count_parameters(values, fusion):
    if fusion == "chain":
        return sum(value != 0 for value, _ in itertools.groupby(values))
    return len(set(values) - {0}) if fusion == "all" else np.count_nonzero(values)


@pytest.mark.parametrize(
    "options", [{}, {"fusion": "chain"}, {"fusion": "all", "fuse_diagonal": True, "ddof": 0}]
)
def test_criteria_match_their_formulas(frame, parts, options):
    function = gs.fgl if options else gs.ggl
    grid = function(frame, by="g", lam1=[0.02, 0.1, 0.6], lam2=[0.2, 0.03], **options)
    fusion = options.get("fusion")
    expected = []
    for lam1, lam2 in grid.table[["lam1", "lam2"]].to_numpy():
        T = grid.at(lam1, lam2).precision
        llf = sum(
            multivariate_normal(x.mean(axis=0), np.linalg.inv(t)).logpdf(x).sum()
            for x, t in zip(parts, T, strict=True)
        )
        edges = sum(count_parameters(T[:, i, j], fusion) for i in range(5) for j in range(i))
        diagonal = sum(len(set(T[:, i, i])) for i in range(5))
        bic = -2 * llf + np.log(125) * (edges + diagonal)
        extra = 4 * edges * np.log(5)
        expected.append([-2 * llf + 2 * (edges + diagonal), bic, bic + extra / 2, bic + 3 * extra])
    expected = np.array(expected)
    np.testing.assert_allclose(grid.table[["aic", "bic", "ebic"]], expected[:, :3])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The best lam")
        fits = [*map(grid.select, ("aic", "bic", "ebic")), grid.select("ebic", gamma=3)]
    best = grid.table[["lam1", "lam2"]].to_numpy()[expected.argmin(axis=0)]
    assert [[fit.lam1, fit.lam2] for fit in fits] == best.tolist()


def test_a_choice_at_the_end_of_the_grid_says_which_way_to_extend(nodes):
    with pytest.warns(UserWarning, match="smaller values"):
        fit = gs.glasso(nodes, lam=[1.0, 2.0, 3.0]).select("aic")
    assert fit.lam == 1.0
    assert "Chosen by AIC among 3 fits" in str(fit.summary())


def test_criteria_need_nobs(nodes):
    path = gs.glasso(cov=nodes.cov(), n_lam=3)
    assert "not given" in str(path.summary())
    assert "AIC" not in str(path.at(0.1).summary())
    with pytest.raises(ValueError, match="give nobs"):
        path.select("bic")


def test_a_path_warns_once_about_all_its_failures(nodes):
    with pytest.warns(gs.ConvergenceWarning, match=r"2 of 3 fits .* lam=0.1, lam=0.05") as caught:
        path = gs.glasso(nodes, lam=[0.05, 100, 0.1], max_iter=1)
    assert len(caught) == 1
    assert path.converged.tolist() == [True, False, False]
    assert "did not converge" in str(path.summary())


def test_selection_recovers_simulated_networks():
    data, truth = gs.datasets.make_nearest_neighbour_networks(15, 3, 3000, seed=1)
    fit = gs.fgl(data, by="group", lam1=np.geomspace(0.2, 0.005, 10), lam2=0.01).select("ebic")
    found = gs.datasets.network_recovery(fit, truth)
    assert found["missed_edges"] <= 2
    assert found["false_edges"] < found["true_edges"]
