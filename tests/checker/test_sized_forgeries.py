"""Forgeries of what version 3 adds: sizes, groups, loads, budgets, floors, shared places and slacks."""

from dataclasses import replace

import numpy as np
import pytest

import qapbnb
from qapbnb import Budget, Problem, Verdict
from qapbnb.bounds.certificate import Certificate, Cuts, Spectra
from qapbnb.model import Model
from qapbnb.node.proof_fields import array, numbers
from qapbnb.node.step import Groups, Plain, Step
from qapbnb.node.task import Solution
from qapbnb.problem import premises_of, rebuilt
from qapbnb.store.proof import ProofWriter
from tests.support.oracle import brute_force
from tests.support.proofs import Entry, Script, framed, payloads, root_pairs
from tests.support.runs import STARVED
from tests.support.sized import sized

FLOW = np.array([[0, 3, 0, 2], [3, 0, 4, 0], [0, 4, 0, 5], [2, 0, 5, 0]])
LINE = abs(np.arange(3)[:, None] - np.arange(3))
ONES, EAST = np.ones((4, 4)), np.outer(np.ones(4, int), [0, 0, 1])
HUGE = 10**30  # fixed-point amounts lose a difference of 1 beside it
BAYS = Problem(FLOW, LINE, capacity=3, sizes=[1, 2, 1, 2])
SEATS = Problem(FLOW, LINE, capacity=2)
SINGLES = Problem(FLOW[:2, :2], np.ones((3, 3)))
SHOP = Problem(FLOW[:3, :3], floor={"columns": 3, "rows": 2}, shapes={0: "2x1"})
SAME, MIRROR, LOW = [0, 1, 2, 3], [2, 1, 0], -(10**40)


@pytest.fixture
def check(tmp_path):
    def verdict(problem, *records, header=None):
        """On the problem's header and these records, which are bytes, solutions, or steps for the root."""
        model, path = Model.of(problem).without_classes(), tmp_path / "proof"
        written = [header or payloads(Script(problem, None, model=model).write(path).read_bytes())[0]]
        for record in records:
            if not isinstance(record, bytes):
                parts = (record, []) if isinstance(record, Solution) else (None, [Entry(0, [], record)])
                record = payloads(Script(problem, *parts, model=model).write(path).read_bytes())[1]
            written.append(record)
        path.write_bytes(framed(written))
        return qapbnb.verify(problem, path, workers=1)

    return verdict


def leaf(reason=Plain.INHERITED, bound=LOW, automorphism=(), split=None):
    automorphisms = np.array([automorphism] * bool(automorphism), np.int64)
    return Step(bound, reason, bound, np.zeros(1, bool), automorphisms, split)


def blank_certificate(problem, **changes):
    pairs = root_pairs(Model.of(problem).without_classes())
    return replace(Certificate(0, np.zeros((pairs.N, 0), int), np.zeros(pairs.T.shape, int), 0, None), **changes)


def solvers_records(problem, folder):
    qapbnb.solve(problem, config=STARVED, workers=1, proof=folder / "run")
    return payloads((folder / "run").read_bytes())


