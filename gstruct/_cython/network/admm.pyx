"""Accelerated ADMM in Douglas-Rachford form."""

import numpy as np

from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy
from libc.stdio cimport printf

from gstruct._cython.blas cimport dot

cdef int CHUNK = 4096
cdef double[::1] T = np.array([1.7, 8, 1.4, 10, 0.1, 0.3, 2.0, 3, 0, 0, 30, 0, 0, 0, 0, 0.])
TUNE = np.asarray(T)
COUNT = np.zeros(4)
cdef double[::1] C = COUNT
# 0 relax 1 memory 2 step 3 lin 4 stale 5 big 6 rescale threshold 7 spacing 8 verbose 9 exact 10 patience


cdef class Admm:
    def __init__(self, Certificate certificate, LogDetProx logdet):
        self.certificate, self.logdet = certificate, logdet
        self.component, self.prox = certificate.component, certificate.prox
        size = self.component.size
        self.anderson = Anderson(size, int(T[1]), self.component.team)
        self.point, self.image, self.argument, self.residual = np.empty((4, size))
        self.anchor, self.anchor_image = np.empty((2, size))
        self.n_chunks = (size + CHUNK - 1) // CHUNK
        self.partial_sums = np.empty((self.n_chunks, 2))

    cdef int start(self, double* primal, double* dual) except -1 nogil:
        cdef const double* scale = &self.component.scale[0, 0]
        cdef const double* linear = &self.component.linear[0, 0]
        cdef const double* scaled_x = &self.prox.scaled_x[0, 0]
        cdef double* point = &self.point[0]
        cdef Py_ssize_t i
        self.step = T[2]
        self.component.reset_scale()
        self.component.propose_scale(primal, dual, self.step)
        self.component.adopt_scale()
        for i in range(self.component.size):
            point[i] = (dual[i] - linear[i]) / scale[i]
        self.prox.evaluate(point)
        for i in range(self.component.size):
            point[i] += primal[i] * scale[i] - scaled_x[i]
        self.anderson.reset()
        self.n_iter = self.best_iter = self.rescaled_iter = self.checked_iter = 0
        self.norm = self.best_norm = INFINITY
        self.drift = self.staleness = 0
        self.gap_ratio = 1
        self.exact = T[9] > 0
        return self.prox.evaluate(point)

    cdef int run(self, int max_iter) except -1 nogil:
        while self.n_iter < max_iter:
            if not self._evaluate_logdet():
                return False
            self._measure()
            self.anderson.advance(&self.point[0], &self.residual[0], self.norm)
            self.prox.evaluate(&self.point[0])
            self.n_iter += 1
            if T[8]:
                printf("%d eig %d norm %.2e drift %.2e stale %.2e count %d\n", self.n_iter, self.decomposed, self.norm, self.drift, self.staleness, self.anderson.count)
            if self._certify():
                return True
        return False

    cdef int _certify(self) except -1 nogil:
        cdef double square = self.norm * self.norm
        if self.gap_ratio * square > self.certificate.tol and self.n_iter < self.checked_iter + 25:
            return False
        C[2] += 1
        if self.certificate.check(&self.point[0]):
            return True
        self.checked_iter = self.n_iter
        if T[8]:
            printf("   gap %.2e ratio %.2e\n", self.certificate.latest_gap, self.certificate.latest_gap / square)
        if square > 0:
            self.gap_ratio = min(self.certificate.latest_gap / square, 100 * self.gap_ratio)
        return False

    cdef int _rescale(self) except -1 nogil:
        cdef Py_ssize_t size = self.component.size, i
        cdef const double* scale = &self.component.scale[0, 0]
        cdef const double* linear = &self.component.linear[0, 0]
        cdef const double* x = &self.prox.x[0, 0]
        cdef double* scaled_x = &self.prox.scaled_x[0, 0]
        cdef double* point = &self.point[0]
        cdef double* dual = &self.residual[0]
        cdef double change
        for i in range(size):
            dual[i] = self.image[i] - self.argument[i]
        change = self.component.propose_scale(&self.image[0], dual, self.step)
        if change < T[6]:
            return 0
        if T[8]:
            printf("   rescale %.2f\n", change)
        self.prox.dual_point(point, dual)
        self.component.adopt_scale()
        for i in range(size):
            scaled_x[i] = x[i] * scale[i]
            point[i] = scaled_x[i] + (dual[i] - linear[i]) / scale[i]
        self.anderson.reset()
        self.rescaled_iter, self.best_norm = self.n_iter, INFINITY
        return 0

    cdef int _evaluate_logdet(self) except -1 nogil:
        cdef size_t n_bytes = self.component.size * sizeof(double)
        cdef bint outworn = T[3] * self.drift * (self.drift + self.staleness) > self.norm
        self.decomposed = self.exact or self.norm > T[5]
        if outworn and not self.decomposed:
            self.staleness += self.drift
            self.decomposed = self.staleness > T[4] or not self.logdet.preimage(
                &self.image[0], &self.anchor[0]
            )
            if not self.decomposed:
                C[1] += 1
                memcpy(&self.anchor_image[0], &self.image[0], n_bytes)
                self.anderson.shift()
        if self.decomposed and self.n_iter >= self.rescaled_iter + max(T[7], self.rescaled_iter // 2):
            self._rescale()
        self.component.team.run(_reflect_task, <void*>self, self.n_chunks)
        if not self.decomposed:
            self.logdet.jacobian(&self.residual[0], &self.residual[0])
            return True
        if self.drift > 0:
            self.anderson.shift()
        self.staleness = 0
        C[0] += 1
        return self.logdet.evaluate(&self.anchor[0], &self.anchor_image[0], not self.exact)

    cdef int _measure(self) except -1 nogil:
        cdef double squares = 0, drift = 0
        cdef int chunk
        self.component.team.run(_measure_task, <void*>self, self.n_chunks)
        for chunk in range(self.n_chunks):
            squares += self.partial_sums[chunk, 0]
            drift += self.partial_sums[chunk, 1]
        self.norm = sqrt(squares / self.component.total_weight) / T[0]
        self.drift = sqrt(max(drift, 0.0) / self.component.total_weight)
        if self.norm < 0.9 * self.best_norm:
            self.best_norm, self.best_iter = self.norm, self.n_iter
        elif self.n_iter > self.best_iter + T[10]:
            self.exact = True
        return 0

    cdef void _reflect_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t start = <Py_ssize_t>chunk * CHUNK
        cdef int length = min(CHUNK, self.component.size - start), i
        cdef const double* x = &self.prox.scaled_x[0, 0] + start
        cdef const double* linear = &self.component.scaled_linear[0, 0] + start
        cdef const double* point = &self.point[start]
        cdef double* argument = &self.argument[start]
        cdef double* anchor = &self.anchor[start]
        cdef double* change = &self.residual[start]
        for i in range(length):
            argument[i] = 2 * x[i] - point[i] - linear[i]
        if self.decomposed:
            memcpy(anchor, argument, length * sizeof(double))
        else:
            for i in range(length):
                change[i] = argument[i] - anchor[i]

    cdef void _measure_chunk(self, int chunk) noexcept nogil:
        cdef Py_ssize_t start = <Py_ssize_t>chunk * CHUNK
        cdef int length = min(CHUNK, self.component.size - start), i
        cdef const double* x = &self.prox.scaled_x[0, 0] + start
        cdef const double* argument = &self.argument[start]
        cdef const double* anchor = &self.anchor[start]
        cdef const double* anchor_image = &self.anchor_image[start]
        cdef double* image = &self.image[start]
        cdef double* residual = &self.residual[start]
        cdef double relaxation = T[0]
        self.partial_sums[chunk, 1] = 0
        if self.decomposed:
            memcpy(image, anchor_image, length * sizeof(double))
        else:
            for i in range(length):
                image[i] = argument[i] - anchor[i] - residual[i]
            self.partial_sums[chunk, 1] = dot(length, image, residual)
            for i in range(length):
                image[i] = anchor_image[i] + residual[i]
        for i in range(length):
            residual[i] = relaxation * (image[i] - x[i])
        self.partial_sums[chunk, 0] = dot(length, residual, residual)


cdef void _reflect_task(void* admm, int chunk, int _worker) noexcept nogil:
    (<Admm>admm)._reflect_chunk(chunk)


cdef void _measure_task(void* admm, int chunk, int _worker) noexcept nogil:
    (<Admm>admm)._measure_chunk(chunk)
