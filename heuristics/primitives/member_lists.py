"""Members as linked lists: `first` per cluster, `following` per client, and -1 at the end."""

from mccp.problem.arrays import Ints
from mccp.runtime.compiled import inlined


@inlined
def unlink(first: Ints, following: Ints, c: int, i: int) -> None:
    if first[c] == i:
        first[c] = following[i]
    else:
        before = first[c]
        while following[before] != i:
            before = following[before]
        following[before] = following[i]
