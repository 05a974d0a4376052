from gstruct._cython.regression.losses.base import Loss
from gstruct._support._arrays import Floats

class SquareRootLoss(Loss):
    def __init__(self, y: Floats, floor: float) -> None: ...
