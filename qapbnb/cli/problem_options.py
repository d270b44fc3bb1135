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
from qapbnb.formats.numerals import is_numeral, parse_number
from qapbnb.formats.reading import with_instance
from qapbnb.formats.spec import TableSpec
from qapbnb.formats.statement import Statement, at, location_key, position, with_layout, written_rule
from qapbnb.formats.text import split_part
from qapbnb.problem import Term
from qapbnb.problem.arrays import Number, as_whole
from qapbnb.problem.axis import Axis
from qapbnb.problem.loads import as_amounts
from qapbnb.problem.names import tidy
from qapbnb.problem.presentation import WORD_KEYS
from qapbnb.problem.terms import FIRST_NAME, LINEAR_NAME

_KEYED = ("capacity", "min_load", "sizes", "lengths")


def read_flags(flags: argparse.Namespace) -> Statement:
    statement = Statement(
        coordinates=_only_table(flags, "coordinates"),
        facilities=_only_table(flags, "facilities"),
        locations=_only_table(flags, "locations"),
        strict=flags.strict,
        linear=[table_of(text, "--linear") for text in flags.linear],
        pair_costs=_only_table(flags, "pair_costs"),
        values=_letters(flags.values),
        maximize=flags.maximize,
        keyed={key: _keyed(key, getattr(flags, key)) for key in _KEYED if getattr(flags, key)},
        together=[
            table_of(text, "--together") if _is_table(text, ",") else partial(_group, text) for text in flags.together
        ],
        plain={"allow_empty": True} if flags.allow_empty else {},
    )
    statement.plain |= {key: _only(flags, key) for key in ("title", "unit") if getattr(flags, key)}
    if flags.words:
        statement.plain["words"] = _words(_only(flags, "words"))
    if flags.groups:
        statement.keyed["groups"] = _only_table(flags, "groups")
    if flags.unassigned:
        text = _only(flags, "unassigned")
        cost = parse_number(text, "--unassigned") if is_numeral(text) else table_of(text, "--unassigned")
        statement.keyed["unassigned"] = cost
    if flags.max_moves:
        statement.plain["max_moves"] = as_whole(_only(flags, "max_moves"), "--max-moves", least=0)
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
    statement = with_instance(flags.instance, statement)
    if "max_moves" in statement.plain and statement.current is None:
        if flags.current is None:
            raise InputError("a limit on moves needs today's assignment, as --current FILE")
        statement.current, flags.current_is_stated = table_of(flags.current, "--current"), True
    return statement


def table_of(text: str, flag: str) -> TableSpec:
    """From a path, or from a mapping in YAML, as in {file: trips.csv, header: 3}."""
    if not text.lstrip().startswith("{") or os.path.exists(split_part(text)[0]):
        file, part = split_part(text)
        return TableSpec(file=file, part=part)
    from qapbnb.formats.problem_file.tables import parse_table  # most runs need no YAML reader

    return parse_table(text, flag)


def _only(flags: argparse.Namespace, name: str) -> Any:
    if len(values := getattr(flags, name)) > 1:
        raise InputError(f"--{name.replace('_', '-')} is given twice")
    return values[0]


def _only_table(flags: argparse.Namespace, name: str) -> TableSpec | None:
    return table_of(_only(flags, name), f"--{name.replace('_', '-')}") if getattr(flags, name) else None


def _words(text: str) -> dict[str, str]:
    if len(words := text.split(",")) not in (2, 4):
        raise InputError(f"--words {text}: expected two words, as in guest,table, which their plurals may follow")
    return dict(zip(WORD_KEYS, words, strict=False))


def _terms(flows: Sequence[TableSpec], distances: Sequence[TableSpec], metrics: Sequence[str]) -> list[Term]:
    """Flows, distances and metrics pair up in order. A lone distance serves every flow."""
    if not flows or not (distances or flows[1:]):
        return [Term(next(iter(flows), None), next(iter(distances), None), metric=next(iter(metrics), None))]
    if len(distances) not in (0, 1, len(flows)):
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


def _is_table(text: str, marks: str) -> bool:
    """Whether a flag names a file, where one of these marks would show that it writes its values out."""
    return text.lstrip().startswith("{") or os.path.isfile(split_part(text)[0]) or not set(marks) & set(text)


def _keyed(keyword: str, texts: Sequence[str]) -> Any:
    flag = "--" + keyword.replace("_", "-")
    if not any(not is_numeral(text) and _is_table(text, "=,") for text in texts):
        return partial(_amounts, flag, keyword, texts)
    if texts[1:]:
        raise InputError(f"{flag} is given twice")
    return table_of(texts[0], flag)


def _group(text: str, facilities: Axis) -> list[tuple[int | str, ...]]:
    with at(f"--together {text}"):
        return [_several(text, facilities)]


def _amounts(flag: str, keyword: str, texts: Sequence[str], axis: Axis) -> Any:
    """One number for all or one for each, and exceptions as NAME=N."""
    place = f"{flag} " + f" {flag} ".join(texts)
    plain, named = [], {}
    for text in texts:
        if "=" not in text:
            plain.append([parse_number(size, place) for size in text.split(",")])
            continue
        for entry in re.findall(r"(.+?=\s*[0-9.]+\s*|.+)(?:,|$)", text):
            location, _, size = entry.rpartition("=")
            with at(place):
                if (j := position(location or size, axis)) in named:
                    raise InputError(f"{axis.listed(j)} is given twice")
            named[j] = parse_number(size, place)
    with at(place):
        if len(plain) > 1:
            raise InputError(f"give one number for all, one list as in 8,8,6, or {axis.kind.upper()}=N")
        amounts = as_amounts((plain[0] if plain[0][1:] else plain[0][0]) if plain else None, axis, keyword)
        return as_amounts(dict(enumerate(amounts.tolist())) | named, axis, keyword)


def _pair(flag: str, text: str, facilities: Axis, locations: Axis) -> tuple[int, Any]:
    """A facility, and its location or zone. A name may itself hold "=", so every one is tried as the divider."""
    where = _several if flag == "--zone" else location_key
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


def _several(text: str, axis: Axis) -> tuple[int | str, ...]:
    """A name may itself hold commas, as "(0, 1)" does, so the longest one that fits is taken."""
    known, parts, keys = set(map(tidy, axis.names or ())), text.split(","), []
    longest = 1 + max((name.count(",") for name in known), default=0)
    while parts:
        length = next((k for k in range(longest, 1, -1) if tidy(",".join(parts[:k])) in known), 1)
        keys.append(location_key(",".join(parts[:length]), axis))
        del parts[:length]
    return tuple(keys)
