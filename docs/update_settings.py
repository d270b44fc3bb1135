"""Rewrite the end of settings.md from the settings' models and the presets. Run by `make settings`."""

from itertools import takewhile
from pathlib import Path

from qapbnb.config import Config, schema
from qapbnb.config.document import yaml_value
from qapbnb.config.presets import presets

PAGE = Path(__file__).with_name("settings.md")
MARK = "<!-- `make settings` writes everything below this line. -->\n"


def current_page() -> str:
    introduction, _ = PAGE.read_text("utf-8").split(MARK)
    return introduction + MARK + "\n".join([*_preset_lines(), *_setting_lines()]) + "\n"


def _preset_lines() -> list[str]:
    lines = ["", "## Presets", "", "| Preset | Purpose |", "|---|---|"]
    for name, path in presets().items():
        opening = takewhile(lambda line: line.startswith("# "), path.read_text("utf-8").splitlines())
        lines.append(_row(f"[`{name}`](../configs/{path.name})", " ".join(line[2:] for line in opening)))
    return lines


def _setting_lines() -> list[str]:
    header = ["", "| Setting | Default | Values | Meaning |", "|---|---|---|---|"]
    tables = {"": ["", "## General", *header]}
    for key, field in schema.fields(Config).items():
        if schema.section_of(field):
            tables[key] = ["", f"## `{key}`", "", schema.meaning(field), *header]
        else:
            cells = f"`{key}`", f"`{yaml_value(field.default)}`", schema.allowed_values(field), schema.meaning(field)
            tables[key.rpartition(".")[0]].append(_row(*cells))
    return [line for table in tables.values() if table[-1] != header[-1] for line in table]


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


if __name__ == "__main__":
    PAGE.write_text(current_page(), "utf-8")
