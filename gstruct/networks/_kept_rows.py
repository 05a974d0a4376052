"""The rows that a network was fitted to, kept so that they can be resampled."""

from dataclasses import dataclass
from typing import Self

from gstruct._support._arrays import Floats, Indices
from gstruct._support._fingerprint import guard, is_unchanged
from gstruct._support._persistence import Persistent, State
from gstruct.networks.covariance._moments import Sample


@dataclass(frozen=True, eq=False)
class KeptRows(Persistent, kind="network.rows"):
    values: Floats | None  # None in a result that was saved after its data had changed
    codes: Indices
    n_classes: int
    fingerprint: int | None = None

    @classmethod
    def of(cls, sample: Sample) -> Self:
        values, fingerprint = guard(sample.values)
        return cls(values, sample.codes, sample.n_classes, fingerprint)

    def sample(self) -> Sample:
        if self.values is None or not is_unchanged(self.values, self.fingerprint):
            raise ValueError(
                "The data were changed in place after this model was fitted, and this needs the "
                "original values. Fit again, or pass a copy when you mean to change them."
            )
        return Sample(self.values, self.codes, self.n_classes)

    def _to_state(self) -> State:
        values = self.values if is_unchanged(self.values, self.fingerprint) else None
        return {"values": values, "codes": self.codes, "n_classes": self.n_classes}
