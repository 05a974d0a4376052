"""The awkward problems of every family, with groups that overlap as a sum of norms.

Each family's own judge serves, once it is told how to split a slope among the groups.
"""

import dataclasses
import functools

import numpy as np

from gstruct.solvers.regression._solver import RegressionSolver
from tests.solvers.overlap_reference import PATTERNS, with_overlap
from tests.solvers.regression_reference import Reference
from tests.solvers.stacked_reference import StackedReference
from tests.solvers.survival_reference import SurvivalReference
from tests.stress import regression, responses, survival

KINDS = [(regression, Reference)] * 3 + [
    (responses, StackedReference),
    (survival, SurvivalReference),
]


def split(reference, lam, coef, pull, ridges):
    """Non-zero groups share in proportion to their curvature. Zero ones even out their loads."""
    table = np.zeros((len(reference.groups), len(coef)))
    for row, (_, members) in zip(table, reference.groups, strict=True):
        row[members] = 1
    weights = np.array([weight for weight, _ in reference.groups])
    lengths = np.sqrt(table @ (coef * reference.scale) ** 2)
    bends = weights / np.where(lengths > 0, lengths, np.inf)
    zero = table[lengths == 0]
    shares = table * bends[:, None] * ~zero.any(axis=0) / np.maximum(bends @ table + ridges, 1e-300)
    squares = np.maximum(np.abs(pull) - lam * reference.l1, 0) ** 2 * zero.any(axis=0)
    pulls = np.ones(len(zero))
    for _ in range(20_000):
        totals = np.maximum(pulls @ zero, 1e-150)
        loads = pulls * np.sqrt(zero @ (squares / totals**2)) / (lam * weights[lengths == 0])
        if loads.max(initial=0) <= 1 + 1e-9:
            break
        pulls = np.clip(pulls / np.clip(loads, 0.5, 2), 1e-60, 1e60)
    shares[lengths == 0] = zero * pulls[:, None] / np.maximum(pulls @ zero, 1e-150)
    assert np.isfinite(shares).all()
    return [row[members] for row, (_, members) in zip(shares, reference.groups, strict=True)]


def judge(module, reference, solver, solution, k):
    """Any split gives a valid bound, so the solver's closer solution may guide it."""
    lam, coef = solution.lams[k], solution.coef[[k]].toarray()[0]
    reference.split = functools.partial(split, reference, lam, coef)
    try:
        module.judge(reference, solver, solution, k)
    except AssertionError:
        closer = solver.solve([lam], tol=1e-13, max_iter=200, start=coef).coef.toarray()[0]
        reference.split = functools.partial(split, reference, lam, closer)
        module.judge(reference, solver, solution, k)


def check(seed):
    """Whether the problem converged. Raises if it claims so and cannot be confirmed."""
    module, kind = KINDS[seed % len(KINDS)]
    problem, ratios = module.make_case(seed)[:2]
    problem = with_overlap(problem, seed, PATTERNS[seed // 20 % 4])
    if module is regression:
        penalty = dataclasses.replace(problem.penalty, ridge=0.3 * (seed % 7 == 0))
        problem = dataclasses.replace(problem, constraints=None, penalty=penalty)
    solver = RegressionSolver(problem)
    # At lam_max itself only a perfect split will do, which the judge is too slow to find.
    lams = 0.99 * (solver.lam_max if solver.lam_max > 1e-15 else 1) * ratios
    solution = solver.solve(lams, tol=regression.TOL)
    assert np.isfinite(solution.coef.data).all()
    if solver.separates(solution).all():
        return True
    if not solution.converged.all():
        return False
    for k in range(len(lams) - 1, -1, -5):
        judge(module, kind(problem), solver, solution, k)
    return True
