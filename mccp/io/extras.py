"""Libraries that only some formats need."""

import importlib
from typing import Any

from mccp.problem.errors import InputError


def gis_library(module: str, path: object, format_name: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{path}: {format_name} needs the extra 'gis' ({error}). Install it in the clone with: "
            'pip install ".[gis]"'
        ) from None
