import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_hex
from scipy.spatial.distance import cdist, pdist

import gstruct as gs
from gstruct.report.network._graph_plot import plot_graphs
from gstruct.report.network._graphs import Graphs
from gstruct.report.network._layout import lay_out, order_by_cluster
from gstruct.report.network._matrix_plot import plot_heat_map
from gstruct.report.plotting._axes import NEGATIVE, POSITIVE


@pytest.fixture(scope="module")
def fit():
    """Four classes, in the first of which x1 is isolated."""
    _, truth = gs.datasets.make_nearest_neighbour_networks(8, 4, 1, n_neighbours=3, seed=2)
    truth[0, 0, 1:] = truth[0, 1:, 0] = 0
    names = ["$x_1", "_b", *"cdefgh"]
    covariances = [pd.DataFrame(np.linalg.inv(t), names, names) for t in truth]
    return gs.ggl(cov=dict(zip("pqrs", covariances, strict=True)), nobs=99, lam1=0.05, lam2=0.02)


def positions(ax):
    return np.vstack([c.get_offsets() for c in ax.collections if isinstance(c, PathCollection)])


def drawn_edges(ax):
    """Width, colour and whether it is solid, for each pair of nodes."""
    found = {}
    for lines in (c for c in ax.collections if isinstance(c, LineCollection)):
        styles = (lines.get_linewidths(), lines.get_colors(), lines.get_linestyles())
        for ends, width, color, dashes in zip(lines.get_segments(), *styles, strict=True):
            pair = tuple(cdist(ends, positions(ax)).argmin(axis=1))
            found[pair] = (width, to_hex(color).upper(), dashes[1] is None)
    return found


def key_of(owner):
    legend = owner.get_legend() if hasattr(owner, "get_legend") else owner.legends[0]
    return [text.get_text() for text in legend.get_texts()]


def test_panels_share_one_layout_and_one_width_scale_every_time(fit):
    first, second = fit.plot(), fit.plot()
    scales = []
    for ax, again, partial in zip(first.axes, second.axes, fit.partial_corr, strict=True):
        np.testing.assert_array_equal(positions(ax), positions(second.axes[0]))
        assert ax.get_xlim() == first.axes[0].get_xlim()
        edges = drawn_edges(ax)
        assert edges == drawn_edges(again)
        assert set(edges) == set(zip(*np.nonzero(np.triu(partial, 1)), strict=True))
        for (i, j), (width, color, solid) in edges.items():
            assert color == (POSITIVE if partial[i, j] > 0 else NEGATIVE)
            assert solid == fit.precision[:, i, j].all()
            scales += [width / abs(partial[i, j])] * bool(abs(partial[i, j]) > 0.06)
    assert len(scales) > 12
    assert np.ptp(scales) < 1e-9
    assert not fit.precision[0, 0, 1:].any()
    assert {"in every class", "in some classes"} <= set(key_of(first))


def test_hiding_weak_edges_does_not_change_which_are_common(fit):
    sizes = np.abs(fit.partial_corr[:, fit.precision.all(axis=0) & ~np.eye(8, dtype=bool)])
    threshold = sizes[:, np.ptp(sizes, axis=0).argmax()].mean()
    for ax, partial in zip(
        fit.plot(threshold=threshold, labels=False).axes, fit.partial_corr, strict=True
    ):
        edges = drawn_edges(ax)
        assert len(edges) == np.sum(np.abs(np.triu(partial, 1)) >= threshold)
        assert all(solid == fit.precision[:, i, j].all() for (i, j), (*_, solid) in edges.items())
    assert len(drawn_edges(fit.plot(edges="common", labels=False))) == len(fit.common_edges())


def test_labels_do_not_overlap():
    data, _ = gs.datasets.make_nearest_neighbour_networks(40, 1, seed=0)
    ax = gs.glasso(data.add_prefix("node "), lam=0.1).plot()
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) == 40
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_node_colours_labels_and_layout_go_by_name(fit):
    places = {name: (k, k % 3) for k, name in enumerate(fit.nodes[::-1])}
    sectors = pd.Series({"h": "_oil", "c": "$bank", "d": "_oil", "other": "unused"}, name="sector")
    ax = fit["q"].plot(node_color=sectors, labels={"h": "Aitch"}, layout=places)
    ax.figure.canvas.draw()
    assert key_of(ax)[-4:] == ["sector", r"\$bank", "_oil", "(no label)"]
    colors = [to_hex(color) for color in ax.collections[0].get_facecolors()]
    assert colors[3] == colors[7] != colors[2] != colors[4] == "#ffffff"
    assert positions(ax)[7].tolist() == [0, 0]
    assert [(text.get_text(), tuple(text.xy)) for text in ax.texts] == [("Aitch", (0, 0))]
    graded = fit["q"].plot(node_color=np.linspace(0, 1, 8), layout="circle", labels=False)
    assert graded.figure.axes[1].get_xlim() == (0, 1)
    assert np.ptp(np.linalg.norm(positions(graded), axis=1)) < 1e-9


