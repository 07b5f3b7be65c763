"""The argument `links`: pairs of clients that must share a centre, or must not."""

from typing import Any

import numpy as np

from mccp.problem.arrays import Ints, is_whole
from mccp.problem.core import Core
from mccp.problem.errors import InputError, unknown_choice

KINDS = TOGETHER, APART = "together", "apart"


def linked_pairs(core: Core, links: Any, kind: str) -> Ints:
    """Return the pairs of one kind, from rows of (from, to, kind)."""
    found = []
    for link in () if links is None else getattr(links, "values", links):
        if isinstance(link, str) or not hasattr(link, "__len__") or len(link) != 3:
            raise InputError(f"links holds {link!r}; give (row, row, 'together' or 'apart').")
        *ends, word = link
        if word not in KINDS:
            raise InputError(f"links: {unknown_choice('kind', word, KINDS)}")
        for row in ends:
            if not is_whole(row) or not 0 <= row < core.n_clients:
                raise InputError(f"links holds {row!r}; rows go from 0 to {core.n_clients - 1}.")
        if word == APART and ends[0] == ends[1]:
            raise InputError(f"client {core.client_id(ends[0])} cannot stay apart from itself.")
        if word == kind:
            found.append(ends)
    return np.array(found, np.int64).reshape(-1, 2)
