"""From the arguments of ``glasso``, ``ggl`` and ``fgl`` to a problem that is ready to solve."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from gstruct._support._checks import check_count, check_flag, check_option
from gstruct._support._findings import list_findings, warn_of_data
from gstruct._support._keywords import check_common, complete
from gstruct.formula.checks._trends import check_trends
from gstruct.formula.design._nodes import NodeData, NodeSpec, build_nodes
from gstruct.formula.frames._table import is_partitioned
from gstruct.formula.transforms._scope import caller_scope
from gstruct.networks._alignment import check_chain, read_class_weights, read_edge_weights
from gstruct.networks._grid import Penalties
from gstruct.networks._kept_rows import KeptRows
from gstruct.networks._keywords import FusedKeywords
from gstruct.networks._model import GaussianProblem, NetworkModel, Options, check_dense_memory
from gstruct.networks._partitioned import ReducedRows, measure_reduced, reduce_rows
from gstruct.networks.covariance._checks import check_covariances
from gstruct.networks.covariance._given import (
    list_covariances,
    name_nodes,
    read_counts,
    stack_covariances,
)
from gstruct.networks.covariance._moments import Moments, Pearson, Sample, WideMoments
from gstruct.partitions._folds import FoldAssigner
from gstruct.partitions._partitions import Partition, Partitions
from gstruct.solvers.network._problem import PenaltyName, SolverName

SOLVERS: tuple[SolverName, ...] = ("auto", "ppa", "admm")


@dataclass(frozen=True)
class Request:
    """A call's arguments, unchecked. Keywords that the function lacks have their defaults."""

    function: str
    formula: Any
    data: Any
    options: Any

    @classmethod
    def of(
        cls, function: str, formula: Any, data: Any, options: Mapping[str, Any], **own: Any
    ) -> "Request":
        return cls(function, formula, data, complete(FusedKeywords, {**options, **own}))

    @property
    def has_partitions(self) -> bool:
        return is_partitioned(self.formula) or is_partitioned(self.data)


@dataclass(frozen=True)
class Prepared:
    problem: GaussianProblem  # on all the rows
    penalties: Penalties
    rows: NodeData | None  # None for covariances and for Dask input
    reduced: ReducedRows | None = None


def prepare(
    request: Request,
    reserved: Mapping[str, str] | None = None,
    assigner: FoldAssigner | None = None,
) -> Prepared:
    """``reserved`` maps other arguments, such as ``folds``, to columns that are not nodes.

    For Dask input, ``assigner`` takes its place.
    """
    model, penalties, moments, rows, reduced = read_request(request, reserved, assigner)
    return Prepared(model.build_problem(moments), penalties, rows, reduced)


def read_request(
    request: Request,
    reserved: Mapping[str, str] | None,
    assigner: FoldAssigner | None = None,
    binary: bool = False,
) -> tuple[NetworkModel, Penalties, Moments | WideMoments, NodeData | None, ReducedRows | None]:
    options = _read_options(request)
    given = {name: request.options[name] for name in options.penalty_names}
    penalties = Penalties.read(given, request.options["n_lam"], request.options["lam_min_ratio"])
    rows = reduced = None
    moments: Moments | WideMoments
    if request.options["cov"] is not None:
        model, moments = _read_covariances(request, options)
    elif request.has_partitions:
        reduced = _reduce_rows(request, assigner or FoldAssigner())
        model = _build_model(request, options, reduced.spec, reduced.n_dropped)
        check_dense_memory(len(model.titles), len(model.nodes))
        moments = measure_reduced(model, reduced.folds.values())
    else:
        rows = _read_rows(request, reserved, binary)
        sample = to_sample(rows)
        model = _build_model(request, options, rows.spec, rows.n_dropped)
        model, moments = replace(model, rows=KeptRows.of(sample)), model.measure(sample)
        check_trends(rows.X, model.nodes)
        if len(rows.X) == len(rows.nodes) > 2 and np.allclose(rows.X, rows.X.T, atol=0):
            warn_of_data(
                "The data are a symmetric matrix, and were read as rows of observations. Give a "
                "covariance or correlation matrix as cov=."
            )
    check_covariances(model, moments, binary)
    return replace(model, findings=list_findings()), penalties, moments, rows, reduced


