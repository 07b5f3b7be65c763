"""Say when a pinned client forces its zone to reach it by a long corridor."""

import numpy as np

from mccp.methods.run import Run
from mccp.problem.graphs import neighbours_of
from mccp.problem.mentions import mention
from mccp.problem.solution import centres_near
from mccp.problem.wording import listed

_FAR = 2.0  # times as far from its own centre as from the nearest


def note_corridors(run: Run) -> None:
    """Such a client is far out, and most of its neighbours are in other zones."""
    instance, best = run.instance, run.best
    if best is None or not instance.contiguous or instance.exempt_pinned:
        return
    if not len(rows := np.flatnonzero(instance.pinned)):
        return
    plan, far = best.assignment, _FAR ** (2 if instance.metric == "squared" else 1)
    rows = rows[best.distance[rows] > far * centres_near(instance, plan, rows, 1)[1][:, 0]]
    alike = {i: plan[neighbours_of(instance.adjacency, i)] == plan[i] for i in rows.tolist()}
    if lonely := [i for i, each in alike.items() if 2 * each.sum() <= len(each)]:
        run.notes.append(
            f"The pinned clients {listed(map(instance.client_id, lonely))} lie far from their "
            f"zones, which reach them by corridors. {mention('exempt_pinned', True)} lets them "
            "stay detached."
        )
