"""Assignments in files: QAPLIB's .sln, a table of facilities and locations, or the JSON of a result."""

import csv
import io
import json
import logging
import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from pathlib import Path
from typing import Any

from qapbnb.errors import InputError
from qapbnb.formats.entries import is_word
from qapbnb.formats.notices import doubt, warn
from qapbnb.formats.numerals import is_numeral, parse_number
from qapbnb.formats.qaplib import split_lines
from qapbnb.formats.sources.cells import filled
from qapbnb.formats.sources.delimited import split_cells
from qapbnb.formats.sources.workbook import is_workbook
from qapbnb.formats.spec import TableSpec
from qapbnb.formats.statement import at
from qapbnb.formats.tables import TableReader
from qapbnb.formats.tables.assignments import NO_LOCATION, Entry, cell_for, indices, whole_number
from qapbnb.formats.text import Source, decode, name_of, read_bytes
from qapbnb.problem import Problem, conditions_of, objective_of, premises_of
from qapbnb.problem.loads import shown
from qapbnb.problem.rational import exact

logger = logging.getLogger(__name__)

_LABEL = re.compile(r"^[^\W\d][\w ]{0,40}[:=](?= *\[? *[0-9]+[ ,]+[0-9])", re.MULTILINE)  # as in "p = 2 3 1"


def read_solution(path: Source | TableSpec, problem: Problem, *, lenient: bool = False) -> list[Any]:
    """The location of each facility, counted from 0, or on a floor its range.

    Anything doubtful about the file is a warning. So is a broken condition, and an overfull location is an error,
    unless `lenient`.
    """
    spec = TableSpec.of(path) or TableSpec()
    name = name_of(str(spec.file))
    if spec != TableSpec(file=spec.file) or is_workbook(data := read_bytes(str(spec.file))):
        entries = _from_table(spec, problem)
    elif (text := decode(data, name)).lstrip().startswith("{"):
        entries = _from_json(text, name, problem)
    else:
        entries = _from_text(text, name, problem)
    permutation = [location for location, _ in entries]
    if not lenient:
        _refuse_overfull(entries, problem)
        if violation := conditions_of(problem).violation(permutation):
            warn(f"{name} breaks a condition: {violation}.")
    return premises_of(problem).stated(permutation)


def check_form(path: Source, problem: Problem) -> None:
    if problem.floor is not None and Path(path).suffix.lower() == ".sln":
        raise InputError(f"{path}: a .sln file leaves the shapes open; on a floor, use .csv or .json")


def write_solution(path: Source, problem: Problem, permutation: Sequence[int], objective: int | float) -> None:
    """Write a table if the name ends in .csv, and QAPLIB's .sln otherwise. Both count from 1."""
    check_form(path, problem)
    if Path(path).suffix.lower() == ".csv":
        text = _format_table(problem, permutation)
    else:
        text = f"{problem.n_facilities} {objective}\n{counted_from_1(premises_of(problem).permutation(permutation))}\n"
    try:
        # Excel takes a file for UTF-8 only if it has a byte-order mark.
        Path(path).write_text(text, encoding="ascii" if text.isascii() else "utf-8-sig", newline="")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def counted_from_1(permutation: Sequence[int | None]) -> str:
    return " ".join(NO_LOCATION if location is None else str(location + 1) for location in permutation)


def _format_table(problem: Problem, permutation: Sequence[int]) -> str:
    facilities, locations = conditions_of(problem).facilities.labels, premises_of(problem).places.labels
    if problem.unassigned is not None:
        locations = [*locations[:-1], ""]
    text = io.StringIO()
    # Names are always quoted, or a spreadsheet that splits at semicolons would find a formula in "a;=b".
    named = problem.facility_names or problem.location_names
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL if named else csv.QUOTE_MINIMAL)
    writer.writerows((cell_for(facilities[i]), cell_for(locations[j])) for i, j in enumerate(permutation))
    return "facility,location\n" + text.getvalue()


def _refuse_overfull(entries: list[Entry], problem: Problem) -> None:
    premises, loads = premises_of(problem), conditions_of(problem).loads
    for j, guests in enumerate(loads.users([j for j, _ in entries])[: problem.n_locations]):
        totals = accumulate(loads.sizes[i] for i in guests)
        for i in (i for i, load in zip(guests, totals, strict=True) if load > loads.most[j]):
            cause = f"holds {shown(loads.most[j])}, but is listed more often"
            if premises.cover is not None:
                cause = f"is covered by both {premises.facilities.listed(guests[0], i)}"
            elif (problem.sizes != 1).any():
                cause = f"holds {shown(loads.most[j])}, but is given a size of {shown(loads.size_of(guests))}"
            elif loads.most[j] == 1:
                cause = "is listed twice"
            raise InputError(f"{entries[i][1]}: {premises.locations.listed(j)} {cause}")


def _cost(problem: Problem, permutation: list[int]) -> int | float:
    """Also of one that overfills a location, which `problem.cost` refuses."""
    return objective_of(problem).number(objective_of(problem).exact_cost(permutation))


def _from_table(spec: TableSpec, problem: Problem) -> list[Entry]:
    return TableReader().assignment(spec, premises_of(problem))


