"""Where the nodes of a network go. Nothing is random, so a graph always looks the same.

Each connected component is laid out so that distances on the page follow distances in the graph,
and the components are then set in rows, largest first. Nodes end up about one unit apart or more.
"""

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from gstruct._support._arrays import Floats, Indices, Matrix
from gstruct._support._memory import check_memory

N_PIVOTS = 60  # more give a truer first layout, but each costs a search of the graph
EDGES_KEPT = 4  # for each node: more follow a dense graph better, but draw it into a ball
MOST_NODES_FOR_STRESS = 1500  # reducing stress untangles a layout, but needs every pair's distance
STRESS_STEPS, SPREADING_STEPS = 120, 80  # more give a tidier layout, and a slower plot
# Root mean square distance from a component's centre, over the root of its number of nodes. Less
# would leave more of the page to the other components, but crowd this one.
RADIUS = 0.5
MARGIN = 1.2  # between components: wider tells them apart, but shrinks them
MOST_STRETCH = 1.4  # more would fill the panel better, but distort the distances
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def lay_out(strength: Matrix) -> Floats:
    """Positions, ``(p, 2)``, from a symmetric CSR matrix of non-negative edge strengths."""
    components = _split(strength)
    if len(components) == strength.shape[0]:
        return _place_in_grid(len(components))
    shapes = [
        _place_component(strength[members][:, members]) if len(members) > 1 else np.zeros((1, 2))
        for members in components
    ]
    positions = np.empty((strength.shape[0], 2))
    positions[np.concatenate(components)] = np.vstack(_pack(shapes))
    # Panels are square, and a little stretching buys room for labels.
    extent = np.ptp(positions, axis=0)
    return positions * np.minimum(extent.max() / np.maximum(extent, 1e-9), MOST_STRETCH)


def place_on_circle(order: Indices) -> Floats:
    """Clockwise from the top, in the given order."""
    angles = 2 * np.pi * np.argsort(order) / len(order)
    return max(len(order) / (2 * np.pi), 1.0) * np.column_stack([np.sin(angles), np.cos(angles)])


def order_by_cluster(strength: Matrix) -> Indices:
    """An order of the nodes that keeps components, and close nodes within them, together."""
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import pdist

    ordered = []
    for members in _split(strength):
        if len(members) > 2:
            check_memory(
                8 * len(members) ** 2,
                f"Clustering {len(members):,} connected nodes",
                "Use layout='auto'.",
            )
            profiles = _measure_from_pivots(_to_lengths(strength[members][:, members])).T
            members = members[hierarchy.leaves_list(hierarchy.linkage(pdist(profiles), "ward"))]
        ordered.append(members)
    return np.concatenate(ordered)


def _split(strength: Matrix) -> list[Indices]:
    _, labels = sp.csgraph.connected_components(strength, directed=False)
    components = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    return sorted(components, key=len, reverse=True)


def _place_in_grid(count: int) -> Floats:
    rows, columns = np.divmod(np.arange(count), int(np.ceil(np.sqrt(count))))
    return MARGIN * np.column_stack([columns, -rows])


def _place_component(strength: Matrix) -> Floats:
    size = strength.shape[0]
    if size == 2:
        return np.array([[0.0, 0.0], [MARGIN, 0.0]])
    lengths = _thin(_to_lengths(strength))
    points = _scale_classically(_measure_from_pivots(lengths))
    # Nodes with the same neighbours start at the same point, from which no force parts them.
    turns = GOLDEN_ANGLE * np.arange(size)
    points += 0.02 * points.std() * np.column_stack([np.cos(turns), np.sin(turns)])
    if size <= MOST_NODES_FOR_STRESS:
        points = _reduce_stress(points, sp.csgraph.shortest_path(lengths, directed=False))
    return _spread(_turn_flat(_even_out(points)))


def _to_lengths(strength: Matrix) -> Matrix:
    """Strong edges are short. The offset keeps a faint edge from flinging its node away."""
    lengths = 1 / (0.25 + strength.data / np.quantile(strength.data, 0.9))
    # Before SciPy 1.17, shortest paths and spanning trees take only 32-bit indices.
    indices, starts = strength.indices.astype(np.int32), strength.indptr.astype(np.int32)
    return sp.csr_array((lengths, indices, starts), strength.shape)


def _thin(lengths: Matrix) -> Matrix:
    """Each node's shortest edges and a spanning tree. In a dense graph, every node is near all."""
    if lengths.nnz <= 2 * EDGES_KEPT * lengths.shape[0]:
        return lengths
    edges = lengths.tocoo()
    order = np.lexsort((edges.data, edges.row))
    kept = order[np.arange(len(order)) - lengths.indptr[edges.row[order]] < EDGES_KEPT]
    nearest = sp.csr_array((edges.data[kept], (edges.row[kept], edges.col[kept])), lengths.shape)
    backbone = nearest.maximum(sp.csgraph.minimum_spanning_tree(lengths))
    return backbone.maximum(backbone.T)


