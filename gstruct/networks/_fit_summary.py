"""The summary of a Gaussian network at one choice of penalties."""

from gstruct._support._lazy_types import Summary
from gstruct.networks._describe import missed_tolerance, model_facts, model_notes
from gstruct.networks._gaussian_network import GaussianNetwork
from gstruct.networks.analysis._joint_network import JointNetwork
from gstruct.report.network._tables import class_table, describe_graph, edge_table
from gstruct.report.tables._tables import Fact, build_summary, check_max_rows

SOLVERS = {"admm": "ADMM", "ppa": "PPA", "newton": "Newton"}


def describe_fit(fit: GaussianNetwork, max_rows: int | None) -> "Summary":
    max_rows = check_max_rows(max_rows)
    model, estimate, graphs = fit._model, fit._estimate, fit._graphs
    margins = fit._own[1]
    left = model_facts(model, margins)
    tables = [edge_table(graphs, max_rows)]
    notes = [missed_tolerance(model.options, [estimate]), *fit._notes, *model_notes(model)]
    if isinstance(fit, JointNetwork):
        left += [("Edges in any class", len(graphs.source))]
        left += [("Edges in every class", graphs.common.sum())]
        weights = model.weigh_classes(margins.counts)
        tables.insert(0, class_table(graphs, margins.counts, weights, fit.change_points()))
        notes.append("Gained, lost and changed count the edges that differ from the class above.")
    else:
        left += describe_graph(graphs)
    if fit._class is not None:
        notes.append(
            f"This is class {graphs.titles[0]} of a joint fit. The objective and the gap are "
            "those of all the classes together."
        )
    if not len(graphs.source):
        notes.append("The graph is empty. A smaller penalty would admit edges.")
    else:
        notes.append("Partial correlations are shrunk towards zero by the penalty.")
    return build_summary(model.title, left, _fit_facts(fit), tables, notes)


def _fit_facts(fit: GaussianNetwork) -> list[Fact]:
    scores = {"Log-likelihood": fit.llf, "AIC": fit.aic, "BIC": fit.bic, "EBIC": fit.ebic}
    likelihood = [(name, f"{score:.2f}") for name, score in scores.items()]
    return [
        *zip(
            fit._model.options.penalty_names, (f"{fit.lam1:.5g}", f"{fit.lam2:.5g}"), strict=False
        ),
        ("Objective", f"{fit.objective:.8g}"),
        ("Duality gap", f"{fit.gap:.1e}"),
        ("Converged", fit.converged),
        ("Solver", SOLVERS.get(fit._estimate.solver, fit._estimate.solver)),
        ("Iterations", fit.n_iter),
        ("Df model", fit.df_model),
        *([] if fit.nobs is None else likelihood),
    ]
