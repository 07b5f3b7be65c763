"""Check a table of named values with pydantic, and word its first fault as an `InputError`."""

from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from mccp.problem.errors import InputError, unknown_choice


class Section(BaseModel):
    """Values are taken strictly, and an unknown key is refused with the nearest known one."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and cls.model_config.get("extra") != "allow":
            for key in given.keys() - cls.model_fields.keys():
                raise ValueError(unknown_choice("key", key, cls.model_fields))
        return given


Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], values: Any) -> Model:
    """A field's description is added to its fault, as advice."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
    cause = fault["msg"].removeprefix("Value error, ").replace("Input", "it", 1).rstrip(".")
    if not fault["loc"]:
        raise InputError(f"top level: {cause}.")
    place = "".join(f"[{k + 1}]" if isinstance(k, int) else f".{k}" for k in fault["loc"])[1:]
    if isinstance(fault["input"], str | int | float):
        place += f" is {fault['input']!r}"
    field = model.model_fields.get(str(fault["loc"][0]))
    advice = f" {field.description}" if field and field.description else ""
    raise InputError(f"{place}: {cause}.{advice}")
