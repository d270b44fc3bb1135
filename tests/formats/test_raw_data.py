"""Routings, baskets and wishes; lists of names; and maps with junctions or in several parts."""

import random
from collections import Counter
from itertools import combinations, pairwise, permutations

import networkx as nx
import numpy as np
import pytest

from qapbnb import Term, read
from qapbnb.cli.arguments import parse
from qapbnb.cli.inputs import read_problem
from qapbnb.errors import InputError
from qapbnb.formats.tables import TableReader
from qapbnb.problem.axis import Axis
from tests.formats.test_declared import ROOMY, as_csv, assert_is_pinned, flows
from tests.support.inputs import INPUTS, least_costs, saved

GUESSED = INPUTS.parent / "guessed"
SHOPS = ["Store", "Saw", "Paint shop", "Weld", "Pack"]


@pytest.fixture(autouse=True)
def in_the_folder_of_inputs(monkeypatch):
    monkeypatch.chdir(GUESSED)


def flow_of(tmp_path, text, layout, **keywords):
    return read(flow=saved(tmp_path, text), flow_layout=layout, distance=ROOMY, **keywords)


@pytest.mark.parametrize("seed", range(8))
def test_routings_in_each_form(tmp_path, seed):
    rng = random.Random(seed)
    shops = SHOPS if seed % 2 else ["101", "102", "205", "310"]
    products = [(f"P{k}", rng.randint(1, 90) / 2, rng.choices(shops, k=rng.randint(2, 5))) for k in range(4)]
    expected = Counter()
    for _, volume, steps in products:
        for pair in pairwise(steps):
            expected[pair] += volume
    long = [[name, 10 * k + 10, step, volume] for name, volume, steps in products for k, step in enumerate(steps)]
    mark = rng.choice(["-", " > ", "->", ", "])
    forms = [
        [["Part", "Seq", "Work centre", "Demand"], *rng.sample(long, len(long))],
        [["Product", "Machine", "Volume"], *([name, step, volume] for name, _, step, volume in long)],
        [["Part", "Qty", *map("Step {}".format, range(1, 6))], *([name, n, *steps] for name, n, steps in products)],
        [["Routing", "Volume"], *([mark.join(steps), volume] for _, volume, steps in products)],
    ]
    for rows in forms:
        assert flows(flow_of(tmp_path, as_csv(rows), "routings", strict=True)) == expected, rows


@pytest.mark.parametrize("seed", range(4))
def test_baskets_count_each_two_items_of_an_order_once(tmp_path, seed):
    rng = random.Random(seed)
    lines = [(rng.randint(1001, 1008), rng.choice(SHOPS), rng.randint(1, 3)) for _ in range(30)]
    baskets = [{item for at, item, _ in lines if at == order} for order in range(1001, 1009)]
    expected = Counter(frozenset(pair) for basket in baskets for pair in combinations(basket, 2))
    problem = flow_of(tmp_path, as_csv([["Order no", "SKU", "Qty"], *lines]), "baskets")
    assert {frozenset(pair): n for pair, n in flows(problem).items()} == expected
    assert not (problem.flow * problem.flow.T).any() and "'Qty'" in problem.notices[0]


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("Name,First,Second\nAda,Bo,Cy\nBo,Ada,\nCy,,", None),
        ("Ada,Bo,Cy\nBo,Ada\nCy", None),
        ("Name,Likes\nAda,Bo,Cy\nBo,Ada\nCy", None),
        ('Guest,Sits with\nAda,"Bo; Cy"\nBo,Ada\nCy,-', None),
        ("Guest,Sits with\nAda,Bo and Cy\nBo,Ada\nCy,", None),
        ('Time,Your name,Friends\n9:00,Ada,"Bo, Cy"\n9:05,Bo,Ada\n9:07,Cy,', "'Time'"),
        ("Our wedding\nName,Wish 1,Wish 2\nAda,Bo,Cy\nBo,Ada,\nCy,,", "Our wedding"),
        ("Name,Wish 1,Wish 2\nAda,Bo,Cy\nBo,Ada,", "'Cy'"),
    ],
)
def test_wishes(tmp_path, text, notice):
    problem = flow_of(tmp_path, text, "wishes")
    assert flows(problem) == {("Ada", "Bo"): 1, ("Ada", "Cy"): 1, ("Bo", "Ada"): 1}
    assert problem.facility_names == ("Ada", "Bo", "Cy")
    assert notice in problem.notices[0] if notice else not problem.notices


