"""The report, in a real browser."""

import re
import shutil
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from playwright.sync_api import expect

from qapbnb import Problem, Progress, Result, Status, Term
from qapbnb.problem import rebuilt
from qapbnb.result import Statistics
from tests.report.reading import (
    BOXES,
    assert_boxes_stand_apart_in_the_frame,
    boxes,
    explained,
    infeasible,
    result_of,
    rows,
)
from tests.support.cli import INPUTS, PLAIN, qapbnb_json


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    problem = ["--flow=flow-list.csv", "--distance=sites.csv", "--metric=manhattan", "--fix=Dispatch=Bay H"]
    return path, qapbnb_json("solve", *problem, "--set=search.enumeration=0", "--report", path, cwd=INPUTS)


def test_the_page_shows_the_result_with_names_as_text(visit, named):
    path, result = named
    tab = visit(path)
    assert [tab.inner_text(part) for part in ("#status", "#objective", "#bound")] == ["optimal", "2521", "2521"]
    pairs = [[pair["facility"], pair["location"]] for pair in result["assignment"]]
    table = rows(tab, "#assignment")
    assert [[row[0], row[1].strip()] for row in table] == sorted(pairs)
    assert sum(float(row[2]) for row in table) == result["objective"]
    sites = [site.locator("text").all_text_contents() for site in tab.locator(".site:not(.spare)").all()]
    assert sorted(sites) == sorted(pairs)
    assert ["<b>Test</b>"] in [site[:1] for site in sites]
    assert tab.locator("b, script").count() == 0
    assert tab.locator(".site.spare").count() == 2
    assert tab.locator(".site.fixed text").all_text_contents() == ["Dispatch", "Bay H"]
    assert_boxes_stand_apart_in_the_frame(tab, 8)


def moment(seconds, bound, objective):
    return Progress(seconds, seconds, 1, bound, objective, None, 0.0, None)


def test_the_page_shows_the_search(show):
    problem = Problem([[0, 9], [9, 0]], [[0, 5], [5, 0]])
    history = [moment(0, 10, None), moment(1, 60, None), moment(2, 70, 120), moment(3, 80, 90)]
    statistics = Statistics(history, [1, 3, 2], {"relaxation": 3.0, "check": 1.0, "idle": 0.01})
    tab = show(replace(result_of(problem, [0, 1]), nodes=6, seconds=4.0, statistics=statistics))
    assert not tab.locator("#history").is_visible()
    tab.click("summary")
    tips = tab.locator("#tree .column title").all_text_contents()
    assert tips == ["depth 0: 1 node", "depth 1: 3 nodes", "depth 2: 2 nodes"]
    bound, best = (tab.locator(f"#history path.{line}").evaluate_all(BOXES)[0] for line in ("bound", "best"))
    assert bound["width"] > 200
    assert best["width"] == pytest.approx(bound["width"] / 2, rel=0.05)  # from when there was an assignment
    assert bound["top"] == pytest.approx(best["bottom"], abs=3)  # they meet
    assert bound["bottom"] > best["bottom"] + 20
    assert rows(tab, "#time") == [["relaxation", "3.0 s", "75%"], ["check", "1.0 s", "25%"]]


def test_charts_with_nothing_to_say_are_left_out(show):
    statistics = Statistics([moment(0, 0, 90)], [1], {"relaxation": 0.01, "check": 0.02})
    tab = show(replace(result_of(Problem([[0]], [[0]]), [0]), nodes=1, statistics=statistics))
    assert tab.locator("#history, #tree, #time, #costs, #conditions, #notices, #today, nav").count() == 0


def test_north_is_up_and_pointing_at_a_box_picks_out_its_flows(visit, named):
    tab = visit(named[0])
    north, south = (tab.locator(".site", has_text=name).bounding_box() for name in ("Bay H", "Bay G"))
    assert north["y"] < south["y"]
    target, own = tab.locator(".target").first, tab.locator(".own").first
    for reach in target.hover, lambda: tab.keyboard.press("Tab"):
        tab.mouse.move(0, 0)
        expect(tab.locator(".own:visible")).to_have_count(0)
        reach()
        expect(own).to_be_visible()
        expect(tab.locator(".flow").first).to_have_css("opacity", "0.06")


