"""`verify` and its result. Importing this module loads no compiled code."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral

from qapbnb.checker.instance import Instance
from qapbnb.checker.records import ProofReader, Rejected
from qapbnb.errors import InputError, RunError
from qapbnb.machine import usable_cores
from qapbnb.problem import Problem


@dataclass(frozen=True)
class Verdict:
    """What `verify` found a proof to show. A valid proof need not show optimality: test `optimal` for that.

    Attributes
    ----------
    valid : bool
        Whether every check passed. If not, the proof shows nothing, and `objective` and `bound` are None.
    objective : int, float or None
        The cost of the best assignment in the proof, computed anew from the problem. None if it holds none.
    bound : int, float or None
        No assignment is better than this. It is an upper bound when maximising. In a valid proof, None means that
        the problem is infeasible.
    reason : str or None
        Why the proof is not valid. It names the node, if one is at fault.
    optimal : bool
        Whether the bound equals the objective exactly, before either is rounded to a float.
    solutions : tuple of int or float
        If optimal, the best distinct costs, best first, with no other cost between them: as many as the proof shows.
        Otherwise empty. Comparing two verdicts ignores it.
    """

    valid: bool
    objective: int | float | None
    bound: int | float | None
    reason: str | None = None
    optimal: bool = False
    solutions: tuple[int | float, ...] = field(default=(), compare=False)


@dataclass(frozen=True)
class Checked:
    """How far verifying has got."""

    nodes: int  # whose bounds have been checked
    share: float  # of the file, from 0 to 1; a pipe stays at 0 until its end


def verify(
    problem: Problem,
    path: str | os.PathLike[str],
    *,
    workers: int | None = None,
    on_progress: Callable[[Checked], object] | None = None,
) -> Verdict:
    """Check a proof against a problem, in exact arithmetic and with none of the solver's code.

    Parameters
    ----------
    problem : Problem
        Your own copy of the problem, with all its conditions. Nothing about it is taken from the proof.
    path : str or os.PathLike
        The file that `solve`, `resume` or `bound` wrote for ``proof=``. It is read once, so it may be a pipe.
    workers : int, optional
        The number of threads. By default, one for each core that this process may use.
    on_progress : callable, optional
        Called up to ten times a second, and at the end, with an object that has `nodes`, the count checked so far,
        and `share`, the part of the file read so far, from 0 to 1.

    Returns
    -------
    Verdict
        What the proof shows. A proof that is wrong, damaged or about another problem raises nothing: its verdict has
        ``valid=False`` and a `reason`.

    Raises
    ------
    InputError
        If the file cannot be read, or an argument is not as described above.
    RunError
        If memory runs out.

    Notes
    -----
    A short record can ask for a very long enumeration, so put a time limit around a proof that you do not trust.
    docs/proofs.md gives the file format, and why a valid proof is right.

    Examples
    --------
    >>> import qapbnb
    >>> problem = qapbnb.Problem([[0, 1], [2, 0]], [[0, 3], [5, 0]])
    >>> result = qapbnb.solve(problem, proof="run.proof")
    >>> verdict = qapbnb.verify(problem, "run.proof")
    >>> verdict.optimal, verdict.objective
    (True, 11)
    """
    if not isinstance(problem, Problem):
        raise InputError(f"verify takes a Problem, such as qapbnb.read returns, not {type(problem).__name__}")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"verify takes the path of a proof, not {type(path).__name__}")
    if workers is None:
        workers = usable_cores()
    if not isinstance(workers, Integral) or workers < 1:
        raise InputError(f"workers must be a whole number of at least 1, not {workers!r}")

    def report(nodes: int, share: float) -> None:
        if on_progress:
            on_progress(Checked(nodes, share))

    try:
        with ProofReader(path) as records:
            padded, header = records.header()
            instance = Instance(problem, padded)
            instance.accept_header(header)
            from qapbnb.checker.replay import replay

            objective, bound, least_costs = replay(instance, records, int(workers), report)
    except Rejected as rejection:
        return Verdict(False, None, None, str(rejection))
    except MemoryError:
        raise RunError(f"{path}: not enough memory to check this proof; fewer workers need less") from None
    if objective is None or bound is None:
        return Verdict(True, None, None if bound is None else instance.bound_for_user(bound))
    value = instance.for_user(objective)
    if bound == objective:
        return Verdict(True, value, value, optimal=True, solutions=tuple(map(instance.for_user, least_costs)))
    return Verdict(True, value, instance.bound_for_user(bound))
