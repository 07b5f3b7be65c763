"""Libraries that only some formats and commands need."""

import importlib
from typing import Any

from mccp.problem.errors import InputError


def extra_library(module: str, extra: str, user: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{user} needs the extra '{extra}' ({error}). Install it in the clone with: "
            f'pip install ".[{extra}]"'
        ) from None


def gis_library(module: str, path: object, format_name: str) -> Any:
    return extra_library(module, "gis", f"{path}: {format_name}")
