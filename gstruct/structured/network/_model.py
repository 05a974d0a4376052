"""What a structured network fits: its loss, its parts and their blocks."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from gstruct._support._arrays import Floats, Indices
from gstruct._support._persistence import State
from gstruct.networks._model import NetworkModel
from gstruct.solvers.structured._problem import PartsPenalty, Triangle
from gstruct.structured.structures._base import Structure
from gstruct.structured.structures._blocks import Layout, Part
from gstruct.structured.structures._parts import list_parts

TITLES = {
    "gaussian": "Structured Gaussian network",
    "latent": "Structured latent-variable network",
    "covariance": "Structured covariance graph",
    "ising": "Structured Ising network",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class StructuredModel(NetworkModel, kind="structured.network_model"):
    """The weights are multiples of ``lam``, and None for a part that is switched off."""

    name: str
    structures: tuple[Structure, ...]
    sparse: float | None
    dense: float | None
    low_rank: float | None
    min_eigenvalue: float | None
    # Each part's, in a model that was saved: its fits must not follow a later default.
    block_weights: list[Floats] | None = None

    def _to_state(self) -> State:
        return {**super()._to_state(), "block_weights": [part.weights for part in self.parts]}

    @classmethod
    def _upgrade(cls, state: State, version: int) -> State:
        if version == 1:
            layout = Layout(state["nodes"], state["nodes"], symmetric=True)
            state["block_weights"] = [
                _first_default_weights(part) if structure.weight is None else part.weights
                for structure in state["structures"]
                for part in structure._parts(layout)
            ]
        return state

    @property
    def title(self) -> str:
        return TITLES[self.name]

    @property
    def likelihood(self) -> str:
        return "log pseudo-likelihood" if self.name == "ising" else "log-likelihood"

    @functools.cached_property
    def triangle(self) -> Triangle:
        return Triangle(len(self.nodes))

    @functools.cached_property
    def parts(self) -> list[Part]:
        parts = list_parts(self.structures, Layout(self.nodes, self.nodes, symmetric=True))
        if self.block_weights is None:
            return parts
        pairs = zip(parts, self.block_weights, strict=True)
        return [replace(part, weights=weights) for part, weights in pairs]

    @functools.cached_property
    def penalty(self) -> PartsPenalty:
        """With the blocks of all the parts in one list."""
        sizes = _join([part.sizes for part in self.parts], np.intp)
        return PartsPenalty(
            self.sparse,
            self.dense,
            self.low_rank,
            np.concatenate([[0], np.cumsum(sizes)]).astype(np.intp),
            self.triangle.index.ravel()[_join([part.entries for part in self.parts], np.intp)],
            _join([part.l1 for part in self.parts], float),
            _join([part.l2 for part in self.parts], float),
        )

    def split(self, blocks: Floats) -> list[tuple[Part, Indices, Floats]]:
        """Each part, with its packed entries and their share of the blocks' values."""
        ends = np.cumsum([len(part.entries) for part in self.parts], dtype=np.intp)
        pieces = np.split(self.penalty.entries, ends), np.split(blocks, ends)
        return list(zip(self.parts, *pieces, strict=False))


def _first_default_weights(part: Part) -> Floats:
    """The default under format 1, which did not save it. This must never change."""
    block = (1 - part.alpha) * np.sqrt(np.sqrt(part.sizes) / 2.5)
    return np.clip(1 / (part.alpha + block), 0.5, 0.95)


def _join(arrays: list[np.ndarray], dtype: type) -> np.ndarray:
    return np.concatenate([np.empty(0, dtype), *arrays])