def test_the_page_fits_a_phone(visit, named):
    tab = visit(named[0])
    tab.set_viewport_size({"width": 375, "height": 700})
    assert tab.evaluate("document.documentElement.scrollWidth") == 375


def test_an_infeasible_problem_gets_its_reason(visit, tmp_path):
    result = qapbnb_json("solve", PLAIN, "--fix=1=3", "--fix=2=3", "--report", tmp_path / "report.html")
    tab = visit(tmp_path / "report.html")
    assert tab.inner_text("#status") == "infeasible"
    assert result["reason"] in tab.inner_text("header")


RANDOM = np.random.default_rng(0).integers(-9, 9, (40, 40))
LINE = np.abs(np.arange(25)[:, None] - np.arange(25))
AWKWARD = {
    "one facility": Problem([[0]], [[0]]),
    "all zeros": Problem(np.zeros((5, 5)), np.zeros((5, 5))),
    "no plane": Problem(RANDOM, RANDOM.T, maximize=True),
    "a line": Problem(RANDOM[:25, :25] / 7, LINE, facility_names=[f'"Very long name" & <i>{i}' * 3 for i in range(25)]),
    "sites that coincide": Problem(RANDOM[:12, :12], LINE[:3, :3].repeat(4, 0).repeat(4, 1)),
    "wide letters": Problem(RANDOM[:3, :3], LINE[:3, :3], facility_names=["WM" * 9, "受付" * 9, "ЩЖ щж " * 9]),
    "a crowd": Problem(RANDOM, LINE[:2, :2], capacity=20, location_names=["A hall with a very long name" * 3, "B"]),
    "thirds": Problem(RANDOM[:3, :3], LINE[:3, :3], sizes=[Fraction(1, 3), Fraction(2, 3), 1]),
    "huge numbers": Problem(RANDOM[:4, :4].astype(object) * 10**40, LINE[:4, :4]),
}


@pytest.mark.parametrize("problem", AWKWARD.values(), ids=AWKWARD)
def test_awkward_problems_are_drawn(show, problem):
    result = result_of(problem, [i % problem.n_locations for i in range(problem.n_facilities)])
    tab = show(result)
    assert float(tab.inner_text("#objective")) == pytest.approx(result.objective, rel=1e-5)
    assert not re.search(r"\b(nan|inf)\b", tab.inner_text("body"))
    assert_boxes_stand_apart_in_the_frame(tab, problem.n_locations)


SAW, WELD, PAINT = "<i>Saw", "Weld", "Paint and varnish spraying booth"
WORKS = Problem(
    [[0, 5, 1], [0, 0, 3], [0, 0, 0]],
    LINE[:4, :4] * 10,
    terms=[Term([[0, 0, 1], [0, 0, 0], [0, 0, 0]], weight=2, name="<i>noise")],
    zones={PAINT: ["C", "<i>D"]},
    near=[(SAW, WELD, 10)],
    apart=[(SAW, PAINT, 20)],
    facility_names=[SAW, WELD, PAINT],
    location_names=["A", "B", "C", "<i>D"],
    notices=["<i>Row 7\x1b was skipped."],
)


def test_terms_rules_zones_and_notices_are_shown_as_text(show):
    tab = show(result_of(WORKS, [0, 1, 2]))
    assert rows(tab, "#costs") == [["flow", "100"], ["<i>noise", "40"]]
    assert rows(tab, "#conditions") == [
        [PAINT, "within C, <i>D", "C", "yes"],
        [f"{SAW} and {WELD}", "at most 10 apart", "10", "yes"],
        [f"{SAW} and {PAINT}", "at least 20 apart", "20", "yes"],
    ]
    assert [tab.locator(f".tie.{kind}").count() for kind in ("near", "apart", "broken")] == [1, 1, 0]
    assert boxes(tab, ".site:has(.zone-0)") == [f"{PAINT} C", "<i>D"]  # the long name is whole
    assert tab.inner_text("#notices li") == r"<i>Row 7\x1b was skipped."
    assert tab.locator("i").count() == 0
    assert_boxes_stand_apart_in_the_frame(tab, 4)


