"""The regression solver, from the matrix, the losses and the penalty up to the path."""

from collections import deque

import numpy as np

cimport cython
from cpython.mem cimport PyMem_RawFree, PyMem_RawRealloc
from libc.math cimport INFINITY, NAN, copysign, exp, expm1, fabs, isfinite, log, log1p, sqrt
from libc.string cimport memcmp, memcpy, memset

from gstruct._cython.common cimport Heartbeat, Team, shrink_group

ctypedef double[::1] Vector
ctypedef const double[::1] ConstVector
ctypedef Py_ssize_t[::1] Indices
ctypedef const Py_ssize_t[::1] ConstIndices

include "common/blas.pyx"
include "regression/storage.pyx"
include "regression/sparse_storage.pyx"
include "regression/column_pool.pyx"
include "regression/design.pyx"
include "regression/stacked_design.pyx"
include "regression/sparse_products.pyx"
include "regression/iterate.pyx"
include "regression/point.pyx"
include "regression/curvature.pyx"
include "regression/losses/base.pyx"
include "regression/losses/squared.pyx"
include "regression/losses/square_root.pyx"
include "regression/losses/constrained.pyx"
include "regression/losses/elementwise.pyx"
include "regression/losses/likelihood.pyx"
include "regression/losses/binomial.pyx"
include "regression/losses/poisson.pyx"
include "regression/losses/negative_binomial.pyx"
include "regression/losses/gamma.pyx"
include "regression/losses/huber.pyx"
include "regression/losses/multinomial.pyx"
include "regression/survival/risk_sets.pyx"
include "regression/survival/hessian.pyx"
include "regression/survival/concordance.pyx"
include "regression/losses/cox.pyx"
include "regression/overlap/flattening.pyx"
include "regression/jacobian.pyx"
include "regression/penalty.pyx"
include "regression/sparse_group.pyx"
include "regression/overlap/envelope.pyx"
include "regression/overlap/shrinkage.pyx"
include "regression/overlap/sum_of_norms.pyx"
include "regression/newton/system.pyx"
include "regression/newton/gram.pyx"
include "regression/newton/rows.pyx"
include "regression/newton/columns.pyx"
include "regression/newton/direction.pyx"
include "regression/certificate.pyx"
include "regression/dual_repair.pyx"
include "regression/subproblem.pyx"
include "regression/ssnal.pyx"
include "regression/primal/shared_blas.pyx"
include "regression/primal/slot_matrix.pyx"
include "regression/primal/hessian.pyx"
include "regression/primal/preconditioner.pyx"
include "regression/primal/factored.pyx"
include "regression/primal/swept.pyx"
include "regression/primal/active_system.pyx"
include "regression/primal/quadratic.pyx"
include "regression/primal/newton.pyx"
include "regression/working_set.pyx"
include "regression/path.pyx"
include "regression/concave/concavity.pyx"
include "regression/concave/reweighting.pyx"
