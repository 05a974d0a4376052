"""The JSON files: results, and hints of where each solver's search should start."""

import json
from pathlib import Path
from typing import Any

from benchmarks.worker import ROOT

RESULTS = ROOT / "output" / "benchmarks.json"
HINTS = ROOT / "benchmarks" / "hints.json"


def read(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text()) if path.exists() else {}


def merge(path: Path, key: str, value: Any) -> None:
    """Replace one entry. Each has a line to itself, so that changes read well in a diff."""
    entries = read(path) | {key: value}
    lines = [f"{json.dumps(name)}: {json.dumps(entries[name])}" for name in sorted(entries)]
    path.parent.mkdir(exist_ok=True)
    draft = path.with_suffix(".draft")
    draft.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    draft.replace(path)


def as_hint(record: dict[str, Any]) -> dict[str, Any]:
    """The mode and tolerance, with a rough time for tuning against; None marks a time-out."""
    seconds = float(f"{record['seconds']:.2g}") if "seconds" in record else None
    return {"mode": record["mode"], "tol": record["tol"], "seconds": seconds}


def from_hint(hint: dict[str, Any]) -> dict[str, Any]:
    return {"status": "timeout" if hint["seconds"] is None else "solved", **hint}