MOVING = rebuilt(BAYS, current=[2, 0, 0, 2], max_moves=1)
DEEP = rebuilt(SHOP, floor=SHOP.floor | {"cell": [1, 2]})
BY_AREA = rebuilt(SHOP, shapes={}, areas={1: 3})
STRICTER_AND_LOOSER = {
    "size": (BAYS, rebuilt(BAYS, sizes=[1, 1, 1, 1])),
    "capacity": (BAYS, rebuilt(BAYS, capacity=5)),
    "last digit": tuple(
        rebuilt(BAYS, sizes=BAYS.sizes.astype(object) * HUGE + [0, 0, 1, 0], capacity=5 * HUGE + more)
        for more in (0, 1)
    ),
    "group": (rebuilt(BAYS, together=[[0, 2]]), rebuilt(BAYS, together=[[0, 1]])),
    "least load": (rebuilt(BAYS, min_load=1), BAYS),
    "allow_empty": (rebuilt(BAYS, min_load=1), rebuilt(BAYS, min_load=1, allow_empty=True)),
    "budget": tuple(
        rebuilt(BAYS, budgets=[Budget(np.diag([1, -1, 0, 0]) @ np.tile(range(3), (4, 1)), at_least=least)])
        for least in (1, 0)
    ),
    "upper limit": tuple(
        rebuilt(BAYS, budgets=[Budget(np.diag([-1, 1, 0, 0]) @ np.tile(range(3), (4, 1)), at_most=most)])
        for most in (-1, 0)
    ),
    "moves": (MOVING, rebuilt(MOVING, max_moves=3)),
    "today's place": (MOVING, rebuilt(MOVING, current=[0, 0, 1, 1])),
    "shape": (SHOP, rebuilt(SHOP, shapes={})),
    "cell": (DEEP, SHOP),
    "turn": (rebuilt(DEEP, turn=False), DEEP),
    "pillar": (rebuilt(SHOP, floor=SHOP.floor | {"blocked": ["B1:B2"]}), SHOP),
    "area": (BY_AREA, rebuilt(BY_AREA, areas={1: 1})),
    "max_aspect": (rebuilt(BY_AREA, max_aspect=2), BY_AREA),
}


@pytest.mark.parametrize("change", STRICTER_AND_LOOSER)
def test_proof_of_another_problem_under_either_header(change, check, tmp_path):
    stricter, looser = STRICTER_AND_LOOSER[change]
    assert brute_force(looser) < brute_force(stricter)
    header, *rest = solvers_records(stricter, tmp_path)
    assert check(stricter, *rest, header=header).optimal
    assert "about another problem" in check(looser, *rest, header=header).reason
    assert not check(looser, *rest).valid


def test_proof_under_another_metric(check, tmp_path):
    straight = rebuilt(SHOP, metric="euclidean")
    header, *rest = solvers_records(SHOP, tmp_path)
    assert "about another problem" in check(straight, *rest, header=header).reason
    assert not check(straight, *rest).valid
    # The middle facility is half a cell beside the long one's centre, in the next row, and the last is next to it.
    verdict = check(straight, *solvers_records(straight, tmp_path)[1:])
    assert verdict.optimal and verdict.objective == pytest.approx(2 * (3 * np.hypot(0.5, 1) + 4))


@pytest.mark.parametrize("start", [numbers(1), numbers(2), numbers(3, 1)], ids=["1", "2", "padded"])
@pytest.mark.parametrize(
    "condition", [{"min_load": 1}, {"together": [[0, 2]]}, {"current": [0, 0, 1, 1], "max_moves": 0}]
)
def test_the_padded_square_cannot_hide_a_new_condition(start, condition, check, tmp_path):
    ProofWriter.create(tmp_path / "padded", Model.of(SEATS, padded=True)).close()
    header = b"H" + start + payloads((tmp_path / "padded").read_bytes())[0][7:]
    assert check(SEATS, header=header).valid
    assert "about another problem" in check(rebuilt(SEATS, **condition), header=header).reason


def test_mark_of_padding_out_of_range(check):
    assert "padding must be from 0 to 1" in check(SEATS, header=b"H" + numbers(3, 2)).reason


@pytest.mark.parametrize(
    ("problem", "places", "complaint"),
    [
        (BAYS, [0, 1, 0, 1], "share a location than it holds"),
        (STRICTER_AND_LOOSER["last digit"][0], [1, 0, 0, 0], "share a location than it holds"),
        (SHOP, [0, 1, 1], "share a location than it holds"),
        (rebuilt(BAYS, min_load=1), [0, 0, 1, 1], "less than its least load"),
        (rebuilt(BAYS, min_load=2, allow_empty=True), [0, 0, 2, 1], "less than its least load"),
        (rebuilt(BAYS, budgets=[Budget(EAST, at_most=1)]), [0, 0, 2, 2], "breaks a budget"),
        (rebuilt(BAYS, budgets=[Budget(EAST, at_least=1)]), [0, 0, 1, 1], "breaks a budget"),
        (MOVING, [2, 1, 1, 2], "breaks a budget"),
        (
            rebuilt(BAYS, distance=LINE + np.diag([0, 2, 2]), together=[[0, 1]], apart=[(0, 1, 2)]),
            [0, 1, 1],
            "rules out",
        ),
        (BAYS, [0, 0, 1, 3], "out of range"),
    ],
)
def test_solution_that_breaks_a_condition(problem, places, complaint, check):
    assert complaint in check(problem, Solution(0, np.array(places))).reason


