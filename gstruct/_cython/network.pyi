from gstruct._cython.common import Heartbeat, Team
from gstruct._support._arrays import Floats, Indices

TURNS: tuple[str, ...]

class Penalty:
    def minimise(
        self, linear: Floats, curvature: Floats, l1: float, coupling: float
    ) -> tuple[Floats, Floats]: ...
    def differentiate(
        self, x: Floats, curvature: Floats, l1: float, coupling: float, change: Floats
    ) -> Floats: ...

class GroupPenalty(Penalty): ...
class ChainPenalty(Penalty): ...
class PairsPenalty(Penalty): ...

class Objective:
    n_classes: int
    n_nodes: int
    lam2: float
    def __init__(
        self,
        covariances: Floats,
        class_weights: Floats,
        edge_weights: Floats | None,
        penalty: Penalty,
        lams: tuple[float, float],
        diagonal_lams: tuple[float, float],
    ) -> None: ...

class Screen:
    def __init__(self, objective: Objective, heartbeat: Heartbeat) -> None: ...
    def label_components(self) -> Indices: ...
    def find_threshold(self, of_coupling: bool, equal_suffices: bool) -> float: ...

class Route:
    def __init__(self, objective: Objective, n: int, solver: str, team: Team) -> None: ...

class Driver:
    def __init__(
        self,
        route: Route,
        objective: Objective,
        diagonal: Floats,
        tol: float,
        start: tuple[Floats, Floats] | None,
        outputs: tuple[Floats, Floats, Floats | None],
    ) -> None: ...
    def solve(
        self, components: Indices, max_iter: int
    ) -> tuple[Floats, list[tuple[int, int, float, float]]]: ...

def extend_line(earlier: Floats, last: Floats, step: float, keep_signs: bool) -> Floats: ...
def compress(
    precision: Floats, covariance: Floats
) -> tuple[tuple[Floats, Indices, Indices], float]: ...
