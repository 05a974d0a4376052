"""The pairs outside a working set whose covariances the penalty does not absorb."""

import numpy as np

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct.solvers.sparse_network._covariance import BLOCK_WIDTH, clear_upper, map_blocks
from gstruct.solvers.sparse_network._factor import Factor
from gstruct.solvers.sparse_network._pairs import Pairs, find_largest
from gstruct.solvers.sparse_network._part import Part
from gstruct.solvers.sparse_network._screening import StrongPairs

_MOST_PER_BLOCK = 32 * BLOCK_WIDTH
_ENTRIES_PER_LOOKUP = 50  # a block's product gives this many covariances in the time of a lone one


def find_violations(
    part: Part, strong: StrongPairs, working: Pairs, factor: Factor
) -> tuple[Pairs, bool]:
    """Pairs with ``|S - W| > lam``, each with ``S - W``, and whether those are all of them.

    ``W`` is the factor's last inverse, which is formed a block at a time. A pair that is not strong
    can violate only where ``|W| > lam - floor``, so few other covariances are needed.
    """
    ordering, n_nodes = factor.ordering, len(part)
    covariance = part.covariance.take(ordering.nodes)
    known = strong.pairs.renumber(ordering.numbers).lower(n_nodes)
    excluded = working.renumber(ordering.numbers).lower(n_nodes)

    def search(first: int, stop: int) -> tuple[Pairs, bool]:
        block = clear_upper(factor.inverse.columns(first, stop))
        places, covariances = _locate(known, first, stop)
        in_doubt = np.abs(block) > part.lam - strong.floor
        in_doubt.put(places, False)
        if np.count_nonzero(in_doubt) * _ENTRIES_PER_LOOKUP > block.size:
            block -= clear_upper(covariance.block(first, stop))
            places = np.flatnonzero(np.abs(block) > part.lam)
        else:
            others = np.flatnonzero(in_doubt)
            rows, columns, _ = Pairs.of_block(block, first, others)
            looked_up = np.where(rows > columns, covariance.entries(rows, columns), 0)
            places = np.concatenate([places, others])
            block.reshape(-1)[places] -= np.concatenate([covariances, looked_up])
        block.put(_locate(excluded, first, stop)[0], 0)
        worst, level = find_largest(np.abs(block.take(places)), part.lam, _MOST_PER_BLOCK)
        found = Pairs.of_block(block, first, places[worst])
        return found._replace(values=-found.values), level == part.lam

    parts, complete = zip(*map_blocks(search, n_nodes, part.n_threads), strict=True)
    return Pairs.join(parts).renumber(ordering.nodes), all(complete)


def _locate(lower: Matrix, first: int, stop: int) -> tuple[Indices, Floats]:
    """The flat places of a lower triangle's entries in a block, and their values."""
    some = slice(lower.indptr[first], lower.indptr[stop])
    columns = np.repeat(np.arange(stop - first), np.diff(lower.indptr[first : stop + 1]))
    rows = lower.indices[some].astype(np.intp) - first
    return rows * (stop - first) + columns, lower.data[some]
