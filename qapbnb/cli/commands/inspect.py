"""`qapbnb inspect`: how each file was read, and the problem file that declares it."""

import argparse
import json
import os
from fractions import Fraction
from typing import Any

from qapbnb.cli import FAILURE
from qapbnb.cli.inputs import read_problem
from qapbnb.cli.outputs import print_out, text_writer, write_file
from qapbnb.cli.problem_flags import statement_of
from qapbnb.errors import InputError
from qapbnb.formats.notices import as_yaml
from qapbnb.formats.qaplib import format_number
from qapbnb.formats.statement import Statement
from qapbnb.formats.tables.assignments import cell_for
from qapbnb.formats.tables.opening import TableRecord
from qapbnb.formats.tables.table import listed
from qapbnb.problem import Problem, conditions_of, premises_of
from qapbnb.problem.arrays import as_number
from qapbnb.problem.floor.shapes import shape_name
from qapbnb.problem.names import NamedMatrix
from qapbnb.problem.rational import RationalMatrix
from qapbnb.problem.sparse import entries
from qapbnb.report.labels import describe

_FIRST_NAMES = 5


def run(arguments: argparse.Namespace) -> int:
    statement = statement_of(arguments)
    if arguments.output is not None and "-" in statement.files:
        raise InputError("--output: a problem file cannot name standard input; save that as a file first")
    problem = read_problem(arguments)
    tables, remarks = list(map(_facts, arguments.tables)), getattr(arguments, "remarks", {})
    if arguments.json:
        counts = {"facilities": problem.n_facilities, "locations": problem.n_locations}
        text = json.dumps({**counts, "tables": tables, "notices": problem.notices}, default=_exact)
    else:
        summary = [f"problem: {describe(problem)}", *(f"{key}: {said}" for key, said in remarks.items())]
        text = "\n\n".join([*map(_shown, tables), "\n".join(summary)])
    delivered = print_out(text)
    if arguments.output is not None:
        document = _document(statement, problem, arguments.tables, os.path.dirname(os.path.realpath(arguments.output)))
        document = json.loads(json.dumps(document, default=_exact))
        is_json = arguments.output.lower().endswith(".json")
        text = json.dumps(document, indent=2) if is_json else "\n".join(_yaml_lines(document))
        delivered &= write_file(arguments.output, text_writer(text + "\n"))
    return 0 if delivered else FAILURE


def _exact(number: Any) -> str:
    return format_number(as_number(number, infinite=True))


def _facts(record: TableRecord) -> dict[str, Any]:
    spec, content = record.spec.declared() if record.spec else {}, record.content
    whole = ".dd" if content is None else "QAPLIB"
    layout = spec.get("layout", {"path": whole, "pair_costs": "list"}.get(record.role, "matrix"))
    facts = {"role": record.role, "file": record.name, "layout": layout, "rows": record.rows, "names": content}
    if isinstance(content, NamedMatrix):
        *_, amounts = entries(content.values)
        is_finite = abs(amounts) != float("inf")
        scaled = RationalMatrix.of(amounts[is_finite][None]) if is_finite.any() else None
        total = scaled.integers.sum() * scaled.unit if scaled else Fraction(0)
        facts |= {"names": content.rows, "shape": content.values.shape, "nonzero": len(amounts)}
        facts["total"] = int(total) if total.denominator == 1 else float(total)
    return facts | {"unused": record.unused, "spec": spec}


def _shown(facts: dict[str, Any]) -> str:
    lines = {"layout": f"{facts['layout']}, {facts['rows']:,} rows"}
    if keys := {key: value for key, value in facts["spec"].items() if key not in ("file", "layout")}:
        lines["read with"] = as_yaml(json.loads(json.dumps(keys, default=_exact)))[1:-1]
    names = facts["names"] or ()
    lines["names"] = f"{len(names):,}: {listed(map(cell_for, names), _FIRST_NAMES)}" if names else "none"
    if "shape" in facts:
        lines["matrix"] = "{} by {}, ".format(*facts["shape"]) + f"with {facts['nonzero']:,} entries that are not 0"
        lines["total"] = str(facts["total"])
    lines["not used"] = "; ".join(facts["unused"]) or "nothing"
    return "\n".join([f"{facts['role']}: {facts['file']}", *(f"  {key:<10} {text}" for key, text in lines.items())])


