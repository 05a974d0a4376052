import numpy as np
import pytest
from matplotlib.figure import Figure

from gstruct.report._curve_plot import Curve, plot_cv_curve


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
