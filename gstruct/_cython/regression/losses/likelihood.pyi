from gstruct._cython.regression.losses.base import Loss
from gstruct._support._arrays import Floats

class LikelihoodLoss(Loss):
    def __init__(
        self, y: Floats, roots: Floats, offset: Floats, unit: float, floor: float
    ) -> None: ...
    def curvature_at(self, fit: Floats) -> Floats: ...
