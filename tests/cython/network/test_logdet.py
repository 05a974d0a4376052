import numpy as np
import pytest
from numpy.testing import assert_allclose

from gstruct._cython.common import Heartbeat, LogDetProx, Team

WEIGHTS = np.array([1.0, 0.3])


def pack(matrices):
    rows, columns = np.triu_indices(matrices.shape[1])
    return np.ascontiguousarray(matrices[:, rows, columns] * np.where(rows == columns, 1, 2**0.5))


def symmetric(rng, n):
    matrices = rng.standard_normal((2, n, n))
    return matrices + matrices.transpose(0, 2, 1)


def definite(rng, n):
    roots = rng.standard_normal((2, n, 2 * n))
    return roots @ roots.transpose(0, 2, 1) / n


def argument_of(image):
    """From the optimality condition of the prox."""
    return image - WEIGHTS[:, None, None] * np.linalg.inv(image)


def make_prox(n):
    return LogDetProx(WEIGHTS, n, Team(1, Heartbeat(lambda: None)))


@pytest.mark.parametrize("n", [1, 2, 9, 67])
@pytest.mark.parametrize(("single", "error"), [(False, 1e-7), (True, 2e-4)])
def test_prox_and_jacobian_invert_the_optimality_condition(n, single, error):
    rng = np.random.default_rng(n)
    image, move = definite(rng, n), symmetric(rng, n)
    change = (argument_of(image + 1e-7 * move) - argument_of(image - 1e-7 * move)) / 2e-7
    found, product = make_prox(n).linearise(pack(argument_of(image)), pack(change), single)
    assert_allclose(found, pack(image), atol=error)
    assert_allclose(product, pack(move), atol=10 * error)


def test_very_negative_eigenvalues_keep_their_digits():
    point = np.full((2, 1), -1e12)
    assert_allclose(make_prox(1).linearise(point, point, False)[0, :, 0], WEIGHTS / 1e12)


@pytest.mark.parametrize("n", [1, 12, 13, 67])
def test_preimage_agrees_with_the_optimality_condition(n):
    image = definite(np.random.default_rng(n), n)
    assert_allclose(make_prox(n).find_preimage(pack(image)), pack(argument_of(image)), atol=1e-10)
    image[1, -1, -1] = 0
    assert make_prox(n).find_preimage(pack(image)) is None
