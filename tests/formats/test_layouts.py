"""Tables as people lay them out. Each kind is read rightly, says what it guessed, or is refused by its cause."""

import numpy as np
import pytest

from qapbnb import read
from qapbnb.errors import InputError
from qapbnb.formats.tables import TableReader
from tests.support.inputs import saved

FLOW = [[0, 6, 2], [1, 0, 8], [4, 0, 0]]
SHOPS = ("Saw", "Weld", "Pack")
BODY = "Saw,0,6,2{}\nWeld,1,0,8{}\nPack,4,0,0{}\n"
PAIRS = "Saw,Weld,6{}\nSaw,Pack,2{}\nWeld,Saw,1{}\nWeld,Pack,8{}\nPack,Saw,4{}\n"
MILES = [[0, 5, 2, 7], [5, 0, 3, 1], [2, 3, 0, 4], [7, 1, 4, 0]]


def body(*ends):
    return BODY.format(*ends or [""] * 3)


def pairs(*ends):
    return PAIRS.format(*ends or [""] * 5)


def flow_of(tmp_path, content, part="", **keywords):
    return read(flow=f"{saved(tmp_path, content)}{part}", distance=np.ones((9, 9)), **keywords)


def assert_says(problem, notice):
    assert notice in " ".join(problem.notices) if notice else not problem.notices


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (",Saw,Weld,Pack,Total\n" + body(",8", ",9", ",4") + "Total,5,6,10,21", "Total"),
        (",Saw,Weld,Pack,Yht\n" + body(",8", ",9", ",4") + "Yht,5,6,10,21", "'Yht'"),
        (",Saw,Weld,Pack,Yht\n" + body(",8", ",9", ",4") + "Yht,5,6,10,", "'Yht'"),
        (",Saw,Weld,Pack,Out\n" + body(",8", ",9", ",4"), "'Out'"),
        (",Saw,Weld,Pack\n" + body() + "Razem,5,6,10", "Razem"),
        (",Yht,Saw,Weld,Pack\nYht,21,5,6,10\nSaw,8,0,6,2\nWeld,9,1,0,8\nPack,4,4,0,0", "skipped column 'Yht'"),
        (",Saw,Weld,Pack,All\n" + body(",4", ",4.5", ",4") + "All,2.5,6,5,4.2", "'All'"),
        (",Saw,Weld,Pack,Total,Share\n" + body(",8,38%", ",9,43%", ",4,19%"), "'Share'"),
        (",Saw,Weld,Pack,Area (m2)\n" + body(",80", ",95", ",40"), "'Area (m2)'"),
        ("Saw,Weld,Pack,Yht\n0,6,2,8\n1,0,8,9\n4,0,0,4\n5,6,10,21", "'Yht'"),
        (body(",8", ",9", ",4") + "Yht,5,6,10,21", "'Yht, 5, 6, 10, 21'"),
        ("Dept,1,2,3,Total\n" + body(",8", ",9", ",4") + "Total,5,6,10,21", "Total"),
        ("Dept,1,2,3,Yht\n" + body(",8", ",9", ",4") + "Yht,5,6,10,21", "'Yht'"),
        (",1,2,3\n" + body(), ""),
        ("Dept,1,2,3\n" + body() + "Total,5,6,10\nSource: survey,,,", "and 1 more"),
        (",Saw,Weld,Pack,\n" + body(",8", ",9", ",4") + ",5,6,10,21", "skipped column 5"),
        ("```csv\nfirst,second,count\n" + pairs() + "```", ""),
        ("No,Dept,1,2,3\n1,Saw,0,6,2\n2,Weld,1,0,8\n3,Pack,4,0,0", "'No'"),
        ("Dept,No,1,2,3\nSaw,1,0,6,2\nWeld,2,1,0,8\nPack,3,4,0,0", "'No'"),
        ("Code,Name,Saw,Weld,Pack\nD1,Saw,0,6,2\nD2,Weld,1,0,8\nD3,Pack,4,0,0", "'Code'"),
        (",,To,,\n,,Saw,Weld,Pack\nFrom,Saw,0,6,2\n,Weld,1,0,8\n,Pack,4,0,0", "'To'"),
        (",S,W,P\n" + body(), "short for"),
        (",saw,WELD,Pack\n" + body(), "'saw' is taken to be 'Saw'"),
        (",Saw,Weld,Pack,Notes\n" + body(",2 doors at the back", "", ",x"), "'Notes'"),
        (",Saw,Weld,Pack,Notes\n" + body(",", ",", ","), ""),
        (",Saw,Weld,Pack,\n" + body(",noisy", ",", ","), "skipped column 5"),
        (",Owner,Saw,Weld,Pack\nSaw,Ann,0,6,2\nWeld,Bo,1,0,8\nPack,Cy,4,0,0", "'Owner'"),
        (body(",noisy", ",hot", ","), "skipped column 5"),
        (",Saw,Weld,Pack\nSaw,NA,6,2\nWeld,1,NA,8\nPack,4,0,NA", "diagonal"),
        (",Saw,Weld,Pack\nSaw,inf,6,2\nWeld,1,inf,8\nPack,4,0,inf", "diagonal"),
        ("Saw,Weld,Pack\nx,6,2\n1,x,8\n4,0,x", "diagonal"),
        ("Saw,X,6,2\nWeld,1,X,8\nPack,4,0,X", "diagonal"),
        ("3\n,Saw,Weld,Pack\n" + body(), ""),
        ("# Trips\n\nA text.\n\nDept | Saw | Weld | Pack\n:--|--:|--:|--:\n" + body().replace(",", " | "), ""),
        (
            "|Dept|Saw|Weld|Pack|\n|-|-|-|-|\n|**Saw**|0|6|2|\n|**Weld**|1|0|8|\n|**Pack**|4||0|\n\nThe end, at last.",
            "",
        ),
        ("Dept A,Dept B,Trips,Notes\n" + pairs(",hot", ",", ",", ",", ","), "'Notes'"),
        ("Lähtö,Kohde,Määrä\n" + pairs() + "Yhteensä,,21", "Yhteensä"),
        ("From,To,Trips\n" + pairs() + "Saw,All,8\nWeld,All,9\nPack,All,4\nAll,Saw,5\nAll,All,21", "and 4 more"),
        ("Source,Target,Weight,Type,Id\n" + pairs(*(f",Directed,{k}" for k in range(5))), "'Id'"),
        ("From,To,Trips,Distance\n" + pairs(*[",10"] * 5), "'Distance'"),
        ("# Nodes: 3 Edges: 5\n" + pairs().replace(",", " "), ""),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_one_flow_in_many_layouts(tmp_path, text, notice):
    problem = flow_of(tmp_path, text)
    assert (problem.flow.tolist(), problem.facility_names) == (FLOW, SHOPS)
    assert_says(problem, notice)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("3\n0 6 2\n1 0 8\n4 0 0", ""),
        ("n = 3\n0 6 2\n1 0 8\n4 0 0", "'n, =, 3'"),
        ("weight,v,u\n6,2,1\n2,3,1\n1,1,2\n8,3,2\n4,1,3", ""),
        ("3 3\n0 6 2\n1 0 8\n4 0 0", ""),
        ("3,,\n0,6,2\n1,0,8\n4,0,0", ""),
        ("3\n0 6 2 1 0\n8 4 0 0", ""),
        ("X 6 2\n1 X 8\n4 0 X", "diagonal"),
        ("0,6,2,8\n1,0,8,9\n4,0,0,4\n5,6,10,21", "skipped line 4"),
        ("[[0, 6, 2], [1, 0, 8],\n [4, 0, 0]]", ""),
        ("Flow matrix of the plant\n0 6 2\n1 0 8\n4 0 0", "skipped line 1"),
        ("from,1,2,3,All\n1,0,6,2,8\n2,1,0,8,9\n3,4,0,0,4\nAll,5,6,10,21", "'All'"),
        (",1,2,3,Out\n1,0,6,2,8\n2,1,0,8,9\n3,4,0,0,4\nIn,5,6,10,21", "'Out'"),
        ("i,j,f\n1,2,6\n1,3,2\n2,1,1\n2,3,8\n3,1,4", ""),
        ("1 2 6\n1 3 2\n2 1 1\n2 3 8\n3 1 4", "not as a matrix"),
        ("3 5\n1 2 6\n1 3 2\n2 1 1\n2 3 8\n3 1 4", ""),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_the_same_with_numbers_or_no_names(tmp_path, text, notice):
    problem = flow_of(tmp_path, text)
    assert problem.flow.tolist() == FLOW
    assert_says(problem, notice)


