"""The edit distance of published pairs of molecules, beside HiGHS. They are in `sparse/molecules`, beside QAPLIB."""

import csv
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import networkx as nx

import qapbnb
from benchmarks import harness
from benchmarks.graphs import Costs, Timed, with_highs
from qapbnb.formats.sources.graphs import read_graph
from qapbnb.frontends.graph_files import Comparison, edit_problem_of

SECONDS = 60
UNIT, COSTS = Fraction("0.275"), Costs(20, 10, 3, 3)
NODES = Comparison(["chem"], COSTS.node_substitution * UNIT, COSTS.node_indel * UNIT)
EDGES = Comparison(["valence"], COSTS.edge_substitution * UNIT, COSTS.edge_indel * UNIT)
HEADER = "Pair | Atoms | Distance | Seconds | Nodes | Verify, s | HiGHS | Sooner"


def table(peer_cap: float = SECONDS) -> str:
    harness.compile_kernels()
    folder = harness.qaplib("").parent / "sparse" / "molecules"
    with (folder / "values.csv").open() as file:
        known = {(folder / row["first"], folder / row["second"]): row["distance"] for row in csv.DictReader(file)}
    ours = [(_matched(paths, float(distance)), *_proved(paths)) for paths, distance in known.items()]
    graphs, rows = [[_graph(path) for path in paths] for paths in known], []
    # HiGHS has one thread, so two run at a time.
    with ProcessPoolExecutor(harness.WORKERS, multiprocessing.get_context("spawn")) as pool:
        peers = [pool.submit(with_highs, *pair, peer_cap, COSTS) for pair in graphs]
    for (paths, distance), pair, (run, nodes, verifying), future in zip(
        known.items(), graphs, ours, peers, strict=True
    ):
        peer = _in_units(future.result())
        assert peer.bound <= float(distance) and not (peer.proved and peer.distance != float(distance)), paths
        sooner = "qapbnb" if run.proved and run.seconds < peer.seconds else "HiGHS" if peer.proved else "not known"
        names, atoms = ", ".join(path.stem for path in paths), " and ".join(str(len(graph)) for graph in pair)
        rows.append([names, atoms, distance, run, nodes, f"{verifying:.1f}", peer, sooner])
    return harness.markdown(HEADER, rows)


def _matched(paths: tuple[Path, Path], known: float) -> Timed:
    flags = [f"--workers={harness.WORKERS}", f"--time-limit={SECONDS}"]
    for kind, (labels, substitution, indel) in ("node", NODES), ("edge", EDGES):
        flags += [f"--{kind}-label={labels[0]}", f"--{kind}-costs={float(substitution)},{float(indel)}"]
    run = harness.command("match", *paths, *flags)
    assert run.answer["bound"] <= known <= run.answer["distance"], (paths, run.answer)
    timed = Timed(run.seconds, run.answer["status"] == "optimal", run.answer["distance"], run.answer["bound"])
    harness.note(*(path.stem for path in paths), timed)
    return timed


def _proved(paths: tuple[Path, Path]) -> tuple[int, float]:
    """The nodes of a run with a proof, and the seconds to verify that."""
    problem, proof = edit_problem_of(list(map(str, paths)), NODES, EDGES).problem, harness.proof_of(paths[0])
    proof.unlink(missing_ok=True)
    result = qapbnb.solve(problem, proof=proof, time_limit=SECONDS, workers=harness.WORKERS)
    start, verdict = time.perf_counter(), qapbnb.verify(problem, proof)
    assert verdict.valid and verdict.bound == result.bound, (paths, verdict)
    return result.nodes, time.perf_counter() - start


def _graph(path: Path) -> nx.Graph:
    file, graph = read_graph(path.read_text("utf-8"), path.name), nx.Graph()
    graph.add_nodes_from((node, {"label": NODES.label(data)}) for node, data in file.nodes.items())
    graph.add_edges_from((tail, head, {"label": EDGES.label(data)}) for tail, head, data, _ in file.edges)
    return graph


def _in_units(run: Timed) -> Timed:
    return replace(run, distance=run.distance and float(run.distance * UNIT), bound=float(run.bound * UNIT))
