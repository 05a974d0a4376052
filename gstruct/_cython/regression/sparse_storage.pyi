from gstruct._cython.regression.storage import Storage
from gstruct._cython.team import Team
from gstruct._support._arrays import Matrix

class SparseStorage(Storage):
    team: Team
    def __init__(self, matrix: Matrix) -> None: ...
    def useful_threads(self) -> int: ...
