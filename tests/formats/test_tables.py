import io
import logging
import math
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from qapbnb.errors import InputError
from qapbnb.formats import read
from qapbnb.formats.sources import workbook
from qapbnb.formats.tables import TableReader
from tests.support.inputs import saved

FLOW = [[0, 5, 2], [1, 0, 0], [7, 3, 0]]
DISTANCE = [[0, 4, 6], [4, 0, 9], [6, 9, 0]]
ABC = ("a", "b", "c")


def book(**sheets):
    result = openpyxl.Workbook()
    result.remove(result.active)
    for title, rows in sheets.items():
        sheet = result.create_sheet(title)
        for row in rows:
            sheet.append(row)
    result.save(file := io.BytesIO())
    return file.getvalue()


def npy(values):
    np.save(file := io.BytesIO(), values)
    return file.getvalue()


def short(value):
    return value[:40] if isinstance(value, str) else type(value).__name__


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("0,5,2\n1,0,0\n7,3,0", None),
        (" 0  5  2\n 1  0  0\n 7  3  0\n", None),
        ("# made today\n0\t5\t2\n\n1\t\t\n7\t3\t-", None),
        ("sep=|\n0|5|2|\n1|0|0|\n7|3|0|", None),
        (",,,,\n,0,5,2,\n,1,0,0,\n,7,3,0,", None),
        ("a,b,c\n0,5,2\n1,0,0\n7,3,0", ABC),
        ("a,0,5,2\nb,1,0,0\nc,7,3,0", ABC),
        ('"a" "b" "c"\n"a" 0 5 2\n"b" 1 0 0\n"c" 7 3 0', ABC),
        ("Trips, per day\n\nFrom/To,c,a,b\na,2,,5\nb,,1,\nc,,7,3\nSource: survey,,,", ABC),
        ("Trips;;;\n;a;b;c\na;;5,0;2\nb;1;;\nc;7;3;", ABC),
        (",a,b,c,Total\na,0,5,2,7\nb,1,0,0,1\nc,7,3,0,10\nTotal,8,8,2,18", ABC),
        (",101,205,9\n101,0,5,2\n205,1,0,0\n9,7,3,0", ("101", "205", "9")),
        (",#1,#2,#3\n#1,0,5,2\n#2,1,0,0\n#3,7,3,0", ("#1", "#2", "#3")),
        (pd.DataFrame(FLOW).to_csv(), ("0", "1", "2")),
        (pd.DataFrame(FLOW).to_csv(index=False), None),
        (pd.DataFrame(FLOW, columns=ABC).to_csv(), ABC),
        ("a,b,5\na,c,2\nb,a,1\nc,a,7\nc,b,3", ABC),
        ("note,Amount,To,From\nx,2,b,a\n,3,b,a\n,2,c,a\n,1,a,b\n,7,a,c\n,3,b,c", ABC),
        ("from,to,n\n10,1,7\n10,2.0,3\n1,2,5\n1,10,2\n2,1,1\nTotal,,18", ("1", "2", "10")),
        (
            book(
                Sheet=[["Trips"], [], [None, None, *ABC], [None, "a", None, 5, "2"], [None, "b", 1], [None, "c", 7, 3]]
            ),
            ABC,
        ),
        (book(Notes=[["Read me"]], Data=FLOW), None),
        (book(Distances=DISTANCE, Flows=FLOW), None),
        (npy(np.array(FLOW, np.int8)), None),
    ],
    ids=short,
)
def test_forms_of_a_flow_table(tmp_path, content, names):
    flow = TableReader().flow(saved(tmp_path, content))
    assert (flow.values.tolist(), flow.rows) == (FLOW, names)


