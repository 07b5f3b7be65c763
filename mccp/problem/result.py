"""The result of a solve: what was found, and what is proven."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from mccp.problem.arrays import Floats, Ints
from mccp.problem.display import cost_facts, facts_table, figure
from mccp.problem.errors import InputError
from mccp.problem.quantities import Flows, Inbound, Quantities
from mccp.problem.solution import centroids, open_sites

if TYPE_CHECKING:
    import pandas as pd

    from mccp.problem.instance import Instance
    from mccp.problem.solution import Solution

FORMAT_VERSION = 1
Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What a method has found and what is proven, from `solve` or `load_result`.

    It has all the fields of `result.json`. These are the ones in daily use.

    Attributes
    ----------
    status : str
        "optimal", "feasible", "infeasible" or "unknown". Without a plan, `message` says why.
    assignment : numpy.ndarray or None
        For each client the row of its site, or its cluster for free centres; -1 if it is left out.
    objective : float or None
        The plan's cost. `costs` has its parts by name.
    lower_bound, gap : float or None
        A cost that no plan can beat, and the share of the objective that lies above it.
    p : int or None
        The number of centres in the plan.
    seconds, time_to_best : float
        The time of the whole solve, and until its best plan.
    notes, warnings : tuple of str
        What a reader of the plan should know, and the faults that the solve has survived.
    details : dict
        The method's own figures, such as `arcs_kept` and `stages`.

    Examples
    --------
    >>> instance = Instance(points=[[0, 0], [1, 0], [9, 0], [9, 2]], capacity=2, p=2)
    >>> result = solve(instance)
    >>> result.centres_frame(instance)["load"].tolist()
    [2.0, 2.0]
    """

    problem: str
    method: str
    status: Status
    objective: float | None
    lower_bound: float | None
    gap: float | None
    lbd: float | None
    seconds: float
    seed: int
    assignment: Ints | None
    p: int | None = None
    bound_kind: str | None = None
    lbd_bound: float | None = None
    lbd_kind: str | None = None
    message: str | None = None
    interrupted: bool = False
    threads: int | None = None
    solver: str | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    trace: tuple[tuple[float, float], ...] = ()
    multipliers: Floats | None = None
    instance_hash: str | None = None
    versions: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    tree: dict[str, Any] | None = None
    costs: dict[str, float] = field(default_factory=dict)
    goal: str | None = None
    goal_value: float | None = None
    goal_bound: float | None = None
    nearest: Ints | None = None  # without a solution: the least broken plan
    values: dict[str, float] = field(default_factory=dict)  # a variant's variables that are not 0
    # Where clients may be split: [client, site, share]. With plants: [plant, site, type, amount].
    flows: list[tuple[int, int, float]] | None = None
    inbound: list[tuple[int, int, int, float]] | None = None
    # The coordinates of free centres, by cluster. A number that no client has gets none.
    centres: list[list[float] | None] | None = None

    def __repr__(self) -> str:
        return (
            f"Result({self.problem}, {self.method}, {self.status}, objective={self.objective}, "
            f"lower_bound={self.lower_bound}, seconds={self.seconds:.2f})"
        )

    def _repr_html_(self) -> str:
        facts = {
            "status": self.status,
            "why": self.message,
            f"goal: {self.goal}": figure(self.goal_value),
            **cost_facts(self.objective, self.costs),
            "lower bound": figure(self.lower_bound),
            "gap": None if self.gap is None else f"{self.gap:.2%}",
            "centres": self.p if self.assignment is not None else None,
            "seconds": f"{self.seconds:.2f}" + ", interrupted" * self.interrupted,
            "notes": self.notes,
            "warnings": self.warnings,
        }
        return facts_table(f"Result of {self.method} on {self.problem}", facts)

    @property
    def time_to_best(self) -> float | None:
        return self.trace[-1][0] if self.trace else None

    @cached_property
    def quantities(self) -> Quantities:
        """The values, the flows and the inbound amounts, the last two as arrays."""
        flows = None if self.flows is None else Flows.from_rows(self.flows)
        inbound = None if self.inbound is None else Inbound.from_rows(self.inbound)
        return Quantities(self.values, flows, inbound)

    def to_dict(self) -> dict[str, Any]:
        """Return the content of the JSON file."""
        values = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        for name in ("assignment", "nearest", "multipliers"):  # the long lists go last
            array = values.pop(name)
            values[name] = None if array is None else array.tolist()
        for name in "centres", "flows", "inbound", "tree":
            values[name] = values.pop(name)
        return {"format_version": FORMAT_VERSION, **values}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the JSON file. It is whole or untouched."""
        from mccp.io.result import save_result

        save_result(self, Path(path))

    def clients_frame(self, instance: Instance, *, nearest: bool = False) -> pd.DataFrame:
        """Return a row per client: its own columns, its centre and its distance.

        Where there is no solution, `nearest` gives the least broken plan, marked as such.
        """
        from mccp.io.outputs.frames import clients_frame

        return self._marked(clients_frame(instance, self._shown(nearest), self.quantities.flows))

    def centres_frame(self, instance: Instance, *, nearest: bool = False) -> pd.DataFrame:
        """Return a row per centre: its place, clients, load and use of capacity."""
        from mccp.io.outputs.frames import centres_frame

        return self._marked(centres_frame(instance, self._shown(nearest), self.quantities.flows))

    def flows_frame(self, instance: Instance, *, nearest: bool = False) -> pd.DataFrame:
        """Return a row per client and centre that serves it: share, amount, distance and cost."""
        from mccp.io.outputs.network_frames import flows_frame

        if instance.centres.are_free:
            raise InputError(
                f"{instance.problem} has no sites, and so no flows; use clients_frame."
            )
        return self._marked(flows_frame(instance, self._shown(nearest), self.quantities.flows))

    def inbound_frame(self, instance: Instance) -> pd.DataFrame:
        """Return a row per plant, centre and type with a flow: the amount and its cost."""
        from mccp.io.outputs.network_frames import inbound_frame

        return self._marked(inbound_frame(instance, self._inbound(instance)))

    def plants_frame(self, instance: Instance) -> pd.DataFrame:
        """Return a row per plant: whether it is open, what it sends, and the use of its supply."""
        from mccp.io.outputs.network_frames import plants_frame

        return self._marked(plants_frame(instance, self._inbound(instance)))

    def _inbound(self, instance: Instance) -> Inbound:
        if (inbound := self.quantities.inbound) is None or not len(instance.plants):
            raise InputError("the result has no goods from plants.")
        return inbound

    def _shown(self, nearest: bool) -> Ints:
        plan = self.nearest if nearest and self.assignment is None else self.assignment
        if plan is None:
            hint = " nearest=True gives the least broken plan." if self.nearest is not None else ""
            raise InputError(f"the result is '{self.status}', and has no assignment.{hint}")
        return plan

    def _marked(self, frame: pd.DataFrame) -> pd.DataFrame:
        from mccp.io.outputs.frames import unused_name

        if self.assignment is None:
            rules = self.details.get("nearest", {}).get("rules", ["a rule"])
            frame[unused_name("plan_breaks", frame.columns)] = ", ".join(rules)
        return frame


def stored_quantities(instance: Instance, plan: Solution | None) -> dict[str, Any]:
    """Return the fields of a result that a plan has beside its assignment."""
    if plan is None:
        return {}
    flows, inbound = plan.flows and plan.flows.rows(), plan.inbound and plan.inbound.rows()
    return {
        "costs": plan.costs, "values": plan.values, "flows": flows, "inbound": inbound,
        "centres": stored_centres(instance, plan.assignment),
    }  # fmt: skip


def stored_centres(instance: Instance, assignment: Ints) -> list[list[float] | None] | None:
    if not instance.centres.are_free:
        return None
    if not (used := set(open_sites(instance, assignment).tolist())):
        return []
    places = instance.coordinates_of(centroids(instance, assignment)).tolist()
    return [place if number in used else None for number, place in enumerate(places)]


def relative_gap(objective: float, bound: float) -> float:
    """A variant's objective can be negative, or be 0 above a negative bound."""
    return (objective - bound) / (abs(objective) or abs(bound) or 1)
