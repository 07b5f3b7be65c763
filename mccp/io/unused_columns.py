"""Stop where a column that has no role may be meant to change the plan."""

from typing import Any

import numpy as np

from mccp.io.columns import NO_COLUMN, Columns
from mccp.io.keys import ID_WORDS, Keys, is_counter
from mccp.io.readout import Readout
from mccp.io.table import as_text, words_of
from mccp.problem.arrays import Floats
from mccp.problem.errors import TwoReadings
from mccp.problem.instance import Instance
from mccp.problem.mentions import mention, mention_column
from mccp.problem.parts.goals import DISTANCE
from mccp.problem.wording import listed


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_NO_AMOUNTS = (ID_WORDS - {"no", "nr", "num", "number"}) | _words(
    "zip zipcode postcode postal plz fips phone telephone tel year date rank unnamed x y z lat lon "
    "lng latitude longitude geometry shape centre distance capacity cap min required forbidden "
    "current pinned locked together apart"
)
_LOADS = _words(
    "pupils students children people persons residents inhabitants population pop patients "
    "customers households visits calls orders parcels packages deliveries pallets cases tonnes "
    "tons kg litres liters volume quantity qty workload work sales revenue einwohner"
)
_LIMITS = _words(
    "seats places beds spaces slots supply throughput max maximum limit size plazas platze"
)
_RENTS = _words("rent rents rental lease miete loyer alquiler aluguel huur fixkosten")
_COSTS = _words("cost costs kosten coste costo custo capex investment price fee")  # of a site
_RATES = _words("unit per handling variable")  # such a cost is not paid for opening


def ensure_one_reading(instance: Instance, readout: Readout, given: Any) -> str | None:
    """Raise, or add notes on what is left unused. Return the header of a rent that is not counted.

    `given` has the arguments of `read`.
    """
    clients, sites = readout.clients, readout.sites
    if clients is None or sites is None or clients.columns is None or sites.columns is None:
        return None
    _ensure_whole(clients.columns, "demand")
    if sites is not clients:
        _ensure_whole(sites.columns, "capacity")
        _look_for_capacity(instance, sites, readout.notes)
    _look_for_demand(instance, clients, readout.notes)
    _ensure_weight_is_meant(instance, clients.columns)
    _look_at_network(instance, readout)
    if given.opening_cost is not None or instance.centres.are_free:
        return None
    return _uncounted_rent(instance, sites, sites is clients, readout.notes)


def _lacks(columns: Columns, role: str) -> bool:
    """Whether no column plays this role, and the user has not said that none does."""
    is_found = any(name.startswith(role) for name in columns.roles)
    return not (is_found or columns.is_chosen_with_types(role))


def _ensure_whole(columns: Columns, role: str) -> None:
    if columns.table.lacks_columns and _lacks(columns, role):
        raise TwoReadings(
            f"{columns.table.source}: has no .dbf file beside it, which holds its columns. Copy "
            f"that too, or say {mention_column(role, NO_COLUMN)} to use the shapes alone.",
            columns={role: NO_COLUMN},
        )


def _unused_amounts(keys: Keys) -> dict[int, Floats]:
    """By column, a sample of its numbers. Ids, postcodes, prices and the like are left out."""
    assert keys.columns is not None
    table, taken, found = keys.columns.table, {keys.own.column, *keys.columns.used()}, {}
    for k, header in enumerate(table.header):
        if k in taken or is_counter(header) or words_of(header) & (_NO_AMOUNTS | _RENTS | _COSTS):
            continue
        if (values := table.sampled_amounts(k)) is not None and values.any():
            found[k] = values
    return found


def _look_for_demand(instance: Instance, clients: Keys, notes: list[str]) -> None:
    columns, capacity = clients.columns, instance.loads.given.capacity[instance.usable_sites]
    assert columns is not None
    is_limited = bool(np.isfinite(capacity).any())
    is_shared = instance.may_leave_out or instance.balance is not None or instance.min_load.any()
    if not (_lacks(columns, "demand") and (is_limited or is_shared)):
        return
    amounts, header = _unused_amounts(clients), columns.table.header
    if instance.may_leave_out and "weight" in columns.roles:
        amounts[columns.roles["weight"]] = instance.weight
    never_binds = is_limited and capacity.min() >= instance.demand.sum()
    likely = [
        k
        for k, values in amounts.items()
        if never_binds or (words_of(header[k]) & _LOADS and values.max() <= capacity.max(initial=0))
    ]
    if likely:
        doubt = "could be the demand, and without one each row counts 1"
        raise columns.question("demand", likely, doubt)
    if amounts:
        notes.append(_not_used(columns, "demand", list(amounts), "each row counts 1"))


