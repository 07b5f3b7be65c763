"""One plan beside another, such as today's: who moves, what opens, and what that costs."""

import numpy as np

from mccp.io.outputs.measures import (
    centre_labels,
    cost_unit,
    demand_in_words,
    is_money,
    many,
    rounded,
    share,
    total_name,
    with_unit,
)
from mccp.problem.arrays import Flags, Ints
from mccp.problem.carrying import carried, client_rows, site_rows
from mccp.problem.wording import listed
from mccp.report.case import Case
from mccp.report.networks import plant_changes

_SAME = 1e-9
_NAMED_CENTRES = 6


class Change:
    """With `by_location`, another site at the same location is the same centre in a new size."""

    def __init__(self, before: Case, after: Case, by_location: bool = False) -> None:
        self.before, self.after = before, after
        old, new = before.instance, after.instance
        self.by_location = by_location and new.locations.are_shared
        earlier, kept = carried(old, before.assignment, new), site_rows(old, before.sites, new)
        self.resized: dict[int, int] = {}  # from the earlier site to the new one
        if self.by_location:
            at = {new.location[j]: j for j in after.sites.tolist() if new.location[j] >= 0}
            gone = np.setdiff1d(kept[kept >= 0], after.sites).tolist()
            self.resized = {j: at[new.location[j]] for j in gone if new.location[j] in at}
        for site, successor in self.resized.items():
            earlier[earlier == site], kept[kept == site] = successor, successor
        self.moved: Flags = (earlier != -1) & (earlier != after.assignment)
        self.opened: Ints = np.setdiff1d(after.sites, kept)
        self.closed: Ints = before.sites[~np.isin(kept, after.sites)]  # as rows of `before`
        self.earlier_rows = client_rows(old, new)  # per client, or -1

    @property
    def serves_as_much(self) -> bool:
        shares = self.before.served_share, self.after.served_share
        return bool(np.allclose(*shares, rtol=0, atol=_SAME))

    @property
    def extra_cost(self) -> float | None:
        """None unless like is compared with like: a plan that serves fewer is not cheaper."""
        old, new = self.before, self.after
        names = {(total_name(c.instance), cost_unit(c.instance)) for c in (old, new)}
        if len(names) > 1 or not np.isfinite(old.cost + new.cost) or not self._is_priced_alike():
            return None
        return 0.0 if abs(new.cost - old.cost) <= _SAME * old.cost else new.cost - old.cost

    def _is_priced_alike(self) -> bool:
        """A price on the unserved demand makes up for a difference in service."""
        old, new = self.before, self.after
        if old.instance.n_types != new.instance.n_types:
            return False
        is_priced = bool(old.instance.unserved_cost and new.instance.unserved_cost)
        return is_priced or self.serves_as_much

    @property
    def extra_travel(self) -> float:
        """In the cost of the clients that both plans serve."""
        old, new = self.before, self.after
        if new.instance.is_network or new.instance.sites.has_unit_costs:
            extra = new.client_costs - np.append(old.client_costs, np.nan)[self.earlier_rows]
            share = 1 - np.maximum(new.left_out, np.append(old.left_out, 1)[self.earlier_rows])
            return float((extra * share)[np.isfinite(extra)].sum())
        earlier = np.append(old.solution.distance, np.nan)[self.earlier_rows]
        both = np.isfinite(earlier) & np.isfinite(new.solution.distance)
        return float((new.solution.distance[both] - earlier[both]) @ new.instance.weight[both])

    def sentences(self) -> list[str]:
        """The cost or the service first, and then the centres and the clients."""
        old, new, moved = self.before, self.after, int(self.moved.sum())
        found = [self._service(), self._cost()]
        for verb, case, sites in ("opens", new, self.opened), ("closes", old, self.closed):
            if len(sites):
                names = listed(centre_labels(case.instance, sites), _NAMED_CENTRES)
                found.append(f"It {verb} {many(len(sites), 'centre')}: {names}.")
        found += plant_changes(old, new)
        if self.resized:
            pairs = (" to ".join(map(new.instance.site_id, pair)) for pair in self.resized.items())
            found.append(f"It resizes {many(len(self.resized), 'centre')}: {listed(pairs, 3)}.")
        who = many(moved, "client") if moved else "No client"
        return [*filter(None, found), f"{who} change{'s' if moved <= 1 else ''} centre."]

    def _cost(self) -> str:
        old, new, extra = self.before, self.after, self.extra_cost
        if extra is None:
            return ""
        subject = "It costs" if is_money(new.instance) else f"Its {total_name(new.instance)} is"
        if not extra:
            return f"{subject} the same as {self._other}{self._growth()}."
        amount = with_unit(abs(extra), cost_unit(new.instance))
        part = f" ({share(abs(extra / old.cost))})" if old.cost else ""
        way = "more" if extra > 0 else "less"
        return f"{subject} {amount} {way}{part} than {self._other}{self._growth()}."

    @property
    def _other(self) -> str:
        name = self.before.name
        return "today" if name.casefold() == "today" else f"\u201c{name}\u201d"

    def _growth(self) -> str:
        old, new = self.before.demand, self.after.demand
        if len(old) > 1 or not old[0] or abs(growth := new[0] / old[0] - 1) <= _SAME:
            return ""
        return f", for {share(abs(growth))} {'more' if growth > 0 else 'less'} demand"

    def _service(self) -> str:
        old, new = self.before, self.after
        if old.instance.n_types != new.instance.n_types or self.serves_as_much:
            return ""
        text = f"It serves {demand_in_words(new.instance, new.served)}"
        if not np.allclose(old.demand, new.demand, rtol=_SAME, atol=0):
            left = demand_in_words(new.instance, new.demand - new.served)
            text = f"It leaves {left} unserved" if new.left_out.any() else text
            return (
                text + (", so its cost cannot be compared" if self.extra_cost is None else "") + "."
            )
        text += f", against {' and '.join(map(rounded, old.served))} "
        text += self._other if self._other == "today" else f"in {self._other}"
        if len(old.served) == 1 and new.served[0] < old.served[0]:
            text += f": {share(1 - new.served[0] / old.served[0])} is lost"
        extra = self.extra_travel
        if (
            self.extra_cost is None
            and (new.served < old.served).any()
            and abs(extra) > _SAME * new.cost
        ):
            amount = with_unit(abs(extra), cost_unit(new.instance))
            way = "more" if extra > 0 else "less"
            text += f". For the clients that both serve, the travel comes to {amount} {way}"
        return f"{text}."

    def moves(self) -> str:
        """The first few, by id."""
        old, new, rows = self.before, self.after, np.flatnonzero(self.moved)

        def move(i: int) -> str:
            target = "no centre" if (j := new.assignment[i]) < 0 else new.instance.site_id(j)
            source = old.instance.site_id(old.assignment[self.earlier_rows[i]])
            return f"{new.instance.client_id(i)} from {source} to {target}"

        return listed(map(move, rows.tolist()))
