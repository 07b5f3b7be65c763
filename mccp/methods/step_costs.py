"""What each kind of work counts for under an iteration limit, in steps.

The figures are rough. They only share the steps among stages as the time would be shared.
"""

from mccp.problem.instance import Instance
from mccp.runtime.budget import Budget

_STEPS_PER_KMEANS_TRIAL = 20
_STEPS_PER_TERRITORY_TRIAL, _LEAST_TERRITORY_TRIALS = 300, 4
_STEPS_PER_MENDING_TRIAL = 20  # trials are brief while the plan is broken
_CLIENTS_PER_ASCENT_STEP = 300  # an ascent's step over so many clients takes one step
_CLUSTER_SIZE_PER_STEP = 40  # a step of annealing takes longer in larger clusters
# Small instances are proven within a few nodes, so a proof gets those however few its steps are.
_QUICK_NODES, _QUICK_NODE_PAIRS, _FULL_NODES = 50, 500_000, 500


def in_kmeans_trials(budget: Budget) -> Budget:
    return budget.in_units_of(_STEPS_PER_KMEANS_TRIAL)


def in_territory_trials(budget: Budget) -> Budget:
    return budget.in_units_of(_STEPS_PER_TERRITORY_TRIAL, _LEAST_TERRITORY_TRIALS)


def in_mending_trials(budget: Budget) -> Budget:
    return budget.in_units_of(_STEPS_PER_MENDING_TRIAL)


def in_polishing_steps(budget: Budget, instance: Instance) -> Budget:
    return budget.in_units_of(max(1.0, instance.n_clients / instance.p / _CLUSTER_SIZE_PER_STEP))


def in_ascent_steps(budget: Budget, instance: Instance) -> Budget:
    return budget.in_units_of(max(1.0, instance.n_clients / _CLIENTS_PER_ASCENT_STEP))


def in_quick_nodes(budget: Budget, instance: Instance) -> Budget:
    """A node of our tree takes about a step for each client."""
    affordable = 1 + _QUICK_NODE_PAIRS // (instance.n_clients * instance.n_sites)
    return budget.in_units_of(instance.n_clients, min(affordable, _QUICK_NODES))


def in_full_nodes(budget: Budget, instance: Instance) -> Budget:
    return budget.in_units_of(instance.n_clients, min(budget.iterations or 1, _FULL_NODES))
