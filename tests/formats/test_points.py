"""Distances between many points, against exact arithmetic."""

from decimal import Decimal, localcontext

import numpy as np
import pytest

from qapbnb import read
from qapbnb.problem.rational import exact
from qapbnb.problem.statement import points_of
from tests.support.inputs import saved


@pytest.mark.parametrize("digits", [0, 3, 17])
@pytest.mark.parametrize("metric", ["manhattan", "euclidean"])
def test_a_distance_is_exact_or_the_nearest_float(tmp_path, digits, metric):
    texts = [[f"{x:.{digits}f}" for x in point] for point in np.random.default_rng(0).random((140, 2)) * 900]
    if digits < 17:
        texts[0][0] = texts[1][0]  # a rational root
    path = saved(tmp_path, "x,y\n" + "\n".join(map(",".join, texts)))
    found = read(flow=[[0]], distance=path, metric=metric).distance.tolist()
    points = [list(map(Decimal, point)) for point in texts]
    with localcontext() as context:
        context.prec = 60
        for i, k in zip(*np.triu_indices(len(points)), strict=True):
            dx, dy = (abs(a - b) for a, b in zip(points[i], points[k], strict=True))
            length = dx + dy if metric == "manhattan" else float((dx * dx + dy * dy).sqrt())
            assert exact(found[i][k]) == exact(found[k][i]) == exact(length)


def test_coordinates_that_only_draw_may_have_floors_and_junctions(tmp_path):
    edges = saved(tmp_path, "from,to\nP,stairs\nstairs,Q", "edges")
    nodes = saved(tmp_path, "name,x,y,Floor\nstairs,0,0,0\nQ,5,1,1\nP,5,1,0")
    problem = read(flow=np.eye(2), distance=edges, metric="path", locations=["P", "Q"], coordinates=nodes, strict=True)
    assert points_of(problem).tolist() == [[5, 1, 0], [5, 1, 1]]
