"""Settings that change how fast the answer comes, never the answer."""

from typing import Literal

from pydantic import Field

from qapbnb.config.section import Section


class Admm(Section):
    """The iteration that proposes bounds."""

    precision: Literal["float32", "float64"] = Field("float32", description="Arithmetic of the iteration.")
    max_iterations: int = Field(300, ge=1, description="Most iterations at one node.")


class Cutting(Section):
    """Triangle inequalities over regions."""

    mode: Literal["auto", "on", "off"] = Field("auto", description="auto keeps cuts where they are seen to pay.")


class Search(Section):
    """How nodes are shrunk and split."""

    symmetry: bool = Field(True, description="Find automorphisms, and branch by their orbits.")
    enumeration: int = Field(7, ge=0, le=10, description="Enumerate nodes with at most this many free facilities.")


class Heuristics(Section):
    """Where good assignments come from."""

    tabu: bool = Field(True, description="Run robust tabu search at the root and on idle workers.")
    rounding: bool = Field(True, description="Round the relaxation at every node.")


class RootBound(Section):
    """The bound command."""

    polish: bool = Field(True, description="Improve the rounded assignment by tabu search.")


class Tuning(Section):
    """All that a node's evaluation depends on."""

    warm_start: bool = Field(True, description="Start each child from its parent's iterate.")
    admm: Admm = Admm()
    cuts: Cutting = Cutting()
    search: Search = Search()
    heuristics: Heuristics = Heuristics()
    bound: RootBound = RootBound()
