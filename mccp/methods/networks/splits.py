"""Among the plans that cost as much as the best, find one that splits few clients."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from mccp.methods.networks.cases import Case, open_in, restricted
from mccp.methods.run import Run
from mccp.models.columns import ArcColumns
from mccp.models.matrix import build_matrix
from mccp.models.program import Program
from mccp.problem.arrays import Floats
from mccp.problem.solution import Solution
from mccp.reductions.around import arcs_around, with_split_clients_free
from mccp.runtime.budget import Budget

_ALL_FREE_PAIRS = 500  # past this, only the clients that are split may move
_MOST_CLIENTS, _NEAREST = 300, 4
_SECONDS, _NODES = 0.5, 200
_SAME_COST = 1e-11


def with_few_splits(run: Run) -> None:
    instance, plan = run.instance, run.best
    if plan is None or plan.flows is None or run.budget.stop.is_set():
        return
    if not 0 < len(clients := plan.flows.split_clients()) <= _MOST_CLIENTS:
        return
    sites, plants = open_in(instance, plan)
    centres, every = np.flatnonzero(sites), np.arange(instance.n_clients)
    clients = every if len(every) * len(centres) <= _ALL_FREE_PAIRS else clients
    order = np.argsort(instance.costs(clients[:, None], centres[None]), axis=1)
    near = centres[order if len(clients) == len(every) else order[:, :_NEAREST]]
    pairs = clients.repeat(near.shape[1]), near.ravel()
    arcs = arcs_around(instance, plan.assignment, *pairs, ~np.isin(every, clients))
    case = restricted(instance, Case(sites.astype(float), plants.astype(float), 0))
    arcs = with_split_clients_free(instance, arcs, plan.flows)
    program, columns = build_matrix(case, arcs, plan.assignment, plan.quantities)
    answers: list[Floats] = []
    options = run.options(threads=1, nodes=_NODES, solver=run.solver._replace(is_native=False))
    budget = Budget(stop=run.budget.stop) if run.budget.iterations else Budget(_SECONDS)
    run.solve(_counting_shares(program, columns), options, budget, answers.append)
    if answers:
        answer = columns.answer(instance, answers[-1][: len(program.cost)])
        if _share_count(found := run.judge(answer.assignment, answer.quantities)) < _share_count(
            plan
        ):
            run.exchange(found)


def _share_count(plan: Solution) -> int:
    return len(plan.shares.client)


def _counting_shares(program: Program, columns: ArcColumns) -> Program:
    """Each arc gets a binary column that says whether it is used. The cost becomes a row."""
    assert program.start is not None
    count, width = len(columns.column), len(program.cost)
    of_arcs = sparse.csr_array((np.ones(count), (np.arange(count), columns.column)), (count, width))
    cost = sparse.csr_array(program.cost[None])
    rows = sparse.block_array([[of_arcs, -sparse.eye_array(count)], [cost, None]], format="csr")
    highest = np.append(np.zeros(count), program.cost @ program.start * (1 + _SAME_COST))
    ones, zeros = np.ones(width + count), np.zeros(width + count)
    added = Program(
        np.append(zeros[:width], ones[:count]), 0.0, zeros, ones, ones > 0,
        rows.indptr, rows.indices, rows.data, np.full(count + 1, -np.inf), highest,
        np.append(program.start, program.start[columns.column] > 0),
    )  # fmt: skip
    return replace(program, cost=zeros[:width], offset=0.0).extended(added)
