"""The approximate proximal operators against NumPy's eigendecomposition."""

import numpy as np
import pytest

from gstruct._cython.structured import LogDetModel, PositivePart
from gstruct.solvers.structured._problem import Triangle

N = 60
TRIANGLE = Triangle(N)


def pack(matrix):
    return TRIANGLE.pack(matrix) * TRIANGLE.roots


def apply(function, matrix):
    values, vectors = np.linalg.eigh(matrix)
    return vectors * function(values) @ vectors.T


def converging(limit, rng):
    """Matrices that halve their distance to the limit, each with that distance per node."""
    for k in range(3, 30):
        noise = rng.standard_normal((N, N))
        yield limit + 0.5**k * (noise + noise.T) / np.sqrt(2 * N), 0.5**k


def with_spectrum(values, rng):
    vectors = np.linalg.qr(rng.standard_normal((N, N)))[0]
    return vectors * values @ vectors.T


@pytest.mark.parametrize("rank", [0, 1, 7, 40])
def test_the_positive_part_keeps_up_with_a_sequence(rank):
    rng, part, shift = np.random.default_rng(rank), PositivePart(N), np.linspace(0, 1, N)
    limit = with_spectrum(np.r_[rng.uniform(0.3, 2, rank), -rng.uniform(0.1, 1, N - rank)], rng)
    for matrix, distance in converging(limit, rng):
        image = part.evaluate(pack(matrix + np.diag(shift)), shift, distance / 10, False)
        exact = pack(apply(lambda values: np.maximum(values, 0), matrix))
        assert np.linalg.norm(image - exact) / np.sqrt(N) < distance / 3
    factors = part.factors()
    assert factors.shape == (N, rank)
    np.testing.assert_allclose(pack(factors @ factors.T), image, atol=1e-13)


def test_the_positive_part_notices_a_jump_in_rank():
    part, zeros = PositivePart(N), np.zeros(N)
    for rank in (2, 25, 3):
        values = np.r_[np.linspace(2, 1, rank), np.linspace(-0.5, -1, N - rank)]
        part.evaluate(pack(with_spectrum(values, np.random.default_rng(0))), zeros, 1e-6, False)
        assert part.factors().shape[1] == rank


def test_the_model_of_the_log_determinant_loses_no_accuracy_in_the_limit():
    rng, model = np.random.default_rng(0), LogDetModel(N)
    linear = with_spectrum(rng.uniform(0, 2, N), rng)
    model.restart(pack(linear))
    for matrix, distance in converging(with_spectrum(rng.uniform(-3, 3, N), rng), rng):
        image = model.evaluate(pack(matrix), distance / 10, True)
        exact = apply(lambda values: (values + np.sqrt(values**2 + 4)) / 2, matrix - linear)
        assert np.linalg.norm(image - pack(exact)) / np.sqrt(N) < distance / 3


def test_a_matrix_that_is_not_finite_gives_nan():
    point, model = np.full(len(TRIANGLE.roots), np.nan), LogDetModel(N)
    model.restart(np.zeros(len(point)))
    assert np.isnan(model.evaluate(point, 0.1, False)).all()
    assert np.isnan(PositivePart(N).evaluate(point, np.zeros(N), 0.1, False)).all()
