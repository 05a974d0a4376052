"""The solver for joint networks, from its penalties up to the loop over components."""

import numpy as np

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, M_SQRT2, fabs, isfinite, log, sqrt
from libc.string cimport memcpy, memset

from gstruct._cython.common cimport CHUNK, Anderson, Heartbeat, LogDetProx, Team

include "common/blas.pyx"
include "common/dense.pyx"
include "common/packed.pyx"
include "network/work.pyx"
include "network/penalty.pyx"
include "network/group.pyx"
include "network/fused.pyx"
include "network/chain.pyx"
include "network/pairs.pyx"
include "network/objective.pyx"
include "network/screening.pyx"
include "network/component.pyx"
include "network/penalty_prox.pyx"
include "network/certificate.pyx"
include "network/admm.pyx"
include "network/newton_system.pyx"
include "network/ppa.pyx"
include "network/column.pyx"
include "network/column_newton.pyx"
include "network/column_update.pyx"
include "network/sweeps.pyx"
include "network/route.pyx"
include "network/driver.pyx"
include "network/between_fits.pyx"
