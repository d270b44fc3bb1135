"""Flows between more facilities than a dense matrix may have, from each kind of file."""

import json

import networkx as nx
import numpy as np
import pytest

import qapbnb
from qapbnb.problem.sparse import is_sparse
from tests.support import cli

M = 2500
NAMES = [f"item{i}" for i in range(M)]
CHAIN = [(i, i + 1) for i in range(M - 1)]
BAYS = "bay,x,y\nA,0,0\nB,3,0\n"
FILES = {
    "list": "from,to,amount\n" + "".join(f"item{i},item{k},1\n" for i, k in CHAIN),
    "baskets": "order,item\n" + "".join(f"{i},item{i}\n{i},item{k}\n" for i, k in CHAIN),
    "routings": "product,volume,routing\n" + "".join(f"p{i},1,item{i}>item{k}\n" for i, k in CHAIN),
    "market": f"%%MatrixMarket matrix coordinate pattern general\n{M} {M} {M - 1}\n"
    + "".join(f"{i + 1} {k + 1}\n" for i, k in CHAIN),
    "graph": "\n".join(nx.generate_graphml(nx.path_graph(NAMES, nx.DiGraph))),
}
TURNS = np.arange(M) % 2


def problem_file(folder, kind="list", **keys):
    tables = {"flow.txt": FILES[kind], "bays.csv": BAYS} | keys.pop("tables", {})
    for name, text in tables.items():
        (folder / name).write_text(text)
    flow = {"file": "flow.txt", "layout": kind} if kind in ("baskets", "routings") else "flow.txt"
    keys = {"flow": flow, "distance": "bays.csv", "metric": "manhattan", "capacity": M} | keys
    (path := folder / "problem.json").write_text(json.dumps(keys))
    return path


@pytest.mark.parametrize("kind", FILES)
def test_each_kind_stays_sparse(tmp_path, kind):
    problem = qapbnb.read(problem_file(tmp_path, kind))
    assert is_sparse(problem.flow) and not problem.notices
    assert problem.cost(TURNS) == 3 * (M - 1)


@pytest.mark.parametrize(
    "rent",
    [
        "item,A,B\n" + "".join(f"{name},1,{i}\n" for i, name in reversed(list(enumerate(NAMES)))),
        "facility,location,cost\n" + "".join(f"{name},A,1\n{name},B,{i}\n" for i, name in enumerate(NAMES)),
    ],
    ids=["matrix", "list"],
)
def test_the_other_tables_are_as_long(tmp_path, rent):
    sizes = "item,size\n" + "".join(f"{name},{1 + i % 3}\n" for i, name in enumerate(NAMES))
    keys = {"linear": "rent.csv", "sizes": "sizes.csv", "facilities": "sizes.csv", "capacity": 3 * M}
    problem = qapbnb.read(problem_file(tmp_path, tables={"rent.csv": rent, "sizes.csv": sizes}, **keys))
    assert problem.costs(TURNS) == {"flow": 3 * (M - 1), "linear": M // 2 + sum(range(1, M, 2))}
    assert sum(problem.sizes) == sum(1 + i % 3 for i in range(M))


def test_a_map_in_parts_keeps_a_chain_together(tmp_path):
    paths = {"bays.csv": "from,to,length\nA,B,3\nC,D,1\n"}
    problem = qapbnb.read(problem_file(tmp_path, tables=paths, metric="path"))
    assert {tuple(rule[:2]) for rule in problem.near} == set(CHAIN)


def test_what_inspect_pins_is_evaluated_the_same(tmp_path):
    pinned, plan = tmp_path / "pinned.yaml", tmp_path / "plan.csv"
    plan.write_text("facility,location\n" + "".join(f"{name},{'AB'[i % 2]}\n" for i, name in enumerate(NAMES)))
    assert "2,499" in cli.qapbnb("inspect", problem_file(tmp_path, "baskets"), "--output", pinned).stdout
    assert cli.qapbnb_json("evaluate", pinned, plan, "--strict")["objective"] == 3 * (M - 1)


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ({"flow.txt": "order,item\n" + "".join(f"{i},item{i}\n" for i in range(10_001))}, "limit of 10,000"),
        ({"flow.txt": "order,item\n" + "".join(f"1,item{i}\n" for i in range(9000))}, "limit of 5,000,000"),
        ({"bays.csv": "bay,x,y\n" + "".join(f"bay{j},{j},0\n" for j in range(2001))}, "limit of 2,000"),
    ],
    ids=["items", "flows", "bays"],
)
def test_more_is_refused(tmp_path, tables, complaint):
    with pytest.raises(qapbnb.InputError, match=complaint):
        qapbnb.read(problem_file(tmp_path, "baskets", tables=tables))
