"""Large pictures stay whole, true and readable: on a desktop, on a phone and on A4."""

import itertools
import os
import shutil
import subprocess
from collections import Counter
from xml.etree import ElementTree

import numpy as np
import pytest

from qapbnb import Problem
from tests.report.reading import BOXES, overlap, result_of, rows

A4_PIXELS = 718  # between the margins
LABELS = f"""sites => sites.map(site => ({{
    text: [...site.querySelectorAll('text')].map(line => line.textContent).join(' '),
    box: site.querySelector('rect').getBoundingClientRect().toJSON(),
    frame: site.ownerSVGElement.getBoundingClientRect().toJSON(),
    lines: ({BOXES})([...site.querySelectorAll('text')]),
    size: Math.min(...[...site.querySelectorAll('text')].map(line =>
        parseFloat(getComputedStyle(line).fontSize) * Math.hypot(line.getScreenCTM().a, line.getScreenCTM().b))),
}}))"""


def flows(count):
    return np.roll(np.eye(count, dtype=int), 7, axis=0)


def on_points(points, **keywords):
    points = np.array(points)
    distance = np.abs(points[:, None] - points).sum(axis=2)
    return Problem(flows(len(keywords["facility_names"])), distance, coordinates=points, **keywords)


GUESTS = [f"Maximiliane Alexandra Guest{k}" for k in range(100)]  # alike for far more than 16 letters
PODS = [(60 * a + 16 * x, 45 * b + 8 * y) for a, b, x, y in np.ndindex(4, 4, 3, 2)]
ROOMS = [(8 * x, 10 * y, 4 * z) for z, y, x in np.ndindex(2, 2, 5)]
CASES = {
    "wedding": (
        Problem(flows(100), 1 - np.eye(13), capacity=8, facility_names=GUESTS, groups=np.arange(100) // 5),
        [k // 8 for k in range(100)],
    ),
    "pods": (on_points(PODS, facility_names=[f"Person P{k}" for k in range(96)]), range(96)),
    "storeys": (
        on_points(
            [*ROOMS, (0, 5, 0)],
            capacity=[1] * 20 + [0],
            facility_names=[f"Gastroenterology ward W{k}" for k in range(20)],
            location_names=[*(f"Consulting and treatment room R{k}" for k in range(20)), "Junction"],
        ),
        range(20),
    ),
    "floor": (
        Problem(
            flows(3),
            floor=dict(columns=6, rows=4, cell=[10, 5], blocked=["F1"]),
            shapes={"Store": "3x2", "Assembly line": "1x4"},
            facility_names=["Store", "Assembly line", "Incoming goods inspection"],
        ),
        ["A1:C2", "E1:E4", "A4"],
    ),
    "row": (Problem(flows(30), lengths=1 + np.arange(30) % 9, facility_names=GUESTS[:30]), range(29, -1, -1)),
}


@pytest.fixture
def case(show):
    return lambda name: show(result_of(CASES[name][0], list(CASES[name][1])))


def printed(tab, folder):
    """For each sheet of A4, the words that lie on it, each with its height in pixels."""
    if shutil.which("pdftotext") is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("install poppler-utils")
    tab.pdf(path=folder / "report.pdf", format="A4")
    run = subprocess.run(["pdftotext", "-raw", "-bbox", folder / "report.pdf", "-"], capture_output=True, check=True)
    return [
        [(word.text, (float(word.get("yMax")) - float(word.get("yMin"))) * 96 / 72) for word in page]
        for page in ElementTree.fromstring(run.stdout).iterfind(".//{*}page")
    ]


def within(inner, outer):
    return all(
        outer[low] - 0.5 <= inner[low] and inner[high] <= outer[high] + 0.5
        for low, high in (("left", "right"), ("top", "bottom"))
    )


def assert_readable(labels, problem):
    texts = [label["text"] for label in labels]
    assert len(set(texts)) == len(texts)
    assert all(any(f" {name} " in f" {text} " for text in texts) for name in problem.facility_names)
    assert min(label["size"] for label in labels) >= 10
    assert not any(overlap(a["box"], b["box"]) for a, b in itertools.combinations(labels, 2))
    for label in labels:
        assert within(label["box"], label["frame"])
        assert all(within(line, label["box"]) for line in label["lines"])
        assert not any(overlap(a, b) for a, b in itertools.combinations(label["lines"], 2))


@pytest.mark.parametrize("name", CASES)
def test_every_label_can_be_read_on_a_desktop_a_phone_and_paper(case, name, tmp_path):
    tab, problem = case(name), CASES[name][0]
    for width in 1280, 375:
        tab.set_viewport_size({"width": width, "height": 700})
        on_screen = tab.locator(".scroll .site").evaluate_all(LABELS)
        assert_readable(on_screen, problem)
        assert tab.evaluate("document.documentElement.scrollWidth") == width
        scrolls = tab.locator(".scroll").evaluate("box => box.scrollWidth > box.clientWidth")
        assert tab.locator(".wide").is_visible() == scrolls

    tab.emulate_media(media="print")
    tab.set_viewport_size({"width": A4_PIXELS, "height": 1000})
    on_paper = tab.locator(".part .site" if tab.locator(".part").count() else ".site").evaluate_all(LABELS)
    assert_readable(on_paper, problem)
    assert sorted(label["text"] for label in on_paper) == sorted(label["text"] for label in on_screen)
    assert tab.evaluate("document.documentElement.scrollWidth") == A4_PIXELS

    tab.locator(".cards").first.evaluate("lists => lists.remove()")  # they have the same names
    words = Counter(word for sheet in printed(tab, tmp_path) for word, height in sheet if height >= 11)
    assert Counter(word for label in on_screen for word in label["text"].split()) - words == {}


def test_the_lists_flow_over_the_sheets_with_their_headings_and_the_search_is_not_printed(case, tmp_path):
    tab = case("wedding")
    assert [row[0] for row in rows(tab, "#assignment")] == GUESTS
    assert [row[0] for row in rows(tab, "#locations")] == [str(k + 1) for k in range(13)]
    tab.locator("#search").evaluate("details => details.open = true")
    tab.locator("#layout, #locations, #flows").evaluate_all("parts => parts.forEach(part => part.remove())")
    sheets = [[word for word, _ in sheet] for sheet in printed(tab, tmp_path)]
    assert len(sheets) > 1
    assert all("Facilities from A to Z Facility Location" in " ".join(sheet) for sheet in sheets)
    assert [word for sheet in sheets for word in sheet if "Guest" in word] == [name.split()[-1] for name in GUESTS]
    assert "search:" not in sheets[-1]


def measures(tab, selector):
    sides = "left", "top", "width", "height"
    return np.array([[box[side] for side in sides] for box in tab.locator(selector).evaluate_all(BOXES)])


def test_given_coordinates_are_kept(case):
    drawn = measures(case("pods"), ".scroll .site .box")[:, :2]
    drawn -= drawn[0]
    assert drawn / drawn[-1, 0] * PODS[-1][0] == pytest.approx(np.multiply(PODS, [1, -1]), abs=0.1)


def test_each_storey_has_a_panel_and_a_junction_is_no_room(case):
    tab = case("storeys")
    panels, rooms = (tab.locator(f".scroll {part}").evaluate_all(BOXES) for part in (".panel", ".site .box"))
    assert [[within(room, panel) for room in rooms] for panel in panels] == np.eye(2).repeat(10, 1).tolist()
    assert tab.locator(".scroll .junction").count() == 1


def test_a_floor_is_to_scale(case):
    tab = case("floor")
    drawn = np.vstack([measures(tab, ".scroll .block .box"), measures(tab, ".scroll .pillar")])
    drawn[:, :2] -= drawn[0, :2]
    metres = [[0, 0, 30, 10], [40, 0, 10, 20], [0, 15, 10, 5], [50, 0, 10, 5]]
    assert drawn * 30 / drawn[0, 2] == pytest.approx(np.array(metres), abs=0.05)
    assert [row[2] for row in rows(tab, "#assignment")] == ["200", "50", "300"]


def test_a_row_is_to_scale(case):
    lefts, _, widths, _ = measures(case("row"), ".scroll .block .box")[:30].T
    lengths = CASES["row"][0].lengths[::-1]
    assert widths / widths.sum() == pytest.approx(lengths / lengths.sum(), abs=1e-3)
    assert np.diff(lefts) == pytest.approx(widths[:-1], abs=0.3)
