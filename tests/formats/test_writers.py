"""Files as pandas, networkx, SciPy and XlsxWriter themselves write them."""

import sys
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
import xlsxwriter

from qapbnb import Problem, read
from qapbnb.errors import InputError
from qapbnb.formats.tables import TableReader

TRIPS = {("Store", "Saw"): 6, ("Store", "Weld"): 2.5, ("Saw", "Weld"): 8, ("Saw", "Ship"): 1, ("Weld", "Ship"): 4}
FRAME = pd.DataFrame([(*pair, n) for pair, n in TRIPS.items()], columns=["sender", "receiver", "pallets"])
MATRIX = np.array([[0, 6, 2.5], [1, 0, 8], [4, 0, 0]])


def entries(path):
    flow = TableReader().flow(path)
    return {(flow.rows[i], flow.rows[k]): flow.values[i, k] for i, k in np.argwhere(flow.values)}


def graph(kind=nx.DiGraph):
    result = kind()
    result.add_weighted_edges_from((*pair, n) for pair, n in TRIPS.items())
    return result


def pivot(values="pallets", **options):
    return FRAME.pivot_table(index="sender", columns="receiver", values=values, aggfunc="sum", **options)


FRAMES = {
    "list": FRAME,
    "pivot": pivot(),
    "margins": pivot(margins=True, fill_value=0),
    "named margins": pivot(margins=True, margins_name="Yhteensä"),
    "two header rows": pivot(["pallets"], margins=True),
    "crosstab": pd.crosstab(FRAME.sender, FRAME.receiver, FRAME.pallets, aggfunc="sum", margins=True),
    "grouped": FRAME.groupby(["sender", "receiver"]).sum().reset_index(),
    "adjacency": nx.to_pandas_adjacency(graph()),
    "edge list": nx.to_pandas_edgelist(graph()),
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_pandas(tmp_path, frame):
    frame.to_csv(tmp_path / "a.csv")
    frame.to_csv(tmp_path / "b.csv", sep=";", decimal=",", encoding="utf-16")
    frame.to_excel(tmp_path / "c.xlsx", engine="xlsxwriter")
    for path in tmp_path.iterdir():
        assert entries(path) == TRIPS, path.name


@pytest.mark.parametrize(
    "write",
    [
        nx.write_edgelist,
        nx.write_weighted_edgelist,
        lambda G, path: nx.write_edgelist(G, path, delimiter=","),
        lambda G, path: nx.write_edgelist(G, path, data=["weight"], delimiter="\t"),
        nx.write_graphml,
        nx.write_gml,
        nx.write_gexf,
    ],
)
def test_networkx(tmp_path, write):
    write(graph(), tmp_path / "graph")
    assert entries(tmp_path / "graph") == TRIPS


@pytest.mark.parametrize(
    "write", [nx.write_edgelist, lambda G, path: nx.write_edgelist(G, path, data=False), nx.write_graphml, nx.write_gml]
)
@pytest.mark.parametrize("G", [nx.petersen_graph(), nx.path_graph(3), nx.cycle_graph(3), nx.path_graph(4)])
def test_shortest_paths_agree_with_networkx(tmp_path, write, G):
    write(G, tmp_path / "graph")
    distance = TableReader().site(tmp_path / "graph", "path").distance
    assert (distance.values == nx.floyd_warshall_numpy(G, list(map(int, distance.rows)))).all()


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_a_graph_is_its_weighted_adjacency_matrix(tmp_path, kind):
    G = graph(kind)
    G.add_edges_from([("Saw", "Saw", {"weight": 3}), ("Weld", "Saw"), ("Weld", "Saw", {"weight": 2})])
    G.add_node((0, 1))
    problem = Problem(G, G)
    assert (problem.flow == nx.to_numpy_array(G)).all()
    assert problem.facility_names == problem.location_names == tuple(map(str, G))
    nx.write_graphml(G, path := tmp_path / "graph")
    assert (read(flow=path, distance=path).distance == problem.distance).all()


def test_a_graph_is_taken_exactly_or_refused():
    G = nx.MultiDiGraph([(1, "1", {"weight": 0.1}), (1, "1", {"weight": 0.2})])
    problem = Problem(G, [[0, 1], [0, 0]])
    assert (problem.facility_names, Fraction(str(problem.cost([0, 1])))) == (("1", "'1'"), Fraction(3, 10))
    with pytest.raises(InputError, match="edge from 'a' to 'b' is not a real number"):
        Problem(nx.Graph([("a", "b", {"weight": "far"})]), np.eye(2))


def test_a_graph_file_says_that_it_needs_networkx(tmp_path, monkeypatch):
    nx.write_gml(graph(), tmp_path / "graph")
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(InputError, match=r"qapbnb\[graphs\]"):
        TableReader().flow(tmp_path / "graph")


@pytest.mark.parametrize("form", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("matrix", [MATRIX, MATRIX + MATRIX.T, MATRIX.astype(int)])
def test_scipy(tmp_path, form, matrix):
    scipy.io.mmwrite(tmp_path / "a.mtx", form(matrix), comment="trips")
    scipy.io.savemat(tmp_path / "b.mat", {"n": 3, "A": form(matrix), "title": "trips"})
    scipy.io.savemat(tmp_path / "c.mat", {"D": np.eye(3), "F": form(matrix)}, do_compression=True)
    np.savez(tmp_path / "d.npz", distance=np.eye(3), flow=matrix)
    np.savetxt(tmp_path / "e.txt", matrix, header="trips")
    for path in tmp_path.iterdir():
        assert TableReader().flow(path).values.tolist() == matrix.tolist(), path.name


def test_one_of_several_variables_is_chosen_by_name(tmp_path):
    scipy.io.savemat(path := tmp_path / "qap.mat", {"A": MATRIX, "B": MATRIX.T})
    problem = read(flow=f"{path}#A", distance=f"{path}#B")
    assert (problem.flow == problem.distance.T).all()
    with pytest.raises(InputError, match=r"qap\.mat#A"):
        TableReader().flow(path)


def test_xlsxwriter_formulas_count_only_once_calculated(tmp_path):
    def book(formula, value=0):
        with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as workbook:
            sheet = workbook.add_worksheet()
            for k, row in enumerate([["", "a", "b", "Total"], ["a", 0, 6, "=B2+C2"], ["b", 1, 0, "=B3+C3"]]):
                sheet.write_row(k, 0, row)
            sheet.write_formula("C2", formula, None, value)
        return path

    assert entries(book("=2*3", 6)) == {("a", "b"): 6, ("b", "a"): 1}
    with pytest.raises(InputError, match="cell C2: the formula has no stored value"):
        entries(book("=2*3"))


def test_a_column_of_a_sheet_is_chosen_by_name(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for title in "May", "June":
            FRAME.assign(kilos=7).to_excel(book, sheet_name=title, index=False)
    assert entries(f"{path}#June#pallets") == TRIPS
