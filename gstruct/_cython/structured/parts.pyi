from gstruct._cython.heartbeat import Heartbeat
from gstruct._support._arrays import Floats, Indices

class Parts:
    sparse: Floats
    dense: Floats
    blocks: Floats
    def __init__(
        self,
        weights: Floats,
        softness: Floats,
        starts: Indices,
        entries: Indices,
        l1: Floats,
        l2: Floats,
        accelerate: bool,
        heartbeat: Heartbeat,
    ) -> None: ...
    def load(self, sparse: Floats, dense: Floats, blocks: Floats) -> None: ...
    def configure(self, lam: float, metric: Floats) -> None: ...
    def prox(self, point: Floats, out: Floats, accuracy: float, max_sweeps: int) -> int: ...
    def total(self) -> Floats: ...
    def value(self) -> float: ...
    def dual_norm(self, slope: Floats) -> float: ...
