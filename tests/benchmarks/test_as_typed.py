"""The as-typed benchmark's objective, sweep and verdicts. Nothing here is timed."""

import math
from collections import Counter
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from benchmarks import as_typed
from benchmarks.as_typed import Drawn
from benchmarks.as_typed_tables import Table
from benchmarks.cases import everyday
from benchmarks.everyday_problem import Everyday, Path
from benchmarks.solvers.as_typed import gstruct_path
from benchmarks.tables import MET, MISSED
from benchmarks.timing import Workers

HALF_DEVIANCES = {
    "gaussian": (1 + 4) / 2,
    "binomial": math.log(1 + math.e) + math.log(1 + math.exp(-1)) + 1,
    "poisson": math.e + math.exp(-1),
}


@pytest.mark.parametrize("store", [np.asarray, sparse.csc_array])
@pytest.mark.parametrize("family", everyday.FAMILIES)
def test_the_objective_by_hand(family, store):
    X, y = store(np.array([[0.0, 0], [2, 4]])), np.array([0.0, 1])  # deviations 1 and 2
    path = Path(np.array([0.5]), np.array([[3.0, -2]]), np.array([1.0]))  # fits 1 and -1
    loss = HALF_DEVIANCES[family] / 2
    assert_allclose(Everyday(X, y, family).objective(path), [loss + 0.5 * 7])
    grouped = Everyday(X, y, family, np.array([0, 0]))
    assert_allclose(grouped.objective(path), [loss + 0.5 * math.sqrt(2) * 5])


def test_a_wrong_path_is_as_far_from_the_optimum_as_it_was_put():
    problem = everyday.Simulation("poisson", 60, 8, group_size=2)()
    path = gstruct_path(problem, lam=[0.1, 0.03, 0.01], tol=1e-12)
    optima = problem.objective(path)
    paths = [(path.lams, optima), (path.lams[1:], optima[1:] * [1.001, 1.0001])]
    with closing(Workers()) as workers:
        assert_allclose(as_typed._distances(workers, problem, paths), [0, 1e-3], atol=1e-9)


def test_the_sweep_follows_its_seed_and_covers_every_kind():
    first, again, other = ([everyday.draw(seed, k) for k in range(40)] for seed in (1, 1, 2))
    assert first == again
    assert not set(first) & set(other)
    kinds = Counter((draw.density < 1, draw.group_size > 1) for draw in first)
    assert kinds == {(False, False): 16, (False, True): 16, (True, False): 4, (True, True): 4}
    assert {draw.family for draw in first} == set(everyday.FAMILIES)


def test_simulations_have_the_stated_correlation_and_density():
    for chained, expected in [(False, [1, 0.5, 0.5]), (True, [1, 0.5, 0.25])]:
        X = everyday.Simulation("gaussian", 20_000, 3, 0.5, chained)().X
        assert_allclose(np.cov(X.T)[0], expected, atol=0.03)
    X = everyday.Simulation("gaussian", 2_000, 100, density=0.02)().X
    assert X.nnz == pytest.approx(4_000, rel=0.02)


def test_a_summary_needs_every_problem_from_one_seed():
    def result(ratio, seed=7):
        ours = {"status": "solved", "seconds": 1, "n_lams": 100, "depth": 1e-4, "excess": 0.0}
        theirs = ours | {"solver": "adelie", "seconds": ratio, "n_lams": 60, "excess": 2e-5}
        return {"seed": seed, "title": "Tall", "ours": ours, "theirs": theirs}

    table = Table([Drawn(number, 0.5) for number in range(3)], {"Median": 2, "Worst": 0.5})
    results = {"sweep-00": result(0.25), "sweep-01": result(4), "sweep-02": result(8)}
    verdicts = [cells[-3:] for cells in table.summary_cells(results)]
    assert verdicts == [["2.00", "", ""], ["4.00", "2", MET], ["0.250", "0.5", MISSED]]
    text = table.markdown(results)
    assert text.startswith("Seed 7.")
    assert "| 1.00 s | 100 to 1e-4 | under 1e-10 | adelie | 4.00 s | 60 to 1e-4 | 2e-5 |" in text
    for last in [result(8, seed=8), {}]:
        assert table.summary_cells(results | {"sweep-02": last})[1][-1] == "undecided"