def test_empty_edges_are_facilities_when_the_table_is_square_with_them(tmp_path):
    assert TableReader().flow(saved(tmp_path, ",1,2\n,,3\n,,")).values.tolist() == [[0, 1, 2], [0, 0, 3], [0, 0, 0]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n\n", "empty"),
        ("0,5,2\n1,0\n7,3,0", "line 2: the row has 2 cells"),
        ("0,5,2\n1,0,0,4\n7,3,0", "line 2: the row has 4 cells"),
        (",a,b\na,0,1,\nb,2,", "line 3: the row has 3 cells"),
        ("0,5,2\n1,0,0", "must be square"),
        ("0,1,2\n1,0,1\n2,1,0\n3,2,1", "must be square"),
        (",a,b\na,0,1O\nb,1,0", "line 2, column 3: '1O' is not a number"),
        (",a,b\na,0,1\na,1,0", "line 3, column 1: the name 'a' is used twice"),
        (",a,Paint\na,0,1\nPint,1,0", "'Paint' matches no row .*'Pint'"),
        (",a,b\nc,0,1\nd,1,0", "'a' matches no row"),
        (',a,b\na,0,1\nb,1,"10\n', "never closed"),
        (";a;b\na;0;1.200\nb;1;0", "ambiguous"),
        (",4,6\n4,,9\n6,9,", "may be names or data"),
        ("NaN,4,6\n4,0,9\n6,9,0", "'NaN' is not a number"),
        (",,1,2\n,,3,4\n,,,\n,,,", "edges of the table"),
        ("from,to,amount\nStores,Paint,1\nPaint,stores,2", "line 3, column 2: 'stores' is spelled 'Stores'"),
        ("from,to,amount\na,b,1\nb,a", "line 3: the row has 2 cells"),
        ("from,to,amount\na,b,1,5", "line 2: the row has 4 cells"),
        ("from,to,amount\n#REF!,b,1", "expected a name"),
        ("from,to,trips,weight\na,b,1,2", "one column named amount"),
        ("1 " * 20_000, "line 1: 20,000 cells are beyond the limit"),
        ("1\n" * 1_100_000, "limit"),
        ("0 1 5\n1 2 4\n0 2 7", "a matrix or a list"),
        ("from,to,amount\n" + "".join(f"a{k},b{k},1\n" for k in range(5001)), "limit"),
        (book(Sheet=[[0, "=1+1"], [1, 0]]), "cell B1: the formula has no stored value"),
        (book(Sheet=[[0, 1], [True, 0]]), "cell A2: 'True' is not a number"),
        (book(Sheet=[[None, 1, 2], [None, None, 3]]), "edges of the table"),
        (book(May=FLOW, June=FLOW), "say which"),
        (book(Sheet=FLOW)[:-30], "not a readable .xlsx"),
        (npy(np.array([[None]])), "real numbers"),
        (npy(np.array([[np.nan]])), "NaN"),
        (npy(np.eye(3))[:-8], "not a readable .npy"),
        (npy(np.eye(3)).replace(b"(3, 3), }" + b" " * 18, b"(1000000000, 1000000000), }"), "limit"),
    ],
    ids=short,
)
def test_doubtful_flow_tables_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        TableReader().flow(saved(tmp_path, content))


def test_sheets_are_chosen_by_name(tmp_path):
    path = saved(tmp_path, book(May=FLOW, Metres=[[0.125, 4, "6,5"], *DISTANCE[1:]]), "plant.xlsx")
    problem = read(flow=f"{path}#May", distance=f"{path}#Metres")
    assert (problem.flow.tolist(), problem.distance[0].tolist()) == (FLOW, [0.125, 4, 6.5])
    with pytest.raises(InputError, match="did you mean 'Metres'"):
        read(flow=f"{path}#May", distance=f"{path}#Meters")


def test_a_zip_bomb_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 2**20)
    path = saved(tmp_path, book(Sheet=FLOW))
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2**20)
    with pytest.raises(InputError, match="limit"):
        TableReader().flow(path)


@pytest.mark.parametrize(
    "content",
    [
        "0,4,6\n,0,9\n,,0",
        "0\n4,0\n6,9,0",
        "0\n4 0\n6 9 0",
        ",4,6\n,,9\n,,",
        ",a,b,c\na\nb,4\nc,6,9",
        ",c,a,b\na,6,-,4\nb,9,,-\nc,-,,",
        "from,to,distance\na,b,4\nc,a,6\nb,c,9",
    ],
)
def test_one_triangle_is_mirrored_aloud(tmp_path, caplog, content):
    caplog.set_level(logging.INFO, "qapbnb")
    assert TableReader().site(saved(tmp_path, content), None).distance.values.tolist() == DISTANCE
    assert "mirrored" in caplog.text


def test_a_triangle_of_zeros_is_data(tmp_path, caplog):
    assert TableReader().site(saved(tmp_path, "0,4\n0,0"), None).distance.values.tolist() == [[0, 4], [0, 0]]
    assert "only zeros" in caplog.text


