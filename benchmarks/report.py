"""Write the stored results into docs/benchmarks.md: ``python -m benchmarks.report``."""

from pathlib import Path
from typing import Any

from benchmarks import store, tables
from benchmarks.suite import AS_TYPED, CHECKS, MEAN_TARGETS, RACES
from benchmarks.tables import Row
from benchmarks.worker import ROOT

PAGE = ROOT / "docs" / "benchmarks.md"
START, END = "<!-- results: start -->", "<!-- results: end -->"
MET, MISSED, NEUTRAL = "#0072B2", "#D55E00", "#777777"


def render(results: dict[str, Any], page: Path = PAGE) -> None:
    before, start, rest = page.read_text("utf-8").partition(START)
    _, end, after = rest.partition(END)
    if not (start and end):
        raise ValueError(f"{page} needs the lines {START} and {END}, in that order.")
    rows = {
        title: [row for race in races for row in tables.race_rows(race, results.get(race.name, {}))]
        for title, races in RACES.items()
    }
    compared = [row for section in rows.values() for row in section if row.ratio]
    parts = ["\n".join(f"- {name}: {value}" for name, value in results["machine"].items())]
    if compared:
        plot(compared, page.with_suffix(".svg"))
        parts.append(f"![Each peer's time over gstruct's]({page.stem}.svg)")
    typed = [row for table in AS_TYPED.values() for row in table.rows(results) if row.ratio]
    if not all(row.side_by_side for row in typed + compared):
        parts.append("† Timed in another run than gstruct, so not strictly side by side.")
    for title, table in AS_TYPED.items():
        parts += [f"### {title}", table.markdown(results)]
    for title, section in rows.items():
        cells = [row.cells() for row in section]
        if title in MEAN_TARGETS:
            cells.append(tables.mean_cells(section, MEAN_TARGETS[title]))
        parts += [f"### {title}", tables.markdown(tables.RACE_HEADER, cells)]
    for title, checks in CHECKS.items():
        cells = [tables.check_cells(check, results.get(check.name)) for check in checks]
        parts += [f"### {title}", tables.markdown(tables.CHECK_HEADER, cells)]
    page.write_text(before + "\n\n".join([START, *parts, END]) + after, "utf-8")


def plot(rows: list[Row], path: Path) -> None:
    import matplotlib as mpl
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    figure = Figure(figsize=(8, 1.5 + 0.22 * len(rows)), layout="constrained")
    ax = figure.subplots()
    for position, row in enumerate(rows):
        ax.plot([1, row.ratio], [position, position], color=_color(row), linewidth=1)
        ax.plot(row.ratio, position, ">" if row.is_lower_bound else "o", color=_color(row))
        if row.target:
            ax.plot(row.target, position, "|", color="black", markersize=11)
    ax.axvline(1, color=NEUTRAL, linewidth=0.8, zorder=0)
    ax.set_yticks(range(len(rows)), [f"{row.case}: {row.peer}" for row in rows], fontsize=9)
    ax.set(xscale="log", ylim=(len(rows) - 0.3, -0.7))
    ax.set_xlabel("Peer's time over gstruct's (right of 1, gstruct is faster)")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")
    ax.grid(axis="x", color="#e5e5e5")
    ax.spines[["top", "right"]].set_visible(False)
    keys = {
        "target": ("|", "black"),
        "met": ("o", MET),
        "missed": ("o", MISSED),
        "no verdict": ("o", NEUTRAL),
        "peer ran out of time": (">", NEUTRAL),
    }
    handles = [Line2D([], [], marker=marker, color=color, ls="") for marker, color in keys.values()]
    figure.legend(handles, keys, loc="outside upper center", ncols=len(keys), frameon=False)
    # Fixed ids and no date, so that the same results give the same file.
    with mpl.rc_context({"svg.hashsalt": "gstruct", "svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None})


def _color(row: Row) -> str:
    return {tables.MET: MET, tables.MISSED: MISSED}.get(row.cells()[-1], NEUTRAL)


if __name__ == "__main__":
    if not store.RESULTS.exists():
        raise SystemExit(f"There are no results in {store.RESULTS}: run `make bench` first.")
    render(store.read(store.RESULTS))
    print(f"Wrote {PAGE}")
