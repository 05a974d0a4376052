"""statsmodels' summary classes, rendered so that every name stays text in every format.

Importing this module loads statsmodels: go through ``_tables.build_summary``.
"""

import html
import textwrap
from collections.abc import Sequence
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from gstruct.report.tables._csv import write_rows, write_summary

PAGE_WIDTH = 78  # as in statsmodels, unless a table needs more
GUTTER = 2  # spaces between columns: one would read as part of a name

_LATEX_ESCAPES = str.maketrans(
    {
        **{mark: f"\\{mark}" for mark in "&%$#_{}"},
        # Bare, these would be read as arguments of the previous row's line break.
        **{mark: f"{{{mark}}}" for mark in "[]*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


class LiteralTable(SimpleTable):
    def __init__(
        self, rows: list[list[str]], header: Sequence[str] | None, align: str, title: str = ""
    ) -> None:
        super().__init__(rows, headers=header, title=title)
        self._body = rows
        self._head = [] if header is None else [list(header)]
        self._align = align

    def _widths(self) -> list[int]:
        return [max(map(len, column)) for column in zip(*self._head, *self._body, strict=True)]

    def natural_width(self) -> int:
        return sum(self._widths()) + GUTTER * (len(self._align) - 1)

    def as_text(self, width: int = PAGE_WIDTH, **unused: Any) -> str:
        width = max(width, self.natural_width())
        widths = self._widths()
        # Spare room goes to the columns of numbers, which keeps a name next to its group.
        growing = [j for j, side in enumerate(self._align) if side == "r" and j > 0] or [0]
        for step in range(width - self.natural_width()):
            widths[growing[step % len(growing)]] += 1

        def line(row: list[str]) -> str:
            cells = zip(row, widths, self._align, strict=True)
            padded = (c.ljust(w) if side == "l" else c.rjust(w) for c, w, side in cells)
            return (" " * GUTTER).join(padded).rstrip()

        title = [self.title.center(width).rstrip()] if self.title else []
        head = [line(self._head[0]), "-" * width] if self._head else []
        return "\n".join([*title, "=" * width, *head, *map(line, self._body), "=" * width])

    def as_html(self, **unused: Any) -> str:
        def line(row: list[str], tag: str) -> str:
            sides = ("left" if side == "l" else "right" for side in self._align)
            cells = (
                f'<{tag} style="text-align: {side}">{_as_html(cell)}</{tag}>'
                for cell, side in zip(row, sides, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>"

        caption = [f"<caption>{_as_html(self.title)}</caption>"] if self.title else []
        rows = [line(row, "th") for row in self._head] + [line(row, "td") for row in self._body]
        return "\n".join(['<table class="simpletable">', *caption, *rows, "</table>"])

    def as_latex_tabular(self, center: bool = True, **unused: Any) -> str:
        def line(row: list[str]) -> str:
            return " & ".join(cell.translate(_LATEX_ESCAPES) for cell in row) + r" \\"

        lines = [rf"\begin{{tabular}}{{{self._align}}}"]
        if self.title:
            title = self.title.translate(_LATEX_ESCAPES)
            lines.append(rf"\multicolumn{{{len(self._align)}}}{{c}}{{\textbf{{{title}}}}} \\")
        head = [line(self._head[0]), r"\midrule"] if self._head else []
        lines += [r"\toprule", *head, *map(line, self._body), r"\bottomrule", r"\end{tabular}"]
        return "\n".join([r"\begin{center}", *lines, r"\end{center}"] if center else lines)

    def as_csv(self, **unused: Any) -> str:
        title = [[self.title]] if self.title else []
        return write_rows([*title, *self._head, *self._body])


class LiteralSummary(Summary):
    def __init__(self, tables: list[LiteralTable], notes: Sequence[str]) -> None:
        super().__init__()
        self.tables = tables
        if notes:
            self.add_extra_txt(["Notes:", *(f"[{k}] {note}" for k, note in enumerate(notes, 1))])

    def __repr__(self) -> str:
        return self.as_text()

    def _notes(self) -> list[str]:
        return self.extra_txt.split("\n") if self.extra_txt else []

    def as_text(self) -> str:
        ours = [table for table in self.tables if isinstance(table, LiteralTable)]
        width = max([PAGE_WIDTH, *(table.natural_width() for table in ours)])
        blocks = [table.as_text(width=width) for table in self.tables]
        joined = [block.rpartition("\n")[0] for block in blocks[:-1]] + blocks[-1:]
        notes = [textwrap.fill(note, width, subsequent_indent="    ") for note in self._notes()]
        return "\n".join([*joined, "", *notes] if notes else joined)

    def as_html(self) -> str:
        notes = [f"<p>{'<br/>'.join(map(_as_html, self._notes()))}</p>"] if self.extra_txt else []
        return "\n".join([*(table.as_html() for table in self.tables), *notes])

    def as_latex(self) -> str:
        notes = " \\newline\n".join(note.translate(_LATEX_ESCAPES) for note in self._notes())
        return "\n\n".join([*(table.as_latex_tabular() for table in self.tables), notes]).rstrip()

    def as_csv(self) -> str:
        return write_summary(self)


def _as_html(text: str) -> str:
    # A notebook typesets whatever lies between two dollar signs in one piece of text.
    return html.escape(text).replace("$", "<span>$</span>")