def test_matrices_show_the_entries_in_group_order(fit):
    groups = [1, 0] * 4
    order = np.argsort(groups, kind="stable")
    off = ~np.eye(8, dtype=bool)
    heat, pattern = (fit.plot(kind, node_color=groups).axes[1] for kind in ("heatmap", "pattern"))
    expected = fit.partial_corr[:, order][:, :, order]
    np.testing.assert_array_equal(heat.images[0].get_array()[off], expected[1][off])
    codes = (expected[1] != 0).astype(int) + expected.all(axis=0)
    np.testing.assert_array_equal(pattern.images[0].get_array()[off], codes[off])
    assert [text.get_text() for text in heat.get_yticklabels()][:2] == ["_b", "d"]


@pytest.mark.parametrize("kind", ["network", "heatmap"])
def test_nothing_is_cut_off(fit, kind):
    figure = fit["p"].plot(kind, node_color=["Telecommunications Services", "b"] * 4).figure
    figure.canvas.draw()
    assert np.all(figure.get_tightbbox().min >= 0)
    assert np.all(figure.get_tightbbox().max <= figure.get_size_inches())


def test_a_lone_edge_survives_in_a_large_matrix():
    matrix = sp.csr_array(([-0.3], ([10], [1990])), shape=(2000, 2000))
    graphs = Graphs.from_matrices([matrix], range(2000), [""], "Weight")
    cells = plot_heat_map(graphs, node_color=None, layout="auto", ax=None).images[0].get_array()
    assert cells[2, 497] == cells[497, 2] == -0.3


def test_changes_over_the_classes(fit):
    upper, lower = fit.plot("changes").axes
    totals = [bar.get_y() + bar.get_height() for bar in upper.containers[0]]
    assert totals == [fit[label].n_edges for label in fit]
    assert lower.containers[0].datavalues.tolist() == fit.change_points()["gained"].tolist()
    timeline = fit.plot("timeline")
    names = [text.get_text() for text in timeline.get_yticklabels()]
    edge = next(k for k, name in enumerate(names) if name[0] in "cdefg")
    i, j = (fit.nodes.index(name) for name in names[edge].split(" \N{EN DASH} "))
    np.testing.assert_array_equal(timeline.images[0].get_array()[edge], fit.partial_corr[:, i, j])


@pytest.mark.parametrize("kind", ["network", "pattern", "heatmap", "changes", "timeline"])
def test_an_empty_graph_plots(kind):
    figure = gs.fgl(cov=[np.eye(3)] * 2, lam1=0.1, lam2=0.1).plot(kind).figure
    figure.canvas.draw()
    assert figure.axes[0].get_title() in ("0 (0 edges)", "No edges", "")


def test_paths_and_grids_plot_their_tables():
    data, _ = gs.datasets.make_nearest_neighbour_networks(5, 2, 60, seed=0)
    path = gs.fgl(data, by="group", lam1=0.1, n_lam=4)
    ax = path.plot("bic")
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), path.table[["lam2", "bic"]])
    grid = gs.ggl(data, by="group", n_lam=(3, 2))
    for kind, column in ((None, "ebic"), ("edges", "n_edges")):
        cells = grid.plot(kind).images[0].get_array()
        np.testing.assert_array_equal(cells[::-1].ravel(), grid.table[column])


def test_directed_graphs_get_an_arrow_each_way():
    matrix = [[9, 0.5, 0], [-0.2, 9, 0], [0, 0.1, 9]]
    ax = plot_graphs(Graphs.from_matrices([matrix], "abc", [""], "Effect", directed=True))
    assert [to_hex(arrow.get_edgecolor()).upper() for arrow in ax.patches] == [
        POSITIVE,
        NEGATIVE,
        POSITIVE,
    ]


