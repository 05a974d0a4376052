"""Awkward negative binomial, gamma and Huber problems, judged by a duality bound in NumPy."""

import dataclasses

import numpy as np
import scipy.sparse as sp

from gstruct.solvers.regression._solver import RegressionSolver
from tests.solvers.dispersed_reference import KINDS, DispersedReference, make_dispersed
from tests.stress.regression import TOL, distort, dual_guesses, dual_norm, penalty_conjugate
from tests.stress.responses import DISTORTIONS, SHAPES


def make_case(seed):
    rng = np.random.default_rng([seed, 10])
    problem = make_dispersed(
        seed,
        *SHAPES[rng.integers(len(SHAPES))],
        kind=KINDS[seed % 3],
        spread=10 ** rng.uniform(-3, 1.5),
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


def lower_bound(reference, lam, dual):
    """The dual point first loses its slope on the unpenalised columns, where it has room to."""
    free = dual_norm(reference, np.zeros(len(reference.scale)))[1]
    ones = np.ones((len(dual), int(reference.problem.intercept)))
    columns = np.column_stack([(reference.X / reference.spreads)[:, free], ones])
    roots = np.sqrt(np.maximum(reference.room(dual), 0))
    dual = dual - roots * np.linalg.lstsq(columns.T * roots, dual @ columns, rcond=None)[0]
    if np.abs(dual @ columns).max(initial=0) > 1e-9 * np.abs(dual).sum():
        return 0
    pull = -(dual @ reference.X) / reference.scale * ~reference.excluded
    shares = [lam / max(dual_norm(reference, pull)[0], lam), *[1] * bool(reference.ridges.any())]
    return max(
        share * dual @ reference.offset
        - reference.conjugate(share * dual)
        - penalty_conjugate(reference, lam, share * pull)
        for share in np.outer(shares, [1, 1 - TOL / 2]).ravel()
    )


def judge(reference, solver, solution, k):
    """Raise unless the NumPy bound proves solution k."""
    lam, coef, intercept = solution.lams[k], solution.coef[[k]].toarray()[0], solution.intercepts[k]
    objective, null = reference.objective(lam, coef, intercept), solver.null_deviance / solver.nobs
    floor = 1e-12 * null if reference.kind == "huber" else 1e-8 * max(null, 1)
    allowed = 2 * TOL * max(objective, floor) + 1e-14 * max(null, 1)
    assert not coef[reference.excluded].any()
    plain = reference.gradient(reference.predictor(coef, intercept))
    if objective - max(lower_bound(reference, lam, plain), 0) <= allowed:
        return
    for guess, _ in dual_guesses(reference, lam, coef):
        if objective - max(lower_bound(reference, lam, guess), 0) <= allowed:
            return
    raise AssertionError("the NumPy bound does not confirm the claim")


def check(seed):
    """Whether the problem converged. Raises if it claims so and cannot be confirmed."""
    problem, ratios = make_case(seed)
    solver = RegressionSolver(problem)
    solution = solver.solve((solver.lam_max if solver.lam_max > 1e-15 else 1) * ratios, tol=TOL)
    assert np.isfinite(solution.coef.data).all()
    if not solution.converged.all():
        return bool(solver.separates(solution).all())
    for k in range(len(ratios) - 1, -1, -6):
        judge(DispersedReference(problem), solver, solution, k)
    return True
