from gstruct._cython.regression.penalty import Penalty
from gstruct._support._arrays import Floats, Indices

class SparseGroupPenalty(Penalty):
    def __init__(
        self,
        starts: Indices,
        group_weights: Floats,
        l1_weights: Floats,
        norms: Floats,
        metric: Floats,
        lower: Floats | None = None,
        upper: Floats | None = None,
        ridge: float = 0.0,
    ) -> None: ...
    def column_norms(self) -> Floats: ...
