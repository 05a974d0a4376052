from gstruct._cython.network.penalty import Penalty
from gstruct._support._arrays import Floats

class Objective:
    n_classes: int
    n_nodes: int
    def __init__(
        self,
        covariances: Floats,
        class_weights: Floats,
        edge_weights: Floats | None,
        penalty: Penalty,
        lams: tuple[float, float],
        diagonal_lams: tuple[float, float],
    ) -> None: ...
