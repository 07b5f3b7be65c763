"""An instance whose centres are settled: those of another plan, perhaps without one of them."""

from typing import Any

import numpy as np

from mccp.problem.arrays import Ints
from mccp.problem.carrying import site_rows
from mccp.problem.errors import InputError
from mccp.problem.instance import Instance
from mccp.problem.parts.goals import LONGEST
from mccp.problem.transformations import with_notes
from mccp.problem.wording import listed
from mccp.report.case import Case


def ensure_sites(instance: Instance, option: str) -> None:
    if instance.centres.are_free:
        raise InputError(f"{option} needs sites, and {instance.problem} has none; use cpmp.")


def kept_from(source: Case, instance: Instance, required: Ints, forbidden: Ints) -> Ints:
    """The source's centres as rows of `instance`, with and without those that a scenario names."""
    ensure_sites(instance, "keep_sites")
    rows = site_rows(source.instance, source.sites, instance)
    if (rows < 0).any():
        names = listed(map(source.instance.site_id, source.sites[rows < 0]))
        raise InputError(f"its sites lack {names}, which “{source.name}” has open.")
    return np.setdiff1d(np.union1d(rows, required), forbidden)


def with_only(instance: Instance, sites: Ints, may_leave_out: bool = True) -> Instance:
    """These centres stay open, and no other opens. As much demand as they can take is served."""
    closed = np.setdiff1d(np.arange(instance.n_sites), sites)
    changes: dict[str, Any] = {
        "required": [],
        "forbidden": closed.tolist(),
        "all_sites": True,
        "p": None,
    }
    notes = instance.notes
    if instance.goal != LONGEST:
        is_priced = instance.statement.arguments["unserved_cost"] is not None
        may_leave_out &= instance.variant is None  # which pursues no goal
        changes |= {"goal": None, "cover": None, "allow_unserved": may_leave_out and not is_priced}
    if (loose := instance.pinned & ~np.isin(instance.current, sites)).any():
        changes["pinned"] = instance.pinned & ~loose
        names = listed(map(instance.client_id, np.flatnonzero(loose)))
        notes += (f"These are pinned to a centre that is closed, and may move: {names}.",)
    return with_notes(instance.replace(**changes), *notes)
