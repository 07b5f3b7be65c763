"""The instances of a config, from files or generators, each with its label and its recipe."""

import glob
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from mccp.bench.config import FAMILY_KEYS, QUESTION_KEYS, Config, Family, Files, Given, Source
from mccp.bench.grids import combinations, name_of, varied
from mccp.bench.own_code import own_code
from mccp.bench.tasks import Recipe
from mccp.io.dataset import without_tables
from mccp.io.generators import check_network, check_tight, paper_size
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.options import FILES
from mccp.problem.parts.placement import PROBLEMS
from mccp.problem.plugins import split_call
from mccp.problem.rules.variant import function_of

_PLAIN = "none"


class Item(NamedTuple):
    label: str
    group: str
    name: str
    recipe: Recipe
    time_limit: float | None
    code: Mapping[str, Path] = {}  # its variant's


def _problems(source: Source, config: Config) -> dict[str, list[Any]]:
    problems = source.problem or config.problem
    for problem in problems or ():
        if problem not in PROBLEMS:
            raise InputError(unknown_choice("problem", problem, PROBLEMS))
    return {"problem": problems} if problems else {}


def file_items(source: Files, config: Config, folder: Path) -> Iterator[Item]:
    matches = sorted(
        folder / match for match in glob.glob(source.path, root_dir=folder, recursive=True)
    )
    if not matches:
        around = [
            name
            for depth in ("*", "*/*", "*/*/*")
            for name in itertools.islice(glob.iglob(depth, root_dir=folder), 2000)
        ]
        nearest = get_close_matches(source.path, around, n=1, cutoff=0.5)
        hint = (
            f" Did you mean '{nearest[0]}'?"
            if nearest
            else " `mccp fetch all` gets the benchmarks."
        )
        raise InputError(f"'{source.path}' matches nothing in {folder}.{hint}")
    options = source.model_dump(exclude_none=True, exclude={"path", "label", *Source.model_fields})
    others = {role: folder / options.pop(role) for role in FILES if role in options}
    grid = _problems(source, config) | {
        key: options.pop(key) for key in ("p", "number") if key in options
    }
    for match in matches:
        for chosen in combinations(grid):
            name = (
                f"pmedcap{chosen['number']:02}"
                if match.stem == "pmedcap1" and "number" in chosen
                else match.stem
            )
            label = " ".join([source.label or match.stem, *varied(grid, chosen)]).replace(
                "problem=", ""
            )
            group = " ".join(
                [
                    source.group or match.parent.name,
                    *varied(grid, chosen)[: len(grid.get("problem", ())) > 1],
                ]
            )
            recipe = Recipe("read", options | chosen, {"source": match, **others})
            yield Item(
                label,
                group.replace("problem=", ""),
                "" if options.keys() - {"format"} or others else name,
                recipe,
                source.time_limit,
            )


def given_item(source: Given, place: int) -> Item:
    if source.problem:
        raise InputError("an instance has its problem; for another, give instance.replace(...).")
    instance = without_tables(source.instance)
    recipe = Recipe("object", {"hash": instance.fingerprint()}, instance=instance)
    group = source.group or f"{instance.n_clients} clients"
    return Item(source.label or f"instance {place}", group, "", recipe, source.time_limit)


def family_items(source: Family, config: Config) -> Iterator[Item]:
    grid = _family_grid(source)
    question = source.model_dump(exclude_none=True, include=set(QUESTION_KEYS))
    problems = _problems(source, config) if source.family == "tight" else {}
    for chosen in combinations(grid):
        group, label = _family_names(source.family, chosen)
        extra = [
            text
            for text in varied(grid, chosen)
            if not text.startswith(("group", "index", "clients", "p="))
        ]
        extra += [question["goal"]] if "goal" in question else []
        for problem in combinations(problems):
            name = " ".join([label, *extra, *varied(problems, problem)]).replace("problem=", "")
            recipe = Recipe(source.family, chosen | problem | question)
            yield Item(name, source.group or group, "", recipe, source.time_limit)


def _family_grid(source: Family) -> dict[str, list[Any]]:
    grid = source.model_dump(
        exclude_none=True, exclude={"family", *Source.model_fields, *QUESTION_KEYS}
    )
    allowed = FAMILY_KEYS[source.family]
    for key in grid.keys() - set(allowed):
        raise InputError(f"the family {source.family}: {unknown_choice('key', key, allowed)}")
    needed = {"tight": ["clients", "p"], "network": ["clients"]}.get(source.family, [])
    if not grid.keys() >= set(needed):
        raise InputError(f"the family {source.family} needs {' and '.join(needed)}.")
    if source.family != "paper":
        return grid
    if "clients" in grid and "groups" in grid:
        raise InputError("a group of the family paper has its size; give groups or clients.")
    everything = list(range(1, 11))
    size = (
        {"clients": grid["clients"]}
        if "clients" in grid
        else {"group": grid.get("groups", everything)}
    )
    rest = {key: grid[key] for key in ("seed", "round_p") if key in grid}
    return size | {"index": grid.get("index", everything)} | rest


def _family_names(family: str, chosen: dict[str, Any]) -> tuple[str, str]:
    """Check a generator's arguments, and return the group and the label."""
    clients = chosen.get("clients")
    if family == "tight":
        check_tight(**chosen)
        return f"tight {clients}", f"tight{clients}_p{chosen['p']}"
    if family == "network":
        check_network(**chosen)
        return f"network {clients}", f"network{clients}"
    paper_size(chosen.get("group", 1), chosen["index"], chosen["seed"], clients)
    if clients is None:
        return f"group {chosen['group']}", f"paper{chosen['group']}-{chosen['index']}"
    return f"paper {clients}", f"paper_n{clients}-{chosen['index']}"


def with_variants(
    items: Iterable[Item], source: Source, config: Config, folder: Path
) -> Iterator[Item]:
    """Give each item each variant of its section, or else of the config."""
    texts, items = source.variant or config.variant or [_PLAIN], list(items)
    for text in texts:
        if text == _PLAIN:
            yield from items
            continue
        is_text = isinstance(text, str)
        code = own_code([split_call(text)[0]] if is_text else [], source.depends_on or (), folder)
        function_of(text)
        short = text.partition(":")[2] if is_text else name_of(text)
        for item in items:
            recipe = item.recipe._replace(options={**item.recipe.options, "variant": text})
            group = f"{item.group} {short}" if len(texts) > 1 else item.group
            yield Item(f"{item.label} {short}", group, "", recipe, item.time_limit, code)


def with_distinct_labels(items: list[Item]) -> list[Item]:
    """Instances of one name are told apart by their problem, or else by a number."""
    counts, seen, distinct = Counter(item.label for item in items), Counter[str](), []
    for item in items:
        label, problem = item.label, item.recipe.options.get("problem")
        label = f"{label} {problem}" if counts[label] > 1 and problem else label
        seen[label] += 1
        distinct.append(
            item._replace(label=label if seen[label] == 1 else f"{label} #{seen[label]}")
        )
    return distinct
