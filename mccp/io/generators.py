"""Seeded instances: the MCCP paper's test bed, tight geographic ones, and warehouse networks."""

import inspect
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import numpy as np

from mccp.io.atomic import make_folder, replacing, write_text
from mccp.io.reading import FOLDER_FILES
from mccp.problem import limits
from mccp.problem.arrays import Floats
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.instance import Instance
from mccp.problem.parts.goals import MOST_CENTRES

PAPER_CLIENTS = (250, 500, 1000, 2000, 3000, 4000, 5000, 6000, 7000, 8000)
_PAPER_SIZES = 20, 30_000  # from one centre to a table of 2 GB
_SIZES = np.array([0.32, 0.6, 1.0])  # of a network's warehouses
_ROUNDINGS = {"up": math.ceil, "down": math.floor}


def _require(name: str, value: object, least: float, most: float, whole: bool = True) -> None:
    number = isinstance(value, int if whole else int | float) and not isinstance(value, bool)
    if not (number and least <= value <= most):  # type: ignore[operator]
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{name} is {value!r}: it must be {kind} from {least:,} to {most:,}.")


def paper_size(
    group: int, index: int, seed: int, clients: int | None = None
) -> tuple[int, int, int]:
    """Clients, sites and types. A group's ten instances pair two site counts with 6 to 10 types."""
    _require("group", group, 1, 10)
    _require("index", index, 1, 10)
    _require("seed", seed, 0, 2**62)
    clients = PAPER_CLIENTS[group - 1] if clients is None else clients
    _require("clients", clients, *_PAPER_SIZES)
    return clients, clients // 5 if index <= 5 else 3 * clients // 10, 6 + (index - 1) % 5


def paper_instance(
    group: int = 1, index: int = 10, seed: int = 0, round_p: str = "up", clients: int | None = None
) -> Instance:
    """p is a quarter of the sites, which the paper rounds up and its authors' files down.

    `clients` gives any size, in place of a group's.
    """
    stream = [seed, clients or group, index]
    clients, sites, types = paper_size(group, index, seed, clients)
    if round_p not in _ROUNDINGS:
        raise InputError(unknown_choice("rounding of p", round_p, _ROUNDINGS))
    rng = np.random.default_rng(stream)
    return Instance(
        problem="mccp",
        distances=rng.integers(1, 101, (clients, sites)),
        demand=np.eye(types)[rng.integers(types, size=clients)],
        capacity=rng.integers(1, 101, (sites, types)),
        p=_ROUNDINGS[round_p](sites / 4),
    )


def check_tight(
    clients: int, p: int, fill: float = 0.9, sites: int = 0, types: int = 1, seed: int = 0
) -> None:
    _require("clients", clients, 1, limits.ROWS.most)
    _require("sites", sites, 0, limits.ROWS.most)
    _require("p", p, 1, min(clients, sites or clients))
    _require("fill", fill, 0.01, 1, whole=False)
    _require("types", types, 1, limits.TYPES.most)
    _require("seed", seed, 0, 2**62)


def tight_instance(
    clients: int, p: int, fill: float = 0.9, sites: int = 0, types: int = 1, seed: int = 0,
    problem: str | None = None,
) -> Instance:  # fmt: skip
    """Towns over an even background. In each type, demand fills `fill` of p average centres."""
    check_tight(clients, p, fill, sites, types, seed)
    rng = np.random.default_rng(seed)
    towns = max(3, round(clients**0.35))
    middle, spread = (
        rng.uniform(100, 900, (towns, 2)),
        rng.uniform(0.2, 0.6, towns) * 500 / towns**0.5,
    )

    def scatter(count: int) -> Floats:
        town = rng.integers(towns, size=count)
        points = middle[town] + rng.normal(size=(count, 2)) * spread[town, None]
        rural = rng.random(count) < 0.25
        points[rural] = rng.uniform(0, 1000, (int(rural.sum()), 2))
        return points.round(3)

    points, demand = scatter(clients), np.zeros((clients, types))
    demand[np.arange(clients), rng.integers(types, size=clients)] = rng.integers(1, 10, clients)
    needed, largest = demand.sum(axis=0) / (p * fill), demand.max(axis=0)
    if not sites:
        capacity = np.maximum(np.ceil(needed), largest)[None]
        return Instance(problem=problem, points=points, demand=demand, capacity=capacity, p=p)
    sizes = rng.uniform(0.6, 1.4, (sites, types))
    capacity = np.maximum(np.ceil(needed * sizes / sizes.mean(axis=0)), largest)
    return Instance(
        problem=problem,
        points=points,
        site_points=scatter(sites),
        demand=demand,
        capacity=capacity,
        p=p,
    )


