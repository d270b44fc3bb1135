"""Changes to settings, and errors that lead back to where the user wrote them."""

import difflib
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from qapbnb.config import schema
from qapbnb.config.document import yaml_value
from qapbnb.config.tuning import Settings, with_policies
from qapbnb.errors import InputError


class Change(NamedTuple):
    key: str  # dotted, as in admm.max_iterations
    value: Any
    origin: str = ""  # a file and line, or a flag

    def refused(self, cause: object) -> InputError:
        return InputError(f"{self.origin}: {cause}" if self.origin else str(cause))


class SettingError(InputError):
    """A value that its setting cannot take."""

    key = ""

    @classmethod
    def of(cls, error: ValidationError, model: type[BaseModel]) -> "SettingError":
        fault, known = error.errors()[0], schema.fields(model)
        key = ".".join(map(str, fault["loc"]))
        if fault["type"] == "extra_forbidden":
            return cls(unknown_key(key, model))
        while key and key not in known:  # pydantic adds the member of a union or list to the path
            key = key.rpartition(".")[0]
        refusal = cls(f"{key or 'settings'}: {_cause(fault)}")
        refusal.key = key
        return refusal


def apply(config: Settings, changes: Iterable[Change]) -> Settings:
    """A checked copy of `config`. Of two changes to one setting, the later wins."""
    model, values = type(config), config.model_dump()
    latest = {change.key: change for given in changes for change in _single_settings(given, model)}
    for key, change in latest.items():
        *path, name = key.split(".")
        section = values
        for part in path:
            section = section[part]
        section[name] = change.value
    try:
        return with_policies(model(**values), config.policies)
    except SettingError as error:
        # A check that spans a section is reported at the last change within it.
        suspects = [change for key, change in latest.items() if key == error.key] or [
            change for key, change in latest.items() if key.startswith(error.key)
        ]
        raise (suspects[-1] if suspects else Change("", None)).refused(error) from None


def unknown_key(key: str, model: type[BaseModel]) -> str:
    nearest = schema.nearest_key(key, model)
    advice = f"did you mean '{nearest}'?" if nearest else "`qapbnb config` lists them all"
    return f"there is no setting {key[:80]!r}; {advice}"


def _single_settings(change: Change, model: type[BaseModel]) -> Iterator[Change]:
    field = schema.fields(model).get(change.key)
    if field is None:
        raise change.refused(unknown_key(str(change.key), model))
    section = schema.section_of(field)
    if section is None:
        yield change
    elif isinstance(change.value, Mapping | section):
        for name, value in dict(change.value).items():
            yield from _single_settings(Change(f"{change.key}.{name}", value, change.origin), model)
    else:
        example = f"{change.key}.{next(iter(section.model_fields))}"
        raise change.refused(f"{change.key} is a section and takes no value; it holds settings such as {example}")


def _cause(fault: Mapping[str, Any]) -> str:
    kind, given = fault["type"], fault["input"]
    plain = {"bool_type": "true or false", "int_type": "a whole number", "float_type": "a number"}
    rule = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
    rule = f"must be {plain[kind]}" if kind in plain else rule
    if kind == "value_error" and isinstance(given, dict):  # the check of a whole section
        return rule
    shown = yaml_value(given) if isinstance(given, bool | None) else reprlib.repr(given)
    cause = f"{rule}, not {shown}"
    if kind == "literal_error" and isinstance(given, str):
        choices = fault["ctx"]["expected"].split("'")[1::2]
        cause += "".join(f"; did you mean '{near}'?" for near in difflib.get_close_matches(given[:100], choices, 1))
    return cause
