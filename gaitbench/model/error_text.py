"""Turns a validation error into a message that names the key and suggests the fix."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from gaitbench.model.errors import InputError, suggest

_Model = TypeVar("_Model", bound=BaseModel)
_SAME_BUT_FOR_A_LETTER = 0.9  # a similarity, as of "repeat" and "repeats"


def describe_error(error: ValidationError, model: type[BaseModel], *, within: str = "") -> str:
    """Describes the first fault. An unknown key comes first, as it often causes the others."""
    fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    key = within
    for part in fault["loc"]:
        key += f"[{part + 1}]" if isinstance(part, int) else f".{part}"
    key = key.removeprefix(".").removesuffix(".[key]")
    return f"{key}: {_describe(fault, model)}" if key else _describe(fault, model)


def validated(model: type[_Model], entries: Any, *, within: str = "") -> _Model:
    """Builds a model from a user's entries, or raises an `InputError` that names the key."""
    try:
        return model.model_validate(entries)
    except ValidationError as error:
        raise InputError(describe_error(error, model, within=within)) from error


def _describe(fault: ErrorDetails, model: type[BaseModel]) -> str:
    given, context = fault["input"], fault.get("ctx", {})
    match fault["type"]:
        case "extra_forbidden":
            *path, key = fault["loc"]
            return f"no such key. {_suggest_key(str(key), _model_at(model, path), model)}"
        case "literal_error":
            known = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
            return f"{given!r} is not known. {suggest(str(given), known)}"
        case "union_tag_invalid":
            known = context["expected_tags"].replace("'", "").split(", ")
            return f"'{context['tag']}' is not known. {suggest(context['tag'], known)}"
        case "union_tag_not_found":
            return f"the key {context['discriminator']} is missing. Add it."
        case "missing":
            return "is missing. Add it."
        case "value_error":
            message = str(context["error"])
            return message if message.endswith("?") else message.rstrip(".") + "."
        case "tuple_type" | "list_type":
            return f"{given!r} is not a list. Put it in square brackets."
        case "model_type" | "dict_type" | "model_attributes_type":
            return f"{given!r} is not a table. Write its keys under a [heading] or in braces."
    return f"{given!r} is not possible. {fault['msg'].replace('Input', 'It')}."


def _suggest_key(key: str, model: type[BaseModel], root: type[BaseModel]) -> str:
    for table, field in root.model_fields.items():
        others = (other for other in _models_in(field.annotation) if other is not model)
        if any(key in other.model_fields for other in others):
            near = get_close_matches(key, model.model_fields, n=1, cutoff=_SAME_BUT_FOR_A_LETTER)
            belongs = f"It belongs under [{table}]."
            return f"Did you mean '{near[0]}'? If not, {belongs.lower()}" if near else belongs
    if key in root.model_fields:
        return "It belongs at the top, before any [heading]."
    return suggest(key, model.model_fields)


def _model_at(model: type[BaseModel], path: list[int | str]) -> type[BaseModel]:
    """Follows a fault's location down through nested models, lists, tables and tagged unions."""
    options = [model]
    for part in path:
        if part in options[0].model_fields:
            options = list(_models_in(options[0].model_fields[str(part)].annotation)) or options
        elif tagged := [option for option in options if _is_tagged(option, part)]:
            options = tagged
    return options[0]


def _is_tagged(model: type[BaseModel], tag: int | str) -> bool:
    return any(tag in get_args(field.annotation) for field in model.model_fields.values())


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