def _from_json(text: str, name: str, problem: Problem) -> list[Entry]:
    try:
        result = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: the JSON is not valid: {error}") from None
    if result.get("permutation") is None:
        pairs = result.get("assignment", result)
        if not problem.facility_names or not isinstance(pairs, dict) or problem.facility_names[0] not in pairs:
            raise InputError(f"{name}: the JSON has no permutation")
        with at(name):
            conditions_of(problem).facilities.index(next(iter(set(pairs) - set(problem.facility_names)), 0))
        result = {"permutation": [pairs[facility] for facility in problem.facility_names if facility in pairs]}
    with at(name):
        permutation = conditions_of(problem).assignment(result["permutation"], result.get("shapes"), overfull=True)
    stated, cost = result.get("objective"), _cost(problem, permutation)
    if stated is not None and stated != cost:
        warn(f"{name} states a cost of {stated!s:.40}, but its assignment costs {cost}.")
    return [(location, name) for location in permutation]


def _from_text(text: str, name: str, problem: Problem) -> list[Entry]:
    """A table, if it is headed facility and location, or is no .sln but has several rows of several cells."""
    if all(word in text.lower() for word in ("facility", "location")):
        sheet = split_cells(text, name)
        if any({"facility", "location"} <= {cell.lower() for cell in row} for row in sheet.rows.values()):
            return _from_table(TableSpec(cells=sheet), problem)
    if problem.floor is not None:
        if not re.search("[A-Za-z][0-9]", text):
            raise InputError(f"{name}: numbers leave the shapes open; on a floor, list facilities with ranges of cells")
        return _from_table(TableSpec(cells=split_cells(text, name)), problem)
    try:
        return _from_sln(text, name, problem)
    except InputError:
        sheet = split_cells(text, name)
        rows = [row for row in sheet.rows.values() if len(filled(row)) > 1]
        has_names = any(is_word(cell) for row in rows[1:] for cell in row)
        if len(rows) < (2 if has_names and problem.facility_names else max(problem.n_facilities, 3)):
            raise
    return _from_table(TableSpec(cells=sheet), problem)


def _cost_and_locations(text: str, name: str, n: int) -> tuple[tuple[str, str], list[tuple[str, str]]]:
    """Of a .sln file, as words with their places. The cost is empty if none is stated."""
    # Labels, brackets and commas come with a list that was copied from a program or a paper.
    lines = split_lines(re.sub(r"[][(){}]", " ", _LABEL.sub("", text)), name)
    words = [(word, f"{name}, line {line.number}") for line in lines for word in line.words]
    if len(words) != n + 2 or not all(is_numeral(word) or word == NO_LOCATION for word, _ in words):
        words = [(part, place) for word, place in words for part in word.split(",") if part]
    header, widths = len(words) - n, [len(line.words) for line in lines]
    opens_with_n = bool(words) and words[0][0] == str(n)
    has_cost = len(lines) > 1 and widths[0] == 2 and widths[1] > 2
    if header == 2 and opens_with_n:
        return words[1], words[2:]
    if header == 1 and len(lines) > 1 and not opens_with_n:
        if widths[-1] == 1 and widths[0] == n > 1:
            return words[-1], words[:-1]
        if widths[0] == 1:
            return words[0], words[1:]
    if header in (0, int(opens_with_n)) and not has_cost:
        return ("", ""), words[header:]
    raise InputError(
        f"{name}, line {lines[0].number}: expected n = {n}, a cost and {n} locations, or the locations alone, "
        f"but found {len(words)} numbers that start with {lines[0].words[0]:.40}"
    )


def _from_sln(text: str, name: str, problem: Problem) -> list[Entry]:
    stated, words = _cost_and_locations(text, name, n := problem.n_facilities)
    out = premises_of(problem).out
    located = [i for i, (word, _) in enumerate(words) if out is None or word not in (NO_LOCATION, "None", "null")]
    entries = [(whole_number(*words[i], "location"), words[i][1]) for i in located]
    numbers = [number for number, _ in entries]
    # With spare locations, the numbers may fit both ways of counting.
    bases = (
        [0] if 0 in numbers else [1] if max(numbers, default=n + problem.n_locations) >= problem.n_locations else [1, 0]
    )
    found = (
        dict(zip(located, indices(entries, base, conditions_of(problem).locations), strict=True)) for base in bases
    )
    readings: list[list[Any]] = [[locations.get(i, out) for i in range(n)] for locations in found]
    chosen = _reading_that_costs(*stated, readings, problem, name) if stated[0] else readings[0]
    if len(bases) == 2 and not stated[0]:
        logger.info("%s: the locations are taken to count from 1.", name)
    elif bases == [0] or chosen in readings[1:]:
        logger.info("%s: the locations count from 0.", name)
    return [(location, place) for location, (_, place) in zip(chosen, words, strict=True)]


def _reading_that_costs(word: str, place: str, readings: list[list[int]], problem: Problem, name: str) -> list[int]:
    cost = exact(parse_number(word, place))
    # A cost that is not whole was rounded to the digits that are shown, or to a float.
    decimals = re.fullmatch(r".*[.,](\d+)", word)
    rounding = Fraction(1, 2 * 10 ** len(decimals[1])) if decimals else 0

    def fits(permutation: list[int]) -> bool:
        rounded = _cost(problem, permutation)
        return exact(rounded) == cost or abs(objective_of(problem).exact_cost(permutation) - cost) <= rounding

    if fitting := next(filter(fits, readings), None):
        return fitting
    written = readings[0]
    stated, as_written = f"{name}: the stated cost {word}", _cost(problem, written)
    if sorted(written) == list(range(problem.n_locations)):
        inverse = sorted(range(len(written)), key=written.__getitem__)
        if fits(inverse):
            doubt(f"{stated} fits only the inverse permutation, so that is used. As written it costs {as_written}")
            return inverse
    warn(f"{stated} fits neither the permutation nor its inverse. It is used as written, and costs {as_written}.")
    return written
