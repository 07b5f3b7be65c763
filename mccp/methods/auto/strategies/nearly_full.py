"""Small clusters with little room to spare: a population, since the start decides a cooling."""

from mccp.methods.auto.stages import Stages
from mccp.methods.auto.strategies.base import BRIEF_SECONDS_PER_CLIENT, REPAIR, Stage
from mccp.methods.auto.strategies.small_clusters import SmallClusters
from mccp.problem.instance import Instance

# A population pays from this fill, with enough clusters to get stuck, and while many children fit.
_FILL, _FEWEST_CLUSTERS, _MOST_CLIENTS = 0.95, 15, 1500
_OFTEN_PROVEN = 300  # clients; a proof would end the run early


def is_nearly_full(instance: Instance) -> bool:
    room = instance.p * instance.loads.most[instance.usable_sites].max(axis=0)
    fill = (instance.demand.sum(axis=0) / room.clip(1e-300)).max()
    return bool(fill >= _FILL) and suits_population(instance)


def suits_population(instance: Instance) -> bool:
    is_in_range = instance.p >= _FEWEST_CLUSTERS and instance.n_clients <= _MOST_CLIENTS
    return is_in_range and not instance.may_leave_out


class NearlyFull(SmallClusters):
    name = "nearly full"

    def auto(self) -> list[Stage]:
        brief = BRIEF_SECONDS_PER_CLIENT * self.clients
        plan = self.first_solution(self.start(0.4), Stage(Stages.first_solution, 0.02))
        plan.append(Stage(Stages.coolings_until_stalled, 0.02, brief))
        plan += [self.bound()._replace(share=0.06)] * self.prove
        plan += [Stage(Stages.quick_proof, 0.2)] * (self.prove and self.clients <= _OFTEN_PROVEN)
        plan += [REPAIR] * (self.repair() != REPAIR)
        plan.append(Stage(Stages.population, 1.0, needs_solution=True))
        plan += [Stage(Stages.annealing, 0.04)]
        plan += [Stage(Stages.quick_proof, 0.08)] * self.prove
        return [*plan, Stage(Stages.annealing, 1.0, spare=True)]
