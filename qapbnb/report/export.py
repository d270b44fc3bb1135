"""What a run found, as JSON and as files. Python's `save` and the command line both write through here."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qapbnb.errors import InputError
from qapbnb.formats.solutions import write_solution
from qapbnb.problem import premises_of
from qapbnb.report.explanation import explanation_fields
from qapbnb.report.labels import has_names, named_pairs
from qapbnb.report.plan import Plan
from qapbnb.result import SearchResult

SEARCH_FIELDS = "status objective bound gap permutation nodes iterations seconds cpu_seconds reason"
ASSIGNMENT_SUFFIXES = ".sln", ".csv", ".svg"  # files that cannot be written without one


@dataclass(frozen=True)
class Export:
    plan: Plan
    fields: dict[str, Any]  # of the JSON, without those that the plan gives
    search: SearchResult | None = None
    title: str = "Assignment"  # unless the problem has one
    other_notices: Sequence[str] = ()  # on input that is no part of the problem

    @property
    def notices(self) -> list[str]:
        return list(dict.fromkeys([*self.plan.problem.notices, *self.other_notices]))

    def json(self) -> str:
        plan = self.plan
        fields = {name: None if _is_not_finite(value) else value for name, value in self.fields.items()}
        fields |= _details(plan)
        if self.search is not None:
            fields["solutions"] = [
                pick(solution, "objective permutation") | _details(Plan.of(plan.problem, solution))
                for solution in self.search.solutions
            ]
            fields |= explanation_fields(self.search)
        if plan.current is not None:
            fields |= {"current_objective": plan.today.objective, "current_violations": plan.today.violations}
        return json.dumps(fields | {"notices": self.notices}, allow_nan=False)

    def write(self, path: Path) -> None:
        """In the format that the name ends in."""
        plan, suffix, title = self.plan, path.suffix.lower(), self.plan.problem.title or self.title
        if suffix == ".json":
            path.write_text(self.json() + "\n", encoding="utf-8")
        elif suffix in (".html", ".htm"):
            from qapbnb.report.page import page  # most runs need no templates

            path.write_text(page(title, plan, self.search, self.notices), encoding="utf-8", errors="replace")
        elif suffix == ".xlsx":
            from qapbnb.report.workbook import write_workbook

            write_workbook(path, title, plan, self.search, self.notices)
        elif suffix not in ASSIGNMENT_SUFFIXES:
            raise InputError("the name must end in .sln, .csv, .xlsx, .json, .html or .svg")
        elif plan.permutation is None or plan.objective is None:
            raise InputError("there is no assignment")
        elif suffix == ".svg":
            from qapbnb.report.page import picture_file

            path.write_text(picture_file(title, plan), encoding="utf-8")
        else:
            write_solution(path, plan.problem, plan.permutation, plan.objective)


def pick(result: object, names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names.split()}


def _details(plan: Plan) -> dict[str, Any]:
    details: dict[str, Any] = {"costs": costs} if (costs := plan.costs) else {}
    if plan.permutation is not None and (shapes := premises_of(plan.problem).shapes(plan.permutation)):
        details["shapes"] = shapes
    if plan.permutation is not None and has_names(plan.problem):
        pairs, out = named_pairs(plan.problem, plan.permutation), premises_of(plan.problem).out
        details["assignment"] = [
            {"facility": facility, "location": None if j == out else location}
            for (facility, location), j in zip(pairs, plan.permutation, strict=True)
        ]
    return details


def _is_not_finite(value: object) -> bool:
    return isinstance(value, float) and not math.isfinite(value)
