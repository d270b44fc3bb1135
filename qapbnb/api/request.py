"""Checks the arguments of the library's functions."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from qapbnb.api.assignments import Assignment
from qapbnb.config import Config
from qapbnb.errors import InputError
from qapbnb.problem import Problem
from qapbnb.problem.arrays import as_switch
from qapbnb.result import Progress

FilePath = str | os.PathLike[str]


@dataclass
class SearchRequest:
    """What a caller asks of a search, besides its settings. `solve` says what each is."""

    initial: Assignment | None = None
    current: Assignment | None = None
    solutions: int | None = None
    checkpoint: FilePath | None = None
    proof: FilePath | None = None
    scheduler: str | None = None
    client: Any = None
    on_progress: Callable[[Progress], object] | None = None
    explain: bool = False

    def __post_init__(self) -> None:
        checkpoint, proof, solutions = self.checkpoint, self.proof, self.solutions
        check_path("checkpoint", checkpoint)
        check_path("proof", proof)
        if checkpoint is not None and proof is not None and os.path.realpath(checkpoint) == os.path.realpath(proof):
            raise InputError(f"{proof}: the checkpoint and the proof need a file each")
        if solutions is not None:
            if isinstance(solutions, bool) or not isinstance(solutions, Integral) or solutions < 1:
                raise InputError(f"solutions must be a whole number, at least 1, not {solutions!r:.40}")
            self.solutions = int(solutions)
        self.explain = as_switch(self.explain, "explain")
        if self.scheduler is not None and self.client is not None:
            raise InputError("give a scheduler's address or a client, not both")

    @property
    def cluster(self) -> Any:
        return self.client if self.scheduler is None else self.scheduler


def checked(problem: Problem, config: Config | None, keywords: dict[str, object]) -> Config:
    """The config, with those keywords that were given in the place of its settings."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {type(problem).__name__}: see qapbnb.read and qapbnb.Problem")
    if not isinstance(config, Config | None):
        raise InputError(f"config must be a Config, not {type(config).__name__}: see qapbnb.Config.load")
    plain = {key: value.item() if isinstance(value, np.generic) else value for key, value in keywords.items()}
    return (config or Config()).updated({key: value for key, value in plain.items() if value is not None})


def run_settings(**keywords: object) -> dict[str, object]:
    return {f"run.{name}": value for name, value in keywords.items()}


def check_path(name: str, path: object) -> None:
    if not isinstance(path, str | os.PathLike | None):
        raise InputError(f"{name} must be the path of a file, not {type(path).__name__}")
