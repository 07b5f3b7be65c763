"""Demands, capacities and the other numbers that the tables give for each client and site."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mccp.io.columns import Columns
from mccp.io.table import simplified
from mccp.problem.arrays import Floats, checked
from mccp.problem.errors import InputError
from mccp.problem.wording import Caution, listed

_LIKE_BLANKS = {"-", "0", "-1", "none", "null", "n/a", "na", "nan", "no", "false"}


def amounts_of(clients: Columns, sites: Columns, given: Any, notes: list[str]) -> dict[str, Any]:
    """Arguments for `Instance`. `given` has the arguments of `read`."""
    table, demand = clients.table, _demand_columns(clients, notes)
    types = list(demand) or [""]
    values = [table.numbers(clients.use(_role("demand", name), k)) for name, k in demand.items()]
    arguments: dict[str, Any] = {
        "demand": np.column_stack(values) if values else None,
        "type_names": None if types == [""] else types,
    }
    if (column := clients.find("weight")) is not None:
        arguments["weight"] = table.numbers(clients.use("weight", column))
    for role in "capacity", "min_load":
        arguments[role] = _limits(sites, role, types, getattr(given, role), notes)
    if arguments["capacity"] is None:
        notes.append("There is no capacity, so the centres are unlimited.")
    for role in "required", "forbidden":
        if (column := sites.find(role)) is not None:
            arguments[role] = np.flatnonzero(sites.table.flags(sites.use(role, column))).tolist()
    has_option = given.opening_cost is not None
    if (column := sites.find_asked("opening_cost", None if has_option else notes)) is not None:
        if has_option:
            raise InputError("give --opening-cost or --column opening_cost=NAME, not both.")
        arguments["opening_cost"] = sites.table.numbers(sites.use("opening_cost", column))
    if (column := sites.find_asked("price", None if given.budget is None else notes)) is not None:
        arguments["price"] = sites.table.numbers(sites.use("price", column))
    return arguments


def labels_of(
    clients: Columns, sites: Columns, has_sites: bool, notes: list[str]
) -> dict[str, Any]:
    """The columns that put clients or sites into sets, as arguments for `Instance`."""
    names = [sites.table.texts(k) for k in sites.headed("location")]
    is_shared = has_sites and any(len(set(each)) < len(each) for each in names)
    arguments = {}
    for role, columns in ("together", clients), ("apart", clients), ("location", sites):
        wanted = notes if role != "location" or is_shared else None
        if (column := columns.find_asked(role, wanted)) is not None:
            arguments[role] = labels = columns.table.texts(columns.use(role, column))
            notes += _doubts(columns.table.header[column], role, labels)
    return arguments


def _doubts(header: str, role: str, labels: list[str]) -> Iterator[Caution]:
    distinct = sorted(set(labels) - {""})
    if len(distinct) == sum(map(bool, labels)):
        yield Caution(f"No two rows have the same '{header}', so --column {role} binds nothing.")
    spellings: dict[str, str] = {}
    for label in distinct:
        if (first := spellings.setdefault(" ".join(label.casefold().split()), label)) != label:
            yield Caution(f"In '{header}', '{first}' and '{label}' count as two values.")
        if label.casefold() in _LIKE_BLANKS and labels.count(label) > 1:
            yield Caution(
                f"In '{header}', '{label}' binds its {labels.count(label)} rows as any value does. "
                "Only an empty cell binds nobody."
            )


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


def _demand_columns(columns: Columns, notes: list[str]) -> dict[str, int]:
    table, demand = columns.table, columns.find_typed("demand")
    is_unused = columns.has("weight") and columns.find("weight") is None
    if is_unused and columns.named("weight") not in demand.values():
        if not demand:
            raise InputError(
                f"{table.source}: 'weight' could be the demand, or a factor on the distance; "
                "choose with --column demand=weight or --column weight=weight."
            )
        notes.append(
            "The column 'weight' is not used; --column weight=weight would weigh distances."
        )
    if not demand:
        notes.append("There is no demand column, so each row counts 1; see --column demand=NAME.")
    elif "" in demand and simplified(table.header[demand[""]]) != "demand":
        notes.append(f"The column '{table.header[demand['']]}' is the demand.")
    return demand


def _limits(columns: Columns, role: str, types: list[str], option: Any, notes: list[str]) -> Any:
    """The option replaces the columns. If those are named too, it fills only their empty cells."""
    table, flag = columns.table, f"--{role.replace('_', '-')}"
    option, is_named = by_type(option, role, types), columns.is_chosen_with_types(role)
    try:
        found = columns.find_typed(role)
        found = found if any(any(table.texts(k)) for k in found.values()) else {}
    except InputError:
        if option is None or is_named:
            raise
        notes.append(Caution(f"{table.source}: {flag} replaces its columns for the {role}."))
        return option
    if not found:  # or all are empty, as in our own table of centres that are unlimited
        return option
    if option is not None and not is_named:
        headers = {_role(role, name): table.header[k] for name, k in found.items()}
        naming = " ".join(f"--column {each}={header}" for each, header in headers.items())
        names = listed(f"'{header}'" for header in headers.values())
        notes.append(
            Caution(
                f"{table.source}: {flag} replaces {names}. To fill only the empty cells, add "
                f"{naming}."
            )
        )
        return option
    if option is not None:
        notes.append(f"{table.source}: {flag} fills only the empty cells.")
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
    if set(matched) - set(types) or (role == "capacity" and set(matched) != set(types)):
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
    table, is_capacity = columns.table, role == "capacity"
    filler = checked(0 if option is None else option, role, gaps=is_capacity).ravel()
    if len(filler) not in (1, len(types)):
        raise InputError(f"{role} fills empty cells, so it takes one number for each type.")
    values = np.tile(np.broadcast_to(filler, len(types)), (len(table.lines), 1))
    for name, column in found.items():
        is_given = np.array(list(map(bool, table.texts(columns.use(_role(role, name), column)))))
        if is_capacity and option is None:
            header = table.header[column]
            cause = (
                f"'{header}' is empty; write a number or 'unlimited', or fill the empty cells with "
                f"--capacity NUMBER --column {_role(role, name)}={header}"
            )
            table.refuse(np.flatnonzero(~is_given).tolist(), cause)
        numbers = table.numbers(column, blank=0.0, unlimited=is_capacity)
        values[is_given, types.index(name)] = numbers[is_given]
    return values
