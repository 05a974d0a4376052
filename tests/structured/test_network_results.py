import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy.stats

import gstruct as gs

MODELS = ("gaussian", "latent", "covariance", "ising")


def simulate(model="gaussian", p=12, n=300, **options):
    return gs.datasets.make_structured_network(p, n, model=model, seed=1, **options)[0]


@pytest.mark.parametrize("model", MODELS)
def test_a_path_selects_reports_and_pickles(model):
    data = simulate(model)
    path = gs.sson("~ .", data, model=model, n_lam=6, lam_min_ratio=0.003)
    fit = path.select("ebic")
    assert fit.ebic == path.table["ebic"].min()
    assert "Chosen by EBIC" in str(fit.summary())
    assert "Structured" in str(path.summary())
    edges, graph = fit.edges(), fit.to_networkx()
    assert len(edges) == fit.n_edges == graph.number_of_edges()
    assert fit.n_edges == path.table.set_index("lam")["n_edges"][fit.lam]
    for source, target, weight in edges.iloc[:, :3].itertuples(index=False):
        assert graph[source][target]["weight"] == weight
    assert fit.score(data) == pytest.approx(fit.llf / len(data))
    assert len(fit.plot_components().axes) > len(fit.components)
    assert fit.plot().collections
    plt.close("all")
    lam = np.sqrt(path.lams[2] * path.lams[3])
    again = pickle.loads(pickle.dumps(path)).at(lam)
    assert again.objective == pytest.approx(gs.sson(data, model=model, lam=lam).objective, rel=1e-6)
    assert str(pickle.loads(pickle.dumps(fit)).summary()) == str(fit.summary())


@pytest.mark.parametrize("model", MODELS[:3])
def test_standardised_results_are_in_the_datas_units(model):
    data = simulate(model) * np.geomspace(1e-4, 1e4, 12) + 5
    fit = gs.sson(data, model=model, lam=0.04, standardize=True, dense=True, tol=1e-10)
    plain = gs.sson(cov=data.corr(), model=model, lam=0.04, dense=True, tol=1e-10)
    scales = np.outer(data.std(), data.std())
    np.testing.assert_allclose(fit.covariance / scales, plain.covariance, atol=1e-4)
    np.testing.assert_allclose(sum(fit.components.values()), fit.params, rtol=1e-9)
    normal = scipy.stats.multivariate_normal(cov=fit.covariance / scales)
    expected = normal.logpdf((data - data.mean()) / data.std()).sum()
    assert fit.llf == pytest.approx(expected - len(data) * np.log(data.std()).sum())
    assert np.isnan(plain.bic)


def test_planted_hubs_communities_and_hidden_variables_are_found():
    hubs = gs.sson(simulate(p=30, n=600, n_groups=2), structures=gs.Hubs(), n_lam=10).select()
    assert set(hubs.hubs()["node"][:2]) == {"x0", "x15"}
    data = simulate(p=20, n=600, graph="communities", n_groups=2)
    labels = pd.Series(np.repeat(list("abcd"), 5), data.columns)
    table = gs.sson(data, structures=gs.Communities(labels), n_lam=10).select().communities()
    assert set(table["community"][:2]) == {"a", "c"}
    assert table["pairs"].tolist() == [10] * 4
    data = simulate("latent", p=30, n=600, graph="random")
    latent = gs.sson(data, model="latent", structures=[], lam=0.05)
    assert latent.rank == np.linalg.matrix_rank(latent.low_rank) == 2
    np.testing.assert_allclose(latent.conditional_precision - latent.low_rank, latent.precision)


