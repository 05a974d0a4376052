"""Random negative binomial, gamma and Huber problems, with losses and conjugates written out."""

import dataclasses

import cvxpy as cp
import numpy as np
from scipy.special import xlogy

from gstruct.regression.families._lookup import FAMILIES
from tests.solvers.regression_reference import Reference, make_problem

KINDS = ["negativebinomial", "gamma", "huber"]


def make_dispersed(seed, n, p, kind, spread=1.0, **options):
    """``spread`` is the dispersion, or the threshold."""
    problem, rng = make_problem(seed, n, p, **options), np.random.default_rng([seed, 9])
    if kind == "huber":
        y = problem.y + 30 * rng.standard_normal(n) * (rng.random(n) < 0.1)
    else:
        y = np.exp(1 + (problem.y - 2) / 5) * rng.gamma(2, 0.5, n)
    if kind == "negativebinomial":
        y = rng.poisson(y) + 1.0 * (np.arange(n) == 0)
    return dataclasses.replace(problem, y=y, loss=FAMILIES[kind].given(spread))


class DispersedReference(Reference):
    def __init__(self, problem):
        super().__init__(problem)
        self.kind, self.y, self.used = problem.loss.name, problem.y, self.shares > 0
        self.size = 1 / problem.loss.dispersion if self.kind == "negativebinomial" else None

    def loss(self, eta):
        y, eta, size = self.y, np.where(self.used, eta, 0), self.size
        if self.kind == "gamma":
            return self.shares @ (y * np.exp(-eta) + eta - np.log(y) - 1)
        if self.kind == "huber":
            sizes, limit = np.abs(y - eta), self.problem.loss.threshold
            return self.shares @ np.where(sizes < limit, sizes**2 / 2, limit * (sizes - limit / 2))
        spread = np.logaddexp(np.log(size), eta) - np.log(y + size)
        return self.shares @ (xlogy(y, y) - y * eta + (y + size) * spread)

    def gradient(self, eta):
        y, eta = self.y, np.where(self.used, eta, 0)
        if self.kind == "huber":
            limit = self.problem.loss.threshold
            return self.shares * np.clip(eta - y, -limit, limit)
        if self.kind == "gamma":
            return self.shares * (1 - y * np.exp(-eta))
        return self.shares * (np.exp(eta) - y) / (1 + np.exp(eta) / self.size)

    def room(self, dual):
        """How far each entry is from the edge of the conjugate's domain."""
        shift = dual / np.where(self.used, self.shares, 1)
        if self.kind == "huber":
            return self.shares * (self.problem.loss.threshold - np.abs(shift))
        if self.kind == "gamma":
            return self.shares * (1 - shift)
        return self.shares * np.minimum(self.y + shift, self.size - shift)

    def conjugate(self, dual):
        y, shift = self.y, dual / np.where(self.used, self.shares, 1)
        if self.room(dual).min() < -1e-12 * np.abs(dual).max():
            return np.inf
        if self.kind == "huber":
            return self.shares @ (shift * y + shift**2 / 2)
        if self.kind == "gamma":
            ratio = np.maximum(1 - shift, 0)
            return self.shares @ (xlogy(ratio, ratio) + shift * (np.log(y) + 1))
        up, down = np.maximum(y + shift, 0), np.maximum(1 - shift / self.size, 0)
        return self.shares @ (xlogy(up, up) - xlogy(y, y) + self.size * xlogy(down, down))

    def convex_loss(self, eta):
        y = self.y
        if self.kind == "huber":
            terms = cp.huber(y - eta, self.problem.loss.threshold) / 2
        elif self.kind == "gamma":
            terms = cp.multiply(y, cp.exp(-eta)) + eta
        else:
            terms = cp.multiply(y + self.size, cp.logistic(eta - np.log(self.size)))
            terms -= cp.multiply(y, eta)
        return self.shares[self.used] @ terms[self.used]
