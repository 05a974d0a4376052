"""Checks of gstruct alone: memory, large problems, growth with size, and Ctrl-C."""

import ctypes
import re
import signal
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from benchmarks.problems import Network
from benchmarks.solvers.ours import fit
from benchmarks.worker import Worker

Builder = Callable[[], Any]

TIME_LIMIT = 300.0
INTERRUPT_AFTER = (0.3, 1.0, 2.2)
LATENCY_LIMIT = 1.0


class Figure(NamedTuple):
    measured: str
    target: str
    met: bool


class Cost(NamedTuple):
    seconds: float
    extra_bytes: int  # the rise in peak resident memory
    input_bytes: int
    converged: bool


@dataclass
class Large:
    """A fit converges, within ``memory`` times its input's size on top of that input."""

    name: str
    title: str
    build: Builder
    memory: float | None = None

    def measure(self) -> Figure:
        cost = _cost_in_worker(self.build)
        share = cost.extra_bytes / cost.input_bytes
        measured = (
            f"{cost.seconds:.3g} s; {cost.extra_bytes / 1e6:,.0f} MB, "
            f"{share:.2f} times the input{_unless_converged(cost)}"
        )
        if self.memory is None:
            return Figure(measured, "converges", cost.converged)
        target = f"converges in under {self.memory:g} times the input"
        return Figure(measured, target, cost.converged and share < self.memory)


@dataclass
class Growth:
    """Time and memory grow in proportion to a size, with half as much again for slack."""

    name: str
    title: str
    build: Callable[..., Any]
    argument: str
    sizes: tuple[int, int]
    time_has_target: bool = True

    def measure(self) -> Figure:
        small, large = (_cost_in_worker(self.build, **{self.argument: n}) for n in self.sizes)
        allowed = 1.5 * self.sizes[1] / self.sizes[0]
        slower = large.seconds / small.seconds
        bigger = (large.extra_bytes + large.input_bytes) / (small.extra_bytes + small.input_bytes)
        measured = (
            f"time {small.seconds:.3g} to {large.seconds:.3g} s ({slower:.1f} times); memory "
            f"beyond the input {small.extra_bytes / 1e6:,.0f} to {large.extra_bytes / 1e6:,.0f} MB "
            f"({bigger:.1f} times, with the input){_unless_converged(small, large)}"
        )
        judged = max(slower, bigger) if self.time_has_target else bigger
        target = f"{'both' if self.time_has_target else 'memory'} within {allowed:.3g} times"
        return Figure(measured, target, small.converged and large.converged and judged <= allowed)


@dataclass
class Screening:
    """A graphical lasso that splits into small components costs little beyond its covariance."""

    name: str
    title: str
    build: Builder
    lam: float
    allowed: float

    def measure(self) -> Figure:
        with Worker() as worker:
            ours, covariance, converged = worker.call(_screen, self, limit=TIME_LIMIT)
        ratio = ours / covariance
        measured = f"{ours:.3g} s, {ratio:.1f} times np.cov{'' if converged else '; NOT converged'}"
        target = f"within {self.allowed:g} times"
        return Figure(measured, target, converged and ratio <= self.allowed)


@dataclass
class Interrupt:
    """The longest wait from SIGINT to KeyboardInterrupt, at three moments of a long fit."""

    name: str
    title: str
    build: Builder
    run: Callable[[Any], Any] = fit

    def measure(self) -> Figure:
        target = f"within {LATENCY_LIMIT:g} s"
        latencies = []
        with Worker({}) as worker:
            worker.call(_prepare, self)
            for delay in INTERRUPT_AFTER:
                worker.submit(_run_until_interrupted, self.run)
                try:
                    worker.result(delay)
                except TimeoutError:
                    sent = time.perf_counter()
                    worker.process.send_signal(signal.SIGINT)
                    if not worker.result(TIME_LIMIT):
                        return Figure("the fit ignored the signal", target, False)
                    latencies.append(time.perf_counter() - sent)
                else:
                    return Figure(f"not measured: the fit ended within {delay} s", target, False)
        return Figure(f"{max(latencies):.2f} s", target, max(latencies) <= LATENCY_LIMIT)


def _unless_converged(*costs: Cost) -> str:
    return "" if all(cost.converged for cost in costs) else "; NOT converged"


def _cost_in_worker(build: Callable[..., Any], **sizes: int) -> Cost:
    with Worker() as worker:
        return worker.call(_cost, build, sizes, limit=TIME_LIMIT)


def _cost(_: None, build: Callable[..., Any], sizes: dict[str, int]) -> Cost:
    problem = build(**sizes)
    fit(problem.miniature())
    before = reset_peak_memory()
    start = time.perf_counter()
    result = fit(problem)
    seconds = time.perf_counter() - start
    extra = process_memory("VmHWM") - before
    return Cost(seconds, extra, _input_bytes(problem), bool(np.all(result.converged)))


def _input_bytes(problem: Any) -> int:
    if isinstance(problem, Network):
        return problem.covariances.nbytes
    X = problem.X
    return X.data.nbytes + X.indices.nbytes + X.indptr.nbytes if sparse.issparse(X) else X.nbytes


def reset_peak_memory() -> int:
    """Linux's own count sees what compiled code allocates, which tracemalloc does not."""
    Path("/proc/self/clear_refs").stat()  # FileNotFoundError elsewhere, which skips the check
    ctypes.CDLL(None).malloc_trim(0)  # or the fit would reuse, unseen, what the builder freed
    Path("/proc/self/clear_refs").write_text("5")
    return process_memory("VmRSS")


def process_memory(field: str) -> int:
    status = Path("/proc/self/status").read_text()
    return 1024 * int(re.findall(rf"{field}:\s*(\d+) kB", status)[0])


def _screen(_: None, check: Screening) -> tuple[float, float, bool]:
    import gstruct as gs

    rows = check.build()
    ours, covariance = [], []
    for _attempt in range(3):
        start = time.perf_counter()
        np.cov(rows, rowvar=False)
        covariance.append(time.perf_counter() - start)
        start = time.perf_counter()
        converged = gs.glasso(rows, lam=check.lam, progress=False).converged
        ours.append(time.perf_counter() - start)
    return float(np.median(ours)), float(np.median(covariance)), bool(converged)


def _prepare(state: dict[str, Any], check: Interrupt) -> None:
    warnings.simplefilter("ignore")
    state["problem"] = check.build()
    check.run(state["problem"].miniature())


def _run_until_interrupted(state: dict[str, Any], run: Callable[[Any], Any]) -> bool:
    try:
        run(state["problem"])
    except KeyboardInterrupt:
        return True
    return False
