"""Choose how to solve a part. Each method may spend what the next one is expected to cost."""

import functools
import math

from gstruct._cython.common import Heartbeat, Team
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
    """The answer of each method that gained something. The last stands."""
    answers: list[Answer] = []
    n_threads = part.n_threads if len(part) >= _THREADED_NODES else 1
    with Team(n_threads, Heartbeat(checkpoint)) as team:
        for method in (functools.partial(descend_sparsely, strong), sweep_columns):
            answer = method(part, start, max_iter or _DEFAULT_MAX_ITER, team)
            if answer is None:
                continue
            answers.append(answer)
            start = answer.precision
            if max_iter is not None:
                max_iter -= answer.n_iter
            if answer.finished or max_iter == 0:
                return answers
    if answers and _costs.price_dense(len(part)) == math.inf:
        return answers
    return [*answers, solve_densely(part, start, max_iter)]
