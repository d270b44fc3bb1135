"""The problem as the command line states it: facilities and locations by name, or counted from 1."""

import argparse
import os
import re
from collections.abc import Sequence
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any

from qapbnb.errors import InputError
from qapbnb.formats.notices import doubt, gathering
from qapbnb.formats.numerals import parse_number
from qapbnb.formats.reading import with_instance
from qapbnb.formats.spec import TableSpec
from qapbnb.formats.statement import Statement, at, position, with_layout, written_rule
from qapbnb.formats.text import split_part
from qapbnb.problem import Term
from qapbnb.problem.arrays import Number
from qapbnb.problem.axis import Axis
from qapbnb.problem.names import tidy
from qapbnb.problem.rules import as_capacity
from qapbnb.problem.terms import FIRST_NAME, LINEAR_NAME


def read_flags(flags: argparse.Namespace) -> Statement:
    statement = Statement(
        coordinates=_only_table(flags, "coordinates"),
        facilities=_only_table(flags, "facilities"),
        locations=_only_table(flags, "locations"),
        strict=flags.strict,
        linear=[table_of(text, "--linear") for text in flags.linear],
        values=_letters(flags.values),
        maximize=flags.maximize,
        capacity=partial(_capacity, flags.capacity) if flags.capacity else None,
    )
    flows, distances = ([table_of(text, f"--{role}") for text in getattr(flags, role)] for role in ("flow", "distance"))
    if len(flags.flow_layout) > len(flows):
        raise InputError(f"there are {len(flags.flow_layout)} of --flow-layout for {len(flows)} of --flow")
    flows = [with_layout(flow, layout) for flow, layout in zip_longest(flows, flags.flow_layout)]
    with gathering(statement.notices, strict=flags.strict):
        first, *statement.terms = _terms(flows, distances, flags.metric)
    statement.flow, statement.distance, statement.metric = first.flow, first.distance, first.metric
    statement.conditions += [("fixed", partial(_pair, "--fix", text)) for text in flags.fix]
    statement.conditions += [("forbidden", partial(_pair, "--forbid", text)) for text in flags.forbid]
    statement.conditions += [("zones", partial(_pair, "--zone", text)) for text in flags.zone]
    for kind in "near", "apart":
        for words in getattr(flags, kind):
            statement.conditions.append((kind, partial(written_rule, f"--{kind} {' '.join(words)}", words)))
    return with_instance(flags.instance, statement)


def table_of(text: str, flag: str) -> TableSpec:
    """From a path, or from a mapping in YAML, as in {file: trips.csv, header: 3}."""
    if not text.lstrip().startswith("{") or os.path.exists(split_part(text)[0]):
        file, part = split_part(text)
        return TableSpec(file=file, part=part)
    from qapbnb.formats.problem_file import parse_table  # most runs need no YAML reader

    return parse_table(text, flag)


def _only_table(flags: argparse.Namespace, name: str) -> TableSpec | None:
    if len(texts := getattr(flags, name)) > 1:
        raise InputError(f"--{name} is given twice")
    return table_of(texts[0], f"--{name}") if texts else None


def _terms(flows: Sequence[TableSpec], distances: Sequence[TableSpec], metrics: Sequence[str]) -> list[Term]:
    """Flows, distances and metrics pair up in order. A lone distance serves every flow."""
    if not flows or not distances:
        return [Term(next(iter(flows), None), next(iter(distances), None), metric=next(iter(metrics), None))]
    if len(distances) not in (1, len(flows)):
        raise InputError(
            f"there are {len(flows)} of --flow and {len(distances)} of --distance; "
            "give a --flow for each --distance, or one --distance for all"
        )
    if len(metrics) > len(distances) and len(metrics) != len(flows):
        raise InputError(f"there are {len(metrics)} of --metric for {len(distances)} of --distance")
    # Coordinates show themselves, but a table may be read as edges without anybody noticing.
    if len(metrics) < len(distances) and {"path", "adjacency"} & set(metrics):
        paired = ", ".join(f"{metric} with {table.file}" for metric, table in zip(metrics, distances, strict=False))
        doubt(f"Metrics pair up with distances in order: {paired}. To pass one over, give it --metric table")
    terms, taken = [], {FIRST_NAME, LINEAR_NAME}
    for k, flow in enumerate(flows):
        name = tidy(flow.part or flow.sheet or Path(flow.file or "").stem)
        distance, metric = distances[k] if distances[k:] else None, metrics[k] if metrics[k:] else None
        is_usable = name and name not in taken and not re.fullmatch(r"term \d+", name)
        terms.append(Term(flow, distance, name=name if is_usable else None, metric=metric))
        taken |= {name} if k else set()
    return terms


def _letters(texts: Sequence[str]) -> dict[str, Number]:
    values: dict[str, Number] = {}
    for text in texts:
        for entry in re.split(r"[,;](?=[^,;]*=)", text):
            letter, _, number = (part.strip() for part in entry.rpartition("="))
            if not letter or letter in values:
                raise InputError(f"--values {text}: expected each letter once, with its value, as in A=16,E=8,X=-16")
            values[letter] = parse_number(number, f"--values {entry}")
    return values


def _capacity(texts: Sequence[str], facilities: Axis, locations: Axis) -> Any:
    """One number for all or one for each, and exceptions as LOCATION=N."""
    place = "--capacity " + " --capacity ".join(texts)
    plain, named = [], {}
    for text in texts:
        if "=" not in text:
            plain.append([parse_number(size, place) for size in text.split(",")])
            continue
        for entry in re.findall(r"(.+?=\s*[0-9]+\s*|.+)(?:,|$)", text):
            location, _, size = entry.rpartition("=")
            with at(place):
                if (j := position(location or size, locations)) in named:
                    raise InputError(f"{locations.listed(j)} is given twice")
            named[j] = parse_number(size, place)
    with at(place):
        if len(plain) > 1:
            raise InputError("give one number for all locations, one list as in 8,8,6, or LOCATION=N")
        sizes = plain[0] if plain else [1]
        sizes = sizes * locations.count if len(sizes) == 1 else sizes
        return as_capacity([named.get(j, size) for j, size in enumerate(sizes)], facilities, locations)


def _pair(flag: str, text: str, facilities: Axis, locations: Axis) -> tuple[int, Any]:
    """A facility, and its location or zone. A name may itself hold "=", so every one is tried as the divider."""
    where = _zone if flag == "--zone" else position
    pairs, errors = set(), []
    for sign in re.finditer("=", text):
        facility, location = text[: sign.start()], text[sign.end() :]
        if facility.strip() and location.strip():
            try:
                pairs.add((position(facility, facilities), where(location, locations)))
            except InputError as error:
                errors.append(str(error))
    if len(pairs) > 1:
        raise InputError(f"{flag} {text}: this can be read as several pairs; use numbers")
    if not pairs:
        form = "FACILITY=LOCATION" + ",LOCATION,..." * (flag == "--zone")
        raise InputError(f"{flag} {text}: {errors[0] if errors else f'expected {form}'}")
    return pairs.pop()


def _zone(text: str, locations: Axis) -> tuple[int, ...]:
    """A name may itself hold commas, as "(0, 1)" does, so the longest one that fits is taken."""
    known, parts, zone = set(map(tidy, locations.names or ())), text.split(","), []
    longest = 1 + max((name.count(",") for name in known), default=0)
    while parts:
        length = next((k for k in range(longest, 1, -1) if tidy(",".join(parts[:k])) in known), 1)
        zone.append(position(",".join(parts[:length]), locations))
        del parts[:length]
    return tuple(zone)
