"""Centres get their goods from plants, each of which has a supply of each type.

A plant is open if it sends anything. What it sends may always be shared among centres.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mccp.problem.arrays import Flags, Floats, Ints
from mccp.problem.core import Core
from mccp.problem.quantities import SHARE_TOLERANCE, Inbound
from mccp.problem.rules.base import MOST_REPORTED, SideRule, Usage, Violation
from mccp.problem.rules.loads import needed_capacity, usable_capacity
from mccp.problem.rules.rows import Lanes, Rows, Variables, limit_on_loads
from mccp.problem.wording import counted, span

# A lane gets its own row `inbound <= open` only if it holds at most this share of the supply.
_LINKED_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Plants(SideRule):
    name = slot = "plants"
    is_in_model = True

    lane_cost: Floats  # plants x sites, for each unit; infinite without a lane
    supply: Floats  # plants x types
    opening_cost: Floats
    unit_cost: Floats
    required: Flags  # only in a restriction
    ids: tuple[str, ...] = ()
    points: Floats | None = None

    @classmethod
    def none(cls) -> Self:
        return cls(np.empty((0, 0)), np.empty((0, 0)), np.empty(0), np.empty(0), np.empty(0, bool))

    def __len__(self) -> int:
        return len(self.supply)

    @property
    def delivered_cost(self) -> Floats:
        """Plants x sites: making a unit and sending it."""
        return self.lane_cost + self.unit_cost[:, None]

    def id(self, row: int) -> str:
        return self.ids[row] if self.ids else str(row + 1)

    def usable_supply(self, instance: Core) -> Floats:
        return np.minimum(self.supply, instance.demand.sum(axis=0))

    def fewest(self, instance: Core) -> int:
        """Return the number of plants below which the supplies do not cover the demand."""
        held = np.cumsum(-np.sort(-self.usable_supply(instance), axis=0), axis=0)
        needed = needed_capacity(instance) * (1 - SHARE_TOLERANCE)
        return min(len(self), int(((held < needed).sum(axis=0) + (needed > 0)).max()))

    def lanes(self, instance: Core, sites: Ints) -> Lanes:
        """Return each way on which a type can go to one of these sites."""
        if not len(self):
            return Lanes.none()
        room = np.minimum(self.usable_supply(instance)[:, None], usable_capacity(instance)[sites])
        plant, place, kind = np.nonzero(np.isfinite(self.lane_cost[:, sites, None]) & (room > 0))
        return Lanes(len(self), plant, sites[place], kind, room[plant, place, kind])

    def column_costs(self, lanes: Lanes) -> Floats:
        if not len(self):
            return np.empty(0)
        return np.append(
            self.opening_cost, self.delivered_cost[lanes.plant, lanes.site] * lanes.room
        )

    def dropped(self) -> Self:
        return self.none()

    def applies(self, instance: Core) -> bool:
        return len(self) > 0

    def in_words(self, instance: Core) -> str:
        text = f"The centres get their goods from {counted(len(self), 'plant')}"
        if np.isfinite(self.supply).all():
            text += f". A plant's supply is {span(self.supply.ravel())}"
        if self.opening_cost.any():
            text += f". Opening a plant costs {span(self.opening_cost)}"
        return f"{text}."

    def loosening(self, instance: Core) -> str:
        return "a larger supply" if np.isfinite(self.supply).any() else "more lanes from the plants"

    def numbers(self, instance: Core) -> tuple[Any, ...]:
        return self.lane_cost, self.supply, self.opening_cost, self.unit_cost

    def sent(self, inbound: Inbound) -> Floats:
        """Plants x types."""
        amounts = np.zeros_like(self.supply)
        np.add.at(amounts, (inbound.plant, inbound.type), inbound.amount)
        return amounts

    def costs(self, instance: Core, usage: Usage) -> dict[str, float]:
        inbound = usage.inbound or Inbound.from_rows([])
        used = inbound.amount > 0
        lanes = self.lane_cost[inbound.plant[used], inbound.site[used]]
        parts = {"inbound": float(lanes @ inbound.amount[used])}
        if self.unit_cost.any():
            parts["production"] = float(self.unit_cost[inbound.plant] @ inbound.amount)
        if self.opening_cost.any():
            parts["plant_opening"] = float(self.opening_cost[np.unique(inbound.plant)].sum())
        return parts

    def violation(self, instance: Core, usage: Usage) -> Violation | None:
        inbound = usage.inbound or Inbound.from_rows([])
        received, sent = np.zeros_like(usage.load), self.sent(inbound)
        np.add.at(received, (inbound.site, inbound.type), inbound.amount)
        room = SHARE_TOLERANCE * np.maximum(usage.load, usable_capacity(instance))
        is_wrong = np.abs(received - usage.load) > room
        sentences = [
            f"{instance.centre_name(j)} serves {usage.load[j, k]:.10g}{instance.of_type(k)}, and "
            f"gets {received[j, k]:.10g} from the plants"
            for j, k in np.argwhere(is_wrong)[:MOST_REPORTED]
        ]
        sentences += [
            f"plant {self.id(p)} sends {sent[p, k]:.10g}{instance.of_type(k)}, and its supply is "
            f"{self.supply[p, k]:.10g}"
            for p, k in np.argwhere(sent > self.supply * (1 + SHARE_TOLERANCE))[:MOST_REPORTED]
        ]
        has_no_lane = np.isinf(self.lane_cost[inbound.plant, inbound.site]) & (inbound.amount > 0)
        sentences += [
            f"plant {self.id(p)} has no lane to {instance.centre_name(j)}"
            for p, j in np.column_stack(inbound[:2])[has_no_lane][:MOST_REPORTED]
        ]
        if not sentences:
            return None
        sites = np.flatnonzero(is_wrong.any(axis=1))
        return Violation(self.name, sentences, len(sentences), sites=sites)

    def rows(self, instance: Core, model: Variables) -> Iterator[Rows]:
        from scipy import sparse

        lanes, types = model.lanes, instance.n_types
        place = np.searchsorted(model.sites, lanes.site) * types + lanes.type
        loads = limit_on_loads("", instance, model, model.taken)
        taken = model.taken[model.sites].ravel()
        arriving = lanes.matrix(len(taken), place, -lanes.room)
        yield Rows("get_supplied", loads.on_arcs, None, -taken, -taken, loads.keys, arriving)

        supply, plants = self.usable_supply(instance), np.arange(len(self))
        leaving = lanes.matrix(supply.size, lanes.plant * types + lanes.type, lanes.room)
        leaving -= lanes.on_plants(plants.repeat(types), supply.ravel())
        keys = np.argwhere(np.ones(supply.shape))
        yield _at_most_zero("within_supply", leaving, keys).only(supply.ravel() > 0)

        count = len(lanes.plant)
        is_linked = lanes.room <= _LINKED_SHARE * supply[lanes.plant, lanes.type]
        is_linked &= ((self.opening_cost > 0) & ~self.required)[lanes.plant]
        linking = lanes.matrix(count, np.arange(count), np.ones(count))
        linking -= lanes.on_plants(lanes.plant, np.ones(count))
        keys = np.column_stack([lanes.plant, lanes.site, lanes.type])
        yield _at_most_zero("only_if_plant_open", linking, keys).only(is_linked)

        if self.opening_cost.any():  # implied, but a solver derives strong cuts only from these
            totals = np.pad(np.vstack([supply.T, np.ones(len(self))]), ((0, 0), (0, count)))
            needed = np.append(needed_capacity(instance), self.fewest(instance))
            entries = sparse.csr_array(totals)
            yield Rows("enough_supply", None, None, needed, needed + np.inf, None, entries)

    def shortages(self, instance: Core) -> Iterator[str]:
        has_lane = np.isfinite(self.lane_cost[:, instance.usable_sites]).any(axis=1)
        held = self.usable_supply(instance)[has_lane].sum(axis=0)
        for k, needed in enumerate(needed_capacity(instance)):
            if held[k] < needed * (1 - SHARE_TOLERANCE):
                which = "plants" if has_lane.all() else "plants with a lane to a usable site"
                yield (
                    f"the demand{instance.of_type(k)} is {needed:.10g}, but the {which} supply "
                    f"{held[k]:.10g}. Raise a supply by {needed - held[k]:.10g}."
                )


def _at_most_zero(name: str, matrix: Any, keys: Ints) -> Rows:
    zero = np.zeros(matrix.shape[0])
    return Rows(name, None, None, zero - np.inf, zero, keys, matrix.tocsr())