def _measure_from_pivots(lengths: Matrix) -> Floats:
    """Graph distances from a few nodes, each as far as possible from those before it."""
    rows = [sp.csgraph.dijkstra(lengths, indices=0)]
    while len(rows) < min(N_PIVOTS, lengths.shape[0]):
        rows.append(sp.csgraph.dijkstra(lengths, indices=int(np.min(rows, axis=0).argmax())))
    return np.array(rows)


def _scale_classically(distances: Floats) -> Floats:
    squares = distances**2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    _, values, directions = np.linalg.svd(squares, full_matrices=False)
    return directions[:2].T * np.sqrt(values[:2])


def _reduce_stress(points: Floats, distances: Floats) -> Floats:
    """Kamada and Kawai's energy, by majorisation: one factorisation serves every step."""
    from scipy.spatial.distance import cdist

    np.fill_diagonal(distances, np.inf)
    weights = distances**-2.0
    laplacian = np.diag(weights.sum(axis=1)) - weights
    factor = scipy.linalg.cho_factor(laplacian + weights.mean())
    for _ in range(STRESS_STEPS):
        pull = 1 / (distances * np.maximum(cdist(points, points), 1e-9))
        forces = pull.sum(axis=1)[:, None] * points - pull @ points
        points = scipy.linalg.cho_solve(factor, forces, check_finite=False)
    return points


def _even_out(points: Floats) -> Floats:
    """Move nodes most of the way to an evenly filled disc, or stragglers would squeeze the core."""
    points = points - points.mean(axis=0)
    radii = np.maximum(np.linalg.norm(points, axis=1), 1e-12)
    wanted = radii / np.sqrt(np.mean(radii**2))
    if len(points) > 12:
        shares = (np.argsort(np.argsort(radii, kind="stable")) + 0.5) / len(points)
        wanted = 0.25 * wanted + 0.75 * np.sqrt(2 * shares)
    return points * (RADIUS * np.sqrt(len(points)) * wanted / radii)[:, None]


def _turn_flat(points: Floats) -> Floats:
    """Lay the longest axis across the page, with the first node in the upper left."""
    centred = points - points.mean(axis=0)
    turned = centred @ np.linalg.svd(centred, full_matrices=False)[2].T
    return turned * np.where(turned[0] * [-1, 1] < 0, -1, 1)


def _spread(points: Floats) -> Floats:
    from scipy.spatial import KDTree

    for _ in range(SPREADING_STEPS):
        first, second = KDTree(points).query_pairs(0.98, output_type="ndarray").T
        if not len(first):
            break
        apart = points[first] - points[second]
        distance = np.maximum(np.linalg.norm(apart, axis=1, keepdims=True), 1e-9)
        push = 0.4 * (1.02 - distance) * apart / distance
        np.add.at(points, first, push)
        np.subtract.at(points, second, push)
    return points


def _pack(shapes: list[Floats]) -> list[Floats]:
    """Set the shapes in centred rows, choosing the row width that gives the squarest page."""
    boxes = np.array([np.ptp(shape, axis=0) + MARGIN for shape in shapes])
    narrowest = max(boxes[:, 0].max(), np.sqrt(boxes.prod(axis=1).sum()))
    trials = [_fill_rows(boxes, narrowest * stretch) for stretch in np.linspace(1, 1.6, 7)]
    centres = min(trials, key=lambda at: np.ptp([*(at + boxes / 2), *(at - boxes / 2)], 0).max())
    return [
        shape - (shape.min(axis=0) + shape.max(axis=0)) / 2 + centre
        for shape, centre in zip(shapes, centres, strict=True)
    ]


def _fill_rows(boxes: Floats, width: float) -> Floats:
    """The boxes' centres. Single nodes start a row of their own."""
    single = (boxes == MARGIN).all(axis=1)
    rows: list[list[int]] = [[]]
    used = 0.0
    for i, box in enumerate(boxes):
        if i and (used + box[0] > width or single[i] != single[i - 1]):
            rows.append([])
            used = 0.0
        rows[-1].append(i)
        used += box[0]
    centres = np.empty_like(boxes)
    top = 0.0
    for row in rows:
        widths, height = boxes[row, 0], boxes[row, 1].max()
        centres[row, 0] = np.cumsum(widths) - widths / 2 - widths.sum() / 2
        centres[row, 1] = top - height / 2
        top -= height
    return centres
