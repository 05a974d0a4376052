"""Run the benchmarks: ``python -m benchmarks [CASE ...]``."""

import argparse
import datetime
import fnmatch
import itertools
import secrets
import signal
from contextlib import closing
from typing import Any

from benchmarks import as_typed_tables, cases, machine, store, tables
from benchmarks.as_typed import Drawn, Typed, run_as_typed
from benchmarks.dense_networks import SolverSweep
from benchmarks.races import AT_DEFAULT, Race, run_race
from benchmarks.suite import AS_TYPED, CHECKS, RACES
from benchmarks.timing import Workers
from benchmarks.worker import UnavailableError, WorkerError

GROUPS: dict[str, list[Any]] = {
    "as-typed": [case for table in AS_TYPED.values() for case in table.cases],
    "races": list(itertools.chain(*RACES.values())),
    "checks": list(itertools.chain(*CHECKS.values())),
}
EVERYTHING = list(itertools.chain(*GROUPS.values()))


def main(arguments: list[str] | None = None) -> int:
    options = _parse(arguments)
    stamp = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    store.merge(store.RESULTS, "machine", machine.describe())
    if any(isinstance(case, Drawn | SolverSweep) for case in options.cases):
        print(f"The sweep's seed is {options.seed}.", flush=True)
    failures = 0
    with closing(Workers()) as workers:
        for case in options.cases:
            try:
                if isinstance(case, Race):
                    failures += _race(case, workers, options, stamp)
                elif isinstance(case, Typed | Drawn):
                    failures += _as_typed(case, workers, options, stamp)
                else:
                    failures += _check(case, options.seed, stamp)
            except (FileNotFoundError, UnavailableError) as error:
                print(f"{case.name}: skipped: {error}", flush=True)
    _summarize_tables(options.cases)
    print(f"Results are in {store.RESULTS}; `python -m benchmarks.report` puts them in the docs.")
    return 1 if failures else 0


def _parse(arguments: list[str] | None) -> argparse.Namespace:
    names = ", ".join(case.name for case in EVERYTHING)
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description="Time gstruct beside its peers.",
        epilog=f"Cases: {names}",
    )
    add = parser.add_argument
    add("cases", nargs="*", metavar="CASE", help=f"a name, a pattern ('web*'), or {list(GROUPS)}")
    add("--seed", type=int, default=secrets.randbelow(10**6), help="the sweep's; else a fresh one")
    add("--alone", action="store_true", help="time gstruct only, against stored peer times")
    add("--search", action="store_true", help="ignore the hints: try every mode and tolerance")
    add("--once", action="store_true", help="run each peer once, at its hinted tolerance")
    add("--remember", action="store_true", help="update the hints and the best known objectives")
    options = parser.parse_args(arguments)
    chosen = {}
    for pattern in options.cases or ["*"]:
        found = GROUPS.get(pattern) or [c for c in EVERYTHING if fnmatch.fnmatch(c.name, pattern)]
        if not found:
            parser.error(f"no case matches {pattern!r}; the cases are {names}")
        chosen.update({case.name: case for case in found})
    options.cases = list(chosen.values())
    return options


def _race(race: Race, workers: Workers, options: argparse.Namespace, stamp: str) -> bool:
    hints = store.read(store.HINTS).get(race.name, {})
    given = {} if options.search else hints
    records, best = run_race(race, workers, given, options.alone, options.once)
    if options.remember:
        learnt = {
            name: store.as_hint(record)
            for name, record in records.items()
            if record["status"] in ("solved", "timeout")
            and name != AT_DEFAULT
            and "once" not in record
        }
        store.merge(store.HINTS, race.name, hints | learnt)
        if best is not None:
            store.merge(cases.REFERENCES, race.name, [float(f"{value:.11g}") for value in best])
    earlier = store.read(store.RESULTS).get(race.name, {})
    results = earlier | {name: record | {"run": stamp} for name, record in records.items()}
    store.merge(store.RESULTS, race.name, results)
    stored = {name: store.from_hint(hint) for name, hint in hints.items() if "seconds" in hint}
    for row in tables.race_rows(race, stored | results):
        print(" | ".join(row.cells()), flush=True)
    return any(record["status"] == "failed" for record in records.values())


def _as_typed(
    case: Typed | Drawn, workers: Workers, options: argparse.Namespace, stamp: str
) -> bool:
    problem, identity = case.build(options.seed)
    records = run_as_typed(problem, workers, options.alone)
    earlier = store.read(store.RESULTS).get(case.name, {})
    result = earlier if identity.items() <= earlier.items() else identity
    result |= {side: record | {"run": stamp} for side, record in records.items()}
    store.merge(store.RESULTS, case.name, result)
    cells = as_typed_tables.cells(as_typed_tables.row_of(case, result))
    print(" | ".join([case.name, *cells]), flush=True)
    return any(record["status"] == "failed" for record in records.values())


def _summarize_tables(chosen: list[Any]) -> None:
    """Print the summary of each as-typed table that was run whole."""
    results = store.read(store.RESULTS)
    for title, table in AS_TYPED.items():
        if all(case in chosen for case in table.cases):
            for cells in table.summary_cells(results):
                print(" | ".join([title, *filter(None, cells)]))


def _check(check: Any, seed: int, stamp: str) -> bool:
    arguments = (seed,) if isinstance(check, SolverSweep) else ()
    try:
        figure, failed = check.measure(*arguments)._asdict(), False
    except (WorkerError, TimeoutError) as error:
        figure, failed = {"measured": f"failed: {error}", "target": "", "met": False}, True
    store.merge(store.RESULTS, check.name, figure | {"run": stamp})
    print(" | ".join(tables.check_cells(check, figure)), flush=True)
    return failed


if __name__ == "__main__":
    # Unwind when terminated, as on Ctrl-C, or a solver's process would run on alone.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    raise SystemExit(main())
