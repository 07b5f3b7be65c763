"""Sites that hold the demand within a budget: a model of the sites alone, without any client."""

import numpy as np
from scipy import sparse

from mccp.methods.run import Run
from mccp.models.program import Program
from mccp.problem.arrays import Floats, Ints
from mccp.problem.impossibility import p_range
from mccp.problem.instance import Instance
from mccp.problem.rules.loads import needed_capacity, usable_capacity
from mccp.problem.rules.rows import Variables
from mccp.runtime.budget import Budget

_AMPLE = 0.05  # spare capacity, as a share of the demand; clients pack easily into that much
_GAP = 1.0  # half of the most spare capacity will do


def lacks_money(instance: Instance, sites: Ints) -> bool:
    """Under a budget: these sites are too dear, or too small in all."""
    is_short = (usable_capacity(instance)[sites].sum(axis=0) < needed_capacity(instance)).any()
    is_over = instance.price[sites].sum() > instance.site_budget.most_spent
    return instance.budget is not None and bool(is_short or is_over)


def affordable_sites(run: Run, budget: Budget) -> Ints | None:
    """Sites that keep every rule on sites, with much spare capacity."""
    instance, answers = run.instance, list[Floats]()
    run.solve(_program(instance), run.options(threads=1, gap=_GAP), budget, answers.append)
    return np.flatnonzero(answers[-1][:-1] > 0.5) if answers else None


def _program(instance: Instance) -> Program:
    """A column for each site, and a last one for the spare capacity."""
    m, needed, none = instance.n_sites, needed_capacity(instance), np.empty(0, np.int64)
    unplaced, no_load = np.full(instance.n_clients, -1), np.zeros((m, instance.n_types))
    model = Variables(none, none, instance.usable_sites, unplaced, no_load)
    rules = [rule for rule in instance.side_rules if rule.is_on_sites and rule.applies(instance)]
    limits = [rows for rule in rules for rows in rule.rows(instance, model)]
    own = sparse.csr_array(np.vstack([usable_capacity(instance).T, np.ones(m)]))
    on_sites = sparse.vstack([own, *(rows.on_sites for rows in limits)])
    on_spare = np.pad(-needed, (0, on_sites.shape[0] - len(needed)))
    matrix = sparse.hstack([on_sites, sparse.csr_array(on_spare[:, None])], format="csr")
    (fewest, most), is_site = p_range(instance), np.arange(m + 1) < m
    return Program(
        cost=np.where(is_site, 0.0, -1.0), offset=0.0, integer=is_site,
        lower=np.append(instance.required, 0.0),
        upper=np.append(np.isin(np.arange(m), model.sites), _AMPLE),
        row_start=matrix.indptr, column=matrix.indices, value=matrix.data,
        row_lower=np.concatenate([needed, [fewest], *(rows.low for rows in limits)]),
        row_upper=np.concatenate([needed + np.inf, [most], *(rows.high for rows in limits)]),
    )  # fmt: skip