def _look_for_capacity(instance: Instance, sites: Keys, notes: list[str]) -> None:
    columns = sites.columns
    assert columns is not None
    is_left_empty = any(header.startswith("capacity") for header in columns.table.header)
    is_limited = np.isfinite(instance.loads.given.capacity).any()
    if is_left_empty or is_limited or not _lacks(columns, "capacity"):
        return
    header, whole = columns.table.header, instance.demand.sum(axis=0).max()
    amounts = [k for k, values in _unused_amounts(sites).items() if values.min() < whole]
    if likely := [k for k in amounts if words_of(header[k]) & (_LIMITS | _LOADS)]:
        doubt = "could be the capacity, and without one the sites are unlimited"
        raise columns.question("capacity", likely, doubt)
    if amounts:
        notes.append(_not_used(columns, "capacity", amounts, "the sites are unlimited"))


def _not_used(columns: Columns, role: str, unused: list[int], consequence: str) -> str:
    names = listed(f"'{columns.table.header[k]}'" for k in unused)
    return (
        f"{columns.table.source}: no header names a {role}, so {consequence}. To take it from "
        f"{names}, say {mention_column(role)}."
    )


def _ensure_weight_is_meant(instance: Instance, clients: Columns) -> None:
    """Money for a distance is due for each client, or for each unit of its demand."""
    demand = [k for role, k in clients.roles.items() if role.startswith("demand")]
    counts_rows = (instance.demand == instance.scale_demand).all() or instance.split
    if instance.distance_cost is not None and _lacks(clients, "weight") and not counts_rows:
        raise TwoReadings(
            f"{mention('distance_cost')} could be for each unit of demand, or for each client. "
            f"Say {clients.option_for('weight', demand[0])} for the first, or "
            f"{mention_column('weight', NO_COLUMN)} for the second.",
            columns={"weight": NO_COLUMN},
        )


def _look_at_network(instance: Instance, readout: Readout) -> None:
    """Costs for each unit: in the tables of sites and plants, and beside the clients' distances."""
    clients, sites = readout.columns_of("clients"), readout.columns_of("sites")
    assert clients is not None and sites is not None
    if sites is not clients and _lacks(sites, "unit_cost"):
        rates = [
            k for k in _costs_among(sites, frozenset()) if words_of(sites.table.header[k]) & _RATES
        ]
        if rates and (instance.is_network or instance.distance_cost or instance.cost_unit):
            raise sites.question(
                "unit_cost", rates, "could be a cost for each unit that a centre serves"
            )
        if rates:
            readout.notes.append(_not_used(sites, "unit_cost", rates, "handling is free"))
    if readout.plants is not None:
        _ensure_plants_are_whole(readout.plants)
    is_per_unit = len(instance.plants) or instance.sites.has_unit_costs
    counts_rows = (instance.demand == instance.scale_demand).all()
    if is_per_unit and not (instance.split or counts_rows) and _lacks(clients, "weight"):
        by_unit = clients.option_for(
            "weight", next(k for r, k in clients.roles.items() if r.startswith("demand"))
        )
        readout.notes.append(
            f"A distance counts once for each client; {by_unit} counts it for each unit."
        )


def _costs_among(columns: Columns, without: frozenset[str]) -> list[int]:
    called = columns.with_words(_RENTS | _COSTS, without | ID_WORDS)
    return [k for k in called if any(char.isdigit() for char in _first_cells(columns, k))]


def _ensure_plants_are_whole(plants: Keys) -> None:
    columns = plants.columns
    assert columns is not None
    header, costs = columns.table.header, _costs_among(columns, frozenset())
    rates = [k for k in costs if words_of(header[k]) & (_RATES | {"production"})]
    limits = [
        k
        for k in _unused_amounts(plants)
        if words_of(header[k]) & (_LIMITS | _LOADS | {"production", "output"})
    ]
    doubts = {
        "unit_cost": (rates, "could be a plant's cost for each unit"),
        "opening_cost": (
            [k for k in costs if k not in rates],
            "could be the cost of opening a plant",
        ),
        "supply": (limits, "could be the supply, and without one the plants are unlimited"),
    }
    for role, (found, doubt) in doubts.items():
        if found and _lacks(columns, role) and not columns.is_chosen(role):
            raise columns.question(role, found, doubt)


def _uncounted_rent(
    instance: Instance, sites: Keys, are_clients: bool, notes: list[str]
) -> str | None:
    """With a given number of centres and no money, the question is the distance alone."""
    columns = sites.columns
    assert columns is not None
    if not _lacks(columns, "opening_cost"):
        return None
    table = columns.table
    called = columns.with_words(_RENTS if are_clients else _RENTS | _COSTS, _RATES | ID_WORDS)
    found = [k for k in called if any(char.isdigit() for char in _first_cells(columns, k))]
    if not found:
        return None
    is_money = instance.distance_cost or instance.cost_unit or instance.unserved_cost
    chooses_count = instance.count.by_cost or (instance.count.is_free and instance.goal == DISTANCE)
    if (is_money or chooses_count) and not instance.all_sites:
        raise columns.question("opening_cost", found, "could be the cost of opening a centre")
    header, option = table.header[found[0]], columns.option_for("opening_cost", found[0])
    notes.append(f"{table.source}: '{header}' is not counted; {option} adds it to the cost.")
    return header


def _first_cells(columns: Columns, column: int) -> str:
    return "".join(map(as_text, columns.table.columns[column][:100]))
