import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure

from gstruct.report.tuning._curve_plot import Curve, plot_cv_curve


@pytest.mark.parametrize("n_others", [0, 4])
def test_the_legend_hides_no_error_bar(n_others):
    curve = Curve(np.geomspace(1, 0.01, 30), np.zeros(30), np.ones(30), np.arange(30), "alpha")
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    ax = plot_cv_curve(
        curve,
        {"lam_min": 0.1, "lam_1se": 0.5},
        loss="Loss",
        size_label="Groups",
        others=[curve] * n_others,
        ax=figure.subplots(),
    )
    figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent().transformed(ax.transData.inverted())
    assert box.ymin > 1


@pytest.mark.parametrize("ratio", [1.5, 5, 9, 50])
def test_a_short_grid_has_tick_labels_that_stay_apart(ratio):
    lams = np.geomspace(0.03, 0.03 / ratio, 10)
    curve = Curve(lams, np.zeros(10), np.ones(10), np.arange(10))
    figure = Figure(figsize=(6, 4))
    ax = plot_cv_curve(curve, {"best": 0.03}, loss="", size_label="", ax=figure.subplots())
    figure.draw_without_rendering()
    labels = [t for t in ax.get_xticklabels(which="both") if t.get_text()]
    boxes = [t.get_window_extent() for t in labels if lams[-1] <= t.get_position()[0] <= lams[0]]
    assert len(boxes) >= 2
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
