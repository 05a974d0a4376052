import ctypes
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_file():
    """Find one of the large data sets in GSTRUCT_DATA, or skip the test."""
    folder = os.environ.get("GSTRUCT_DATA")

    def find(name):
        if not folder or not (Path(folder) / name).exists():
            pytest.skip(f"GSTRUCT_DATA does not hold {name}")
        return Path(folder) / name

    return find


@pytest.fixture
def without_data(tmp_path_factory, monkeypatch):
    """A newcomer's machine: an empty working folder, GSTRUCT_DATA and download cache."""
    empty = tmp_path_factory.mktemp("data")
    monkeypatch.chdir(tmp_path_factory.mktemp("work"))
    monkeypatch.setenv("GSTRUCT_DATA", str(empty))
    monkeypatch.setattr("pooch.os_cache", lambda name: empty / name)


@pytest.fixture(autouse=True)
def no_figure_left_open():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture(autouse=True)
def compiled_output_is_flushed():
    yield
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """OpenBLAS only prints its complaint about an argument, but other libraries end the process."""
    report = yield
    if report.when == "teardown" and "illegal value" in report.capstdout + report.capstderr:
        report.outcome, report.longrepr = "failed", "BLAS or LAPACK refused an argument."
    return report
