"""What the solvers share: threads, acceleration, and proximal operators.

Each extension includes the files of its folder, which share its imports and one namespace.
"""

import threading

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Calloc, PyMem_Free, PyMem_Malloc
from cpython.pythread cimport (
    NOWAIT_LOCK,
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
)
from cpython.time cimport monotonic
from libc.math cimport M_SQRT1_2, M_SQRT2, fabs, isfinite, log, sqrt
from libc.string cimport memset

include "common/blas.pyx"
include "common/dense.pyx"
include "common/packed.pyx"
include "common/heartbeat.pyx"
include "common/team.pyx"
include "common/anderson.pyx"
include "common/eigen.pyx"
include "common/logdet.pyx"
include "common/group_shrinkage.pyx"