@pytest.mark.parametrize(
    ("content", "metric", "message"),
    [
        ("0,4,6\n4,0,\n6,9,0", None, "line 2, column 3: the distance is missing"),
        ("0,4,\n,0,9\n,,0", None, "line 1, column 3: the distance is missing"),
        ("0,4,6\n0,9\n0", None, "distance is missing"),
        ("from,to,distance\na,b,4\nb,c,9", None, "from 'a' to 'c' is missing"),
        ("name,x,y\na,0,0\nb,1,1", None, "add --metric"),
        ("name,x,y\na,0,\nb,1,1", "manhattan", "line 2, column 3: a coordinate is missing"),
        ("name,lat,lon\na,0,0", "euclidean", "latitude"),
        ("0,4,6\n4,0,9\n6,9,0", "manhattan", "expected the columns name, x, y"),
        (",a,b\na,0,4\nb,4,0", "manhattan", "expected the columns name, x, y"),
        ("name,x,y\na,0,0", "chebyshev", "one of manhattan"),
    ],
)
def test_doubtful_distance_tables_are_refused(tmp_path, content, metric, message):
    with pytest.raises(InputError, match=message):
        TableReader().site(saved(tmp_path, content), metric)


@pytest.mark.parametrize(
    "content",
    [
        "name,x,y\na,0.1,0\nb,0.4,0.4\nc,1.1,1",
        "Y (m);area;X (m);Name\n0;5;0,1;a\n0,4;5;0,4;b\n1;5;1,1;c\n1,4;15;1,6;Total",
        "a,0.1,0\nb,0.4,0.4\nc,1.1,1",
        "0.1 0\n0.4 0.4\n1.1 1",
        npy([[0.1, 0], [0.4, 0.4], [1.1, 1]]),
    ],
    ids=short,
)
def test_coordinates(tmp_path, content):
    path = saved(tmp_path, content)
    site = TableReader().site(path, "manhattan")
    assert site.distance.values[0].tolist() == [0, 0.7, 2]
    assert site.points.tolist() == [[0.1, 0], [0.4, 0.4], [1.1, 1]]
    assert TableReader().site(path, "euclidean").distance.values[0].tolist() == [0, 0.5, math.sqrt(2)]


def test_linear_costs_are_matched_by_name(tmp_path):
    files = {
        "flow": saved(tmp_path, "from,to,amount\np,q,1", "flow"),
        "distance": saved(tmp_path, "a,b,c\n0,4,6\n4,0,9\n6,9,0", "distance"),
    }
    for content in (",c,a,b\nq,6,4,5\np,inf,1,2", "1,2,inf\n4,5,6", "q,4,5,6\np,1,2,∞", "b,a,c\n2,1,Inf\n5,4,6"):
        problem = read(**files, linear=saved(tmp_path, content))
        assert (problem.linear.tolist(), problem.forbidden) == ([[1, 2, 0], [4, 5, 6]], ((0, 2),))
    for content, message in (
        ("1,2,3\n4,,6", "line 2, column 2: the cost is missing"),
        (",2,3\n4,5,6", "'4' matches no facility"),
        ("1,2\n3,4", "must be 2×3"),
        (",p,q\na,1,2\nb,1,2\nc,1,2", "facilities must be the rows"),
    ):
        with pytest.raises(InputError, match=message):
            read(**files, linear=saved(tmp_path, content))


@pytest.mark.parametrize("text", [",5,\n,,\n,,\n", "1,2,\n3,4,\n,,\n"])
def test_empty_edges_that_may_be_idle_facilities_are_refused(tmp_path, text):
    with pytest.raises(InputError, match="edges of the table unclear"):
        TableReader().flow(saved(tmp_path, text.encode()))


def test_a_table_of_empty_cells_is_split_by_its_own_separator(tmp_path):
    table = TableReader().flow(saved(tmp_path, b"|a;b|c\na;b||\nc||\n"))
    assert (table.rows, table.values.tolist()) == (("a;b", "c"), [[0, 0], [0, 0]])


def test_decimal_commas_do_not_outvote_the_separator(tmp_path):
    assert TableReader().flow(saved(tmp_path, b"0,5\t-1,5\n2,5\t0\n")).values.tolist() == [[0.5, -1.5], [2.5, 0]]
