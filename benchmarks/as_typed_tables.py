"""The as-typed results as tables, each with its summary rows."""

import statistics
from dataclasses import dataclass, field

from benchmarks import tables
from benchmarks.as_typed import Drawn, Typed
from benchmarks.races import Record
from benchmarks.tables import NOT_RUN, Row

SIDE = ["Lambdas", "Above the optimum"]
HEADER = ["Case", "gstruct", *SIDE, "Peer", "Its time", *SIDE, "Ratio", "Target", "Result"]
SUMMARIES = {"Geometric mean": statistics.geometric_mean, "Median": statistics.median, "Worst": min}


@dataclass
class Table:
    cases: list[Typed] | list[Drawn]
    targets: dict[str, float] = field(default_factory=dict)  # of some of the SUMMARIES

    def rows(self, results: dict[str, Record]) -> list[Row]:
        return [row_of(case, results.get(case.name, {})) for case in self.cases]

    def seeds(self, results: dict[str, Record]) -> list[int]:
        records = [results.get(case.name, {}) for case in self.cases]
        return sorted({record["seed"] for record in records if "seed" in record})

    def summary_cells(self, results: dict[str, Record]) -> list[list[str]]:
        """A summary needs every ratio, and from one seed."""
        rows = self.rows(results)
        ratios = [row.ratio for row in rows if row.ratio is not None]
        complete = len(ratios) == len(rows) and len(self.seeds(results)) <= 1
        bound = any(row.is_lower_bound for row in rows)
        lines = []
        for name, summarize in SUMMARIES.items():
            figure = summarize(ratios) if complete else None
            verdict = tables.judged(figure, self.targets.get(name), bound)
            lines.append([name, *[""] * (len(HEADER) - 4), *verdict])
        return lines

    def markdown(self, results: dict[str, Record]) -> str:
        lines = [cells(row) for row in self.rows(results)] + self.summary_cells(results)
        seeds = ", ".join(map(str, self.seeds(results)))
        table = tables.markdown(HEADER, lines)
        return f"Seed {seeds}.\n\n{table}" if seeds else table


def row_of(case: Typed | Drawn, result: Record) -> Row:
    ours, theirs = result.get("ours", NOT_RUN), result.get("theirs", NOT_RUN)
    title = result.get("title", case.title)
    return Row(title, ours, None, theirs.get("solver", ""), theirs, case.target)


def cells(row: Row) -> list[str]:
    case, our_time, _, peer, their_time, *verdict = row.cells()
    return [case, our_time, *_work(row.ours), peer, their_time, *_work(row.theirs), *verdict]


def _work(record: Record | None) -> list[str]:
    """How far the path went, and how accurately."""
    if record is None or record["status"] != "solved":
        return ["", ""]
    excess = record["excess"]
    if excess is None:
        distance = "not known"
    else:
        distance = "under 1e-10" if excess < 1e-10 else _rough(excess)
    return [f"{record['n_lams']} to {_rough(record['depth'])}", distance]


def _rough(number: float) -> str:
    return f"{number:.0e}".replace("e-0", "e-")
