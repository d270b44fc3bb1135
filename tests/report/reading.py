"""Results to show, and ways to read the page that shows them."""

import itertools

from qapbnb import Result, Status
from qapbnb.problem import conditions_of, premises_of
from qapbnb.result import Alternative, Price, Saving

BOXES = "elements => elements.map(element => element.getBoundingClientRect().toJSON())"
TEXT_BOXES = f"sites => sites.map(site => ({BOXES})([...site.querySelectorAll('text')]))"


def overlap(a, b):
    return a["left"] < b["right"] and b["left"] < a["right"] and a["top"] < b["bottom"] and b["top"] < a["bottom"]


def assert_boxes_stand_apart_in_the_frame(tab, count):
    boxes, (frame,) = (
        tab.locator(f"#layout .sheet {part}").evaluate_all(BOXES) for part in (".site .box", ".scroll .picture")
    )
    assert len(boxes) == count
    assert not any(overlap(a, b) for a, b in itertools.combinations(boxes, 2))
    for box in boxes:
        assert frame["left"] <= box["left"] < box["right"] - 10 < frame["right"] - 10
        assert frame["top"] <= box["top"] < box["bottom"] - 10 < frame["bottom"] - 10
    for box, texts in zip(boxes, tab.locator("#layout .scroll .site").evaluate_all(TEXT_BOXES), strict=True):
        for text in texts:
            assert box["left"] < text["left"] <= text["right"] < box["right"]
            assert box["top"] < text["top"] <= text["bottom"] < box["bottom"]


def rows(tab, section):
    return [row.rstrip("\t\n").split("\t") for row in tab.locator(f"{section} tr:has(td)").all_inner_texts()]


def result_of(problem, *assignments, **others):
    premises, conditions = premises_of(problem), conditions_of(problem)
    places = [conditions.assignment(assignment) for assignment in assignments]
    solutions = [
        Alternative(problem.cost(assignment), premises.permutation(each), premises.shapes(each))
        for assignment, each in zip(assignments, places, strict=True)
    ]
    cost, permutation, shapes = vars(solutions[0]).values()
    ending = Status.OPTIMAL, cost, cost, 0.0, permutation, 0, 0, 0.0, 0.0, "Done."
    return Result(*ending, solutions=solutions, shapes=shapes, problem=problem, **others)


def explained(problem):
    """With made-up figures, for three facilities on four locations."""

    def outcome(status, objective, bound, permutation):
        return dict(status=Status(status), objective=objective, bound=bound, permutation=permutation)

    prices = [
        Price(condition="<i>Keep apart.", gain=40, **outcome("optimal", 100, 100, [0, 1, 2])),
        Price(condition="Stay.", gain=None, **outcome("time_limit", None, 90, None)),
    ]
    savings = [
        Saving(moves=0, saving=None, **outcome("infeasible", None, None, None)),
        Saving(moves=1, saving=50, **outcome("optimal", 190, 190, [0, 2, 1])),
        Saving(moves=2, saving=100, **outcome("time_limit", 140, 120, [0, 1, 2])),
    ]
    return result_of(problem, [0, 1, 2], [0, 1, 3], current=[0, 3, 1], prices=prices, savings=savings)


def infeasible(problem, *conflict):
    ending = Status.INFEASIBLE, None, None, None, None, 0, 0, 0.0, 0.0, "None is allowed."
    return Result(*ending, problem=problem, conflict=list(conflict), conflict_is_minimal=False)


def boxes(tab, selector):
    return [" ".join(site.locator("text").all_text_contents()) for site in tab.locator(selector).all()]
