"""Refusing work that cannot fit in memory, before anything is allocated."""

import functools
import os
from pathlib import Path

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_memory(n_bytes: int, what: str, advice: str = "Use fewer variables or classes.") -> None:
    total = _total_memory()
    if total is not None and n_bytes > total:
        raise MemoryError(
            f"{what} needs {n_bytes / 1e9:,.1f} GB, but this machine has {total / 1e9:,.1f} GB. "
            f"{advice}"
        )


@functools.cache
def _total_memory() -> int | None:
    """Physical memory, or a container's lower limit; None where the system does not say."""
    try:
        limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    except (AttributeError, ValueError, OSError):
        return None
    for path in _CGROUP_LIMITS:
        try:
            limits.append(int(Path(path).read_text()))
        except (OSError, ValueError):  # no such controller, or the limit is "max"
            continue
    return min(limits)