def _document(statement: Statement, problem: Problem, records: list[TableRecord], folder: str) -> dict[str, Any]:
    """The keys of a problem file. The records of each role are in the order of the statement's tables."""
    tables: dict[str, list[Any]] = {}
    for record in records:
        tables.setdefault(record.role, []).append(_table(record, folder))
    first = ["path"] if statement.instance else ["flow"] if statement.setting else ["flow", "distance"]
    document = {role: tables[role].pop(0) for role in (*first, "pair_costs") if role in tables}
    document |= {"metric": statement.metric, "terms": []}
    for term in statement.terms:
        distance = tables["distance"].pop(0) if term.distance is not None or term.metric is not None else None
        keys = dict(
            name=term.name, flow=tables["flow"].pop(0), distance=distance, metric=term.metric, weight=term.weight
        )
        document["terms"].append({key: value for key, value in keys.items() if value is not None})
    linear = tables.get("linear", []) if statement.linear else []
    is_inline = [isinstance(table, list) for table in linear]
    document["linear"] = [
        {"rows": t, "layout": "matrix", "header": False, "columns": {"names": False}} if inline else t
        for t, inline in zip(linear, is_inline, strict=True)
    ]
    for role in "coordinates", "facilities", "locations":
        document[role] = tables[role][0] if role in tables else getattr(statement, role)
    if statement.terms and not document["facilities"] and any("adds the facility" in text for text in problem.notices):
        document["facilities"] = problem.facility_names
    document |= {"values": statement.values, "maximize": problem.maximize}
    document = {key: value for key, value in (document | _conditions(statement, problem)).items() if value}
    return document | _sizes(statement, problem, tables)


def _sizes(statement: Statement, problem: Problem, tables: dict[str, list[Any]]) -> dict[str, Any]:
    """What came from one table names that again, and the rest is written out."""
    premises, document = premises_of(problem), dict(statement.plain)
    facilities = premises.facilities.labels
    for key in statement.keyed:
        value = getattr(problem, key)
        if key in tables:
            document[key] = tables[key][0]
        elif key == "groups":
            document[key] = [name or "" for name in value or [""] * len(facilities)]
        elif key == "shapes":
            document[key] = {facilities[i]: [*map(shape_name, shapes)] for i, shapes in value.items()}
        else:
            document[key] = {facilities[i]: area for i, area in value.items()} if key == "areas" else value.tolist()
    if "together" in tables and len(statement.together) == 1:
        document["together"] = tables["together"][0]
    elif problem.together:
        document["together"] = [[facilities[i] for i in group] for group in problem.together]
    for budget, amounts in zip(problem.budgets, tables.get("budget", ()), strict=True):
        keys = vars(budget) | {"amounts": amounts}
        document.setdefault("budgets", []).append({key: value for key, value in keys.items() if value is not None})
    if current := conditions_of(problem).current:
        document["current"] = [premises.places.labels[j] for j in current]
    return document


def _table(record: TableRecord, folder: str) -> Any:
    if record.spec is None:
        return record.array.tolist()
    keys = record.spec.declared()
    if record.spec.file is None:
        return {"rows": list(record.spec.cells.rows.values()), **keys}
    try:
        path = os.path.relpath(os.path.realpath(record.spec.file), folder)
    except ValueError:  # on another drive
        path = os.path.realpath(record.spec.file)
    return keys | {"file": path.replace(os.sep, "/")}


def _conditions(statement: Statement, problem: Problem) -> dict[str, Any]:
    axes = conditions_of(problem).facilities, conditions_of(problem).locations
    facilities, locations = (axis.names or range(1, axis.count + 1) for axis in axes)
    found: dict[str, Any] = {
        "zones": {str(facilities[i]): [locations[j] for j in zone] for i, zone in problem.zones.items()}
    }
    for kind, condition in statement.conditions:
        if kind != "zones":
            i, other, *limit = condition(*axes)
            other = other if isinstance(other, str) else (facilities if limit else locations)[other]
            found.setdefault(kind, []).append([facilities[i], other, *limit])
    return found


def _yaml_lines(document: dict[str, Any]) -> list[str]:
    """A table, and each of a list of tables or terms, is a block with a key on each line."""
    lines = []
    for key, value in document.items():
        if (
            isinstance(value, dict)
            and ("layout" in value or "file" in value)
            and key not in ("zones", "values", "aliases")
        ):
            lines += [f"{key}:", *(f"  {line}" for line in _yaml_lines(value))]
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            lines.append(f"{key}:")
            lines += [f"  {' ' if k else '-'} {line}" for item in value for k, line in enumerate(_yaml_lines(item))]
        else:
            lines.append(f"{key}: {as_yaml(value)}")
    return lines
