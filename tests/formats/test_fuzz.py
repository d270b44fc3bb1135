"""Whatever a file holds, a reader gives data or an InputError; and a table that is written is the one that is read."""

import contextlib
import csv
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from qapbnb.errors import InputError
from qapbnb.formats import read
from qapbnb.formats.solutions import read_solution
from qapbnb.formats.tables import TableReader
from qapbnb.problem import Problem
from tests.support.inputs import INPUTS, saved

EXAMPLES = 100
TINY = Problem([[0, 1], [2, 0]], np.arange(9).reshape(3, 3), location_names=["a", "b", "c"])
READERS = [
    read,
    TableReader().flow,
    lambda path: read(flow=TINY.flow, distance=TINY.distance, linear=path),
    lambda path: TableReader().site(path, None),
    lambda path: TableReader().site(path, "euclidean"),
    lambda path: TableReader().site(path, "path"),
    lambda path: read_solution(path, TINY),
]
WORDS = [*'0123abxy-#"{,;', "", "", "1.5", "1,500", "-7", "inf", "1e99", "from", "to", "Total", "facility", "location"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def samples():
    book = openpyxl.Workbook()
    book.active.append([1])
    book.save(xlsx := io.BytesIO())
    np.save(npy := io.BytesIO(), np.eye(2))
    files = [path.read_bytes() for path in sorted(INPUTS.parent.glob("*/*")) if path.suffix not in (".jsonl", ".pyc")]
    return [*files, xlsx.getvalue(), npy.getvalue(), b"2 7\n1 3", b'{"permutation": [0, 2], "objective": 1}']


SAMPLES = samples()


@st.composite
def damaged_files(draw):
    data = SAMPLES[draw(st.integers(0, len(SAMPLES) - 1))]
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, 1000)) * len(data) // 1000
        patch = draw(st.binary(max_size=3) | st.sampled_from([*WORDS, "\n"]).map(str.encode))
        data = data[:start] + patch + data[start + draw(st.integers(0, 30)) :]
    return data


@st.composite
def jumbled_tables(draw):
    rows = draw(st.lists(st.lists(st.sampled_from(WORDS), max_size=4), max_size=5))
    return "\n".join(map(draw(st.sampled_from(",;\t ")).join, rows))


@settings(max_examples=3 * EXAMPLES)
@given(content=damaged_files() | jumbled_tables() | st.binary(max_size=40))
@example(content="Total,3")
@example(content=",")
def test_no_reader_crashes(folder, content):
    path = saved(folder, content)
    for reader in READERS:
        with contextlib.suppress(InputError):
            reader(path)


@settings(max_examples=EXAMPLES)
@given(data=st.data(), n=st.integers(1, 4), separator=st.sampled_from(",;\t|"), named=st.booleans())
def test_a_table_is_read_as_written_or_refused(folder, data, n, separator, named):
    values = st.just(0) | st.integers(-9, 2000) | st.integers(-999, 999).map(lambda k: k / 4)
    flow = data.draw(st.lists(st.lists(values, min_size=n, max_size=n), min_size=n, max_size=n))
    names = data.draw(
        st.lists(st.from_regex(r'[A-Cé][ ,;"=1]?[a-c]', fullmatch=True), min_size=n, max_size=n, unique=True)
    )
    zero, mark = data.draw(st.sampled_from(["0", ""])), data.draw(st.sampled_from(".,"))
    # An empty corner with the same numbers across and down is the mark of numbers as names.
    assume(named or zero or flow[0][0] or sorted(flow[0]) != sorted(row[0] for row in flow))
    rows = [[str(value).replace(".", mark) if value else zero for value in row] for row in flow]
    if named:
        rows = [["", *names], *([name, *row] for name, row in zip(names, rows, strict=True))]
    csv.writer(text := io.StringIO(), delimiter=separator).writerows([["Trips"]] * data.draw(st.integers(0, 1)) + rows)
    path = saved(folder, text.getvalue().encode(data.draw(st.sampled_from(["utf-8", "utf-16", "cp1252"]))))
    try:
        table = TableReader().flow(path)
    except InputError:
        assert n == 1 or (not named and not zero)
    else:
        assert (table.values.tolist(), table.rows) == (flow, tuple(names) if named else None)