def test_ising_takes_any_coding_and_isolates_degenerate_items():
    items = simulate("ising", p=6, density=0.4)
    clean = gs.sson(items, model="ising", structures=gs.Hubs(weight=1, alpha=0.9), lam=0.01)
    awkward = items.assign(
        x0=items["x0"].map({0: "no", 1: "yes"}), x1=items["x1"] + 1, x2=items["x2"] > 0
    )
    awkward.insert(2, "once", np.arange(len(items)) == 7)
    awkward.insert(0, "never", 0)
    awkward["same"] = "a"
    with pytest.warns(UserWarning, match="isolated.*'never', 'once', 'same'"):
        path = gs.sson(awkward, model="ising", structures=gs.Hubs(weight=1, alpha=0.9), lam=[0.02])
    fit, odd = path.at(0.01), ["never", "once", "same"]
    np.testing.assert_allclose(fit.params.drop(index=odd, columns=odd), clean.params, atol=2e-3)
    assert [fit.to_networkx().degree(node) for node in odd] == [0, 0, 0]
    assert fit.thresholds["once"] == pytest.approx(-np.log(len(items) - 1))
    assert fit.levels["x0"] == ["no", "yes"]
    assert "'once'" in str(fit.summary())
    assert fit.score(awkward) == pytest.approx(fit.llf / len(items))
    path.remove_data()
    with pytest.raises(ValueError, match="needs the rows"):
        path.at(0.005)


@pytest.mark.filterwarnings("ignore:The best lam")
@pytest.mark.parametrize("model", MODELS)
def test_cross_validation_scores_held_out_rows(model):
    data, lams = simulate(model, p=8, n=90), [0.1, 0.03]
    folds = np.arange(90) % 3
    cv = gs.cv_sson("~ .", data.assign(fold=folds), folds="fold", model=model, lam=lams)
    scores = [
        [gs.sson(data[folds != k], model=model, lam=lam).score(data[folds == k]) for lam in lams]
        for k in range(3)
    ]
    np.testing.assert_allclose(cv.table["mean"], -np.mean(scores, axis=0), rtol=1e-3)
    assert cv.best().lam == cv.lam_min
    assert ("pseudo" in str(cv.summary())) == (model == "ising")


def test_resampling_refits_the_structured_model():
    data = simulate(density=0.9)
    only = gs.Communities({"first": ["x0", "x1", "x2"]})
    path = gs.sson(data, structures=only, sparse=False, lam=[0.02, 0.01])
    for result in (path, path.at(0.01)):
        stable = gs.stability_selection(result, n_resamples=4, seed=0)
        assert "x4" not in str(stable.table)
        assert "x2" in str(stable.table)


@pytest.mark.filterwarnings("ignore:The best lam")
@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("model", MODELS)
def test_the_smallest_networks_summarise(model, p):
    fit = gs.sson(simulate(model).iloc[:, :p], model=model, n_lam=2).select()
    assert fit.params.shape == (p, p)
    assert "Nodes" in str(fit.summary())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lam": 0}, "lam must be above 0"),
        ({"model": "binary"}, "model must be one of"),
        ({"model": "ising"}, "must have two values"),
        ({"low_rank": 2}, "model='latent'"),
        ({"sparse": 0}, "sparse=False removes"),
        ({"sparse": False, "structures": []}, "Every part is switched off"),
        ({"structures": gs.Lags()}, "sson_var"),
        ({"structures": "hubs"}, "such as gs.Hubs"),
        ({"structures": [gs.Hubs(), gs.Hubs()]}, "Two parts are called 'hubs'"),
        ({"structures": gs.Communities({"a": ["x1", "x22"]})}, "Did you mean 'x2'"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gs.sson(simulate(), **options)


def test_the_house_votes_separate_the_parties(data_file):
    from benchmarks.cases.structured import house_votes

    data_file("house109_votes.csv.gz")
    votes, parties = house_votes()
    edges = gs.sson(votes.iloc[:, ::11], model="ising", lam=0.03).edges()
    within = edges["source"].map(parties) == edges["target"].map(parties)
    assert edges["coupling"][within].sum() > 0.95 * edges["coupling"].clip(lower=0).sum()


def test_an_ising_summary_says_which_values_are_coded_one():
    items = pd.DataFrame({"a": ["no", "yes"] * 4, "b": ["no", "no", "yes", "yes"] * 2})
    assert "where it is 'yes'" in str(gs.sson(items, model="ising", lam=1).summary())
    items["b"] = pd.Categorical(items["b"], ["yes", "no"])
    assert "a = 'yes', b = 'no'" in str(gs.sson(items, model="ising", lam=1).summary())
