"""The awkward problems of every family under MCP or SCAD, judged by their optimality conditions."""

import dataclasses

import numpy as np

from gstruct.solvers.regression._solver import RegressionSolver
from tests.solvers.dispersed_reference import DispersedReference
from tests.solvers.regression_reference import Reference
from tests.solvers.stacked_reference import StackedReference
from tests.solvers.survival_reference import SurvivalReference
from tests.stress import dispersed, regression, responses, survival

KINDS = [
    (regression, Reference),
    (responses, StackedReference),
    (regression, Reference),
    (survival, SurvivalReference),
    (dispersed, DispersedReference),
]


def derivative(penalty, level, size):
    """That of MCP or SCAD, as their authors wrote it."""
    if penalty.concave == "mcp":
        return np.maximum(level - size / penalty.gamma, 0)
    return np.minimum(level, np.maximum(penalty.gamma * level - size, 0) / (penalty.gamma - 1))


def loss_slopes(reference, eta):
    """For each row, and for each coefficient."""
    if isinstance(reference, StackedReference):
        rows = reference.shares[:, None] * (reference.mean(eta) - reference.problem.y)
        return rows, ((reference.X.T @ rows) * reference.owner).sum(axis=1)
    if isinstance(reference, SurvivalReference):
        rows = reference.masses @ reference.chances(eta) - reference.events
    elif isinstance(reference, DispersedReference):
        rows = reference.gradient(eta)
    else:
        rows = regression.gradient(reference, eta)
    return rows, rows @ reference.X


def find_violations(reference, lam, coef, intercept):
    """For each coefficient, on the penalty's scale. A zero group's is given to its members."""
    penalty, b, kept = reference.problem.penalty, coef * reference.scale, ~reference.excluded
    rows, slopes = loss_slopes(reference, reference.predictor(coef, intercept))
    slopes, l1 = slopes / reference.scale + lam * reference.ridges * b, reference.l1.copy()
    groups = [(weight, members[kept[members]]) for weight, members in reference.groups]
    for weight, members in groups:
        if len(members) == 1:  # which has one penalty, not two
            l1[members] += weight
        elif (length := np.linalg.norm(b[members])) > 0:
            slopes[members] += derivative(penalty, lam * weight, length) * b[members] / length
    pulls = derivative(penalty, lam * l1, np.abs(b))
    errors = np.where(b != 0, np.abs(slopes + pulls * np.sign(b)), np.abs(slopes) - pulls)
    errors = np.maximum(errors, 0) * kept
    for weight, members in groups:
        if len(members) > 1 and not b[members].any():
            errors[members] = max(np.linalg.norm(errors[members]) - lam * weight, 0)
    return errors, np.abs(rows.sum(axis=0)).max() * reference.problem.intercept


def judge(reference, solver, solution, k):
    """Raise unless solution k is stationary, apart from the rounding of its own predictor."""
    lam, coef, intercept = solution.lams[k], solution.coef[[k]].toarray()[0], solution.intercepts[k]
    errors, of_intercept = find_violations(reference, lam, coef, intercept)
    sizes = np.sqrt(reference.shares @ reference.X**2)
    noise = 1e-13 * (1 + np.abs(reference.problem.y).clip(max=1e3).max() + sizes @ np.abs(coef))
    allowed = 2 * regression.TOL * max(lam, solver.lam_max / 1000)
    assert not coef[reference.excluded].any()
    assert of_intercept <= allowed + noise, "the intercept is not stationary"
    assert (errors <= allowed + noise * sizes / reference.scale).all(), "it is not stationary"


def check(seed):
    """Whether the problem converged. Raises if it claims so and cannot be confirmed."""
    module, kind = KINDS[seed % len(KINDS)]
    problem, ratios = module.make_case(seed)[:2]
    if problem.loss.is_root:
        problem = module.make_case(seed - 1)[0]
    concave, gamma = [("mcp", 3), ("scad", 3.7), ("mcp", 1.2), ("scad", 20)][seed // 20 % 4]
    penalty = dataclasses.replace(
        problem.penalty, concave=concave, gamma=gamma, ridge=min(problem.penalty.ridge, 0.3)
    )
    problem = dataclasses.replace(problem, constraints=None, penalty=penalty)
    solver = RegressionSolver(problem)
    lams = (solver.lam_max if solver.lam_max > 1e-15 else 1) * np.maximum(ratios, 1e-4)
    solution = solver.solve(lams, tol=regression.TOL)
    assert np.isfinite(solution.coef.data).all()
    if not solution.converged.all() and not (solution.converged | solver.separates(solution)).all():
        return False
    for k in np.flatnonzero(solution.converged)[::-4]:
        judge(kind(problem), solver, solution, k)
    return True
