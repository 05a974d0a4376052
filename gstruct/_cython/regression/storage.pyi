from gstruct._support._arrays import Floats

class Storage:
    n_rows: int
    n_columns: int
    n_stored: int
    def survey(self, weights: Floats, origin: Floats, vector: Floats) -> Floats: ...
    def remember(self, vector: Floats, product: Floats) -> None: ...

class DenseStorage(Storage):
    def __init__(self, values: Floats) -> None: ...
