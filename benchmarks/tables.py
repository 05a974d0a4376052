"""Results as table rows, each with its verdict."""

import statistics
from dataclasses import dataclass
from typing import Any

from benchmarks.races import AT_DEFAULT, Race, Record
from benchmarks.timing import TIME_LIMIT

RACE_HEADER = ["Case", "gstruct", "At default tol", "Peer", "Its time", "Ratio", "Target", "Result"]
CHECK_HEADER = ["Check", "Measured", "Target", "Result"]
MET, MISSED = "met", "**missed**"
NOT_RUN = {"status": "not run"}


@dataclass
class Row:
    case: str
    ours: Record
    at_default: Record | None = None
    peer: str = ""
    theirs: Record | None = None
    target: float | None = None

    @property
    def is_lower_bound(self) -> bool:
        return self.theirs is not None and self.theirs["status"] == "timeout"

    @property
    def ratio(self) -> float | None:
        """The peer's time over gstruct's; at least this, if the peer ran out of time."""
        if self.ours["status"] != "solved" or self.theirs is None:
            return None
        if self.is_lower_bound:
            return self.theirs.get("limit", TIME_LIMIT) / self.ours["seconds"]
        solved = self.theirs["status"] == "solved"
        return self.theirs["seconds"] / self.ours["seconds"] if solved else None

    @property
    def side_by_side(self) -> bool:
        return self.theirs is None or self.theirs.get("run") == self.ours.get("run")

    def cells(self) -> list[str]:
        ours = [self.case, _time(self.ours), _time(self.at_default, with_tol=False)]
        if self.theirs is None:
            return [*ours, "", "", "", "", ""]
        theirs = _time(self.theirs) + ("" if self.side_by_side or not self.ratio else " †")
        verdict = judged(self.ratio, self.target, self.is_lower_bound)
        if self.target and self.ours["status"] in ("failed", "inaccurate", "timeout"):
            verdict[-1] = MISSED
        return [*ours, self.peer, theirs, *verdict]


def race_rows(race: Race, records: dict[str, Record]) -> list[Row]:
    ours = race.name, records.get(race.ours.name, NOT_RUN), records.get(AT_DEFAULT)
    rows = [
        Row(*ours, peer.name, records.get(peer.name, NOT_RUN), target)
        for peer, target in race.peers.items()
    ]
    return rows or [Row(*ours)]


def mean_cells(rows: list[Row], target: float) -> list[str]:
    """The geometric mean of the ratios, which needs every one of them."""
    ratios = [row.ratio for row in rows if row.ratio is not None]
    mean = statistics.geometric_mean(ratios) if len(ratios) == len(rows) else None
    bound = any(row.is_lower_bound for row in rows)
    return ["Geometric mean", "", "", "", "", *judged(mean, target, bound)]


def check_cells(check: Any, figure: Record | None) -> list[str]:
    sizes = " {:,} to {:,}".format(*check.sizes) if hasattr(check, "sizes") else ""
    if figure is None:
        return [check.title + sizes, "not run", "", ""]
    return [check.title + sizes, figure["measured"], figure["target"], _verdict(figure["met"])]


def markdown(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    escaped = [[" ".join(cell.replace("|", r"\|").split()) for cell in line] for line in lines]
    return "\n".join(f"| {' | '.join(line)} |" for line in escaped)


def judged(ratio: float | None, target: float | None, is_lower_bound: bool) -> list[str]:
    shown = "" if ratio is None else ("over " if is_lower_bound else "") + _figure(ratio)
    if target is None:
        return [shown, "", ""]
    wanted = f"{target:g}"
    if target != round(target, 2):
        wanted = f"{target:.2f} (1/{1 / target:g})"
    if ratio is None or (is_lower_bound and ratio < target):
        return [shown, wanted, "undecided"]
    return [shown, wanted, _verdict(ratio >= target)]


def _verdict(met: bool) -> str:
    return MET if met else MISSED


def _time(record: Record | None, with_tol: bool = True) -> str:
    if record is None:
        return ""
    status = record["status"]
    if status == "timeout":
        return f"over {_seconds(record.get('limit', TIME_LIMIT))}"
    if status == "inaccurate":
        return f"off by {record['excess']:.0e} after {_seconds(record['seconds'])}"
    if status != "solved":
        return f"{status}: {record['note']}" if "note" in record else status
    tol = f" at {record['tol']:.0e}".replace("e-0", "e-") if with_tol and record.get("tol") else ""
    return _seconds(record["seconds"]) + tol


def _seconds(seconds: float) -> str:
    return f"{_figure(seconds)} s" if seconds >= 1 else f"{_figure(1000 * seconds)} ms"


def _figure(number: float) -> str:
    return f"{number:,.0f}" if number >= 99.5 else f"{number:#.3g}".rstrip(".")