def test_before_and_after(show):
    tab = show(result_of(WORKS, [0, 1, 2], current=[0, 3, 1]))
    assert [tab.inner_text(part) for part in ("#current", "#saving")] == ["240", "100 (41.7%)"]
    assert rows(tab, "#moves") == [[PAINT, "B", "C"], [WELD, "<i>D", "B"]]
    assert rows(tab, "#costs") == [["flow", "220", "100"], ["<i>noise", "20", "40"]]
    assert boxes(tab, "#layout .moved") == ["Weld B", f"{PAINT} C"]
    assert boxes(tab, "#today .site.broken") == [f"{PAINT} B"]
    assert tab.locator("#today .tie.broken").count() == 2
    assert "'<i>Saw' and 'Weld' are 30 apart, and must be at most 10" in tab.inner_text("#today .violations")
    assert tab.locator("#layout .broken, i").count() == 0
    tab.set_viewport_size({"width": 375, "height": 700})
    assert tab.evaluate("document.documentElement.scrollWidth") == 375


def test_the_page_switches_between_solutions(show):
    tab = show(result_of(WORKS, [0, 1, 2], [0, 1, 3]))
    for label, place, cost in ("No. 2 200", "<i>D", "140"), ("No. 1 140", "C", "100"):
        tab.get_by_label(label).check()
        assert boxes(tab, ".site:visible:has-text('Paint')") == [f"{PAINT} {place}"]
        assert rows(tab, "[id^=assignment]:visible")[1][:2] == [PAINT, place]
        assert rows(tab, "[id^=costs]:visible")[0] == ["flow", cost]


def test_a_shared_location_lists_its_facilities(show):
    problem = Problem(RANDOM[:5, :5], np.eye(3), capacity=3, facility_names=list("VWXYZ"), location_names=list("abc"))
    tab = show(result_of(problem, [0, 1, 0, 1, 0], current=[0, 0, 0, 1, 0]))
    assert boxes(tab, "#layout .scroll .site") == ["a 3 of 3 V X Z", "b 2 of 3 W Y", "c 0 of 3"]
    assert tab.locator(".newcomer").all_text_contents() == ["W"]
    assert boxes(tab, "#today .broken") == ["a 4 of 3 V W X Z"]
    assert_boxes_stand_apart_in_the_frame(tab, 3)


@pytest.mark.parametrize(("status", "bound"), [(Status.TIME_LIMIT, 70), (Status.INFEASIBLE, None)])
def test_a_search_may_end_without_an_assignment(show, status, bound):
    statistics = Statistics([moment(0, 10, None), moment(1, 60, None)], [1, 2])
    ending = status, None, bound, None, None, 3, 9, 2.0, 2.0, "Stopped.", statistics
    tab = show(Result(*ending, problem=WORKS, current=[0, 3, 1]))
    assert tab.locator("#objective, #saving, #layout, #history path.best").count() == 0
    assert tab.locator("#bound, #none, #history path.bound").count() == (0 if bound is None else 3)
    assert (tab.inner_text("#current"), tab.locator("#tree .column").count()) == ("240", 2)
    assert "None" not in tab.inner_text("body")


def test_evaluate_reports_on_a_given_assignment(visit, tmp_path):
    instance, solution, report = (tmp_path / name for name in ("<i>.dat", "given.sln", "report.html"))
    shutil.copy(PLAIN, instance)
    solution.write_text("2 6 1 3 4 5")
    assert len(qapbnb_json("evaluate", instance, solution, "--forbid=1=2", "--report", report)["violations"]) == 1
    tab = visit(report)
    assert (tab.inner_text("h1"), tab.inner_text("#objective")) == ("<i>.dat not allowed", "1867")
    assert tab.inner_text(".violations") == "Facility 1 may not stand at location 2."
    assert tab.locator("#bound").count() == 0