@pytest.mark.parametrize(
    ("text", "size", "notice"),
    [
        (",a,b,c,Hub\na,0,6,2,8\nb,1,0,8,9\nc,4,0,0,4\nHub,5,6,10,0", 4, "much like the sums"),
        (",a,b,c,Yht\na,0,6,2,8\nb,1,0,8,9\nc,4,0,0,7\nYht,5,6,10,30", 4, "much like the sums"),
        (",a,b,c\na,0,1,1\nb,1,0,1\nc,1,1,0", 3, ""),
        (",a,b,All\na,0,3,1\nb,2,0,7\nAll,9,1,0", 3, ""),
        ("from,Paint,Shipping,Weld\nPaint,,5,1\nReceiving,3,,8\nWeld,7,2,", 4, "'Shipping' has no row"),
        ("from,2,3,4\n1,6,2,\n2,,8,1\n3,,,4", 4, "'4' has no row"),
        ("from,Dock 2,Saw\nDock 1,1,5\nSaw,4,", 3, "'Dock 1' has no column"),
        ("1,2,3\n4,5,6\n7,8,9", 3, ""),
        ("w,0,70,76\nx,70,0,89\na,76,89,0", 3, ""),
    ],
)
def test_facilities_that_only_look_odd_are_kept(tmp_path, text, size, notice):
    problem = flow_of(tmp_path, text)
    assert problem.n_facilities == size
    assert_says(problem, notice)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 1\n1 2\n2 3", {("0", "1"): 1, ("1", "2"): 1, ("2", "3"): 1}),
        ("a b\nb c", {("a", "b"): 1, ("b", "c"): 1}),
        ("node1,node2\na,b\nb,c", {("a", "b"): 1, ("b", "c"): 1}),
        ("u,v\n1,2\n2,3", {("1", "2"): 1, ("2", "3"): 1}),
        ("u,v,w\n1,2,5\n2,3,4", {("1", "2"): 5, ("2", "3"): 4}),
        ("Source;Target;Type;Id;Label;timeset\na;b;Undirected;7;;\nb;c;Undirected;9;;", {("a", "b"): 1, ("b", "c"): 1}),
        ('"a\t5\ne \t4\n t\t3\na"\t2', {('"', "a"): 5, ("e", "space"): 4, ("space", "t"): 3, ("a", '"'): 2}),
        ('from,to,n\n",a,5\na, ,4\n",",3', {('"', "a"): 5, ("a", "space"): 4, ('"', '"'): 3}),
        ("From,To,Order no\na,b,1\nb,c,2\nc,a,3", {("a", "b"): 1, ("b", "c"): 1, ("c", "a"): 1}),
        ("first,second,count\n ,a,2\n-,a,1", {("space", "a"): 2, ("-", "a"): 1}),
        ("TH 12\nHE 9", {("T", "H"): 12, ("H", "E"): 9}),
        ("rank,bigram,count\n1,th,12\n2,e.,9", {("t", "h"): 12, ("e", "."): 9}),
        (',a," ",b\na,0,4,0\n" ",0,0,2\nb,0,0,0', {("a", "space"): 4, ("space", "b"): 2}),
        ('from,to,n\na,b,"12,500"\nb,c,"1,200"\nc,a,3', {("a", "b"): 12500, ("b", "c"): 1200, ("c", "a"): 3}),
    ],
)
def test_lists_of_edges_and_keys(tmp_path, text, expected):
    problem = flow_of(tmp_path, text)
    names = problem.facility_names
    assert {(names[i], names[k]): problem.flow[i, k] for i, k in np.argwhere(problem.flow)} == expected


