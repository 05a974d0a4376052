from gstruct._support._arrays import Floats

class Penalty:
    def minimise(
        self, linear: Floats, curvature: Floats, l1: float, coupling: float
    ) -> tuple[Floats, Floats]: ...
    def differentiate(
        self, x: Floats, curvature: Floats, l1: float, coupling: float, change: Floats
    ) -> Floats: ...