def test_a_notebook_gets_the_picture_and_keeps_its_own_style(visit, tmp_path):
    (tmp_path / "notebook.html").write_text(
        f"<meta charset=utf-8><p class=caption>Text</p>{result_of(WORKS, [0, 1, 2])._repr_html_()}", "utf-8"
    )
    tab = visit(tmp_path / "notebook.html")
    assert boxes(tab, ".site") == [f"{SAW} A", "Weld B", f"{PAINT} C", "<i>D"]
    expect(tab.locator(".site .box").first).to_have_css("fill", "rgb(234, 242, 251)")
    expect(tab.locator("p")).to_have_css("font-size", "16px")


def test_the_saving_follows_the_chosen_solution(show):
    tab = show(result_of(WORKS, [0, 1, 2], [0, 1, 3], current=[0, 3, 1]))
    tab.get_by_label("No. 2").check()
    assert tab.locator("[id^=saving]:visible").all_inner_texts() == ["40 (16.7%)"]


def test_a_stopped_run_says_what_is_not_proved(show):
    problem = rebuilt(WORKS, maximize=True)
    stopped = replace(result_of(problem, [0, 1, 3], [0, 1, 2]), status=Status.TIME_LIMIT, bound=230, problem=problem)
    assert show(stopped).inner_text("#unproved") == (
        "This is not proved to be the best: another assignment may be better, by at most 30. "
        "The ranks of the alternatives are not proved: others may lie between them."
    )


def test_a_broken_rule_shows_beside_a_kept_one_on_the_same_pair(show):
    rules = dict(near=[(0, 1, 3)], apart=[(0, 1, 2)], fixed=[(0, 0)], forbidden=[(1, 1)])
    tab = show(result_of(Problem(np.ones((2, 2)) / 3, LINE[:3, :3], **rules), [0, 1]))
    kept, broken = (tab.locator(f".tie{kind}").get_attribute("d") for kind in (".near:not(.broken)", ".apart.broken"))
    assert kept != broken
    assert rows(tab, "#conditions") == [
        ["2", "not at 2", "2", "no"],
        ["1 and 2", "at least 2 apart", "1", "no"],
        ["1", "fixed at 1", "1", "yes"],
        ["1 and 2", "at most 3 apart", "1", "yes"],
    ]
    assert all(words in tab.inner_text(".sheet p") for words in ("Dotted lines", "dashed outline", "Red outlines"))
    assert tab.inner_text("#objective") == "0.666667"


def test_every_box_shows_its_own_flows_however_light(show):
    flow = np.triu(np.full((9, 9), 50), 1)
    flow[:, 8] = [1] + [0] * 8
    tab = show(result_of(Problem(flow, LINE[:9, :9], facility_names=list("abcdefghi")), list(range(9))))
    tab.locator(".target").last.focus()
    expect(tab.locator(".own").last).to_have_css("display", "inline")
    assert tab.locator(".own").last.locator("path").count() == 1
    assert tab.locator(".target title").last.text_content() == "i at 9\na: 1"


def test_the_page_speaks_in_the_users_words(show):
    words, groups = {"facility": "<i>machine", "location": "bench"}, ["<i>Wood", None, "<i>Wood"]
    tab = show(result_of(rebuilt(WORKS, title="<i>Plan B", unit="<i>m", words=words, groups=groups), [0, 3, 2]))
    assert (tab.inner_text("h1"), tab.inner_text("#objective")) == ("<i>Plan B optimal", "240\n<i>m")
    assert tab.inner_text("header p").startswith("3 <i>machines on 4 benches")
    assert tab.inner_text(".violations").startswith("<i>machines '<i>Saw' and 'Weld'")
    assert tab.locator("#assignment th").all_inner_texts()[1:5] == ["<i>machine", "Bench", "Group", "Cost (<i>m)"]
    assert boxes(tab, ".site:has(.tint)") == [f"{SAW} A", f"{PAINT} C"]
    assert tab.locator(".entry").first.text_content() == "<i>Wood"
    assert tab.locator("i").count() == 0


