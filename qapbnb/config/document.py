"""Settings written out as commented YAML, which reads back to the same settings."""

import json
import textwrap
from functools import reduce
from typing import Any

from pydantic import BaseModel

from qapbnb.config import schema


def commented_yaml(config: BaseModel) -> str:
    lines: list[str] = []
    for key, field in schema.fields(type(config)).items():
        *path, name = key.split(".")
        indent = "  " * len(path)
        if schema.section_of(field):
            comment, entry = schema.meaning(field), f"{name}:"
        else:
            value = reduce(getattr, [*path, name], config)
            default = "" if value == field.default else f"; default {yaml_value(field.default)}"
            comment = f"{schema.meaning(field)} ({schema.allowed_values(field)}{default})"
            entry = f"{name}: {yaml_value(value)}"
        if lines and not path:
            lines.append("")
        lines += textwrap.wrap(comment, 116, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# ")
        lines.append(indent + entry)
    return "\n".join(lines)


def yaml_value(value: Any) -> str:
    """The value as JSON, which is valid YAML 1.2, but with no quotes around a plain word."""
    plain_word = isinstance(value, str) and value.isidentifier() and value.lower() not in ("true", "false", "null")
    return value if plain_word else json.dumps(value)
