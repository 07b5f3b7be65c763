"""Demands, capacities and the other numbers that the tables give for each client and site."""

from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np

from mccp.io.columns import Choices, Columns
from mccp.io.table import simplified, words_of
from mccp.problem.arrays import Floats, checked
from mccp.problem.errors import InputError
from mccp.problem.mentions import mention, mention_column
from mccp.problem.wording import listed

_CAPACITY = frozenset(
    ("capacity", "capacities", "capacidad", "capacidade", "capacite", "kapazitat")
)
_NO_LIMIT = frozenset(
    [
        "min",
        "minimum",
        "used",
        "use",
        "usage",
        "percent",
        "pct",
        "utilisation",
        "utilization",
        "ratio",
        "cost",
        "price",
    ]
)
# Beside other words, the capacity in a table of clients may be their own, as that of a tank is.
_OF_A_CENTRE = frozenset(
    [
        "max",
        "maximum",
        "total",
        "daily",
        "weekly",
        "monthly",
        "yearly",
        "annual",
        "site",
        "depot",
        "centre",
        "center",
    ]
)


def amounts_of(clients: Columns, sites: Columns, given: Any, notes: list[str]) -> dict[str, Any]:
    """Arguments for `Instance`. `given` has the arguments of `read`."""
    table, demand = clients.table, _demand_columns(clients)
    types = list(demand) or [""]
    values = [table.numbers(clients.use(_role("demand", name), k)) for name, k in demand.items()]
    arguments: dict[str, Any] = {
        "demand": np.column_stack(values) if values else None,
        "type_names": None if types == [""] else types,
    }
    if (column := clients.find("weight")) is not None:
        arguments["weight"] = table.numbers(clients.use("weight", column))
    for role in "capacity", "min_load":
        arguments[role] = _limits(sites, role, types, getattr(given, role), sites is clients, notes)
    for role in "required", "forbidden":
        if (column := sites.find(role)) is not None:
            arguments[role] = np.flatnonzero(sites.table.flags(sites.use(role, column))).tolist()
    arguments["opening_cost"] = _opening_costs(sites, given.opening_cost, notes)
    if (sites is not clients or sites.is_chosen("unit_cost")) and (
        column := sites.find_rule("unit_cost")
    ) is not None:
        arguments["unit_cost"] = sites.table.money(sites.use("unit_cost", column))
    has_price = given.budget is not None or sites.is_chosen("price")
    if has_price and (column := sites.find_rule("price")) is not None:
        arguments["price"] = sites.table.money(sites.use("price", column))
    return arguments


def amounts_of_plants(plants: Columns, types: list[str]) -> dict[str, Any]:
    """A plant's capacity is its supply, unless it has a column of that name."""
    arguments: dict[str, Any] = {}
    found = plants.find_typed("supply")
    if not (found or plants.is_chosen_with_types("supply")):
        plain = Columns(plants.table, Choices({}))
        found = plain.find_typed("capacity")
        called = _amounts_called(plants, _CAPACITY | {"supply"}, _NO_LIMIT)
        if not found and (column := plants.infer("supply", called)) is not None:
            found = {"": column}
    if found:
        found = _matched(plants, "supply", found, types)
        arguments["supply"] = _filled(plants, "supply", found, types, None)
    for role in "opening_cost", "unit_cost":
        if (column := plants.find_rule(role)) is not None:
            arguments[f"plant_{role}"] = plants.table.money(plants.use(role, column))
    return arguments


def _opening_costs(sites: Columns, option: Any, notes: list[str]) -> Any:
    """The option fills the empty cells of a column, and replaces a column that has none."""
    table, column = sites.table, sites.find_rule("opening_cost")
    if column is None:
        return option
    if option is None:
        return table.money(sites.use("opening_cost", column))
    is_given, header = np.array(list(map(bool, table.texts(column)))), table.header[column]
    if is_given.all() and sites.is_chosen("opening_cost"):
        raise InputError(
            f"give {mention('opening_cost')} or {mention_column('opening_cost')}, not both."
        )
    if is_given.all() or np.ndim(option):
        notes.append(f"{table.source}: {mention('opening_cost')} replaces '{header}'.")
        return option
    notes.append(f"{table.source}: {mention('opening_cost')} fills the empty cells of '{header}'.")
    values = table.money(sites.use("opening_cost", column), blank=0.0)
    table.parsed[column] = np.where(is_given, values, checked(option, "opening_cost"))
    return table.parsed[column]


def by_type(amount: Any, role: str, types: Sequence[str]) -> Any:
    """An option's value as `Instance` takes it."""
    if not isinstance(amount, Mapping):
        return amount
    values = {simplified(name): value for name, value in amount.items()}
    if set(values) != set(types):
        named = [name for name in types if name]
        raise InputError(f"{role} names the types {list(amount)}, but the demand has {named}.")
    return [[values[name] for name in types]]


def _role(role: str, type_name: str) -> str:
    return f"{role}_{type_name}".rstrip("_")


def _amounts_called(columns: Columns, words: Set[str], without: Set[str]) -> list[int]:
    found = columns.with_words(words, without)
    return [k for k in found if columns.table.sampled_amounts(k) is not None]


