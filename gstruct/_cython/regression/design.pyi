from gstruct._cython.regression.sparse_storage import SparseStorage
from gstruct._cython.regression.storage import Storage
from gstruct._support._arrays import Flags, Floats, Indices

class Design:
    n_rows: int
    n_columns: int
    is_sparse: bool
    entries_per_column: float
    def __init__(
        self,
        data: Storage,
        constraints: SparseStorage | None,
        border: Floats,
        row_factors: Floats,
        sources: Indices,
        coefficients: Indices,
        centres: Floats,
        column_factors: Floats,
        explicit: Flags,
    ) -> None: ...
    def dense_columns(self, columns: Indices) -> Floats: ...
    def times(self, columns: Indices, coef: Floats) -> Floats: ...
    def transposed_times(self, columns: Indices, vector: Floats) -> Floats: ...