def twins(facilities, places):
    return b"T" + array(np.array([*facilities, *places]))


@pytest.mark.parametrize(
    "condition",
    [
        {"sizes": [1, 2, 1, 1]},
        {"sizes": [HUGE, HUGE + 1, HUGE, HUGE], "capacity": 2 * HUGE},
        {"budgets": [Budget(EAST * [[1], [0], [1], [1]], at_most=1)]},
        {"current": [0, 1, 1, 2], "max_moves": 2},
    ],
)
def test_false_twins_among_facilities(condition, check):
    alike, record = rebuilt(SEATS, flow=ONES), twins([0, 0, 2, 3], range(3))
    assert check(alike, record).valid
    assert "twins that differ" in check(rebuilt(alike, **condition), record).reason


@pytest.mark.parametrize(
    "condition",
    [
        {"capacity": [1, 2, 1]},
        {"capacity": 2},  # as one class, they could not tell a shared location from two
        {"sizes": [1, 0]},
        {"min_load": [1, 0, 0]},
        {"budgets": [Budget([[1, 0, 0], [0, 0, 0]], at_most=0)]},
    ],
)
def test_false_twins_among_places(condition, check):
    record = twins([0, 1], [0, 0, 2])
    assert check(SINGLES, record).valid
    assert "twins that differ" in check(rebuilt(SINGLES, **condition), record).reason


def test_a_facility_cannot_name_a_place_as_its_twin(check):
    assert "a twin is out of range" in check(SINGLES, twins([0, 2], range(3))).reason


@pytest.mark.parametrize(
    ("condition", "automorphism", "changed"),
    [
        ({"sizes": [1, 2, 1, 1]}, [1, 0, 2, 3, 0, 1, 2], "sizes"),
        ({"sizes": [HUGE, HUGE + 1, HUGE, HUGE], "capacity": 2 * HUGE}, [1, 0, 2, 3, 0, 1, 2], "sizes"),
        ({"capacity": [3, 2, 2]}, SAME + MIRROR, "limits on loads"),
        ({"min_load": [1, 0, 0]}, SAME + MIRROR, "limits on loads"),
        ({"budgets": [Budget(EAST, at_most=1)]}, SAME + MIRROR, "budgets"),
        ({"current": [0, 1, 1, 1], "max_moves": 2}, SAME + MIRROR, "budgets"),
        ({"distance": LINE + np.diag([1, 0, 0])}, SAME + MIRROR, "distances"),
    ],
)
def test_false_automorphism(condition, automorphism, changed, check):
    alike, step = rebuilt(SEATS, flow=ONES - np.eye(4)), leaf(automorphism=automorphism)
    assert check(alike, step).valid
    assert check(rebuilt(alike, **condition), step).reason == f"node 0: an automorphism changes the {changed}"


def test_automorphism_that_exchanges_an_empty_location_with_one_in_use(check):
    # Both ends have room for 2 more, and lack 1. But only the one without the fixed facility may be left so.
    flow, step = np.pad(ONES[:3, :3], (0, 1)), leaf(automorphism=[0, 1, 2, *MIRROR])
    loose = Problem(flow, LINE, capacity=[3, 3, 2], min_load=[2, 0, 1], fixed=[(3, 0)])
    assert check(loose, step).valid
    assert "limits on loads" in check(rebuilt(loose, allow_empty=True), step).reason


