"""Each forgery carries correct checksums, and is rejected for its own reason."""

from dataclasses import replace

import numpy as np
import pytest

from qapbnb.bounds.certificate import Certificate, Cuts
from qapbnb.checker import Verdict, verify
from qapbnb.model import Model
from qapbnb.node.proof_fields import numbers
from qapbnb.node.step import Groups, Keep, Plain
from qapbnb.node.task import Solution
from qapbnb.problem import Problem
from qapbnb.store.proof import ProofWriter
from tests.support.proofs import Entry, Script, best_solution, framed, payloads, plain_step, random_problem

FLOW = np.array([[0, 3, 0, 2, 1], [3, 0, 4, 0, 7], [0, 4, 0, 5, 0], [2, 0, 5, 0, 6], [1, 7, 0, 6, 0]])
LINE = abs(np.arange(5)[:, None] - np.arange(5))
PROBLEM = Problem(FLOW, LINE)
SAME, MIRROR, SWAP = [0, 1, 2, 3, 4], [4, 3, 2, 1, 0], [1, 0, 2, 3, 4]
CUTS = Cuts(0, np.array([[True, True, False, False, False]]), np.array([[0, 0, 1, 2, 1, -1]]), np.array([1]))
CERTIFICATE = Certificate(4, np.ones((26, 1), np.int32), np.ones((26, 10), np.int64), 0, CUTS)
INT64 = np.iinfo(np.int64)


def honest(problem=PROBLEM):
    """The root splits facility 0 by the line's mirror image, and three leaves are enumerated."""
    model = Model.of(problem)
    best = best_solution(model)
    root = plain_step(5, model.trivial_bound(), CERTIFICATE, Groups(0, 0, np.eye(3, 5, dtype=bool)))
    entries = [Entry(0, [1, 2, 3], replace(root, automorphisms=np.array([SAME + MIRROR])))]
    entries += [Entry(child, [], plain_step(5, best.cost, Plain.ENUMERATION)) for child in (1, 2, 3)]
    return Script(problem, best, entries, best.cost)


def at_root(problem=PROBLEM, **changes):
    script = honest(problem)
    return script.with_step(script.entries[0], **changes)


@pytest.fixture
def reason(tmp_path):
    def rejected(forgery, problem=PROBLEM):
        path = tmp_path / "forged.proof"
        if isinstance(forgery, Script):
            problem = forgery.problem
            forgery.write(path)
        else:
            path.write_bytes(framed(forgery))
        verdict = verify(problem, path)
        assert (verdict.valid, verdict.optimal, verdict.objective, verdict.bound) == (False, False, None, None)
        return verdict.reason

    return rejected


@pytest.fixture
def records(tmp_path):
    return payloads(honest().write(tmp_path / "honest.proof").read_bytes())


def test_the_proof_that_the_forgeries_start_from_is_valid(tmp_path):
    assert verify(PROBLEM, honest().write(tmp_path / "honest.proof")).optimal


@pytest.mark.parametrize("leaf", [1, 2, 3])
def test_missing_leaf(leaf, reason):
    script = honest()
    del script.entries[leaf]
    assert reason(script).startswith(f"node {leaf} has no record, and inherits bound")


def test_missing_child(reason):
    script = honest()
    script.entries.pop()
    script.entries[0].children.pop()
    assert reason(script) == "node 0: its split gives 3 children, and the record has 2"


def test_split_that_needs_a_symmetry_it_does_not_state(reason):
    assert "gives 4 children" in reason(at_root(automorphisms=np.zeros((0, 10), np.int64)))


def test_branch_passed_off_as_a_leaf(reason):
    script = at_root(split=None)
    script.entries = [replace(script.entries[0], children=[])]
    assert reason(script).startswith("node 0 is a leaf with bound")


def test_one_leaf_standing_in_for_another(reason):
    script = honest()
    script.entries[3].id = 2
    assert reason(script) == "node 2: it is no child of an earlier node, or it has two records"


def test_child_that_overwrites_an_open_node(reason):
    script = honest()
    script.entries[1] = Entry(1, [2], replace(script.entries[1].step, split=Keep()))
    assert reason(script) == "node 1: its children's ids are not above all earlier ones"


@pytest.mark.parametrize(
    "split", [Groups(axis, line, np.ones((count, 5), bool)) for axis, line, count in [(2, 0, 1), (0, -1, 1), (0, 0, 6)]]
)
def test_split_outside_the_problem(split, reason):
    assert reason(at_root(split=split)).startswith(("node 0: the split's", "node 0: the count of the split's"))


