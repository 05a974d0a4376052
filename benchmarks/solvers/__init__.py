"""Every solver in the benchmarks, behind one signature.

An adapter is ``solve(problem, tol, **mode)``. It returns a solution in the form that the problem's
``objective`` takes, and imports its package inside the call, since the packages live in different
environments. All of the call is timed, unless it returns ``SelfTimed``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple


@dataclass(frozen=True, eq=False)
class Solver:
    name: str
    solve: Callable[..., Any]
    default_tol: float | None  # None where there is no accuracy to match: it runs as it is
    modes: tuple[dict[str, Any], ...] = ({},)  # the fastest on each case is the one reported
    isolated: bool = False  # whether it lives in the peers' environment


class SelfTimed(NamedTuple):
    """What an adapter returns when the work runs in yet another process."""

    solution: Any
    seconds: float
