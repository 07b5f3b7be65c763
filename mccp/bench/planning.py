"""From a config to its list of runs. Every fault shows here, before anything runs."""

import contextlib
import glob
import inspect
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from mccp.bench.config import Config, Family, Files, MethodSection, Source, load_config
from mccp.bench.config_views import reference_values, resolved
from mccp.bench.own_code import own_code
from mccp.bench.tasks import BOUND, Recipe, Task
from mccp.io.generators import check_tight, paper_size
from mccp.methods.entry.registry import STARTS, find_method
from mccp.methods.entry.request import Request, is_claimed_by
from mccp.methods.papers.reduction_settings import own_functions
from mccp.methods.parameters import Model
from mccp.methods.plugins import is_plugin, load_plugin
from mccp.problem import limits
from mccp.problem.arrays import one_or_more
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.instance import PROBLEMS
from mccp.problem.options import FILES

_BOUND_SECONDS = 10.0
_OPTIONS = ("gap", "solver_options")


class Entry(NamedTuple):
    """A row of the results: a stored run under the names that this config gives it."""

    key: str
    instance: str
    group: str
    name: str  # under which a best-known value may be listed; empty if the rules were changed
    method: str
    seed: int


class Plan(NamedTuple):
    name: str
    entries: list[Entry]
    bounds: dict[str, str]  # instance -> key
    tasks: dict[str, Task]
    views: Sequence[Mapping[str, Any]] = ()  # each with the methods and groups that it matches
    reference_values: Mapping[str, float] = {}  # by instance; only the report reads them


class _Item(NamedTuple):
    label: str
    group: str
    name: str
    recipe: Recipe
    time_limit: float | None


