"""The directive `results`: a table from the files in experiments/results.

Its argument names a function of `result_tables.py`, or else a file, which is shown as it is. The
option `columns` then picks some of the file's columns.
"""

from typing import ClassVar

import pandas as pd
import result_tables
from docutils import nodes
from result_files import Results, with_headers
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from mccp.bench.markup import Table


def _decimals(name: str, values: pd.Series) -> int:
    if not pd.api.types.is_float_dtype(values) or (values.dropna() % 1 == 0).all():
        return 0
    sizes = values.abs()[values != 0]
    if "%" in name:
        return 3 if sizes.min() < 0.01 and sizes.max() < 10 else 2
    if "seconds" in name:
        return 2 if sizes.min() < 0.1 and sizes.max() < 20 else 1
    return 2


def as_markdown(frame: pd.DataFrame) -> str:
    """Of the columns in `frame.attrs["compared"]`, the least in each row is bold."""
    frame = frame.reset_index(drop=True).infer_objects()
    compared = frame[frame.attrs.get("compared", [])].round(2)
    is_least = compared.eq(compared.min(axis=1), axis=0).stack()
    bold = frozenset((row, frame.columns.get_loc(name)) for row, name in is_least[is_least].index)
    decimals = [_decimals(name, values) for name, values in frame.items()]
    return Table("", "", frame, 1, bold=bold, decimals=decimals).markdown()


class ResultsTable(SphinxDirective):
    required_arguments = 1
    option_spec: ClassVar = {"columns": str.split}

    def run(self) -> list[nodes.Node]:
        results, name = Results(), self.arguments[0]
        if name in result_tables.TABLES:
            frame = result_tables.TABLES[name](results)
        else:
            frame = results.read(name)
            frame = with_headers(frame[self.options.get("columns", frame.columns)])
        links = []
        for path in results.paths:
            self.env.note_dependency(str(path))
            links.append(f"{{download}}`{path.name} </../experiments/results/{path.name}>`")
        text = f"{as_markdown(frame)}\nFrom {', '.join(links)}."
        return [nodes.container("", *self.parse_text_to_nodes(text), classes=["results"])]


def setup(app: Sphinx) -> None:
    app.add_directive("results", ResultsTable)
