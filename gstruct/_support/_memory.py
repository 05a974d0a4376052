"""Refusing work that cannot fit in memory, before anything is allocated."""

import contextlib
import functools
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_ROOT = Path("/")


def check_memory(n_bytes: int, what: str, advice: str = "Use fewer variables or classes.") -> None:
    total = _total_memory()
    if total is not None and n_bytes > total:
        raise MemoryError(
            f"{what} needs {n_bytes / 1e9:,.1f} GB, but this machine or job has "
            f"{total / 1e9:,.1f} GB. {advice}"
        )


@functools.cache
def _total_memory() -> int | None:
    """Physical memory, or a container's or job's lower limit; None if the system does not say."""
    try:
        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return None
    return min([physical, *_cgroup_limits()])


def _cgroup_limits() -> Iterator[int]:
    """A limit binds from this process's own control group, or from any group above it."""
    try:
        lines = (_ROOT / "proc/self/cgroup").read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if controllers == "":  # version 2
            mount, file = "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
        else:
            continue
        own = PurePosixPath(path.lstrip("/"))
        for group in (own, *own.parents):
            with contextlib.suppress(OSError, ValueError):  # no such file, or the limit is "max"
                yield int((_ROOT / mount / group / file).read_text())