def _demand_columns(columns: Columns) -> dict[str, int]:
    demand = columns.find_typed("demand")
    if not (demand or columns.is_chosen_with_types("demand")):
        called = _amounts_called(columns, {"demand"}, {"id", "point", "node"})
        if (column := columns.infer("demand", called)) is not None:
            demand = {"": column}
    if (
        not columns.has("weight")
        or columns.is_chosen("weight")
        or columns.headed("distance_weight")
    ):
        return demand
    if (column := columns.named("weight")) in demand.values():
        return demand
    if not (demand or columns.is_declined("demand")):
        raise InputError(
            f"{columns.table.source}: 'weight' could be the demand, or a factor on the distance; "
            f"choose with {mention_column('demand', 'weight')}, "
            f"{mention_column('weight', 'weight')} or {mention_column('weight', 'none')}."
        )
    if columns.table.sampled_amounts(column) is not None:
        raise columns.question("weight", [column], "could be a factor on each client's distance")
    return demand


def _capacity_by_longer_name(columns: Columns, option: Any, of_clients: bool) -> dict[str, int]:
    """Find a header such as "Daily Capacity"."""
    found = _amounts_called(columns, _CAPACITY, _NO_LIMIT)
    is_unclear = of_clients and any(
        words_of(columns.table.header[k]) - _CAPACITY - _OF_A_CENTRE for k in found
    )
    if option is not None and (is_unclear or len(found) > 1):
        return {}
    if is_unclear:
        raise columns.question("capacity", found, "could be what a centre there can serve")
    column = columns.infer("capacity", found)
    return {} if column is None else {"": column}


def _limits(
    columns: Columns, role: str, types: list[str], option: Any, of_clients: bool, notes: list[str]
) -> Any:
    """The option fills the empty cells of the columns, and replaces columns that have none."""
    table, flag = columns.table, f"--{role.replace('_', '-')}"
    option, is_named = by_type(option, role, types), columns.is_chosen_with_types(role)
    try:
        found = columns.find_typed(role)
        found = found if any(any(table.texts(k)) for k in found.values()) else {}
    except InputError:
        if option is None or is_named:
            raise
        notes.append(f"{table.source}: {flag} replaces its columns for the {role}.")
        return option
    if role == "capacity" and not (found or is_named) and (len(types) == 1 or option is None):
        found = _capacity_by_longer_name(columns, option, of_clients)
    if not found:  # or all are empty, as in our own table of centres that are unlimited
        return option
    names = listed(f"'{table.header[k]}'" for k in found.values())
    if option is not None:
        is_full = all(all(table.texts(k)) for k in found.values())
        if not is_named and (is_full or np.size(option) not in (1, len(types))):
            notes.append(f"{table.source}: {flag} replaces {names}.")
            return option
        if not is_named:
            columns.inferred.add(role)
        notes.append(f"{table.source}: {flag} fills only the empty cells of {names}.")
    return _filled(columns, role, _matched(columns, role, found, types), types, option)


def _matched(
    columns: Columns, role: str, found: dict[str, int], types: list[str]
) -> dict[str, int]:
    """The columns under the names of the demand's types."""
    table = columns.table
    if len(types) == len(found) == 1 and ("" in types or "" in found):
        return {types[0]: next(iter(found.values()))}
    matched = {}
    for name, column in found.items():
        # A shapefile cuts demand_food to demand_foo, and capacity_food to capacity_f.
        is_cut = name not in types and len(table.header[column]) == table.name_limit
        whole = [each for each in types if is_cut and each.startswith(name)]
        if len(whole) == 1:
            columns.notes.append(f"{table.source}: '{table.header[column]}' is for {whole[0]}.")
        matched[whole[0] if len(whole) == 1 else name] = column
    if set(matched) - set(types) or (role != "min_load" and set(matched) != set(types)):
        wanted = ", ".join(_role(role, name) for name in types)
        have = ", ".join(table.header[column] for column in found.values())
        raise InputError(
            f"{table.source}: the demand needs the columns {wanted}, but it has {have}."
        )
    return matched


def _filled(
    columns: Columns, role: str, found: dict[str, int], types: list[str], option: Any
) -> Floats:
    """Sites x types."""
    table, is_capacity = columns.table, role != "min_load"
    filler = checked(0 if option is None else option, role, gaps=is_capacity).ravel()
    if len(filler) not in (1, len(types)):
        raise InputError(f"{role} fills empty cells, so it takes one number for each type.")
    values = np.tile(np.broadcast_to(filler, len(types)), (len(table.lines), 1))
    for name, column in found.items():
        is_given = np.array(list(map(bool, table.texts(columns.use(_role(role, name), column)))))
        if is_capacity and option is None:
            header = table.header[column]
            cause = f"'{header}' is empty; write a number or 'unlimited'"
            if role == "capacity":
                cause += f", or fill the empty cells with {mention('capacity')}"
            table.refuse(np.flatnonzero(~is_given).tolist(), cause)
        numbers = table.numbers(column, blank=0.0, unlimited=is_capacity)
        values[is_given, types.index(name)] = numbers[is_given]
        table.parsed[column] = values[:, types.index(name)]
    return values
