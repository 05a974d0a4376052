"""What stability selection and StARS do at the top of a path, and with unpenalised members."""

import numpy as np
import pandas as pd
import pytest

import gstruct as gs

DRAWS = {"n_resamples": 6, "seed": 0, "n_jobs": 1}


def simulate(n=300):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((n, 8)), columns=list("abcdefgz"))
    data["b"] += 1.5 * data.a
    return data


NODES = simulate()
ROWS = NODES.assign(y=3 * NODES.c + np.random.default_rng(1).standard_normal(len(NODES)))
CLASSES = np.arange(len(NODES)) % 2
LOW = [2e-3, 1e-3]  # nearly everything is selected here
FREE = {"edge_weights": {("g", "z"): 0}}

REGRESSIONS = {
    "sgl": lambda: gs.sgl("y ~ . + free(z)", ROWS, lam=LOW),
    "groups": lambda: gs.sgl("y ~ a + b + c + group(d + e) + f + g + free(z)", ROWS, lam=LOW),
    "sqrt_sgl": lambda: gs.sqrt_sgl("y ~ . + free(z)", ROWS, lam=LOW),
    "binomial": lambda: gs.sgl("I(y > 0) ~ . + free(z)", ROWS, family="binomial", lam=LOW),
    "sson_glm": lambda: gs.sson_glm("y ~ . + free(z)", ROWS, lam=LOW),
}
NETWORKS = {
    "glasso": lambda: gs.glasso(NODES, lam=LOW, **FREE),
    "ggl": lambda: gs.ggl(NODES, by=CLASSES, lam1=LOW, lam2=0.01, **FREE),
    "ggl-lam2": lambda: gs.ggl(NODES, by=CLASSES, lam1=0, lam2=LOW, **FREE),
    "fgl-lam2": lambda: gs.fgl(NODES, by=CLASSES, lam1=0.01, lam2=LOW, **FREE),
    "sson": lambda: gs.sson(NODES, lam=[0.03, 0.02], structures=gs.Hubs(), tol=1e-4),
}


@pytest.mark.parametrize("name", REGRESSIONS)
def test_a_regression_that_starts_too_low_finds_its_effect_and_lists_no_free_term(name):
    result = gs.stability_selection(REGRESSIONS[name](), max_false=0.5, **DRAWS)
    assert result.selected == ["c"]
    assert result.table.loc["c", "frequency"] == 1
    assert result.bound <= 0.5
    assert all("z" not in table.index for table in result.tables.values())
    notes = result.summary().extra_txt
    assert "in no table: 'z'" in notes
    assert "In 6 of 6 halves" in notes


@pytest.mark.parametrize("name", NETWORKS)
def test_a_network_that_starts_too_low_finds_its_edge_and_lists_no_free_one(name):
    result = gs.stability_selection(NETWORKS[name](), max_false=0.1, **DRAWS)
    assert result.selected == [("a", "b")]
    assert result.bound <= 0.1
    assert all(label[-2:] != ("g", "z") for t in result.tables.values() for label in t.index)


def test_the_bootstrap_still_lists_a_free_term():
    result = gs.bootstrap(gs.sgl("y ~ . + free(z)", ROWS, lam=0.5), **DRAWS)
    assert result.table.loc["z", "frequency"] == 1


def test_constraints_that_no_penalty_overcomes_are_reported():
    path = gs.sgl("y ~ .", ROWS, lam=[1, 0.5], constraints=". >= 0.1")
    with pytest.warns(UserWarning, match="In 2 of 2 halves.*constraints"):
        assert gs.stability_selection(path, n_resamples=2, seed=0).selected == []


@pytest.mark.parametrize(
    "fit",
    [
        lambda X: gs.glasso(X[:10], standardize=True, n_lam=4),
        lambda X: gs.glasso(X[:10], standardize=True, n_lam=4, edge_weights={("x0", "x1"): 0}),
        lambda X: gs.ggl(X, by=np.arange(20) % 2, lam2=0.01, standardize=True, n_lam=4),
        lambda X: gs.sson(X[:10], structures=[], standardize=True, n_lam=3, tol=1e-4),
    ],
)
def test_stars_explains_an_empty_graph(fit):
    path = fit(np.random.default_rng(0).standard_normal((20, 12)))
    with pytest.warns(UserWarning, match="empty graph.* of 8 rows.*more rows") as caught:
        choice = gs.stars(path, **DRAWS)
    for result in (choice, choice.best()):
        assert str(caught[0].message) in result.summary().extra_txt