@pytest.mark.parametrize(
    ("text", "layout", "message"),
    [
        ("Product,Step,Dept,Volume\nA,1,Saw,5\nA,2,Weld,6", "routings", "line 3, column 4: .*volume is 5"),
        ("Product,Step,Dept,Volume\nA,1,Saw,5\nA,1,Weld,5", "routings", "line 3, column 2: .*two steps"),
        ("Product,Step,Dept,Volume\nA,1,Saw,5\nA,2,,5\nA,3,Weld,5", "routings", "line 3: the step is missing"),
        ("Product,Volume,Routing\nA,,Saw-Weld\nB,3,Weld-Saw", "routings", "the volume is missing"),
        ("Product,Volume,Routing\nA,1O,Saw-Weld\nB,3,Weld-Saw", "routings", "'1O' is not a number"),
        ("Product,Volume,Routing\nA,1O,Saw-Weld", "routings", "'1O' is not a number"),
        ("Product,Volume,Routing\nA,1,Saw-Weld\nB,3,weld-Saw", "routings", "'weld' is spelled 'Weld'"),
        ("order,item\n1,tea\n,jam", "baskets", "line 3, column 1: the order is missing.*fill_down"),
        ("a,b,c\n1,tea,2\n1,jam,3", "baskets", "columns order and item"),
        ("Ada\nBo", "wishes", "no column holds wishes"),
    ],
)
def test_doubtful_raw_data_is_refused(tmp_path, text, layout, message):
    with pytest.raises(InputError, match=message):
        flow_of(tmp_path, text, layout)


@pytest.mark.parametrize(
    "text",
    [
        "Pack\nIdle\nSaw\nWeld",
        "Department\nPack\nIdle\nSaw\nWeld",
        "No,Bereich,Area\n1,Pack,9\n2,Idle,8\n3,Saw,7\n4,Weld,6",
    ],
)
def test_listed_facilities_may_be_idle(tmp_path, text):
    problem = read(flow="flow.csv", distance=ROOMY, facilities=saved(tmp_path, text))
    assert problem.facility_names == ("Pack", "Idle", "Saw", "Weld")
    assert flows(problem) == flows(read(flow="flow.csv", distance=ROOMY))
    assert_is_pinned(f"--flow flow.csv --distance line6.csv --facilities {tmp_path / 'file'}", tmp_path / "p.yaml")


def test_a_name_that_is_not_listed_is_refused():
    with pytest.raises(InputError, match=r"flow\.csv: 'Weld' is no facility .*did you mean 'Welding'"):
        read(flow="flow.csv", distance=ROOMY, facilities=["Saw", "Welding", "Pack"])
    with pytest.raises(InputError, match="'T' is no location"):
        read(flow="flow.csv", distance="line.csv", metric="manhattan", locations=[*"PQRS"])
    with pytest.raises(InputError, match="the location 'Z' is listed, but"):
        read(flow="flow.csv", distance="corridors.csv", metric="path", locations=[*"PQZ"])


def test_a_list_names_the_rows_of_a_bare_matrix(tmp_path):
    problem = read(
        flow=[[0, 1], [0, 0]], distance="tables.csv", facilities=saved(tmp_path, "Ann\nBo"), locations=[*"PQR"]
    )
    assert (problem.facility_names, problem.location_names) == (("Ann", "Bo"), ("P", "Q", "R"))


def test_junctions_are_no_locations_and_the_summary_says_when_none_are_listed():
    problem = read(flow="flow.csv", distance="corridors.csv", metric="path", locations="rooms-only.csv", strict=True)
    assert (problem.location_names, problem.distance[0].tolist()) == (tuple("PQRS"), [0, 11, 12, 14])
    read_problem(arguments := parse(["solve", "--flow=flow.csv", "--distance=corridors.csv", "--metric=path"]))
    assert "all 5 nodes" in arguments.remarks["locations"]


def test_a_value_for_each_name(tmp_path):
    path, guests = saved(tmp_path, "Family,Guest,Size\nLee,Ann,1.5\n,Bo,2"), Axis("facility", 2, ("Ann", "Bo"))
    assert TableReader().values(f"{path}#Size", "sizes", guests) == {"Ann": 1.5, "Bo": 2}
    assert TableReader().values(f"{path}#Family", "groups", guests, numbers=False) == {"Ann": "Lee"}
    with pytest.raises(InputError, match="may be in any of 'Family', 'Size'"):
        TableReader().values(path, "sizes", guests)
    assert TableReader().values(saved(tmp_path, "Ann,3\nBo,4"), "sizes", guests) == {"Ann": 3, "Bo": 4}


