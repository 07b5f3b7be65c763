"""The JSON file of a result."""

import json
import os
from dataclasses import MISSING, fields
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, get_type_hints

import numpy as np

from mccp.io.atomic import write_text
from mccp.io.text import read_json
from mccp.problem.errors import InputError
from mccp.problem.parts.placement import PROBLEMS
from mccp.problem.result import FORMAT_VERSION, Result

# A file may leave out these, and every field that has a default.
_OPTIONAL = {"lower_bound": None, "gap": None, "lbd": None, "seconds": 0.0, "seed": 0}
_OTHER_FORMATS = (
    ".csv", ".tsv", ".xlsx", ".xls", ".ods", ".geojson", ".gpkg", ".shp", ".kml", ".parquet",
    ".html", ".png", ".svg", ".pdf",
)  # fmt: skip


def save_result(result: Result, path: Path) -> None:
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(
            f"{path}: a result is saved as JSON, so name it .json. For tables, use clients_frame "
            "and centres_frame, or save_report."
        )
    entries = result.to_dict().items()
    lines = (f' "{key}": {json.dumps(value, allow_nan=False)}' for key, value in entries)
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def require_version(content: Any, newest: int, where: object) -> None:
    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{where}: has no format_version, so mccp did not write it.")
    if version > newest:
        raise InputError(
            f"{where}: has format {version}, but this release reads up to {newest}. Upgrade mccp."
        )


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a saved result, of this release or an earlier one.

    Parameters
    ----------
    path
        A JSON file from `Result.save` or from `mccp solve`.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If the file is no result, or has a newer format.

    Examples
    --------
    >>> solve(Instance(points=[[0, 0], [1, 0], [9, 0]], p=2)).save("result.json")
    >>> load_result("result.json").objective
    1.0
    """
    return result_from(read_json(Path(path)), path)


def result_from(content: Any, where: object) -> Result:
    from pydantic import ValidationError

    require_version(content, FORMAT_VERSION, where)
    try:
        values = dict(_schema().model_validate(content))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        raise InputError(f"{where}: {place}: {fault['msg']}.") from None
    for name, dtype in ("assignment", np.int64), ("nearest", np.int64), ("multipliers", np.float64):
        values[name] = None if values[name] is None else np.array(values[name], dtype=dtype)
    return Result(**values)


@cache
def _schema() -> Any:
    """The fields of `Result`, with lists in place of its arrays."""
    from pydantic import ConfigDict, Field, create_model

    plan = list[Annotated[int, Field(gt=-(2**62), lt=2**62)]] | None
    types = get_type_hints(Result) | {
        "problem": Literal[PROBLEMS],
        "assignment": plan,
        "nearest": plan,
        "multipliers": list[float] | None,
    }
    definitions: dict[str, Any] = {}
    for field in fields(Result):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        default = _OPTIONAL.get(field.name, ...) if default is MISSING else default
        definitions[field.name] = types[field.name], default
    return create_model("StoredResult", __config__=ConfigDict(allow_inf_nan=False), **definitions)
