"""Run vignettes, and write each as Markdown with SVG figures: ``render.py SCRIPT...``.

A vignette is a script in jupytext's percent format. Two kinds of code cell are special:

- ``# %% tags=["prose"]`` prints Markdown. Its output becomes text and its code is left out, so
  that the numbers in the text come from the run.
- ``# %% figure="name" alt="What it shows"`` draws one figure, saved under that name.
"""

import contextlib
import io
import re
import sys
import warnings
from pathlib import Path
from typing import Any

import jupytext
import matplotlib.pyplot as plt

FIGURES = "figures"


def render(script: Path) -> None:
    """Write ``NAME.md`` and its figures beside ``NAME.py``, once every cell has run."""
    plt.switch_backend("agg")
    scope: dict[str, Any] = {"__name__": "__main__"}
    blocks, figures = [], {}
    for cell in jupytext.read(script, fmt="py:percent").cells:
        if cell.cell_type == "markdown":
            blocks.append(cell.source)
            continue
        printed = _run(cell.source, script, scope)
        if "prose" in cell.metadata.get("tags", ()):
            blocks.append(printed.strip())
        else:
            blocks.append(f"```python\n{cell.source}\n```")
            if printed:
                blocks.append(f"```text\n{printed}\n```")
        if len(plt.get_fignums()) != ("figure" in cell.metadata):
            raise ValueError(f'A cell draws one figure if it has figure="name":\n{cell.source}')
        if "figure" in cell.metadata:
            file = f"{FIGURES}/{script.stem}-{cell.metadata['figure']}.svg"
            figures[file] = _take_figure()
            blocks.append(f"![{cell.metadata['alt']}]({file})")
    blocks.append(f"---\n\n`make vignettes` writes this page from [{script.name}]({script.name}).")

    folder = script.parent
    (folder / FIGURES).mkdir(exist_ok=True)
    for old in (folder / FIGURES).glob(f"{script.stem}-*.svg"):
        old.unlink()
    for file, text in {**figures, f"{script.stem}.md": "\n\n".join(blocks) + "\n"}.items():
        (folder / file).write_text(text, encoding="utf-8")


def _run(code: str, script: Path, scope: dict[str, Any]) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
        exec(compile(code, f"<a cell of {script.name}>", "exec"), scope)
    return "\n".join(line.rstrip() for line in printed.getvalue().rstrip().splitlines())


def _take_figure() -> str:
    """The open figure as compact SVG that is the same in every run."""
    svg = io.StringIO()
    with plt.rc_context({"svg.hashsalt": "gstruct"}):
        plt.savefig(
            svg, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"])
        )
    plt.close()
    # A hundredth of a point cannot be seen. Transforms keep their digits, as they hold scales.
    text = re.sub(r' (d|x|y)="[^"]*"', _shorten, svg.getvalue())
    return re.sub(r"\n +", "\n", text)


def _shorten(attribute: re.Match[str]) -> str:
    return re.sub(r"\s+", " ", re.sub(r"(\.\d\d)\d+", r"\1", attribute[0]))


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        render(Path(argument))
        print(f"Rendered {argument}")