@pytest.mark.parametrize(
    ("problem", "automorphism", "complaint"),
    [
        (PROBLEM, [SWAP, SAME], "changes the flows"),
        (PROBLEM, [SAME, SWAP], "changes the distances"),
        (PROBLEM, [SAME, [0, 0, 0, 0, 0]], "is not a permutation"),
        (PROBLEM, [SAME, [-1, 3, 2, 1, 0]], "is out of range"),
        (Problem(FLOW, LINE, np.eye(5)), [SAME, MIRROR], "changes the linear costs"),
        (Problem(FLOW + np.eye(5), LINE + np.diag([1, 0, 0, 0, 0])), [SAME, MIRROR], "changes the linear costs"),
        (Problem(FLOW, LINE, forbidden=[(1, 0)]), [SAME, MIRROR], "changes the live pairs"),
        # True of the fixed-point costs, which lose the last bit.
        (
            Problem(FLOW, LINE * 2**59 + np.outer(SAME, SAME) // 12 * (LINE > 0)),
            [SAME, MIRROR],
            "changes the distances",
        ),
    ],
)
def test_false_automorphism(problem, automorphism, complaint, reason):
    assert (
        reason(at_root(problem, automorphisms=np.reshape(automorphism, (1, 10))))
        == f"node 0: an automorphism {complaint}"
    )


def test_automorphism_that_ignores_a_fixed_facility(reason):
    script = honest()
    forged = script.with_step(script.entries[1], automorphisms=np.array([[0, 1, 2, 3, 3, 2, 1, 0]]))
    assert reason(forged) == "node 1: an automorphism changes the linear costs"


def test_negative_multiplier(reason):
    forged = replace(CERTIFICATE, cuts=replace(CUTS, multipliers=np.array([-1])))
    assert reason(at_root(reason=forged)) == "node 0: a cut's multiplier is negative"


@pytest.mark.parametrize(
    ("triangle", "complaint"),
    [
        ([0, 0, 0, 2, 1, 1], "not distinct"),
        ([0, 0, 1, 0, 1, 1], "not distinct"),
        ([0, 0, 1, 1, 1, 1], "not distinct"),
        ([0, 0, 1, 2, 2, 1], "sign"),
        ([0, 0, 1, 2, 1, 0], "sign"),
        ([0, 0, 1, 2, INT64.min, 1], "sign"),
        ([1, 0, 1, 2, 1, 1], "region is out of range"),
        ([0, 0, 1, 5, 1, 1], "line is out of range"),
        ([0, 4, 1, -1, 1, 1], "line is out of range"),
    ],
)
def test_invalid_cut(triangle, complaint, reason):
    forged = replace(CERTIFICATE, cuts=replace(CUTS, triangles=np.array([triangle])))
    assert complaint in reason(at_root(reason=forged))


def test_cut_on_a_fixed_facility(reason):
    script, forged = honest(), Certificate(0, np.ones((17, 1), np.int32), np.ones((17, 8), np.int64), 0, CUTS)
    assert reason(script.with_step(script.entries[1], reason=forged)) == "node 1: a cut has a line that is not free"


@pytest.mark.parametrize("weak", [CERTIFICATE, Plain.SORTED_ROWS, Plain.INHERITED])
def test_reason_too_weak_for_its_claim(weak, reason):
    script = honest()
    script.entries = [Entry(0, [], plain_step(5, script.claim, weak))]
    assert reason(script).startswith(f"node 0: it claims bound {script.claim}, but")


@pytest.mark.parametrize(
    ("given", "complaint"), [(CERTIFICATE, "does not show bound"), (Plain.INHERITED, "without a certificate")]
)
def test_removal_of_the_optimal_pair(given, complaint, reason):
    script, removed = honest(), np.zeros((5, 5), bool)
    removed[0, script.solution.places[0]] = True
    root = replace(script.entries[0].step, reason=given, split=Keep(), removed=removed, cutoff=script.claim + 1)
    assert complaint in reason(replace(script, entries=[Entry(0, [1], root)], claim=None))


@pytest.mark.parametrize(
    "changes",
    [
        {"G": np.full((26, 4), -(2**31), np.int32)},  # each square sums to 2**64, which wraps to 0
        {"G": np.full((26, 1), INT64.min)},
        {"G": np.full((26, 1), 2**27 + 1, np.int32)},  # float64 would round the squares
        {"G": np.full((26, 1), 2**26, np.int32)},
        {"Lambda": np.full((26, 10), INT64.min)},
        {"Lambda": np.full((26, 10), INT64.max)},
        {"Lambda": np.full((26, 10), 2**52)},
        {"Lambda": np.full((26, 10), 4), "Lambda_shift": 62},
        {"cuts": replace(CUTS, multipliers=np.array([INT64.max]))},
        {"cuts": replace(CUTS, multipliers=np.array([2**52]))},
        {"cuts": replace(CUTS, triangles=CUTS.triangles.repeat(4, axis=0), multipliers=np.full(4, 2**62))},
    ],
)
def test_values_chosen_to_overflow(changes, reason):
    assert "could overflow" in reason(at_root(reason=replace(CERTIFICATE, **changes)))


@pytest.mark.parametrize("scale", [50, 61, 64, 4096])
def test_scale_chosen_to_wrap_negative_costs(scale, reason):
    forged = at_root(Problem(-FLOW, LINE), reason=replace(CERTIFICATE, scale=scale))
    assert "could overflow" in reason(forged)


@pytest.mark.parametrize(
    "changes", [{"scale": 10**50}, {"scale": -(10**50)}, {"Lambda_shift": -63}, {"Lambda_shift": 10**50}]
)
def test_shifts_beyond_reason(changes, reason):
    assert "must be from" in reason(at_root(reason=replace(CERTIFICATE, **changes)))


@pytest.mark.parametrize(
    ("shifts", "complaint"), [((0, 0), "could overflow"), ((-1, 0), "must be"), ((0, 10**9), "must be")]
)
def test_shifts_that_do_not_fit_the_data(shifts, complaint, reason, tmp_path):
    problem = random_problem("huge", 0)
    header, solution = payloads(Script(problem, best_solution(Model.of(problem))).write(tmp_path / "p").read_bytes())
    assert complaint in reason([header[:39] + numbers(*shifts), solution], problem)


def test_enumeration_too_large_to_check(reason):
    problem = Problem(np.ones((520, 520)), np.ones((520, 520)))
    leaf = Entry(0, [], plain_step(520, 520**2, Plain.ENUMERATION))
    assert "too large to enumerate" in reason(Script(problem, Solution(520**2, np.arange(520)), [leaf]))


@pytest.mark.parametrize("error", [-2, 2, 10**5000], ids=["low", "high", "too long to print"])
def test_wrong_objective(error, reason):
    script = honest()
    script.solution = replace(script.solution, cost=script.solution.cost + error)
    assert reason(script).startswith(f"a solution: it costs {script.claim}, not ")


def test_worse_assignment(reason):
    script, worse = honest(), np.arange(5)
    cost = PROBLEM.cost(worse)
    assert cost > script.claim
    assert "it costs" in reason(replace(script, solution=Solution(script.claim, worse)))

    script = replace(script, solution=Solution(cost, worse), claim=cost)
    assert "is a leaf with bound" in reason(script)
    for leaf in script.entries[1:]:
        script = script.with_step(leaf, bound=cost)
    assert "but an assignment costs" in reason(script)


def test_assignment_that_is_not_allowed(reason):
    assert "share a location" in reason(Script(PROBLEM, Solution(0, np.zeros(5, int))))
    assert "out of range" in reason(Script(PROBLEM, Solution(0, np.array([0, 1, 2, 3, -1]))))
    solution = Solution(PROBLEM.cost(SAME), np.array(SAME))
    assert "rules out" in reason(Script(Problem(FLOW, LINE, forbidden=[(2, 2)]), solution))


@pytest.mark.parametrize(
    "other",
    [
        Problem(FLOW + np.eye(5, k=2), LINE),
        Problem(2 * FLOW, LINE),
        Problem(FLOW, LINE, maximize=True),
        Problem(FLOW, LINE, fixed=[(0, 0)]),
        Problem(FLOW[:4, :4], LINE),
    ],
)
def test_another_instance(other, records, reason):
    assert "about another problem" in reason(records, other)


def test_another_instance_under_its_own_fingerprint(records, reason, tmp_path):
    # The assignment costs the same there, and its mirror image is better.
    linear = np.zeros((5, 5), int)
    linear[range(5), 4 - honest().solution.places] = -1
    linear[range(5), honest().solution.places] = 0
    other = Problem(FLOW, LINE, linear)
    ProofWriter.create(tmp_path / "other.proof", Model.of(other)).close()
    header = payloads((tmp_path / "other.proof").read_bytes())
    assert reason(header + records[1:], other).startswith("node 0:")


def test_claims_without_their_evidence(records, reason):
    header, solution, *nodes, claim = records
    assert reason([header, solution, claim]).startswith("node 0 has no record")
    assert reason([header, solution, claim, *nodes]) == "the file goes on after its claim"
    assert "but holds a solution" in reason([header, solution, *nodes, b"C" + numbers(10**9)])
    assert "claimed infeasible" in reason([header, b"I"])


def test_a_proof_without_a_solution_shows_only_its_bound(records, tmp_path):
    header, _, *rest = records
    (tmp_path / "bare.proof").write_bytes(framed([header, *rest]))
    assert verify(PROBLEM, tmp_path / "bare.proof") == Verdict(True, None, honest().claim)


def test_better_assignment_hidden_among_ties_of_the_fixed_point_costs(reason):
    # Only the last of 5,040 assignments collects all the small rewards, which rounding hides.
    problem = Problem(np.ones((7, 7), int), np.full((7, 7), 2**60), 1 - np.eye(7, dtype=int)[::-1])
    second = np.array([6, 5, 4, 3, 2, 0, 1])
    cost = Model.of(problem).cost(second)
    script = Script(problem, Solution(cost, second), [Entry(0, [], plain_step(7, cost, Plain.ENUMERATION))], cost)
    assert f"but an assignment costs {49 * 2**60}" in reason(script)
