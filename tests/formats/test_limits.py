"""Large and hostile files, read in a process with a cap on its memory and time."""

import gzip
import io
import json
import os
import struct
import subprocess
import sys
import time
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from qapbnb import read
from tests.support.inputs import saved

CAPPED = """
import resource, sys
from qapbnb import InputError, read
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for path in sys.argv[1:]:
    try:
        print(read(path) if path.endswith(".yaml") else read(flow=path, distance=path))
    except InputError as error:
        print(error)
"""


def mat(matrix):
    scipy.io.savemat(file := io.BytesIO(), {"A": matrix})
    return file.getvalue()


def hostile_files():
    """Each with what its refusal says."""
    small, bomb = mat(np.eye(2)), zlib.compress(struct.pack("<II", 14, 2**26) + bytes(2**26), 1)
    entities = "".join(f'<!ENTITY e{k + 1} "{f"&e{k};" * 10}">' for k in range(12))
    laughs = "".join(f", &a{k + 1} [{f'*a{k}, ' * 9}*a{k}]" for k in range(20))
    square = f"&m [&r {[1] * 1000}{', *r' * 999}]"
    return {
        "huge.mtx": ("%%MatrixMarket matrix coordinate real general\n900000 900000 1\n1 1 1", "limit"),
        "entries.mtx": ("%%MatrixMarket matrix coordinate real general\n9 9 99999999999\n1 1 1", "at most"),
        "digits.mtx": ("%%MatrixMarket matrix array real general\n1 1\n" + "1" * 10**6 + "x", "no entry"),
        "sparse.mat": (mat(scipy.sparse.coo_array((10**6, 10**5))), "limit"),
        "bomb.mat": (small[:128] + struct.pack("<II", 15, len(bomb)) + bomb, "limit"),
        "type.mat": (small.replace(struct.pack("<II", 9, 32), struct.pack("<II", 200, 32)), "not a readable"),
        "laughs.graphml": (f'<!DOCTYPE g [<!ENTITY e0 "ha">{entities}]><graphml>&e12;</graphml>', "entities"),
        "tags.graphml": ("<graphml>" + "<a/>" * 2 * 10**6, "limit"),
        "deep.gml": ("graph [ " + "a [ " * 10**5, "not a readable"),
        "nodes.gml": ("graph [" + "".join(f" node [ id {k} ]" for k in range(10_001)) + " ]", "limit"),
        "size.txt": ("999999999\n1 2\n2 3", "limit"),
        "pivot.csv": (",".join(["from", *map("c{}".format, range(2000))]) + "\nrow" + ",1" * 2000, "limit"),
        "cells.md": (gzip.compress(b"|a|\n|---|\n" + b"|" * 10**7, 1), "limit"),
        "dashes.md": ("|" + "-" * 10**6 + "x", "limit"),
        "deep.yaml": ("flow: " + "[" * 10**6, "within one another"),
        "lines.yaml": ("flow:" + "\n" * 10**7, "limit"),
        "laughs.yaml": (f"flow: [&a0 [x]{laughs}]\ndistance: *a20", "line 1"),
        "terms.yaml": (f"flow: {square}\ndistance: *m\nterms: [{'{flow: *m},' * 200}]", "limit"),
    }


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_hostile_files_are_refused_within_the_caps(tmp_path):
    files = hostile_files()
    paths = [saved(tmp_path, content, name) for name, (content, _) in files.items()]
    command, env = [sys.executable, "-c", CAPPED, *paths], os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    run = subprocess.run(command, capture_output=True, text=True, env=env, cwd=Path(__file__).parents[2])
    assert run.returncode == 0, run.stdout + run.stderr
    for line, (name, (_, cause)) in zip(run.stdout.splitlines(), files.items(), strict=True):
        assert name in line and cause in line, line


def pivot(n):
    return "\n".join(
        [",".join(["from", *map("d{}".format, range(1, n))]), *(f"d{i}" + ",7" * (n - 1) for i in range(n - 1))]
    )


def edges(n):
    return "\n".join(f"d{i} d{k} {{'weight': 7}}" for i in range(n) for k in range(0, n, 20))


def inline(n):
    return json.dumps({"flow": [[7]], "distance": [[7] * n] * n}, indent=1)


@pytest.mark.parametrize("write", [pivot, edges, inline])
def test_time_is_linear_in_the_file_up_to_the_limit(tmp_path, write):
    seconds = {}
    for n in 250, 1000:
        path, start = saved(tmp_path, write(n)), time.process_time()
        problem = read(path) if write is inline else read(flow=path, distance=np.ones((n, n), int))
        seconds[n] = time.process_time() - start
        assert problem.n_locations == n
    assert seconds[1000] < 3 * 16 * seconds[250]  # sixteen times the entries; one more factor of n would make it 64
