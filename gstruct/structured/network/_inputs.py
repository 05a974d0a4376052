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
from gstruct.networks._keywords import NodeKeywords
from gstruct.networks._model import GaussianProblem, NetworkModel
from gstruct.report.tables._notes import list_briefly
from gstruct.structured.network._model import TITLES, StructuredModel
from gstruct.structured.network._path import StructuredNetworkPath, check_positive
from gstruct.structured.network._problem import StructuredProblem
from gstruct.structured.structures._parts import PartKeywords, check_part_weight, check_structures
from gstruct.structured.structures._shapes import RowBlocks, note_order

# With dense=True, an entry goes to the dense part up to this size on the scale of correlations.
LARGEST_DENSE_ENTRY = 0.05
BYTES_PER_PAIR = 400  # at least, in a solve without blocks


class SSONKeywords(PartKeywords, NodeKeywords, total=False):
    low_rank: bool | float | None
    min_eigenvalue: float | None


def make_request(formula: Any, data: Any, options: Mapping[str, Any], **own: Any) -> Request:
    return Request.of("sson", formula, data, options, solver="admm", **own)


@dataclass(frozen=True)
class Prepared:
    problem: StructuredProblem
    penalties: Penalties
    rows: NodeData | None  # None for a covariance


def prepare(request: Request, reserved: Mapping[str, str] | None = None) -> Prepared:
    _check_keywords(request)
    binary = request.options["model"] == "ising"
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
        gaussian = network.build_problem(moments)
        model = _build_model(request, network, _typical_entry(request.options["model"], gaussian))
        problem = StructuredProblem.of_moments(model, gaussian)
    return Prepared(problem, penalties, rows)


def _check_keywords(request: Request) -> None:
    name = check_option("model", request.options["model"], tuple(TITLES))
    if request.options["low_rank"] is not None and name != "latent":
        raise ValueError(f"low_rank goes with model='latent'; got model={name!r}.")
    if request.options["min_eigenvalue"] is not None and name != "covariance":
        raise ValueError(f"min_eigenvalue goes with model='covariance'; got model={name!r}.")
    if name == "ising" and (request.options["cov"] is not None or request.has_partitions):
        raise ValueError("An Ising model needs its rows in memory, not cov= or Dask input.")
    if name == "ising" and request.options["standardize"]:
        raise ValueError("An Ising model's items are coded 0 and 1, and cannot be standardised.")


def _typical_entry(name: str, gaussian: GaussianProblem) -> float:
    """The geometric mean of the parameter's diagonal when there are no edges."""
    variances = gaussian.matrices.covariances[0].diagonal()
    return math.exp(np.log(variances).mean() * (1 if name == "covariance" else -1))


def _build_model(request: Request, network: NetworkModel, typical: float) -> StructuredModel:
    p, low_rank, floor = len(network.nodes), None, request.options["min_eigenvalue"]
    if request.options["model"] == "latent":
        given = True if request.options["low_rank"] is None else request.options["low_rank"]
        # Noise has eigenvalues up to 2 sqrt(p) standard errors, and a useful lam is about two.
        low_rank = check_part_weight("low_rank", given, math.sqrt(p))
    if floor is not None:
        floor = check_number("min_eigenvalue", floor, strict=True)
    structures = (
        RowBlocks() if request.options["structures"] is None else request.options["structures"]
    )
    model = StructuredModel(
        **network._to_state(),
        name=request.options["model"],
        structures=check_structures(structures),
        sparse=check_part_weight("sparse", request.options["sparse"]),
        dense=check_part_weight(
            "dense", request.options["dense"], 1 / (LARGEST_DENSE_ENTRY * typical)
        ),
        low_rank=low_rank,
        min_eigenvalue=floor,
    )
    if not (model.parts or model.sparse or model.dense or model.low_rank):
        raise ValueError("Every part is switched off. Keep the sparse part, or give a structure.")
    return model


def trace_path(
    prepared: Prepared, n_jobs: int | None, progress: bool | None
) -> StructuredNetworkPath[Any]:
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
    notes += note_order(problem.model.structures, len(problem.kept), network=True)
    with progress_bar(len(lams), "Path", False if penalties.single else progress) as advance:
        estimates = list(problem.walk(lams.tolist(), n_jobs, advance=advance))
    return StructuredNetworkPath(problem, estimates, notes, n_jobs)  # type: ignore[arg-type]
