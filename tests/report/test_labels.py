import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from gstruct.report.plotting._axes import add_legend
from gstruct.report.plotting._labels import label_points, spread


@given(st.lists(st.floats(0, 1), min_size=1, max_size=12))
def test_spread_keeps_order_distance_and_bounds(positions):
    moved = spread(np.array(positions), 0.05)[np.argsort(positions, kind="stable")]
    assert (np.diff(moved) > 0.05 - 1e-12).all()
    assert moved[0] >= 0
    assert moved[-1] <= 1 + 1e-12


def test_crowded_points_get_labels_that_do_not_overlap():
    ax = Figure(figsize=(3, 3)).subplots()
    points = np.random.default_rng(0).random((30, 2))
    ax.scatter(*points.T)
    labelled = label_points(ax, points, [f"$node_{k}" for k in range(30)])
    assert len(labelled) == len(ax.texts) > 15
    boxes = [text.get_window_extent() for text in ax.texts]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_a_legend_shows_any_name():
    ax = Figure().subplots()
    legend = add_legend(ax, ax.plot([[0, 1], [1, 2]]), ["_hidden", "$a^$"])
    assert [text.get_text() for text in legend.get_texts()] == ["_hidden", r"\$a^\$"]