def test_automorphism_that_changes_which_rectangles_overlap(check):
    # A bar across the floor and the cell in its middle have one centre, and so the same distances.
    shapes, zones = {0: ["1x1", "3x1"]}, {0: ["A2:C2"], 1: ["A1", "A2"]}
    problem = Problem(FLOW[:2, :2], floor={"columns": 3, "rows": 3}, shapes=shapes, turn=False, zones=zones)
    names = np.array(premises_of(problem).places.names)[root_pairs(Model.of(problem)).places].tolist()
    order = [names.index({"B2": "A2:C2", "A2:C2": "B2"}.get(name, name)) for name in names]
    assert check(problem, leaf(automorphism=[0, 1, *order])).reason == "node 0: an automorphism changes the overlaps"


@pytest.mark.parametrize("problem", [BAYS, SEATS])
def test_split_on_a_shared_place(problem, check):
    step = leaf(split=Groups(1, 0, np.eye(2, 4, dtype=bool)))
    assert "splits on a location that several facilities can share" in check(problem, step).reason


def test_eigenvalues_without_seats(check):
    assert "needs a seated node" in check(BAYS, leaf(Spectra([]))).reason


@pytest.mark.parametrize(
    ("problem", "complaint"),
    [(BAYS, "need not be full"), (SEATS, "need not be full"), (rebuilt(SEATS, capacity=[2, 1, 1]), "several seats")],
)
def test_cuts_on_places_that_need_not_hold_exactly_one(problem, complaint, check):
    def cuts(axis):
        regions = np.eye(1, Model.of(problem).shape[1 - axis], dtype=bool)
        return leaf(blank_certificate(problem, cuts=Cuts(axis, regions, np.array([[0, 0, 1, 2, 1, 1]]), np.array([1]))))

    assert check(problem, cuts(0)).valid
    assert complaint in check(problem, cuts(1)).reason


@pytest.mark.parametrize("row", [0, 1, -1], ids=["corner", "block", "slack"])
@pytest.mark.parametrize(("entry", "shift"), [(2**45, 0), (2**45, -62), (-(2**63), -62), (2**10, 40)])
def test_amounts_times_Lambda_chosen_to_overflow(row, entry, shift, check):
    problem = rebuilt(BAYS, sizes=[100_001, 200_000, 100_000, 200_000], capacity=400_000)
    Lambda = blank_certificate(problem).Lambda
    Lambda[row, -1] = entry
    assert (
        "could overflow" in check(problem, leaf(blank_certificate(problem, Lambda=Lambda, Lambda_shift=shift))).reason
    )


@pytest.mark.parametrize("problem", [BAYS, SHOP, MOVING, rebuilt(BAYS, min_load=3, allow_empty=True)])
def test_false_infeasibility(problem, check):
    assert "not shown to be" in check(problem, b"I").reason
    best = int(brute_force(problem) / Model.of(problem).unit)
    assert check(problem, leaf(Plain.ENUMERATION, best)) == Verdict(True, None, brute_force(problem))
    assert "but an assignment costs" in check(problem, leaf(Plain.ENUMERATION, best + 1)).reason


def test_the_solvers_leaves_cannot_all_claim_more_than_the_optimum(monkeypatch, tmp_path):
    entries, record, tried = [], ProofWriter.record, 0
    config = STARVED.updated({"search.elimination": False, "admm.max_iterations": 6})
    for problem in map(sized, range(18)):
        with monkeypatch.context() as patch:
            patch.setattr(ProofWriter, "record", lambda *given: entries.append(Entry(*given[1:])) or record(*given))
            patch.setattr("qapbnb.node.subtree.encoded", lambda step: step)
            entries.clear()
            qapbnb.solve(problem, config=config, workers=1, proof=tmp_path / "run")
        if (best := brute_force(problem)) is not None:
            model = Model.of(problem)
            script, above = Script(problem, None, list(entries), model=model), int(best / model.unit) + 1
            for entry in (each for each in entries if each.step.split is None):
                script = script.with_step(entry, bound=max(entry.step.bound, above))
            verdict = qapbnb.verify(problem, replace(script, claim=above).write(tmp_path / "forged"), workers=1)
            assert not verdict.valid
            tried += "it claims bound" in verdict.reason
    assert tried > 10