@pytest.mark.parametrize(
    "text",
    [
        ",A,E,X\nA,X,A,E\nE,,X,X\nX,,,X",
        ",p,q,r\np,-,a,e\nq,,-,x\nr,,,-",
        "Dept,1,2,3\nSaw,,A/1,E (2)\nWeld,,,X\nPack,,,",
        "-,A,E\n-,-,X\n-,-,-",
        "p,q,A\np,r,E\nq,r,X",
        "Dept 1,Dept 2,Rating\np,q,A\np,r,E\nq,r,X",
    ],
)
def test_closeness_letters(tmp_path, text):
    problem = flow_of(tmp_path, text, values={"A": 16, "E": 8, "X": -4})
    assert problem.flow.tolist() == [[0, 16, 8], [0, 0, -4], [0, 0, 0]]
    with pytest.raises(InputError, match="--values"):
        flow_of(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",Saw,Weld,Pack\nSaw,0,6,NA\nWeld,1,0,8\nPack,4,0,0", "line 2, column 4: 'NA' is not a number"),
        (",Saw,Welding,Pack\n" + body(), "'Welding' matches no row"),
        ("From,To,Trips\na,b,12 pallets\nb,c,3 pallets", "'12 pallets' is not a number"),
        ("From,To,Priority\na,b,high\nb,c,low", "'high' is not a number"),
        ("To,Pallets,Weight\nPaint,12,200\nWeld,30,100\nShip,25,100", "matches no row"),
        (",a,b,\na,0,1,5\nb,1,0,7", "line 1, column 4: a name is missing"),
        ("From,To,May,June\na,b,1,2", "as in .*#May"),
        ("From,To,Trips\nStores, ,1\nPaint,Stores,2", "a name is missing"),
        ('From,To,Trips\n"Saw,Weld,1\nPipe 3",Saw,2', "closed only on a later line"),
        ("Gate,Machine\na,b\nb,c", "a header or a pair"),
        ("a;b;1,200\nb;c;3", "ambiguous"),
        ("a|b\n-|--:\n1|2\n\nc|d\n---|---\n3|4", "a second table"),
        ("set N := 1 2;\nparam f := 1 2 5;", "AMPL"),
        ("n = 2;\nf = array2d(1..n, 1..n, [0, 1, 1, 0]);", "MiniZinc"),
        ("<html><table></table></html>", "HTML"),
        (b"%PDF-1.7", "PDF.*CSV"),
        (b"\xd0\xcf\x11\xe0", r"\.xls.*CSV"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        ("%%MatrixMarket matrix coordinate integer general\n2 2 1\n1 2 2.5", "line 3"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        flow_of(tmp_path, text)


def test_a_column_is_chosen_by_name(tmp_path):
    text = "From,To,May,Id\n" + pairs(*[",1"] * 5)
    assert flow_of(tmp_path, text, "#may").flow.tolist() == FLOW
    assert flow_of(tmp_path, text, "#Id").flow.sum() == 5
    with pytest.raises(InputError, match="did you mean 'May'"):
        flow_of(tmp_path, text, "#Mai")
    with pytest.raises(InputError, match="this is a matrix"):
        flow_of(tmp_path, body(), "#Saw")


@pytest.mark.parametrize(
    "text",
    [
        ",P,Q,R\nQ,5\nR,2,3\nS,7,1,4",
        ",Q,R,S\nP,5,2,7\nQ,,3,1\nR,,,4",
        "Miles\nP\n5,Q\n2,3,R\n7,1,4,S",
        "P\nQ 5\nR 2 3\nS 7 1 4",
        "P,5,2,7\n,Q,3,1\n,,R,4\n,,,S",
        "5\n2 3\n7 1 4",
        ",P,Q,R,S\nP,x,5,2,7\nQ,x,x,3,1\nR,x,x,x,4\nS,x,x,x,x",
        ",1,2,3\n2,5,,\n3,2,3,\n4,7,1,4".replace(",", "km,", 1),
        "1 2 5\n1 3 2\n1 4 7\n2 3 3\n2 4 1\n3 4 4",
    ],
)
def test_triangles(tmp_path, text):
    assert TableReader().site(saved(tmp_path, text), None).distance.values.tolist() == MILES


@pytest.mark.parametrize(
    ("text", "metric", "expected"),
    [
        ("a,b,0.1\nb,c,0.2\na,c,1", "path", [[0, 0.1, 0.3], [0.1, 0, 0.2], [0.3, 0.2, 0]]),
        ("from,to,m\na,b,0\nb,c,2", "path", [[0, 0, 2], [0, 0, 2], [2, 2, 0]]),
        ("0 1\n1 2", "path", [[0, 1, 2], [1, 0, 1], [2, 1, 0]]),
        ("[[0, 1], [1, 0], [1, 2], [2, 1]]", "path", [[0, 1, 2], [1, 0, 1], [2, 1, 0]]),
        ("0,1,0\n1,0,1\n0,1,0", "path", [[0, 1, 2], [1, 0, 1], [2, 1, 0]]),
        ("from,to,type\na,b,Directed\nb,c,Directed\nc,a,Directed", "path", [[0, 1, 2], [2, 0, 1], [1, 2, 0]]),
        ("a,b,3\nb,c,2\nc,c,7", "adjacency", [[0, 3, 0], [3, 0, 2], [0, 2, 7]]),
        ("from,to,type\na,b,Directed", "path", "no path leads from 'b' to 'a'"),
        ("a,b,-1", "path", "negative"),
        ("from,to\na,b\nb,c", None, "--metric path"),
    ],
)
def test_distances_from_edges(tmp_path, text, metric, expected):
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            TableReader().site(saved(tmp_path, text), metric)
    else:
        assert TableReader().site(saved(tmp_path, text), metric).distance.values.tolist() == expected


@pytest.mark.parametrize(
    "text",
    [
        "facility,location,cost\nWeld,Q,40\nPack,R,inf",
        "Cost,Bay,Department\n40,Q,Weld\ninf,R,Pack",
        "Weld,Q,15\nWeld,Q,25\nPack,R,inf",
        "i,j,cost\n2,2,40\n3,3,inf",
        ",p,q,r,s\nSAW,0,0,0,0\nWELD,0,40,0,0\nPACK,0,0,inf,0",
    ],
)
def test_linear_costs(tmp_path, text):
    distance = saved(tmp_path, ",P,Q,R\nQ,5\nR,2,3\nS,7,1,4", "distance")
    problem = read(flow=saved(tmp_path, body(), "flow"), distance=distance, linear=saved(tmp_path, text))
    assert (problem.linear.tolist(), problem.forbidden) == ([[0] * 4, [0, 40, 0, 0], [0] * 4], ((2, 2),))


def test_the_totals_of_linear_costs_are_skipped(tmp_path):
    costs = saved(tmp_path, ",a,b,c,Yht\np,1,2,3,6\nq,4,5,6,15\nYht,5,7,9,21")
    assert read(flow=np.eye(2), distance=FLOW, linear=costs).linear.tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize("tail", ["1 3 2", "67\n0 2 1", "3 67\n1 3 2", "Solution: (1,3,2)\nCost: 67"])
def test_a_solution_after_the_matrices_is_skipped(tmp_path, tail):
    problem = read(saved(tmp_path, "3\n" + "0 6 2\n1 0 8\n4 0 0\n" * 2 + tail))
    assert problem.distance.tolist() == FLOW and not problem.linear.any()
    assert_says(problem, "solution")
