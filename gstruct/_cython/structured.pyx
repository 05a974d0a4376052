"""The compiled steps of the solver for sparse plus structured networks."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, M_SQRT1_2, M_SQRT2, NAN, fabs, isfinite, log, sqrt
from libc.string cimport memcpy, memmove, memset

from gstruct._cython.common cimport (
    Anderson, Eigenbasis, Heartbeat, LogDetProx, Team, shrink_group, work_size
)

include "common/blas.pyx"
include "common/dense.pyx"
include "common/packed.pyx"
include "structured/blocks.pyx"
include "structured/working_set.pyx"
include "structured/parts.pyx"
include "structured/logdet_model.pyx"
include "structured/positive_part.pyx"
include "structured/spectrum.pyx"
include "structured/splitting.pyx"
