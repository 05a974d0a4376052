from collections.abc import Iterator, Sequence

from gstruct._cython.heartbeat import Heartbeat
from gstruct._cython.regression.design import Design
from gstruct._cython.regression.losses.base import Loss
from gstruct._cython.regression.penalty import Penalty
from gstruct._cython.regression.point import Point
from gstruct._support._arrays import Floats, Indices

class PathSolver:
    def __init__(
        self, design: Design, loss: Loss, penalty: Penalty, required: Indices, heartbeat: Heartbeat
    ) -> None: ...
    def slopes(self, duals: Floats) -> Floats: ...
    def judge(self, point: Point, slope: Floats) -> None: ...
    def solve(
        self,
        lams: Sequence[float],
        start: Point,
        slope: Floats | None,
        tol: float,
        max_steps: int,
        polish: bool = False,
    ) -> Iterator[Point]: ...
