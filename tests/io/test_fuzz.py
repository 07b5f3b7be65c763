"""Damaged files give an instance or an InputError, and nothing else."""

import contextlib
import io
import json
import random
import time

import networkx as nx
import numpy as np
import pytest
from running import ROOT
from samples import DAT, DISTANCES, LIBRARY, SAVED

import mccp
from mccp.bench.planning import plan_experiment

TOKENS = [b"", b"\0", b"\xff", b"\n", b"\t", b" ", b"9" * 30]


TOKENS += b'- , ; " . nan inf 1e999 0 [ ] { } null true = [] {} -1 id x'.split()


UNCAPACITATED = (
    "3 2 1\n1 2 5\n2 3 4\n",
    "FILE: a\n2 1 0\n1 5 1\n2 3 7\n",
    "DIMENSION: 2\nCAPACITY: 9\nNODE_COORD_SECTION\n1 0 0\n2 3 4\nDEMAND_SECTION\n1 0\n2 6\nEOF\n",
)


def mutated(data, rng):
    for _ in range(rng.randint(1, 4)):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        piece = (
            rng.choice(TOKENS) if rng.random() < 0.7 else data[other : other + rng.randint(1, 30)]
        )
        data = data[:at] + piece + data[at + rng.choice([0, 0, 1, 1, 2, 5, 20, 1000]) :]
    return data


def samples_and_reader(name, write):
    clients, sites = write("c.csv", "id,demand\n01,1\n02,1\n"), write("s.csv", "id\ns\nt\n")
    if name == "benchmark":
        return [DAT, LIBRARY, f"1\n{LIBRARY}", *UNCAPACITATED], mccp.read
    if name == "neighbours":
        graph = json.dumps(nx.adjacency_data(nx.Graph([("01", "02")])))
        samples = graph, "2\n01 1\n02\n02 1\n01\n", "0 2 a id\n01 02 1\n", "from,to\n01,02\n"
        units = write("u.csv", "id,x,y\n01,0,0\n02,1,0\n")
        return samples, lambda path: mccp.read(units, adjacency=path, p=1)
    if name == "table":
        return list(SAVED.values()), lambda path: mccp.read(path, p=1)
    if name == "distances":
        np.save(matrix := io.BytesIO(), np.ones((2, 2)))
        return [*DISTANCES.values(), matrix.getvalue()], lambda path: mccp.read(
            clients, sites=sites, distances=path, p=1
        )
    if name == "roads":
        graph = "\n".join(nx.generate_graphml(nx.Graph([("01", "02", {"length": 1.5})])))
        return [graph, "from,to,length,oneway\n01,02,3,no\n"], lambda path: mccp.read(
            clients, roads=path, p=1
        )
    if name == "result":
        instance = mccp.read(ROOT / "tests/formats/instance.dat")
        return [(ROOT / "tests/formats/result-1.json").read_text()], lambda path: mccp.check(
            instance, mccp.load_result(path)
        )
    return [(ROOT / "experiments/quick.toml").read_text()], plan_experiment


@pytest.mark.parametrize(
    "reader", ["benchmark", "table", "distances", "roads", "neighbours", "result", "config"]
)
def test_damage_never_escapes_as_another_error(reader, write, request):
    samples, read = samples_and_reader(reader, write)
    samples = [sample.encode() if isinstance(sample, str) else sample for sample in samples]
    rng, tried, accepted = random.Random(1), 0, 0
    until = time.monotonic() + request.config.getoption("--fuzz-seconds")
    while tried < 600 or time.monotonic() < until:
        tried += 1
        with contextlib.suppress(mccp.InputError):
            read(write("damaged", mutated(rng.choice(samples), rng)))
            accepted += 1
    assert 0 < accepted < tried
