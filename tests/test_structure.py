"""The shape of the source: its imports, its typed core, and no tangled function."""

import ast
import json
import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
from running import ROOT

# A result saves itself and makes its tables. Those methods are released, so they stay.
EXCEPTION = "mccp.problem.result", "mccp.io"
COMPILED = {"kernel", "helper", "inlined", "vectorised"}
MOST_COMPLEX = 15


def modules():
    for top in "mccp", "models", "heuristics":
        for path in (ROOT / top).rglob("*.py"):
            parts = path.relative_to(ROOT).with_suffix("").parts
            yield ".".join(("mccp",) * (top != "mccp") + parts).removesuffix(".__init__"), path


def imported(node, for_types):
    """Also inside functions. With `for_types`, also what only the annotations need."""
    if isinstance(node, ast.Import):
        yield from ((alias.name, alias.name) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from ((f"{node.module}.{alias.name}", node.module) for alias in node.names)
    elif for_types or not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported(child, for_types)


def circles(sources, for_types=False):
    graph = nx.DiGraph()
    for name, text in sources.items():
        for inner, outer in imported(ast.parse(text), for_types):
            target = inner if inner in sources else outer
            if target in sources and not (name == EXCEPTION[0] and target.startswith(EXCEPTION[1])):
                graph.add_edge(name, target)
    return [sorted(part) for part in nx.strongly_connected_components(graph) if len(part) > 1]


def test_no_import_circle():
    assert circles({name: path.read_text("utf-8") for name, path in modules()}) == []


def test_a_circle_inside_a_function_is_found():
    assert circles({"a": "import b", "b": "def f():\n    from a import g"}) == [["a", "b"]]
    assert circles({"a": "import b", "b": "if TYPE_CHECKING:\n    import a"}) == []


def test_the_core_has_no_circle_even_in_its_annotations():
    core = {name: path.read_text("utf-8") for name, path in modules() if ".problem" in name}
    assert circles(core, for_types=True) == []
    assert circles({"a": "import b", "b": "if TYPE_CHECKING:\n    import a"}, True) == [["a", "b"]]


def lines_with(pattern, outside):
    return [
        f"{name}: {line.strip()}"
        for name, path in modules()
        if not name.startswith(outside)
        for line in path.read_text("utf-8").splitlines()
        if re.search(pattern, line)
    ]


def test_only_the_core_exchanges_an_instances_parts():
    assert lines_with(r"\.with_parts\(|vars\(self\)", outside="mccp.problem") == []
    assert lines_with(r"\.with_parts\(", outside="mccp.cli")


def test_only_the_command_names_a_flag():
    flag = r"(?<![\w-])(--(?!colour:)[a-z]|-p\b)"  # but for a variable of the app's style sheet
    assert lines_with(flag, outside="mccp.cli") == []
    assert lines_with(flag, outside="mccp.problem")


def too_complex(*paths):
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "C901"]
    command += ["--config", f"lint.mccabe.max-complexity={MOST_COMPLEX}", "--output-format", "json"]
    for finding in json.loads(subprocess.run([*command, *paths], capture_output=True).stdout):
        tree = ast.parse(Path(finding["filename"]).read_text("utf-8"))
        functions = (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
        found = next(node for node in functions if node.lineno == finding["location"]["row"])
        if not COMPILED & set(map(ast.unparse, found.decorator_list)):
            yield found.name


def test_no_function_outside_the_kernels_is_too_complex(write):
    branches = "".join(f"    if a == {k}:\n        print(a)\n" for k in range(MOST_COMPLEX))
    sample = write("sample.py", f"def plain(a):\n{branches}@kernel\ndef compiled(a):\n{branches}")
    folders = (ROOT / name for name in ("mccp", "models", "heuristics", "experiments"))
    assert list(too_complex(sample, *folders)) == ["plain"]
