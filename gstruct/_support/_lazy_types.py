"""Classes for annotations alone, from libraries that are too slow to import for that."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
    from matplotlib.legend import Legend as Legend
    from statsmodels.iolib.summary import Summary as Summary
else:
    Axes = Figure = Legend = Summary = Any
