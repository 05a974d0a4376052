"""Advice about a chosen penalty is given when it helps, and only then."""

import numpy as np
import pytest

import gstruct as gs
from tests.checks.models import list_notes, make_table


def test_a_complete_graph_gets_no_advice_to_extend_the_grid():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((5000, 3)) + rng.standard_normal((5000, 1))
    for path in (gs.glasso(X, n_lam=5), gs.sson(X, n_lam=5)):
        fit = path.select()
        assert (fit.lam, fit.n_edges) == (path.lams[-1], 3)
        assert "Extend" not in list_notes(fit)


@pytest.mark.parametrize("function", [gs.glasso, gs.sson])
def test_an_empty_graph_beside_a_plain_correlation(function):
    data = make_table(30).assign(y=lambda d: d.y + d.a)
    with pytest.warns(UserWarning, match="empty graph, yet 'y' and 'a' have a correlation of 0.88"):
        fit = function(data, standardize=True, n_lam=6).select(gamma=20)
    assert fit.n_edges == 0
    assert "not independent" in list_notes(fit)
    assert function(data[list("abc")], n_lam=6).select(gamma=20).n_edges == 0