def check_network(clients: int, locations: int = 40, centres: int = 12, seed: int = 0) -> None:
    _require("clients", clients, 1, limits.ROWS.most)
    _require("locations", locations, 1, limits.ROWS.most // len(_SIZES))
    _require("centres", centres, 1, locations)
    _require("seed", seed, 0, 2**62)


def network_instance(
    clients: int, locations: int = 40, centres: int = 12, seed: int = 0
) -> Instance:
    """Warehouses in three sizes at each location, with rents, for customers of very uneven demand.

    About `centres` of the largest size hold all demand. The sites of a location follow each other.
    """
    check_network(clients, locations, centres, seed)
    rng, cities = np.random.default_rng(seed), max(2, locations // 2)
    middle, people = rng.uniform(0, 800, (cities, 2)), 1 / np.arange(2, cities + 2) ** 0.8
    city, spread = rng.choice(cities, clients, p=people / people.sum()), 110 / cities**0.5
    points = middle[city] + spread * rng.normal(size=(clients, 2))
    rural = rng.random(clients) < 0.25
    points[rural] = rng.uniform(0, 800, (int(rural.sum()), 2))
    demand = np.ceil(50 * rng.lognormal(0, 1.1, clients))
    largest = np.ceil(1.3 * demand.sum() / centres)
    plants = rng.permutation(clients)[: min(centres, clients // 20)]
    demand[plants] = np.ceil(largest * rng.uniform(0.3, 0.72, len(plants)) ** 2)
    demand, largest = np.minimum(demand, largest), max(largest, np.ceil(demand.sum() / centres))
    places = middle[np.arange(locations) % cities] + spread * rng.normal(size=(locations, 2))
    # Rents make about two thirds of the cost, and a larger warehouse is cheaper per unit.
    rent = 500 / centres**0.5 * largest * rng.uniform(0.8, 1.2, (locations, 1)) * _SIZES**0.7
    return Instance(
        points=points.round(3),
        site_points=places.round(3).repeat(len(_SIZES), axis=0),
        demand=demand,
        weight=demand,
        capacity=np.tile(np.ceil(largest * _SIZES), locations),
        opening_cost=rent.round().ravel(),
    )


FAMILIES: dict[str, Callable[..., Instance]] = {
    "paper": paper_instance, "tight": tight_instance, "network": network_instance
}  # fmt: skip


def generate(
    family: Literal["paper", "tight", "network"],
    *,
    seed: int = 0,
    clients: int | None = None,
    p: int | None = None,
    fill: float | None = None,
    sites: int | None = None,
    types: int | None = None,
    problem: str | None = None,
    group: int | None = None,
    index: int | None = None,
    round_p: Literal["up", "down"] | None = None,
    locations: int | None = None,
    centres: int | None = None,
    **question: object,
) -> Instance:
    """Generate an instance. The same arguments always give the same one.

    Parameters
    ----------
    family
        "paper" is the test bed of the MCCP paper, with random distances. "tight" has towns on a
        plane, and capacities that bind. "network" has warehouses with rents, in three sizes.
    seed
        Chooses the instance.
    clients
        Their number. In the family "paper", it takes the place of `group`.
    p, fill, sites, types, problem
        For "tight": the number of centres; the demand as a share of their capacity (0.9); the
        number of separate sites (none); the number of demand types (1); and the problem.
    group, index, round_p
        For "paper": the size, from 1 (250 clients) to 10 (8,000); the mix of sites and types, from
        1 to 10; and whether p, a quarter of the sites, is rounded up or down.
    locations, centres
        For "network": the number of places (40), and of the largest warehouses that would hold all
        demand (12).
    **question
        Further arguments of `Instance`, such as `max_distance`, `goal` or `variant`. With `cover`
        or the goal "most-centres", `p` only sets the capacities.

    Returns
    -------
    Instance

    Raises
    ------
    InputError
        If the family lacks an argument, does not take one, or a value is out of range.

    Examples
    --------
    >>> generate("tight", clients=200, p=10, seed=1)
    Instance(cpmp, 200 clients, 200 sites, p=10, types=1)
    """
    stated = {name: value for name, value in locals().items() if value is not None}
    del stated["question"]
    if (make := FAMILIES.get(stated.pop("family", None))) is None:
        raise InputError(unknown_choice("family", family, FAMILIES))
    taken = inspect.signature(make).parameters
    for name in stated.keys() - taken.keys():
        raise InputError(f"the family {family}: {unknown_choice('argument', name, taken)}")
    needed = [name for name, each in taken.items() if each.default is each.empty]
    if not stated.keys() >= set(needed):
        raise InputError(f"the family {family} needs {' and '.join(needed)}.")
    if {"group", "clients"} <= stated.keys():
        raise InputError("a group of the family paper has its size; give group or clients.")
    instance = make(**{k: v.item() if isinstance(v, np.generic) else v for k, v in stated.items()})
    if "cover" in question or question.get("goal") == MOST_CENTRES:  # these choose p
        question["p"] = None
    return instance.replace(**question) if question else instance


def write_folder(instance: Instance, folder: Path) -> None:
    """Write a generated instance so that `read(folder)` gives it back."""
    import pandas as pd

    clients, sites, distances, settings = paths = [folder / name for name in FOLDER_FILES]
    if taken := [path for path in paths if path.exists()]:
        raise InputError(f"{taken[0]}: exists already; choose an empty folder.")
    make_folder(folder)

    def write(path: Path, prefix: str, points: Floats | None, **amounts: Floats) -> None:
        count = len(next(iter(amounts.values())))
        table: dict[str, object] = {"id": [f"{prefix}{k + 1}" for k in range(count)]}
        if points is not None:
            table |= {"x": points[:, 0], "y": points[:, 1]}
        for role, values in amounts.items():
            for name, column in zip(instance.type_names, values.T, strict=True):
                table[f"{role}_{name}" if instance.n_types > 1 else role] = column.astype(np.int64)
        with replacing(path) as scratch:
            pd.DataFrame(table).to_csv(scratch, index=False)

    if instance.centres.are_sites:
        write(clients, "c", instance.points, demand=instance.demand)
        write(sites, "s", instance.site_points, capacity=instance.capacity)
    else:
        write(clients, "c", instance.points, demand=instance.demand, capacity=instance.capacity)
    if instance.points is None:
        with replacing(distances) as scratch:
            np.save(scratch, instance.distances.arrays()[0].astype(np.uint8))
    write_text(
        settings,
        json.dumps({"format_version": 1, "problem": instance.problem, "p": instance.p}) + "\n",
    )
