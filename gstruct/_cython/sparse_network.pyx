"""The kernels for one sparse network: sweeps over its covariance, and its inverse from a factor."""

import numpy as np

from libc.math cimport NAN, copysign, fabs, log
from libc.string cimport memcpy, memset

from gstruct._cython.common cimport Heartbeat, Team

include "common/blas.pyx"
include "common/dense.pyx"
include "sparse_network/panels.pyx"
include "sparse_network/lasso.pyx"
include "sparse_network/sweeps.pyx"
include "sparse_network/fill.pyx"
include "sparse_network/inverse.pyx"
include "sparse_network/sandwich.pyx"
