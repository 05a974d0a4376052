from gstruct._support._arrays import Floats, Matrix

class Storage:
    n_rows: int
    n_columns: int
    n_stored: int
    def shifted_moments(self, weights: Floats, origin: Floats) -> Floats: ...

class DenseStorage(Storage):
    def __init__(self, values: Floats) -> None: ...

class SparseStorage(Storage):
    def __init__(self, matrix: Matrix) -> None: ...
