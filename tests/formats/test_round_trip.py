"""A random named matrix, written in every layout, comes back equal or is refused. It never comes back different."""

import csv
import io
import random
from collections import Counter

import numpy as np
import openpyxl
import pytest

from qapbnb.errors import InputError
from qapbnb.formats.tables import TableReader
from tests.support.inputs import saved

ROUNDS = 60
NAMES = [
    ["Stores", "Saw", "Weld", "Paint shop", "Réception", "Pack, ship", 'Pipe 3"', "Office", "Lab"],
    list("ABCDEIOUX"),
    [f"Dock {k}" for k in range(1, 10)],
    [str(k) for k in range(101, 110)],
]
KEYS = [*"ethaonisr", " ", '"', ",", ";", "'", "#", "-", "7"]
TOTALS = [("Total", "Total"), ("All", "All"), ("Yhteensä", "Yhteensä"), ("Received", "Sent"), ("Razem", None)]
TOTALS += [(None, "Összesen")]


def random_matrix(rng, names, *, symmetric=False):
    n, unit = len(names), rng.choice([1, 1, 0.25])
    matrix = np.array([[rng.choice([0, rng.randint(1, 9), rng.randint(1, 900)]) * unit for _ in names] for _ in names])
    matrix[range(n), np.roll(range(n), -1)] += 1  # so that a list mentions every name
    matrix[0, 2] += 2
    if symmetric:
        matrix = matrix + matrix.T + 1
    np.fill_diagonal(matrix, 0)
    return matrix


def grid(rng, matrix, names, *, pivot=False):
    n, zero = len(names), rng.choice([0, 0, "", "-"])
    rows, columns = list(range(n)), rng.sample(range(n), n) if rng.random() < 0.3 else list(range(n))
    if pivot:
        matrix[-1], matrix[:, 0] = 0, 0
        rows.remove(n - 1)
        columns.remove(0)
    diagonal = rng.choice([zero, zero, "X", "NA", "inf"])
    header = [rng.choice(["From/To", "Dept"] + [""] * (not names[0].isdigit())), *(names[k] for k in columns)]
    body = [[names[i], *(diagonal if i == k else matrix[i, k] or zero for k in columns)] for i in rows]
    if not pivot and rng.random() < 0.15:
        header = [cell.upper() for cell in header]
    below, beside = rng.choice(TOTALS) if rng.random() < 0.5 else (None, None)
    if below:
        body.append([below, *matrix[:, columns].sum(0)])
    if beside:
        header.append(beside)
        body = [[*row, total] for row, total in zip(body, [*matrix[rows].sum(1), matrix.sum()], strict=False)]
    if rng.random() < 0.2:
        header.append(rng.choice(["Notes", "Huomautus"]))
        body = [[*row, "by the door" if k % 2 == 0 else ""] for k, row in enumerate(body)]
    return [header, *body]


def pivot(rng, matrix, names):
    return grid(rng, matrix, names, pivot=True)


def numbered_columns(rng, matrix, names):
    if names[0].isdigit():
        return grid(rng, matrix, names)
    return [["Dept", *range(1, len(names) + 1)], *([name, *row] for name, row in zip(names, matrix, strict=True))]


def one_side(rng, matrix, names):
    if names[0].isdigit():
        return grid(rng, matrix, names)
    return rng.choice([[names, *matrix.tolist()], [[name, *row] for name, row in zip(names, matrix, strict=True)]])


def pairs(rng, matrix, names):
    body = [[names[i], names[k], matrix[i, k]] for i, k in np.argwhere(matrix)]
    rng.shuffle(body)
    header = rng.choice([["From", "To", "Pallets"], ["u", "v", "weight"], ["Dept A", "Dept B", "Trips"], None])
    if header and rng.random() < 0.3:
        body.append([rng.choice(["Total", "All", "Yhteensä"]), "", matrix.sum()])
    if header and rng.random() < 0.3:
        header, body = ["Id", *header], [[k, *row] for k, row in enumerate(body)]
    return [header, *body] if header else body


def bigrams(rng, matrix, names):
    body = [[names[i] + names[k], matrix[i, k]] for i, k in np.argwhere(matrix)]
    return rng.choice([[], [["bigram", "count"]], [["Paar", "Anzahl"]]]) + body


def key_pairs(rng, matrix, names):
    return [["from", "to", "count"], *([names[i], names[k], matrix[i, k]] for i, k in np.argwhere(matrix))]


def triangle(rng, matrix, names):
    n, form = len(names), rng.choice(["lower", "upper", "mileage", "atlas"])
    if form == "atlas" and not names[0].isdigit():
        return [[*matrix[i, :i], names[i], *[""] * (n - 1 - i)] for i in range(n)]
    cut = form == "mileage"
    body = [
        [names[i], *(matrix[i, k] if (k > i if form == "upper" else k < i) else "" for k in range(n - cut))]
        for i in range(cut, n)
    ]
    return [["km", *names[: n - cut]], *body]


def written(rng, rows, *, keys):
    """With a title, in some separator, decimal mark and encoding, or as a workbook."""
    rows = [[cell if isinstance(cell, str) else float(cell) for cell in row] for row in rows]
    titles = rng.choice([[], [], [["Trips per day"], []], [["# made today"]]])
    form = rng.choice([",", ";", "\t", "|", "markdown", "xlsx"][: 4 if keys else 6])
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in titles + rows:
            book.active.append([cell if cell != "" else None for cell in row])
        book.save(file := io.BytesIO())
        return file.getvalue()
    mark = rng.choice(".,") if form == ";" else "."
    rows = [[cell if isinstance(cell, str) else f"{cell:.10g}".replace(".", mark) for cell in row] for row in rows]
    if form == "markdown":
        lines = [f"| {' | '.join(row)} |" for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]]]
        text = "\n".join([*map("".join, titles), "", *lines])
    elif keys and form == "\t" and rng.random() < 0.5:
        text = "\n".join(map(form.join, titles + rows))
    else:
        csv.writer(file := io.StringIO(), delimiter=form).writerows(titles + rows)
        text = file.getvalue()
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def as_pairs(matrix, names):
    return {(names[i], names[k]): matrix[i, k] for i, k in np.ndindex(matrix.shape)}


@pytest.mark.parametrize("layout", [grid, pivot, numbered_columns, one_side, pairs, bigrams, key_pairs, triangle])
def test_a_matrix_comes_back_equal_or_is_refused(tmp_path, layout):
    refusals = Counter()
    for seed in range(ROUNDS):
        rng, keys = random.Random(seed), layout in (bigrams, key_pairs)
        names = rng.sample(KEYS if keys else rng.choice(NAMES), rng.randint(4 if layout is pivot else 3, 7))
        if layout is numbered_columns:
            names.sort()
        is_distance = layout is triangle or (layout in (grid, one_side) and rng.random() < 0.3)
        matrix = random_matrix(rng, names, symmetric=is_distance)
        content = written(rng, layout(rng, matrix, names), keys=keys)
        path = saved(tmp_path, content)
        try:
            found = TableReader().site(path, None).distance if is_distance else TableReader().flow(path)
        except InputError as error:
            assert str(error).startswith(str(path))
            refusals[seed, str(error).removeprefix(str(path))] += 1
            continue
        expected = as_pairs(matrix, ["space" if name == " " else name for name in names])
        assert found.rows and as_pairs(found.values, found.rows) == expected, (seed, content)
    assert len(refusals) <= ROUNDS // 20, refusals
