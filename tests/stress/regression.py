"""Awkward random regressions, each judged by a duality bound written out in NumPy."""

import dataclasses
import itertools
from unittest import mock

import numpy as np
import scipy.sparse as sp
from scipy.special import expit, xlogy

from gstruct.solvers.regression import _cross_products
from gstruct.solvers.regression._solver import RegressionSolver
from tests.solvers.regression_reference import (
    CONSTRAINT_KINDS,
    LOSSES,
    Reference,
    make_problem,
    name_loss,
)

TOL = 1e-7
SHAPES = [(2, 1), (3, 5), (6, 2), (12, 30), (30, 12), (25, 60), (90, 15), (30, 260)]
# The share of the null model's loss below which the solver counts an objective as rounding.
FLOORS = {"gaussian": 1e-12, "sqrt": 1e-6, "binomial": 1e-8, "poisson": 1e-8}


def distort(rng, X, kind):
    n, p = X.shape
    if kind == "ill-conditioned":
        return X[:, :1] + X * 10 ** rng.uniform(-6, -2)
    if kind == "rank-deficient":
        return X[:, rng.integers(p // 2 + 1, size=p) % p] * rng.choice([0, 1, 1, -2], p)
    if kind == "badly scaled":
        return X * 10 ** rng.uniform(-4, 4, p)
    if kind == "heavy-tailed":
        return X * np.exp(1.5 * rng.standard_normal((n, 1)))
    if kind == "discrete":
        return np.round(X / 3)
    return X


def make_case(seed, ridge=0.0):
    rng = np.random.default_rng([seed, 1])
    problem = make_problem(
        seed,
        *SHAPES[rng.integers(len(SHAPES))],
        loss=LOSSES[seed % 4],
        alpha=rng.choice([0, 0.05, 0.5, 0.95, 1]),
        ridge=ridge,
        weighted=rng.random() < 0.4 and seed % 8 > 1,
        constraints=rng.choice(CONSTRAINT_KINDS) if rng.random() < 0.35 else None,
        intercept=bool(rng.random() < 0.75),
        standardize=bool(rng.random() < 0.6),
    )
    kinds = [
        "plain",
        "ill-conditioned",
        "rank-deficient",
        "badly scaled",
        "heavy-tailed",
        "discrete",
    ]
    kind = rng.choice(kinds)
    if kind == "badly scaled" and name_loss(problem) in ("binomial", "poisson"):
        # Constraints in the old units would force predictors beyond any exponential's range.
        problem = dataclasses.replace(problem, constraints=None)
    X = distort(rng, problem.X, kind)
    X = [X, np.asfortranarray(X), sp.csc_array(X)][rng.integers(3)]
    ratios = np.geomspace(1, 1e-3, 6) if rng.random() < 0.3 else 10 ** rng.uniform(-7, 1, 1)
    return dataclasses.replace(problem, X=X), ratios, kind


def gradient(reference, eta):
    y, loss = reference.problem.y, name_loss(reference.problem)
    with np.errstate(over="ignore", invalid="ignore"):
        mean = {"binomial": expit, "poisson": np.exp}.get(loss, np.asarray)(eta)
        slope = np.where(reference.shares > 0, reference.shares * (mean - y), 0)
    return slope / max(reference.loss(eta), 1e-300) if loss == "sqrt" else slope


def conjugate(reference, dual):
    """The loss's conjugate, at a dual point that is zero on rows without weight."""
    counted = reference.shares > 0
    shares, y = reference.shares[counted], reference.problem.y[counted]
    shift = dual[counted] / shares
    if name_loss(reference.problem) == "gaussian":
        with np.errstate(over="ignore"):
            return shares @ (shift * y + shift**2 / 2)
    if name_loss(reference.problem) == "sqrt":
        return shares @ (shift * y)
    mean = np.clip(y + shift, 0, 1 if name_loss(reference.problem) == "binomial" else np.inf)
    if np.abs(mean - y - shift).max() > 1e-12:
        return np.inf
    if name_loss(reference.problem) == "poisson":
        return shares @ (xlogy(mean, mean) - mean - xlogy(y, y) + y)
    return shares @ (xlogy(mean, mean) + xlogy(1 - mean, 1 - mean))


def dual_norm(reference, pull):
    """By bisection, leaving out the unpenalised columns."""
    grouped = np.zeros(len(pull), dtype=bool)
    for _, members in reference.groups:
        grouped[members] = True
    alone = ~grouped & (reference.l1 > 0)
    level = np.max(np.abs(pull[alone]) / reference.l1[alone], initial=0)
    for (weight, members), share in zip(reference.groups, reference.split(pull, 0), strict=True):
        low, high = level, np.linalg.norm(pull[members]) / weight
        while high - low > 1e-12 * high:
            middle = (low + high) / 2
            rest = share * np.maximum(np.abs(pull[members]) - middle * reference.l1[members], 0)
            low, high = (middle, high) if np.linalg.norm(rest) > middle * weight else (low, middle)
        level = max(level, high)
    return level, ~grouped & ~alone & ~reference.excluded & (reference.ridges == 0)


def penalty_conjugate(reference, lam, pull):
    """What the norms cannot absorb of the pull, squared, over twice the ridge."""
    if not reference.ridges.any():
        return 0.0
    left = np.maximum(np.abs(pull) - lam * reference.l1, 0) * (reference.ridges > 0)
    rest, shares = left.copy(), reference.split(pull, reference.ridges)
    for (weight, members), share in zip(reference.groups, shares, strict=True):
        part = share * left[members]
        rest[members] -= part * min(lam * weight / (np.linalg.norm(part) or np.inf), 1)
    return rest @ rest / (2 * lam * reference.ridges.max())


def lower_bound(reference, lam, coef, dual, multipliers):
    """Weak duality, from any guess at the dual and at the rows' multipliers."""
    problem, limits = reference.problem, reference.problem.constraints
    p = len(coef)
    rows = np.zeros((0, p)) if limits is None else limits.rows
    lower, upper = (
        (limits.lower, limits.upper) if limits else np.outer([-np.inf, np.inf], np.ones(p))
    )
    free = dual_norm(reference, np.zeros(p))[1]
    loose = free & (lower < coef) & (coef < upper)
    columns = np.column_stack([reference.X[:, loose], np.ones((len(dual), int(problem.intercept)))])
    excess = columns.T @ dual + np.pad(multipliers @ rows[:, loose], (0, int(problem.intercept)))
    weights = np.sqrt(np.abs(dual) + 1e-9 * np.abs(dual).max() * (reference.shares > 0))
    if name_loss(problem) in ("gaussian", "sqrt"):
        weights = np.sqrt(reference.shares)  # their conjugates have no edge to keep clear of
    sizes = np.where(columns.any(axis=0), np.linalg.norm(columns, axis=0), 1)
    scaled = columns.T * weights / sizes[:, None]
    dual = dual - weights * np.linalg.lstsq(scaled, excess / sizes, rcond=None)[0]
    if name_loss(problem) == "sqrt":
        length = np.linalg.norm(dual / np.sqrt(np.maximum(reference.shares, 1e-300)))
        dual, multipliers = dual / max(length, 1), multipliers / max(length, 1)
    pull = -(reference.X.T @ dual + multipliers @ rows) / reference.scale * ~reference.excluded
    balanced = lam * (reference.l1 * np.sign(coef) + reference.ridges * coef * reference.scale)
    for weight, members in reference.groups:
        scaled = (coef * reference.scale)[members]
        balanced[members] += lam * weight * scaled / (np.linalg.norm(scaled) or 1)
    held = np.where(coef >= upper, np.maximum(pull - balanced, 0), 0)
    held += np.where(coef <= lower, np.minimum(pull - balanced, 0), 0)
    linear = dual @ reference.offset - held @ (coef * reference.scale)
    if limits is not None:
        ends = np.where(multipliers > 0, limits.row_upper, limits.row_lower)
        linear -= multipliers[multipliers != 0] @ ends[multipliers != 0]
    rest = pull - held
    scaled_rest = np.abs(rest * reference.scale / reference.spreads)
    if scaled_rest[free].max(initial=0) > 1e-9 * np.abs(dual).sum():
        return -np.inf
    shares = [lam / max(dual_norm(reference, rest)[0], lam), *[1] * bool(reference.ridges.any())]
    return max(
        share * linear
        - conjugate(reference, share * dual)
        - penalty_conjugate(reference, lam, share * rest)
        for share in shares
    )


def dual_guesses(reference, lam, coef):
    """Any guess gives a valid bound, so the solver may supply them, from the rows themselves."""
    with mock.patch.object(_cross_products, "MAX_COLUMNS", 0):
        solver = RegressionSolver(reference.problem)
    for start in (coef, None):
        ((scaled, (point,)),) = solver._solve_points(np.array([lam]), 1e-9, 500, start)
        dual = point.dual[: scaled.n_data_rows] * np.sqrt(reference.shares) * scaled.lam_unit
        yield dual, scaled.row_multipliers(point)


def judge(reference, solver, solution, k):
    """Raise unless the NumPy bound proves solution k."""
    problem, lam = reference.problem, solution.lams[k]
    coef, intercept = solution.coef[[k]].toarray()[0], solution.intercepts[k]
    objective = reference.objective(lam, coef, intercept)
    null = solver.null_deviance / len(problem.y)
    null = (
        np.sqrt(null)
        if name_loss(problem) == "sqrt"
        else max(null, name_loss(problem) != "gaussian")
    )
    allowed = 2 * TOL * max(objective, FLOORS[name_loss(problem)] * null) + 1e-15 * null
    allowed += (1e-15 * np.abs(problem.y).max()) ** 2
    size = np.abs(coef).sum()
    assert reference.violation(coef) <= 1e-8 + 1e-13 * size, "a constraint is violated"
    plain = gradient(reference, reference.predictor(coef, intercept)), solution.multipliers[k]
    for guess in itertools.chain([plain], dual_guesses(reference, lam, coef)):
        if objective - max(lower_bound(reference, lam, coef, *guess), 0) <= allowed:
            return
    raise AssertionError("the NumPy bound does not confirm the claim")


def check(seed, max_iter=None, ridge=0.0):
    """Whether the problem converged. Raises if it claims so and cannot be confirmed."""
    problem, ratios, _ = make_case(seed, ridge)
    try:
        solver = RegressionSolver(problem)
    except ValueError as error:
        if "infeasible" not in str(error) or Reference(problem).is_feasible():
            raise
        return True
    solution = solver.solve((solver.lam_max or 1) * ratios, tol=TOL, max_iter=max_iter)
    assert np.isfinite(solution.coef.data).all()
    if not solution.converged.all():
        # Separated data has no minimum to converge to, which the solver must recognise.
        return bool(solver.separates(solution).all())
    for k in range(len(ratios)):
        judge(Reference(problem), solver, solution, k)
    return True
