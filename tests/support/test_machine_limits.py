"""Memory and cores, on mock systems."""

import numpy as np
import pytest
import scipy.sparse as sp
from threadpoolctl import ThreadpoolController

import gstruct as gs
from gstruct._support import _memory, _threads
from gstruct.solvers.regression import _observations

V1, V2 = "memory/{}/memory.limit_in_bytes".format, "./{}/memory.max".format
UNLIMITED = 2**63 - 4096
SYSTEMS = {
    "own group": ("0::/jobs/7", {V2("jobs"): "max", V2("jobs/7"): 10**8, V2("jobs/8"): 1}),
    "ancestor": ("0::/jobs/7/a:b", {V2("jobs/7"): 10**8, V2("jobs/7/a:b"): 2 * 10**8}),
    "container": ("0::/", {V2(""): 10**8}),
    "version 1": (
        "5:cpu,cpuacct:/other\n4:memory:/slurm/7/step\n0::/",
        {V1(""): UNLIMITED, V1("slurm/7"): 10**8, V1("slurm/7/step"): UNLIMITED, V1("other"): 1},
    ),
    "version 1 container": ("4:memory:/docker/3f", {V1(""): 10**8}),
}


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setattr(_memory, "_ROOT", tmp_path)
    monkeypatch.setattr(_memory, "_total_memory", _memory._total_memory.__wrapped__)
    sizes = {"SC_PHYS_PAGES": 10**6, "SC_PAGE_SIZE": 4000}
    monkeypatch.setattr("os.sysconf", sizes.get, raising=False)
    return tmp_path


def write(file, text):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(f"{text}\n")


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_tightest_control_group_sets_the_limit(system, root):
    groups, limits = SYSTEMS[system]
    write(root / "proc/self/cgroup", groups)
    for name, limit in limits.items():
        write(root / "sys/fs/cgroup" / name, limit)
    _memory.check_memory(10**8, "This")
    with pytest.raises(MemoryError, match=r"has 0\.1 GB"):
        _memory.check_memory(10**8 + 1, "This")


def test_without_control_groups_the_limit_is_the_machines(root):
    with pytest.raises(MemoryError, match=r"has 4\.0 GB"):
        _memory.check_memory(5 * 10**9, "This")


def test_the_blas_of_linux_wheels_is_found():
    if "openblas" not in np.show_config("dicts")["Build Dependencies"]["blas"]["name"]:
        pytest.skip("This NumPy has another BLAS.")
    assert _threads._thread_pools().select(user_api="blas").info()


@pytest.mark.parametrize(
    ("n_jobs", "variable", "threads"), [(None, "", 6), (1, "", 1), (None, "2", 2)]
)
def test_sparse_products_use_the_cores_when_no_blas_is_seen(n_jobs, variable, threads, monkeypatch):
    monkeypatch.setattr(_threads, "_thread_pools", lambda: ThreadpoolController().select(prefix=[]))
    monkeypatch.setattr(_threads, "_count_cores", lambda: 6)
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", variable)
    offered = set()
    monkeypatch.setattr(
        _observations, "blas_threads", lambda: offered.add(_threads.blas_threads()) or 1
    )
    rng = np.random.default_rng(0)
    X = sp.csc_array(rng.standard_normal((40, 200)) * (rng.random((40, 200)) < 0.1))
    assert gs.sgl(X, rng.standard_normal(40), lam=0.1, n_jobs=n_jobs).converged
    assert offered == {threads}


def test_a_limit_on_the_address_space_counts(root, monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", {resource.RLIMIT_AS: (10**9, 3 * 10**9)}.get)
    with pytest.raises(MemoryError, match=r"has 1\.0 GB"):
        _memory.check_memory(2 * 10**9, "This")
