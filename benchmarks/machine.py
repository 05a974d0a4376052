"""The hardware and the versions behind a set of results."""

import contextlib
import importlib.metadata
import os
import platform
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

import gstruct
from benchmarks.worker import ROOT, UnavailableError, peers_python

OURS = ["numpy", "scipy", "pandas", "statsmodels", "cvxpy", "clarabel"]
PEERS = re.findall(r"^[\w-]+", (ROOT / "benchmarks" / "peers.txt").read_text(), re.MULTILINE)
R_VERSIONS = """
peers <- c("glmnet", "glasso", "huge", "qgraph")
found <- Filter(function(p) nzchar(system.file(package = p)), peers)
cat(paste("R", getRversion()), sapply(found, function(p) paste(p, packageVersion(p))), sep = "\\n")
"""


def describe() -> dict[str, Any]:
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    ours = [f"gstruct {gstruct.__version__}", f"Python {platform.python_version()}"]
    for name in OURS:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            ours.append(f"{name} {importlib.metadata.version(name)}")
    return {
        "Hardware": f"{_processor()}, {os.cpu_count()} cores, {memory:.0f} GB, {platform.system()}",
        "gstruct's environment": ", ".join(ours),
        "The peers' environment": ", ".join(_peer_versions()) or "not installed",
        "R": ", ".join(_r_versions()) or "not installed",
    }


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    return names[0] if names else platform.machine()


def _peer_versions() -> list[str]:
    code = (
        f"from importlib.metadata import version\nfor name in {PEERS}: print(name, version(name))"
    )
    try:
        return _lines(peers_python(), "-c", code)
    except UnavailableError:
        return []


def _r_versions() -> list[str]:
    return _lines("Rscript", "-e", R_VERSIONS.strip()) if shutil.which("Rscript") else []


def _lines(*command: str) -> list[str]:
    return subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