LEFT_EDGES = """(element, words) => words.map(word => {
    const range = new Range(), start = element.firstChild.data.indexOf(word);
    range.setStart(element.firstChild, start), range.setEnd(element.firstChild, start + word.length);
    return range.getBoundingClientRect().left;
})"""


def test_names_do_not_reorder_a_line(show):
    names = ["a\u202eb", "אב", "גד", "הו"]
    problem = Problem(np.ones((4, 4)), np.eye(2), capacity=4, together=[[1, 2, 3]], facility_names=names)
    tab = show(result_of(problem, [0, 0, 0, 1]))
    for line, words in ("#locations td:has-text('אב')", ["אב", "גד", "a", "b"]), (".violations li", names[1:]):
        edges = tab.locator(line).evaluate(LEFT_EDGES, words)
        assert edges == sorted(edges)


def test_prices_and_savings_get_tables_and_a_chart(show):
    tab = show(explained(WORKS))
    assert rows(tab, "#prices") == [["<i>Keep apart.", "yes", "100", "40"], ["Stay.", "no: the bound is 90"]]
    assert rows(tab, "#savings") == [
        ["0", "", "", "yes: infeasible"],
        ["1", "50", "190", "yes", "Weld to C"],
        ["2", "100", "140", "no: the bound is 120", f"Weld to B, {PAINT} to C"],
    ]
    low, high = tab.locator("#savings .column").evaluate_all(BOXES)
    assert high["height"] == pytest.approx(2 * low["height"], rel=0.01)
    assert tab.locator("#savings .open title").all_text_contents() == ["2 moves: 100, not proved"]


def test_a_conflict_is_listed(show):
    tab = show(infeasible(WORKS, "<i>One.", "Two."))
    assert "some may be spare" in tab.inner_text("#conflict h2")
    assert tab.locator("#conflict li").all_inner_texts() == ["<i>One.", "Two."]


def test_those_who_stay_out_are_listed_below_the_picture(show):
    tab = show(result_of(rebuilt(WORKS, unassigned={SAW: 7, PAINT: 8}), [None, 1, None], current=[0, None, 2]))
    assert boxes(tab, "#layout .out") == [f"unassigned 2 {SAW} {PAINT}"]
    assert tab.locator("#layout :is(.flow, .tie, .broken)").count() == 0
    assert rows(tab, "#assignment") == [[SAW, "unassigned", "7"], [PAINT, "unassigned", "8"], [WELD, "B", "0"]]
    assert rows(tab, "#locations")[-1] == ["unassigned", f"{SAW}, {PAINT}"]
    assert {tuple(row[2:]) for row in rows(tab, "#conditions")} == {("unassigned", "yes")}
    assert boxes(tab, "#today .broken") == ["unassigned 1 Weld"]
    assert_boxes_stand_apart_in_the_frame(tab, 5)


def test_pair_costs_need_no_flow_and_distance(show):
    problem = Problem.from_pair_costs(np.eye(3), [(0, 0, 1, 1, 6), (1, 1, 2, 2, np.inf)])
    tab = show(result_of(problem, [0, 1, 2]))
    assert rows(tab, "#assignment") == [["1", "1", "4"], ["2", "2", "4"], ["3", "3", "1"]]
    assert rows(tab, "#conditions") == [["2, 3", "no infinite pair cost", "2, 3", "no"]]
    assert_boxes_stand_apart_in_the_frame(tab, 3)


def test_the_page_says_what_it_leaves_out(show, monkeypatch):
    monkeypatch.setattr("qapbnb.report.boxes.MOST_NAMES", 2)
    monkeypatch.setattr("qapbnb.report.page.MOST_ROWS", 4)
    tab = show(result_of(rebuilt(WORKS, capacity=2), [0, 0, 2], [0, 1, 3]))
    assert boxes(tab, ".site") == ["A 2 of 2", "B 0 of 2", "C 1 of 2", "<i>D 0 of 2"]
    assert "too many to name here" in tab.inner_text(".sheet p")
    assert tab.inner_text("#omitted").startswith("This page shows 1 of the 2 solutions.")
    assert rows(tab, "#locations")[0] == ["A", f"{SAW}, Weld", "2", "2"]
