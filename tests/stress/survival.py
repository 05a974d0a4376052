"""Awkward Cox models, judged by a duality bound in NumPy.

Any distribution over each term's rows is a dual point, whose entropy bounds the loss from below.
"""

import dataclasses

import numpy as np
import scipy.sparse as sp
from scipy.special import xlogy

from gstruct.solvers.regression._solver import RegressionSolver
from tests.solvers.survival_reference import FORMS, SurvivalReference, make_survival
from tests.stress.regression import TOL, distort, dual_norm, penalty_conjugate
from tests.stress.responses import DISTORTIONS, SHAPES


def make_case(seed):
    rng = np.random.default_rng([seed, 7])
    problem = make_survival(
        seed,
        *SHAPES[rng.integers(len(SHAPES))],
        form=FORMS[seed % 4],
        ties=rng.choice(["efron", "breslow"]),
        alpha=rng.choice([0, 0.05, 0.5, 0.95, 1, 1]),
        ridge=rng.choice([0, 0, 0, 0.3, 1]),
        weighted=rng.random() < 0.3,
        standardize=bool(rng.random() < 0.6),
    )
    X = distort(rng, problem.X, rng.choice(DISTORTIONS))
    X = [X, np.asfortranarray(X), sp.csc_array(X)][rng.integers(3)]
    ratios = np.geomspace(1, 1e-2, 20) if rng.random() < 0.5 else 10 ** rng.uniform(-3, 1, 1)
    return dataclasses.replace(problem, X=X), ratios


def flatten(reference, chances):
    """Tilt the distributions until the unpenalised columns have no slope."""
    free = dual_norm(reference, np.zeros(len(reference.scale)))[1]
    columns = (reference.X / reference.spreads)[:, free]
    totals, means = reference.masses @ chances, chances @ columns
    hessian = columns.T * totals @ columns - means.T * reference.masses @ means
    step = np.linalg.lstsq(hessian, (totals - reference.events) @ columns, rcond=1e-13)[0]
    chances = chances * (1 - columns @ step + (means @ step)[:, None])
    slopes = (reference.masses @ chances - reference.events) @ columns
    return chances if chances.min() >= 0 and np.abs(slopes).max(initial=0) < 1e-12 else None


def lower_bound(reference, lam, chances):
    """Mixing the distributions with the saturated model's scales the dual point."""
    if chances is None:
        return 0
    dual = reference.masses @ chances - reference.events
    ratios = chances / np.where(reference.members > 0, reference.members, 1)
    entropy = -reference.masses @ xlogy(chances, ratios).sum(axis=1)
    whole = entropy - reference.saturated + dual @ reference.offset
    pull = -(dual @ reference.X) / reference.scale * ~reference.excluded
    shares = [lam / max(dual_norm(reference, pull)[0], lam), *[1] * bool(reference.ridges.any())]
    return max(share * whole - penalty_conjugate(reference, lam, share * pull) for share in shares)


def guesses(reference, lam, coef):
    """Any coefficients give a valid bound, so the solver may supply them."""
    yield coef
    solver = RegressionSolver(reference.problem)
    for start in (coef, None):
        yield solver.solve([lam], tol=1e-14, max_iter=300, start=start).coef.toarray()[0]


def judge(reference, solver, solution, k):
    """Raise unless the NumPy bound proves solution k."""
    lam, coef = solution.lams[k], solution.coef[[k]].toarray()[0]
    objective = reference.objective(lam, coef, 0)
    assert not coef[reference.excluded].any()
    for guess in guesses(reference, lam, coef):
        chances = flatten(reference, reference.chances(reference.predictor(guess)))
        if objective - max(lower_bound(reference, lam, chances), 0) <= 2 * TOL * objective + 1e-14:
            return
    raise AssertionError("the NumPy bound does not confirm the claim")


def check(seed):
    """Whether the problem converged. Raises if it claims so and cannot be confirmed."""
    problem, ratios = make_case(seed)
    solver = RegressionSolver(problem)
    # A column that is constant in each risk set has a slope of rounding alone.
    solution = solver.solve((solver.lam_max if solver.lam_max > 1e-15 else 1) * ratios, tol=TOL)
    assert np.isfinite(solution.coef.data).all()
    if solver.separates(solution).all():
        return True  # there is no minimum, and the solver says so
    if not solution.converged.all():
        return False
    reference = SurvivalReference(problem)
    for k in range(len(ratios) - 1, -1, -6):
        judge(reference, solver, solution, k)
    return True
