"""Share the rest of the time among stages that take turns, by what each has lately gained."""

from dataclasses import dataclass

from mccp.methods.auto.strategies.stage import Stage

_REWARD = 7.0  # the stage that gains fastest has so many more times its share
_MEMORY = 0.5  # of a stage's earlier gains and seconds, after each of its turns
_BOUND_WORTH = 0.1  # a rise of the bound, beside a fall of the cost


@dataclass
class Contender:
    stage: Stage
    seconds: float  # of its next turn
    spent: float = 0.0
    recent_gain: float = 0.0
    recent_seconds: float = 0.0

    @property
    def rate(self) -> float:
        return self.recent_gain / max(self.recent_seconds, 1e-9)

    def note_turn(self, seconds: float, objective_gain: float, bound_gain: float) -> None:
        """A turn without any gain counts in full, or an idle stage would always be next."""
        gain = objective_gain + _BOUND_WORTH * bound_gain
        self.spent += seconds if gain else max(seconds, self.seconds)
        self.recent_gain = _MEMORY * self.recent_gain * bool(gain) + gain
        self.recent_seconds = _MEMORY * self.recent_seconds + seconds
        if self.stage.restarts and seconds >= self.seconds / 2:
            self.seconds *= 2


def next_contender(contenders: list[Contender]) -> Contender:
    fastest = max(each.rate for each in contenders) or 1.0
    return min(
        contenders,
        key=lambda each: each.spent / each.stage.share / (1 + _REWARD * each.rate / fastest),
    )
