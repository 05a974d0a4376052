"""The keywords of the network functions, which ``glasso`` and ``fgl`` document."""

from typing import Annotated, Any

from gstruct._support._keywords import CommonKeywords


class NodeKeywords(CommonKeywords, total=False):
    """Those that ``sson`` takes too."""

    cov: Any
    nobs: Any
    n_lam: int | tuple[int, int] | None
    standardize: Annotated[bool, False]
    ddof: Annotated[int, 1]


class GlassoKeywords(NodeKeywords, total=False):
    class_weights: Annotated[Any, "equal"]
    edge_weights: Any
    penalize_diagonal: Annotated[bool, False]
    solver: Annotated[str, "auto"]


class JointKeywords(GlassoKeywords, total=False):
    by: Any


class FusedKeywords(JointKeywords, total=False):
    fusion: Annotated[str, "chain"]
    fuse_diagonal: Annotated[bool, False]
