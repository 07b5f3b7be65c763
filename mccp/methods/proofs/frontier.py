"""The open nodes of a branch and bound, which several threads expand, the lowest bound first."""

import heapq
import itertools
import math
import threading
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar


class Bounded(Protocol):
    bound: float


Node = TypeVar("Node", bound=Bounded)


class Frontier(Generic[Node]):
    def __init__(self, root: Node) -> None:
        self._open = [(root.bound, 0, root)]  # a heap
        self._parked: list[tuple[float, int, Node]] = []  # a heap too
        self._busy: dict[int, Node] = {}
        self._given_up = math.inf  # the lowest bound of a node that could not be closed
        self._numbers, self._changed = itertools.count(1), threading.Condition()

    def __len__(self) -> int:
        return len(self._open)

    @property
    def open_nodes(self) -> list[Node]:
        return [node for *_, node in self._open]

    @property
    def has_given_up(self) -> bool:
        return self._given_up < math.inf

    @property
    def has_lone_node(self) -> bool:
        """Whether the node that is being expanded is the only one."""
        return not self._open and len(self._busy) <= 1

    def lowest_bound(self) -> float:
        """No solution that is left in any node costs less."""
        with self._changed:
            firsts = (heap[0][0] for heap in (self._open, self._parked) if heap)
            return min([self._given_up, *firsts, *(node.bound for node in self._busy.values())])

    def park(self, node: Node) -> None:
        """Keep a node for a later search. Its bound still counts."""
        with self._changed:
            heapq.heappush(self._parked, (node.bound, next(self._numbers), node))

    def reopen_parked(self) -> None:
        while self._parked:
            heapq.heappush(self._open, self._parked.pop())

    def give_up(self, node: Node) -> None:
        with self._changed:
            self._given_up = min(self._given_up, node.bound)

    def work(
        self, may_go_on: Callable[[], bool], expand: Callable[[Node], list[Node]],
        report: Callable[[], None],
    ) -> None:  # fmt: skip
        """Be one of the threads. `expand` returns what is left of a node: it may be the node."""
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._open or not self._busy)
                if not (self._open and may_go_on()):
                    return
                _, number, node = heapq.heappop(self._open)
                self._busy[number] = node
            left = [node]  # after an error too, or the bound would pass it by
            try:
                left = expand(node)
            finally:
                with self._changed:
                    for each in left:
                        heapq.heappush(self._open, (each.bound, next(self._numbers), each))
                    del self._busy[number]
                    self._changed.notify_all()
            report()
