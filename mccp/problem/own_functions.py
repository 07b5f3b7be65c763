"""A user's function as an object: told apart by its code, and sent to other processes by value."""

import contextlib
import hashlib
import inspect
import io
import pickle
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any

from mccp.problem.errors import InputError
from mccp.problem.plugins import plugin_name

_PROTOCOL = 4  # a fixed one, so that the hash is the same in every Python
_SHOWN_DIGITS = 16


class OwnFunction:
    """A function that may have no module, as in a notebook. Its text has its name and its hash."""

    def __init__(self, function: Callable[..., Any], digest: bytes | None = None) -> None:
        self.__wrapped__, self.digest = function, digest or code_hash(function)
        self.__module__, _, self.__name__ = plugin_name(function).partition(":")

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.__wrapped__(*arguments, **named)

    def __repr__(self) -> str:
        return f"{self.__name__}@{self.digest.hex()[:_SHOWN_DIGITS]}"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (pickled(self.__wrapped__), self.digest)


def _unpickled(function: bytes, digest: bytes) -> OwnFunction:
    return OwnFunction(pickle.loads(function), digest)


def pickled(function: Callable[..., Any], for_hash: bool = False) -> bytes:
    """`for_hash` leaves out where the code stands, which changes with each start of a notebook."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if for_hash and isinstance(value, CodeType):
                return tuple, ([value.co_code, value.co_consts, value.co_names, value.co_varnames],)
            return super().reducer_override(value)

    try:
        Pickler(file := io.BytesIO(), _PROTOCOL).dump(function)
    except (pickle.PicklingError, TypeError) as error:
        name = plugin_name(function)
        raise InputError(f"{name} cannot be sent to another process: {error}.") from None
    return file.getvalue()


def code_hash(function: Callable[..., Any]) -> bytes:
    """Hash the function's code or its module's text, and the values that it is bound to."""
    if isinstance(function, OwnFunction):
        return function.digest
    digest = hashlib.sha256(plugin_name(function).encode())
    with contextlib.suppress(InputError):
        digest.update(pickled(function, for_hash=True))
    module = inspect.getmodule(function.func if isinstance(function, partial) else function)
    if module is not None and module.__name__ != "__main__":  # that one's code is in the pickle
        with contextlib.suppress(OSError):
            source = Path(getattr(module, "__file__", None) or "").read_bytes()
            digest.update(source.replace(b"\r\n", b"\n"))
    return digest.digest()