@contextlib.contextmanager
def _at(path: Path, place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {place}: {error}") from None


def _combinations(grid: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    limits.GRID_RUNS.enforce(math.prod(map(len, grid.values())), "the grid")
    return (dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values()))


def _shown(key: str, value: Any) -> str:
    composed = key == "reduction" and isinstance(value, list)
    return f"{key}={' + '.join(map(str, value)) if composed else value}"


def _varied(grid: Mapping[str, list[Any]], chosen: Mapping[str, Any]) -> list[str]:
    return [_shown(key, value) for key, value in chosen.items() if len(grid[key]) > 1]


def plan_experiment(path: Path) -> Plan:
    config, folder = load_config(path), path.resolve().parent
    items: list[_Item] = []
    sections: dict[str, Sequence[Files | Family]] = {
        "instances": config.instances,
        "generate": config.generate,
    }
    for place, sources in sections.items():
        for k, source in enumerate(sources, 1):
            with _at(path, f"{place}[{k}]"):
                items += (
                    _files(source, config, folder)
                    if isinstance(source, Files)
                    else _family(source, config)
                )
    if not items:
        raise InputError(f"{path}: names no instance; add instances = [...] or [[generate]].")
    items, settings = _with_distinct_labels(items), []
    for k, section in enumerate(config.methods, 1):
        with _at(path, f"methods[{k}]"):
            count = math.prod(len(v) for _, v in section if isinstance(v, list)) * len(items)
            limits.GRID_RUNS.enforce(
                count * (1 if section.seeds else len(config.seeds)), "the grid"
            )
            settings += [(section, *setting) for setting in _settings(section, config, folder)]
    labels = Counter(label for _, label, _ in settings)
    if twice := [label for label, count in labels.items() if count > 1]:
        raise InputError(f"{path}: two methods are called '{twice[0]}'; give one a label.")
    seeds = [list(dict.fromkeys(section.seeds or config.seeds)) for section, _, _ in settings]
    limits.GRID_RUNS.enforce(len(items) * sum(map(len, seeds)), str(path))

    views, values = [], {}
    for k, view in enumerate(config.views, 1):
        with _at(path, f"views[{k}]"):
            views.append(resolved(view, list(labels), [item.group for item in items]))
    if config.reference_values is not None:
        values = reference_values(folder / config.reference_values, [item.label for item in items])
    plan = Plan(config.name or path.stem, [], {}, {}, views, values)
    for item in items:
        if config.bound == "lagrangian" or config.diagnose:
            task = _bound_task(item, config)
            plan.bounds[item.label] = key = task.key()
            plan.tasks[key] = task
        for (section, label, blank), own_seeds in zip(settings, seeds, strict=True):
            limit = blank.time_limit if section.time_limit else item.time_limit or blank.time_limit
            for seed in own_seeds:
                task = blank._replace(recipe=item.recipe, seed=seed, time_limit=limit)
                if config.diagnose and issubclass(find_method(task.method).parameters, Model):
                    task = task._replace(reference_key=plan.bounds[item.label])
                plan.tasks[key := task.key()] = task
                plan.entries.append(Entry(key, item.label, item.group, item.name, label, seed))
    return plan


def _bound_task(item: _Item, config: Config) -> Task:
    """Diagnostics need a good plan beside the bound, and `auto` gives both."""
    seconds = config.bound_time_limit or min(_BOUND_SECONDS, item.time_limit or config.time_limit)
    method, memory = "auto" if config.diagnose else BOUND, config.memory_limit_gb
    return Task(item.recipe, method, {}, 0, "highs", None, seconds, None, 1, memory, {})


def _problems(source: Source, config: Config) -> dict[str, list[Any]]:
    problems = source.problem or config.problem
    for problem in problems or ():
        if problem not in PROBLEMS:
            raise InputError(unknown_choice("problem", problem, PROBLEMS))
    return {"problem": problems} if problems else {}


def _files(source: Files, config: Config, folder: Path) -> Iterator[_Item]:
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
            else " `mccp fetch all --into FOLDER` gets the benchmarks."
        )
        raise InputError(f"'{source.path}' matches nothing in {folder}.{hint}")
    options = source.model_dump(exclude_none=True, exclude={"path", "label", *Source.model_fields})
    others = {role: folder / options.pop(role) for role in FILES if role in options}
    grid = _problems(source, config) | {
        key: options.pop(key) for key in ("p", "number") if key in options
    }
    for match in matches:
        for chosen in _combinations(grid):
            name = (
                f"pmedcap{chosen['number']:02}"
                if match.stem == "pmedcap1" and "number" in chosen
                else match.stem
            )
            label = " ".join([source.label or match.stem, *_varied(grid, chosen)]).replace(
                "problem=", ""
            )
            group = " ".join(
                [
                    source.group or match.parent.name,
                    *_varied(grid, chosen)[: len(grid.get("problem", ())) > 1],
                ]
            )
            recipe = Recipe("read", options | chosen, {"source": match, **others})
            yield _Item(
                label,
                group.replace("problem=", ""),
                "" if options.keys() - {"format"} or others else name,
                recipe,
                source.time_limit,
            )


def _family(source: Family, config: Config) -> Iterator[_Item]:
    grid = source.model_dump(exclude_none=True, exclude={"family", *Source.model_fields})
    allowed = (
        ("seed", "groups", "index", "round_p")
        if source.family == "paper"
        else ("seed", "clients", "p", "fill", "sites", "types")
    )
    for key in grid.keys() - set(allowed):
        raise InputError(f"the family {source.family}: {unknown_choice('key', key, allowed)}")
    if source.family == "paper":
        everything = list(range(1, 11))
        grid = {
            "group": grid.get("groups", everything),
            "index": grid.get("index", everything),
            "seed": grid["seed"],
        } | {key: grid[key] for key in grid.keys() & {"round_p"}}
    elif "clients" not in grid or "p" not in grid:
        raise InputError("the family tight needs clients and p.")
    problems = {} if source.family == "paper" else _problems(source, config)
    for chosen in _combinations(grid):
        if source.family == "paper":
            paper_size(chosen["group"], chosen["index"], chosen["seed"])
            group, label = f"group {chosen['group']}", f"paper{chosen['group']}-{chosen['index']}"
        else:
            check_tight(**chosen)
            group, label = f"tight {chosen['clients']}", f"tight{chosen['clients']}_p{chosen['p']}"
        extra = [
            text
            for text in _varied(grid, chosen)
            if not text.startswith(("group", "index", "clients", "p="))
        ]
        for problem in _combinations(problems):
            name = " ".join([label, *extra, *_varied(problems, problem)]).replace("problem=", "")
            yield _Item(
                name,
                source.group or group,
                "",
                Recipe(source.family, chosen | problem),
                source.time_limit,
            )


