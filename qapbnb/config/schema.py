"""What the models say of their settings, by dotted key."""

import difflib
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

_TYPE_NAMES = {bool: "true or false", int: "whole number", float: "number", str: "text", NoneType: "null"}
_LIMIT_SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def fields(model: type[BaseModel], prefix: str = "") -> dict[str, FieldInfo]:
    """Every setting and section, each section just before its members."""
    found = {}
    for name, field in model.model_fields.items():
        found[prefix + name] = field
        if section := section_of(field):
            found |= fields(section, f"{prefix}{name}.")
    return found


def section_of(field: FieldInfo) -> type[BaseModel] | None:
    """The model of a field that is a section; None for a setting."""
    return type(field.default) if isinstance(field.default, BaseModel) else None


def meaning(field: FieldInfo) -> str:
    section = section_of(field)
    return " ".join((field.description or (section and section.__doc__) or "").split())


def allowed_values(field: FieldInfo) -> str:
    """As in "whole number ≥ 1, or null"."""
    limits = [
        f" {sign} {getattr(constraint, name):,}"
        for constraint in field.metadata
        for name, sign in _LIMIT_SIGNS.items()
        if getattr(constraint, name, None) is not None
    ]
    first, *others = _type_names(field.annotation)
    return ", or ".join([first + " and".join(limits), *others])


def _type_names(annotation: Any) -> list[str]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _type_names(arguments[0])
    if origin is Literal:
        return [" | ".join(map(str, arguments))]
    if origin in (Union, UnionType):
        return [name for argument in arguments for name in _type_names(argument)]
    return ["list" if origin in (list, tuple) else _TYPE_NAMES[annotation]]


def nearest_key(key: str, model: type[BaseModel]) -> str | None:
    """The setting that a mistyped key most likely means, also when it stands in the wrong section."""

    def likeness(known: str) -> tuple[float, float]:
        whole = difflib.SequenceMatcher(None, typed, known).ratio()
        last_part = difflib.SequenceMatcher(None, typed.rpartition(".")[2], known.rpartition(".")[2]).ratio()
        return (whole + 2 * last_part) / 3, whole

    typed = key[:100].lower().replace("-", "_")
    best = max(fields(model), key=likeness)
    return best if likeness(best)[0] >= 0.55 else None
