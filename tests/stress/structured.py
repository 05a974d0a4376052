"""Random awkward structured networks, and a certificate that shares no code with the solver.

Run ``python -m tests.stress.structured FIRST LAST`` to check a range of seeds.
"""

import sys
import warnings

import numpy as np
from scipy.special import xlogy

import gstruct as gs
from tests.stress import sums_of_parts
from tests.stress.networks import draw_rows

TOL = 1e-7
SLACK = 1e-9


def draw_structures(rng, p):
    def settings():
        weight = None if rng.random() < 0.5 else rng.uniform(0.1, 1.1)
        return {"weight": weight, "alpha": rng.choice([0.0, 0.5, 0.95, 1.0])}

    members = {k: [f"x{j}" for j in rng.choice(p, rng.integers(2, p + 1), False)] for k in "abc"}
    choices = [
        gs.Hubs(**settings()),
        gs.RowBlocks(**settings()),
        gs.SquareBlocks(int(rng.integers(2, p + 1)), **settings()),
        gs.Communities(members, between=bool(rng.integers(2)), **settings()),
    ]
    return [choice for choice in choices if rng.random() < 0.4]


def draw_problem(seed):
    """A posed problem, and the share of its largest ``lam`` to solve it at."""
    rng = np.random.default_rng(seed)
    model = ("gaussian", "latent", "covariance", "ising")[seed % 4]
    p, n = int(rng.integers(3, 18)), int(rng.choice([8, 20, 100]))
    p += 30 * (seed % 7 == 0)  # enough for the low-rank part to follow a few eigenvectors
    rows = draw_rows(rng, rng.choice(["noise", "factors", "walk", "one factor", "duplicate"]), n, p)
    if model == "ising":
        rows = rows > np.diag(np.quantile(rows, np.r_[0.5, rng.uniform(0.02, 0.98, p - 1)], axis=0))
    else:
        rows = rows * 10 ** (rng.uniform(-4, 4) + rng.choice([0, 1]) * rng.uniform(-1, 1, p))
    structures = draw_structures(rng, p)
    sparse = not structures or rng.random() < 0.8
    options = {"structures": structures, "sparse": sparse, "dense": rng.random() < 0.25}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Left isolated")
        warnings.simplefilter("ignore", gs.DataWarning)  # they are awkward on purpose
        path = gs.sson(rows * 1.0, model=model, n_lam=1, **options)
    return path._problem, path.lams[0] * 10 ** rng.uniform(-2.5, 0.05)


def symmetric(entries, p):
    matrix = np.zeros((p, p))
    matrix[np.triu_indices(p)] = entries
    return matrix + np.triu(matrix, 1).T


def list_blocks(penalty):
    return zip(map(slice, penalty.starts, penalty.starts[1:]), penalty.l1, penalty.l2, strict=True)


def primal_value(problem, penalty, lam, found):
    p = int(problem.kept.sum())
    off = 1 - np.eye(p)
    sparse, dense = symmetric(found.sparse, p), symmetric(found.dense, p)
    hidden = found.factors @ found.factors.T
    blocks = np.bincount(penalty.entries, found.blocks, len(found.sparse))
    matrix = sparse + dense + symmetric(blocks, p) - hidden
    cost = 0.0
    for weight, size in [
        (penalty.sparse, np.abs(sparse * off).sum()),
        (penalty.dense, (dense**2).sum() / 2),
        (penalty.low_rank, hidden.trace()),
    ]:
        assert weight or not size, "a part that is switched off is in use"
        cost += (weight or 0) * size
    for block, l1, l2 in list_blocks(penalty):
        values = found.blocks[block]
        cost += 2 * (l1 * np.abs(values).sum() + l2 * np.linalg.norm(values))
    return loss_value(problem, matrix, found.intercepts) + lam * cost


def loss_value(problem, matrix, intercepts):
    if problem.model.name == "ising":
        assert not matrix.diagonal().any()
        items = problem.items[:, problem.kept]
        logits = items @ matrix + intercepts
        return (np.logaddexp(0, logits) - items * logits).sum() / len(items)
    if problem.model.name == "covariance":
        np.linalg.cholesky(matrix - 0.999 * floor_of(problem) * np.eye(len(matrix)))
        return ((matrix - problem.covariance) ** 2).sum() / 2
    return (problem.covariance * matrix).sum() - log_determinant(matrix)


def floor_of(problem):
    return 1e-4 * problem.covariance.diagonal().min()


def log_determinant(matrix):
    return 2 * np.log(np.linalg.cholesky(matrix).diagonal()).sum()


def dual_value(problem, penalty, lam, witness):
    p = int(problem.kept.sum())
    if problem.model.name == "ising":
        items = problem.items[:, problem.kept]
        chances = items - witness
        assert chances.min() >= 0
        assert chances.max() <= 1
        assert np.abs(witness.mean(axis=0)).max() < 1e-13
        dual = (items.T @ witness + witness.T @ items) / (2 * len(items)) * (1 - np.eye(p))
        value = -(xlogy(chances, chances) + xlogy(1 - chances, 1 - chances)).sum() / len(items)
    elif problem.model.name == "covariance":
        dual = symmetric(witness, p)
        values, vectors = np.linalg.eigh(problem.covariance - dual)
        nearest = vectors * np.maximum(values, floor_of(problem)) @ vectors.T
        value = ((nearest - problem.covariance) ** 2).sum() / 2 + (dual * nearest).sum()
    else:
        dual = symmetric(witness, p)
        value = log_determinant(problem.covariance + dual) + p
    assert_feasible(penalty, lam * (1 + SLACK), dual)
    return value - ((dual**2).sum() / (2 * lam * penalty.dense) if penalty.dense else 0)


def assert_feasible(penalty, lam, dual):
    assert not dual.diagonal().any()
    assert not penalty.sparse or np.abs(dual).max() <= lam * penalty.sparse
    assert not penalty.low_rank or np.linalg.eigvalsh(dual)[0] >= -lam * penalty.low_rank
    sizes = np.abs(dual[np.triu_indices(len(dual))])[penalty.entries]
    for block, l1, l2 in list_blocks(penalty):
        assert np.linalg.norm(np.maximum(sizes[block] - lam * l1, 0)) <= lam * l2


def assert_honest(problem, penalty, lam, found, certificate):
    is_covariance = problem.model.name == "covariance"
    unit = (problem.covariance.diagonal() ** 2).sum() if is_covariance else problem.kept.sum()
    primal = primal_value(problem, penalty, lam, found)
    assert abs(primal - certificate.objective) <= SLACK * unit
    gap = (primal - dual_value(problem, penalty, lam, certificate.witness)) / unit
    assert -SLACK <= gap <= certificate.gap + SLACK
    assert not certificate.converged or gap <= TOL + SLACK


def check_network(seed):
    """Whether the solver converged. A false claim raises AssertionError."""
    problem, lam = draw_problem(seed)
    solver = problem.make_solver()
    found, certificate = solver.solve(lam, TOL, None)
    assert_honest(problem, solver.penalty, lam, found, certificate)
    return certificate.converged


def check(seed):
    """A seed draws a network and a regression of parts, and both must converge."""
    return check_network(seed) & sums_of_parts.examine(seed)[0]


if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:]))
    print("Did not converge:", [seed for seed in seeds if not check(seed)], "of", len(seeds))
