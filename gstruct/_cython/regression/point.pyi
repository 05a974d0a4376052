from gstruct._support._arrays import Floats, Indices

class Point:
    lam: float
    columns: Indices
    values: Floats
    fit: Floats
    dual: Floats
    loss: float
    objective: float
    gap: float
    n_steps: int
    def __init__(
        self,
        lam: float,
        columns: Indices,
        values: Floats,
        fit: Floats,
        dual: Floats,
        n_steps: int = 0,
    ) -> None: ...
