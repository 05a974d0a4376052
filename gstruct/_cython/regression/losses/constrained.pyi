from gstruct._cython.regression.losses.base import Loss
from gstruct._support._arrays import Floats

class ConstrainedLoss(Loss):
    def __init__(self, inner: Loss, targets: Floats, tolerances: Floats) -> None: ...
