"""Draw the settings of a tuning by Optuna's TPE sampler, and none of them twice."""

import math
from typing import Any

import numpy as np

from mccp.bench.tuning_config import Range, Tuning
from mccp.io.extras import extra_library

_LEAST_RANDOM_TRIALS, _RANDOM_SHARE = 4, 0.25  # before the sampler learns from them
_REDRAWS = 5  # then any setting that is left takes the place of a repeated one


class Sampler:
    def __init__(self, tuning: Tuning, defaults: dict[str, Any]) -> None:
        optuna = extra_library("optuna", "tune", "mccp tune")
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        random_trials = max(_LEAST_RANDOM_TRIALS, round(_RANDOM_SHARE * tuning.trials))
        sampler = optuna.samplers.TPESampler(
            seed=tuning.search_seed, n_startup_trials=random_trials
        )
        self._study = optuna.create_study(sampler=sampler)
        self._failed = optuna.trial.TrialState.FAIL
        self._tuning, self._rng = tuning, np.random.default_rng(tuning.search_seed)
        self._tried, self._waiting = [defaults], list[Any]()

    def ask(self, count: int) -> list[dict[str, Any]]:
        """Return so many new settings, or all that are left."""
        drawn = (self._draw() for _ in range(count))
        return [setting for setting in drawn if setting is not None]

    def tell(self, scores: list[float]) -> None:
        """Take the scores of the settings that were last asked for."""
        for trial, score in zip(self._waiting, scores, strict=True):
            self._study.tell(trial, score)
        self._waiting.clear()

    def _draw(self) -> dict[str, Any] | None:
        for attempt in range(_REDRAWS + 1):
            if attempt == _REDRAWS:
                if (untried := self._untried()) is None:
                    break
                self._study.enqueue_trial(untried)
            setting = self._tuning.suggest(trial := self._study.ask())
            if setting not in self._tried:
                self._tried.append(setting)
                self._waiting.append(trial)
                return setting
            self._study.tell(trial, state=self._failed)
        return None

    def _untried(self) -> dict[str, Any] | None:
        """Walk through the grid of all settings from a random one. Choices are given by place."""
        search = self._tuning.search
        axes = {
            name: each.grid() if isinstance(each, Range) else each for name, each in search.items()
        }
        size = math.prod(map(len, axes.values()))
        first = int(self._rng.random() * size)
        for number in range(first, first + min(size, len(self._tried) + 1)):
            setting, suggested = {}, {}
            for name, values in axes.items():
                number, place = divmod(number, len(values))
                setting[name] = values[place]
                suggested[name] = values[place] if isinstance(search[name], Range) else place
            if setting not in self._tried:
                return suggested
        return None
