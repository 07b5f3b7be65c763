"""Who is better: ranks that count a missing solution, and means over a shared set of instances.

A mean over the runs that a method happened to solve flatters a method that solves only the easy
ones. So methods are ranked on every instance, and averaged only where all of them have a solution.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

AIMS = "first_aim", "second_aim"  # the columns of what comes before the cost; less is better
TIE = 1e-9  # objectives within this share of each other are equal
# A method that solves fewer of the instances gets no means, or it would leave the others too few.
_LEAST_SOLVED_FOR_MEANS = 0.5


class Standings(NamedTuple):
    """Each frame has a row per instance, and a column per method, best first."""

    ranks: pd.DataFrame  # 1 is best; methods that tie share the mean of their ranks
    solved: pd.DataFrame  # the share of its seeds with a solution
    averaged: list[str]  # the methods that have means
    shared: list[str]  # the instances that all of those solved, with every seed

    @property
    def methods(self) -> list[str]:
        return list(self.ranks.columns)

    def summary(self) -> pd.DataFrame:
        """Ranks, wins and ties by method. A win is an instance where one method alone is best."""
        best = self.ranks.eq(self.ranks.min(axis=1), axis=0) & (self.solved > 0)
        alone = best.sum(axis=1) == 1
        return pd.DataFrame(
            {"mean rank": self.ranks.mean(), "wins": best[alone].sum(), "ties": best[~alone].sum()}
        )

    def comparable(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The runs that means may be taken over."""
        return runs[runs["instance"].isin(self.shared) & runs["method"].isin(self.averaged)]


def per_instance(runs: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
    """Means over the seeds, as instances x methods."""
    # In pandas 2.2, `unstack(sort=False)` puts values under the wrong labels.
    means = values.groupby([runs["instance"], runs["method"]]).mean().unstack()
    return means.reindex(index=runs["instance"].unique(), columns=runs["method"].unique())


def standings(runs: pd.DataFrame) -> Standings:
    """Rank the methods on each instance: by solved seeds, then the aims, then the cost."""
    has_solution = runs["objective"].notna()
    solved = per_instance(runs, has_solution).fillna(0.0)
    means = [per_instance(runs, runs[name]).to_numpy() for name in (*AIMS, "objective")]
    ranks = pd.DataFrame(
        [_ranks(np.array(keys)) for keys in zip(-solved.to_numpy(), *means, strict=True)],
        solved.index,
        solved.columns,
    )
    seconds = per_instance(runs, runs["seconds"]).mean()
    order = ranks.columns[np.lexsort((seconds, -solved.sum(), ranks.mean().round(9)))]
    return Standings(ranks[order], solved[order], *_shared_ground(solved[order] == 1))


def _ranks(keys: np.ndarray) -> np.ndarray:
    """`keys` has a row per criterion, the weightiest first, and a column per method."""
    keys = np.nan_to_num(keys)
    order = np.lexsort(keys[::-1])
    ordered = keys[:, order]
    differs = ~np.isclose(ordered[:, 1:], ordered[:, :-1], rtol=TIE, atol=0).all(axis=0)
    level = np.empty(len(order))
    level[order] = np.append(0, np.cumsum(differs))
    return pd.Series(level).rank().to_numpy()


def _shared_ground(solved: pd.DataFrame) -> tuple[list[str], list[str]]:
    shares = solved.mean()
    least = min(_LEAST_SOLVED_FOR_MEANS, shares.max())
    methods = [name for name, share in shares.items() if share >= least and share > 0]
    while methods and not solved[methods].all(axis=1).any():
        methods.remove(min(reversed(methods), key=shares.get))
    return methods, list(solved.index[solved[methods].all(axis=1)]) if methods else []


def finished_instances(runs: pd.DataFrame) -> pd.DataFrame:
    """The finished runs, except on instances where a method that has begun still lacks one."""
    waiting = runs["outcome"] == "missing"
    begun = runs["method"].isin(runs.loc[~waiting, "method"])
    finished = runs[~waiting & ~runs["instance"].isin(runs.loc[waiting & begun, "instance"])]
    return finished if len(finished) else runs[~waiting]


def best_first(runs: pd.DataFrame, methods: list[str]) -> pd.DataFrame:
    """The runs by instance, and on each in the order of `methods`."""
    place = runs["method"].map({name: k for k, name in enumerate(methods)})
    return runs.iloc[np.lexsort((place, pd.factorize(runs["instance"])[0]))]