@settings(max_examples=25)
@given(st.integers(2, 40), st.sampled_from([0, 0.03, 0.1, 0.5, 1]), st.booleans())
def test_no_two_nodes_collide(size, density, star):
    upper = np.triu(np.random.default_rng(size).random((size, size)) < density, 1)
    upper[0, 1:] |= star
    assert pdist(lay_out(sp.csr_array(1.0 * (upper | upper.T)))).min() > 0.8


def test_communities_lie_apart():
    strength = np.kron(np.eye(2), np.ones((10, 10))) - np.eye(20)
    strength[0, 10] = strength[10, 0] = 0.1
    points = lay_out(sp.csr_array(strength))
    assert cdist(points[:10], points[10:]).mean() > 1.5 * pdist(points[:10]).mean()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "graph"}, "kind must be one of"),
        ({"node_color": {"z": 1}}, "names none of the nodes"),
        ({"node_color": "sector"}, "map each node"),
        ({"node_color": [1, 2]}, "each of the 8 nodes"),
        ({"labels": ["cc"]}, "Did you mean 'c'"),
        ({"layout": {"c": (0, 0)}}, "no position for"),
        ({"kind": "changes", "node_color": [1] * 8}, "only threshold and ax"),
    ],
)
def test_bad_plot_arguments_leave_no_figure(fit, options, message):
    with pytest.raises(ValueError, match=message):
        fit.plot(**options)
    assert not plt.get_fignums()


def test_given_axes_are_used(fit):
    figure, axes = plt.subplots(2, 2)
    assert fit.plot("pattern", ax=axes) is figure
    assert all(ax.images for ax in axes.flat)
    with pytest.raises(ValueError, match="must hold 4 Axes"):
        fit.plot(ax=axes[0, 0])


def test_chosen_classes_are_compared_with_each_other_alone(fit):
    figure = fit.plot(classes=["s", "q"])
    assert [ax.get_title()[0] for ax in figure.axes] == ["s", "q"]
    in_s, in_q = (
        set(zip(*np.nonzero(np.triu(fit[label].precision, 1)), strict=True)) for label in "sq"
    )
    drawn = drawn_edges(figure.axes[0])
    assert set(drawn) == in_s
    assert {pair for pair, (_, _, solid) in drawn.items() if solid} == in_s & in_q
    assert len(in_s & in_q) > len(fit.common_edges())
    assert set(drawn_edges(fit.plot(classes="q"))) == in_q
    for wrong, message in [([], "empty"), (["q", "z"], "'z'")]:
        with pytest.raises((ValueError, KeyError), match=message):
            fit.plot(classes=wrong)
    with pytest.raises(ValueError, match="takes only"):
        fit.plot("changes", classes=["p", "q"])


def test_isolated_nodes_can_be_left_out(fit):
    spots = np.column_stack([np.arange(8), np.arange(8) ** 2 / 8])
    colors = ["red", *["blue"] * 6, "green"]
    ax = fit["p"].plot(isolated=False, layout=spots, node_color=colors, labels=["$x_1", "h"])
    assert np.array_equal(positions(ax), spots[1:])
    assert [text.get_text() for text in ax.texts] == ["h"]
    assert [to_hex(c) for c in ax.collections[0].get_facecolors()] == [*map(to_hex, colors[1:])]
    ends = np.nonzero(np.triu(fit["p"].precision[1:, 1:], 1))
    assert set(drawn_edges(ax)) == set(zip(*ends, strict=True))
    assert len(positions(fit["p"].plot(isolated=False, threshold=1))) == 8
    assert "in every class" not in key_of(fit.plot(edges="specific", isolated=False))
    with pytest.raises(ValueError, match="isolated applies"):
        fit.plot("pattern", isolated=False)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("density", [0.1, 1.0])
def test_scipys_path_routines_get_the_32_bit_indices_that_older_versions_need(density, monkeypatch):
    seen = set()

    def watch(routine):
        def watched(graph, **options):
            seen.update([graph.indices.dtype.name, graph.indptr.dtype.name])
            return routine(graph, **options)

        return watched

    for name in ("dijkstra", "shortest_path", "minimum_spanning_tree"):
        monkeypatch.setattr(sp.csgraph, name, watch(getattr(sp.csgraph, name)))
    half = np.triu(np.random.default_rng(0).random((30, 30)) < density, 1)
    strength = Graphs.from_matrices([half], range(30), [""], "Weight").merge()
    lay_out(strength)
    order_by_cluster(strength)
    assert seen == {"int32"}
