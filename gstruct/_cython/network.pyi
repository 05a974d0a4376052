from gstruct._cython.common import Heartbeat, Team
from gstruct._support._arrays import Floats, Indices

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

class Driver:
    objective: float
    gap: float
    n_admm: int
    n_newton: int
    def __init__(
        self,
        objective: Objective,
        diagonal: Floats,
        n: int,
        tol: float,
        start: tuple[Floats, Floats] | None,
        outputs: tuple[Floats, Floats, Floats | None],
        team: Team,
    ) -> None: ...
    def solve(self, components: Indices, max_admm: int, max_iter: int) -> Floats: ...
