"""The researcher's own files on which a run depends. Their content is part of its key."""

import ast
import glob
import importlib
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from mccp.problem.errors import InputError
from mccp.problem.plugins import find_modules_in, is_plugin, load_plugin

_SEEN: dict[str, dict[str, int]] = {}  # by top-level module: its files, and when each was changed


def own_code(names: Iterable[Any], depends_on: Iterable[str], folder: Path) -> dict[str, Path]:
    """By their paths from the config's `folder`. Each module:function among `names` must load."""
    files = {path for pattern in depends_on for path in _listed(pattern, folder)}
    waiting = [each for path in files if path.suffix == ".py" for each in _imports(path)]
    plugins = [each for each in names if isinstance(each, str) and is_plugin(each)]
    for name in plugins:
        waiting.append(name.partition(":")[0].partition(".")[0])
    seen = {"mccp"}  # a config may lie in our own clone
    while waiting:
        if (top := waiting.pop()) not in seen:
            seen.add(top)
            modules = _modules(folder / top)
            _forget_if_changed(top, modules)
            files.update(modules)
            waiting += [each for path in modules for each in _imports(path)]
    for name in plugins:
        find_modules_in(folder)
        load_plugin(name)
    return {path.relative_to(folder).as_posix(): path for path in sorted(files)}


def _forget_if_changed(top: str, modules: list[Path]) -> None:
    """A notebook outlives an edit of the module, or goes on to another folder's of that name."""
    now = {str(path.resolve()): path.stat().st_mtime_ns for path in modules}
    if modules and (before := _SEEN.setdefault(top, now)) != now:
        for name, module in list(sys.modules.items()):
            if name.partition(".")[0] == top and getattr(module, "__file__", None) in before:
                del sys.modules[name]
        _SEEN[top] = now
        importlib.invalidate_caches()


def own_model(name: str, folder: Path) -> Path:
    """The file of a learned reduction. It travels with the runs, as the modules do."""
    if PurePosixPath(name).as_posix() != name or "\\" in name or not _is_inside(name):
        raise InputError(
            f"learned: '{name}' must lie in the config's folder or below it, and be written like "
            "'models/arcs.json'."
        )
    return folder / name


def _is_inside(name: str) -> bool:
    return not Path(name).is_absolute() and ".." not in Path(name).parts


def _modules(top: Path) -> list[Path]:
    """As Python chooses: a package, else a module, else a plain folder."""
    module = top.with_suffix(".py")
    if module.is_file() and not (top / "__init__.py").is_file():
        return [module]
    return [path for path in top.rglob("*.py") if path.is_file()]


def _imports(path: Path) -> Iterator[str]:
    """The top-level names, also of the imports inside functions and of `import_module("name")`."""
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError, OSError):
        return
    for node in ast.walk(tree):
        names: list[Any] = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and not node.level:
            names = [node.module]
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("import_module"):
            names = [each.value for each in node.args[:1] if isinstance(each, ast.Constant)]
        tops = (str(name).partition(".")[0] for name in names)
        yield from filter(str.isidentifier, tops)


def _listed(pattern: str, folder: Path) -> list[Path]:
    if not _is_inside(pattern):
        raise InputError(f"depends_on: '{pattern}' must lie in the config's folder, or below it.")
    matches = [folder / match for match in glob.glob(pattern, root_dir=folder, recursive=True)]
    found = [path for match in matches for path in (match, *match.rglob("*")) if path.is_file()]
    if not found:
        raise InputError(f"depends_on: '{pattern}' matches no file in {folder}.")
    return [path for path in found if "__pycache__" not in path.parts]
