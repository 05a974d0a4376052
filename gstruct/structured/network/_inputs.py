"""From the arguments of ``sson`` to a problem, and from that to its path."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gstruct._support._checks import check_number, check_option
from gstruct._support._memory import check_memory
from gstruct._support._progress import progress_bar
from gstruct._support._warnings import warn
from gstruct.formula.design._nodes import NodeData
from gstruct.networks._grid import Penalties
from gstruct.networks._inputs import Request, read_request
from gstruct.networks._model import NetworkModel, Posed
from gstruct.report.tables._notes import list_briefly
from gstruct.structured.network._model import TITLES, StructuredModel
from gstruct.structured.network._path import StructuredNetworkPath, check_positive
from gstruct.structured.network._problem import StructuredProblem
from gstruct.structured.structures._parts import check_part_weight, check_structures
from gstruct.structured.structures._shapes import RowBlocks

# With dense=True, an entry goes to the dense part up to this size on the scale of correlations.
DENSE_REACH = 0.05
BYTES_PER_PAIR = 400  # at least, in a solve without blocks


@dataclass(frozen=True, kw_only=True)
class StructuredRequest(Request):
    """The call, with the defaults of `glasso` for what ``sson`` does not take."""

    model: Any
    structures: Any
    sparse: Any
    dense: Any
    low_rank: Any
    min_eigenvalue: Any
    function: str = "sson"
    by: Any = None
    class_weights: Any = "equal"
    edge_weights: Any = None
    penalize_diagonal: Any = False
    solver: Any = "admm"


@dataclass(frozen=True)
class Prepared:
    problem: StructuredProblem
    penalties: Penalties
    rows: NodeData | None  # None for a covariance


def prepare(request: StructuredRequest, reserved: Mapping[str, str] | None = None) -> Prepared:
    _check_keywords(request)
    binary = request.model == "ising"
    network, penalties, moments, rows, _ = read_request(request, reserved, binary=binary)
    if network.classes is not None:
        raise ValueError("sson() fits one network. Fit each class on its own, or use ggl or fgl.")
    if penalties.lam1 is not None:
        check_positive(penalties.lam1)
    p = len(network.nodes)
    check_memory(BYTES_PER_PAIR * p * p // 2, f"Fitting {p:,} nodes", "Use fewer variables.")
    if binary:
        assert rows is not None
        problem = StructuredProblem.of_items(_build_model(request, network, 1.0), rows.X)
    else:
        posed = network.pose(moments)
        model = _build_model(request, network, _typical_entry(request.model, posed))
        problem = StructuredProblem.of_moments(model, posed)
    return Prepared(problem, penalties, rows)


def _check_keywords(request: StructuredRequest) -> None:
    name = check_option("model", request.model, tuple(TITLES))
    if request.low_rank is not None and name != "latent":
        raise ValueError(f"low_rank goes with model='latent'; got model={name!r}.")
    if request.min_eigenvalue is not None and name != "covariance":
        raise ValueError(f"min_eigenvalue goes with model='covariance'; got model={name!r}.")
    if name == "ising" and (request.cov is not None or request.has_partitions):
        raise ValueError("An Ising model needs its rows in memory, not cov= or Dask input.")
    if name == "ising" and request.standardize:
        raise ValueError("An Ising model's items are coded 0 and 1, and cannot be standardised.")


def _typical_entry(name: str, posed: Posed) -> float:
    """The geometric mean of the parameter's diagonal when there are no edges."""
    variances = posed.problem.covariances[0].diagonal()
    return math.exp(np.log(variances).mean() * (1 if name == "covariance" else -1))


def _build_model(
    request: StructuredRequest, network: NetworkModel, typical: float
) -> StructuredModel:
    p, low_rank, floor = len(network.nodes), None, request.min_eigenvalue
    if request.model == "latent":
        given = True if request.low_rank is None else request.low_rank
        # Noise has eigenvalues up to 2 sqrt(p) standard errors, and a useful lam is about two.
        low_rank = check_part_weight("low_rank", given, math.sqrt(p))
    structures = RowBlocks() if request.structures is None else request.structures
    model = StructuredModel(
        **network._to_state(),
        name=request.model,
        structures=check_structures(structures),
        sparse=check_part_weight("sparse", request.sparse),
        dense=check_part_weight("dense", request.dense, 1 / (DENSE_REACH * typical)),
        low_rank=low_rank,
        min_eigenvalue=None
        if floor is None
        else check_number("min_eigenvalue", floor, strict=True),
    )
    if not (model.parts or model.sparse or model.dense or model.low_rank):
        raise ValueError("Every part is switched off. Keep the sparse part, or give a structure.")
    return model


def trace_path(
    prepared: Prepared, n_jobs: int | None, progress: bool | None
) -> StructuredNetworkPath:
    """Convergence is not reported."""
    problem, penalties = prepared.problem, prepared.penalties
    lams = penalties.lam1
    if lams is None:
        ratio = penalties.ratio(problem.margins.counts, len(problem.kept))
        top = problem.make_solver().largest_lam() or 1.0
        lams = top * np.geomspace(1.0, ratio, penalties.sizes[0])
    notes: tuple[str, ...] = ()
    if not problem.kept.all():
        names = list_briefly(
            (repr(problem.model.nodes[j]) for j in np.flatnonzero(~problem.kept)), 20
        )
        notes = (f"Left isolated, as they are constant or differ in one row only: {names}.",)
        warn(notes[0])
    with progress_bar(len(lams), "Path", False if penalties.single else progress) as advance:
        estimates = list(problem.walk(lams.tolist(), n_jobs, advance=advance))
    return StructuredNetworkPath(problem, estimates, notes, n_jobs)  # type: ignore[arg-type]