@pytest.mark.parametrize("seed", range(12))
def test_on_a_map_in_parts_only_paths_that_exist_are_used(tmp_path, seed):
    rng, maximize = random.Random(seed), seed % 3 == 0
    cut = rng.randint(2, 4)
    edges = [(f"n{k}", f"n{k + 1}", rng.randint(1, 9)) for k in range(5) if k != cut - 1]
    first, second = (np.reshape(rng.choices([0] * 12 + [3, -2], k=16), (4, 4)) for _ in "ab")
    apart = [(0, 1, 50)] * (seed % 4 == 1)
    path = saved(tmp_path, as_csv([["from", "to", "length"], *edges]))
    problem = read(flow=first, terms=[Term(second)], distance=path, metric="path", maximize=maximize, apart=apart)
    (graph := nx.Graph()).add_weighted_edges_from(edges)
    D, pairs = nx.floyd_warshall_numpy(graph, problem.location_names), np.argwhere((first != 0) | (second != 0))
    places = [p for p in permutations(range(6), 4) if all(D[p[i], p[k]] >= limit for i, k, limit in apart)]
    costs = {
        sum((first + second)[i, k] * D[p[i], p[k]] for i, k in pairs)
        for p in places
        if all(D[p[i], p[k]] < np.inf for i, k in pairs)
    }
    assert least_costs(problem) == sorted(costs, reverse=maximize)
    assert "parts: 2" in problem.notices[0]


@pytest.mark.parametrize(
    ("text", "layout", "notice"),
    [
        ("Part,Op,Machine,Minutes\nA,1,Saw,5\nA,2,Weld,5", "routings", "'Minutes' is read as the volumes"),
        ("Part,Route,Qty\nA,Saw>Weld,10\nB,Weld-Pack,5", "routings", "divided by '>'"),
        ("Part,Route,Qty\nA,Saw>Weld,10\nB,Weld>Pack,5\nTotal,,15", "routings", "skipped line 4"),
        ("tea,1\njam,1\ntea,2\negg,2", "baskets", "column 1 is read as the order"),
        ("Name,Likes,Dislikes\nAda,Bo,Cy\nBo,Ada,\nCy,Bo,Ada", "wishes", "'Dislikes' are all read as wishes"),
        ("Name,Sit with,Not with\nAda,Bo,Cy\nBo,Ada,\nCy,Bo,Ada", "wishes", "'Not with' are all read as wishes"),
    ],
)
def test_raw_data_that_may_mean_something_else_is_noticed(tmp_path, text, layout, notice):
    assert notice in " ".join(read(flow=saved(tmp_path, text), flow_layout=layout, distance=np.eye(4)).notices)


@pytest.mark.parametrize(
    "text",
    [
        'order,items\n1,"tea, jam"\n2,"tea, egg"',
        "OrderID,SKU\n1,tea\n1,jam\n2,tea\n2,egg",
        "1,tea\n1,jam\n2,tea\n2,egg",
    ],
)
def test_forms_of_baskets(tmp_path, text):
    problem = read(flow=saved(tmp_path, text), flow_layout="baskets", distance=np.eye(3), strict=True)
    assert problem.facility_names == ("tea", "jam", "egg")
    assert problem.flow.tolist() == [[0, 1, 1], [0, 0, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("text", "notice"),
    [("Machine shop\nSaw\nWeld", "is read as headings"), ("Dept\nSaw\nWeld\nTotal", "skipped line 4")],
)
def test_no_listed_name_is_dropped_in_silence(tmp_path, text, notice):
    flow = saved(tmp_path, "From,To\nSaw,Weld", "flow")
    problem = read(flow=flow, distance=np.eye(3), facilities=saved(tmp_path, text))
    assert problem.facility_names == ("Saw", "Weld") and notice in " ".join(problem.notices)


@pytest.mark.parametrize("header", ["", "Department name\n"])
def test_a_name_on_each_line_may_have_spaces(tmp_path, header):
    flow, names = saved(tmp_path, "From,To\nGoods in,Goods out", "flow"), ("Goods in", "Paint shop 2", "Goods out")
    listed = saved(tmp_path, header + "\n".join(names))
    assert read(flow=flow, distance=np.eye(3), facilities=listed, strict=True).facility_names == names


def test_a_column_that_is_chosen_leaves_no_doubt_about_the_others(tmp_path):
    flow, guests = (
        saved(tmp_path, "From,To\nAda,Bo", "flow"),
        saved(tmp_path, "Name,Circle,Size\nAda,work,2\nBo,club,1"),
    )
    assert read(flow=flow, distance=np.eye(2), capacity=2, sizes=f"{guests}#Size", strict=True).sizes.tolist() == [2, 1]
