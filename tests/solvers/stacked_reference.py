"""Random problems with several responses or classes, written out in NumPy and in CVXPY."""

import dataclasses
import warnings

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from scipy.special import log_softmax, softmax, xlogy

from gstruct.regression.families._gaussian import Gaussian
from gstruct.regression.families._multinomial import Multinomial
from gstruct.regression.families._several_gaussians import SeveralGaussians
from tests.solvers.regression_reference import Reference, make_problem

KINDS = ["multinomial", "gaussians"]


def make_stacked(seed, n, p, width, kind, **options):
    problem = make_problem(seed, n, p, **options)
    rng = np.random.default_rng([seed, 4])
    signal = problem.X @ (rng.standard_normal((p, width)) * (np.arange(p) < 5)[:, None])
    signal = (signal - signal.mean(axis=0)) / (signal.std() or 1)
    if kind == "multinomial":
        classes = (signal + rng.gumbel(size=signal.shape)).argmax(axis=1)
        classes[-width:] = np.arange(width)
        y, loss = np.eye(width)[classes], Multinomial(width)
    else:
        y = 2 + 3 * signal + rng.standard_normal(signal.shape)
        loss = SeveralGaussians(width, Gaussian())
    penalty = problem.penalty.repeated(width)
    return dataclasses.replace(problem, y=y, loss=loss, penalty=penalty, offset=None)


class StackedReference(Reference):
    """``X`` has a copy of each column for each response, in the order of the coefficients."""

    def __init__(self, problem):
        self.width, self.has_classes = problem.y.shape[1], problem.loss.is_relative
        X = problem.X.toarray() if sp.issparse(problem.X) else problem.X
        super().__init__(dataclasses.replace(problem, X=np.repeat(X, self.width, axis=1)))
        self.problem = problem
        self.owner = np.eye(self.width)[np.arange(len(self.scale)) % self.width]

    def predictor(self, coef, intercept):
        return self.X @ (coef[:, None] * self.owner) + (intercept + self.means * coef @ self.owner)

    def loss(self, eta):
        y = self.problem.y
        if self.has_classes:
            return self.shares @ (xlogy(y, y) - y * log_softmax(eta, axis=1)).sum(axis=1)
        return self.shares @ ((y - eta) ** 2).sum(axis=1) / 2

    def mean(self, eta):
        return softmax(eta, axis=1) if self.has_classes else eta

    def solve(self, lam):
        problem, y = self.problem, self.problem.y
        z, centred = cp.Variable(len(self.scale)), cp.Variable(self.width)
        columns = self.X / self.spreads
        eta = cp.vstack(
            [
                columns[:, k :: self.width] @ z[k :: self.width] + centred[k] * problem.intercept
                for k in range(self.width)
            ]
        ).T
        if self.has_classes:
            by_row = cp.log_sum_exp(eta, axis=1) - cp.sum(cp.multiply(y, eta), axis=1)
        else:
            by_row = cp.sum(cp.square(y - eta), axis=1) / 2
        scaled = cp.multiply(z, self.scale / self.spreads)
        penalty = self.l1 @ cp.abs(scaled) + sum(w * cp.norm(scaled[g]) for w, g in self.groups)
        penalty += self.ridges @ cp.square(scaled) / 2 if self.ridges.any() else 0
        counted = self.shares > 0
        objective = cp.Minimize(self.shares[counted] @ by_row[counted] + lam * penalty)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            cp.Problem(objective, self.conditions(z)).solve(
                solver="CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-10, tol_feas=1e-10
            )
        found = np.where(self.excluded, 0, z.value / self.spreads)
        return found, (centred.value - self.means * found @ self.owner) * problem.intercept
