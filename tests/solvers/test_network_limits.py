"""Problems with no solution, memory, threads and interrupts."""

import _thread
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from gstruct._support import _memory
from gstruct._support._parallel import checkpoint, run_aside
from gstruct.solvers.network import _components
from gstruct.solvers.network._components import bytes_needed
from gstruct.solvers.network._problem import NetworkProblem, NoSolutionError
from gstruct.solvers.network._solver import NetworkSolver
from tests.solvers.network_reference import draw_covariances, make_problem


def test_no_penalty_on_a_singular_class_names_it():
    covariances = np.concatenate([draw_covariances(0, 1), draw_covariances(0, 1, n=4)])
    with pytest.raises(NoSolutionError, match="singular") as raised:
        NetworkSolver(NetworkProblem(covariances, np.ones(2), "group")).solve(0, 0)
    assert raised.value.class_index == 1


def test_fusion_alone_on_a_shared_null_direction_has_no_solution():
    with pytest.raises(NoSolutionError, match="lam1"):
        NetworkSolver(make_problem("chain", p=8, n=2)).solve(0, 0.1)


@pytest.mark.parametrize("solver", ["auto", "ppa", "admm"])
def test_a_free_edge_between_duplicates_has_no_solution(solver):
    keep = [0, 0, 1, 2]
    weights = np.ones((4, 4))
    weights[0, 1] = weights[1, 0] = 0
    covariances = draw_covariances(0, 1)[:, keep][:, :, keep]
    with pytest.raises(NoSolutionError, match="singular"):
        NetworkSolver(NetworkProblem(covariances, np.ones(1), "l1", weights)).solve(
            0.1, solver=solver
        )


def test_a_free_singular_triangle_has_no_solution():
    rows = np.random.default_rng(0).standard_normal((20, 5))
    rows[:, 2] = rows[:, 0] + rows[:, 1]
    weights = np.ones((5, 5))
    weights[:3, :3] = 0
    with pytest.raises(NoSolutionError, match="singular"):
        NetworkSolver(NetworkProblem(np.cov(rows.T)[None], np.ones(1), "l1", weights)).solve(0.1)


def test_a_zero_variance_needs_a_penalised_diagonal():
    covariances = np.diag([1.0, 0.0])[None]
    with pytest.raises(NoSolutionError, match=r"Variable 1 .* no variance"):
        NetworkSolver(NetworkProblem(covariances, np.ones(1))).solve(0.25)
    problem = NetworkProblem(covariances, np.ones(1), penalize_diagonal=True)
    assert np.diag(NetworkSolver(problem).solve(0.25).precision[0]).tolist() == [0.8, 4]


def test_memory_is_refused_by_the_largest_component(monkeypatch):
    monkeypatch.setattr(_memory, "_total_memory", lambda: 2 * bytes_needed(1, 40))
    solver = NetworkSolver(make_problem("l1", p=40))
    with pytest.raises(MemoryError, match=r"40 connected variables needs .* GB"):
        solver.solve(0.01)
    assert solver.solve(100.0).converged


@pytest.mark.parametrize(
    ("penalty", "solver"), [("l1", "auto"), ("pairs", "auto"), ("group", "ppa")]
)
def test_n_jobs_changes_no_digit(penalty, solver):
    network = NetworkSolver(make_problem(penalty, p=100 if penalty == "l1" else 66, n=200))
    one, three = (network.solve(0.1, 0.03, solver=solver, n_jobs=n) for n in (1, 3))
    assert np.array_equal(one.precision, three.precision)
    assert (one.objective, one.gap) == (three.objective, three.gap)


def test_many_components_in_parallel_change_no_digit():
    blocks = draw_covariances(0, 12, p=60, n=100)
    covariance = np.einsum("kl,kij->kilj", np.eye(12), blocks).reshape(1, 720, 720)
    network = NetworkSolver(NetworkProblem(covariance, np.ones(1)))
    one, two = (network.solve(0.1, n_jobs=n) for n in (1, 2))
    assert one.converged
    assert np.array_equal(one.precision, two.precision)


def test_eight_threads_give_the_serial_answers():
    network = NetworkSolver(make_problem("chain", p=48, n=100))
    lams = np.linspace(0.05, 0.2, 8)
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(lambda lam: network.solve(lam, 0.02, n_jobs=2), lams))
    for lam, solution in zip(lams, together, strict=True):
        assert np.array_equal(solution.precision, network.solve(lam, 0.02, n_jobs=1).precision)


@pytest.fixture
def ctrl_c_heard():
    """A shell's background jobs start with the signal ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.usefixtures("ctrl_c_heard")
@pytest.mark.parametrize("solver", ["ppa", "admm"])
def test_ctrl_c_ends_a_long_solve_and_its_threads(solver, monkeypatch):
    network = NetworkSolver(make_problem("group", p=200, n=5))
    before = set(threading.enumerate())
    monkeypatch.setattr(_components, "checkpoint", _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        network.solve(1e-5, 1e-5, solver=solver, max_iter=200, n_jobs=2)
    assert set(threading.enumerate()) <= before


def test_a_component_solved_aside_has_the_same_solution(monkeypatch):
    problem = make_problem("group")
    expected = NetworkSolver(problem).solve(0.05, 0.02)
    monkeypatch.setattr(_components, "_PROMPT_NODES", 0)
    solution = NetworkSolver(problem).solve(0.05, 0.02)
    np.testing.assert_array_equal(solution.precision, expected.precision)


@pytest.mark.usefixtures("ctrl_c_heard")
def test_ctrl_c_does_not_wait_for_a_task_run_aside_and_stops_it_at_its_checkpoint():
    released, stopped = threading.Event(), threading.Event()

    def work(_shared, _task):
        _thread.interrupt_main()
        released.wait(60)
        try:
            checkpoint()
        except KeyboardInterrupt:
            stopped.set()

    with pytest.raises(KeyboardInterrupt):
        run_aside(work, None, None)
    released.set()
    assert stopped.wait(60)


@pytest.mark.parametrize("solver", ["auto", "ppa", "admm"])
def test_an_impossible_tolerance_ends_soon_and_is_not_claimed(solver):
    solution = NetworkSolver(make_problem("chain")).solve(0.05, 0.02, solver=solver, tol=1e-30)
    assert not solution.converged
    assert solution.gap < 1e-13
    assert solution.n_iter < 200
