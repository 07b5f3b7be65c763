"""Random numbers for compiled code: SplitMix64 (Steele, Lea and Flood 2014)."""

import numpy as np

from mccp.problem.arrays import Array
from mccp.runtime.compiled import inlined


def new_stream(rng: np.random.Generator) -> Array:
    # Sixteen words keep two threads' states off one cache line.
    return rng.integers(0, 2**63, size=16, dtype=np.uint64)


@inlined
def scramble(value: np.uint64) -> np.uint64:
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@inlined
def uniform(stream: Array) -> float:
    """A number in [0, 1)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    return float(np.int64(scramble(stream[0]) >> np.uint64(11))) * 2.0**-53


@inlined
def below(stream: Array, count: int) -> int:
    return int(uniform(stream) * count)
