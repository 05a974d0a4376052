"""Choose how to solve a part. Each method may spend what the next one is expected to cost."""

import math

import numpy as np

from gstruct._cython.common import Heartbeat, Team
from gstruct._support._arrays import Indices
from gstruct._support._memory import fits_in_memory
from gstruct._support._parallel import checkpoint
from gstruct.solvers.sparse_network import _costs
from gstruct.solvers.sparse_network._dense import solve_densely
from gstruct.solvers.sparse_network._newton import descend_sparsely
from gstruct.solvers.sparse_network._part import Answer, Part, Precision
from gstruct.solvers.sparse_network._screening import StrongPairs
from gstruct.solvers.sparse_network._sweeps import sweep_columns

_DEFAULT_MAX_ITER = 1_500  # of each sparse method
_THREADED_NODES = 600  # with fewer, a dense factor has too few panels to share


def solve_part(
    part: Part, strong: StrongPairs, start: Precision | None, max_iter: int | None
) -> list[Answer]:
    """The answer of each method that ran. The last stands."""
    n_nodes = len(part)
    dense_cost = _costs.price_dense(n_nodes)
    if not fits_in_memory(_costs.dense_bytes(n_nodes)):
        dense_cost = math.inf

    def price_sweeps(degrees: Indices) -> float:
        fits = fits_in_memory(_costs.sweeps_bytes(n_nodes))
        return _costs.price_sweeps(degrees) if fits else math.inf

    def price_rival(degrees: Indices) -> float:
        return min(price_sweeps(degrees), dense_cost)

    def degrees() -> Indices:
        return np.zeros(n_nodes, dtype=np.intp) if start is None else start.degrees

    answers: list[Answer] = []
    left = max_iter or _DEFAULT_MAX_ITER

    def settles(answer: Answer | None) -> bool:
        nonlocal start, left
        if answer is None:
            return False
        answers.append(answer)
        start = answer.precision
        if max_iter is not None:
            left -= answer.n_iter
        return answer.finished or left == 0

    n_threads = part.n_threads if n_nodes >= _THREADED_NODES else 1
    with Team(n_threads, Heartbeat(checkpoint)) as team:
        if _costs.price_descent(0, degrees()) < price_rival(degrees()) / 2 and settles(
            descend_sparsely(part, strong, start, left, price_rival, team)
        ):
            return answers
        if price_sweeps(degrees()) < dense_cost and settles(
            sweep_columns(part, start, left, dense_cost, team)
        ):
            return answers
    if dense_cost == math.inf and answers:
        return answers
    return [*answers, solve_densely(part, start, None if max_iter is None else left)]
