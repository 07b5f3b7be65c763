"""In place of the most valuable sites, each opens by a sigmoid of its value (Nesterov 2005)."""

import math

import numpy as np
from scipy.special import expit

from mccp.problem.arrays import Flags, Floats

_SHUT = 12  # temperatures below the threshold, where a site is as good as closed
_BRACKET = 50  # temperatures, beyond which a sigmoid is 0 or 1 in floating point


class SoftOpening:
    """Between `counts` sites open, each at most `copies` times."""

    def __init__(self, required: Flags, counts: tuple[int, int], copies: int = 1) -> None:
        self._required, self._counts, self._copies = required, counts, copies
        # At the last choice: how far each site is open, and the value that opens one by half.
        self.openness, self.threshold = np.ones(len(required)), -math.inf

    def wanted(self, temperature: float) -> Floats:
        """Return the value below which each site stays closed, so that it need not be exact."""
        shut = self.threshold - (_SHUT + math.log(self._copies)) * temperature
        return np.where(self._required, -np.inf, shut)

    def choose(self, value: Floats, temperature: float) -> float:
        """Set the threshold so that an allowed number of sites opens, and return their earnings."""
        required, copies = self._required, self._copies
        fewest, most = (limit - int(required.sum()) for limit in self._counts)
        free, earned = value[~required], float(value[required].sum())
        wanted = copies * expit(free / temperature).sum() if fewest < most else 0
        if fewest < wanted < most:  # every site that earns something opens
            return earned + self._open_above(free, 0.0, temperature)
        count = max(0, most if wanted >= most else fewest)
        if count == 0 or count >= copies * len(free):
            self.openness[~required] = copies * (count > 0)
            return earned + copies * float(free.sum()) * (count > 0)
        rank = len(free) - 1 - count // copies
        base = np.partition(free, rank)[rank]
        above = (free - base) / temperature
        near = above[above > -_BRACKET]
        # With the best sites far ahead, every level between them and the rest is as good.
        level = _BRACKET
        if copies * expit(near - level).sum() < count:
            from scipy.optimize import brentq  # slow to import, and small jobs never get here

            level = brentq(lambda at: copies * expit(near - at).sum() - count, -_BRACKET, _BRACKET)
        threshold = base + level * temperature
        return earned + count * threshold + self._open_above(free, threshold, temperature)

    def _open_above(self, free: Floats, threshold: float, temperature: float) -> float:
        """Return what the sites that are not required earn beyond the threshold."""
        above, copies = (free - threshold) / temperature, self._copies
        openness, self.threshold = copies * expit(above), threshold
        self.openness[~self._required] = openness * (openness > math.exp(-_SHUT))
        return copies * temperature * float(np.logaddexp(0, above).sum())
