"""The corners of formats that are no plain tables."""

import io
import json

import numpy as np
import openpyxl
import pytest
import scipy.io

from qapbnb import read
from qapbnb.errors import InputError
from tests.formats.test_declared import ROOMY, flows
from tests.support.inputs import saved

MARKET = "%%MatrixMarket matrix coordinate {} general\n2 2 {}\n{}"
NESTED = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph edgedefault="directed"><node id="a"/>
<node id="group"><graph edgedefault="undirected"><node id="b"/><node id="c"/>
<edge source="b" target="c"/></graph></node>
<edge source="a" target="b"/></graph></graphml>"""


def mat_with_an_object():
    thing = scipy.io.matlab.MatlabObject(np.array([(1,)], [("field", object)]), "plant")
    scipy.io.savemat(file := io.BytesIO(), {"thing": thing, "A": [[0, 3], [0, 0]]})
    return file.getvalue()


def book_with_line_breaks():
    book = openpyxl.Workbook()
    for row in ["From", "To", "Trips"], ["Paint_x000D_\nshop", "Saw", 2], ["Saw", "Paint shop", 3]:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (MARKET.format("integer", 2, f"1 2 {2**62}\n1 2 {2**62}"), {(0, 1): 2**63}),
        (MARKET.format("double", 1, "1 2 2.5"), {(0, 1): 2.5}),
        (NESTED, {("a", "b"): 1, ("b", "c"): 1, ("c", "b"): 1}),
        (
            "graph [ directed 1 node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 weight 2e-05 ] ]",
            {("0", "1"): 2e-5},
        ),
        ("p sp 3 2\na 1 2 7\na 3 2 4", {("1", "2"): 7, ("3", "2"): 4}),
        ("p edge 2 2\ne 1 2\ne 2 1", {("1", "2"): 1, ("2", "1"): 1}),
        ("% weighted\n3 1 1\n2 7\n1 7\n\n", {("1", "2"): 7, ("2", "1"): 7}),
        (mat_with_an_object(), {(0, 1): 3}),
        (book_with_line_breaks(), {("Paint shop", "Saw"): 2, ("Saw", "Paint shop"): 3}),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_values(tmp_path, content, expected):
    assert flows(read(flow=saved(tmp_path, content), distance=ROOMY)) == expected


def test_infinity_in_matrix_market_forbids_a_pair_and_is_no_flow(tmp_path):
    path = saved(tmp_path, MARKET.format("real", 1, "1 2 Infinity"))
    assert read(flow=np.eye(2), distance=np.eye(2), linear=path).forbidden == ((0, 1),)
    with pytest.raises(InputError, match="infinite"):
        read(flow=path, distance=ROOMY)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncx q[0],q[1];', "OpenQASM.*from and to"),
        ('{"coupling_map": [[0, 1]]}', "JSON with named fields"),
        ("p edge 3 3\ne 1 2", "3 edges are announced"),
        ("6 6\n2 6\n1 3\n2 4\n3 5\n4 6\n1 5\n", "layout: metis or layout: list"),
    ],
)
def test_a_refusal_names_the_true_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(flow=saved(tmp_path, text), distance=ROOMY)


def test_json_may_start_with_a_tab(tmp_path):
    text = "\t" + json.dumps({"flow": [[0, 2], [0, 0]], "distance": [[0, 3], [3, 0]]}, indent="\t")
    assert read(saved(tmp_path, text)).cost([0, 1]) == 6
