"""The papers' WebKB and stock problems, against reference objectives and densities."""

import numpy as np
import pytest

from benchmarks.cases import build
from gstruct.solvers.network._problem import NetworkProblem
from gstruct.solvers.network._solver import NetworkSolver

WEBKB, STOCKS = "webkb-test-stemmed.txt", "sp500_adjclose_2004_2014.csv.gz"
CASES = {
    "webtest100": WEBKB,
    "webtrain200": "webkb-train-stemmed.txt",
    "webtest300": WEBKB,
    "stocks3x200": STOCKS,
    "stocks11x100": STOCKS,
    "stocks11x100-similar": STOCKS,
}
RUNS = [(case, "auto") for case in CASES] + [("webtest100", "ppa"), ("stocks11x100", "ppa")]


def density(precision):
    """The share of the entries that hold 99.9% of the l1 norm."""
    mass = np.cumsum(np.sort(np.abs(precision), axis=None)[::-1])
    return (np.searchsorted(mass, 0.999 * mass[-1]) + 1) / precision.size


@pytest.mark.parametrize(("model", "penalty"), [("fgl", "chain"), ("ggl", "group")])
@pytest.mark.parametrize(("case", "solver"), RUNS)
def test_meets_the_reference(data_file, case, solver, model, penalty):
    data_file(CASES[case])
    network = build(f"{case}-{model}")
    n_classes, n_nodes = network.covariances.shape[:2]
    problem = NetworkProblem(network.covariances, np.ones(n_classes), penalty)
    solution = NetworkSolver(problem).solve(network.lam1, network.lam2, solver=solver, n_jobs=1)
    assert solution.converged
    objective = network.objective(solution.precision)[0]
    assert objective == pytest.approx(network.reference[0], abs=2e-7 * n_classes * n_nodes)
    assert density(solution.precision) == pytest.approx(network.density, abs=0.005)
