"""Random awkward network problems, and a certificate that shares no code with the solver.

Run ``python -m tests.stress.networks FIRST LAST`` to check a range of seeds.
"""

import sys

import numpy as np

from gstruct.solvers.network._extrapolation import extrapolate
from gstruct.solvers.network._problem import NetworkProblem
from gstruct.solvers.network._solver import NetworkSolver

TOL = 1e-7
EPS = np.finfo(float).eps


def draw_rows(rng, kind, n, p):
    rows = rng.standard_normal((n, p))
    if kind == "factors":
        loadings = rng.standard_normal((rng.integers(1, 4), p))
        return rng.standard_normal((n, len(loadings))) @ loadings + 10 ** rng.uniform(-3, 0) * rows
    if kind == "walk":
        return np.cumsum(rows, axis=1)
    if kind == "one factor":
        return rows + 10 ** rng.uniform(0, 2) * rng.standard_normal((n, 1))
    if kind == "duplicate":
        rows[:, -1] = rows[:, 0]
    return rows


def draw_covariances(rng, n_classes, p):
    kind = rng.choice(["noise", "factors", "walk", "one factor", "duplicate"])
    units = 10 ** rng.uniform(-8, 8) * 10 ** (rng.choice([0, 0, 0.5, 2]) * rng.uniform(-1, 1, p))
    class_units = 10 ** (rng.choice([0, 0, 1]) * rng.choice([-1.0, 0.0, 1.0], n_classes))
    covariances = []
    for class_unit in class_units:
        n = rng.choice([3, max(p // 2, 3), p + 2, 10 * p + 3])
        rows = draw_rows(rng, kind, n, p) * units * class_unit
        covariance = np.cov(rows, rowvar=False).reshape(p, p)
        covariances.append((covariance + covariance.T) / 2)
    return np.array(covariances)


def draw_edge_weights(rng, covariances):
    p = covariances.shape[1]
    weights = np.triu(10 ** rng.uniform(-1, 1, (p, p)), 1)
    weights[np.triu(rng.random((p, p)) < 0.15, 1)] = np.inf
    # Free edges share no node and join no near-duplicates, so that a solution exists.
    for i, j in rng.permutation(p)[: 2 * (p // 4)].reshape(-1, 2):
        squared = covariances[:, i, j] ** 2 / (covariances[:, i, i] * covariances[:, j, j])
        if squared.max() < 0.9999:
            weights[min(i, j), max(i, j)] = 0
    return weights + weights.T


def draw_problem(seed):
    """A problem that has a solution, its two penalties, and a solver's name."""
    rng = np.random.default_rng(seed)
    penalty = str(rng.choice(["l1", "group", "chain", "pairs"]))
    n_classes = 1 if penalty == "l1" else int(rng.choice([1, 2, 2, 3, 3, 5, 8]))
    p = int(rng.choice([1, 2, 3, 5, 8, 12, 16, 24]))
    if seed % 25 == 24:  # enough nodes for columns to be solved side by side
        n_classes, p = min(n_classes, 2), 130 if seed % 500 == 499 else 65
    covariances = draw_covariances(rng, n_classes, p)
    shares = rng.uniform(0.05, 1, n_classes)
    problem = NetworkProblem(
        covariances,
        shares / shares.sum() if rng.random() < 0.4 else np.ones(n_classes),
        penalty,
        draw_edge_weights(rng, covariances) if rng.random() < 0.3 else None,
        penalize_diagonal=bool(rng.random() < 0.25),
        fuse_diagonal=bool(rng.random() < 0.3),
    )
    typical = np.exp(np.mean(np.log(np.diagonal(covariances, axis1=1, axis2=2))))
    lam1, lam2 = typical * 10 ** rng.uniform(-3, 0.3, 2)
    extreme = rng.integers(12)
    if extreme == 0:
        lam1 *= 1e6
    elif extreme == 1:
        lam2 *= 1e6
    elif extreme == 2:
        lam1, lam2 = lam1 / 100, lam2 / 100
    elif extreme == 3:
        lam2 = 0.0
    elif extreme == 4 and penalty == "group":
        lam1 = 0.0
    return problem, lam1, lam2, str(rng.choice(["auto", "auto", "ppa"]))


def penalty_weights(problem, lam1, lam2):
    """The weights of both terms at each entry, and which entries are forbidden."""
    p = problem.covariances.shape[1]
    weights = np.ones((p, p)) if problem.edge_weights is None else problem.edge_weights.copy()
    np.fill_diagonal(weights, 1)
    forbidden = np.isinf(weights)
    weights[forbidden] = 0
    first, second = lam1 * weights, lam2 * weights * (problem.penalty != "l1")
    if not problem.penalize_diagonal:
        np.fill_diagonal(first, 0)
    if not (problem.penalize_diagonal if problem.penalty == "group" else problem.fuse_diagonal):
        np.fill_diagonal(second, 0)
    return first, second, forbidden


def coupling(penalty, values):
    if penalty == "group":
        return np.linalg.norm(values, axis=0)
    if penalty == "chain":
        return np.abs(np.diff(values, axis=0)).sum(axis=0)
    return np.abs(values[:, None] - values[None]).sum(axis=(0, 1)) / 2


def log_determinants(matrices):
    """Raises LinAlgError unless all are positive definite."""
    return 2 * np.log(np.diagonal(np.linalg.cholesky(matrices), axis1=1, axis2=2)).sum(axis=1)


def primal_value(problem, lam1, lam2, precision):
    first, second, forbidden = penalty_weights(problem, lam1, lam2)
    assert not precision[:, forbidden].any()
    losses = (problem.covariances * precision).sum(axis=(1, 2)) - log_determinants(precision)
    penalties = first * np.abs(precision).sum(axis=0) + second * coupling(
        problem.penalty, precision
    )
    return problem.class_weights @ losses + penalties.sum()


def assert_dual_feasible(problem, lam1, lam2, dual):
    """Each entry of ``c (W - S)`` must be a subgradient of the penalty at zero, up to rounding."""
    first, second, forbidden = penalty_weights(problem, lam1, lam2)
    weights = problem.class_weights[:, None, None]
    multipliers = weights * (dual - problem.covariances)
    deviations = np.sqrt(np.diagonal(weights * dual, axis1=1, axis2=2))
    slack = 1e-14 * deviations[:, :, None] * deviations[:, None, :]
    if problem.penalty == "group":
        excess = np.maximum(np.abs(multipliers) - first - slack, 0)
        assert np.all((np.linalg.norm(excess, axis=0) <= second) | forbidden)
        return
    # The other penalties are linear between the indicators of subsets of the classes.
    n_classes = len(dual)
    subsets = (np.arange(1, 2**n_classes) >> np.arange(n_classes)[:, None]) & 1
    pulls = np.abs(np.einsum("ks,kij->ijs", subsets, multipliers))
    limits = (first + slack.sum(axis=0))[..., None] * subsets.sum(axis=0)
    limits += second[..., None] * coupling(problem.penalty, subsets)
    assert np.all((pulls <= limits) | forbidden[..., None])


def assert_honest(problem, lam1, lam2, solution, tol=TOL):
    """Everything a solution claims, converged or not. It must have been asked to keep its dual."""
    precision, weights = solution.precision, problem.class_weights
    p = precision.shape[1]
    assert np.array_equal(precision, precision.transpose(0, 2, 1))
    primal = primal_value(problem, lam1, lam2, precision)
    terms = weights @ np.abs(problem.covariances * precision).sum(axis=(1, 2)) + abs(primal)
    rounding = (1e-13 + 20 * EPS * terms / (p * weights.sum())) * 2
    assert abs(primal - solution.objective) / (p * weights.sum()) <= rounding
    assert solution.gap >= 0
    assert solution.converged == (solution.gap <= tol)
    if np.isfinite(solution.gap):
        assert_dual_feasible(problem, lam1, lam2, solution.dual)
        gap = (primal - weights @ (log_determinants(solution.dual) + p)) / (p * weights.sum())
        # The log-determinant of an ill-conditioned matrix has few digits.
        inflation = np.einsum("kii,kii->", solution.dual, np.linalg.inv(solution.dual))
        rounding += 10 * EPS * inflation / (p * len(weights))
        assert -rounding <= gap <= solution.gap + rounding


def solve_honestly(seed):
    """This seed's solutions: one, or a short path. Raises AssertionError on any false claim."""
    problem, lam1, lam2, solver = draw_problem(seed)
    network, solutions = NetworkSolver(problem), []
    for factor in [1.4, 1.2, 1] if seed % 4 == 1 else [1]:
        lams = (factor * lam1, lam2) if lam1 else (lam1, factor * lam2)
        start = solutions[-1] if solutions else None
        if len(solutions) > 1:
            start = extrapolate(*solutions[-2:], *lams)
        solution = network.solve(
            *lams, solver=solver, tol=TOL, n_jobs=1, start=start, keep_dual=True
        )
        assert_honest(problem, *lams, solution)
        solutions.append(solution)
    return solutions


def check(seed):
    """Whether this seed's problem converged."""
    return all(solution.converged for solution in solve_honestly(seed))


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]), int(sys.argv[2]))
    missed = [seed for seed in seeds if not check(seed)]
    print(f"{len(seeds) - len(missed)} of {len(seeds)} converged; missed: {missed}")
