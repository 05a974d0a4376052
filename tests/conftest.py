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