def _with_distinct_labels(items: list[_Item]) -> list[_Item]:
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


def _settings(section: MethodSection, config: Config, folder: Path) -> Iterator[tuple[str, Task]]:
    """Each combination's label, and its task without the instance and the seed."""
    own_code([section.name], (), folder)  # so that the method can be loaded
    given = {
        key: value
        for key, value in section
        if value is not None and key not in ("name", "label", "seeds")
    }
    depends_on = _dependencies(section.name, given)
    grid = {key: value if isinstance(value, list) else [value] for key, value in given.items()}
    for key in (key for key, values in grid.items() if not values):
        raise InputError(f"{key} is an empty list.")
    for chosen in _combinations(grid):
        label = _label(section, grid, chosen)
        if "reduction" in chosen and not is_plugin(section.name):
            _fill_in_reduction(chosen)
        limits_ = {
            key: chosen.pop(key, getattr(config, key))
            for key in ("solver", "time_limit", "max_iterations", "threads")
        }
        start = chosen.pop("warm_start", None)
        start_file = (
            folder / start
            if start and start not in STARTS and not is_plugin(start) and (folder / start).is_file()
            else None
        )
        plugins = section.name, start, *_own_reductions(section.name, chosen)
        code = own_code(plugins, depends_on, folder)
        options = {
            key: chosen.pop(key)
            for key in _OPTIONS
            if key in chosen and not is_claimed_by(section.name, key)
        }
        fields = find_method(section.name).parameters.model_fields
        for key in chosen if not is_plugin(section.name) else ():
            if key not in fields:
                raise InputError(
                    unknown_choice(
                        "key", key, [*fields, *MethodSection.model_fields, *_OPTIONS, "depends_on"]
                    )
                )
        request = Request(
            section.name,
            chosen,
            warm_start=str(start_file) if start_file else start,
            **limits_,
            **options,
        )
        parameters = request.validated()[1].for_run_key()
        yield label, Task(
            Recipe("read", {}), section.name, parameters, 0, warm_start=start, code=code,
            start_file=start_file, options=options, memory_limit_gb=config.memory_limit_gb,
            **limits_,
        )  # fmt: skip


def _filled(template: str, values: Mapping[str, Any]) -> tuple[str, set[str]]:
    """The text with the value for each {key}, and the keys that it has. Other braces stay."""
    used = {key for key in values if f"{{{key}}}" in template}
    for key in used:
        template = template.replace(f"{{{key}}}", str(values[key]))
    return template, used


def _label(section: MethodSection, grid: Mapping[str, list[Any]], chosen: dict[str, Any]) -> str:
    if not section.label:
        return " ".join([section.name, *(_shown(*each) for each in chosen.items())])
    label, used = _filled(section.label, chosen)
    return " ".join([label, *_varied(grid, {k: v for k, v in chosen.items() if k not in used})])


def _fill_in_reduction(chosen: dict[str, Any]) -> None:
    """Move the keys that stand as {key} in the reduction's text into that text."""
    given = chosen["reduction"]
    texts = {key: repr(value) for key, value in chosen.items()}
    text, used = _filled(" + ".join(map(str, one_or_more(given))), texts)
    for key in used:
        del chosen[key]
    chosen["reduction"] = text if used else given


def _dependencies(method: str, given: dict[str, Any]) -> list[str]:
    """Take `depends_on` out of the parameters, unless a user's own method has one of that name."""
    if is_plugin(method) and "depends_on" in inspect.signature(load_plugin(method)).parameters:
        return []
    patterns = one_or_more(given.pop("depends_on", None))
    if not all(isinstance(pattern, str) for pattern in patterns):
        raise InputError("depends_on takes a file's name, or a list of them.")
    return patterns


def _own_reductions(method: str, chosen: Mapping[str, Any]) -> list[Any]:
    """The user's functions in `reduction`. A user's own method gets that value unparsed."""
    given = chosen.get("reduction")
    return [given] if is_plugin(method) else list(own_functions(given))
