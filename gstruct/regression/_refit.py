"""Where a refit that the first release pickled looks for its parts."""

from gstruct.regression.inference._refit import _Frame as _Frame
from gstruct.regression.inference._refit import _NamedPrediction as _NamedPrediction
from gstruct.regression.inference._refit import _NotedSummary as _NotedSummary
