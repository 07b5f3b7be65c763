"""What a planner does by hand: move and lock clients, and open and close sites."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mccp.io.outputs.measures import centre_labels, many
from mccp.problem.arrays import Flags, Ints
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.solution import centres_near, cluster_sizes, open_sites, served_distance
from mccp.problem.transformations import with_site_in_use


def held_clients(instance: Instance, locked: Ints) -> Flags:
    return instance.pinned | np.isin(np.arange(instance.n_clients), locked)


class Draft(NamedTuple):
    """A plan that is being edited. Each edit returns another, with a sentence on what it did."""

    instance: Instance
    options: Mapping[str, Any]
    assignment: Ints
    locked: Ints
    said: str = ""

    @property
    def is_held(self) -> Flags:
        return held_clients(self.instance, self.locked)

    def moved(self, rows: Ints, site: int) -> "Draft":
        free = rows[~self.is_held[rows]]
        name, plan = self._label(site), self.assignment.copy()
        if self.instance.centres.are_medians:  # a median cannot leave those that stay
            staying = np.delete(plan, free)
            free = free[~np.isin(free, staying) | (free == site)]
        if not len(free):
            raise InputError("These clients are locked, or are centres themselves, so none moves.")
        plan[free] = site
        said = f"Moved {many(len(free), 'client')} to {name}."
        if len(free) < len(rows):
            said += f" Left {len(rows) - len(free):,}: locked, or a centre."
        return self._with(plan, said)

    def with_locks(self, rows: Ints, is_locked: bool) -> "Draft":
        rows = rows[self.assignment[rows] >= 0]
        locked = np.union1d(self.locked, rows) if is_locked else np.setdiff1d(self.locked, rows)
        clients = many(abs(len(locked) - len(self.locked)), "client")
        said = f"{'Locked' if is_locked else 'Unlocked'} {clients}."
        return self._replace(locked=locked, said=said)

    def with_new_zone(self, rows: Ints) -> "Draft":
        """For CCCP, whose centres follow their clients."""
        return self.moved(rows, int(np.argmin(cluster_sizes(self.instance, self.assignment) > 0)))

    def opened(self, site: int) -> "Draft":
        """It must stay open, and takes the free clients that are nearer to it than to their own."""
        instance, plan, draft = self.instance, self.assignment.copy(), self
        everyone = np.arange(instance.n_clients)
        distance = instance.distances.between(everyone, np.full(len(plan), site))
        now = np.nan_to_num(served_distance(instance, plan), nan=instance.reach, posinf=np.inf)
        takes = (distance < now) & ~self.is_held
        if instance.centres.are_medians:
            takes[site] = True
        elif instance.locations.are_shared and instance.location[site] >= 0:  # one size for another
            others = np.setdiff1d(
                np.flatnonzero(instance.location == instance.location[site]), site
            )
            if (replaced := np.isin(plan, others)).any():
                takes = replaced
            for other in others:
                draft = draft._not_required(other)
        plan[takes] = site
        draft = draft._listed("required", site, True)._listed("forbidden", site, False)
        said = f"Opened {self._label(site)}, with {many(int(takes.sum()), 'client')}."
        return draft._with(plan, said, opened=site)

    def closed(self, site: int) -> "Draft":
        """It may not open again, and its clients go to the nearest of the others."""
        instance, plan = self.instance, self.assignment.copy()
        rows = np.flatnonzero(plan == site)
        by_name = instance.site_id(site) in self.options.get("required", ())
        if instance.pinned[rows].any() or (
            instance.required[site] and not (by_name or instance.all_sites)
        ):
            raise InputError("A column of the file requires this centre, or pins clients to it.")
        plan[rows] = -1
        if not (plan >= 0).any():
            raise InputError("This is the only centre. Open another one first.")
        draft = self._not_required(site)._replace(locked=np.setdiff1d(self.locked, rows))
        if len(rows):
            nearest, distance = (each[:, 0] for each in centres_near(draft.instance, plan, rows, 1))
            plan[rows] = np.where(
                distance <= instance.reach if instance.may_leave_out else np.isfinite(distance),
                nearest,
                -1,
            )
        if not instance.centres.are_free:
            draft = draft._listed("forbidden", site, True)
        freed = len(self.locked) - len(draft.locked)
        said = f"Closed {self._label(site)}, and moved {many(len(rows), 'client')}."
        return draft._with(
            plan, said + (f" {many(freed, 'lock')} had to go." if freed else ""), closed=site
        )

    def _not_required(self, site: int) -> "Draft":
        """So it closes once it has no clients."""
        instance = with_site_in_use(self.instance, site)
        return self._replace(instance=instance)._listed("required", site, False)

    def _label(self, site: int) -> str:
        return centre_labels(self.instance, [site])[0]

    def _listed(self, option: str, site: int, is_in: bool) -> "Draft":
        name = self.instance.site_id(site)
        names = [each for each in self.options.get(option, ()) if each != name]
        if is_in:
            names.append(name)
        return self._replace(options=without_blanks({**self.options, option: names}))

    def _with(self, plan: Ints, said: str, opened: int = -1, closed: int = -1) -> "Draft":
        """A number of centres that was given follows the edit."""
        instance, options = self.instance, self.options
        before = len({*open_sites(instance, self.assignment).tolist(), closed} - {-1})
        after = len({*open_sites(instance, plan).tolist(), opened} - {-1})
        is_given = instance.count.is_given and not instance.all_sites
        if is_given and instance.p == before != after:
            options, said = {**options, "p": after}, f"{said} The number of centres is now {after}."
        return self._replace(options=options, assignment=plan, said=said)


def without_blanks(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value not in (None, "", [], {})}
