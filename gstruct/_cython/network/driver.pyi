from gstruct._cython.network.objective import Objective
from gstruct._cython.team import Team
from gstruct._support._arrays import Floats, Indices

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
