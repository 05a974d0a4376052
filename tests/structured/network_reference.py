"""Structured networks in CVXPY, written as in the paper with a matrix for each part."""

import cvxpy as cp
import numpy as np


def row_blocks(p, width):
    return [
        [(i, j) for j in range(start, min(start + width, p)) if j != i]
        for i in range(p)
        for start in range(0, p, width)
    ]


def inside(members):
    return [(i, j) for i in members for j in members if i < j]


def block_part(p, blocks, weight, alpha):
    """The symmetric sum of the blocks, and their penalty over both triangles."""
    total, penalty = 0, 0
    for block in filter(None, blocks):
        values = cp.Variable(len(block))
        spread = np.zeros((p, p, len(block)))
        for k, (i, j) in enumerate(block):
            spread[i, j, k] = spread[j, i, k] = 1
        total += cp.reshape(spread.reshape(p * p, -1) @ values, (p, p), order="C")
        norms = alpha * cp.norm1(values) + (1 - alpha) * np.sqrt(len(block)) * cp.norm2(values)
        penalty += 2 * weight * norms
    return total, penalty


def solve(model, rows, lam, parts, sparse=1.0, dense=None, low_rank=None, floor=None):
    """The least objective and the parameter. A part is ``(blocks, weight, alpha)``."""
    p = rows.shape[1]
    diagonal, edges, penalty = cp.Variable(p), cp.Constant(np.zeros((p, p))), 0
    pairs = [inside(range(p))]
    for part in [*parts, *([(pairs, sparse, 1.0)] if sparse else [])]:
        matrix, cost = block_part(p, *part)
        edges, penalty = edges + matrix, penalty + cost
    if dense:
        matrix, _ = block_part(p, pairs, 0.0, 1.0)
        edges, penalty = edges + matrix, penalty + dense / 2 * cp.sum_squares(matrix)
    parameter, constraints = edges + cp.diag(diagonal), []
    if low_rank:
        hidden = cp.Variable((p, p), PSD=True)
        parameter, penalty = parameter - hidden, penalty + low_rank * cp.trace(hidden)
    if model == "ising":
        logits = rows @ edges + np.ones((len(rows), 1)) @ cp.reshape(diagonal, (1, p), order="C")
        loss = cp.sum(cp.logistic(logits) - cp.multiply(rows, logits)) / len(rows)
    elif model == "covariance":
        loss = cp.sum_squares(parameter - np.cov(rows.T)) / 2
        constraints = [parameter >> floor * np.eye(p)]
    else:
        loss = cp.trace(np.cov(rows.T) @ parameter) - cp.log_det(parameter)
    problem = cp.Problem(cp.Minimize(loss + lam * penalty), constraints)
    problem.solve(solver="CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    return problem.value, parameter.value
