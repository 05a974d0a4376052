"""What the results of resampling share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gstruct._support._checks import check_option
from gstruct._support._result import Result
from gstruct.report.tables._tables import Table, check_max_rows
from gstruct.selection._resampling import Draws, Run


@dataclass(frozen=True, eq=False, repr=False)
class Resampled(Result):
    _run: Run

    @property
    def n_resamples(self) -> int:
        """How many resamples were drawn, counting those that failed."""
        return self._run.n_resamples

    @property
    def n_failed(self) -> int:
        """How many gave no certified fit, and are left out of every figure."""
        return self._run.n_failed

    @property
    def failures(self) -> dict[str, int]:
        """The number of failed resamples for each reason."""
        return dict(self._run.failures)

    @property
    def seed(self) -> int:
        """The seed that reproduces the resamples."""
        return self._run.seed


@dataclass(frozen=True, eq=False, repr=False)
class Tallied(Resampled):
    """With a table for each kind of thing that the model selects."""

    _draws: dict[str, Draws]
    _main: str

    @property
    def kind(self) -> str:
        """What the rows of `table` are: one of the keys of `tables`."""
        return self._main

    @property
    def table(self) -> pd.DataFrame:
        """The main one of `tables`, the most often selected first."""
        return self._sorted(self._main)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """A table for each kind of thing that the model selects.

        A regression has "coefficients", and "groups" if some group has several. A network has
        "edges", and a joint one "class_edges" and "differences" too.
        """
        return {kind: self._sorted(kind) for kind in self._draws}

    def _tabulate(self, kind: str) -> pd.DataFrame:
        raise NotImplementedError

    def _sorted(self, kind: str | None) -> pd.DataFrame:
        kind = self._main if kind is None else check_option("kind", kind, list(self._draws))
        table = self._tabulate(kind)
        if kind == "groups":  # a norm has no sign
            table = table.drop(columns=["positive", "negative"])
        sizes = np.zeros(len(table))
        if table.index.nlevels > 1:  # edges share one scale, so their sizes can break the ties
            sizes = abs(self._draws[kind].values).sum(axis=0)
        return table.iloc[np.lexsort((-sizes, -table["frequency"].to_numpy()))]

    def _top(self, kind: str | None, max_rows: int | None) -> pd.DataFrame:
        return self._sorted(kind).iloc[: check_max_rows(max_rows)]

    def _summary_table(self, kind: str, columns: list[str], max_rows: int | None) -> Table:
        table = self._sorted(kind)[columns]
        table = table.assign(frequency=table["frequency"].map("{:.2f}".format)).reset_index()
        cells = Table.from_frame(table, check_max_rows(max_rows))
        align = "l" * (table.shape[1] - len(columns)) + "r" * len(columns)
        return Table(cells.header, cells.rows, align)
