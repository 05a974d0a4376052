from gstruct._support._arrays import Floats

class Loss:
    size: int
    floor: float
    def evaluate(self, fit: Floats) -> float: ...
    def gradient_at(self, fit: Floats) -> Floats: ...
