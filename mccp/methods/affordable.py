"""Sites that hold the demand within a budget: a model of the sites alone, without any client."""

import numpy as np
from scipy import sparse

from mccp.methods.run import Run
from mccp.models.program import Program
from mccp.models.supervisor import solve_program
from mccp.problem.arrays import Floats, Ints
from mccp.problem.instance import Instance
from mccp.problem.rules import p_range, rules_of
from mccp.problem.rules.base import FreeArcs, LinearRule
from mccp.problem.rules.budget import most_spent
from mccp.problem.rules.loads import needed_capacity, usable_capacity
from mccp.runtime.budget import Budget

_AMPLE = 0.05  # spare capacity, as a share of the demand; clients pack easily into that much
_GAP = 1.0  # half of the most spare capacity will do


def lacks_money(instance: Instance, sites: Ints) -> bool:
    """Under a budget: these sites are too dear, or too small in all."""
    is_short = (usable_capacity(instance)[sites].sum(axis=0) < needed_capacity(instance)).any()
    is_over = instance.price[sites].sum() > most_spent(instance)
    return instance.budget is not None and bool(is_short or is_over)


def affordable_sites(run: Run, budget: Budget) -> Ints | None:
    """Sites that keep every rule on sites, with much spare capacity."""
    instance, answers = run.instance, list[Floats]()
    outcome = solve_program(
        _program(instance), run.options(threads=1, gap=_GAP), budget, answers.append
    )
    run.warn(outcome.fault)
    return np.flatnonzero(answers[-1][:-1] > 0.5) if answers else None


def _program(instance: Instance) -> Program:
    """A column for each site, and a last one for the spare capacity."""
    m, needed, none = instance.n_sites, needed_capacity(instance), np.empty(0, np.int64)
    arcs = FreeArcs(none, none, instance.usable_sites, np.full(instance.n_clients, -1))
    rules = [rule for rule in rules_of(instance) if isinstance(rule, LinearRule)]
    limits = [rows for rule in rules if (rows := rule.linear_rows(instance, arcs)).on_arcs is None]
    own = sparse.csr_array(np.vstack([usable_capacity(instance).T, np.ones(m)]))
    on_sites = sparse.vstack([own, *(rows.on_sites for rows in limits)])
    on_spare = np.pad(-needed, (0, on_sites.shape[0] - len(needed)))
    matrix = sparse.hstack([on_sites, sparse.csr_array(on_spare[:, None])], format="csr")
    (fewest, most), is_site = p_range(instance), np.arange(m + 1) < m
    return Program(
        cost=np.where(is_site, 0.0, -1.0), offset=0.0, integer=is_site,
        lower=np.append(instance.required, 0.0),
        upper=np.append(np.isin(np.arange(m), arcs.sites), _AMPLE),
        row_start=matrix.indptr, column=matrix.indices, value=matrix.data,
        row_lower=np.concatenate([needed, [fewest], *(rows.low for rows in limits)]),
        row_upper=np.concatenate([needed + np.inf, [most], *(rows.high for rows in limits)]),
    )  # fmt: skip
