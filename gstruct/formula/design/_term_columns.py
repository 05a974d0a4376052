"""Which term each of a fitted design's columns belongs to."""

from dataclasses import dataclass

import numpy as np

from gstruct._support._arrays import Indices
from gstruct.formula.design._spec import DesignSpec


@dataclass(frozen=True)
class TermColumns:
    factors: tuple[str, ...]
    columns: range

    @property
    def name(self) -> str:
        return ":".join(self.factors)


def find_terms(spec: DesignSpec, columns: Indices) -> list[TermColumns]:
    """The terms that hold any of these sorted columns, in order. A plain column is its own."""
    coded: dict[tuple[str, ...], range] = {}
    if spec.encoding is not None and spec.variables is not None:
        for position, (run, span) in enumerate(spec.encoding.spans()):
            if not isinstance(run, range):
                numbers = spec.encoding.terms.get(position, [number for number, _ in run])
                factors = tuple(map(spec.variables.name, numbers))
                coded[factors] = range(coded.get(factors, span).start, span.stop)
    terms, is_plain = [], np.ones(len(columns), dtype=bool)
    for factors, span in coded.items():
        first, stop = columns.searchsorted([span.start, span.stop])
        if first < stop:
            terms.append(TermColumns(factors, span))
            is_plain[first:stop] = False
    plain = zip(spec.names.take(columns[is_plain]), columns[is_plain].tolist(), strict=True)
    terms += [TermColumns((str(name),), range(j, j + 1)) for name, j in plain]
    return sorted(terms, key=lambda term: term.columns.start)
