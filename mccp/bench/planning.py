"""From a config to its list of runs. Every fault shows here, before anything runs."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mccp.bench.config import (
    Config,
    ConfigSource,
    Family,
    Files,
    Given,
    MethodSection,
    Source,
    config_path,
    load_config,
)
from mccp.bench.config_views import reference_values, resolved
from mccp.bench.grids import combinations, name_of, shown, varied
from mccp.bench.instance_lists import (
    Item,
    family_items,
    file_items,
    given_item,
    with_distinct_labels,
    with_variants,
)
from mccp.bench.own_code import own_code, own_model
from mccp.bench.tasks import BOUND, Recipe, Task
from mccp.methods.entry.registry import STARTS, find_method
from mccp.methods.entry.request import Request
from mccp.methods.papers.reduction_settings import model_files, own_functions
from mccp.methods.parameters import Model
from mccp.methods.plugins import ensure_no_clash
from mccp.problem import limits
from mccp.problem.arrays import one_or_more
from mccp.problem.errors import InputError, unknown_choice
from mccp.problem.plugins import is_plugin
from mccp.reductions.learning import models_in

_BOUND_SECONDS, _VARIANT_BOUND_SECONDS = 10.0, 30.0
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
    labels: Sequence[str] = ()  # those of the config's labels and groups that may hold mathematics


@contextlib.contextmanager
def _at(path: Path, place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {place}: {error}") from None


def plan_experiment(source: ConfigSource) -> Plan:
    return plan_of(load_config(source, Config), config_path(source))


def plan_of(config: Config, path: Path) -> Plan:
    """`path` is the config's file, beside which its other files lie."""
    folder = path.resolve().parent
    items: list[Item] = []
    sections: dict[str, Sequence[Files | Family]] = {
        "instances": config.instances,
        "generate": config.generate,
    }
    for place, sources in sections.items():
        for k, source in enumerate(sources, 1):
            with _at(path, f"{place}[{k}]"):
                plain = _items_of(source, k, config, folder)
                items += with_variants(plain, source, config, folder)
    if not items:
        raise InputError(f"{path}: names no instance; add instances = [...] or [[generate]].")
    items, settings = with_distinct_labels(items), []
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
    own = [label for section, label, _ in settings if section.label]
    for each in *config.instances, *config.generate:
        own += filter(None, [getattr(each, "label", None), each.group])
    with_formulas = [label for label in dict.fromkeys(own) if "$" in label]
    plan = Plan(config.name or path.stem, [], {}, {}, views, values, with_formulas)
    for item in items:
        if config.bound == "lagrangian" or config.diagnose:
            task = _bound_task(item, config)
            plan.bounds[item.label] = key = task.key()
            plan.tasks[key] = task
        for (section, label, blank), own_seeds in zip(settings, seeds, strict=True):
            limit = blank.time_limit if section.time_limit else item.time_limit or blank.time_limit
            for seed in own_seeds:
                task = blank._replace(recipe=item.recipe, seed=seed, time_limit=limit)
                task = task._replace(code={**task.code, **item.code})
                if config.diagnose and issubclass(find_method(task.method).parameters, Model):
                    task = task._replace(reference_key=plan.bounds[item.label])
                plan.tasks[key := task.key()] = task
                plan.entries.append(Entry(key, item.label, item.group, item.name, label, seed))
    return plan


def _items_of(source: Source, place: int, config: Config, folder: Path) -> Iterable[Item]:
    if isinstance(source, Given):
        return [given_item(source, place)]
    if isinstance(source, Family):
        return family_items(source, config)
    assert isinstance(source, Files)
    return file_items(source, config, folder)


def _bound_task(item: Item, config: Config) -> Task:
    """Diagnostics need a good plan beside the bound, and `auto` gives both."""
    most = _VARIANT_BOUND_SECONDS if item.recipe.has_variant else _BOUND_SECONDS
    seconds = config.bound_time_limit or min(most, item.time_limit or config.time_limit)
    method, memory = "auto" if config.diagnose else BOUND, config.memory_limit_gb
    return Task(item.recipe, method, {}, 0, "highs", None, seconds, None, 1, memory, item.code)


def _settings(section: MethodSection, config: Config, folder: Path) -> Iterator[tuple[str, Task]]:
    """Each combination's label, and its task without the instance and the seed."""
    own_code([section.name], (), folder)  # so that the method can be loaded
    given = {
        key: value
        for key, value in section
        if value is not None and key not in ("name", "label", "seeds")
    }
    ensure_no_clash(section.name, given.keys() & {*_OPTIONS, "depends_on"})
    depends_on = _dependencies(given)
    grid = {key: value if isinstance(value, list) else [value] for key, value in given.items()}
    for key in (key for key, values in grid.items() if not values):
        raise InputError(f"{key} is an empty list.")
    for chosen in combinations(grid):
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
        models = [] if is_plugin(section.name) else model_files(chosen.get("reduction"))
        code = own_code(plugins, depends_on, folder) | {m: own_model(m, folder) for m in models}
        options = {key: chosen.pop(key) for key in _OPTIONS if key in chosen}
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
        with models_in(folder):
            parameters = dict(request.validated()[1])
        yield label, Task(
            Recipe("read", {}), section.name, parameters, 0, warm_start=start, code=code,
            start_file=start_file, options=options, memory_limit_gb=config.memory_limit_gb,
            **limits_,
        )  # fmt: skip


def _filled(template: str, values: Mapping[str, Any]) -> tuple[str, set[str]]:
    """The text with the value for each {key}, and the keys that it has. Other braces stay."""
    used = {key for key in values if f"{{{key}}}" in template}
    for key in used:
        template = template.replace(f"{{{key}}}", name_of(values[key]))
    return template, used


def _label(section: MethodSection, grid: Mapping[str, list[Any]], chosen: dict[str, Any]) -> str:
    if not section.label:
        return " ".join([name_of(section.name), *(shown(*each) for each in chosen.items())])
    label, used = _filled(section.label, chosen)
    return " ".join([label, *varied(grid, {k: v for k, v in chosen.items() if k not in used})])


def _fill_in_reduction(chosen: dict[str, Any]) -> None:
    """Move the keys that stand as {key} in the reduction's text into that text."""
    given = chosen["reduction"]
    if any(map(callable, one_or_more(given))):
        return
    texts = {key: repr(value) for key, value in chosen.items()}
    text, used = _filled(" + ".join(map(str, one_or_more(given))), texts)
    for key in used:
        del chosen[key]
    chosen["reduction"] = text if used else given


def _dependencies(given: dict[str, Any]) -> list[str]:
    """Take `depends_on` out of the parameters."""
    patterns = one_or_more(given.pop("depends_on", None))
    if not all(isinstance(pattern, str) for pattern in patterns):
        raise InputError("depends_on takes a file's name, or a list of them.")
    return patterns


def _own_reductions(method: str, chosen: Mapping[str, Any]) -> list[Any]:
    """The user's functions in `reduction`. A user's own method gets that value unparsed."""
    given = chosen.get("reduction")
    return [given] if is_plugin(method) else list(own_functions(given))
