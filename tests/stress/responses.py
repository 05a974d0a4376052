"""Awkward regressions of several responses or classes, judged by a duality bound in NumPy."""

import dataclasses

import numpy as np
import scipy.sparse as sp
from scipy.special import xlogy

from gstruct.solvers.regression._solver import RegressionSolver
from tests.solvers.stacked_reference import KINDS, StackedReference, make_stacked
from tests.stress.regression import TOL, distort, dual_norm, penalty_conjugate

SHAPES = [(8, 1), (8, 5), (12, 30), (30, 12), (25, 60), (90, 15), (30, 130), (200, 40)]
DISTORTIONS = [
    "plain",
    "ill-conditioned",
    "rank-deficient",
    "badly scaled",
    "heavy-tailed",
    "discrete",
]


def make_case(seed):
    rng = np.random.default_rng([seed, 5])
    problem = make_stacked(
        seed,
        *SHAPES[rng.integers(len(SHAPES))],
        width=rng.integers(2, 6),
        kind=KINDS[seed % 3 // 2],
        alpha=rng.choice([0, 0.05, 0.5, 0.95, 1, 1]),
        ridge=rng.choice([0, 0, 0, 0.3, 1]),
        weighted=rng.random() < 0.3,
        intercept=bool(rng.random() < 0.75),
        standardize=bool(rng.random() < 0.6),
    )
    X = distort(rng, problem.X, rng.choice(DISTORTIONS))
    X = [X, np.asfortranarray(X), sp.csc_array(X)][rng.integers(3)]
    ratios = np.geomspace(1, 1e-3, 20) if rng.random() < 0.5 else 10 ** rng.uniform(-6, 1, 1)
    return dataclasses.replace(problem, X=X), ratios


def project(reference, dual, eta):
    """The nearest dual point with no slope on the intercepts and the unpenalised columns."""
    n, width = dual.shape
    free = dual_norm(reference, np.zeros(len(reference.scale)))[1]
    columns = (reference.X / reference.spreads)[:, None, free] * reference.owner[free].T
    if reference.problem.intercept:
        columns = np.concatenate([columns, np.tile(np.eye(width), (n, 1, 1))], axis=2)
    weighted = columns
    if reference.has_classes:
        chances = reference.mean(eta)[:, :, None]
        dual = dual - chances[:, :, 0] * dual.sum(axis=1, keepdims=True)
        weighted = chances * (columns - (chances * columns).sum(axis=1, keepdims=True))
    weighted = weighted * reference.shares[:, None, None]
    products, slopes = np.tensordot(columns, weighted, [(0, 1)] * 2), np.tensordot(dual, columns)
    dual = dual - weighted @ np.linalg.lstsq(products, slopes, rcond=1e-14)[0]
    is_flat = np.abs(np.tensordot(dual, columns)).max(initial=0) <= 1e-9 * np.abs(dual).sum()
    return dual if is_flat else 0 * dual


def conjugate(reference, dual):
    counted = reference.shares > 0
    shares, y = reference.shares[counted], reference.problem.y[counted]
    shift = dual[counted] / shares[:, None]
    if not reference.has_classes:
        return shares @ (shift * y + shift**2 / 2).sum(axis=1)
    if (y + shift).min() < -1e-12:
        return np.inf
    chances = np.maximum(y + shift, 0)
    return shares @ (xlogy(chances, chances) - xlogy(y, y)).sum(axis=1)


def lower_bound(reference, lam, dual):
    pull = -((reference.X.T @ dual) * reference.owner).sum(axis=1) / reference.scale
    pull *= ~reference.excluded
    shares = [lam / max(dual_norm(reference, pull)[0], lam), *[1] * bool(reference.ridges.any())]
    return max(
        -conjugate(reference, share * dual) - penalty_conjugate(reference, lam, share * pull)
        for share in shares
    )


def dual_guesses(reference, lam, coef, eta):
    """Any guess gives a valid bound, so the solver may supply them."""
    yield reference.shares[:, None] * (reference.mean(eta) - reference.problem.y)
    solver = RegressionSolver(reference.problem)
    for start in (coef, None):
        ((scaled, (point,)),) = solver._solve_points(np.array([lam]), 1e-9, 500, start)
        by_row = point.dual.reshape(reference.width, -1) * np.sqrt(reference.shares)
        yield by_row.T * scaled.lam_unit


def judge(reference, solver, solution, k):
    """Raise unless the NumPy bound proves solution k."""
    lam, coef, intercept = solution.lams[k], solution.coef[[k]].toarray()[0], solution.intercepts[k]
    objective, eta = reference.objective(lam, coef, intercept), reference.predictor(coef, intercept)
    null = solver.null_deviance / len(eta)
    floor = 1e-8 * max(null, 1) if reference.has_classes else 1e-12 * null
    allowed = 2 * TOL * max(objective, floor) + 1e-15 * null
    assert not coef[reference.excluded].any()
    for guess in dual_guesses(reference, lam, coef, eta):
        bound = lower_bound(reference, lam, project(reference, guess, eta))
        if objective - max(bound, 0) <= allowed:
            return
    raise AssertionError("the NumPy bound does not confirm the claim")


def check(seed):
    """Whether the problem converged. Raises if it claims so and cannot be confirmed."""
    problem, ratios = make_case(seed)
    solver = RegressionSolver(problem)
    solution = solver.solve((solver.lam_max or 1) * ratios, tol=TOL)
    assert np.isfinite(solution.coef.data).all()
    if not solution.converged.all():
        return bool(solver.separates(solution).all())
    reference = StackedReference(problem)
    for k in range(len(ratios) - 1, -1, -6):
        judge(reference, solver, solution, k)
    return True