def _read_options(request: Request) -> Options:
    check_common(request.options, largest_tol=math.inf)
    fusion = check_option("fusion", request.options["fusion"], ("chain", "all"))
    penalties: dict[str, PenaltyName] = {"glasso": "l1", "sson": "l1", "ggl": "group"}
    return Options(
        penalty=penalties.get(request.function, "chain" if fusion == "chain" else "pairs"),
        standardize=check_flag("standardize", request.options["standardize"]),
        ddof=check_count("ddof", request.options["ddof"], minimum=0),
        penalize_diagonal=check_flag("penalize_diagonal", request.options["penalize_diagonal"]),
        fuse_diagonal=check_flag("fuse_diagonal", request.options["fuse_diagonal"]),
        solver=check_option("solver", request.options["solver"], SOLVERS),
        tol=float(request.options["tol"]),
        max_iter=None if request.options["max_iter"] is None else int(request.options["max_iter"]),
    )


def _read_rows(
    request: Request, reserved: Mapping[str, str] | None, binary: bool = False
) -> NodeData:
    first, data = request.formula, request.data
    if first is None:
        first, data = data, None
    if first is None:
        raise TypeError(
            f"{request.function}() needs a formula and data, a DataFrame, an array, or cov=."
        )
    if request.options["nobs"] is not None:
        raise ValueError(
            "nobs goes with cov=. The first argument is always read as rows of observations; "
            "give a covariance matrix as cov=."
        )
    scope = caller_scope()
    return build_nodes(
        first,
        data,
        scope=scope,
        by=request.options["by"],
        extras=reserved,
        missing=request.options["missing"],
        binary=binary,
        takes_classes=request.function != "sson",
    )


def _reduce_rows(request: Request, assigner: FoldAssigner) -> ReducedRows:
    place = "data" if is_partitioned(request.data) else "formula"
    arguments = {"by": request.options["by"], **assigner.arguments}

    def build(part: Partition) -> NodeData:
        own: dict[str, Any] = {
            place: part.data,
            "options": {**request.options, "by": part.arguments.get("by")},
        }
        reserved = {name: part.arguments[name] for name in assigner.arguments}
        return _read_rows(replace(request, **own), reserved)

    partitions = Partitions(getattr(request, place), arguments, request.options["n_jobs"])
    return reduce_rows(partitions, build, assigner, request.options["missing"])


def _read_covariances(request: Request, options: Options) -> tuple[NetworkModel, Moments]:
    if not (request.formula is None and request.data is None):
        raise ValueError("Give either data or cov=, not both.")
    if request.options["by"] is not None:
        raise ValueError("by= labels rows of data. To name the classes of cov=, give a mapping.")
    matrices, classes = list_covariances(request.options["cov"])
    names = name_nodes(matrices)
    labels = None if classes is None else _to_index(classes)
    if names is None:
        numbered = _to_index([f"x{j}" for j in range(np.shape(matrices[0])[0])])
        spec = NodeSpec(numbered, numbers=list(range(len(numbered))), classes=labels)
    else:
        spec = NodeSpec.of_names(_to_index(names), labels)
    model = _build_model(request, options, spec)
    check_dense_memory(len(matrices), len(model.nodes))
    counts = read_counts(request.options["nobs"], classes)
    if counts is not None:
        model.check_counts(counts)
    return model, Moments(counts, None, stack_covariances(matrices, model.nodes, classes))


def _to_index(labels: list[Hashable]) -> pd.Index:
    return pd.Index(labels, tupleize_cols=False)


def _build_model(
    request: Request, options: Options, spec: NodeSpec, n_dropped: int = 0
) -> NetworkModel:
    nodes = spec.nodes.tolist()
    classes = None if spec.classes is None else spec.classes.tolist()
    if classes is None and options.penalty != "l1":
        raise ValueError(
            f"{request.function}() needs classes: name them after a bar ('~ . | year'), give by=, "
            "or give a covariance for each. For one network, use glasso()."
        )
    if classes is not None and options.penalty == "chain":
        check_chain(classes)
    if request.options["edge_weights"] is not None:
        check_dense_memory(1 if classes is None else len(classes), len(nodes))
    class_weights = read_class_weights(request.options["class_weights"], classes)
    edge_weights = read_edge_weights(request.options["edge_weights"], nodes)
    return NetworkModel(
        nodes, classes, options, class_weights, edge_weights, spec, n_dropped, estimator=Pearson()
    )


def to_sample(rows: NodeData) -> Sample:
    return Sample(rows.X, rows.class_of, 1 if rows.classes is None else len(rows.classes))


def read_new_rows(model: NetworkModel, data: Any, by: Any, only_class: int | None) -> Sample:
    """New rows in the model's terms. With ``only_class``, they are all scored as that class."""
    if only_class is None:
        return to_sample(model.reader.transform(data, by))
    values = model.reader.without_classes().transform(data, by).X
    return Sample(values, np.full(len(values), only_class), len(model.titles))
